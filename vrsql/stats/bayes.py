"""A normal prior on an effect, and what the posterior says about shipping it."""

import math

from scipy import special

from vrsql.stats.inference import Estimate


def posterior(seen: Estimate, prior_mean: float, prior_std: float | None) -> Estimate:
    if prior_std is None or not seen.variance > 0:
        return seen
    weight = prior_std**2 / (prior_std**2 + seen.variance)
    return Estimate(prior_mean + weight * (seen.value - prior_mean), weight * seen.variance)


def chance_positive(mean: float, std: float) -> float:
    return float(special.ndtr(mean / std))


def expected_shortfall(mean: float, std: float) -> float:
    """E max(−X, 0) for a normal X."""
    z = mean / std
    return std * math.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) - mean * float(special.ndtr(-z))
