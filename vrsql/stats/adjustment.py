"""Each arm's mean, adjusted for covariates and strata, and the contrasts between arms.

The cells are arms × strata. Feature 0 is the outcome and the others are covariates.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from vrsql.stats.checks import ALARM
from vrsql.stats.inference import Estimate, welch
from vrsql.stats.linear import COLLINEAR
from vrsql.stats.moments import Array, Moments, divide, outer


@dataclass(frozen=True)
class ArmMeans:
    """Adjusted means, with their noise split into each cell's own and what arms have in common."""

    value: Array  # per arm
    n: Array  # arms × strata
    own: Array  # arms × strata: independent parts of each arm's variance
    common: Array  # arms × arms: covariance from X̄ and the stratum shares being estimated
    common_in_effect: bool  # whether the method's variance of a difference counts `common`

    def effect(self, arm: int, control: int) -> Estimate:
        pair = [arm, control]
        difference = self.value[arm] - self.value[control]
        common = self._common(pair, np.array([1.0, -1.0])) if self.common_in_effect else 0.0
        parts = np.concatenate([self.own[arm], self.own[control], [max(common, 0.0)]])
        sizes = np.concatenate([self.n[arm], self.n[control], [self.n.sum()]])
        return welch(difference, parts, sizes - 1)

    def mean(self, arm: int) -> Estimate:
        own = welch(self.value[arm], self.own[arm], self.n[arm] - 1)
        variance = self.own[arm].sum() + self.common[arm, arm]
        return Estimate(own.value, float(variance), own.df if own.df > 0 else self.n.sum() - 1)

    def lift(self, arm: int, control: int) -> Estimate:
        """effect ÷ |control mean|, by the delta method."""
        pair = [arm, control]
        treated, base = self.value[pair]
        if base == 0:
            return Estimate(math.nan)
        gradient = np.array([1.0, -treated / base]) / abs(base)
        variance = gradient**2 @ self.own[pair].sum(axis=1) + self._common(pair, gradient)
        effect = self.effect(arm, control)
        return Estimate(float(effect.value / abs(base)), float(variance), effect.df)

    def _common(self, pair: list[int], gradient: Array) -> float:
        return float(gradient @ self.common[pair][:, pair] @ gradient)


def stratum_shares(cells: Moments) -> Array:
    return cells.n.sum(axis=0) / cells.n.sum()


def arm_weights(cells: Moments, weights: Array) -> Array:
    """The stratum weights for each arm. An arm of one unit can only stand for its own stratum."""
    return np.where(cells.n.sum(axis=1, keepdims=True) < 2, cells.n, weights)


def cuped_means(cells: Moments, theta: Array, weights: Array | None = None) -> ArmMeans:
    """Stratified means of Y − θ′(X − X̄), with the sample's stratum shares or supplied weights.

    With one stratum this is CUPED, with no covariates the stratified mean, and with neither the
    plain mean. θ is one vector, or one for each stratum.
    """
    w = stratum_shares(cells) if weights is None else weights
    # Split each unit's outcome into the part that covariates predict and the rest.
    matrix = np.zeros((*theta.shape[:-1], 2, cells.width))
    matrix[..., 0, 0], matrix[..., 0, 1:], matrix[..., 1, 1:] = 1.0, -theta, theta
    split = cells.transform(matrix)
    rest, predicted = split.mean[..., 0], split.mean[..., 1]
    stratum_n = cells.n.sum(axis=0)
    stratum_predicted = (cells.n * predicted).sum(axis=0) / stratum_n
    value = (arm_weights(cells, w) * rest).sum(axis=1) + w @ stratum_predicted
    own = w**2 * divide(split.cov[..., 0, 0], cells.n)

    # Every arm's mean holds θ′X̄, which is estimated from the units of all arms.
    with_rest = split.cov[..., 0, 1] @ (w**2 / stratum_n)
    of_predicted = (cells.n * split.cov[..., 1, 1]).sum(axis=0) @ (w / stratum_n) ** 2
    common = with_rest[:, None] + with_rest[None, :] + of_predicted
    if weights is None:  # the shares are multinomial
        gaps = rest + stratum_predicted - value[:, None]
        common += (w * gaps) @ gaps.T / cells.n.sum()
    return ArmMeans(value, cells.n, own, common, common_in_effect=False)


def lin_means(arms: Moments, slopes: Array) -> ArmMeans:
    """Each arm's own regression, predicted at the covariates' overall mean (Lin 2013)."""
    everyone = arms.total()
    value = arms.mean[:, 0] - (slopes * (arms.mean - everyone.mean)[:, 1:]).sum(axis=1)
    residual = arms.transform(np.hstack([np.ones((len(slopes), 1)), -slopes])[:, None, :])
    own = residual.variance * (1 / arms.n + _extrapolation(arms, everyone.mean))[:, None]
    common = slopes @ everyone.cov[1:, 1:] @ slopes.T / everyone.n
    return ArmMeans(value, arms.n[:, None], own, common, common_in_effect=True)


def _extrapolation(arms: Moments, point: Array) -> Array:
    """The leverage of `point` in each arm, where it is too far off for chance; else zero.

    Randomisation makes it negligible, but not if the strata were split in different shares.
    """
    scale = divide(1, np.sqrt(arms.squares[:, 1:]))
    gap = (arms.mean - point)[:, 1:] * scale
    inverse = np.linalg.pinv(arms.cross[:, 1:, 1:] * outer(scale, scale), COLLINEAR, hermitian=True)
    leverage = np.einsum("ai,aij,aj->a", gap, inverse, gap)
    p = arms.width - 1
    df = np.maximum(arms.n - p, 1)  # of Hotelling's test
    return leverage * (special.fdtrc(p, df, leverage * arms.n * df / max(p, 1)) < ALARM)
