"""Units that age under load, start on demand, hide their failures until a test, and are repaired."""

from __future__ import annotations

import numpy as np

from rbd.engines.simulation.durations import Durations
from rbd.engines.simulation.events.repairs import Crews, Phase, Stocks, repair_ends
from rbd.engines.simulation.events.state import Flags, Instant, Rows, State, places
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import Purpose
from rbd.model.structure import Unit
from rbd.model.values import Array, Indices


class Units:
    """They have the first rows of `due` and `up`, and the first sites, so a unit's number serves for all three.

    A life runs only under load, and an idle life only off it. One of them is on the timer and the other is paused.
    """

    def __init__(self, plant: SimulatedSystem, regime: Regime, rows: Rows, horizon: float) -> None:
        self.nodes = [node for node in plant.driven if isinstance(node, Unit)]
        self.number = {unit: number for number, unit in enumerate(self.nodes)}
        self.count, self._horizon = len(self.nodes), horizon
        for table in ("due", "up", "phase", "sites"):
            rows(table, self.count)
        self.loaded, self.paused = rows("flags", self.count), rows("reals", self.count)
        """`paused` has the repair work that is left, once a unit has failed."""
        self.since = rows("reals", self.count)
        """When it went down; or, while it works, when it would have been new if under load, and else its age."""
        self._cycles, self._demands = rows("counts", self.count), rows("counts", self.count)
        self.cost = rows("reals", 1).start
        self.laws = laws = [plant.law(unit, regime) for unit in self.nodes]
        self.keys = np.array([plant.key(unit)[0] for unit in self.nodes], dtype=np.uint64)
        self.lives, self.repairs = Durations(law.life for law in laws), Durations(law.repair for law in laws)
        self.idle_lives = Durations(law.idle_life for law in laws)
        self.dead, self.fails_to_start, self._repair_cost, self.test_interval, self._test_offset = (
            np.array([getattr(law, name) for law in laws], dtype=float)
            for name in ("dead", "fails_to_start", "repair_cost", "test_interval", "test_offset")
        )
        self.is_tested: Flags = self.test_interval > 0
        self.hides_running_failures = self.is_tested & np.array([u not in plant.in_standby for u in self.nodes], bool)
        self.may_wait = np.array([not unit.is_common_cause for unit in self.nodes], dtype=bool)
        self._cause = np.array([self.number[u.common_cause] if u.common_cause else -1 for u in self.nodes], np.intp)
        self.crews = Crews(plant.root, self.number, self.paused)
        self.stocks = Stocks(self.nodes if regime is Regime.REPAIRED else [], rows, self.keys, self.since, self.paused)

    def start(self, state: State, dead: Flags | None) -> None:
        """All new, but for those that are down for good. Each knows its load."""
        units, columns = places(np.ones((self.count, len(state)), dtype=bool))
        self.renew(state, units, columns)
        if dead is None:
            chances = state.uniforms(columns, self.keys[units], Purpose.CHANCE, 0) if self.dead.any() else np.inf
            dead = (chances < self.dead[units]).reshape(self.count, len(state))
        units, columns = places(dead | (state.due[: self.count] == state.now))
        state.phase[units, columns], state.up[units, columns], state.due[units, columns] = Phase.LOST, False, np.inf

    def wake(self, state: State, units: Indices, columns: Indices) -> None:
        """Their timers have run out."""
        phase = state.phase[units, columns]
        if (failing := phase == Phase.WORKING).any():
            self.fail(state, units[failing], columns[failing])
        if (mended := phase >= Phase.REPAIR).any():
            state.counts[self._cycles][units[mended], columns[mended]] += 1
            self.renew(state, units[mended], columns[mended])
        if self.is_tested.any() and (tested := (phase == Phase.LATENT) | (phase == Phase.HIDDEN)).any():
            units, columns = units[tested], columns[tested]
            work = state.reals[self.paused]
            work[units, columns] = np.nan_to_num(work[units, columns], posinf=0.0)
            self._find(state, units, columns)

    def renew(self, state: State, units: Indices, columns: Indices) -> None:
        state.phase[units, columns], state.up[units, columns] = Phase.WORKING, True
        self._draw_lives(state, units, columns, None)

    def set_ages(self, state: State, units: Indices, columns: Indices, ages: Array) -> None:
        """Of working units, whose lives are drawn anew from there."""
        self._draw_lives(state, units, columns, ages)

    def ages(self, state: State, units: Indices, columns: Indices) -> Array:
        since = state.reals[self.since][units, columns]
        return np.where(state.flags[self.loaded][units, columns], state.now[columns] - since, since)

    def _draw_lives(self, state: State, units: Indices, columns: Indices, ages: Array | None) -> None:
        keys, cycles = self.keys[units], state.counts[self._cycles][units, columns]
        life = self.lives.outlasted_by(units, state.uniforms(columns, keys, Purpose.LIFE, cycles), ages)
        idle: Array | float = np.inf
        if self.idle_lives.any_ends:
            idle = self.idle_lives.outlasted_by(units, state.uniforms(columns, keys, Purpose.IDLE, cycles))
        loaded, now, age = state.flags[self.loaded][units, columns], state.now[columns], 0 if ages is None else ages
        state.due[units, columns] = now + np.where(loaded, life, idle)
        state.reals[self.paused][units, columns] = np.where(loaded, idle, life)
        state.reals[self.since][units, columns] = np.where(loaded, now - age, age)

    def fail(self, state: State, units: Indices, columns: Indices, *, on_demand: bool = False) -> None:
        chances = state.uniforms(columns, self.keys[units], Purpose.REPAIR, state.counts[self._cycles][units, columns])
        state.reals[self.paused][units, columns] = self.repairs.outlasted_by(units, chances)
        state.reals[self.since][units, columns] = state.now[columns]
        if not on_demand and self.is_tested.any():
            waiting = self.is_tested[units] & ~state.flags[self.loaded][units, columns]
            hidden = waiting | self.hides_running_failures[units]
            here = units[hidden], columns[hidden]
            state.phase[here], state.up[here] = np.where(waiting[hidden], Phase.LATENT, Phase.HIDDEN), waiting[hidden]
            interval, offset, now = self.test_interval[here[0]], self._test_offset[here[0]], state.now[here[1]]
            state.due[here] = np.maximum(offset + np.maximum(np.ceil((now - offset) / interval), 0) * interval, now)
            units, columns = units[~hidden], columns[~hidden]
        self._find(state, units, columns)

    def _find(self, state: State, units: Indices, columns: Indices) -> None:
        """Their failures are known, and their repairs are called for."""
        work = state.reals[self.paused][units, columns]
        repaired = work < np.inf
        state.up[units, columns] = False
        state.phase[units, columns] = np.where(repaired, Phase.REPAIR, Phase.LOST)
        state.due[units, columns] = repair_ends(state.now[columns], work)
        if self._repair_cost.any():
            self.charge(state, columns, self._repair_cost[units] * repaired)
        self.stocks.order(state, units[repaired], columns[repaired])

    def charge(self, state: State, columns: Indices, costs: Array) -> None:
        np.add.at(state.reals[self.cost], columns, costs * (state.now[columns] < self._horizon))

    def set_repair_work(self, state: State, units: Indices, columns: Indices, hours: Array) -> None:
        """In place of what was drawn, for units that have only just failed."""
        state.reals[self.paused][units, columns] = hours
        under_way = (state.phase[units, columns] == Phase.REPAIR) & (state.due[units, columns] < np.inf)
        state.due[units[under_way], columns[under_way]] = repair_ends(state.now[columns], hours)[under_way]

    def try_to_start(self, instant: Instant, called: Flags, tried: Flags) -> bool:
        """A change-over calls on these units. Each draws at most once at an instant. Whether any of them failed."""
        state = instant.state
        units, columns = places(called & state.up[: self.count] & ~tried)
        if (self._cause >= 0).any():  # A common cause is drawn once, however many of its units are tried.
            causes = np.unique((self._cause[units] * len(state) + columns)[self._cause[units] >= 0])
            causes = causes[(state.phase.ravel()[causes] == Phase.WORKING) & ~tried.ravel()[causes]]
            units, columns = np.append(units, causes // len(state)), np.append(columns, causes % len(state))
        tried[units, columns] = True
        latent = state.phase[units, columns] == Phase.LATENT
        if latent.any():
            self._find(state, units[latent], columns[latent])
        draws = ~latent & (self.fails_to_start[units] > 0)
        if not draws.any():
            return bool(latent.any())
        units, columns, demands = units[draws], columns[draws], state.counts[self._demands]
        uniforms = state.uniforms(columns, self.keys[units], Purpose.DEMAND, demands[units, columns])
        demands[units, columns] += 1
        failed = instant.fails(units, columns, self.fails_to_start[units], uniforms)
        if failed.any():
            self.fail(state, units[failed], columns[failed], on_demand=True)
        return bool(latent.any() or failed.any())

    def set_loads(self, state: State, loaded: Flags) -> bool:
        """Whether that brought a hidden failure to light."""
        units, columns = places(loaded != state.flags[self.loaded])
        state.flags[self.loaded] = loaded
        phase = state.phase[units, columns]
        here = units[phase == Phase.WORKING], columns[phase == Phase.WORKING]
        now, paused, since = state.now[here[1]], state.reals[self.paused], state.reals[self.since]
        state.due[here], paused[here] = now + paused[here], state.due[here] - now
        since[here] = now - since[here]
        if (latent := phase == Phase.LATENT).any():
            self._find(state, units[latent], columns[latent])
        return bool(latent.any())
