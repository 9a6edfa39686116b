"""Steps of time, and how several profiles line up."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from rbd.model.loads import COMMON_PERIOD, common_step
from rbd.model.structure import Supply
from rbd.model.supplies import period_of, step_of
from rbd.model.values import Array, Indices

_State = TypeVar("_State")


class Run(Generic[_State]):
    """A walk through a sequence of states that goes on from where it stopped, unless an earlier one is asked for."""

    def __init__(self, begin: Callable[[], Iterator[_State]]) -> None:
        self._begin, self._done = begin, math.inf

    def at(self, number: float) -> _State:
        """Counted from 0."""
        if number < self._done:
            self._states, self._done = self._begin(), -1
        while self._done < number:
            self._state = next(self._states)
            self._done += 1
        return self._state


def steps_in(times: Array, supply: Supply) -> Array:
    """How many of the supply's steps each time is. A third of an hour in floats is still four of 5 min."""
    steps = times / float(step_of(supply))
    return np.where(abs(steps - steps.round()) <= 1e-12 * steps, steps.round(), steps)


def whole_steps(times: Array, supply: Supply) -> Array:
    return np.floor(steps_in(times, supply))


def finest_step(supplies: Sequence[Supply]) -> Fraction:
    """The longest time of which each one's step is a multiple."""
    return common_step(map(step_of, supplies))


def common_places(supplies: Sequence[Supply]) -> list[Indices]:
    """For each supply, its profile's step at each finest step of the common period. All begin together."""
    finest = finest_step(supplies)
    sizes = [(int(step_of(supply) / finest), period_of(supply)[1]) for supply in supplies]
    period = math.lcm(*(ticks * length for ticks, length in sizes if length > 1))
    if len(set(sizes)) > 1:
        COMMON_PERIOD.check(period, f"`{supplies[0].name}`", supplies[0].span)
    return [np.arange(period) // min(ticks, period) % length for ticks, length in sizes]
