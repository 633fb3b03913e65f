"""Callaway and Sant'Anna's effects by cohort and period, from each cohort's moments.

Every estimate here is a weighted sum of cohorts' mean outcomes. So a unit's influence on it is
linear in the unit's own outcomes, and its variance follows from the cohorts' covariances.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from vrsql.stats import linear
from vrsql.stats.inference import Estimate
from vrsql.stats.moments import CANCELLATION, Array, Mask, Moments

Cell: TypeAlias = tuple[int, int]  # a cohort and a period, by position


@dataclass(frozen=True)
class Effect:
    """A unit of cohort c moves the estimate by loadings[c] @ (y − ȳ_c) + shifts[c]."""

    value: float
    loadings: Array  # cohorts × periods
    shifts: Array


@dataclass(frozen=True)
class Panel:
    cohorts: Moments  # of the outcome in each period
    starts: Array  # each cohort's first treated period; infinite for never
    not_yet: bool  # whether cohorts that are treated later serve as controls

    def controls(self, cohort: int, period: int) -> Mask:
        untreated = self.starts > period if self.not_yet else np.isinf(self.starts)
        return untreated & (np.arange(len(self.starts)) != cohort)

    def cells(self) -> list[Cell]:
        """The cells that have controls, in the cohorts that have any once they are treated."""
        treated = [
            c for c, s in enumerate(self.starts) if s < math.inf and self.controls(c, int(s)).any()
        ]
        periods = range(1, self.cohorts.width)
        return [(c, t) for c in treated for t in periods if self.controls(c, t).any()]

    def effect(self, cohort: int, period: int) -> Effect:
        """The cohort's change since the last untreated period, less the controls' change."""
        n, base = self.cohorts.n, int(min(period, self.starts[cohort])) - 1
        changes = self.cohorts.mean[:, period] - self.cohorts.mean[:, base]
        controls = self.controls(cohort, period)
        per_unit = -(controls / n[controls].sum())
        expected = -(per_unit * n) @ changes
        shifts = per_unit * (changes - expected)
        per_unit[cohort] = 1 / n[cohort]
        loadings = np.zeros_like(self.cohorts.mean)
        loadings[:, period], loadings[:, base] = per_unit, -per_unit
        return Effect(float(changes[cohort] - expected), loadings, shifts)

    def average(self, cells: Iterable[Cell]) -> Effect:
        """Weighted by cohort size. The weights are estimates too, which adds to the shifts."""
        n = self.cohorts.n
        loadings, shifts = np.zeros_like(self.cohorts.mean), np.zeros_like(n)
        totals, counts = np.zeros_like(n), np.zeros_like(n)
        for cohort, period in cells:
            effect = self.effect(cohort, period)
            loadings += n[cohort] * effect.loadings
            shifts += n[cohort] * effect.shifts
            totals[cohort] += effect.value
            counts[cohort] += 1
        weight = n @ counts
        value = n @ totals / weight
        return Effect(float(value), loadings / weight, (shifts + totals - counts * value) / weight)

    def estimate(self, effect: Effect) -> Estimate:
        used = np.flatnonzero(effect.loadings.any(axis=0))
        loadings, cohorts = effect.loadings[:, used], self.cohorts.select(used)
        variance = np.einsum("cs,cst,ct->", loadings, cohorts.cross, loadings)
        variance += cohorts.n @ effect.shifts**2
        is_rounding = variance <= CANCELLATION * (loadings**2 * cohorts.squares).sum()
        return Estimate(effect.value, 0.0 if is_rounding else float(variance), math.inf)

    def joint_test(self, effects: Sequence[Effect], units: float) -> tuple[float, int, float]:
        """Wald's statistic that all are zero, its df, and its p-value.

        The p-value is Hotelling's for a sample of `units`, since χ² rejects too often when the
        effects are many.
        """
        loadings = np.stack([effect.loadings for effect in effects], axis=1)
        shifts = np.array([effect.shifts for effect in effects])
        covariance = (loadings @ self.cohorts.cross @ loadings.mT).sum(axis=0)
        covariance += (shifts * self.cohorts.n) @ shifts.T
        kept = linear.independent(covariance)
        values, df = np.array([effects[i].value for i in kept]), len(kept)
        if not 0 < df < units:
            return math.nan, df, math.nan
        wald = float(values @ linear.solve(covariance[np.ix_(kept, kept)], values))
        return wald, df, float(special.fdtrc(df, units - df, wald * (units - df) / (units * df)))
