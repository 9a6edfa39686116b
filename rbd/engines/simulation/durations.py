"""Drawing lives and repair times."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbd.engines.core.lifetimes import cumulative_hazard
from rbd.model.equipment import Distribution
from rbd.model.expressions import Expression
from rbd.model.values import Array, Indices, Values

_QUANTILES = (np.arange(256) + 0.5) / 256
_FIGURES = ("mean", "shape", "scale", "sigma", "hazard_share")
_FOR_EVER = 1e30


@dataclass(frozen=True)
class Duration:
    """One of the language's distributions, or the life whose chance of survival is a `reliability` in `t`."""

    kind: str
    survival: Expression | None = None
    mean: Any = math.inf
    shape: Any = 1.0
    scale: Any = 1.0
    sigma: Any = 0.0
    hazard_share: Any = 1.0
    """Numbers; or arrays, for many durations of one kind."""

    @staticmethod
    def of(distribution: Distribution | None) -> Duration | None:
        """None where it never ends."""
        if distribution is None or not (distribution.rate.value and distribution.hazard_share.value):
            return None
        return Duration(distribution.kind, None, *(float(getattr(distribution, name)) for name in _FIGURES))

    def outlasted_by(self, chances: Array, until: float) -> Array:
        """The durations that are outlasted with these chances. One that passes `until` may be given as infinite."""
        if self.survival:
            return _invert(self.survival, chances, min(until, _FOR_EVER))
        return self.after_hazard(-np.log(chances))

    def after_hazard(self, hazards: Array) -> Array:
        """The times at which the cumulative hazard reaches these."""
        if self.survival:
            return _invert(self.survival, np.exp(-hazards), _FOR_EVER)
        if self.kind == "fixed":
            return np.full(hazards.shape, self.mean)
        hazards = hazards / self.hazard_share
        with np.errstate(over="ignore"):
            if self.kind == "exponential":
                return np.asarray(hazards * self.mean)
            if self.kind == "weibull":
                return np.asarray(hazards ** (1 / self.shape) * self.scale)
            from scipy import special

            return np.asarray(np.exp(-self.sigma * (special.ndtri_exp(-hazards) + self.sigma / 2)) * self.mean)

    def hazard(self, times: Any) -> Array:
        """Cumulative: minus the logarithm of the chance of outlasting each time."""
        with np.errstate(over="ignore", divide="ignore"):
            if self.survival:
                return -np.log(np.clip(over_time(self.survival, np.ravel(times)), 0, 1)).reshape(np.shape(times))
            return cumulative_hazard(self.kind, times, lambda name: getattr(self, name))

    def survival_at(self, times: Any) -> Array:
        return np.exp(-self.hazard(times))

    @property
    def rate(self) -> Any:
        return 1 / self.mean

    @property
    def mean_in_progress(self) -> float:
        """The mean length of one that is under way at a random moment, in which a heavy tail shows."""
        if self.kind == "weibull":
            return float(self.mean) * math.exp(math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape))
        return float(self.mean) * (2.0 if self.kind == "exponential" else math.exp(self.sigma**2))

    def mean_within(self, until: float) -> float:
        """Roughly the mean when cut off at `until`, which is far below `mean` for a heavy tail."""
        return float(np.minimum(self.outlasted_by(_QUANTILES, until), until).mean())


class Durations:
    """Many durations, known by their numbers. One that is None never ends."""

    def __init__(self, durations: Iterable[Duration | None]) -> None:
        self.each = [each or Duration("fixed") for each in durations]
        self._figures = {name: np.array([getattr(each, name) for each in self.each]) for name in _FIGURES}
        kinds: dict[tuple[str, Expression | None], int] = {}
        self._kind = np.array([kinds.setdefault((each.kind, each.survival), len(kinds)) for each in self.each])
        self._kinds = list(kinds)
        self.means = self._figures["mean"]
        self.ends = np.array([each.mean < math.inf or bool(each.survival) for each in self.each], dtype=bool)
        self.any_ends = bool(self.ends.any())
        self.is_fixed = np.array([each.kind == "fixed" for each in self.each], dtype=bool)
        self.ages = self.ends & np.array([each.kind != "exponential" for each in self.each], dtype=bool)

    def _by_kind(self, method: Callable[[Duration, Array], Array], numbers: Indices, values: Array) -> Array:
        results, kinds = np.empty(len(numbers)), self._kind[numbers]
        for kind, (name, survival) in enumerate(self._kinds):
            own = np.flatnonzero(kinds == kind) if len(self._kinds) > 1 else slice(None)
            wanted = _FIGURES if name in ("weibull", "lognormal") else ("mean",)
            figures = {figure: self._figures[figure][numbers[own]] for figure in wanted}
            results[own] = method(Duration(name, survival, **figures), values[own])
        return results

    def hazard(self, numbers: Indices, times: Array) -> Array:
        return self._by_kind(Duration.hazard, numbers, times)

    def after_hazard(self, numbers: Indices, hazards: Array) -> Array:
        return self._by_kind(Duration.after_hazard, numbers, hazards)

    def outlasted_by(self, numbers: Indices, chances: Array, ages: Array | None = None) -> Array:
        """What is left of each, where it has lasted to an age."""
        hazards = -np.log(chances)
        if ages is None or not self.ages.any():
            return self.after_hazard(numbers, hazards)
        ages = np.where(self.ages[numbers], ages, 0)
        return np.maximum(self.after_hazard(numbers, hazards + self.hazard(numbers, ages)) - ages, 0)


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
