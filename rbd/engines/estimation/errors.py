"""Estimates that carry their errors through arithmetic, by the delta method, and their 95 % intervals."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from rbd.model.values import Array

UNSEEN = 3.7
"""What happens to this many trunks on average is missed by them all one time in forty."""
_QUANTILE = 2.05
"""A little over the normal 1.96, since the variance is estimated too and runs stop when it looks small."""


@dataclass(frozen=True)
class Estimate:
    value: float
    influences: Mapping[Hashable, Array] = field(default_factory=dict)
    """For each independent set of trunks: how far each trunk moves the value."""
    below: float = 0.0
    above: float = 0.0
    """What no trunk shows, and may be there all the same."""

    @staticmethod
    def mean(source: Hashable, values: Array, unseen: float) -> Estimate:
        """Of values that aren't negative. `unseen` is what one event would add to a trunk, if none has had any."""
        mean, count = float(values.mean()), len(values)
        return Estimate(mean, {source: (values - mean) / count}, 0.0, 0.0 if mean else UNSEEN * unseen / count)

    @staticmethod
    def function(value: float, slopes: Iterable[tuple[float, Estimate]]) -> Estimate:
        influences: dict[Hashable, Array] = {}
        below = above = 0.0
        for slope, each in slopes:
            for source, influence in each.influences.items():
                influences[source] = influences.get(source, 0) + slope * influence
            if slope:
                below += abs(slope) * (each.below if slope > 0 else each.above)
                above += abs(slope) * (each.above if slope > 0 else each.below)
        return Estimate(value, influences, below, above)

    def __add__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        return Estimate.function(self.value + other.value, [(1, self), (1, other)])

    def __sub__(self, other: Estimate | float) -> Estimate:
        return self + _lifted(other) * -1

    def __rsub__(self, other: float) -> Estimate:
        return self * -1 + other

    def __mul__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        return Estimate.function(self.value * other.value, [(other.value, self), (self.value, other)])

    def __truediv__(self, other: Estimate | float) -> Estimate:
        other = _lifted(other)
        ratio = self.value / other.value
        return Estimate.function(ratio, [(1 / other.value, self), (-ratio / other.value, other)])

    def widened(self, below: float, above: float) -> Estimate:
        return Estimate(self.value, self.influences, self.below + below, self.above + above)

    def variances(self) -> dict[Hashable, float]:
        """Relative to the square of `scale`, so that a tiny one is no zero."""
        return {source: float(np.square(each / self.scale).sum()) for source, each in self.influences.items()}

    @property
    def scale(self) -> float:
        return abs(self.value) if 0 < abs(self.value) < math.inf else 1.0

    def spread(self) -> tuple[float, float]:
        """How far the truth may lie below and above, by chance alone.

        Each side allows for one more trunk like the most extreme one, which is what a heavy tail hides.
        """
        error = _QUANTILE * math.sqrt(sum(self.variances().values())) * self.scale
        down, up = (
            max((float((sign * each).max(initial=0)) for each in self.influences.values()), default=0)
            for sign in (-1, 1)
        )
        fewest = min(filter(None, map(len, self.influences.values())), default=math.inf)
        least = UNSEEN * abs(self.value) / fewest  # However alike the trunks came out, so large a share might not.
        return max(error + down, least), max(error + up, least)

    def interval(self, looks: int = 1) -> tuple[float, float]:
        """Of a figure that isn't negative. The upper end is taken on a logarithmic scale, as suits a skewed sum."""
        bonferroni = NormalDist().inv_cdf(0.025 / looks) / NormalDist().inv_cdf(0.025)
        down, up = (bonferroni * side for side in self.spread())
        high = self.value * math.exp(min(up / self.value, 600)) if 0 < self.value < math.inf else self.value + up
        return max(self.value - down - self.below, 0.0), high + self.above

    def signed_interval(self) -> tuple[float, float]:
        down, up = self.spread()
        return self.value - down - self.below, self.value + up + self.above


def _lifted(value: Estimate | float) -> Estimate:
    return value if isinstance(value, Estimate) else Estimate(value)


def any_of(chances: Iterable[tuple[Estimate, int]]) -> Estimate:
    """The chance of at least one of some independent events, each with its number of copies."""
    counted = [(each, min(each.value, 1 - 1e-16), copies) for each, copies in chances]
    logarithm = sum(copies * math.log1p(-chance) for _, chance, copies in counted)
    slopes = [(copies * math.exp(logarithm - math.log1p(-chance)), each) for each, chance, copies in counted]
    return Estimate.function(1.0 if any(each.value >= 1 for each, _, _ in counted) else -math.expm1(logarithm), slopes)
