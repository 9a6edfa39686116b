"""An outage with storage or fuel, from each step of the profile at which it may start."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import numpy.typing as npt

from rbd.engines.supply.effort import STEP_OVERHEAD
from rbd.engines.supply.generators import settle
from rbd.engines.supply.stock_chain import StockChain
from rbd.engines.supply.stocks import StockedSupply
from rbd.engines.supply.timeline import Run
from rbd.engines.supply.windows import Windows
from rbd.model.values import Array

_SPARSE_FROM = 30_000
_WORK_OF_A_PART = 30
"""For each move, of a part of a step."""


def work_of_a_move(plant: StockedSupply) -> int:
    """Where members age, each move's chance is looked up anew in each step."""
    return 1 if plant.fleet.is_ageless else 3


class StockOutage:
    def __init__(self, chain: StockChain) -> None:
        self.chain = chain
        self._run = Run(functools.partial(_step_by_step, chain))
        self._windows = Windows(chain)

    def work(self, steps: Array) -> float:
        chain, broken = self.chain, steps[steps % 1 > 0]
        parts = len(broken) * _WORK_OF_A_PART * len(chain.moves.sources) + self._stepping_work(broken.max(initial=0))
        return parts + min(self._stepping_work(steps[-1]), self._windows.work(steps[-1]))

    def _stepping_work(self, steps: float) -> float:
        return steps * (len(self.chain.moves.sources) * work_of_a_move(self.chain.plant) + STEP_OVERHEAD)

    def survival(self, steps: Array) -> Iterator[Array]:
        """For each rising count of steps, whole or not: the chances that all are met and that one isn't, by start.

        Where the chain is for shedding, the shares of the last one's load that are served and not.
        """
        by_windows = self._windows.work(steps[-1]) < self._stepping_work(steps[-1])
        for count in steps:
            yield self._windows.after(int(count)) if by_windows and not count % 1 else self._after(count)

    def _after(self, count: float) -> Array:
        chain, hours = self.chain, self.chain.plant.hours
        done = np.ceil(count) - 1
        if not count % 1:
            chances, missed = self._run.at(done), chain.missed
        elif not done:
            chances, missed = chain.start(count * hours), chain.missed_within(count * hours)
        else:
            moves = chain.chances_of_kinds(chain.plant.fleet.matrix(done * hours, count * hours)).take(
                chain.moves.kinds
            )
            chances = _product(moves, chain.moves.targets, chain.moves.sources, self._run.at(done - 1))
            missed = chain.missed_within(count % 1 * hours)
        by_place = [np.bincount(chain.places, chances * side, chain.length) for side in (1 - missed, missed)]
        return np.roll(by_place, -int(done % chain.length), axis=1)

    @property
    def settling_work(self) -> float:
        return 20 * len(self.chain.moves.sources) + 100 * len(self.chain.states)

    def steps_survived(self, discount: float) -> float:
        """For an ageless fleet, the sum over n from 1 of exp(-discount n) times the chance of surviving n steps."""
        chain, fleet = self.chain, self.chain.plant.fleet
        hazards, chances, going = fleet.hazards(chain.plant.hours) + discount, next(chain.chances()), chain.missed == 0
        states = np.where(going, chain.states, -1)
        before = np.where(going[chain.moves.targets] & (chances > 0), states[chain.moves.sources], -1)
        to_come, place = np.zeros(len(states)), np.zeros(len(states), dtype=np.intp)
        for state in np.flatnonzero(np.bincount(states[going])):
            nodes, own = np.flatnonzero(states == state), np.flatnonzero(before == state)
            place[nodes] = np.arange(len(nodes))
            sources, targets = place[chain.moves.sources[own]], chain.moves.targets[own]
            gains = (1 + np.bincount(sources, chances[own] * to_come[targets], len(nodes))) * np.exp(-discount)
            staying, following = states[targets] == state, np.full(len(nodes), len(nodes))
            following[sources[staying]] = place[targets[staying]]
            to_come[nodes] = settle(gains, following, hazards[state])
        start = chain.start(chain.plant.hours)
        return float(start[start > 0] @ to_come[start > 0]) / chain.length


def _step_by_step(chain: StockChain) -> Iterator[Array]:
    """The chances of the nodes in each step, for all starts at once: a node's place tells which it comes from."""
    chances = chain.start(chain.plant.hours)
    yield chances
    for operator in _operators(chain):
        yield (chances := operator(chances))


def _operators(chain: StockChain) -> Iterator[Callable[..., Any]]:
    """For each step, its sparse matrix times a vector. A small one isn't worth importing scipy for."""
    (columns, rows), size = chain.moves[:2], len(chain.states)
    ageless = chain.plant.fleet.is_ageless
    if len(rows) < _SPARSE_FROM:
        each_step = itertools.repeat(next(chain.chances())) if ageless else chain.chances()
        return (functools.partial(_product, chances, rows, columns) for chances in each_step)
    from scipy import sparse

    matrix = sparse.coo_array((next(chain.chances()), (rows, columns)), shape=(size, size))
    if ageless:
        return itertools.repeat(matrix.tocsr().dot)

    def refilled(chances: Array) -> Callable[..., Any]:
        matrix.data = chances
        return matrix.dot

    return map(refilled, chain.chances())


def _product(values: Array, rows: npt.NDArray[np.int32], columns: npt.NDArray[np.int32], vector: Array) -> Array:
    return np.bincount(rows, values * vector[columns], len(vector)).astype(float, copy=False)
