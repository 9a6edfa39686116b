"""The probabilities that a module yields, and the interface of a dependent group's solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from rbd.model.estimation import Estimation, Method
from rbd.model.metrics import MetricName, Regime
from rbd.model.structure import Node
from rbd.model.values import Array, Values

UNDERFLOW = 1e-320
"""Stands for a chance that is too small for a float, and yet not zero."""


class Chances(NamedTuple):
    """The chances of being up and down. Each is computed directly, so that a tiny one keeps its digits."""

    up: Array
    down: Array


class LongRun(NamedTuple):
    up: Array
    down: Array
    frequency: Array
    """Failures per hour."""


class Figure(NamedTuple):
    """A metric's values, shaped as `compute` gives them, and the interval that holds the truth."""

    value: Array
    low: Array
    high: Array
    method: Method


class Bound(NamedTuple):
    """A proven limit on an error: the two parts add up."""

    relative: float = 0.0
    """Of a frequency, a mean time, or the smaller of a chance and its complement."""
    absolute: float | Mapping[float, float] = 0.0
    """In the figure's own unit; or that at each time."""


@dataclass
class EvaluationContext:
    """The circumstances of one evaluation. `methods.new_context` makes one."""

    solver_for: Callable[[Node, Regime], Solver]
    """Solvers run plans of their own members, so the choice of one comes from outside."""
    values: Values
    frugal: bool = False
    """The result is merely shown by default: refuse sooner than spend more than a moment on it."""
    estimation: Estimation | None = None
    """None where the caller can't state an estimate's error, and so gets none."""
    progress: Callable[[int, int], None] | None = None
    notes: dict[str, None] = field(default_factory=dict)
    """What a reader must know about the results. An ordered set."""
    approximations: dict[str, None] = field(default_factory=dict)
    """Those of the notes that say a result isn't exact, and by how much."""
    bounds: dict[tuple[Regime | MetricName, str], Bound] = field(default_factory=dict)
    """By what each is about, and its note."""

    def without_notes(self) -> EvaluationContext:
        """A copy that keeps its notes and bounds to itself."""
        return replace(self, notes={}, approximations={}, bounds={})

    def note(self, text: str) -> None:
        self.notes[text] = None

    def note_approximation(self, text: str) -> None:
        self.notes[text] = self.approximations[text] = None

    def note_estimates(self) -> None:
        seed = (self.estimation or Estimation()).seed
        self.note_approximation(
            f"Figures that no exact method covers are estimated, with a 95 % interval (seed {seed})."
        )

    def note_bound(self, about: Regime | MetricName, text: str, bound: Bound) -> None:
        """For one metric of the system; or for one dependent group's chances and frequency in a regime."""
        self.note_approximation(text)
        self.bounds[about, text] = bound


class Solver(Protocol):
    """Solves a group whose units depend on each other, for one design. It raises `MetricError` where it can't."""

    def long_run(self, context: EvaluationContext) -> LongRun:
        """Arrays of one number."""

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        """No failure by each time, with nothing repaired. Times run from 0 to 1e290 h, in any order."""

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        """Up at each time, starting from all new, with repair."""


def difference(larger: float, smaller: float) -> float:
    """Zero where it is only rounding."""
    return 0.0 if math.isclose(larger, smaller, rel_tol=1e-12) else larger - smaller
