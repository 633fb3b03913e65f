"""One-way analysis of variance, from totals over the groups."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from vrsql.stats.inference import Estimate
from vrsql.stats.moments import Array


@dataclass(frozen=True)
class FTest:
    statistic: float = math.nan
    df_within: float = math.nan
    p_value: float = math.nan

    @classmethod
    def of(cls, statistic: float, df_between: float, df_within: float) -> "FTest":
        return cls(statistic, df_within, float(special.fdtrc(df_between, df_within, statistic)))


def classical_f(between: float, within: float, groups: float, n: float) -> FTest:
    if not within > 0:
        return FTest()
    return FTest.of(between / (groups - 1) / (within / (n - groups)), groups - 1, n - groups)


def welch_f(
    groups: float, w: float, wd: float, wdd: float, v: float, wv: float, wwv: float
) -> FTest:
    """Welch (1951). The arguments are sums over groups of products of the mean d, the weight
    w = n/s² and v = 1/(n − 1)."""
    unevenness = v - 2 * wv / w + wwv / w**2  # Σ (1 − w/Σw)² ÷ (n − 1)
    between = max(wdd - wd**2 / w, 0.0) / (groups - 1)
    statistic = between / (1 + 2 * (groups - 2) / (groups**2 - 1) * unevenness)
    return FTest.of(statistic, groups - 1, (groups**2 - 1) / (3 * unevenness))


def between_variance(gram: Array) -> Estimate:
    """The variance of the conditional mean, by the method of moments.

    `gram` is Σzz′ over the groups, for z = (1, n, ss, q, a, b): a group's size, its sum of squared
    deviations, and its term q of a between-group sum of squares, where E q = a·στ² + b·σε².
    """
    groups, n, ss, q, a, b = gram[0]
    if n == groups:
        return Estimate(math.nan)
    within = ss / (n - groups)
    between = (q - b * within) / a
    if groups < 3:
        return Estimate(float(between))
    # Groups are independent, so the variance is that of their terms about what they should be.
    share = b / (n - groups)
    surprise = np.array([-share * within, share * within, -share, 1.0, -between, -within])
    variance = surprise @ gram @ surprise / a**2 * groups / (groups - 2)
    return Estimate(float(between), float(variance), groups - 1)
