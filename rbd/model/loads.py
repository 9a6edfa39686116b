"""Loads that change with time: recorded profiles and random processes."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from rbd.model.expressions import ONE, Expression

if TYPE_CHECKING:
    from rbd.model.values import Array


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
    residuals: Array | None = None
    """Where it was learnt from a record: the innovations that the fit left, for learning a correlation."""
    origin: object = None
    """Shared by a process and its scaled or shifted forms, which have the very same noise. None for a plain power."""

    def expressions(self) -> tuple[Expression, ...]:
        return self.trend, self.sigma, *self.ar, *self.ma


def learnt_correlation(first: Process, second: Process) -> float | None:
    """Of two learnt processes' innovations, over the rows that both records have. None unless both were learnt."""
    import numpy as np

    if first.residuals is None or second.residuals is None or first.step != second.step:
        return None
    rows = min(len(first.residuals), len(second.residuals))
    return float(np.clip(np.corrcoef(first.residuals[:rows], second.residuals[:rows])[0, 1], -1, 1))
