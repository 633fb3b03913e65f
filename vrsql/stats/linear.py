"""Least squares from cross-products."""

import numpy as np

from vrsql.stats.moments import Array, Indices, divide, outer

# A feature is collinear when the earlier ones leave less than this share of its variance.
COLLINEAR = 1e-9


def correlations(cross: Array) -> Array:
    """Zero in the row and column of a constant feature."""
    scale = np.sqrt(cross.diagonal())
    return divide(cross, outer(scale, scale))


def independent(cross: Array) -> Indices:
    """The features that are neither constant nor a combination of earlier ones.

    A Cholesky factorisation of the correlations, so units of measurement play no part.
    """
    left = correlations(cross)
    factor = np.zeros_like(left)
    kept = []
    for j in range(len(left)):
        column = left[:, j] - factor[:, :j] @ factor[j, :j]
        if column[j] > COLLINEAR:
            factor[:, j] = column / np.sqrt(column[j])
            kept.append(j)
    return np.array(kept, np.intp)


def solve(cross: Array, right: Array) -> Array:
    """cross⁻¹ right, for independent features on any mix of scales."""
    if len(cross) < 2:
        return right / cross.diagonal()
    scale = np.sqrt(cross.diagonal())
    per_row = scale if right.ndim == 1 else scale[:, None]
    return np.linalg.solve(correlations(cross), right / per_row) / per_row


def slopes(cross: Array) -> Array:
    """The regression of the first feature on the others: Cov(X)⁻¹ Cov(X, Y)."""
    return solve(cross[1:, 1:], cross[1:, 0])


def r_squared(cross: Array) -> float:
    """The share of the first feature's variance that the others explain."""
    return float(np.clip(divide(cross[0, 1:] @ slopes(cross), cross[0, 0]), 0, 1))


def group_slopes(groups: Array) -> Array:
    """Each group's `slopes`, taking the pooled slope in any direction where it does not vary."""
    pooled = groups.sum(axis=0)
    prior = slopes(pooled)
    scale = np.sqrt(pooled.diagonal()[1:])
    # In coordinates that whiten the pooled covariates, the choice does not depend on coding.
    whiten = np.linalg.inv(np.linalg.cholesky(correlations(pooled[1:, 1:]))) / scale
    spread, directions = np.linalg.eigh(whiten @ groups[:, 1:, 1:] @ whiten.T)
    seen = spread > COLLINEAR * spread.max(axis=1, keepdims=True, initial=0.0)
    basis = whiten.T @ directions
    unexplained = groups[:, 1:, :1] - groups[:, 1:, 1:] @ prior[:, None]
    return prior + (basis @ divide(basis.mT @ unexplained, (spread * seen)[..., None]))[..., 0]
