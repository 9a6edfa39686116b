"""An outage on generators alone, from each step of the profile at which it may start."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from rbd.engines.supply.dispatch import ROUNDING, is_enough
from rbd.engines.supply.effort import STEP_OVERHEAD
from rbd.engines.supply.fleet import Fleet
from rbd.engines.supply.timeline import Run
from rbd.model.values import Array, Indices

_CELLS_AT_A_TIME = 250_000
_USUAL_RECORDS = 8
_STARTS_IN_A_PRODUCT = 512
"""Larger products are shared among threads, which is many times slower on a busy machine."""


class GeneratorOutage:
    def __init__(self, fleet: Fleet, loads: Array, hours: float) -> None:
        self._fleet, self._loads, self._hours = fleet, loads, hours
        levels, self._rank = np.unique(fleet.generation[:, 0], return_inverse=True)
        self._needed = np.searchsorted(levels, loads * (1 - ROUNDING))
        self._run = Run(partial(_step_by_step, fleet, loads, hours))

    def work(self, steps: Array) -> float:
        return min(self._works(steps))

    def _works(self, steps: Array) -> tuple[float, float]:
        """Of going step by step, and of leaping to each asked step."""
        cells, shape = len(self._fleet) * len(self._loads), self._fleet.shape
        records, one_draw = min(len(np.unique(self._needed)), _USUAL_RECORDS), cells * (4 + sum(shape))
        by_step = float(steps[-1]) * (cells * (2 + len(shape) / 2 + sum(shape) / 50) + STEP_OVERHEAD)
        by_step += np.count_nonzero(steps % 1) * one_draw
        return by_step, np.inf if self._fleet.varies else len(steps) * records * (one_draw + 100 * len(self._loads))

    def survival(self, steps: Array) -> Iterator[Array]:
        """For each rising count of steps, whole or not: the chances that all are met and that one isn't, by start."""
        by_step, by_leaps = self._works(steps)
        return self._by_leaps(steps) if by_leaps < by_step and not self._fleet.varies else map(self._after, steps)

    def _after(self, count: float) -> Array:
        whole = np.floor(count)
        chances, down = self._run.at(whole)
        if count > whole:
            edges = np.outer([whole, count], np.full(len(down), self._hours))
            chances = self._fleet.advance(chances, *edges)
            met = np.roll(is_enough(self._fleet.generation, self._loads), -int(whole % len(down)), axis=1)
            chances, down = chances * met, down + (chances * ~met).sum(axis=0)
        return np.array([chances.sum(axis=0), down])

    @cached_property
    def _lags(self) -> list[tuple[int, Indices]]:
        """Each level of capacity that is needed, falling, with the steps since it was last needed at each step."""
        length = len(self._loads)
        places, twice = np.arange(2 * length), np.tile(self._needed, 2)
        return [
            (level, (places - np.maximum.accumulate(np.where(twice >= level, places, 0)))[length:].astype(np.int32))
            for level in np.unique(self._needed)[::-1]
        ]

    def _by_leaps(self, steps: Array) -> Iterator[Array]:
        """Capacity only falls, so of all the steps that need some level, only the last has to be looked at."""
        starts, width = len(self._loads), max(64, _CELLS_AT_A_TIME // len(self._fleet))
        batch = max(1, width // starts)
        for first in range(0, len(steps), batch):
            counts = np.repeat(steps[first : first + batch], starts)
            last = ((np.ceil(counts) % starts).astype(np.intp) + np.arange(len(counts)) - 1) % starts
            parts = [self._leap(counts[at : at + width], last[at : at + width]) for at in range(0, len(counts), width)]
            yield from np.concatenate(parts, axis=1).reshape(2, -1, starts).swapaxes(0, 1)

    def _leap(self, counts: Array, last: Indices) -> Array:
        """For outages of `counts` steps that end with the profile's step `last`."""
        chances = np.repeat(self._fleet.at(np.zeros(1)), len(counts), axis=1)
        down, done = np.zeros((2, len(counts)))
        for level, lags in self._lags:
            due = np.minimum(np.ceil(counts) - lags[last], counts)
            cases = np.flatnonzero(due > done)
            if len(cases):
                later = self._fleet.advance(chances[:, cases], done[cases] * self._hours, due[cases] * self._hours)
                down[cases] += later[self._rank < level].sum(axis=0)
                later[self._rank < level] = 0
                chances[:, cases], done[cases] = later, due[cases]
        return np.array([chances.sum(axis=0), down])

    @cached_property
    def _hopeful(self) -> Indices:
        return np.flatnonzero(
            is_enough(self._fleet.generation, self._loads if self._fleet.varies else self._loads.min()).any(axis=1)
        )

    @property
    def settling_work(self) -> float:
        return len(self._hopeful) * len(self._loads) * (len(self._hopeful) / 4 + 100) + 10 * len(self._fleet) ** 2

    def steps_survived(self, discount: float) -> float:
        """For an ageless fleet, the sum over n from 1 of exp(-discount n) times the chance of surviving n steps."""
        fleet, hopeful, starts = self._fleet, self._hopeful, len(self._loads)
        matrix = next(fleet.steps(self._hours, len(fleet)))[0][np.ix_(hopeful, hopeful)] * np.exp(-discount)
        hazards, following = fleet.hazards(self._hours)[hopeful] + discount, np.roll(np.arange(starts), -1)
        # What is to come for a state that is about to meet a step's load, and for one that may yet fail first.
        meeting, before = np.zeros((len(hopeful), starts)), np.zeros(len(hopeful))
        for state, generation in enumerate(fleet.generation[hopeful]):
            met, lower = is_enough(generation, self._loads), np.flatnonzero(matrix[:state, state])
            gains = matrix[lower, state] @ meeting[lower] + matrix[state, state] * met
            to_come = settle(gains, np.where(met, following, starts), hazards[state])
            meeting[state], before[state] = np.where(met, 1 + to_come[following], 0), to_come.mean()
        at_start = fleet.at(np.zeros(1))[hopeful, 0]
        return float(at_start[at_start > 0] @ before[at_start > 0])


def _step_by_step(fleet: Fleet, loads: Array, hours: float) -> Iterator[tuple[Array, Array]]:
    """At first and after each step, by start: the chance of each state with all steps met, and that of a miss."""
    starts = len(loads)
    width = min(starts, _STARTS_IN_A_PRODUCT)
    columns = -(-starts // width) * width
    met = is_enough(fleet.generation, loads).take(np.arange(starts + columns), axis=1, mode="wrap")
    missed = ~met
    chances = np.repeat(fleet.at(np.zeros(1)), columns, axis=1)
    spare, down = np.empty_like(chances), np.zeros(columns)
    yield chances[:, :starts], down[:starts]
    for turn, matrices in zip(itertools.cycle(range(starts)), fleet.steps(hours)):
        earlier = 1
        for matrix in matrices:
            before, after = (side.reshape(earlier, len(matrix), -1, width) for side in (chances, spare))
            np.matmul(matrix, before.swapaxes(1, 2), out=after.swapaxes(1, 2))
            chances, spare, earlier = spare, chances, earlier * len(matrix)
        down += np.einsum("sc,sc->c", chances, missed[:, turn : turn + columns])
        chances *= met[:, turn : turn + columns]
        yield chances[:, :starts], down[:starts]


def settle(gains: Array, following: Indices, hazard: float) -> Array:
    """Solves x = gains + exp(-hazard) x[following], where one past the end stands for zero.

    Each round doubles the steps that are summed, and nothing is subtracted.
    """
    end = len(gains)
    total, following, span = np.append(gains, 0), np.append(following, end), 1.0
    while hazard * span < 42 and (going := following < end).any():
        if not hazard and span > end:
            return np.where(going, np.inf, total)[:end]
        total += np.exp(-hazard * span) * total[following]
        following, span = following[following], 2 * span
    return total[:end]
