"""A quantile and its standard error, from four order statistics (Price and Bonett's approach)."""

import math
from dataclasses import dataclass

REACH = 1.96  # the outer two lie this many binomial standard deviations from the quantile's rank
_FEW_VALUES = 6


@dataclass(frozen=True)
class OrderStatistics:
    n: float
    below: float  # the values on either side of the position (n − 1)q
    above: float
    low: float  # the outer values, and their ranks from 0
    high: float
    low_rank: float
    high_rank: float
    distinct: float  # values from low to high

    def value(self, q: float) -> float:
        return self.below + ((self.n - 1) * q % 1) * (self.above - self.below)

    @property
    def span(self) -> float:
        return self.high_rank - self.low_rank

    def has_interval(self, q: float) -> bool:
        """Whether both outer ranks are in the sample."""
        position, reach = (self.n - 1) * q, REACH * math.sqrt(self.n * q * (1 - q))
        return reach <= position <= self.n - 1 - reach

    def variance(self, q: float) -> float:
        """That of the rank, times the squared distance between neighbouring values."""
        return self.n * q * (1 - q) * ((self.high - self.low) / self.span) ** 2

    @property
    def df(self) -> float:
        """The distance is a sum of `span` exponential gaps, so its square is this noisy."""
        return max(self.span / 2, 1.0)

    @property
    def is_tied(self) -> bool:
        return self.distinct < min(_FEW_VALUES, self.span / 2)
