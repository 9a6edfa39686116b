"""The first failure of one module of a plan, while its failed parts are being repaired."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.core.plan import Module
from rbd.engines.markov.bounds import recovery, refine
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import DOWN, Chain, Numbers, Search
from rbd.engines.markov.elimination import mean_times
from rbd.engines.markov.transients import DENSE_STATES, Squaring, Transient, transient_of
from rbd.model.values import Array, Values

_CELLS_IN_A_STACK = 200_000
_STEPS_FOR_A_CURVE = 100
"""For each state: what it takes to work out a survival at all the times of an integral."""


class Passage(NamedTuple):
    """A chain that stops at the first failure, or sooner, if it leaves the states that were explored."""

    numbers: Numbers
    shortfall: float
    """At most how many hours that takes off the mean."""


class FirstPassage:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._complete: Chain | None = None

    def passage(self, values: Values, hazard: float, budget: Budget, share: float) -> Passage:
        """`hazard` is the failure rate of units in series with the module; `share` is its part of the budget."""
        if self._complete and self._complete.space.lumping.figures.suit(values):
            return Passage(self._complete.numbers(values), 0)

        def solve(chain: Chain) -> tuple[Passage, float]:
            numbers = chain.numbers(values)
            if chain.is_complete:
                self._complete = chain
                return Passage(numbers, 0), 0
            times = _times(numbers, numbers.start, hazard, budget)
            if times is None:  # It may never fail, even so.
                return Passage(numbers, 0), 0
            shortfall = _shortfall(chain, numbers, times, values, hazard, budget)
            return Passage(numbers, shortfall), shortfall / float(times.sum()) if times.any() else math.inf

        return refine(Search(self._module, budget, values, repairs=True, until_failure=True), solve, share)[0]


def mean_time(passage: Passage, hazard: float, budget: Budget) -> float:
    times = _times(passage.numbers, passage.numbers.start, hazard, budget)
    return math.inf if times is None else float(times.sum())


def _times(numbers: Numbers, start: Array, hazard: float, budget: Budget) -> Array | None:
    """The mean time in each state that is up."""
    transitions = numbers.transitions
    failing = transitions.targets == DOWN
    exits = transitions.totals(transitions.sources[failing], transitions.rates[failing]) + numbers.unexplored_rates
    is_up = np.arange(transitions.size) != DOWN
    return mean_times(transitions.where(~failing), exits + hazard, start * is_up, budget)


def _shortfall(chain: Chain, numbers: Numbers, times: Array, values: Values, hazard: float, budget: Budget) -> float:
    """The chance of leaving the explored states, times a bound on the mean time that may remain after that.

    From a home, that time M is at most m + p (B + M), where m and p are the mean and the chance of leaving in the
    explored chain, and B bounds the time to get home again. With independent units no state is better than all new:
    that one home then bounds them all, and B is 0.
    """
    space, transitions = chain.space, numbers.transitions
    longest = 1 / hazard if hazard else math.inf
    if space.is_static:
        new = space.lumped(space.new)
        homes = np.full(len(chain), chain.states.index(new) if new in chain.states else DOWN)
        away = 0.0
    else:
        homes, away = chain.homes, recovery(chain.events, values).time
    start = (homes == np.arange(len(chain))).astype(float)
    from_homes = _times(numbers, start, hazard, budget)
    remaining = np.full(len(chain), longest)
    if from_homes is not None and away < math.inf:
        mean, leaving = (transitions.totals(homes, from_homes * each) for each in (1, numbers.unexplored_rates))
        bounded = (leaving < 0.99) & (mean > 0)
        remaining[bounded] = np.minimum(longest, away + (mean + leaving * away)[bounded] / (1 - leaving[bounded]))
    leaks = times * numbers.unexplored_rates
    shortfall = float(leaks[leaks > 0] @ remaining[homes[leaks > 0]])
    if numbers.unexplored_start:
        shortfall += numbers.unexplored_start * (remaining[homes[-1]] if space.is_static else longest)
    return shortfall


def joint_survival(counted: Sequence[tuple[Passage, int]], budget: Budget) -> Callable[[Array], Array]:
    """That no copy of any of the chains has stopped, by each of some times. Small chains of one size run together."""
    stacks: list[tuple[Transient, int, Array]] = []
    by_size: dict[int, list[tuple[Array, Array, int]]] = {}
    for (numbers, _), count in counted:
        transitions, start = numbers.with_a_sink()
        size = transitions.size
        if size > DENSE_STATES:
            stacks.append((transient_of(transitions, start, budget), size, np.array([count])))
        else:
            budget.spend(_STEPS_FOR_A_CURVE * size * (1 + size / 200))
            by_size.setdefault(size, []).append((transitions.matrix(), start, count))
    for size, chains in by_size.items():
        height = 1 + _CELLS_IN_A_STACK // size**2
        for first in range(0, len(chains), height):
            rates, starts, counts = map(np.array, zip(*chains[first : first + height], strict=True))
            stacks.append((Squaring(rates, starts, budget), size, counts))

    def survival(times: Array) -> Array:
        logarithm = np.zeros(len(times))
        for transient, size, counts in stacks:
            is_down = np.isin(np.arange(size), [DOWN, size - 1])
            chances = transient.at(times, is_down.astype(np.intp))
            up, down = chances[..., 0], chances[..., 1]
            with np.errstate(divide="ignore", invalid="ignore"):
                logarithm += (counts[:, None] * np.where(down < 0.5, np.log1p(-down), np.log(up))).sum(axis=0)
        return np.exp(logarithm)

    return survival
