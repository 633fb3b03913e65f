"""The power of a z test, in terms of the true effect's size in standard errors."""

import math

import numpy as np
from scipy import special

from vrsql.stats.inference import Alternative
from vrsql.stats.moments import Array


def critical_value(alpha: float, alternative: Alternative) -> float:
    return -float(special.ndtri(alpha / 2 if alternative == "two-sided" else alpha))


def power_at(shift: float, critical: float, alternative: Alternative) -> float:
    above = 0.0 if alternative == "less" else special.ndtr(shift - critical)
    below = 0.0 if alternative == "greater" else special.ndtr(-shift - critical)
    return float(above + below)


def detectable_shift(power: float, critical: float, alternative: Alternative) -> float:
    """The inverse of `power_at`. It is negative for "less"."""
    shift = critical + float(special.ndtri(power))
    if alternative != "two-sided":
        return -shift if alternative == "less" else shift
    low = 0.0  # the far tail adds some power, so the root lies below the one-tailed shift
    for _ in range(64):
        middle = (low + shift) / 2
        is_enough = power_at(middle, critical, alternative) >= power
        low, shift = (low, middle) if is_enough else (middle, shift)
    return shift


def units_needed(effect: float, unit_variance: float, shift: float) -> int:
    """The n at which `effect` is `shift` standard errors, if the variance is unit_variance ÷ n."""
    # Without the allowance for rounding, the size for a detectable effect could be n + 1.
    return max(math.ceil(unit_variance * (shift / effect) ** 2 * (1 - 1e-12)), 2)


def binomial_interval(hits: int, runs: int, alpha: float = 0.05) -> tuple[float, float]:
    """Clopper and Pearson's exact interval."""
    low = special.betaincinv(hits, runs - hits + 1, alpha / 2) if hits else 0.0
    high = special.betaincinv(hits + 1, runs - hits, 1 - alpha / 2) if hits < runs else 1.0
    return float(low), float(high)


def uniformity_p_value(p_values: Array) -> float:
    """Kolmogorov's test, with Stephens's correction for the sample's size."""
    if not (n := len(p_values)):
        return math.nan
    ahead = np.arange(1, n + 1) / n - np.sort(p_values)
    distance = max(ahead.max(), 1 / n - ahead.min())
    return float(special.kolmogorov(distance * (math.sqrt(n) + 0.12 + 0.11 / math.sqrt(n))))
