"""Exploring and solving by turns, until the error is small. What has been explored serves later questions too."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from rbd.engines.core.plan import Module
from rbd.engines.markov.bounds import EXACT, WORST
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.search import Search
from rbd.engines.markov.states.events import Events, TermValues
from rbd.model.limits import LimitError
from rbd.model.structure import Node
from rbd.model.values import Values

_GOOD_ENOUGH = 1e-9
_ENOUGH_UNASKED = 1e-6
_ROUNDS_OF_HOPE = 2
"""A chain that is out of reach is given up unless so many more rounds like the last would bring it within `WORST`,
or, once it is well within that, to `_GOOD_ENOUGH`."""
_USUAL_GAIN = 0.1
_WORTH_FINISHING, SOON_FINISHED = 30_000, 6000
"""Up to so many states, only an exact result will do: for one design, and where there is far more to be done."""
_FOR_EXPLORING = 0.6
_ALIKE = 10
"""Designs whose rates and chances are within this factor of each other have about the same likeliest states."""

_Result = TypeVar("_Result")


class _Round(NamedTuple):
    chain: Chain
    is_out_of_reach: bool
    is_last: bool
    steps: float


class _Rounds:
    """The ever larger chains of one search. Going through them again explores nothing, but is counted as if it did,
    so that a result doesn't depend on what was asked before it."""

    def __init__(self, search: Search, values: Values, reserve: float) -> None:
        self.search = search
        self._figures = TermValues(search.space, values).figures
        self._more, self._done = search.rounds(reserve), list[_Round]()
        self._refusal: LimitError | None = None
        self.is_interrupted = False
        """A round that was broken off leaves the search half updated, so that it can't go on."""

    def suit(self, values: Values) -> bool:
        space = self.search.space
        pairs = zip(self._figures, TermValues(space, values).figures, strict=True)
        return space.lumping.figures.suit(values) and all(old / _ALIKE <= new <= old * _ALIKE for old, new in pairs)

    def __iter__(self) -> Iterator[_Round]:
        yield from self._done
        search, budget = self.search, self.search.budget
        while not (self._done and self._done[-1].is_last):
            if self._refusal:
                raise self._refusal
            before, self.is_interrupted = budget.left, True
            try:
                is_out_of_reach, chain = next(self._more), search.chain()
            except LimitError as refusal:
                self._refusal, self.is_interrupted = refusal, False
                raise
            is_last = is_out_of_reach is None
            self._done.append(_Round(chain, bool(is_out_of_reach), is_last, before - budget.left))
            self.is_interrupted = False
            yield self._done[-1]


class Exploration:
    """The chain of a node, or of a module of a plan; see `Search`."""

    def __init__(self, source: Node | Module, *, repairs: bool, until_failure: bool) -> None:
        self._source, self._repairs, self._until_failure = source, repairs, until_failure
        self._complete: Chain | None = None
        self._rounds: dict[tuple[bool, int], _Rounds] = {}

    def refine(
        self,
        values: Values,
        budget: Budget,
        solve: Callable[[Chain], tuple[_Result, float]],
        *,
        share: float = 1,
        least: int = 0,
        enough: tuple[float, int] | None = None,
        check: Callable[[Events], None] = lambda _: None,
    ) -> tuple[_Result, float]:
        """The best of what `solve` gives, with its relative error, for a `share` of the budget.

        A chain of fewer than `least` states is solved only if it is the last. `check` may refuse before any work.
        `enough` is an error at which to stop, and the size past which that holds.
        """
        if self._complete and self._complete.space.lumping.figures.suit(values):
            check(self._complete.events)
            return solve(self._complete)
        rounds = self._rounds_for(values, budget, share)
        check(rounds.search.events)
        best: tuple[_Result, float] | None = None
        try:
            for chain, is_out_of_reach, is_last, steps in rounds:
                budget.spend(steps)
                if chain.is_complete:
                    self._complete, self._rounds = chain, {}
                if len(chain) < least and not (is_last or is_out_of_reach):
                    continue
                before = best[1] if best else math.inf
                _, error = best = solve(chain)
                usual = _ENOUGH_UNASKED if budget.frugal and is_out_of_reach else _GOOD_ENOUGH
                goal, size = enough or (
                    usual,
                    0 if budget.frugal else SOON_FINISHED if values.changes else _WORTH_FINISHING,
                )
                if error <= (goal if len(chain) > size else EXACT):
                    break
                hope = error * (min(error / before, 1) if before < math.inf else _USUAL_GAIN) ** _ROUNDS_OF_HOPE
                if is_out_of_reach and not hope <= (_GOOD_ENOUGH if error <= WORST / 10 else WORST):
                    break
        except LimitError:
            if best is None:
                raise
        assert best
        return best

    def _rounds_for(self, values: Values, budget: Budget, share: float) -> _Rounds:
        key = budget.frugal, budget.states
        if key not in self._rounds or self._rounds[key].is_interrupted or not self._rounds[key].suit(values):
            own = Budget(budget.subject, frugal=budget.frugal)
            own.left = budget.left
            search = Search(self._source, own, values, repairs=self._repairs, until_failure=self._until_failure)
            # Solving comes after exploring, and must be paid for too.
            self._rounds[key] = _Rounds(search, values, budget.left * (1 - _FOR_EXPLORING * share))
            budget.spend(budget.left - own.left)
        return self._rounds[key]
