"""The records that a chain's states are made of.

A state is a tuple of counts, one in each slot. Slot 0 always holds 0, and stands in for a slot that a part lacks.
Parts, and the figures that they use, are known by their numbers in a `Lumping`.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.model.equipment import Chance
from rbd.model.expressions import ONE, ZERO, Expression, apply, number
from rbd.model.structure import Unit
from rbd.model.values import Values

State: TypeAlias = tuple[int, ...]
Working: TypeAlias = list[int]
"""For each part, how many of it work."""
Counts: TypeAlias = npt.NDArray[np.signedinteger[Any]]
"""States, or what works in them, with a column for each."""
Flags: TypeAlias = npt.NDArray[np.bool_]
Powers: TypeAlias = tuple[tuple[int, int], ...]
"""A product of figures: each with its exponent."""
Term: TypeAlias = tuple[int, Powers]
"""A rate or a chance: a whole number times a product of figures."""


class Draw(NamedTuple):
    """The figures of a chance that may come out bad. `good` is None where it always does."""

    good: int | None
    bad: int


class Figures:
    """Numbers the expressions that a chain uses. Given `values`, it leaves out those that are zero."""

    def __init__(self, values: Values | None) -> None:
        self._values = values
        self._numbers: dict[Expression, int | None] = {ZERO: None}
        self.expressions: list[Expression] = []

    def number(self, expression: Expression) -> int | None:
        if expression not in self._numbers:
            is_zero = self._values is not None and not self._values.scalar(expression)
            self._numbers[expression] = None if is_zero else len(self.expressions)
            self.expressions += [] if is_zero else [expression]
        return self._numbers[expression]

    def draw(self, chance: Chance) -> Draw | None:
        bad = self.number(chance.down)
        return None if bad is None else Draw(self.number(chance.up), bad)

    def suit(self, values: Values) -> bool:
        """Whether just the same expressions are zero with other values."""
        return all((place is None) == (not values.scalar(each)) for each, place in self._numbers.items())

    def expression(self, term: Term) -> Expression:
        product = ONE if term[0] == 1 else number(term[0])
        for figure, power in term[1]:
            factor = self.expressions[figure]
            product *= factor if power == 1 else apply("^", factor, number(power))
        return product


@dataclass(eq=False, slots=True)
class Pool:
    """`count` units that nothing tells apart. Most often it is one unit."""

    unit: Unit
    count: int
    cause: int | None
    rate: int | None
    idle_rate: int | None
    repair_rate: int | None
    failed: int
    """The slot that counts those that have failed."""
    dead: int
    """The slot that counts those down by a fixed chance, for ever. Where nothing is repaired, they count as failed."""
    kept: int = 0
    """Behind a switch that can fail, the slot that counts those of the failed that keep their places."""
    kept_dead: int = 0
    """The same for the dead."""
    turn: int = 0
    """The slot for its place in the queue for spare parts, where other pools draw on them too."""

    @property
    def lost(self) -> int:
        """The slot for a unit that is down from the start."""
        return self.dead or self.failed


class Rule(Protocol):
    def __call__(self, state: State, working: Working) -> bool: ...

    def in_bulk(self, states: Counts, working: Counts) -> Flags: ...


@dataclass(eq=False, slots=True)
class Group:
    """Works while `need` of its members do, or, where it has a `rule`, while that says so."""

    members: list[int]
    need: int = 0
    rule: Rule | None = None
    crews: int | None = None
    spares: int | None = None
    """For a standby, and only for one: the place of the first member that has no unit among the first `need`."""
    switch: Draw | None = None
    stuck: list[int] = field(default_factory=list)
    """Where the switch can fail, a slot for each member: it is down, and keeps its place."""
    kept: list[int] = field(default_factory=list)
    """The slots that serve for that in members which are pools of several."""

    precedence: Any = None
    """Of standbys that come to need a reserve at one moment, the one with the least is served first."""

    def is_stuck(self, state: State, working: Working) -> bool:
        members = zip(self.members, self.stuck, strict=True)
        return any(state[slot] for slot in self.kept) or any(state[slot] and not working[m] for m, slot in members)

    def places(self, state: State, working: Working) -> list[int]:
        """For each member of a standby, how many of it carry the load: the earliest that work."""
        free = self.need - sum([state[slot] for slot in self.stuck + self.kept])
        held = []
        for member in self.members:
            held.append(taken := min(free, working[member]))
            free -= taken
        return held


class Symmetry(NamedTuple):
    """Copies whose states can be sorted without changing what may happen. They lie one after another."""

    first_slot: int
    slots: int
    first_part: int
    parts: int
    copies: int

    def copy_of(self, part: int) -> int | None:
        copy = (part - self.first_part) // self.parts
        return copy if 0 <= copy < self.copies else None

    def states(self, state: State) -> list[State]:
        first, size = self.first_slot, self.slots
        return [state[start : start + size] for start in range(first, first + size * self.copies, size)]

    def sort(self, state: State) -> State:
        """The worst first, so that copies not yet touched stay last."""
        ordered = [count for copy in sorted(self.states(state), reverse=True) for count in copy]
        return (*state[: self.first_slot], *ordered, *state[self.first_slot + len(ordered) :])
