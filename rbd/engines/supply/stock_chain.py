"""An outage with storage or fuel: a Markov chain on the members' state, the profile's step and the stocks.

Only what can be reached is built. The stocks keep their exact values, or are rounded to bins one way throughout.
More charge or fuel never serves less, so rounding down and rounding up bound the true answer.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.supply.dispatch import is_enough
from rbd.engines.supply.stocks import Numbering, StockedSupply
from rbd.model.values import Array, Indices

_MOVES_AT_A_TIME = 100_000
_ROUND_OVERHEAD = 100
"""A round of the search costs as much as this many moves."""


class TooManyMoves(Exception):
    pass


class Moves(NamedTuple):
    """From a node to a node. A target below the profile's length is no node, but tallies a miss at that place."""

    sources: npt.NDArray[np.int32]
    targets: npt.NDArray[np.int32]
    pairs: npt.NDArray[np.int32]
    """The members' states after and before, as a place in their flattened transition matrix."""
    shares: Array
    """Of the load, for each move that is a miss, where the chain is for shedding."""


def possible_moves(plant: StockedSupply, *, shedding: bool) -> tuple[Indices, npt.NDArray[np.bool_]]:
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
    def __init__(self, plant: StockedSupply, stocks: Numbering, steps: float, most: float, *, shedding: bool) -> None:
        """Good for outages of up to `steps` steps. With `shedding` it goes on after a miss, and tallies its share."""
        self.plant, self._shedding, self.length = plant, shedding, len(plant.loads)
        self.size = 0
        """Its moves, with the overhead of finding them."""
        self.depth = np.inf
        """The longest outage that it is good for."""
        self._lumped, possible = possible_moves(plant, shedding=shedding)
        at_start = np.bincount(self._lumped, plant.fleet.at(np.zeros(1))[:, 0], len(plant.fleet))
        states = np.repeat(np.flatnonzero(at_start), self.length)
        self.start = at_start[states]
        """The chances of the first nodes, given the place."""
        self._spend(len(states), most)
        self._nodes: list[tuple[Indices, Indices, Array]] = []
        full = np.repeat(plant.stocks_at_start[:, None], len(states), axis=1)
        self._number(stocks, states, np.arange(len(states)) % self.length, full)
        self.moves = self._search(stocks, possible, steps, most)
        self.states, self.places = (np.concatenate([node[side] for node in self._nodes]) for side in (0, 1))
        self._nodes.clear()

    def _spend(self, moves: int, most: float) -> None:
        self.size += moves + _ROUND_OVERHEAD
        if self.size > most:
            raise TooManyMoves

    def _number(self, kept: Numbering, states: Indices, places: Indices, stocks: Array) -> Indices:
        numbers, new, stocks = kept.number(states, places, stocks)
        if len(new):
            self._nodes.append((states[new], places[new], stocks[:, new]))
        return numbers + self.length

    def _search(self, kept: Numbering, possible: npt.NDArray[np.bool_], steps: float, most: float) -> Moves:
        """Breadth first."""
        batch, successors = max(1, _MOVES_AT_A_TIME // len(possible)), possible.sum(axis=1)
        moves: list[Moves] = []
        searched, first, rounds = 0, self.length, 0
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
        return Moves(*map(np.concatenate, zip(*moves, strict=True)))

    def _follow(
        self, kept: Numbering, sources: Indices, before: Indices, states: Indices, places: Indices, stocks: Array
    ) -> list[Moves]:
        plant = self.plant
        unserved, stocks = plant.step(states, places, stocks)
        missed = np.flatnonzero(unserved)
        going = np.arange(len(states)) if self._shedding else np.flatnonzero(unserved == 0)
        targets = self._number(kept, states[going], (places[going] + 1) % self.length, stocks[:, going])
        shares = unserved[missed] / plant.loads[places[missed]] if self._shedding else np.empty(0)
        origins, pairs = sources.astype(np.int32), (states * len(plant.fleet) + before).astype(np.int32)
        return [
            Moves(origins[going], targets.astype(np.int32), pairs[going], np.empty(0)),
            Moves(origins[missed], places[missed].astype(np.int32), pairs[missed], shares),
        ]

    def chances(self) -> Iterator[Array]:
        """For each step, the chance of each move."""
        fleet, moves = self.plant.fleet, self.moves
        for (matrix,) in fleet.steps(self.plant.hours, len(fleet)):
            lumped = matrix.copy()
            lumped[0] = matrix[self._lumped == 0].sum(axis=0)
            chances = lumped.take(moves.pairs)
            if self._shedding:
                chances[moves.targets < self.length] *= moves.shares
            yield chances
