"""From an estimate and its variance to an interval and a p-value."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from vrsql.stats.moments import Array

Alternative: TypeAlias = Literal["two-sided", "greater", "less"]


@dataclass(frozen=True)
class Estimate:
    """A value with its sampling variance. NaN stands for what the data cannot tell."""

    value: float
    variance: float = math.nan
    df: float = math.nan

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance) if self.variance > 0 else math.nan

    def interval(self, alpha: float, alternative: Alternative = "two-sided") -> tuple[float, float]:
        """Student's t interval; a one-sided one is infinite on its open side."""
        tail = alpha / 2 if alternative == "two-sided" else alpha
        return self.within(-float(special.stdtrit(self.df, tail)), alternative)

    def within(self, std_errors: float, alternative: Alternative) -> tuple[float, float]:
        reach = std_errors * self.std_error
        if math.isnan(reach):
            return math.nan, math.nan
        low = -math.inf if alternative == "less" else self.value - reach
        high = math.inf if alternative == "greater" else self.value + reach
        return low, high

    def p_value(self, alternative: Alternative = "two-sided") -> float:
        t = self.value / self.std_error
        if alternative == "two-sided":
            return 2 * float(special.stdtr(self.df, -abs(t)))
        return float(special.stdtr(self.df, -t if alternative == "greater" else t))


def welch(value: float, variances: Array, dfs: Array) -> Estimate:
    """An estimate whose variance is a sum of independent parts, with Satterthwaite's df."""
    total = float(variances.sum())
    if not total > 0:
        return Estimate(float(value))
    shares = variances / total
    return Estimate(float(value), total, 1 / float((shares**2 / np.maximum(dfs, 1)).sum()))
