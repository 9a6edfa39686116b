"""Loads that change with time: recorded profiles and random processes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from rbd.model.dimensions import POWER, Dimension
from rbd.model.errors import Span, listing
from rbd.model.expressions import ONE, Expression
from rbd.model.limits import Limit, LimitError

if TYPE_CHECKING:
    from rbd.model.values import Array

COMMON_PERIOD = Limit("RBD_MAX_COMMON_PERIOD", 2_000_000, "steps before a system's profiles all repeat together")

_FREQUENCIES = 1 << 14


@dataclass(frozen=True, eq=False)
class Profile:
    """`factor` times `readings`, in kW or as shares, in steps of `step` hours. After the last step comes the first."""

    readings: Array
    step: Fraction
    origin: str
    """The file's name as the model gives it, or `inline`."""
    factor: Expression = ONE
    dimension: Dimension = POWER
    start: float | None = None
    """Hours from the start of 1 January to the first step, where a file's dates say."""
    operands: tuple[Expression, ...] = ()
    """The figures that went into the readings, where those are listed or are a sum."""

    @property
    def values(self) -> Array:
        return self.readings * float(self.factor)

    def expressions(self) -> tuple[Expression, ...]:
        return self.factor, *self.operands

    def on_steps(self, step: Fraction, count: int) -> Array:
        """The values in so many steps of a length that divides its own."""
        import numpy as np

        ticks = int(self.step / step)
        if ticks == 1 and count == len(self.readings):
            return self.values
        return self.values[np.arange(count) // min(ticks, count) % len(self.readings)]


def common_step(steps: Iterable[Fraction]) -> Fraction:
    """The longest step of which each is a multiple."""
    numerators, denominators = zip(*(step.as_integer_ratio() for step in steps), strict=True)
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))


def common_period(profiles: Sequence[Profile], span: Span | None) -> tuple[Fraction, int]:
    """Their common step, and how many of those pass before they all repeat together."""
    step = common_step(profile.step for profile in profiles)
    counts = [len(each.readings) * int(each.step / step) for each in profiles if len(each.readings) > 1]
    if (count := math.lcm(*counts)) > max(COMMON_PERIOD.value, *(len(each.readings) for each in profiles)):
        lengths = listing(dict.fromkeys(f"{float(each * step):,.10g} h" for each in counts))
        (passed,) = COMMON_PERIOD.refusal(f"lining up profiles of {lengths}", span).diagnostics
        raise LimitError(passed.message, span, f"give them one length and like steps, or {passed.mend}")
    return step, count


@dataclass(frozen=True, eq=False)
class Process:
    """A power in kW: `trend`, an expression in the time, plus ARMA noise in steps of `step` hours."""

    trend: Expression
    sigma: Expression
    ar: tuple[Expression, ...] = ()
    ma: tuple[Expression, ...] = (ONE,)
    step: Fraction = Fraction(1)
    deviations: Array | None = None
    """Where it was learnt from a record: the record less its trend, for learning a correlation."""
    finding: str = ""
    """Where it was learnt: what was found, in words."""
    origin: object = None
    """Shared by a process and its scaled or shifted forms, which have the very same noise. None for a plain power."""

    def expressions(self) -> tuple[Expression, ...]:
        return self.trend, self.sigma, *self.ar, *self.ma


def learnt_correlation(first: Process, second: Process) -> float | None:
    """That of e which makes two learnt noises as correlated as their records are. None unless both were learnt.

    The correlation of the fits' residuals would be too low wherever the fits differ by chance, and the failures of a
    supply that follows its load closely would come out far too many.
    """
    import numpy as np

    if first.deviations is None or second.deviations is None or first.step != second.step:
        return None
    rows = min(len(first.deviations), len(second.deviations))
    observed = np.corrcoef(first.deviations[:rows], second.deviations[:rows])[0, 1]
    one, other = (
        np.fft.fft([float(each) for each in process.ma], _FREQUENCIES)
        / np.fft.fft([1, *(-float(each) for each in process.ar)], _FREQUENCIES)
        for process in (first, second)
    )
    at_most = np.vdot(one, other).real / (np.linalg.norm(one) * np.linalg.norm(other))
    return float(np.clip(observed / at_most, -1, 1))
