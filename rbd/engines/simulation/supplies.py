"""A `supply` against its load, in many runs at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from rbd.engines.simulation.fleets import Fleet, Signal
from rbd.engines.simulation.histories import History, all_moments, count_up, moments_of, sampled, sum_by_lane
from rbd.engines.simulation.steps import stretches
from rbd.engines.supply.dispatch import is_enough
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
        meet = self._meet_profile if self._fleet.is_stepped else self._meet_constant_load
        moments = all_moments([*self._counts.values(), *(self._surroundings or ())], self._lanes)
        moments = moments[moments.imag <= self._span.until]
        power = self._fleet.power({key: count.at(moments) for key, count in self._counts.items()})[0]
        own = meet(sampled(moments, power, self._lanes))
        if not self._surroundings:
            return own
        with_it, without_it = (history.at(moments) for history in self._surroundings)
        delivered = np.where(without_it, self._fleet.peak, with_it * power)
        return meet(sampled(moments, delivered, self._lanes))._replace(up=own.up)

    def in_steps(self, late: bool) -> Service:
        """Each step meets its load with the members as they are at its end. If `late`, that shows only from then on."""
        steps, (horizon, until, at) = self._steps, self._span
        asked = np.maximum(steps.number_at(at) - 1, 0)
        unserved, shed, pieces = np.zeros(self._lanes), np.zeros((self._lanes, len(at))), []
        for numbers, loads, short in self._shortfalls(max(1, steps.number_at(until) + (not late))):
            pieces.append(History.changes_in(short == 0, steps.start(numbers + late)))
            if self._surroundings:
                with_it, without_it = (history.at_times(steps.start(numbers + 1)) for history in self._surroundings)
                short = np.where(without_it, 0, np.where(with_it, short, loads))
            unserved += (short * steps.hours_before(numbers, horizon)).sum(axis=1)
            here = (asked >= numbers[0]) & (asked <= numbers[-1])
            columns = asked[here] - numbers[0]
            shed[:, here] = short[:, columns] / np.where(loads[:, columns] > 0, loads[:, columns], 1)
        return Service(History.merged(np.ones(self._lanes, dtype=bool), pieces), unserved, shed)

    def _shortfalls(self, count: int) -> Iterator[tuple[Indices, Array, Array]]:
        """Some steps at a time: their numbers, and the load and the kW not served, with a row for each run."""
        fleet, lanes = self._fleet, self._lanes
        charge, fuel = np.repeat(fleet.first_charge, lanes, axis=1), np.full(lanes, fleet.stock)
        for numbers in stretches(count, lanes * (len(self._counts) + len(charge))):
            ends = self._steps.start(numbers + 1)
            power = fleet.power({key: each.at_times(ends).T.copy() for key, each in self._counts.items()})
            loads = self._loads(self._first_rows + numbers[:, None])
            short = _shortfall(power[0], loads)
            for step in range(len(numbers)) if fleet.has_stocks else ():
                short[step], charge, fuel = fleet.dispatch(loads[step], power[:, step], charge, fuel)
            yield numbers, np.ascontiguousarray(loads.T), np.ascontiguousarray(short.T)

    def _meet_constant_load(self, power: History) -> Service:
        load = self._fleet.loads[0]
        spells, ends = power.spells(self._span.horizon)
        return Service(
            History.of(is_enough(power.initial, load), power.moments, is_enough(power.values, load)),
            sum_by_lane(spells.lanes, _shortfall(spells.values, load) * (ends - spells.times), self._lanes),
            _shortfall(power.at_times(self._span.at), load) / (load or 1),
        )

    def _meet_profile(self, power: History) -> Service:
        """Each step as it begins, and then each change of power in the step that it falls in."""
        steps, horizon, lanes = self._steps, self._span.horizon, power.lanes
        falls_in = steps.number_at(power.times)
        load = self._loads(self._first_rows[lanes] + falls_in)
        pieces = [(power.moments, is_enough(power.values, load))]
        rest_of_step = np.maximum(np.minimum(steps.start(falls_in + 1), horizon) - power.times, 0)
        added = (_shortfall(power.values, load) - _shortfall(power.previous, load)) * rest_of_step
        unserved = sum_by_lane(lanes, added * (power.times > steps.start(falls_in)), self._lanes)
        for numbers in stretches(steps.number_at(self._span.until) + 1, self._lanes):
            times = steps.start(numbers)
            short = _shortfall(power.at_times(times), self._loads(self._first_rows[:, None] + numbers))
            unserved += (short * steps.hours_before(numbers, horizon)).sum(axis=1)
            pieces.append(History.changes_in(short == 0, times))
            follows = (falls_in + 1 >= numbers[0]) & (falls_in + 1 <= numbers[-1])
            rows, columns = lanes[follows], falls_in[follows] + 1 - numbers[0]
            pieces.append((moments_of(rows, times[columns]), short[rows, columns] == 0))
        up = History.merged(np.ones(self._lanes, dtype=bool), pieces)
        return Service(up, np.maximum(unserved, 0), np.empty((self._lanes, 0)))

    def _loads(self, rows: Indices) -> Array:
        return self._fleet.loads.take(rows % len(self._fleet.loads))


def _shortfall(power: Any, load: Any) -> Array:
    return np.where(is_enough(power, load), 0.0, load - power)
