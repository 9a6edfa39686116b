"""Drawing lives and repair times."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rbd.model.equipment import Distribution
from rbd.model.expressions import Expression
from rbd.model.values import Array, Values

_QUANTILES = (np.arange(256) + 0.5) / 256


@dataclass(frozen=True)
class Duration:
    """One of the language's distributions, or the life whose chance of survival is a `reliability` in `t`."""

    kind: str
    survival: Expression | None = None
    mean: float = math.inf
    shape: float = 1.0
    scale: float = 1.0
    sigma: float = 0.0
    hazard_share: float = 1.0

    @staticmethod
    def of(distribution: Distribution | None) -> Duration | None:
        """None where it never ends."""
        if distribution is None or not (distribution.rate.value and distribution.hazard_share.value):
            return None
        figures = ("mean", "shape", "scale", "sigma", "hazard_share")
        return Duration(distribution.kind, None, *(float(getattr(distribution, name)) for name in figures))

    def outlasted_by(self, chances: Array, until: float) -> Array:
        """The durations that are outlasted with these chances. One that passes `until` may be given as infinite."""
        if self.survival:
            return _invert(self.survival, chances, until)
        if self.kind == "fixed":
            return np.full(chances.shape, self.mean)
        hazards = np.log(chances) * (-1 / self.hazard_share)
        with np.errstate(over="ignore"):
            if self.kind == "exponential":
                return hazards * self.mean
            if self.kind == "weibull":
                return hazards ** (1 / self.shape) * self.scale
            from scipy import special

            return np.exp(-self.sigma * (special.ndtri_exp(-hazards) + self.sigma / 2)) * self.mean

    @property
    def mean_in_progress(self) -> float:
        """The mean length of one that is under way at a random moment, in which a heavy tail shows."""
        if self.kind == "weibull":
            return self.mean * math.exp(math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape))
        return self.mean * (2.0 if self.kind == "exponential" else math.exp(self.sigma**2))

    def mean_within(self, until: float) -> float:
        """Roughly the mean when cut off at `until`, which is far below `mean` for a heavy tail."""
        return float(np.minimum(self.outlasted_by(_QUANTILES, until), until).mean())


def over_time(expression: Expression, times: Array) -> Array:
    return Values().over_time(expression, times)[:, 0]


def _invert(survival: Expression, chances: Array, until: float) -> Array:
    """The first float at which survival is down to each chance, by bisection on the bits, so that a jump is exact."""
    lives = np.full(chances.shape, np.inf)
    ends = chances >= over_time(survival, np.array([until]))[0]
    wanted = chances[ends]
    before, after = np.full(len(wanted), -1), np.full(len(wanted), until).view(np.int64)
    while (after - before > 1).any():
        middle = after - (after - before) // 2
        ended = over_time(survival, middle.view(np.float64)) <= wanted
        before, after = np.where(ended, before, middle), np.where(ended, middle, after)
    lives[ends] = after.view(np.float64)
    return lives
