"""What a stock of fuel does to an outage, from the load alone: exactly on generators, and else within bounds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from rbd.engines.supply.dispatch import STOCK_ROUNDING, is_enough
from rbd.engines.supply.stocks import StockedSupply
from rbd.model.values import Array


class Fuel:
    def __init__(self, plant: StockedSupply) -> None:
        self._plant = plant
        self._stock = plant.fuel * (1 + STOCK_ROUNDING)
        full = plant.energy * plant.fleet.store_count[:, -1]
        self._full = float(full.sum())
        self._stored = float(full @ (plant.charge * plant.efficiency)) * (1 + STOCK_ROUNDING)
        self._to_fill = float(full @ ((1 - plant.charge) / plant.efficiency))
        # What putting back a kWh from storage burns, beyond that kWh.
        self._loss = float(plant.efficiency.min(initial=1)) ** -2 - 1

    @cached_property
    def _running_load(self) -> Array:
        return self._running(self._plant.loads)

    @cached_property
    def _running_discharge(self) -> Array:
        return self._running(np.minimum(self._plant.loads, self._plant.fleet.store_power[:, -1].sum()))

    def _running(self, powers: Array) -> Array:
        return np.append(0, np.tile(powers * self._plant.hours, 2).cumsum())

    def _over(self, running: Array, steps: float) -> Array:
        """The kWh in so many steps, from each start."""
        length = len(self._plant.loads)
        laps, rest = divmod(steps, length)
        return laps * running[length] + (running[int(rest) : int(rest) + length] - running[:length])  # type: ignore[no-any-return]

    def _most_burnt(self, steps: float) -> Array:
        return (
            self._over(self._running_load, steps)
            + self._to_fill
            + self._loss * self._over(self._running_discharge, steps)
        )

    def can_run_out(self, steps: float) -> bool:
        return self._stock < np.inf and (steps == np.inf or bool(self._most_burnt(steps).max() > self._stock))

    def longest_outage(self) -> float:
        """No start survives this many steps. Infinite where energy sets no such limit."""
        burnable = self._stock if self._plant.fleet.generation[-1] else 0
        length = len(self._plant.loads)
        if burnable == np.inf or not self._running_load[length]:
            return np.inf
        enough, too_many = 0, int((burnable + self._stored) // self._running_load[length] + 1) * length
        while too_many - enough > 1:
            middle = (enough + too_many) // 2
            if self._over(self._running_load, float(middle)).min() > burnable + self._stored:
                too_many = middle
            else:
                enough = middle
        return float(too_many)

    def steps_to_drain(self, shortfall: float) -> float:
        """Within this many steps a load is missed, where generation is so many kW below the mean load."""
        length = len(self._plant.loads)
        return (self._full // (shortfall * length * self._plant.hours) + 1) * length

    def risks(self, steps: Array) -> Iterator[Array]:
        """For each count of steps, by start: the most and the least chance that the fuel runs out too soon."""
        plant = self._plant
        shortfalls = self._expected_shortfalls(steps, plant.fleet.store_power.sum(axis=0)) if self._loss else None
        for count in steps:
            load = self._over(self._running_load, count)
            most = (self._most_burnt(count) > self._stock).astype(float)
            if shortfalls:
                # Markov's inequality on the losses in storage.
                spare, losses = self._stock - load - self._to_fill, self._loss * next(shortfalls)
                most = np.minimum(most, np.divide(losses, spare, np.ones_like(spare), where=spare > 0))
            yield np.array([most, load > self._stock + self._stored])

    def shed(self, steps: Array, missed: Iterable[Array]) -> Array:
        """On generators alone, the most and the least for each count of steps.

        Fuel is saved only where load was shed, and `missed` has the chance of that by start.
        """
        plant, bounds = self._plant, []
        saved_before = self._expected_shortfalls(steps - 1, np.full(len(plant.fleet), np.inf))
        for count, saved, any_saved in zip(steps, saved_before, missed, strict=True):
            loads = np.roll(plant.loads, 1 - int(count % len(plant.loads)))
            left = (self._stock - self._over(self._running_load, count - 1)) / plant.hours
            chances = plant.fleet.at(np.array([count * plant.hours]))[:, 0]
            least, most = (
                chances
                @ _unserved(np.minimum(plant.fleet.generation[:, None], fuel), loads)
                / np.where(loads, loads, 1)
                for fuel in (np.full_like(left, np.inf), left.clip(0))
            )
            regained = saved / plant.hours / (np.where(loads, loads, 1) + (-left).clip(0))
            bounds.append([most.mean(), np.maximum(least, most - np.minimum(regained, any_saved)).mean()])
        return np.array(bounds).T

    def shed_with_storage(self, steps: Array, unlimited: Array) -> Array:
        """From the bounds with unlimited fuel: at most all is shed once it may have run out, and surely all is once
        it has and the stores have had time to drain."""
        plant = self._plant
        power = plant.fleet.store_power
        drain = min(plant.loads.min(), power[power > 0].min(initial=np.inf)) * plant.hours
        earlier = (steps - (np.ceil(self._full / drain) + len(power) + 1 if drain else np.inf)).clip(0)
        dark = []
        for count, saved in zip(
            earlier, self._expected_shortfalls(earlier, np.full(len(plant.fleet), np.inf)), strict=True
        ):
            lacking = self._over(self._running_load, count) - self._stock - self._stored
            dark.append(1 - np.divide(saved, lacking, np.ones_like(saved), where=lacking > saved).mean())
        most = unlimited[0] + [risks[0].mean() for risks in self.risks(steps)]
        return np.array([np.minimum(most, (plant.loads > 0).mean()), np.maximum(unlimited[1], dark)])

    def _expected_shortfalls(self, steps: Array, most: Array) -> Iterator[Array]:
        """The kWh by which generation falls short over each count of steps, up to `most` kW in each state, by start."""
        plant, length = self._plant, len(self._plant.loads)
        short = np.minimum(_unserved(plant.fleet.generation[:, None], plant.loads), most[:, None]) * plant.hours
        total, done = np.zeros(length), 0
        for count in steps:
            while done < count:
                ends = np.arange(done + 1, min(done + 256, count) + 1) * plant.hours
                for chances in plant.fleet.at(ends).T:
                    total = total + np.roll(chances @ short, -done)
                    done += 1
            yield total


def _unserved(generation: Array, loads: Array) -> Array:
    return np.where(is_enough(generation, loads), 0, loads - generation)
