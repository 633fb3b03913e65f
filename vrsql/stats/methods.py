"""The five methods of an experiment, from one metric's cells to each arm's adjusted mean."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from vrsql.stats import linear
from vrsql.stats.adjustment import (
    ArmMeans,
    arm_weights,
    cuped_means,
    lin_means,
    stratum_shares,
)
from vrsql.stats.moments import Array, Indices, Moments
from vrsql.stats.ratios import adds_to_zero, linearize

Method: TypeAlias = Literal["plain", "cuped", "stratified", "stratified_cuped", "lin"]
USES_COVARIATES: tuple[Method, ...] = ("cuped", "stratified_cuped", "lin")
WEIGHTS_STRATA: tuple[Method, ...] = ("stratified", "stratified_cuped")


@dataclass(frozen=True)
class Sample:
    """One metric's moments in arms × strata, with no thin stratum.

    Feature 0 is the outcome and the covariates follow. Each is divided by the feature that
    `denominators` names, if any, and is measured from its `origin`.
    """

    cells: Moments
    denominators: tuple[int | None, ...]
    origin: Array
    weights: Array | None = None  # of the strata in the population, if they were supplied
    halves: Moments | None = None  # for cross-fitting: the cells, with each stratum split in two

    def linearized(self, weights: Array) -> Moments:
        """The outcome and covariates as plain means, given each arm's stratum weights."""
        cells = self.cells
        if any(bottom is not None for bottom in self.denominators):
            cells = linearize(cells, self.denominators, weights)
        mean = (cells.mean + self.origin) * (cells.n > 0)[..., None]
        return Moments(cells.n, mean, cells.cross).denoised()

    def has_zero_denominator(self) -> bool:
        bottom = self.denominators[0]
        return (
            bottom is not None and adds_to_zero(self.cells.select([bottom]).total(1)).any().item()
        )

    @cached_property
    def as_sampled(self) -> Moments:
        """`linearized` with each arm's strata as they fell."""
        return self.linearized(self.cells.n / self.cells.n.sum(axis=1, keepdims=True))

    @cached_property
    def arms(self) -> Moments:
        return self.as_sampled.total(axis=1).denoised()


@dataclass(frozen=True)
class Fit:
    means: ArmMeans
    kept: Indices  # the covariates that were used, numbered from 0
    slopes: Array  # θ for those covariates: one row, or with Lin a row per arm
    cross: Array  # of the outcome and those covariates, as the method centres them
    parameters: int  # slopes estimated, stratum indicators included


def fit(sample: Sample, method: Method) -> Fit:
    if method == "lin":
        return _fit_lin(sample)
    weights = None
    if method in WEIGHTS_STRATA:
        weights = sample.weights
        shares = stratum_shares(sample.cells) if weights is None else weights
        cells = sample.linearized(arm_weights(sample.cells, shares))
    else:
        cells = sample.arms.reshape(-1, 1)

    kept = np.array([], np.intp)
    if method in USES_COVARIATES:
        # Judged inside the arms: a covariate that only tells them apart would absorb the effect.
        kept = linear.independent(cells.cross.sum(axis=(0, 1))[1:, 1:])
    cells = cells.select([0, *(kept + 1)])
    cross = cells.total(axis=0).denoised().cross.sum(axis=0)  # centred within each stratum
    theta = linear.slopes(cross)
    if sample.halves is not None and len(kept):
        means = _cross_fitted(sample, sample.halves, kept, method in WEIGHTS_STRATA)
    else:
        means = cuped_means(cells, theta, weights)
    return Fit(means, kept, theta[None], cross, len(kept))


def _cross_fitted(sample: Sample, halves: Moments, kept: Indices, stratified: bool) -> ArmMeans:
    """The halves are strata, and each is adjusted with a θ that none of its units went into."""
    arm_count, weights = len(halves.n), None
    if not stratified:
        groups = (2 * np.arange(arm_count)[:, None] + np.arange(halves.n.shape[1]) % 2).ravel()
        halves = halves.reshape(-1).pool(groups, 2 * arm_count).reshape(arm_count, 2)
    shares = stratum_shares(halves)
    if stratified and sample.weights is not None:
        pairs = shares.reshape(-1, 2)
        shares = weights = (pairs * (sample.weights / pairs.sum(axis=1))[:, None]).ravel()
    cells = replace(sample, cells=halves).linearized(arm_weights(halves, shares))
    cells = cells.select([0, *(kept + 1)])
    thetas = np.zeros((len(shares), len(kept)))
    for half in (0, 1):
        other = cells[:, 1 - half :: 2]
        usable = linear.independent(other.cross.sum(axis=(0, 1))[1:, 1:])
        cross = other.select([0, *(usable + 1)]).total(axis=0).denoised().cross.sum(axis=0)
        thetas[half::2, usable] = linear.slopes(cross)
    return cuped_means(cells, thetas, weights)


def _fit_lin(sample: Sample) -> Fit:
    cells, arms = sample.as_sampled, sample.arms
    arm_count, strata = cells.n.shape
    if strata > 1:
        indicators = np.tile(np.eye(strata)[:, 1:], (arm_count, 1))
        owners = np.repeat(np.arange(arm_count), strata)
        arms = cells.reshape(-1).pool(owners, arm_count, indicators).denoised()
    # The strata go first, so that it is a covariate that gives way when they are collinear.
    order = np.array([*range(cells.width, arms.width), *range(1, cells.width)], np.intp)
    used = order[linear.independent(arms.select(order).cross.sum(axis=0))]
    arms = arms.select([0, *used])
    slopes = linear.group_slopes(arms.cross)
    is_covariate = used < cells.width
    kept = used[is_covariate] - 1
    cross = cells.select([0, *(kept + 1)]).total(axis=0).denoised().cross.sum(axis=0)
    return Fit(lin_means(arms, slopes), kept, slopes[:, is_covariate], cross, len(used))
