"""A `supply` inside a group that acts on its units."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rbd.engines.simulation.events.loop import Loop, Part
from rbd.engines.simulation.fleets import Fleet
from rbd.engines.supply.dispatch import is_enough
from rbd.model.values import Array, Indices


class SupplyPart(Part):
    """One with no stocks, which follows its members at once. `counts` gives a figure for each of the fleet's pools."""

    def __init__(
        self,
        loop: Loop,
        members: Sequence[Part],
        fleet: Fleet,
        counts: Callable[[], tuple[int, ...]],
        first_rows: Indices,
    ) -> None:
        super().__init__(loop, members)
        self._fleet, self._counts, self._first_rows = fleet, counts, first_rows
        self._power = functools.lru_cache(4096)(self._find_power)
        self._turns = functools.lru_cache(64)(self._find_turns)

    def wake(self) -> None:
        self.loop.touch(self)

    def works(self) -> bool:
        generation = float(self._power(self._counts())[0, 0])
        step = self._fleet.steps.number_at(self.loop.now) if self._fleet.is_stepped else 0
        self.loop.schedule(self, self._fleet.steps.start(self._next_turn(generation, step)))
        return bool(is_enough(generation, self._fleet.loads[self._row(step)]))

    def _row(self, step: int) -> int:
        return (int(self._first_rows[self.loop.run]) + step) % len(self._fleet.loads)

    def _next_turn(self, generation: float, step: int) -> float:
        """The next step at which the load crosses this power."""
        turns, row = self._turns(generation), self._row(step)
        return step + int(turns[np.searchsorted(turns, row, side="right")]) - row if len(turns) else math.inf

    def _find_power(self, counts: tuple[int, ...]) -> Array:
        return self._fleet.power(dict(zip(self._fleet.pools, counts, strict=True)))[:, None]

    def _find_turns(self, generation: float) -> Indices:
        met = is_enough(generation, self._fleet.loads)
        turns = np.flatnonzero(met != np.roll(met, 1))
        return np.append(turns, turns[:1] + len(met))


class _Stocks(NamedTuple):
    charge: tuple[float, ...]
    fuel: float


class SteppedSupplyPart(SupplyPart):
    """It looks at its members as each step begins. While it waits in a standby it draws on neither charge nor fuel."""

    def __init__(self, *arguments: Any, in_mission: bool) -> None:
        """`in_mission`: each step is judged as it ends, and the first that isn't met fails the supply for good."""
        super().__init__(*arguments)
        self._in_mission = in_mission
        self._first_stocks = self._stocks = _Stocks(tuple(self._fleet.first_charge[:, 0].tolist()), self._fleet.stock)
        self._next_tick = 0
        self._step = functools.lru_cache(50_000)(self._find_step)

    def start(self) -> None:
        self._stocks, self._next_tick = self._first_stocks, int(self._in_mission)
        self.loop.touch(self)

    def on_load(self) -> None:
        self.loop.touch(self)

    def works(self) -> bool:
        steps, now = self._fleet.steps, self.loop.now
        if self._in_mission and not self.up:
            return False
        tick = steps.number_at(now)
        if tick < self._next_tick or steps.start(tick) < now:
            self.loop.schedule(self, steps.start(tick + 1))
            return self.up
        self._next_tick, step = tick + 1, tick - self._in_mission
        load = self._fleet.loads[self._row(step)]
        met, self._stocks, resting = self._step(load, self._counts(), self._stocks, self.load > 0)
        rest = 1 if resting is None else self._next_turn(resting, step) - step
        self.loop.schedule(self, steps.start(tick + rest))
        return met

    def _find_step(
        self, load: float, counts: tuple[int, ...], stocks: _Stocks, loaded: bool
    ) -> tuple[bool, _Stocks, float | None]:
        """Whether the load is met, and the stocks then. If nothing changes until the load crosses some power, that."""
        fleet, power = self._fleet, self._power(counts)
        before = np.array(stocks.charge).reshape(-1, 1), np.array([stocks.fuel])
        outcome = fleet.dispatch(load, power, *before)
        _, charge, fuel = outcome if loaded else fleet.dispatch(0.0, power, *before)
        after = _Stocks(tuple(charge[:, 0].tolist()), float(fuel[0]))
        available = min(float(power[0, 0]), after.fuel / fleet.steps.hours)
        stores_idle = ((charge == (fleet.energy if is_enough(available, load) else 0)) | (power[1:] == 0)).all()
        burns = loaded and available and fleet.stock < math.inf
        rests = after == stocks and (len(fleet.loads) == 1 or (stores_idle and not burns))
        return not outcome.unserved[0], after, available if rests else None
