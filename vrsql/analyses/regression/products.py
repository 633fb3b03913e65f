"""Sums of products of any features, from cells that hold some of their labels as keys."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vrsql.analyses.regression.request import without_keys
from vrsql.pushdown.lookup import as_level
from vrsql.stats.moments import Array
from vrsql.summary.cells import Cells
from vrsql.summary.layout import Feature


@dataclass(frozen=True)
class Products:
    cells: Cells
    stored: Sequence[Feature]
    per_cell: Array  # cells × stored × stored

    def holds(self, feature: Feature) -> bool:
        return without_keys(feature, self.cells.layout.keys) in self.stored

    def masks(self, features: Sequence[Feature]) -> Array:
        """Cells × features: 1 where the cell has the feature's labels, as far as they are keys."""
        masks = np.ones((len(self.cells), len(features)))
        for i, feature in enumerate(features):
            for column, level in feature.where:
                if key := self.cells.keys.get(column):
                    wanted = as_level(level)
                    masks[:, i] *= np.array([as_level(own) == wanted for own in key.levels])[
                        key.codes
                    ]
        return masks

    def gram(self, features: Sequence[Feature]) -> Array:
        """Σ ff′ over all units."""
        at = {feature: i for i, feature in enumerate(self.stored)}
        picks = np.array([at[without_keys(f, self.cells.layout.keys)] for f in features])
        masks, gram = self.masks(features), np.zeros((len(features), len(features)))
        for stored in np.unique(picks):
            own = picks == stored
            gram[own] = masks[:, own].T @ (self.per_cell[:, stored, picks] * masks)
        return gram

    def totals(self, features: Sequence[Feature]) -> Array:
        """Σ f over all units. The first stored feature is the constant."""
        at = {feature: i for i, feature in enumerate(self.stored)}
        picks = [at[without_keys(f, self.cells.layout.keys)] for f in features]
        return (self.masks(features) * self.per_cell[:, 0, picks]).sum(axis=0)
