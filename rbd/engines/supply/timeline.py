"""Steps of time, and how several profiles line up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from rbd.engines.supply.dispatch import loads_of
from rbd.model.capacity import step_of
from rbd.model.loads import COMMON_PERIOD, common_step
from rbd.model.structure import Supply
from rbd.model.values import Array, Indices

_State = TypeVar("_State")


class Run(Generic[_State]):
    """A walk through the steps that goes on from where it stopped, unless an earlier step is asked for."""

    def __init__(self, begin: Callable[[], Iterator[_State]]) -> None:
        self._begin, self._done = begin, math.inf

    def after(self, steps: Array) -> Iterator[_State]:
        """The state after each count of steps, rising from 1."""
        if steps[0] < self._done:
            self._states, self._done = self._begin(), 0
        for count in steps:
            while self._done < count:
                self._state = next(self._states)
                self._done += 1
            yield self._state


def whole_steps(times: Array, supply: Supply) -> Array:
    """How many of the supply's steps fit in each time. A third of an hour in floats still holds four of 5 min."""
    return np.floor(times / float(step_of(supply)) * (1 + 1e-12))


def finest_step(supplies: Sequence[Supply]) -> Fraction:
    """The longest time of which each one's step is a multiple."""
    return common_step(map(step_of, supplies))


def common_places(supplies: Sequence[Supply]) -> list[Indices]:
    """For each supply, its profile's step at each finest step of the common period. All begin together."""
    finest = finest_step(supplies)
    sizes = [(int(step_of(supply) / finest), len(loads_of(supply))) for supply in supplies]
    period = math.lcm(*(ticks * length for ticks, length in sizes if length > 1))
    if len(set(sizes)) > 1:
        COMMON_PERIOD.check(period, f"`{supplies[0].name}`", supplies[0].span)
    return [np.arange(period) // ticks % length for ticks, length in sizes]
