"""Branches of a run: copies of its state with a weight, a future of their own, and often one failure forced."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rbd.engines.estimation.importance_function import ImportanceFunction
from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import Flags, State, places
from rbd.engines.simulation.streams import Purpose, branch, uniform_at
from rbd.model.expressions import STEPS, subexpressions
from rbd.model.values import Array, Indices

_UNTILTED = 0.15
"""The least share of forced failures whose repair time is drawn as it really is, which bounds the weights."""


class Branches:
    """Owns the rows of the state that the estimator needs."""

    def __init__(self, simulator: Simulator) -> None:
        self._units = units = simulator.units
        rows = simulator.rows
        self.weight, self.marked_until, self.carry, self.recovered, self._repair = range(
            *rows("reals", 5).indices(1 << 30)
        )
        self.is_trunk, self.marked = rows("flags", 1).start, rows("flags", units.count)
        self.had_failed, self.in_excursion = rows("flags", 1).start, rows("flags", 1).start
        self.was_dead = rows("flags", units.count)
        self.elapse: Callable[[State, Array], None] = lambda state, until: None
        """Called as time is about to pass."""
        self._choices, self._tilted = rows("counts", 1).start, rows("counts", 1).start
        lives = units.lives
        stated = (subexpressions(filter(None, [each.survival])) for each in lives.each)
        jumps = [any(step.operator in STEPS for step in steps) for steps in stated]
        self.can_be_forced: Flags = ~(lives.ends & (lives.is_fixed | np.array(jumps, dtype=bool)))
        """A failure at a set age has no rate."""
        self._ageing = np.flatnonzero(lives.ages & self.can_be_forced)
        self.rates = np.where(lives.ages, 0, 1 / lives.means)[:, None]
        self.idle_rates = 1 / units.idle_lives.means[:, None]

    def uniforms(self, state: State) -> Array:
        """A new one for each column."""
        state.counts[self._choices] += 1
        return uniform_at(state.keys, Purpose.SAMPLING, state.counts[self._choices])

    def hazards(self, state: State, hours: Array) -> Array:
        """By unit and column: the cumulative hazard from now, if nothing else happens."""
        loaded = state.flags[self._units.loaded]
        hazards = np.where(loaded, self.rates, self.idle_rates) * hours
        working = state.phase == Phase.WORKING
        rows, columns = places((working & loaded)[self._ageing])
        if len(rows):
            units, lives = self._ageing[rows], self._units.lives
            ages = self._units.ages(state, units, columns)
            gained = lives.hazard(units, ages + hours[columns]) - lives.hazard(units, ages)
            hazards[units, columns] = np.nan_to_num(gained, posinf=40.0)
        return hazards * working  # type: ignore[no-any-return]

    def copies(self, state: State, columns: Indices, weights: Array, times: Array | None = None) -> State:
        """`columns` is in order, and has a column once for each copy of it."""
        state.counts[self._choices] += 1
        copies = state.take(columns)
        numbers = np.arange(len(columns)) - np.searchsorted(columns, columns)
        copies.keys = branch(branch(copies.keys, -copies.counts[self._choices] - 1), 2 * numbers + (times is None))
        if times is not None:
            self.elapse(copies, times)
            copies.now = times
        here = places(copies.phase == Phase.WORKING)
        self._units.set_ages(copies, *here, self._units.ages(copies, *here))
        copies.flags[self.is_trunk], copies.reals[self.weight] = False, weights
        copies.reals[self.carry] = self.uniforms(copies)
        return copies

    def failure_times(self, state: State, units: Indices, columns: Indices, shares: Array, until: Array) -> Array:
        """When each of these units has used up a share of its hazard between now and `until`."""
        now, lives = state.now[columns], self._units.lives
        hours = shares * (until - now)
        if len(own := np.flatnonzero(lives.ages[units] & state.flags[self._units.loaded][units, columns])):
            ages = self._units.ages(state, units[own], columns[own])
            first, last = (lives.hazard(units[own], ages + later) for later in (0, (until - now)[own]))
            hours[own] = lives.after_hazard(units[own], first + shares[own] * np.minimum(last - first, 40)) - ages
        return np.clip(now + hours, now, until)

    def tilt_repairs(
        self, copies: State, units: Indices, guide: ImportanceFunction, cells: Indices, shares: Array
    ) -> None:
        """Draw each unit's coming repair from a mixture that favours the lengths that matter, and weight it back."""
        if not len(units):
            return
        repairs, tilts = self._units.repairs, guide.lookahead.tilts
        hazards, starts = (
            side.reshape(len(units), -1) for side in (tilts.hazards[units[:, None], cells], tilts.starts[cells])
        )
        shares = ((1 - _UNTILTED) * shares[..., None] * tilts.shares[units[:, None], cells]).reshape(hazards.shape)
        picked = (np.cumsum(shares, axis=1) < self.uniforms(copies)[:, None]).sum(axis=1)
        least = np.column_stack([hazards, np.zeros(len(units))])[np.arange(len(units)), picked]
        hours = repairs.after_hazard(units, least - np.log(self.uniforms(copies)))
        favour = shares * np.exp(hazards) * (hours[:, None] >= starts)
        copies.reals[self.weight] /= 1 - shares.sum(axis=1) + favour.sum(axis=1)
        copies.counts[self._tilted], copies.reals[self._repair] = units + 1, hours

    def apply_tilts(self, state: State) -> None:
        """Once the failures have happened."""
        columns = np.flatnonzero(state.counts[self._tilted])
        units = state.counts[self._tilted, columns].astype(np.intp) - 1
        state.counts[self._tilted] = 0
        failed = state.phase[units, columns] != Phase.WORKING
        self._units.set_repair_work(state, units[failed], columns[failed], state.reals[self._repair, columns[failed]])
