"""A `supply` against its load, in many runs at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rbd.engines.simulation.fleets import Fleet, Signal
from rbd.engines.simulation.histories import (
    History,
    Levels,
    Moments,
    all_moments,
    count_up,
    moments_of,
    sampled,
    sum_by_lane,
)
from rbd.engines.simulation.steps import stretches
from rbd.engines.supply.dispatch import is_enough, shortfall
from rbd.model.values import Array, Indices


class Span(NamedTuple):
    horizon: float
    """Costs and energies are added up to here."""
    until: float
    """Histories go on to here."""
    at: Array


class Surroundings(NamedTuple):
    """Whether the system would be up if the supply were, and if it weren't."""

    with_it: History
    without_it: History


class Service(NamedTuple):
    """How a supply did. The arrays have a row for each run, and allow for its surroundings."""

    up: History
    unserved: Array
    """kWh."""
    shed: Array
    """The share of the load not served, with a column for each of the times, or with none."""


class Server:
    def __init__(
        self,
        fleet: Fleet,
        histories: Mapping[Signal, History],
        first_rows: Indices,
        span: Span,
        surroundings: Surroundings | None,
    ) -> None:
        self._fleet, self._steps, self._first_rows, self._span = fleet, fleet.steps, first_rows, span
        self._lanes, self._surroundings = len(first_rows), surroundings
        self._counts = {
            key: count_up([histories[signal] for signal in pool], self._lanes) for key, pool in fleet.pools.items()
        }

    def continuously(self) -> Service:
        """With no stocks: the members change at any instant, and the load at each step."""
        fleet, lanes = self._fleet, self._lanes
        moments = all_moments([*self._counts.values(), *(self._surroundings or ())], lanes)
        moments = moments[moments.imag <= self._span.until]
        counts = {key: count.at(moments) for key, count in self._counts.items()}
        around = [history.at(moments) for history in self._surroundings or ()]

        def power(numbers: Any, rows: Any, *, delivered: bool) -> Array:
            """With the members as they are at the moments of these numbers."""
            own = fleet.sources({key: count[numbers] for key, count in counts.items()}, rows)[0]
            return np.where(around[1][numbers], fleet.peak, around[0][numbers] * own) if delivered else own

        def meet(*, delivered: bool) -> Service:
            if fleet.varies:
                return self._meet_profile(
                    sampled(moments, np.arange(len(moments)), lanes), partial(power, delivered=delivered)
                )
            history = sampled(moments, power(slice(None), 0, delivered=delivered), lanes)
            return (
                self._meet_profile(history, lambda kw, _: kw) if fleet.is_stepped else self._meet_constant_load(history)
            )

        own = meet(delivered=False)
        return meet(delivered=True)._replace(up=own.up) if around else own

    def in_steps(self, late: bool) -> Service:
        """Each step meets its load with the members as they are at its end. If `late`, that shows only from then on,
        or from a time asked for by which its first part isn't met."""
        steps, (horizon, until, at) = self._steps, self._span
        asked = np.maximum(steps.number_at(at) - 1, 0)
        unserved, shed = np.zeros(self._lanes), np.zeros((self._lanes, len(at)))
        pieces: list[tuple[Moments, Levels]] = []
        inside = at[late & (at > steps.start(steps.number_at(at)) * (1 + 1e-12))]
        count = max(1, steps.number_at(until) + (not late or len(inside) > 0))
        for numbers, loads, short in self._shortfalls(count, inside, pieces):
            pieces.append(History.changes_in(short == 0, steps.start(numbers + late)))
            if self._surroundings:
                with_it, without_it = (history.at_times(steps.start(numbers + 1)) for history in self._surroundings)
                short = np.where(without_it, 0, np.where(with_it, short, loads))
            unserved += (short * steps.hours_before(numbers, horizon)).sum(axis=1)
            here = (asked >= numbers[0]) & (asked <= numbers[-1])
            columns = asked[here] - numbers[0]
            shed[:, here] = short[:, columns] / np.where(loads[:, columns] > 0, loads[:, columns], 1)
        return Service(History.merged(np.ones(self._lanes, dtype=bool), pieces), unserved, shed)

    def _shortfalls(
        self, count: int, inside: Array, misses: list[tuple[Moments, Levels]]
    ) -> Iterator[tuple[Indices, Array, Array]]:
        """Some steps at a time: their numbers, and the load and the kW not served, with a row for each run.

        The runs that fail by each of the times `inside` a step are added to `misses`.
        """
        fleet, lanes, steps = self._fleet, self._lanes, self._steps
        charge, fuel = fleet.first_charge[:, self._first_rows], np.full(lanes, fleet.stock)
        broken: dict[int, list[float]] = {}
        for time in inside.tolist():
            broken.setdefault(steps.number_at(time), []).append(time)
        for numbers in stretches(count, lanes * (len(self._counts) + len(charge))):
            rows = self._first_rows + numbers[:, None]
            power, loads = fleet.sources(self._counts_at(steps.start(numbers + 1)), rows), self._loads(rows)
            short = shortfall(power[0], loads)
            for step, number in enumerate(numbers.tolist()):
                for time in broken.get(number, ()):
                    counts = {key: each[0] for key, each in self._counts_at(np.array([time])).items()}
                    part = fleet.serve(counts, rows[step], charge, fuel, time - steps.start(number))
                    failed = np.flatnonzero(part.unserved)
                    misses.append((moments_of(failed, time), np.zeros(len(failed), dtype=bool)))
                if fleet.has_stocks:
                    short[step], charge, fuel = fleet.step(loads[step], power[:, step], charge, fuel)
            yield numbers, np.ascontiguousarray(loads.T), np.ascontiguousarray(short.T)

    def _counts_at(self, times: Array) -> dict[Signal, Indices]:
        """By time and run."""
        return {key: each.at_times(times).T.copy() for key, each in self._counts.items()}

    def _meet_constant_load(self, power: History) -> Service:
        load = self._fleet.loads[0]
        spells, ends = power.spells(self._span.horizon)
        return Service(
            History.of(is_enough(power.initial, load), power.moments, is_enough(power.values, load)),
            sum_by_lane(spells.lanes, shortfall(spells.values, load) * (ends - spells.times), self._lanes),
            shortfall(power.at_times(self._span.at), load) / (load or 1),
        )

    def _meet_profile(self, members: History, power: Callable[[Any, Indices], Array]) -> Service:
        """Each step as it begins, and then each change in the step that it falls in. `power` is from a value of
        `members` and a row of the profiles."""
        steps, horizon, lanes = self._steps, self._span.horizon, members.lanes
        falls_in = steps.number_at(members.times)
        places = self._first_rows[lanes] + falls_in
        before, after = (
            shortfall(power(each, places), self._loads(places)) for each in (members.previous, members.values)
        )
        pieces = [(members.moments, after == 0)]
        rest_of_step = np.maximum(np.minimum(steps.start(falls_in + 1), horizon) - members.times, 0)
        unserved = sum_by_lane(
            lanes, (after - before) * rest_of_step * (members.times > steps.start(falls_in)), self._lanes
        )
        for numbers in stretches(steps.number_at(self._span.until) + 1, self._lanes):
            times = steps.start(numbers)
            places = self._first_rows[:, None] + numbers
            short = shortfall(power(members.at_times(times), places), self._loads(places))
            unserved += (short * steps.hours_before(numbers, horizon)).sum(axis=1)
            pieces.append(History.changes_in(short == 0, times))
            follows = (falls_in + 1 >= numbers[0]) & (falls_in + 1 <= numbers[-1])
            rows, columns = lanes[follows], falls_in[follows] + 1 - numbers[0]
            pieces.append((moments_of(rows, times[columns]), short[rows, columns] == 0))
        up = History.merged(np.ones(self._lanes, dtype=bool), pieces)
        return Service(up, np.maximum(unserved, 0), np.empty((self._lanes, 0)))

    def _loads(self, rows: Indices) -> Array:
        return self._fleet.loads.take(rows % len(self._fleet.loads))
