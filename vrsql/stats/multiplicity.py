"""Many comparisons at once."""

from typing import Literal, TypeAlias

import numpy as np

from vrsql.stats.anova import FTest, welch_f
from vrsql.stats.moments import Array

Correction: TypeAlias = Literal["holm", "bh"]


def adjusted(p_values: Array, correction: Correction) -> Array:
    """Holm's p-values, or Benjamini and Hochberg's. A NaN is no test, and does not count."""
    tests = int(np.count_nonzero(~np.isnan(p_values)))
    order = np.argsort(p_values)[:tests]
    rising, rank = p_values[order], np.arange(1, tests + 1)
    if correction == "holm":
        scaled = np.maximum.accumulate(rising * (tests - rank + 1))
    else:
        scaled = np.minimum.accumulate((rising * tests / rank)[::-1])[::-1]
    found = np.full(len(p_values), np.nan)
    found[order] = np.minimum(scaled, 1.0)
    return found


def homogeneity(estimates: Array, std_errors: Array, dfs: Array) -> FTest:
    """Whether independent estimates share one value: Cochran's Q, with Welch's correction."""
    if len(estimates) < 2:
        return FTest()
    w, v = (std_errors.min() / std_errors) ** 2, 1 / dfs
    d = (estimates - w @ estimates / w.sum()) / std_errors.min()
    return welch_f(len(w), *map(float, (w.sum(), w @ d, w @ d**2, v.sum(), w @ v, w**2 @ v)))
