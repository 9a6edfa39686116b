"""An outage with storage or fuel: a Markov chain on the members' state, the profile's step and the stocks.

Only what can be reached is built. The stocks keep their exact values, or are rounded to bins one way throughout.
More charge or fuel never serves less, so rounding down and rounding up bound the true answer.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.supply.dispatch import is_enough
from rbd.engines.supply.effort import STEP_OVERHEAD
from rbd.engines.supply.generators import settle
from rbd.engines.supply.stocks import Numbering, Plant
from rbd.engines.supply.timeline import Run
from rbd.model.values import Array, Indices

_MOVES_AT_A_TIME = 100_000
_ROUND_OVERHEAD = 100
"""A round of the search costs as much as this many moves."""
_SPARSE_FROM = 30_000


class TooManyMoves(Exception):
    pass


class _Moves(NamedTuple):
    """From a node to a node. A target below the profile's length is no node, but tallies a miss at that place."""

    sources: Indices
    targets: Indices
    pairs: Indices
    """The members' states after and before, as a place in their flattened transition matrix."""
    weights: Array


def possible_moves(plant: Plant, *, shedding: bool) -> tuple[Indices, npt.NDArray[np.bool_]]:
    """The state that stands for each, and which of those may follow which. State 0 stands for all hopeless ones."""
    fleet = plant.fleet
    hopeless = ~is_enough(fleet.capacity, plant.loads.min()) & (not shedding)
    lumped = np.where(hopeless, 0, np.arange(len(fleet)))
    possible = np.ones((len(fleet), len(fleet)), dtype=bool)
    for axis, counts in zip(fleet.axes, fleet.counts, strict=True):
        possible &= counts == counts[:, None] if axis.rate == 0 else counts <= counts[:, None]
    possible[:, 0] = (possible & (lumped == 0)).any(axis=1)
    possible[:, 1:] &= lumped[1:] > 0
    possible[1:] &= lumped[1:, None] > 0
    return lumped, possible


class StockChain:
    def __init__(self, plant: Plant, stocks: Numbering, steps: float, most: float, *, shedding: bool) -> None:
        """Good for outages of up to `steps` steps. With `shedding` it goes on after a miss, and tallies its share."""
        self._plant, self._shedding, self._length = plant, shedding, len(plant.loads)
        self.size = 0
        """Its moves, with the overhead of finding them."""
        self.depth = np.inf
        """The longest outage that it is good for."""
        self._lumped, possible = possible_moves(plant, shedding=shedding)
        at_start = np.bincount(self._lumped, plant.fleet.at(np.zeros(1))[:, 0], len(plant.fleet))
        states = np.repeat(np.flatnonzero(at_start), self._length)
        self._start = at_start[states]
        self._spend(len(states), most)
        self._nodes: list[tuple[Indices, Indices, Array]] = []
        full = np.repeat(plant.stocks_at_start[:, None], len(states), axis=1)
        self._number(stocks, states, np.arange(len(states)) % self._length, full)
        self._moves = self._search(stocks, possible, steps, most)
        self._states, self._places = (np.concatenate([node[side] for node in self._nodes]) for side in (0, 1))
        self._nodes.clear()
        self._run = Run(self._step_by_step)

    def _spend(self, moves: int, most: float) -> None:
        self.size += moves + _ROUND_OVERHEAD
        if self.size > most:
            raise TooManyMoves

    def _number(self, kept: Numbering, states: Indices, places: Indices, stocks: Array) -> Indices:
        numbers, new, stocks = kept.number(states, places, stocks)
        if len(new):
            self._nodes.append((states[new], places[new], stocks[:, new]))
        return numbers + self._length

    def _search(self, kept: Numbering, possible: npt.NDArray[np.bool_], steps: float, most: float) -> _Moves:
        """Breadth first."""
        batch, successors = max(1, _MOVES_AT_A_TIME // len(possible)), possible.sum(axis=1)
        moves: list[_Moves] = []
        searched, first, rounds = 0, self._length, 0
        while searched < len(self._nodes) and rounds < steps:
            states, places, stocks = (
                np.concatenate(side, axis=-1) for side in zip(*self._nodes[searched:], strict=True)
            )
            searched, rounds = len(self._nodes), rounds + 1
            self._spend(int(successors[states].sum()), most)
            for start in range(0, len(states), batch):
                nodes, later = np.nonzero(possible[states[start : start + batch]])
                nodes += start
                moves += self._follow(kept, first + nodes, states[nodes], later, places[nodes], stocks[:, nodes])
            first += len(states)
        if searched < len(self._nodes):
            self.depth = steps
        return _Moves(*map(np.concatenate, zip(*moves, strict=True)))

    def _follow(
        self, kept: Numbering, sources: Indices, before: Indices, states: Indices, places: Indices, stocks: Array
    ) -> list[_Moves]:
        plant = self._plant
        unserved, stocks = plant.step(states, places, stocks)
        missed = np.flatnonzero(unserved)
        going = np.arange(len(states)) if self._shedding else np.flatnonzero(unserved == 0)
        targets = self._number(kept, states[going], (places[going] + 1) % self._length, stocks[:, going])
        shares = unserved[missed] / plant.loads[places[missed]] if self._shedding else np.ones(len(missed))
        sources, pairs = sources.astype(np.int32), (states * len(plant.fleet) + before).astype(np.int32)
        return [
            _Moves(sources[going], targets.astype(np.int32), pairs[going], np.ones(len(going))),
            _Moves(sources[missed], places[missed].astype(np.int32), pairs[missed], shares),
        ]

    def _chances(self) -> Iterator[Array]:
        """For each step, the chance of each move."""
        fleet, pairs = self._plant.fleet, self._moves.pairs.astype(np.intp)
        for (matrix,) in fleet.steps(self._plant.hours, len(fleet)):
            lumped = matrix.copy()
            lumped[0] = matrix[self._lumped == 0].sum(axis=0)
            yield lumped.take(pairs) * self._moves.weights if self._shedding else lumped.take(pairs)

    def _operators(self) -> Iterator[Callable[[Array], Array]]:
        """For each step, its sparse matrix times a vector. A small one isn't worth importing scipy for."""
        (columns, rows), size = self._moves[:2], self._length + len(self._states)
        chances, ageless = self._chances(), self._plant.fleet.is_ageless
        if len(rows) < _SPARSE_FROM:
            values = itertools.repeat(next(chances)) if ageless else chances
            yield from (functools.partial(_product, each, rows, columns) for each in values)
        from scipy import sparse

        matrix = sparse.coo_array((next(chances), (rows, columns)), shape=(size, size))
        if ageless:
            yield from itertools.repeat(matrix.tocsr().dot)
        while True:
            yield matrix.dot
            matrix.data = next(chances)

    def work(self, steps: float) -> float:
        return steps * (len(self._moves.sources) * work_of_a_move(self._plant) + STEP_OVERHEAD)

    def _step_by_step(self) -> Iterator[tuple[Array, Array]]:
        """After each step: the chances of the tallies and nodes, and all tallies so far by start."""
        length = self._length
        chances, tallies = np.zeros(length + len(self._states)), np.zeros(length)
        chances[length : length + len(self._start)] = self._start
        for turn, operator in zip(itertools.cycle(range(length)), self._operators()):
            chances = operator(chances)
            tallies[: length - turn] += chances[turn:length]
            tallies[length - turn :] += chances[:turn]
            yield chances, tallies

    def survival(self, steps: Array) -> Iterator[Array]:
        """For each count of steps, rising from 1: the chances that all are met and that one isn't, by start."""
        starts = np.arange(self._length)
        for count, (chances, tallies) in zip(steps, self._run.after(steps), strict=True):
            by_place = np.bincount(self._places, chances[self._length :], self._length)
            yield np.array([by_place[(starts + int(count)) % self._length], tallies])

    def shed(self, steps: Array) -> Array:
        return np.array([chances[: self._length].mean() for chances, _ in self._run.after(steps)])

    @property
    def settling_work(self) -> float:
        return 20 * len(self._moves.sources) + 100 * len(self._states)

    @functools.cached_property
    def _by_state(self) -> list[tuple[Indices, _Moves]]:
        """Each state's nodes, and the moves from them that meet the load, weighted by their chances."""
        sources, targets, pairs, _ = self._moves
        chances, states = next(self._chances()), len(self._plant.fleet)
        met = np.flatnonzero((targets >= self._length) & (chances > 0))
        before, found = pairs[met] % states, []
        for state in np.unique(self._states):
            own = met[before == state]
            moves = _Moves(sources[own] - self._length, targets[own] - self._length, pairs[own], chances[own])
            found.append((np.flatnonzero(self._states == state), moves))
        return found

    def steps_survived(self, discount: float) -> float:
        """For an ageless fleet, the sum over n from 1 of exp(-discount n) times the chance of surviving n steps."""
        hazards = self._plant.fleet.hazards(self._plant.hours) + discount
        to_come, place = np.zeros(len(self._states)), np.zeros(len(self._states), dtype=np.intp)
        for nodes, (sources, targets, _, chances) in self._by_state:
            state, place[nodes] = self._states[nodes[0]], np.arange(len(nodes))
            gains = np.bincount(place[sources], chances * (1 + to_come[targets]), len(nodes)) * np.exp(-discount)
            staying = self._states[targets] == state
            following = np.full(len(nodes), len(nodes))
            following[place[sources[staying]]] = place[targets[staying]]
            to_come[nodes] = settle(gains, following, hazards[state])
        return float(self._start @ to_come[: len(self._start)]) / self._length


def work_of_a_move(plant: Plant) -> int:
    """Where members age, each move's chance is looked up anew in each step."""
    return 1 if plant.fleet.is_ageless else 3


def _product(values: Array, rows: Indices, columns: Indices, vector: Array) -> Array:
    return np.bincount(rows, values * vector[columns], len(vector)).astype(float, copy=False)
