"""A supply's stocks of charge and fuel, and two ways to number their values: exactly, and in bins."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.supply.dispatch import Stores, dispatch, is_enough
from rbd.engines.supply.fleet import Fleet
from rbd.model.power import Generation
from rbd.model.values import Array, Indices

_SAME_STOCK = 1e-11
_ON_A_LEVEL = 1e-8
_STEPS_TO_SETTLE = 256
_FEW_HOURS = 5


@dataclass(frozen=True, eq=False)
class StockedSupply:
    """Its stocks are shares of full: one for each set of like stores, and then one for fuel if that is limited."""

    fleet: Fleet
    loads: Array
    hours: float
    energy: Array
    efficiency: Array
    charge: Array
    """By set of stores, and by the place at which the outage starts."""
    fuel: float
    shedding: bool = False
    """Whether an outage goes on after a miss."""

    @property
    def stocks_at_start(self) -> Array:
        return np.vstack([self.charge, np.ones((int(self.fuel < np.inf), len(self.loads)))])

    def step(self, states: Indices, places: Indices, stocks: Array, hours: float = 0) -> tuple[Array, Array]:
        """The kW not served at these places in the profile, and the stocks after the step, or its first `hours`."""
        fleet, sets, limited = self.fleet, len(self.energy), self.fuel < np.inf
        energy = (self.energy[:, None] * fleet.store_count).take(states, axis=1)
        stores = Stores(fleet.store_power.take(states, axis=1), energy, self.efficiency[:, None])
        fuel = self.fuel * stocks[-1] if limited else np.inf
        cases = states * len(self.loads) + places if fleet.varies else states
        power = Generation(fleet.generation.take(cases), fleet.free.take(cases))
        after = dispatch(
            self.loads[places], power, stores, stocks[:sets] * energy, fuel, self.fuel, hours or self.hours
        )
        shares = after.charge / np.where(energy > 0, energy, 1)
        return after.unserved, np.vstack([shares, after.fuel / (self.fuel or 1)]) if limited else shares

    @cached_property
    def able(self) -> tuple[npt.NDArray[np.bool_], npt.NDArray[np.bool_], Indices]:
        """By place and state, whether there is power enough to go on; the distinct rows; and which each place has."""
        able = np.ascontiguousarray(is_enough(self.fleet.capacity, self.loads).T | self.shedding)
        packed = np.packbits(able, axis=1)
        _, first, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
        return able, able[first], which

    @cached_property
    def held(self) -> npt.NDArray[np.bool_]:
        """By stock and state, whether anything that works holds it."""
        return np.vstack([self.fleet.store_count > 0, np.ones((int(self.fuel < np.inf), len(self.fleet)), dtype=bool)])

    @property
    def cycles_daily(self) -> bool:
        """Whether its stocks are small enough to be full or empty on most days, which is where rounding is undone."""
        return self.fuel == np.inf and bool(
            self.energy @ self.fleet.store_count[:, -1] <= _FEW_HOURS * self.loads.mean()
        )

    @cached_property
    def drift(self) -> Array:
        """By stock, state and place in the profile: how far a stock has moved since it was likely to be full or
        empty, if all stores work equally hard. Any values would give true bounds; these give narrow ones."""
        fleet = self.fleet
        spare, total = fleet.generation - self.loads, fleet.store_power.sum(axis=0)[:, None]
        use = (spare / np.where(total > 0, total, 1)).clip(-1, 1)
        moved: list[Array] = []
        for power, count, energy, efficiency in zip(
            fleet.store_power, fleet.store_count, self.energy, self.efficiency, strict=True
        ):
            flow = use * power[:, None]
            full = np.where(count * energy > 0, count * energy, np.inf)[:, None]
            moved.append(np.where(flow > 0, flow * efficiency, flow / efficiency) / full)
        if self.fuel < np.inf:
            moved.append((fleet.free - np.minimum(fleet.generation, self.loads)).clip(None, 0) / (self.fuel or 1))
        moves = np.array(moved).clip(-1 / self.hours, 1 / self.hours) * self.hours
        reached = moves.cumsum(axis=2) - moves
        settled = _settled(moves)
        turns = (settled >= 1) & (moves < 0)
        if self.shedding and self.cycles_daily:
            turns |= (settled <= 0) & (moves > 0)
        latest = np.maximum.accumulate(turns * np.arange(len(self.loads)), axis=2)
        return reached - np.take_along_axis(reached, latest, axis=2)  # type: ignore[no-any-return]


def _settled(moves: Array) -> Array:
    """A stock before each of its moves, kept between empty and full. Each round doubles the moves that are composed."""
    total, low, high = moves.astype(np.float32), np.zeros_like(moves, np.float32), np.ones_like(moves, np.float32)
    steps = 1
    while steps < min(moves.shape[-1], _STEPS_TO_SETTLE):
        earlier = (np.roll(side, steps, axis=-1) + total for side in (low, high))
        low, high = [np.minimum(np.maximum(side, low), high) for side in earlier]
        total, steps = total + np.roll(total, steps, axis=-1), 2 * steps
    return np.roll(np.clip(1 + total, low, high), 1, axis=-1).astype(float)


class Numbered(NamedTuple):
    """Nodes, each a state of the members, a place in the profile and stocks, numbered from 0 as they first come."""

    numbers: Indices
    new: Indices
    """Where each node that wasn't known is listed, in the order of their numbers."""
    stocks: Array
    """Those of the new nodes."""


class ExactStocks:
    def __init__(self, plant: StockedSupply) -> None:
        self._length, self._held = len(plant.loads), plant.held
        self._known: dict[bytes, int] = {}

    def number(self, states: Indices, places: Indices, stocks: Array) -> Numbered:
        stocks = stocks * self._held[:, states]
        keys = np.empty((len(states), 1 + len(stocks)), dtype=np.int64)
        keys[:, 0], keys[:, 1:] = states * self._length + places, np.rint(stocks.T / _SAME_STOCK)
        known, before = self._known, len(self._known)
        rows = keys.view(f"V{keys.strides[0]}").ravel().tolist() if len(keys) else []
        numbers = np.array([known.setdefault(row, len(known)) for row in rows], dtype=np.intp)
        new = np.flatnonzero(np.diff(np.maximum.accumulate(np.append(before - 1, numbers))))
        return Numbered(numbers, new, stocks[:, new])


class BinnedStocks:
    """The levels move with the drift, so that errors don't add up while a stock fills or drains steadily."""

    MORE_LEVELS = 2
    """Than bins: empty and full."""

    def __init__(self, plant: StockedSupply, bins: int, *, upward: bool) -> None:
        self._bins, self._upward, self._length = bins, upward, len(plant.loads)
        offsets = plant.drift * bins
        offsets -= np.floor(offsets + _ON_A_LEVEL)
        # What nothing holds falls to the lowest level.
        self._offsets = np.where(plant.held[..., None], offsets, 4.0 * bins + 4).reshape(len(offsets), -1)
        self._counted = np.zeros(self._offsets.shape[1] * (bins + self.MORE_LEVELS) ** len(offsets), dtype=np.int32)
        self._known = 0

    def number(self, states: Indices, places: Indices, stocks: Array) -> Numbered:
        bins, keys = self._bins, states * self._length + places
        offsets = self._offsets.take(keys, axis=1)
        # Empty and full stay so: they are moved beyond the levels that would round them.
        levels = (stocks + (stocks > 1 - _SAME_STOCK) - 2.0 * (stocks < _SAME_STOCK)) * bins - offsets
        levels = np.ceil(levels - _ON_A_LEVEL) if self._upward else np.floor(levels + _ON_A_LEVEL)
        for level in levels.clip(-1, bins, out=levels):
            keys = keys * (bins + self.MORE_LEVELS) + 1 + level.astype(np.intp)
        unknown = np.flatnonzero(self._counted.take(keys) == 0)
        fresh = keys[unknown]
        self._counted[fresh] = unknown
        new = unknown[self._counted.take(fresh) == unknown]
        self._counted[keys[new]] = self._known + 1 + np.arange(len(new))
        self._known += len(new)
        stocks = np.where(levels[:, new] < 0, 0, np.minimum((levels[:, new] + offsets[:, new]) / bins, 1))
        return Numbered(self._counted.take(keys).astype(np.intp) - 1, new, stocks.clip(0))


Numbering: TypeAlias = ExactStocks | BinnedStocks
