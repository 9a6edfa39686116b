"""What a stock of fuel does to an outage, from the load: exactly on steady generators, and else within bounds."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.supply.dispatch import ROUNDING, STOCK_ROUNDING, shortfall
from rbd.engines.supply.stocks import StockedSupply
from rbd.engines.supply.timeline import Run
from rbd.model.values import Array

_Sound: TypeAlias = tuple[npt.NDArray[np.bool_], list[Array]]


class Fuel:
    """Arrays are by the step at which the outage starts. Varying output counts as if all of it worked, unless said."""

    def __init__(self, plant: StockedSupply) -> None:
        self._plant = plant
        self._stock = plant.fuel * (1 + STOCK_ROUNDING)
        full, efficiency = plant.energy * plant.fleet.store_count[:, -1], plant.efficiency[:, None]
        self._full = float(full.sum())
        self._stored = full @ (plant.charge * efficiency) * (1 + STOCK_ROUNDING)
        self._to_fill = full @ ((1 - plant.charge) / efficiency)
        self._store_power = float(plant.fleet.store_power[:, -1].sum())
        # What putting back a kWh from storage burns, beyond that kWh.
        self._loss = float(plant.efficiency.min(initial=1)) ** -2 - 1
        self._plants = plant, replace(plant, fuel=np.inf)
        self._sound = Run(partial(_with_no_failure, self._plants))

    @cached_property
    def _running_load(self) -> Array:
        return self._running(self._net_loads(-1).clip(0))

    @cached_property
    def _running_need(self) -> Array:
        """Less all the surplus that the stores could take."""
        return self._running(self._net_loads(-1).clip(-self._store_power))

    @cached_property
    def _running_burns(self) -> list[Array]:
        """At most: with all varying output, and with only what can't fail."""
        loads = (self._net_loads(state).clip(0) for state in (-1, 0))
        return [self._running(load + self._loss * np.minimum(load, self._store_power)) for load in loads]

    def _net_loads(self, state: int) -> Array:
        return self._plant.loads - self._plant.fleet.free[state]  # type: ignore[no-any-return]

    def _running(self, powers: Array) -> Array:
        return np.append(0, np.tile(powers * self._plant.hours, 2).cumsum())

    def _over(self, running: Array, steps: float) -> Array:
        """The kWh in so many steps, from each start."""
        length = len(self._plant.loads)
        laps, rest = divmod(steps, length)
        before, after = (running[end : end + length] for end in (int(rest), int(rest) + 1))
        return laps * running[length] + (before - running[:length]) + rest % 1 * (after - before)  # type: ignore[no-any-return]

    def _may_run_out(self, steps: float, *, output_fails: bool) -> npt.NDArray[np.bool_]:
        return self._over(self._running_burns[output_fails], steps) + self._to_fill > self._stock

    def can_run_out(self, steps: float) -> bool:
        return self._stock < np.inf and (steps == np.inf or bool(self._may_run_out(steps, output_fails=True).any()))

    def longest_outage(self) -> float:
        """No start survives this many steps. Infinite where energy sets no such limit."""
        fleet, length = self._plant.fleet, len(self._plant.loads)
        burnable = self._stock if (fleet.generation[-1] > fleet.free[-1]).any() else 0
        if burnable == np.inf or self._running_need[length] <= ROUNDING * self._running_load[length]:
            return np.inf
        enough, too_many = 0, int((burnable + self._stored.max()) // self._running_need[length] + 1) * length
        while too_many - enough > 1:
            middle = (enough + too_many) // 2
            if (self._over(self._running_need, float(middle)) > burnable + self._stored).all():
                too_many = middle
            else:
                enough = middle
        return float(too_many)

    def steps_to_drain(self, lacking: float) -> float:
        """Within this many steps a load is missed, where generation is so many kW below the mean load."""
        length = len(self._plant.loads)
        return (self._full // (lacking * length * self._plant.hours) + 1) * length

    def risks(self, steps: Array) -> Iterator[Array]:
        """For each count of steps, by start: the most and the least chance that the fuel runs out too soon."""
        plant = self._plant
        fleet = plant.fleet
        shortfalls = self._expected_shortfalls(np.ceil(steps), fleet.store_power.sum(axis=0)) if self._loss else None
        lacks_output = (fleet.free < fleet.free[-1]).any(axis=1)
        for count in steps:
            most = self._may_run_out(count, output_fails=False).astype(float)
            if shortfalls:
                # Markov's inequality on the losses in storage.
                spare = self._stock - self._over(self._running_load, count) - self._to_fill
                most = np.minimum(
                    most, np.divide(self._loss * next(shortfalls), spare, np.ones_like(spare), where=spare > 0)
                )
            if lacks_output.any():
                chance = lacks_output @ fleet.at(np.array([count * plant.hours]))[:, 0]
                most = np.minimum(most + chance * self._may_run_out(count, output_fails=True), 1)
            yield np.array([most, self._over(self._running_need, count) > self._stock + self._stored])

    def lost(self, count: float, up: Array, risks: Array) -> Array:
        """The most and the least that fuel takes from the bounds `up` on surviving with no limit to it.

        An outage in which nothing fails is followed exactly, so only the others are left to `risks`.
        """
        lost = np.minimum(up, risks)
        if not (risks[0] > risks[1]).any() or not (len(self._plant.energy) or self._plant.fleet.varies):
            return lost
        whole, hours = np.floor(count), self._plant.hours
        met, stocks = self._sound.at(whole)
        met = _step(self._plants, whole, met, stocks, count % 1 * hours)[0] if count > whole else met
        lasting = self._plant.fleet.at(np.array([count * hours]))[-1, 0] * met[1]
        surely = lasting * ~met[0]
        most = surely + np.minimum(risks[0], (up[0] - lasting).clip(0))
        return np.array([np.minimum(lost[0], most), np.maximum(lost[1], np.minimum(surely, up[1]))])

    def shed(self, steps: Array, missed: Iterable[Array]) -> Iterator[Array]:
        """On steady generators alone, the most and the least for each count of steps.

        Fuel is saved only where load was shed, and `missed` has the chance of that.
        """
        plant = self._plant
        saved_before = self._expected_shortfalls(steps - 1, np.full(len(plant.fleet), np.inf))
        for count, saved, any_saved in zip(steps, saved_before, missed, strict=True):
            loads = np.roll(plant.loads, 1 - int(count % len(plant.loads)))
            left = (self._stock - self._over(self._running_load, count - 1)) / plant.hours
            least, most = (self.shed_within(count, fuel) for fuel in (np.inf, left.clip(0)))
            regained = saved / plant.hours / (np.where(loads, loads, 1) + (-left).clip(0))
            yield np.array([most, np.maximum(least, most - np.minimum(regained, any_saved))])

    def shed_within(self, count: float, most: Array | float) -> Array:
        """With no storage, in the last of so many steps, where the fuel allows `most` kW."""
        plant, shift = self._plant, 1 - int(count % len(self._plant.loads))
        loads, generation = (np.roll(each, shift, axis=-1) for each in (plant.loads, plant.fleet.generation))
        chances = plant.fleet.at(np.array([count * plant.hours]))[:, 0]
        return chances @ shortfall(np.minimum(generation, most), loads) / np.where(loads, loads, 1)

    def shed_from_unlimited(self, steps: Array, unlimited: Iterable[Array]) -> Iterator[Array]:
        """From the bounds with unlimited fuel: at most all is shed once it may have run out, and with no free power
        surely all is once it has and the stores have had time to drain."""
        plant = self._plant
        power = plant.fleet.store_power
        drain = 0 if plant.fleet.varies else min(plant.loads.min(), power[power > 0].min(initial=np.inf)) * plant.hours
        earlier = (steps - (np.ceil(self._full / drain) + len(power) + 1 if drain else np.inf)).clip(0)
        savings = self._expected_shortfalls(earlier, np.full(len(plant.fleet), np.inf))
        for count, before, saved, risks, (most, least) in zip(
            steps, earlier, savings, self.risks(steps), unlimited, strict=True
        ):
            lacking = self._over(self._running_load, before) - self._stock - self._stored
            dark = 1 - np.divide(saved, lacking, np.ones_like(saved), where=lacking > saved)
            loaded = np.roll(plant.loads > 0, 1 - int(count % len(plant.loads)))
            yield np.array([np.minimum(most + risks[0], loaded), np.maximum(least, dark)])

    def _expected_shortfalls(self, steps: Array, most: Array) -> Iterator[Array]:
        """The kWh by which generation falls short over each count of steps, up to `most` kW in each state, by start."""
        plant, length = self._plant, len(self._plant.loads)
        short = np.minimum(shortfall(plant.fleet.generation, plant.loads), most[:, None]) * plant.hours
        total, done = np.zeros(length), 0
        for count in steps:
            while done < count:
                ends = np.arange(done + 1, min(done + 256, count) + 1) * plant.hours
                for chances in plant.fleet.at(ends).T:
                    total = total + np.roll(chances @ short, -done)
                    done += 1
            yield total


def _with_no_failure(plants: Sequence[StockedSupply]) -> Iterator[_Sound]:
    """At first and after each step, by plant and start: whether all steps were met, and the stocks."""
    met, stocks = np.ones((len(plants), len(plants[0].loads)), dtype=bool), [each.stocks_at_start for each in plants]
    for done in itertools.count():
        yield met, stocks
        met, stocks = _step(plants, done, met, stocks)


def _step(
    plants: Sequence[StockedSupply], done: float, met: npt.NDArray[np.bool_], stocks: list[Array], hours: float = 0
) -> _Sound:
    length = len(plants[0].loads)
    states, places = np.full(length, len(plants[0].fleet) - 1), np.roll(np.arange(length), -int(done % length))
    steps = (plant.step(states, places, own, hours) for plant, own in zip(plants, stocks, strict=True))
    unserved, after = zip(*steps, strict=True)
    return met & (np.array(unserved) == 0), list(after)
