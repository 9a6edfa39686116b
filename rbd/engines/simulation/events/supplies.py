"""A `supply`. One that moves in steps skips those in which nothing would change."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from rbd.engines.simulation.events.state import Flags, Instant, Rows, State
from rbd.engines.simulation.fleets import Fleet, Served, Signal
from rbd.model.values import Array, Indices


class SupplyStage:
    """With stocks, or in a mission, it looks at its members as each step begins, and otherwise follows them at once.

    While it waits in a standby it draws on neither charge nor fuel. In a mission each step is judged as it ends, and
    the first that isn't met fails it for good.
    """

    def __init__(self, own: int, fleet: Fleet, row: Mapping[Signal, int], rows: Rows, *, in_mission: bool) -> None:
        self.row, self.fleet, self._in_mission = own, fleet, in_mission
        self._in_steps = fleet.moves_in_steps(in_mission)
        self._pools = [np.array([row[signal] for signal in pool]) for pool in fleet.pools.values()]
        self._seen, self._first_row = rows("counts", len(self._pools) + 1), rows("counts", 1).start
        self._stocks = rows("reals", len(fleet.energy) + 1)
        """Each store's charge, and then the fuel."""
        self._timer, self._wanted = rows("due", 1).start, rows("reals", 1).start
        self._next_tick, self.loaded = rows("reals", 1).start, rows("flags", 1).start
        self.unserved = rows("reals", 1).start
        """In kW, as of the latest step."""
        self.fails_for_good, self.mission_ends = in_mission, np.inf
        """At the end of a mission, the part of a step that has passed is judged too."""
        self._turns = functools.lru_cache(512)(self._find_turns)

    def start(self, state: State, first_rows: Indices) -> None:
        fleet, ticks = self.fleet, self.fleet.steps.number_at(state.now)
        state.counts[self._seen], state.counts[self._first_row] = -1, first_rows
        state.reals[self._stocks][:-1] = fleet.first_charge.take(first_rows + ticks, axis=1, mode="wrap")
        state.reals[self._stocks][-1], state.reals[self._next_tick] = fleet.stock, ticks + self._in_mission

    def rows_at(self, state: State, columns: Any, ticks: Indices) -> Indices:
        """Where in the profiles these steps are."""
        return (state.counts[self._first_row, columns] + ticks) % len(self.fleet.loads)  # type: ignore[no-any-return]

    def act(self, instant: Instant) -> bool:
        state, steps = instant.state, self.fleet.steps
        seen = np.array([*(state.up[pool].sum(axis=0) for pool in self._pools), state.flags[self.loaded]])
        columns = np.flatnonzero(
            (seen != state.counts[self._seen]).any(axis=0) | (state.reals[self._wanted] <= state.now)
        )
        state.counts[self._seen] = seen
        now = state.now[columns]
        ticks = steps.number_at(now) if self.fleet.is_stepped else np.zeros(len(now), dtype=np.intp)
        if self._in_steps:
            self._wake_at(state, columns, steps.start(ticks + 1))
            is_due = (ticks >= state.reals[self._next_tick, columns]) & (steps.start(ticks) == now)
            columns, ticks = columns[is_due], ticks[is_due]
            state.reals[self._next_tick, columns] = ticks + 1
        if len(columns):
            self._step(state, columns, ticks, seen[:, columns])
        if self._in_steps and len(columns := np.flatnonzero(state.now == self.mission_ends)):
            self._close(state, columns, seen[:, columns])
        return False

    def _wake_at(self, state: State, columns: Indices, times: Array) -> None:
        state.due[self._timer, columns] = state.reals[self._wanted, columns] = times

    def _close(self, state: State, columns: Indices, seen: Indices) -> None:
        tick, stocks = self.fleet.steps.number_at(self.mission_ends), state.reals[self._stocks][:, columns]
        if hours := self.mission_ends - self.fleet.steps.start(tick):
            counts, rows = dict(zip(self.fleet.pools, seen, strict=False)), self.rows_at(state, columns, tick)
            state.up[self.row, columns] &= self.fleet.serve(counts, rows, stocks[:-1], stocks[-1], hours).unserved == 0

    def _step(self, state: State, columns: Indices, ticks: Indices, seen: Indices) -> None:
        late = self._in_steps and self._in_mission
        rows, before = self.rows_at(state, columns, ticks - late), state.reals[self._stocks][:, columns]
        served, after = self._serve(seen, rows, before)
        state.reals[self._stocks][:, columns], state.reals[self.unserved, columns] = after, served.unserved
        state.up[self.row, columns] = (served.unserved == 0) & (
            state.up[self.row, columns] | (not (late and self.fails_for_good))
        )
        resting = (after == before).all(axis=0)
        rest = np.where(resting, np.inf, 1.0)
        if len(self.fleet.loads) > 1:
            # Stocks that are neither full nor empty differ from run to run, and a shortfall from step to step.
            at_an_end = (after == 0) | (after == np.append(self.fleet.energy, self.fleet.stock)[:, None])
            resting &= at_an_end.all(axis=0) & (served.unserved == 0)
            rest[~resting] = 1
            cases, which = np.unique(np.vstack([seen, after])[:, resting], axis=1, return_inverse=True)
            for number, case in enumerate(cases.T.tolist()):
                these = np.flatnonzero(resting)[which.ravel() == number]
                if len(turns := self._turns(tuple(case))):
                    rest[these] = turns[np.searchsorted(turns, rows[these], side="right")] - rows[these]
        self._wake_at(state, columns, self.fleet.steps.start(ticks + rest))

    def _serve(self, seen: Any, rows: Indices, stocks: Array) -> tuple[Served, Array]:
        """`seen` has the count of each pool, and then whether the supply is under load."""
        fleet, counts = self.fleet, dict(zip(self.fleet.pools, seen, strict=False))
        served = fleet.serve(counts, rows, stocks[:-1], stocks[-1])
        after = np.vstack([served.charge, served.fuel])
        if fleet.has_stocks and not seen[-1].all():
            idle = fleet.step(0.0, fleet.sources(counts, rows), stocks[:-1], stocks[-1])
            after = np.where(seen[-1], after, np.vstack([idle.charge, idle.fuel]))
        return served, after

    def _find_turns(self, case: tuple[float, ...]) -> Indices:
        """The rows at which a supply that rests in this case falls short, or draws on its stocks."""
        rows = np.arange(len(self.fleet.loads))
        seen, stocks = np.split(np.repeat(np.array(case)[:, None], len(rows), axis=1), [len(self._pools) + 1])
        served, after = self._serve(seen, rows, stocks)
        turns = np.flatnonzero((served.unserved > 0) | (after != stocks).any(axis=0))
        return np.append(turns, turns[:1] + len(rows))

    def steady(self, up: Flags) -> None:
        """Whether it can meet every step with its stores empty."""
        cases, which = np.unique([up[pool].sum(axis=0) for pool in self._pools], axis=1, return_inverse=True)
        rest = (1.0, *[0.0] * len(self.fleet.energy), np.inf)
        rows = np.arange(len(self.fleet.loads))
        for number, case in enumerate(cases.T.tolist()):
            seen, stocks = np.split(np.repeat(np.array([*case, *rest])[:, None], len(rows), axis=1), [len(case) + 1])
            up[self.row, which.ravel() == number] = not self._serve(seen, rows, stocks)[0].unserved.any()

    def called_for(self, state: State, until: Array) -> Array:
        """The kWh of load from now until then."""
        loads, steps = self.fleet.loads, self.fleet.steps
        if len(loads) == 1:
            return (until - state.now) * float(loads[0])
        total = np.append(0, np.cumsum(loads)) * steps.hours
        periods, places = np.divmod(
            np.array([state.now, until]) / steps.hours + state.counts[self._first_row], len(loads)
        )
        energy = periods * total[-1] + np.interp(places, np.arange(len(total)), total)
        return np.maximum(energy[1] - energy[0], 0)  # type: ignore[no-any-return]
