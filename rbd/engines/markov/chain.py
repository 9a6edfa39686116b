"""A chain's states and transitions, found by following the likeliest first, as expressions and as numbers."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import numpy.typing as npt

from rbd.engines.core.plan import Module
from rbd.engines.markov.budget import STEPS_FOR_A_STATE, Budget
from rbd.engines.markov.elimination import Transitions
from rbd.engines.markov.events import HOPELESS, LEFT_OUT, Events, TermValues
from rbd.engines.markov.lumping import Lumping
from rbd.engines.markov.parts import State, Term
from rbd.engines.markov.state_space import StateSpace
from rbd.model.expressions import Expression
from rbd.model.structure import Node
from rbd.model.values import Array, Indices, Values

DOWN = 0
"""The state that is down for good. In a chain that stops at the first failure, it is the only one that is down."""
UNEXPLORED = -1

_FIRST_STATES = 1000
_GROWTH = 2.5
_FAIR_TRY = 0.12
"""The share of the states or the work allowed, after which a search may be given up."""
_SAMPLE = 200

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
    states: list[State]
    up: npt.NDArray[np.bool_]
    homes: Indices
    """For each state, the one with all repaired that it came from. Where all is repaired, it keeps returning there."""
    moves: Indices
    """Three rows: source, target and term."""
    starts: Indices
    """Two rows: state and term."""
    terms: list[Term]
    is_complete: bool

    def __len__(self) -> int:
        return len(self.states)

    @property
    def space(self) -> StateSpace:
        return self.events.space

    def rates(self) -> dict[tuple[int, int], Expression]:
        """For each source and target, the rate in the model's own expressions."""
        return self._sums([((source, target), term) for source, target, term in self.moves.T.tolist()])

    def starting_chances(self) -> dict[int, Expression]:
        return self._sums(self.starts.T.tolist())

    def _sums(self, keyed_terms: list[tuple[_Key, int]]) -> dict[_Key, Expression]:
        expressions = [self.space.lumping.figures.expression(term) for term in self.terms]
        sums: dict[_Key, Expression] = {}
        for key, term in keyed_terms:
            sums[key] = sums[key] + expressions[term] if key in sums else expressions[term]
        return sums

    def numbers(self, values: Values) -> Numbers:
        value, size = TermValues(self.space, values), len(self)
        terms = np.array([value[term] for term in self.terms])
        sources, targets, rates = self.moves[0], self.moves[1], terms[self.moves[2]]
        known = targets != UNEXPLORED
        kept = known & (rates > 0)
        start = np.bincount(self.starts[0] + 1, terms[self.starts[1]], size + 1).astype(float)
        levels = np.array([sum(state) for state in self.states])
        return Numbers(
            Transitions(sources[kept], targets[kept], rates[kept], self.homes, levels),
            start[1:],
            np.bincount(sources[~known], rates[~known], size).astype(float),
            float(start[0]),
        )


def chain_of(
    source: Node | Module,
    budget: Budget,
    values: Values | None = None,
    *,
    repairs: bool = True,
    until_failure: bool = False,
) -> Chain:
    """The whole chain; see `Search`. Raises `MetricError` past the budget, or where no chain describes the source."""
    search = Search(source, budget, values, repairs=repairs, until_failure=until_failure)
    search.extend(budget.states + 2)
    chain = search.chain()
    if not chain.is_complete:
        raise budget.refusal()
    return chain


class Search:
    """Explores the states of a node, or of a module of a plan.

    Without `repairs` nothing is repaired. With `until_failure`, every state that is down is `DOWN`. With `values`, what
    has a rate or a chance of zero is left out.
    """

    def __init__(
        self, source: Node | Module, budget: Budget, values: Values | None, *, repairs: bool, until_failure: bool
    ) -> None:
        self.space = space = StateSpace(Lumping(source, budget, values, repairs=repairs))
        self.events = Events(space)
        self.budget = budget
        self._until_failure = until_failure
        self._value = TermValues(space, values or Values())
        self._found: dict[State, int] = {HOPELESS: 0, LEFT_OUT: 1}
        self._numbers = [DOWN, UNEXPLORED]
        """For each state found, its number in the chain."""
        self._priorities = [math.inf, math.inf]
        self._pending: list[tuple[float, int, State, int]] = []
        self._states, self._up, self._homes = [HOPELESS], [False], [0]
        self._terms: dict[Term, int] = {}
        self._moves: list[int] = []
        self._starts: list[int] = []
        self._begin()

    def _begin(self) -> None:
        space = self.space
        for state, term in self.events.starts(self._value, self.budget):
            if state not in self._found:
                home = space.repaired(state)
                if space.lumping.is_monotone and not space.working(home)[space.root]:
                    state = HOPELESS
                else:
                    # The bound on a first failure needs a fair look at each home, unless all new is the best of them.
                    chance = 1 if self._until_failure and not space.is_static else self._value[term]
                    self._find(state, self._value[term], self._find(home, chance, None))
            self._starts += (self._found[state], self._terms.setdefault(term, len(self._terms)))

    def _find(self, state: State, priority: float, home: int | None) -> int:
        found = self._found.setdefault(state, len(self._found))
        if found == len(self._numbers):
            self._numbers.append(UNEXPLORED)
            self._priorities.append(-1)
        if priority > self._priorities[found] and self._numbers[found] == UNEXPLORED:
            self._priorities[found] = priority
            heapq.heappush(self._pending, (-priority, found, state, found if home is None else home))
        return found

    def rounds(self, reserve: float) -> Iterator[bool]:
        """Explore ever further, until `reserve` is left of the budget.

        After each round comes whether the search has had a fair try, and clearly can't be finished.
        """
        budget, states = self.budget, float(_FIRST_STATES)
        at_first = budget.left
        while True:
            self.extend(min(states, budget.states), max(reserve, at_first - states * STEPS_FOR_A_STATE))
            if not self._pending or budget.left <= reserve or len(self._states) >= budget.states:
                break
            used = max(len(self._states) / budget.states, (at_first - budget.left) / (at_first - reserve))
            yield used >= _FAIR_TRY and used * (1 + self._waiting() / len(self._states)) > 1
            states *= _GROWTH
        yield False

    def _waiting(self) -> float:
        """About how many states have been found, but not yet explored. Those that will be `DOWN` don't count."""
        waiting = {found: state for _, found, state, _ in self._pending if self._numbers[found] == UNEXPLORED}
        if not self._until_failure or not waiting:
            return len(waiting)
        sample = list(waiting.values())[:: 1 + len(waiting) // _SAMPLE]
        return len(waiting) * sum(bool(self.space.working(state)[self.space.root]) for state in sample) / len(sample)

    def extend(self, states: float, reserve: float = 0) -> None:
        """Explore up to so many states, or until just `reserve` is left of the budget."""
        space, budget, value, terms = self.space, self.budget, self._value, self._terms
        lumping = sum(symmetry.copies for symmetry in space.lumping.symmetries) / 2 + space.size / 3 * space.wrecks
        steps_for_a_move = 2.5 + space.lumping.slots / 40 + lumping
        while self._pending and len(self._states) < states and budget.left > reserve:
            priority, found, state, home = heapq.heappop(self._pending)
            if self._numbers[found] != UNEXPLORED:
                continue
            working = space.working(state)
            budget.spend(4 + space.size / 3)
            if not working[space.root] and self._until_failure:
                self._numbers[found] = DOWN
                continue
            source = self._numbers[found] = len(self._states)
            self._states.append(state)
            self._up.append(bool(working[space.root]))
            self._homes.append(home)
            moves = []
            for move in self.events.leaving(state, working, budget):
                budget.spend(steps_for_a_move)
                moves.append(move)
            total = sum([value[term] for _, term in moves]) or 1
            for target, term in moves:
                reached = self._find(target, -priority * value[term] / total, home)
                self._moves += (source, reached, terms.setdefault(term, len(terms)))

    def chain(self) -> Chain:
        """What has been explored so far."""
        self.budget.spend(100 + len(self._moves) / 20)
        numbers = np.array(self._numbers)
        moves = np.array(self._moves, dtype=np.intp).reshape(-1, 3).T
        starts = np.array(self._starts, dtype=np.intp).reshape(-1, 2).T
        moves[1], starts[0] = numbers[moves[1]], numbers[starts[0]]
        is_complete = UNEXPLORED not in moves[1] and UNEXPLORED not in starts[0]
        homes, up = numbers[self._homes], np.array(self._up)
        return Chain(self.events, self._states[:], up, homes, moves, starts, list(self._terms), is_complete)
