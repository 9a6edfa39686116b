"""What every module yields, and the face that a solver shows to the plan."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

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


@dataclass
class EvaluationContext:
    """The circumstances of one evaluation."""

    values: Values = field(default_factory=Values)
    notes: dict[str, None] = field(default_factory=dict)
    """What a reader must know about the results. An ordered set."""
    approximations: dict[str, None] = field(default_factory=dict)
    """Those of the notes that say a result isn't exact, and by how much."""
    frugal: bool = False
    """The result is merely shown by default: refuse sooner than spend more than a moment on it."""

    def note(self, text: str) -> None:
        self.notes[text] = None

    def note_approximation(self, text: str) -> None:
        self.notes[text] = self.approximations[text] = None


class Solver(Protocol):
    """Solves a group whose units depend on each other, for one design. It raises `MetricError` where it can't."""

    def long_run(self, context: EvaluationContext) -> LongRun:
        """Arrays of one number."""

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        """No failure by each time, with nothing repaired. Times run from 0 to 1e290 h, in any order."""

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        """Up at each time, starting from all new, with repair."""
