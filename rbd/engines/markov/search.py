"""Finding a chain's states, the likeliest first: one at a time, and in bulk once many are waiting."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from rbd.engines.core.plan import Module
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.bulk_search import BulkSearch
from rbd.engines.markov.chain import DOWN, UNEXPLORED, Chain, Found
from rbd.engines.markov.states.events import HOPELESS, LEFT_OUT, Events, TermValues
from rbd.engines.markov.states.lumping import Lumping
from rbd.engines.markov.states.parts import State, Term
from rbd.engines.markov.states.state_space import StateSpace
from rbd.model.structure import Node
from rbd.model.values import Values

WIDE = 100
"""With more states than this waiting, arrays are the quicker."""

_FIRST_STATES = 1000
_STEPS_FOR_A_STATE = 200
"""A round ends early where its states take more than this."""
_GROWTH = 3
_MANY_STATES = 5000
_FAIR_TRY = 0.12
"""The share of the states or the work allowed, after which a search may be given up."""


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
        self._found: dict[State, int] = {HOPELESS: Found.HOPELESS, LEFT_OUT: Found.LEFT_OUT}
        self._numbers = [DOWN, UNEXPLORED]
        self._priorities = [math.inf, math.inf]
        self._homes, self._up = [Found.HOPELESS] * 2, [False] * 2
        self._pending: list[tuple[float, int, State]] = []
        self._explored, self._waiting = 1, 0
        self._terms: dict[Term, int] = {}
        self._moves: list[int] = []
        self._starts: list[int] = []
        self._bulk: BulkSearch | None = None
        # A formula reads best with its states in the order of their chances.
        self._suits_bulk = values is not None and space.lumping.is_monotone and not space.has_queues
        self._begin()

    @property
    def explored(self) -> int:
        return self._bulk.explored if self._bulk else self._explored

    @property
    def waiting(self) -> int:
        """How many states have been found, but not yet explored."""
        return self._bulk.waiting if self._bulk else self._waiting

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
            self._homes.append(found)
            self._up.append(False)
            self._waiting += 1
        if priority > self._priorities[found] and self._numbers[found] == UNEXPLORED:
            self._priorities[found], self._homes[found] = priority, found if home is None else home
            heapq.heappush(self._pending, (-priority, found, state))
        return found

    def rounds(self, reserve: float) -> Iterator[bool | None]:
        """Explore ever further, until `reserve` is left of the budget.

        After each round comes whether the search has had a fair try, and clearly can't be finished. After the
        last comes None.
        """
        budget, states = self.budget, float(_FIRST_STATES)
        at_first = budget.left
        while True:
            self.extend(min(states, budget.states), max(reserve, at_first - states * _STEPS_FOR_A_STATE))
            if not self.waiting or budget.left <= reserve or self.explored >= budget.states:
                break
            used = max(self.explored / budget.states, (at_first - budget.left) / (at_first - reserve))
            growth = 1 + self.waiting / self.explored
            # Those waiting lead on to more. Past thousands of states, that takes about three such layers to stop.
            is_endless = self.explored > _MANY_STATES and used >= _FAIR_TRY / 3 and used * growth**3 > 1
            # Where the end is in sight, solving what there is would cost more than finishing.
            if not self._bulk or growth > 2 or used >= _FAIR_TRY:
                yield is_endless or (used >= _FAIR_TRY and used * growth > 1)
            states *= _GROWTH
        yield None

    def extend(self, states: float, reserve: float = 0) -> None:
        """Explore up to so many states, or until just `reserve` is left of the budget."""
        space, budget = self.space, self.budget
        sorting = sum(symmetry.copies for symmetry in space.lumping.symmetries) / 2
        steps_for_a_move = 2.5 + space.lumping.slots / 40 + sorting + space.size / 3 * bool(space.lost_for_good)
        while self.waiting and self.explored < states and budget.left > reserve:
            if self._bulk:
                self._bulk.step(states - self.explored, budget.left - reserve, budget)
            elif self._suits_bulk and self._waiting > WIDE:
                known = self._all_found(), np.array(self._priorities), self.events, self._terms, self._value
                self._bulk = BulkSearch(*known, stops=self._until_failure)
            else:
                self._step(steps_for_a_move)

    def _step(self, steps_for_a_move: float) -> None:
        space, budget, value, terms = self.space, self.budget, self._value, self._terms
        priority, found, state = heapq.heappop(self._pending)
        if self._numbers[found] != UNEXPLORED:
            return
        working = space.working(state)
        budget.spend(4 + space.size / 3)
        self._waiting -= 1
        self._up[found] = bool(working[space.root])
        if self._until_failure and not self._up[found]:
            self._numbers[found] = DOWN
            return
        source = self._numbers[found] = self._explored
        self._explored += 1
        moves = []
        for move in self.events.leaving(state, working, budget):
            budget.spend(steps_for_a_move)
            moves.append(move)
        total = sum([value[term] for _, term in moves]) or 1
        for target, term in moves:
            reached = self._find(target, -priority * value[term] / total, self._homes[found])
            self._moves += (source, reached, terms.setdefault(term, len(terms)), 1)

    def _all_found(self) -> Found:
        if self._bulk:
            return self._bulk.found()
        states = [self.space.new] * Found.FIRST + list(self._found)[Found.FIRST :]
        return Found(
            np.array(states, dtype=self.space.count_type).T.copy(),
            np.array(self._numbers),
            np.array(self._homes),
            np.array(self._up),
            np.array(self._moves, dtype=np.intp).reshape(-1, 4).T,
        )

    def chain(self) -> Chain:
        """What has been explored so far."""
        found = self._all_found()
        self.budget.spend(100 + found.moves.shape[1] / (30 if self._bulk else 5))
        return found.chain(self.events, np.array(self._starts, dtype=np.intp).reshape(-1, 2).T, list(self._terms))
