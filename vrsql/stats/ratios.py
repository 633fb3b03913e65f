"""The delta method, which turns ratios of totals into means."""

from collections.abc import Sequence

import numpy as np

from vrsql.stats.moments import Array, Mask, Moments


def linearize(cells: Moments, denominators: Sequence[int | None], weights: Array) -> Moments:
    """Replace each ratio by R + (numerator − R · denominator) ÷ mean denominator, arm by arm.

    The cells are arms × strata, and `weights` averages an arm's strata. Feature i is divided by
    feature `denominators[i]`, or left as it is; features beyond those listed are dropped.
    """
    arms, kept = len(cells.n), len(denominators)
    means = (weights[..., None] * cells.mean).sum(axis=1)
    matrix = np.tile(np.eye(kept, cells.width), (arms, 1, 1))
    ratios = np.zeros((arms, kept))
    for top, bottom in enumerate(denominators):
        if bottom is not None:
            ratios[:, top] = means[:, top] / means[:, bottom]
            matrix[:, top, top] = 1 / means[:, bottom]
            matrix[:, top, bottom] = -ratios[:, top] / means[:, bottom]
    return cells.transform(matrix[:, None], ratios[:, None])


def adds_to_zero(denominator: Moments) -> Mask:
    """For each arm that has units, whether their total is zero but for rounding."""
    mean, variance = denominator.mean[:, 0], denominator.variance[:, 0]
    return (denominator.n > 0) & (np.abs(mean) <= 1e-12 * np.sqrt(variance))
