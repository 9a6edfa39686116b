"""An outage with storage or fuel: a Markov chain on the members' state, the profile's step and the stocks.

Only what can be reached is built, breadth first, with one dispatch for each node. The stocks keep their exact values,
or are rounded to bins one way throughout. More charge or fuel never serves less, so rounding down and rounding up
bound the true answer.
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
    """From a node to one at the next place in the profile."""

    sources: npt.NDArray[np.int32]
    targets: npt.NDArray[np.int32]
    kinds: npt.NDArray[np.int32]
    """Where its chance is in `StockChain.chances_of_kinds`."""


def possible_moves(plant: StockedSupply) -> npt.NDArray[np.bool_]:
    """By state before and after. State 0 stands for all that can carry no step's load."""
    hopeful = is_enough(plant.fleet.capacity, plant.loads).any(axis=1) | plant.shedding
    possible: npt.NDArray[np.bool_] = plant.fleet.follows & hopeful
    possible[:, 0] |= (plant.fleet.follows & ~hopeful).any(axis=1)
    possible[1:] &= hopeful[1:, None]
    return possible


class StockChain:
    """A node is about to meet a step's load. The first nodes, one for each place, are those of an outage that failed.

    With `shedding` an outage goes on after a miss, and those aren't used.
    """

    def __init__(self, plant: StockedSupply, stocks: Numbering, steps: float, most: float) -> None:
        """Good for outages of up to `steps` steps."""
        self.plant, self.length = plant, len(plant.loads)
        self.size = 0
        """The moves that it looked at, with the overhead of finding them."""
        self.depth = np.inf
        """The longest outage that it is good for."""
        self._kept, self._most = stocks, most
        self._able, self._patterns, self._pattern_at = plant.able
        places, states = np.nonzero(self._able & plant.fleet.follows[plant.fleet.at(np.zeros(1))[:, 0] > 0].any(axis=0))
        self._possible = possible_moves(plant)
        if self._possible.sum(axis=1)[states].sum() > most:
            raise TooManyMoves
        self._found = [(states[:0], places[:0], plant.stocks_at_start[:, :0])]
        self._first = self._number(states, places, plant.stocks_at_start[:, places]), states
        self._missed = [np.ones(self.length)]
        self.moves = self._search(steps)
        self.states, self.places, self._stocks = (
            np.concatenate(side, axis=-1) for side in zip(*self._found, strict=True)
        )
        self.states = np.append(np.full(self.length, -1), self.states)
        self.places = np.append(np.arange(self.length), self.places)
        self.missed = np.concatenate(self._missed)
        """For each node: 1 if it misses the load or, with `shedding`, the share that it misses."""
        del self._found, self._missed, self._kept

    def _spend(self, moves: int) -> None:
        self.size += moves + _ROUND_OVERHEAD
        if self.size > self._most:
            raise TooManyMoves

    def _number(self, states: Indices, places: Indices, stocks: Array) -> Indices:
        numbers, new, stocks = self._kept.number(states, places, stocks)
        if len(new):
            self._found.append((states[new], places[new], stocks))
        return numbers + self.length

    def _search(self, steps: float) -> Moves:
        plant, length, count = self.plant, self.length, len(self.plant.fleet)
        possible = self._possible
        batch, successors = max(1, _MOVES_AT_A_TIME // count), possible.sum(axis=1)
        can_fail = (~self._patterns).astype(np.float32) @ plant.fleet.follows.T.astype(np.float32) > 0
        places, sure = np.arange(length), count * (count + len(self._patterns))
        moves = [(places, (places + 1) % length, np.full(length, sure))]
        searched, first, rounds = 0, length, 0
        while searched < len(self._found):
            found = [np.concatenate(side, axis=-1) for side in zip(*self._found[searched:], strict=True)]
            searched, rounds = len(self._found), rounds + 1
            for start in range(0, len(found[0]), batch):
                states, places, stocks = (side[..., start : start + batch] for side in found)
                unserved, stocks = plant.step(states, places, stocks)
                nodes, first, following = np.arange(first, first + len(states)), first + len(states), places + 1
                following[following == length] = 0
                if plant.shedding:
                    self._missed.append(unserved / np.where(unserved > 0, plant.loads[places], 1))
                else:
                    self._missed.append(np.sign(unserved))
                    pattern, going = self._pattern_at[following], unserved == 0
                    failing = np.flatnonzero(~going | can_fail[pattern, states])
                    kinds = np.where(going, count * (count + pattern) + states, sure)
                    moves.append((nodes[failing], following[failing], kinds[failing]))
                    nodes, states, following, stocks = nodes[going], states[going], following[going], stocks[:, going]
                if rounds >= steps:
                    self.depth = steps
                    continue
                self._spend(int(successors[states].sum()))
                rows, later = np.divmod(np.flatnonzero(possible[states] & self._able[following]), count)
                targets = self._number(later, following[rows], stocks[:, rows])
                moves.append((nodes[rows], targets, later * count + states[rows]))
        return Moves(*(np.concatenate(side, dtype=np.int32, casting="unsafe") for side in zip(*moves, strict=True)))

    def start(self, hours: float) -> Array:
        """The chance of each node, given its place, so long after an outage starts."""
        (nodes, states), at_first = self._first, self.plant.fleet.at(np.array([hours]))[:, 0]
        chances = np.zeros(len(self.states))
        chances[nodes], chances[: self.length] = at_first[states], (~self._patterns @ at_first)[self._pattern_at]
        return chances

    def chances_of_kinds(self, matrix: Array) -> Array:
        """From the members' transition matrix: its entries, the chances of falling short of power, and certainty."""
        return np.concatenate([matrix.ravel(), (~self._patterns @ matrix).ravel(), [1.0]])

    def chances(self) -> Iterator[Array]:
        """For each step from the second on, the chance of each move."""
        each_step = self.plant.fleet.steps(self.plant.hours, len(self.plant.fleet))
        next(each_step)
        return (self.chances_of_kinds(matrix).take(self.moves.kinds) for (matrix,) in each_step)

    def missed_within(self, hours: float) -> Array:
        """As `missed`, for the first part of a step."""
        missed = self.missed.copy()
        nodes = self.length + np.flatnonzero(missed[self.length :])
        stocks = self._stocks[:, nodes - self.length]
        missed[nodes] = np.sign(self.plant.step(self.states[nodes], self.places[nodes], stocks, hours)[0])
        return missed
