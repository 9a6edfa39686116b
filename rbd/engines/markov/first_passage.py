"""The first failure of one module of a plan, while its failed parts are being repaired."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rbd.engines.core.chances import Chances
from rbd.engines.core.plan import Module
from rbd.engines.markov.bounds import WORST, recovery, relative_error, weighted
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import DOWN, Chain, Numbers
from rbd.engines.markov.exploration import SOON_FINISHED, Exploration
from rbd.engines.markov.long_run import check_recovers, stationary, unknown_share
from rbd.engines.markov.numerics.elimination import mean_times
from rbd.engines.markov.numerics.transients import DENSE_STATES, Squaring, Transient, transient_of
from rbd.engines.markov.states.parts import Flags
from rbd.model.limits import LimitError
from rbd.model.structure import Node
from rbd.model.values import Array, Indices, Values

_CELLS_IN_A_STACK = 200_000
_LEAST_STEPS_FOR_A_CHAIN = 500
_STEPS_FOR_A_CURVE = 100
"""For each state: what it takes to work out a survival at all the times of an integral."""
_TIMES_IN_A_CURVE = 300
_MOMENTS_FOR_STEPPING = 5
_ENOUGH, _ENOUGH_UNASKED = 1e-9, 1e-4


@dataclass
class Passage:
    """A chain that stops at the first failure, or sooner, if it leaves the states that were explored."""

    numbers: Numbers
    shortfall: float = 0
    """At most how many hours that takes off the mean."""
    transient: Transient | None = None


def budget_for(system: Node, chains: int, *, frugal: bool) -> tuple[Budget, float]:
    """One for all of a system's chains, and the share of what is left of it that each may take."""
    budget = Budget(system, frugal=frugal)
    if _LEAST_STEPS_FOR_A_CHAIN * chains > budget.left:
        raise budget.refusal()
    return budget, 1 if chains == 1 else 0.5


class FirstPassage:
    """From all new."""

    def __init__(self, module: Module) -> None:
        self._exploration = Exploration(module, repairs=True, until_failure=True)

    def for_mean(self, values: Values, hazard: float, budget: Budget, share: float) -> Passage:
        """Explored far enough for the mean time. `hazard` is the failure rate of units in series with the module."""

        def solve(chain: Chain) -> tuple[Passage, float]:
            numbers = chain.numbers(values)
            times = None if chain.is_complete else _times(numbers, numbers.start, hazard, budget)
            if times is None:  # Or it may never fail, even so.
                return Passage(numbers), 0
            shortfall = _shortfall(chain, numbers, times, values, hazard, budget)
            return Passage(numbers, shortfall), shortfall / float(times.sum()) if times.any() else math.inf

        return self._exploration.refine(values, budget, solve, share=share)[0]

    def by(self, times: Array, values: Values, beside: Array, budget: Budget, share: float) -> Passage:
        """Explored far enough for the chance of a failure by each time, `beside` that of what is in series with it."""
        later = np.flatnonzero(times > 0)
        ends = {int(later[pick(times[later])]) for pick in (np.argmin, np.argmax)} if len(later) else set()

        fair: list[tuple[Chain, Numbers]] = []

        def solve(chain: Chain) -> tuple[None, float]:
            numbers = chain.numbers(values)
            errors = (_share_left_out(numbers, times[end], beside[end], budget) for end in ends)
            error = 0 if chain.is_complete else max(errors, default=0)
            fair.extend([(chain, numbers)] if error <= 10 * WORST else [])
            return None, error

        enough = (_ENOUGH_UNASKED, 0) if budget.frugal else (_ENOUGH, SOON_FINISHED)
        self._exploration.refine(values, budget, solve, share=share, enough=enough)
        # The largest that can be followed through time. That takes far longer than a mean, and has a budget of its own.
        for chain, numbers in reversed(fair):
            if chain.is_complete and len(chain) < DENSE_STATES:
                return Passage(numbers)
            own = Budget(budget.subject)
            own.left = share * min(own.left, _MOMENTS_FOR_STEPPING * budget.left)
            with contextlib.suppress(LimitError):
                return Passage(numbers, transient=transient_of(*numbers.with_a_sink(), own, times))
        raise budget.refusal()


def _share_left_out(numbers: Numbers, time: float, beside: float, budget: Budget) -> float:
    """About how the chance of leaving the explored states by a time compares with that of a failure.

    That is found for an exponential time of the same mean, which takes no stepping.
    """
    stays, (sources, targets, rates, _, _) = _times(numbers, numbers.start, 1 / time, budget), numbers.transitions
    assert stays is not None
    down = numbers.start[DOWN] + stays[sources[targets == DOWN]] @ rates[targets == DOWN]
    return relative_error(numbers.unexplored_start + stays @ numbers.unexplored_rates, down + beside)


def _outcomes(is_down: Flags) -> Indices:
    """Up, down and unknown, for a chain with a sink."""
    return np.append(is_down, 2)


def failure_from_long_run(module: Module, hours: float, values: Values, budget: Budget) -> Chances:
    """No failure and one, within a time from the long-run state, given that it is up: at best, and at worst."""

    def solve(chain: Chain) -> tuple[Chances, float]:
        numbers = chain.numbers(values)
        shares = stationary(numbers, budget)
        up, doubt = float(shares @ chain.up), unknown_share(chain, numbers, shares, values)
        if not up > doubt:
            return Chances(np.array([doubt > 0, 0.0]), np.array([not doubt > 0, 1.0])), math.inf if doubt else 0
        stopped = numbers.transitions.where(chain.up[numbers.transitions.sources])
        started = Numbers(stopped, shares * chain.up / up, numbers.unexplored_rates * chain.up, 0)
        transient = transient_of(*started.with_a_sink(), budget, np.array([hours]))
        free, down, unknown = transient.at(np.array([hours]), _outcomes(~chain.up))[0, 0].tolist()
        doubt /= up - doubt
        changes = np.array([-doubt, unknown + doubt])
        chances = Chances((free + unknown - changes).clip(0, 1), (down + changes).clip(0, 1))
        return chances, relative_error(unknown + doubt, np.array(down))

    exploration = Exploration(module, repairs=True, until_failure=False)
    return exploration.refine(
        values, budget, solve, enough=(_ENOUGH, SOON_FINISHED), check=lambda events: check_recovers(events, values)
    )[0]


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
        is_new = (chain.states == np.array(space.lumped(space.new))[:, None]).all(axis=0) & chain.up
        homes = np.full(len(chain), is_new.argmax() if is_new.any() else DOWN)
        away = 0.0
    else:
        homes, away = chain.homes, float(recovery(chain, values).times.max())
    start = (homes == np.arange(len(chain))).astype(float)
    from_homes = _times(numbers, start, hazard, budget)
    remaining = np.full(len(chain), longest)
    if from_homes is not None and away < math.inf:
        mean, leaving = (transitions.totals(homes, from_homes * each) for each in (1, numbers.unexplored_rates))
        bounded = (leaving < 0.99) & (mean > 0)
        remaining[bounded] = np.minimum(longest, away + (mean + leaving * away)[bounded] / (1 - leaving[bounded]))
    leaks = times * numbers.unexplored_rates
    shortfall = weighted(leaks, remaining[homes])
    if numbers.unexplored_start:
        shortfall += numbers.unexplored_start * (remaining[homes[-1]] if space.is_static else longest)
    return shortfall


def log_survival(chances: Chances) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(chances.down < 0.5, np.log1p(-chances.down), np.log(chances.up))


def joint_survival(
    counted: Sequence[tuple[Passage, int]], budget: Budget, times: Array | None = None
) -> Callable[[Array], Array]:
    """The logarithm of the chance that no copy of any of the chains has failed, at least and at most, by each time.

    `times` are those that will be asked for, unless they are an integral's. Small chains of one size run together.
    """
    stacks: list[tuple[Transient, int, Array]] = []
    by_size: dict[int, list[tuple[Array, Array, int]]] = {}
    share = 1 if times is None else len(times) / _TIMES_IN_A_CURVE
    for passage, count in counted:
        transitions, start = passage.numbers.with_a_sink()
        size = transitions.size
        if passage.transient or size > DENSE_STATES:
            transient = passage.transient or transient_of(transitions, start, budget, times)
            stacks.append((transient, size, np.array([count])))
        else:
            budget.spend(min(share, 1) * _STEPS_FOR_A_CURVE * size * (1 + size / 200))
            by_size.setdefault(size, []).append((transitions.matrix(), start, count))
    for size, chains in by_size.items():
        height = 1 + _CELLS_IN_A_STACK // size**2
        for first in range(0, len(chains), height):
            rates, starts, counts = map(np.array, zip(*chains[first : first + height], strict=True))
            stacks.append((Squaring(rates, starts, budget), size, counts))

    def logarithms(at: Array) -> Array:
        total = np.zeros((2, len(at)))
        for transient, size, counts in stacks:
            up, down, unknown = transient.at(at, _outcomes(np.arange(size - 1) == DOWN)).transpose(2, 0, 1)
            each = log_survival(Chances(np.array([up, up + unknown]), np.array([down + unknown, down])))
            total += (counts[:, None] * each).sum(axis=1)
        return total

    return logarithms
