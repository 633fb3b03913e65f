"""Pooling the same cells into arms many times over, at the cost of one sparse product each."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from vrsql.stats.moments import CANCELLATION, Array, Indices, Moments, divide, outer


@dataclass(frozen=True)
class Regrouping:
    strata: Indices  # of each cell
    centres: Array  # strata × features
    sums: Array  # cells × (1, z)(1, z)′ flattened, with z measured from the stratum's centre

    @classmethod
    def of(cls, cells: Moments, strata: Indices) -> "Regrouping":
        centres = cells.pool(strata, int(strata.max()) + 1).mean
        gaps = np.insert(cells.mean - centres[strata], 0, 1.0, axis=1)
        sums = cells.n[:, None, None] * outer(gaps, gaps)
        sums[:, 1:, 1:] += cells.cross
        return cls(strata, centres, sums.reshape(len(strata), -1))

    def by_arm(self, arms: Indices, count: int) -> Moments:
        """Arms × strata, given each cell's arm."""
        (strata, width), cells = self.centres.shape, len(arms)
        entries = (np.ones(cells), arms * strata + self.strata, np.arange(cells + 1))
        pooled = sparse.csc_array(entries, shape=(count * strata, cells)) @ self.sums
        gram = pooled.reshape(count, strata, width + 1, width + 1)
        n, totals, raw = gram[..., 0, 0], gram[..., 0, 1:], gram[..., 1:, 1:]
        gaps = divide(totals, n[..., None])
        cross = raw - outer(totals, gaps)
        varies = np.einsum("...ii->...i", cross - CANCELLATION * raw) > 0
        mean = (self.centres + gaps) * (n > 0)[..., None]
        return Moments(n, mean, cross * outer(varies, varies))
