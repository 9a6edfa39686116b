"""The state in which each trunk begins. Fixed chances that matter are made to fail more often, and weighted back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.estimation.branches import Branches
from rbd.engines.estimation.importance_function import ImportanceFunction
from rbd.engines.estimation.time_scales import TimeScales
from rbd.engines.simulation.balances import as_felt, balance_history
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import FAILS, SUCCEEDS, Flags, State
from rbd.engines.simulation.streams import Keys, Purpose, branch, uniform_at
from rbd.model.metrics import Regime
from rbd.model.structure import Unit, units
from rbd.model.values import Array, Indices

_NEGLIGIBLE = 1e-3
_FORCED_SWITCHES = 0.3
_MOST_CHANCES_STEERED = 200


class Case(NamedTuple):
    """Units that are down for good from the start."""

    out: frozenset[Unit] = frozenset()
    """These were out before it, so that the change-overs are complete."""
    dead: frozenset[Unit] | None = None
    """Those whose fixed chance has failed. None where that is drawn."""


class Starts:
    def __init__(
        self,
        simulator: Simulator,
        branches: Branches,
        scales: TimeScales,
        guide: ImportanceFunction | None,
        regime: Regime,
        cases: Sequence[Case],
    ) -> None:
        self._simulator, self._branches, self._scales, self._guide, self._regime = (
            simulator,
            branches,
            scales,
            guide,
            regime,
        )
        own = simulator.units
        self._chances = np.array([own.dead * (case.dead is None) for case in cases]).T
        self._is_out = np.array([bool(case.out) for case in cases])
        for number, case in enumerate(cases):
            self._chances[[own.number[unit] for unit in (*case.out, *(case.dead or ()))], number] = 1

    def trunks(self, cases: Indices, keys: Keys, window: float, worth: Array) -> tuple[State, Array]:
        """And the time from which each scores. `worth` is that of an hour down and of a failure, in each case."""
        simulator, scales, is_long_run = self._simulator, self._scales, self._regime == "long_run"
        now = uniform_at(keys, Purpose.CHANCE, 0) * scales.period * is_long_run
        begin = now + scales.memory * is_long_run
        if (plant := simulator.plant).balances:
            until = float(begin.max()) + window + scales.memory * is_long_run
            histories = {each: balance_history(each, plant.noises, keys, 0, until)[0] for each in plant.balances}
            simulator.follow({each: as_felt(history, simulator.regime) for each, history in histories.items()})
        for supply in simulator.supplies.values():
            supply.mission_ends = window if self._regime == "mission" else np.inf
        dead, weights = self._fixed_chances(
            cases,
            keys,
            np.array(
                [
                    worth[0] + (self._regime == "first_failure"),
                    worth[1] * (window if self._regime == "first_failure" else 1),
                ]
            ),
        )
        state = simulator.start(keys, np.arange(len(keys)), now, dead)
        state.is_planned, state.flags[self._branches.was_dead] = self._is_out[cases], dead
        if is_long_run:
            scales.age(state)
        state.flags[self._branches.is_trunk], state.reals[self._branches.carry] = True, self._branches.uniforms(state)
        state.reals[self._branches.weight] = weights * self._first_switches(state, dead & ~state.is_planned)
        state.reals[self._branches.recovered] = -np.inf
        return state, begin

    def _fixed_chances(self, cases: Indices, keys: Keys, worth: Array) -> tuple[Flags, Array]:
        """Half the trunks draw them in proportion to their chance times their importance, one after another."""
        simulator, guide, chances = self._simulator, self._guide, self._chances[:, cases]
        uniforms = (
            uniform_at(branch(keys, simulator.units.keys[:, None]), Purpose.CHANCE, 0) if chances.any() else chances
        )
        dead, weights = uniforms < chances, np.ones(len(keys))
        drawn = np.flatnonzero(((chances > 0) & (chances < 1)).any(axis=1))
        if not guide or not 0 < len(drawn) <= _MOST_CHANCES_STEERED:
            return dead, weights
        new = simulator.start(keys[:1], np.zeros(1, dtype=np.intp), np.zeros(1), dead[:, :1] & False)
        codes = guide.lookahead.encode(new, None, None)

        def importance(patterns: Array, columns: Indices) -> Array:
            distinct, which = np.unique(np.vstack([patterns, worth[:, cases[columns]]]), axis=1, return_inverse=True)
            return guide.for_good(codes, distinct[:-2], distinct[-2:])[which.ravel()]

        firsts = np.unique(cases, return_index=True)[1]
        overall, least = np.zeros((2, cases.max() + 1))
        overall[cases[firsts]], least[cases[firsts]] = (
            importance(each, firsts) for each in (chances[:, firsts], np.floor(chances[:, firsts]))
        )
        mixed = np.flatnonzero((overall > least * (1 + _NEGLIGIBLE))[cases])
        steered = mixed[uniform_at(keys[mixed], Purpose.CHANCE, 1) < 0.5]
        pattern = chances[:, steered]
        for unit in drawn if len(steered) else ():
            chance = pattern[unit].copy()
            pattern[unit] = 1
            if_dead = chance * importance(pattern, steered)
            pattern[unit] = 0
            pattern[unit] = uniforms[unit, steered] * (if_dead + (1 - chance) * importance(pattern, steered)) < if_dead
        dead[:, steered] = pattern > 0
        if len(mixed):
            weights[mixed] = 2 / (1 + importance(dead[:, mixed].astype(float), mixed) / overall[cases[mixed]])
        return dead, weights

    def _first_switches(self, state: State, dead: Flags) -> Array:
        """A switch that fails to displace a member which is down for good leaves its group down for good."""
        simulator, weights = self._simulator, np.ones(len(state))
        for slot, (group, place) in enumerate(simulator.slots.pairs) if self._guide and dead.any() else ():
            if place < group.need and 0 < (chance := float(group.switch.down)) < _FORCED_SWITCHES:
                drawn = dead[[simulator.units.number[unit] for unit in units(group.members[place])]].any(axis=0)
                fails = self._branches.uniforms(state) < _FORCED_SWITCHES
                state.script[simulator.slots.sites.start + slot] = drawn * np.where(fails, FAILS, SUCCEEDS)
                weights[drawn] *= np.where(fails, chance / _FORCED_SWITCHES, (1 - chance) / (1 - _FORCED_SWITCHES))[
                    drawn
                ]
        return weights
