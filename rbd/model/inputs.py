"""The figures that a user can set, their ranges and their intervals."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

from rbd.model.dimensions import Dimension
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import Expression

_TAIL = 0.05


class Range(NamedTuple):
    """The values that make sense for a figure. `high` is included, and `low` is unless `low_open`."""

    words: str
    low: float = float("-inf")
    high: float = float("inf")
    low_open: bool = False

    def holds(self, value: Any) -> Any:
        """Whether a number, or each number of an array, is inside. `nan` is not."""
        return ((value > self.low) if self.low_open else (value >= self.low)) & (value <= self.high)


ANY = Range("a number")
CHANCE = Range("from 0 to 1 (100 %)", 0, 1)
SOME_CHANCE = Range("more than 0 and at most 1 (100 %)", 0, 1, low_open=True)
POSITIVE = Range("more than zero", 0, low_open=True)
NOT_NEGATIVE = Range("zero or more", 0)


class Constraint(NamedTuple):
    """A check that the model's values passed, and that other values must pass too."""

    expression: Expression
    range: Range


@dataclass(frozen=True)
class Estimate:
    """A 90 % interval as the user stated it."""

    low: float
    high: float


@dataclass(frozen=True)
class Observation:
    """Field counts, with their classical 90 % interval: Clopper-Pearson for starts, chi-square for time."""

    failures: int
    exposure: Fraction
    per: Literal["starts", "time"]

    @cached_property
    def low(self) -> float:
        return self._quantile(self.failures, _TAIL) if self.failures else 0.0

    @cached_property
    def high(self) -> float:
        if self.per == "starts" and self.failures == self.exposure:
            return 1.0
        return self._quantile(self.failures + 1, 1 - _TAIL)

    def _quantile(self, events: int, level: float) -> float:
        from scipy import special

        if self.per == "starts":
            return float(special.betaincinv(events, float(self.exposure) - events + 1, level))
        return float(special.gammaincinv(events, level)) / float(self.exposure)


@dataclass(frozen=True)
class Deviate:
    """A stated distribution, whose 5th and 95th percentiles make the interval.

    The parameters by `law`: `uniform`, its ends; `normal`, its mean and sigma; `lognormal`, its mean and the sigma of
    its logarithm; `gamma`, its shape and scale; `beta`, its two shapes; `histogram`, its bounds and then its weights.
    """

    law: str
    parameters: tuple[float, ...]

    @cached_property
    def low(self) -> float:
        return float(self.quantile(_TAIL))

    @cached_property
    def high(self) -> float:
        return float(self.quantile(1 - _TAIL))

    def quantile(self, level: Any) -> Any:
        """Of a level, or of each level in an array."""
        import numpy as np
        from scipy import special

        first, second = self.parameters[:2]
        match self.law:
            case "uniform":
                return first + (second - first) * level
            case "normal":
                return first + second * special.ndtri(level)
            case "lognormal":
                return first * np.exp(second * (special.ndtri(level) - second / 2))
            case "gamma":
                return second * special.gammaincinv(first, level)
            case "beta":
                return special.betaincinv(first, second, level)
        bounds, weights = np.split(np.array(self.parameters), [len(self.parameters) // 2 + 1])
        return np.interp(level * weights.sum(), [0, *weights.cumsum()], bounds)


Interval: TypeAlias = Estimate | Observation | Deviate


@dataclass(frozen=True, eq=False, slots=True)
class Input:
    """A param (`repair`), a field (`inverter.mtbf`) or a named argument (`pump.life.shape`, `ups.switch`)."""

    name: str
    expression: Expression
    """Its `input` node."""
    dimension: Dimension
    is_param: bool
    text: str
    """The value as written."""
    span: Span
    label: str = ""
    interval: Interval | None = None


def whole_number(name: str, value: object, least: int) -> int:
    """An argument of a public function, checked."""
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise ModelError(f"`{name}` is {value!r}", mend=f"give a whole number from {least} up")
    return int(value)
