"""One metric's analysis, repeated on made-up assignments of a history's buckets."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vrsql.analyses.experiment.effects import compared
from vrsql.analyses.experiment.experiment import Experiment
from vrsql.analyses.experiment.metrics import Average
from vrsql.analyses.experiment.options import test_of
from vrsql.analyses.experiment.samples import arranged
from vrsql.planning.history import Split
from vrsql.stats.methods import Method, Sample, fit
from vrsql.stats.moments import Array, Indices, Moments
from vrsql.stats.regrouping import Regrouping
from vrsql.stats.strata import merge_thin, thin_strata
from vrsql.summary.cells import Cells


@dataclass(frozen=True)
class Rehearsal:
    experiment: Experiment
    metric: Average
    methods: list[Method]
    split: Split
    effect: float
    sample: Sample  # with a cell for each stratum of each piece
    pieces: Indices  # of those cells
    regrouping: Regrouping

    @classmethod
    def of(
        cls,
        cells: Cells,
        pieces: Indices,
        experiment: Experiment,
        metric: Average,
        methods: list[Method],
        split: Split,
        effect: float,
        weights: Array | None,
    ) -> "Rehearsal":
        strata = cells.crossed(experiment.strata)
        width = len(strata.levels)
        slots, groups = np.unique(pieces * width + strata.codes, return_inverse=True)
        sample, _ = arranged(cells, metric, experiment, groups, len(slots))
        used = sample.cells.n > 0
        sample = replace(sample, cells=sample.cells[used], weights=weights)
        own_pieces, own_strata = np.divmod(slots[used], width)
        regrouping = Regrouping.of(sample.cells, np.unique(own_strata, return_inverse=True)[1])
        return cls(experiment, metric, methods, split, effect, sample, own_pieces, regrouping)

    def p_values(self, arms: Indices) -> list[float]:
        """Under each method, when the pieces go to these arms."""
        cells = self.regrouping.by_arm(arms[self.pieces], len(self.split.shares))
        n, count = cells.n, len(cells.n)
        is_thin = thin_strata(n).any()
        if n.sum(axis=1).min() < 2 or (is_thin and self.sample.weights is not None):
            return [math.nan] * len(self.methods)
        if is_thin:
            merged = merge_thin(n)
            width = int(merged.max()) + 1
            groups = (np.arange(count)[:, None] * width + merged).ravel()
            cells = cells.reshape(-1).pool(groups, count * width).reshape(count, width)
        sample = replace(self.sample, cells=self._treated(cells))
        if sample.has_zero_denominator():
            return [math.nan] * len(self.methods)
        plain = fit(sample, "plain").means
        means = (plain if m == "plain" else fit(sample, m).means for m in self.methods)
        arm, control = self.split.treated, self.split.control
        test = test_of(self.experiment, self.metric)
        effects = (compared(own, plain, arm, control, test)[1] for own in means)
        return [test.p_value(effect, n.sum()) for effect in effects]

    def _treated(self, cells: Moments) -> Moments:
        """Adds the effect to each treated unit, or for a ratio to each unit of its denominator."""
        if not self.effect:
            return cells
        effects = self.effect * (np.arange(len(cells.n)) != self.split.control)
        matrix = np.tile(np.eye(cells.width), (len(effects), 1, 1, 1))
        offset = np.zeros((len(effects), 1, cells.width))
        if (bottom := self.sample.denominators[0]) is None:
            offset[:, 0, 0] = effects
        else:
            matrix[:, 0, 0, bottom] = effects
        return cells.transform(matrix, offset)
