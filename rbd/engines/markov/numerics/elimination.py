"""Long-run shares and mean times, with no subtraction: rates of 1e-9 beside 1 lose no digits.

The direct method is that of Grassmann, Taksar and Heyman, in blocks, on a dense front that moves through the chain.
A wide chain is first tried by `sweeps`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.numerics.sweeps import Sweeps
from rbd.model.errors import UndefinedError
from rbd.model.values import Array, Indices

_BLOCK = 40
_WIDEST_FRONT = 5000
_DIRECT_STATES = 300
_STATES_IN_A_LEVEL = 15


class Transitions(NamedTuple):
    """A rate for each source and target; a pair may come more than once. The rest has an entry for each state."""

    sources: Indices
    targets: Indices
    rates: Array
    homes: Indices
    """The states with one home form a class."""
    levels: Indices
    """Transitions mostly join states whose levels are near."""

    @property
    def size(self) -> int:
        return len(self.homes)

    def matrix(self) -> Array:
        """The rates, with zeros on the diagonal."""
        rates = np.zeros((self.size, self.size))
        np.add.at(rates, (self.sources, self.targets), self.rates)
        np.fill_diagonal(rates, 0)
        return rates

    def where(self, kept: npt.NDArray[np.bool_]) -> Transitions:
        return self._replace(sources=self.sources[kept], targets=self.targets[kept], rates=self.rates[kept])

    def plus(self, sources: npt.ArrayLike, targets: npt.ArrayLike, rates: Array) -> Transitions:
        added = [each[rates > 0] for each in np.broadcast_arrays(sources, targets, rates)]
        return self._replace(
            sources=np.concatenate([self.sources, added[0]]),
            targets=np.concatenate([self.targets, added[1]]),
            rates=np.concatenate([self.rates, added[2]]),
        )

    def totals(self, places: Indices, amounts: Array) -> Array:
        return np.bincount(places, amounts, self.size).astype(float, copy=False)

    @property
    def stays_in_class(self) -> bool:
        return bool((self.homes[self.sources] == self.homes[self.targets]).all())


def sojourn_times(rates: Array, exits: Array) -> Array:
    """From each state (a row), the mean time spent in each (a column) before leaving at one of the `exits` rates.

    The diagonal of `rates` is ignored. Every state must lead to an exit.
    """
    size = len(exits)
    table = np.concatenate([rates, exits[:, None], np.eye(size)], axis=1)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        for state in range(size):
            rest = table[:, state + 1 :]
            row = rest[state] / rest[state, : size - state].sum()
            rest += table[:, state, None] * row
            rest[state] = row
    return table[:, size + 1 :]


def long_run_shares(transitions: Transitions, budget: Budget) -> Array:
    """The share of time in each state, given its class. Every state must lead to its home, and to no other class."""
    homes = transitions.homes
    is_home = homes == np.arange(transitions.size)
    sweeps = _excursions(transitions, np.zeros(transitions.size))
    shares = sweeps and sweeps.times(_leaving_home(transitions), budget)
    if shares is not None:
        shares += is_home
    else:
        shares = is_home.astype(float)
        order = np.lexsort((-transitions.levels, is_home, homes))
        edges = np.argsort(homes[transitions.sources], kind="stable")
        for states, moves in zip(_runs(order, homes), _runs(edges, homes[transitions.sources], homes), strict=True):
            if len(states) > 1:
                shares[states] = _eliminate(transitions.where(moves), states, budget)  # type: ignore[arg-type]
    return _finite(shares / transitions.totals(homes, shares)[homes], budget)


def _runs(order: Indices, keys: Indices, all_keys: Indices | None = None) -> list[Indices]:
    """`order`, which sorts `keys`, cut into a run for each distinct key."""
    return np.split(order, np.searchsorted(keys[order], np.unique(keys if all_keys is None else all_keys)[1:]))


def mean_times(transitions: Transitions, exits: Array, start: Array, budget: Budget) -> Array | None:
    """The mean time spent in each state before leaving at one of the `exits` rates. None if it may never leave."""
    reached, leads_out = _closure(transitions, start > 0), _closure(_reversed(transitions), exits > 0)
    if (reached & ~leads_out).any():
        return None
    transitions = transitions.where(reached[transitions.sources])
    times = _by_cycles(transitions, exits, start, budget)
    if times is None:
        outside, states = transitions.size, np.flatnonzero(reached)
        states = states[np.lexsort((-transitions.levels[states], transitions.homes[states]))]
        closed = transitions.plus(states, outside, exits[states]).plus(outside, states, start[states])
        shares = _eliminate(closed, np.append(states, outside), budget)
        times = np.zeros(transitions.size)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            times[states] = shares[:-1] / shares[-1]
    return _finite(times, budget)


def _finite(results: Array, budget: Budget) -> Array:
    if not np.isfinite(results).all() or results.max() > 1e300:
        raise UndefinedError(
            f"failures of `{budget.subject.name}` are too rare for a float to hold", budget.subject.span
        )
    return results


def _reversed(transitions: Transitions) -> Transitions:
    return transitions._replace(sources=transitions.targets, targets=transitions.sources)


def _closure(transitions: Transitions, seeds: npt.NDArray[np.bool_]) -> npt.NDArray[np.bool_]:
    """The states that the seeds lead to."""
    reached, sources, targets = seeds.copy(), transitions.sources, transitions.targets
    while (taken := reached[sources]).any():
        reached[targets[taken]] = True
        sources, targets = sources[~taken], targets[~taken]
    return reached


def _eliminate(transitions: Transitions, order: Indices, budget: Budget) -> Array:
    """The long-run shares of the states in `order`, but for a common factor. All must lead to the last."""
    size = len(order)
    place = np.zeros(order.max() + 1, dtype=np.intp)
    place[order] = np.arange(size)
    sources, targets = place[transitions.sources], place[transitions.targets]
    firsts = np.minimum(sources, targets)
    by_first = np.argsort(firsts, kind="stable")
    starts = range(0, size - 1, _BLOCK)
    batches = np.split(by_first, np.searchsorted(firsts[by_first], starts[1:]))
    front, rates = np.empty(0, dtype=np.intp), np.empty((0, 0))
    eliminated = []
    with np.errstate(over="ignore", invalid="ignore"):
        for start, batch in zip(starts, batches, strict=False):
            count = min(_BLOCK, size - 1 - start)
            wider = np.unique(np.concatenate([np.arange(start, start + count), front, sources[batch], targets[batch]]))
            budget.spend(100 + 12 * count + len(wider) ** 2 / 100 if len(wider) <= _WIDEST_FRONT else np.inf)
            table, kept = np.zeros((len(wider), len(wider))), np.searchsorted(wider, front)
            table[np.ix_(kept, kept)] = rates
            cells = np.searchsorted(wider, sources[batch]), np.searchsorted(wider, targets[batch])
            np.add.at(table, cells, transitions.rates[batch])
            leaving = table[:count, count:]
            visits = table[count:, :count] @ sojourn_times(table[:count, :count], leaving.sum(axis=1))
            front, rates = wider[count:], table[count:, count:] + visits @ leaving
            eliminated.append((start, front, visits))
        shares = np.zeros(size)
        shares[-1] = 1
        for start, later, visits in reversed(eliminated):
            shares[start : start + visits.shape[1]] = block = shares[later] @ visits
            shares /= max(1, block.max())
    return shares


def _leaving_home(transitions: Transitions) -> Array:
    """The flow into each state from an hour spent in each home."""
    from_home = transitions.homes[transitions.sources] == transitions.sources
    return transitions.totals(transitions.targets[from_home], transitions.rates[from_home])


def _excursions(transitions: Transitions, exits: Array) -> Sweeps | None:
    """For the mean time in each state until a home or an exit. None where the direct method is due."""
    sources, targets, rates, homes, levels = transitions
    is_narrow = transitions.size <= max(_DIRECT_STATES, _STATES_IN_A_LEVEL * len(np.unique(levels)))
    if is_narrow or not transitions.stays_in_class:
        return None
    outflow = transitions.totals(sources, rates) + exits
    is_away = (homes != np.arange(transitions.size)) & (outflow > 0)
    return Sweeps(sources, targets, rates, np.divide(1, outflow, where=is_away, out=np.zeros_like(outflow)), levels)


def _by_cycles(transitions: Transitions, exits: Array, start: Array, budget: Budget) -> Array | None:
    """The way to a home, and then as many rounds from it as it takes to leave."""
    sweeps = _excursions(transitions, exits)
    if not sweeps or (cycle := sweeps.times(_leaving_home(transitions), budget)) is None:
        return None
    if (approach := sweeps.times(start, budget)) is None:
        return None
    homes = transitions.homes
    cycle += homes == np.arange(transitions.size)
    arrivals = (start + transitions.totals(transitions.targets, approach[transitions.sources] * transitions.rates))[
        homes
    ]
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return approach + np.where(arrivals > 0, cycle * arrivals / transitions.totals(homes, cycle * exits)[homes], 0)
