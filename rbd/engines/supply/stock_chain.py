"""An outage with storage or fuel: a Markov chain on the members' state, the profile's step and the stocks.

Only what can be reached is built. The stocks keep their exact values, or are rounded to bins one way throughout.
More charge or fuel never serves less, so rounding down and rounding up bound the true answer.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbd.engines.supply.dispatch import Stores, dispatch, is_enough
from rbd.engines.supply.effort import STEP_OVERHEAD
from rbd.engines.supply.fleet import Fleet
from rbd.engines.supply.generators import settle
from rbd.model.values import Array, Indices

_MOVES_AT_A_TIME = 100_000
_ROUND_OVERHEAD = 100
"""A round of the search costs as much as this many moves."""
_SAME_STOCK = 1e-11
_ON_A_LEVEL = 1e-8
_SPARSE_FROM = 30_000


@dataclass(frozen=True, eq=False)
class Plant:
    """Its stocks are shares of full: one for each set of like stores, and then one for fuel if that is limited."""

    fleet: Fleet
    loads: Array
    hours: float
    energy: Array
    efficiency: Array
    charge: Array
    fuel: float

    @property
    def stocks_at_start(self) -> Array:
        return np.append(self.charge, [1.0] if self.fuel < np.inf else [])

    def step(self, states: Indices, places: Indices, stocks: Array) -> tuple[Array, Array]:
        """The kW not served at these places in the profile, and the stocks afterwards."""
        sets, limited = len(self.energy), self.fuel < np.inf
        energy = self.energy[:, None] * self.fleet.store_count[:, states]
        stores = Stores(self.fleet.store_power[:, states], energy, self.efficiency[:, None])
        fuel = self.fuel * stocks[-1] if limited else np.inf
        generation = self.fleet.generation[states]
        after = dispatch(self.loads[places], generation, stores, stocks[:sets] * energy, fuel, self.fuel, self.hours)
        shares = after.charge / np.where(energy > 0, energy, 1)
        return after.unserved, np.vstack([shares, after.fuel / (self.fuel or 1)]) if limited else shares

    @cached_property
    def drift(self) -> Array:
        """By stock, state and place in the profile: where a stock has got to if it is never full or empty."""
        fleet = self.fleet
        spare = fleet.generation[:, None] - self.loads
        moved = [np.zeros((0, *spare.shape))]
        for power, count, energy, efficiency in zip(
            fleet.store_power, fleet.store_count, self.energy, self.efficiency, strict=True
        ):
            flow = spare.clip(-power[:, None], power[:, None])
            full = np.where(count * energy > 0, count * energy, np.inf)[:, None]
            moved.append([np.where(flow > 0, flow * efficiency, flow / efficiency) / full])
        if self.fuel < np.inf:
            moved.append([-np.minimum(fleet.generation[:, None], self.loads) / (self.fuel or 1)])
        each_step = np.concatenate(moved).clip(-1 / self.hours, 1 / self.hours) * self.hours
        return each_step.cumsum(axis=2) - each_step  # type: ignore[no-any-return]


class Bins(NamedTuple):
    count: int
    upward: bool

    def rounded(self, stocks: Array, drift: Array) -> Array:
        """The levels move with the drift, so that errors don't add up while a stock fills or drains steadily."""
        offset = drift * self.count % 1
        place = stocks * self.count - offset
        level = np.ceil(place - _ON_A_LEVEL) if self.upward else np.floor(place + _ON_A_LEVEL)
        inside = (stocks > _SAME_STOCK) & (stocks < 1 - _SAME_STOCK)
        return np.where(inside, ((level + offset) / self.count).clip(0, 1), stocks.round())


class TooManyMoves(Exception):
    pass


class _Moves(NamedTuple):
    """From a node to a node. A target below the profile's length is no node, but tallies a miss at that place."""

    sources: Indices
    targets: Indices
    pairs: Indices
    """The members' states after and before, as a place in their flattened transition matrix."""
    weights: Array


class StockChain:
    def __init__(self, plant: Plant, bins: Bins | None, steps: float, most: float, *, shedding: bool) -> None:
        """Good for outages of up to `steps` steps. With `shedding` it goes on after a miss, and tallies its share."""
        self._plant, self._bins, self._shedding = plant, bins, shedding
        fleet, self._length = plant.fleet, len(plant.loads)
        hopeless = ~is_enough(fleet.capacity, plant.loads.min()) & (not shedding)
        self._lumped = np.where(hopeless, 0, np.arange(len(fleet)))
        at_start = np.bincount(self._lumped, fleet.at(np.zeros(1))[:, 0], len(fleet))
        self._known: dict[bytes, int] = {}
        self._nodes: list[tuple[Indices, Indices, Array]] = []
        states = np.repeat(np.flatnonzero(at_start), self._length)
        self._spend(len(states), most)
        stocks = np.repeat(plant.stocks_at_start[:, None], len(states), axis=1)
        self._number(states, np.arange(len(states)) % self._length, stocks)
        self._start = at_start[states]
        self._moves = self._search(steps, most)
        self._states, self._places = (np.concatenate([node[side] for node in self._nodes]) for side in (0, 1))
        self._nodes, self._known = [], {}

    size = 0
    """Its moves, with the overhead of finding them."""
    depth = np.inf
    """The longest outage that it is good for."""

    def _spend(self, moves: int, most: float) -> None:
        self.size += moves + _ROUND_OVERHEAD
        if self.size > most:
            raise TooManyMoves

    def _number(self, states: Indices, places: Indices, stocks: Array) -> Indices:
        """The nodes' numbers. Those that are new go on record as one batch."""
        keys = np.empty((len(states), 1 + len(stocks)), dtype=np.int64)
        keys[:, 0], keys[:, 1:] = states * self._length + places, np.rint(stocks.T / _SAME_STOCK)
        known, before = self._known, len(self._known)
        rows = keys.view(f"V{keys.strides[0]}").ravel().tolist() if len(keys) else []
        numbers = np.array([known.setdefault(row, len(known)) for row in rows], dtype=np.intp)
        new = np.flatnonzero(np.diff(np.maximum.accumulate(np.append(before - 1, numbers))))
        if len(new):
            self._nodes.append((states[new], places[new], stocks[:, new]))
        return numbers + self._length

    def _search(self, steps: float, most: float) -> _Moves:
        """Breadth first."""
        counts = self._plant.fleet.counts
        ageing = np.array([axis.rate != 0 for axis in self._plant.fleet.axes], dtype=bool)[:, None, None]
        before, after = counts[:, :, None], counts[:, None]
        reachable = np.where(ageing, after <= before, after == before).all(axis=0)
        reachable[:, 0] = (reachable & (self._lumped == 0)).any(axis=1)
        reachable[:, 1:] &= self._lumped[1:] > 0
        batch = max(1, _MOVES_AT_A_TIME // len(reachable))
        moves: list[_Moves] = []
        searched, first, rounds = 0, self._length, 0
        while searched < len(self._nodes) and rounds < steps:
            states, places, stocks = (
                np.concatenate(side, axis=-1) for side in zip(*self._nodes[searched:], strict=True)
            )
            searched, rounds = len(self._nodes), rounds + 1
            self._spend(int(reachable.sum(axis=1)[states].sum()), most)
            for start in range(0, len(states), batch):
                nodes, later = np.nonzero(reachable[states[start : start + batch]])
                nodes += start
                moves += self._follow(first + nodes, states[nodes], later, places[nodes], stocks[:, nodes])
            first += len(states)
        if searched < len(self._nodes):
            self.depth = steps
        return _Moves(*map(np.concatenate, zip(*moves, strict=True)))

    def _follow(
        self, sources: Indices, before: Indices, states: Indices, places: Indices, stocks: Array
    ) -> list[_Moves]:
        plant = self._plant
        unserved, stocks = plant.step(states, places, stocks)
        missed = np.flatnonzero(unserved)
        going = np.arange(len(states)) if self._shedding else np.flatnonzero(unserved == 0)
        reached, stocks = (places[going] + 1) % self._length, stocks[:, going]
        if self._bins:
            stocks = self._bins.rounded(stocks, plant.drift[:, states[going], reached])
        targets = self._number(states[going], reached, stocks)
        shares = unserved[missed] / plant.loads[places[missed]] if self._shedding else np.ones(len(missed))
        sources, pairs = sources.astype(np.int32), (states * len(plant.fleet) + before).astype(np.int32)
        return [
            _Moves(sources[going], targets.astype(np.int32), pairs[going], np.ones(len(going))),
            _Moves(sources[missed], places[missed].astype(np.int32), pairs[missed], shares),
        ]

    def _chances(self) -> Iterator[Array]:
        """For each step, the chance of each move."""
        fleet = self._plant.fleet
        for (matrix,) in fleet.steps(self._plant.hours, len(fleet)):
            lumped = matrix.copy()
            lumped[0] = matrix[self._lumped == 0].sum(axis=0)
            yield lumped.ravel()[self._moves.pairs] * self._moves.weights

    def _operators(self) -> Iterator[Callable[[Array], Array]]:
        sources, targets = self._moves[:2]
        size, ageless = self._length + len(self._states), self._plant.fleet.is_ageless
        for chances in self._chances():
            operator = _operator(chances, targets, sources, size, reused=ageless)
            yield operator
            while ageless:
                yield operator

    def work(self, steps: float) -> float:
        return steps * (len(self._moves.sources) * (1 if self._plant.fleet.is_ageless else 6) + STEP_OVERHEAD)

    def _run(self, steps: Array) -> Iterator[tuple[Array, Array]]:
        """After each count of steps: the chances of the tallies and nodes, and all tallies so far by start."""
        length, operators = self._length, self._operators()
        chances, tallies, done = np.zeros(length + len(self._states)), np.zeros(length), 0
        chances[length : length + len(self._start)] = self._start
        for count in steps:
            while done < count:
                chances, turn = next(operators)(chances), done % length
                tallies[: length - turn] += chances[turn:length]
                tallies[length - turn :] += chances[:turn]
                done += 1
            yield chances, tallies

    def survival(self, steps: Array) -> Iterator[Array]:
        """For each count of steps, rising from 1: the chances that all are met and that one isn't, by start."""
        starts = np.arange(self._length)
        for count, (chances, tallies) in zip(steps, self._run(steps), strict=True):
            by_place = np.bincount(self._places, chances[self._length :], self._length)
            yield np.array([by_place[(starts + int(count)) % self._length], tallies])

    def shed(self, steps: Array) -> Array:
        return np.array([chances[: self._length].mean() for chances, _ in self._run(steps)])

    @property
    def settling_work(self) -> float:
        return 20 * len(self._moves.sources) + 100 * len(self._states)

    @cached_property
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


def _operator(values: Array, rows: Indices, columns: Indices, size: int, *, reused: bool) -> Callable[[Array], Array]:
    """A sparse matrix times a vector. A small one isn't worth importing scipy for."""
    if len(values) < _SPARSE_FROM:
        return lambda vector: np.bincount(rows, values * vector[columns], size)  # type: ignore[return-value]
    from scipy import sparse

    matrix = sparse.coo_array((values, (rows, columns)), shape=(size, size))
    return (matrix.tocsr() if reused else matrix).dot
