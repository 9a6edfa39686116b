"""Exploring a wide chain in batches of its likeliest states, as arrays: some 0.3 microseconds for each transition."""

from __future__ import annotations

import numpy as np

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import DOWN, UNEXPLORED, Found
from rbd.engines.markov.states.bulk_events import BulkEvents
from rbd.engines.markov.states.events import Events, TermValues
from rbd.engines.markov.states.parts import Counts, Term
from rbd.model.values import Array, Indices

_LEAST_BATCH = 40
_GROWTH = 0.4
"""A batch is at most this share of the states explored, so that likelier ones found meanwhile don't wait long."""
_CELLS_IN_A_BATCH = 8_000_000


class BulkSearch:
    """Goes on from what has been found one state at a time."""

    def __init__(
        self, found: Found, priorities: Array, events: Events, terms: dict[Term, int], value: TermValues, *, stops: bool
    ) -> None:
        """With `stops`, every state that is down is `DOWN`."""
        self._events, self._terms, self._value, self._stops = BulkEvents(events, terms), terms, value, stops
        self._states, self._numbers, self._homes, self._up = found.states, found.numbers, found.homes, found.up
        self._moves: list[Counts] = [found.moves.astype(np.int32)]
        self._priorities = priorities
        self.explored = int(self._numbers.max()) + 1
        self._pending = np.flatnonzero(self._numbers[Found.FIRST :] == UNEXPLORED) + Found.FIRST
        self._weights = np.random.default_rng(0).integers(1 << 62, size=len(self._states)) * 2 + 1
        keys = self._keys(self._states[:, Found.FIRST :])
        self._by_key = np.argsort(keys) + Found.FIRST
        self._sorted_keys = keys[self._by_key - Found.FIRST]
        space = events.space
        passes = 1 + stops + bool(space.lost_for_good) + 4 * len(space.lumping.symmetries) ** 0.5
        self._cells = len(self._states) + passes * (space.size + len(space.groups))
        """About how many numbers are worked on for each move."""
        self._overhead = 400 + 15 * space.size + 15 * sum(each.copies for each in space.lumping.symmetries)
        self._pools = len(space.pools)

    @property
    def waiting(self) -> int:
        return len(self._pending)

    def found(self) -> Found:
        self._moves = [np.concatenate(self._moves, axis=1)]
        return Found(self._states, self._numbers, self._homes, self._up, self._moves[0])

    def step(self, most: float, steps: float, budget: Budget) -> None:
        """Explore at most so many more states, in about so many steps of work at most."""
        # Each batch copies all that has been found, and so must be worth that.
        cells = max(_CELLS_IN_A_BATCH, self._states.size / 2)
        affordable = min(cells / self._cells, steps / (0.2 + self._cells / 1000)) / self._pools
        size = max(1, int(min(most, affordable, max(_LEAST_BATCH, _GROWTH * self.explored))))
        budget.spend(self._overhead + len(self._numbers) / 50 + self._states.size / 5000)
        batch, self._pending = self._likeliest(size)
        states = self._states.take(batch, axis=1)
        working = self._events.arrays.working(states)
        self._up[batch] = up = working[-1] > 0
        if self._stops:
            self._numbers[batch[~up]] = DOWN
            batch, states, working = batch[up], states.compress(up, axis=1), working.compress(up, axis=1)
        self._numbers[batch] = self.explored + np.arange(len(batch))
        self.explored += len(batch)
        sources, targets, terms, ways = self._events.leaving(states, working, budget)
        budget.spend(len(sources) * (0.08 + self._cells / 2500))
        rates = ways * self._value.of_all(self._terms)[terms]
        totals = np.bincount(sources, rates, len(batch))
        chances = rates * (self._priorities[batch] / np.where(totals > 0, totals, 1))[sources]
        reached = np.full(len(sources), Found.HOPELESS)
        goes_on = np.flatnonzero(self._events.arrays.working(targets)[-1]) if self._stops else slice(None)
        reached[goes_on] = self._find(targets[:, goes_on], self._homes[batch][sources[goes_on]], budget)
        np.maximum.at(self._priorities, reached, chances)
        narrow = np.int32 if ways.max(initial=0) < 1 << 31 else np.intp
        self._moves.append(np.array([self._numbers[batch][sources], reached, terms, ways], dtype=narrow))

    def _likeliest(self, size: int) -> tuple[Indices, Indices]:
        """Those to explore now, and the rest. Of equally likely ones, those found first."""
        if size >= len(self._pending):
            return self._pending, self._pending[:0]
        priorities = self._priorities[self._pending]
        least = np.partition(priorities, -size)[-size]
        chosen = priorities > least
        chosen[np.flatnonzero(priorities == least)[: size - chosen.sum()]] = True
        return self._pending[chosen], self._pending[~chosen]

    def _keys(self, states: Counts) -> Indices:
        """A hash of each state. The products overflow on purpose."""
        keys = np.zeros(states.shape[1], dtype=np.intp)
        for weight, counts in zip(self._weights, states, strict=True):
            keys += weight * counts
        return keys

    def _find(self, states: Counts, homes: Indices, budget: Budget) -> Indices:
        """The place of each among the states found, which it joins if it is new."""
        budget.spend(len(homes) * (0.1 + len(states) / 400))
        keys, like = np.unique(self._keys(states), return_inverse=True)
        places = np.searchsorted(self._sorted_keys, keys)
        nearest = np.minimum(places, len(self._by_key) - 1)
        found, new = self._by_key[nearest], np.flatnonzero(self._sorted_keys[nearest] != keys)
        found[new] = len(self._numbers) + np.arange(len(new))
        firsts = np.full(len(keys), len(like))
        np.minimum.at(firsts, like, np.arange(len(like)))
        self._sorted_keys = np.insert(self._sorted_keys, places[new], keys[new])
        self._by_key = np.insert(self._by_key, places[new], found[new])
        self._states = np.concatenate([self._states, states.take(firsts[new], axis=1)], axis=1)
        self._homes = np.append(self._homes, homes[firsts[new]])
        self._numbers = np.append(self._numbers, np.full(len(new), UNEXPLORED))
        self._priorities = np.append(self._priorities, np.zeros(len(new)))
        self._up = np.append(self._up, np.zeros(len(new), dtype=bool))
        self._pending = np.append(self._pending, found[new])
        # Two states with one hash would give a wrong figure. Among a million, the chance of that is below 1e-7.
        if not np.array_equal(self._states.take(found[like], axis=1), states):
            raise budget.refusal()
        return found[like]
