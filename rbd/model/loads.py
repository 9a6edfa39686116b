"""Loads that change with time: recorded profiles and random processes."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from rbd.model.expressions import ONE, Expression

if TYPE_CHECKING:
    from rbd.model.values import Array

_FREQUENCIES = 1 << 14


@dataclass(frozen=True, eq=False)
class Profile:
    """A load of `factor` times `readings` kW in steps of `step` hours. After the last step comes the first."""

    readings: Array
    step: Fraction
    origin: str
    """The file's name as the model gives it, or `inline`."""
    factor: Expression = ONE

    def expressions(self) -> tuple[Expression, ...]:
        return (self.factor,)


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
