"""Tests of whether the arms look randomised."""

import numpy as np
from scipy import special

from vrsql.stats.moments import Array, Moments, divide

# Checks run on every analysis, so only strong evidence raises one.
ALARM = 0.001


def split_p_value(counts: Array, shares: Array) -> float:
    """Pearson's χ² test of the arms' sizes against the planned shares."""
    expected = counts.sum() * shares / shares.sum()
    return float(special.chdtrc(len(counts) - 1, ((counts - expected) ** 2 / expected).sum()))


def independence_p_value(table: Array) -> float:
    """The G-test on a table of counts. Unlike Pearson's, one stray count cannot set it off."""
    table = table[table.sum(axis=1) > 0][:, table.sum(axis=0) > 0]
    if min(table.shape) < 2:
        return 1.0
    n, rows, columns = table.sum(), table.sum(axis=1), table.sum(axis=0)
    g = 2 * special.xlogy(table, table / (np.outer(rows, columns) / n)).sum()
    df = (len(rows) - 1) * (len(columns) - 1)
    # Williams's correction for sparse tables
    sparsity = 1 + (n * (1 / rows).sum() - 1) * (n * (1 / columns).sum() - 1) / (6 * n * df)
    return float(special.chdtrc(df, max(g, 0.0) / sparsity))


def balance_p_values(arms: Moments) -> Array:
    """For each feature, the one-way F test that its mean is the same in every arm."""
    everyone = arms.total().denoised()
    within = arms.squares.sum(axis=0)
    between = np.maximum(everyone.squares - within, 0.0)
    df_between, df_within = len(arms.n) - 1, everyone.n - len(arms.n)
    if df_between < 1 or df_within < 1:
        return np.full(arms.width, np.nan)
    f = divide(between / df_between, within / df_within, otherwise=np.inf)
    return np.where(everyone.squares > 0, special.fdtrc(df_between, df_within, f), np.nan)
