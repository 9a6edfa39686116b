"""A chain's states and transitions, as expressions and as numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from rbd.engines.markov.numerics.elimination import Transitions
from rbd.engines.markov.states.events import Events, TermValues
from rbd.engines.markov.states.parts import Counts, Flags, Term
from rbd.engines.markov.states.state_space import StateSpace
from rbd.model.expressions import Expression, number
from rbd.model.values import Array, Indices, Values

DOWN = 0
"""The state that is down for good. In a chain that stops at the first failure, it is the only one that is down."""
UNEXPLORED = -1

_Key = TypeVar("_Key")


class Numbers(NamedTuple):
    """A chain with values put in."""

    transitions: Transitions
    start: Array
    unexplored_rates: Array
    """For each state, the rate of the transitions to states that the chain leaves out."""
    unexplored_start: float

    def with_a_sink(self) -> tuple[Transitions, Array]:
        """The transitions and the start with one more state, which stands for those left out and keeps all it gets."""
        sink = self.transitions.size
        grown = self.transitions._replace(
            homes=np.append(self.transitions.homes, sink), levels=np.append(self.transitions.levels, 0)
        )
        return grown.plus(np.arange(sink), sink, self.unexplored_rates), np.append(self.start, self.unexplored_start)


@dataclass(frozen=True, eq=False)
class Chain:
    """States are numbered from `DOWN`, which is always there and has no way out, whether or not it can be reached."""

    events: Events
    states: Counts
    up: Flags
    homes: Indices
    """For each state, the one with all repaired that it came from. Where all is repaired, it keeps returning there."""
    moves: Counts
    """Four rows: source, target, term, and how many times that term the rate is."""
    starts: Indices
    """Two rows: state and term."""
    terms: list[Term]
    is_complete: bool

    def __len__(self) -> int:
        return len(self.up)

    @property
    def space(self) -> StateSpace:
        return self.events.space

    @cached_property
    def levels(self) -> Indices:
        """For each state, about how much is wrong in it."""
        return self.states.sum(axis=0, dtype=np.intp)  # type: ignore[no-any-return]

    def rates(self) -> dict[tuple[int, int], Expression]:
        """For each source and target, the rate in the model's own expressions."""
        return self._sums([((source, target), term, ways) for source, target, term, ways in self.moves.T.tolist()])

    def starting_chances(self) -> dict[int, Expression]:
        return self._sums([(state, term, 1) for state, term in self.starts.T.tolist()])

    def _sums(self, keyed_terms: list[tuple[_Key, int, int]]) -> dict[_Key, Expression]:
        expressions = [self.space.lumping.figures.expression(term) for term in self.terms]
        sums: dict[_Key, Expression] = {}
        for key, term, ways in keyed_terms:
            each = expressions[term] if ways == 1 else number(ways) * expressions[term]
            sums[key] = sums[key] + each if key in sums else each
        return sums

    def numbers(self, values: Values) -> Numbers:
        terms, size = TermValues(self.space, values).of_all(self.terms), len(self)
        (sources, targets), rates = self.moves[:2].astype(np.intp), terms[self.moves[2]] * self.moves[3]
        known = targets != UNEXPLORED
        kept = known & (rates > 0)
        start = np.bincount(self.starts[0] + 1, terms[self.starts[1]], size + 1).astype(float)
        return Numbers(
            Transitions(sources[kept], targets[kept], rates[kept], self.homes, self.levels),
            start[1:],
            np.bincount(sources[~known], rates[~known], size).astype(float),
            float(start[0]),
        )


@dataclass(frozen=True, eq=False)
class Found:
    """The states that a search has come upon, explored or not, in that order. The first two stand for many."""

    HOPELESS: ClassVar[int] = 0
    LEFT_OUT: ClassVar[int] = 1
    FIRST: ClassVar[int] = 2

    states: Counts
    numbers: Indices
    """Of each in the chain."""
    homes: Indices
    up: Flags
    moves: Counts
    """As a chain's, but that each target is a place among these states."""

    def chain(self, events: Events, starts: Indices, terms: list[Term]) -> Chain:
        explored = np.flatnonzero(self.numbers > DOWN)
        explored = np.append(self.HOPELESS, explored[np.argsort(self.numbers[explored])])
        moves, homes = self.moves.copy(), self.numbers[self.homes[explored]]
        moves[1], starts = self.numbers[moves[1]], np.array([self.numbers[starts[0]], starts[1]])
        is_complete = UNEXPLORED not in moves[1] and UNEXPLORED not in starts[0]
        homes = np.where(homes == UNEXPLORED, np.arange(len(homes)), homes)
        states = self.states.take(explored, axis=1)
        return Chain(events, states, self.up[explored], homes, moves, starts, terms, is_complete)
