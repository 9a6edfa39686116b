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
from rbd.model.values import Array

_SPARSE_FROM = 30_000


def work_of_a_move(plant: StockedSupply) -> int:
    """Where members age, each move's chance is looked up anew in each step."""
    return 1 if plant.fleet.is_ageless else 3


class StockOutage:
    def __init__(self, chain: StockChain) -> None:
        self.chain = chain
        self._run = Run(functools.partial(_step_by_step, chain))

    def work(self, steps: float) -> float:
        return steps * (len(self.chain.moves.sources) * work_of_a_move(self.chain.plant) + STEP_OVERHEAD)

    def survival(self, steps: Array) -> Iterator[Array]:
        """For each count of steps, rising from 1: the chances that all are met and that one isn't, by start."""
        length = self.chain.length
        for count, (chances, tallies) in zip(steps, self._run.after(steps), strict=True):
            by_place = np.bincount(self.chain.places, chances[length:], length)
            yield np.array([by_place[(np.arange(length) + int(count)) % length], tallies])

    def shed(self, steps: Array) -> Array:
        return np.array([chances[: self.chain.length].mean() for chances, _ in self._run.after(steps)])

    @property
    def settling_work(self) -> float:
        return 20 * len(self.chain.moves.sources) + 100 * len(self.chain.states)

    def steps_survived(self, discount: float) -> float:
        """For an ageless fleet, the sum over n from 1 of exp(-discount n) times the chance of surviving n steps."""
        chain, fleet = self.chain, self.chain.plant.fleet
        hazards, chances = fleet.hazards(chain.plant.hours) + discount, next(chain.chances())
        before = np.where((chain.moves.targets >= chain.length) & (chances > 0), chain.moves.pairs % len(fleet), -1)
        to_come, place = np.zeros(len(chain.states)), np.zeros(len(chain.states), dtype=np.intp)
        for state in np.unique(chain.states):
            nodes, own = np.flatnonzero(chain.states == state), np.flatnonzero(before == state)
            place[nodes] = np.arange(len(nodes))
            sources, targets = place[chain.moves.sources[own] - chain.length], chain.moves.targets[own] - chain.length
            gains = np.bincount(sources, chances[own] * (1 + to_come[targets]), len(nodes)) * np.exp(-discount)
            staying, following = chain.states[targets] == state, np.full(len(nodes), len(nodes))
            following[sources[staying]] = place[targets[staying]]
            to_come[nodes] = settle(gains, following, hazards[state])
        return float(chain.start @ to_come[: len(chain.start)]) / chain.length


def _step_by_step(chain: StockChain) -> Iterator[tuple[Array, Array]]:
    """After each step: the chances of the tallies and nodes, and all tallies so far by start."""
    length = chain.length
    chances, tallies = np.zeros(length + len(chain.states)), np.zeros(length)
    chances[length : length + len(chain.start)] = chain.start
    for turn, operator in zip(itertools.cycle(range(length)), _operators(chain)):
        chances = operator(chances)
        tallies[: length - turn] += chances[turn:length]
        tallies[length - turn :] += chances[:turn]
        yield chances, tallies


def _operators(chain: StockChain) -> Iterator[Callable[..., Any]]:
    """For each step, its sparse matrix times a vector. A small one isn't worth importing scipy for."""
    (columns, rows), size = chain.moves[:2], chain.length + len(chain.states)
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
