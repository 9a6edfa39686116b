"""A supply's stocks of charge and fuel, and two ways to number their values: exactly, and in bins."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from rbd.engines.supply.dispatch import Stores, dispatch
from rbd.engines.supply.fleet import Fleet
from rbd.model.values import Array, Indices

_SAME_STOCK = 1e-11
_ON_A_LEVEL = 1e-8


@dataclass(frozen=True, eq=False)
class StockedSupply:
    """Its stocks are shares of full: one for each set of like stores, and then one for fuel if that is limited."""

    fleet: Fleet
    loads: Array
    hours: float
    energy: Array
    efficiency: Array
    charge: Array
    fuel: float

    @property
    def stocks_at_start(self) -> Array:
        return np.append(self.charge, [1.0] if self.fuel < np.inf else [])

    def step(self, states: Indices, places: Indices, stocks: Array) -> tuple[Array, Array]:
        """The kW not served at these places in the profile, and the stocks afterwards."""
        sets, limited = len(self.energy), self.fuel < np.inf
        energy = self.energy[:, None] * self.fleet.store_count[:, states]
        stores = Stores(self.fleet.store_power[:, states], energy, self.efficiency[:, None])
        fuel = self.fuel * stocks[-1] if limited else np.inf
        generation = self.fleet.generation[states]
        after = dispatch(self.loads[places], generation, stores, stocks[:sets] * energy, fuel, self.fuel, self.hours)
        shares = after.charge / np.where(energy > 0, energy, 1)
        return after.unserved, np.vstack([shares, after.fuel / (self.fuel or 1)]) if limited else shares

    @cached_property
    def drift(self) -> Array:
        """By stock, state and place in the profile: where a stock has got to if it is never full or empty, and all
        stores work equally hard. Any values would give true bounds; these give narrow ones."""
        fleet = self.fleet
        spare, total = fleet.generation[:, None] - self.loads, fleet.store_power.sum(axis=0)[:, None]
        use = (spare / np.where(total > 0, total, 1)).clip(-1, 1)
        moved: list[Array] = []
        for power, count, energy, efficiency in zip(
            fleet.store_power, fleet.store_count, self.energy, self.efficiency, strict=True
        ):
            flow = use * power[:, None]
            full = np.where(count * energy > 0, count * energy, np.inf)[:, None]
            moved.append(np.where(flow > 0, flow * efficiency, flow / efficiency) / full)
        if self.fuel < np.inf:
            moved.append(-np.minimum(fleet.generation[:, None], self.loads) / (self.fuel or 1))
        each_step = np.array(moved).clip(-1 / self.hours, 1 / self.hours) * self.hours
        return each_step.cumsum(axis=2) - each_step  # type: ignore[no-any-return]


class Numbered(NamedTuple):
    """Nodes, each a state of the members, a place in the profile and stocks, numbered from 0 as they first come."""

    numbers: Indices
    new: Indices
    """Where each node that wasn't known is listed, in the order of their numbers."""
    stocks: Array


class ExactStocks:
    def __init__(self, plant: StockedSupply) -> None:
        self._length = len(plant.loads)
        self._known: dict[bytes, int] = {}

    def number(self, states: Indices, places: Indices, stocks: Array) -> Numbered:
        keys = np.empty((len(states), 1 + len(stocks)), dtype=np.int64)
        keys[:, 0], keys[:, 1:] = states * self._length + places, np.rint(stocks.T / _SAME_STOCK)
        known, before = self._known, len(self._known)
        rows = keys.view(f"V{keys.strides[0]}").ravel().tolist() if len(keys) else []
        numbers = np.array([known.setdefault(row, len(known)) for row in rows], dtype=np.intp)
        return Numbered(numbers, np.flatnonzero(np.diff(np.maximum.accumulate(np.append(before - 1, numbers)))), stocks)


class BinnedStocks:
    """The levels move with the drift, so that errors don't add up while a stock fills or drains steadily."""

    MORE_LEVELS = 3
    """Than bins: the last bin's far edge, empty and full."""

    def __init__(self, plant: StockedSupply, bins: int, *, upward: bool) -> None:
        self._plant, self._bins, self._upward = plant, bins, upward
        self._shape = (len(plant.fleet), len(plant.loads), *[bins + self.MORE_LEVELS] * len(plant.stocks_at_start))
        self._counted = np.zeros(self._shape, dtype=np.int32).ravel()
        self._known = 0

    def number(self, states: Indices, places: Indices, stocks: Array) -> Numbered:
        offset = self._plant.drift[:, states, places] * self._bins % 1
        place = stocks * self._bins - offset
        level = np.ceil(place - _ON_A_LEVEL) if self._upward else np.floor(place + _ON_A_LEVEL)
        inside = (stocks > _SAME_STOCK) & (stocks < 1 - _SAME_STOCK)
        stocks = np.where(inside, ((level + offset) / self._bins).clip(0, 1), stocks.round())
        levels = np.where(stocks == 0, 0, np.where(stocks == 1, self._bins + 2, level + 1)).astype(np.intp)
        keys = np.ravel_multi_index((states, places, *levels), self._shape)
        unknown = np.flatnonzero(self._counted[keys] == 0)
        new = unknown[np.unique(keys[unknown], return_index=True)[1]]
        self._counted[keys[new]] = self._known + 1 + np.arange(len(new))
        self._known += len(new)
        return Numbered(self._counted[keys].astype(np.intp) - 1, new, stocks)


Numbering: TypeAlias = ExactStocks | BinnedStocks
