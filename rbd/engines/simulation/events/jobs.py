"""Planned work: services and age replacements. One job runs at a time, and waits until its cover works."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.state import Flags, Rows, State, places
from rbd.engines.simulation.events.units import Units
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.model.cover import covering_units
from rbd.model.structure import Serviced, Unit


class Jobs:
    """The services come first, and then the replacements."""

    def __init__(
        self,
        plant: SimulatedSystem,
        in_service: Mapping[Serviced, int],
        units: Units,
        rows: Rows,
        works_with: Callable[[Flags], Flags],
    ) -> None:
        """`in_service` has each service's row of `up`. `works_with` says whether the system would, from such rows."""
        replaced = {unit: each for unit in units.nodes if (each := unit.equipment.replacement)}
        self._units, self._works_with, self._services = units, works_with, len(in_service)
        self._replaced = np.array([units.number[unit] for unit in replaced], dtype=np.intp)
        self._taken_out = np.array([*in_service.values(), *self._replaced], dtype=np.intp)
        figures = [*((each.every, each.takes, each.cost) for each in in_service), *replaced.values()]
        self._every, self._takes, self._cost = np.array([[float(each) for each in row] for row in figures]).T
        members: list[Serviced | Unit] = [*in_service, *replaced]
        self._cost *= [member in plant.own for member in members]
        self._cover = np.zeros((len(members), units.count), dtype=np.float32)
        for job, cover in enumerate(covering_units(plant.root, members)):
            self._cover[job, [units.number[unit] for unit in cover]] = 1
        self.covering = self._cover.any(axis=0)
        """The units that some job waits for."""
        self._timers, self._due_since = rows("due", len(members)), rows("reals", len(members))
        self._start, self.end = rows("due", 1).start, rows("due", 1).start
        self._running, self.uncovered = rows("counts", 1).start, rows("flags", 1).start
        """Whether a job is under way that nothing can cover for."""

    def are_all_covered(self, rows: int) -> bool:
        """Whether no job ever downs the system, even if every fixed chance that it waits for has failed."""
        up = np.ones((rows, len(self._taken_out)), dtype=bool)
        up[: self._units.count] = ~((self._cover.T > 0) & (self._units.dead > 0)[:, None])
        up[self._taken_out, np.arange(len(self._taken_out))] = False
        return bool((self._works_with(up) | (self._takes == 0)).all())

    def start(self, state: State) -> None:
        state.reals[self._due_since], state.counts[self._running] = np.inf, -1
        every = self._every[: self._services, None]
        state.due[self._timers][: self._services] = (np.floor(state.now / every) + 1) * every

    def wake(self, state: State, fired: Flags) -> None:
        jobs, columns = places(fired[self._timers])
        since, now = state.reals[self._due_since], state.now[columns]
        since[jobs, columns] = np.minimum(since[jobs, columns], now)
        again = (np.round(now / self._every[jobs]) + 1) * self._every[jobs]
        state.due[self._timers][jobs, columns] = np.where(jobs < self._services, again, np.inf)
        if len(columns := np.flatnonzero(fired[self.end])):
            jobs = state.counts[self._running, columns]
            state.up[self._taken_out[jobs], columns] = True  # A replaced unit has been renewed by its own timer.
            state.counts[self._running, columns], state.flags[self.uncovered, columns] = -1, False
        if fired[self._start].any():
            self._begin(state, fired[self._start])

    def _ready(self, state: State) -> Flags:
        """By job and run."""
        since = state.reals[self._due_since]
        since[self._services :][state.phase[self._replaced] != Phase.WORKING] = np.inf
        ready: Flags = (since < np.inf) & (state.counts[self._running] < 0)
        if len(columns := np.flatnonzero(ready.any(axis=0))):
            phase = state.phase[:, columns]
            ready[:, columns] &= self._cover @ ((phase != Phase.WORKING) & (phase != Phase.LOST)) == 0
        return ready

    def _begin(self, state: State, wanted: Flags) -> None:
        ready = self._ready(state)
        columns, since = np.flatnonzero(wanted & ready.any(axis=0)), state.reals[self._due_since]
        jobs = np.where(ready[:, columns], since[:, columns], np.inf).argmin(axis=0)
        since[jobs, columns] = np.inf
        self._units.charge(state, columns, self._cost[jobs])
        ends, rows = state.now[columns] + self._takes[jobs], self._taken_out[jobs]
        replaced = jobs >= self._services
        here = rows[replaced], columns[replaced]
        state.phase[here], state.due[here] = Phase.REPLACEMENT, ends[replaced]
        state.reals[self._units.since][here] = state.now[here[1]]
        lasts = self._takes[jobs] > 0
        jobs, columns, rows = jobs[lasts], columns[lasts], rows[lasts]
        state.up[rows, columns], state.is_planned[columns] = False, True
        state.counts[self._running, columns], state.due[self.end, columns] = jobs, ends[lasts]
        up = np.ones((len(state.up), len(columns)), dtype=bool)
        up[: self._units.count] = state.phase[:, columns] != Phase.LOST
        up[rows, np.arange(len(columns))] = False
        state.flags[self.uncovered, columns] = ~self._works_with(up)

    def schedule(self, state: State) -> None:
        """Once all has settled: a job that is ready begins in a step of its own, at the same time."""
        state.due[self._start] = np.where(self._ready(state).any(axis=0), state.now, np.inf)
        units, replaced = self._units, self._replaced
        ageing = (state.phase[replaced] == Phase.WORKING) & state.flags[units.loaded][replaced]
        ageing &= state.reals[self._due_since][self._services :] == np.inf
        reached = np.maximum(state.reals[units.since][replaced] + self._every[self._services :, None], state.now)
        state.due[self._timers][self._services :] = np.where(ageing, reached, np.inf)
