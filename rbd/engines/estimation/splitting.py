"""Splitting with forced failures and a weight window, which needs no regeneration.

A trunk is a plain run. Failures that matter are marked, and an excursion lasts while a marked unit is down. The trunk
scores only outside excursions. There it also starts weighted branches, one forced into each failure that could begin
an excursion, at that failure's own rate. Branches score inside excursions and end with them, and in turn force the
failures that would raise their importance sharply. A branch that meets such a failure by chance is dropped, since its
forced copies stand for that. Branches whose weight times importance is far from one target are split or face Russian
roulette (Kahn and Harris, 1951). Every step is unbiased, and trunks are independent.

The cost is that of the events of the trunks, and of a few events for each failure in a cut set, whatever their rates.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rbd.engines.estimation.branches import Branches
from rbd.engines.estimation.importance_function import ImportanceFunction
from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import FAILS, SUCCEEDS, Demands, Flags, State
from rbd.model.metrics import Regime
from rbd.model.values import Array, Indices

_RARE = 0.05
"""Demands that fail more often are left to chance."""
_WINDOW = (0.5, 2.0)
_LEAST_SURVIVAL = 0.1
_MOST_COPIES, _MOST_BRANCHES = 8, 200
_FOR_EVERY_UNIT = 0.05
"""This share of a trunk's branches is spread evenly, in case the importance function has overlooked a unit."""
_NUMBERS_AT_ONCE, _WORK_OF_A_START = 600_000, 2000
_WORK_OF_A_STEP, _WORK_OF_A_STAGE, _WORK_OF_A_ROW = 250_000, 60_000, 17


@dataclass
class Steering:
    """An entry for each trunk."""

    begin: Array
    end: Array
    """It scores between these times."""
    target: Array
    """Of weight times importance. Where it is infinite there are no branches."""
    weights: Array
    """Two rows: the worth of an hour down, and of a failure."""
    base_rate: Array
    """What an ordinary hour adds."""
    least_marked: Array
    """Failures that gain more are marked; all of them where this is zero."""


class Observer(Protocol):
    def settled(self, state: State, scoring: Flags, failed: Flags, demands: list[Demands]) -> None:
        """`failed` columns have just had a system failure."""

    def passes(self, state: State, scoring: Flags, until: Array) -> None:
        """Nothing happens from now until then."""

    def fails(self, state: State, units: Indices, columns: Indices) -> None:
        """These units have just failed, while running or waiting."""

    def could_fail(self, state: State, rows: Indices, hazards: Array, marks: Flags) -> None:
        """The hazards, by site, that trunks outside excursions meet."""


class Splitting:
    def __init__(
        self, simulator: Simulator, branches: Branches, guide: ImportanceFunction | None, regime: Regime, grace: float
    ) -> None:
        """An excursion goes on for `grace` after its last repair, in which stores recover."""
        self._simulator, self._branches, self.guide, self._grace = simulator, branches, guide, grace
        self._is_long_run = regime == "long_run"
        self.stops_at_a_failure = regime in ("first_failure", "mission")
        self._aims_at_a_moment = regime in ("from_new", "mission")
        self.work = 0.0
        self.trunk_steps = 0

    def run(self, trunks: State, steering: Steering, observer: Observer, most_work: float) -> bool:
        """Whether it finished within the work."""
        self._steering, self._observer = steering, observer
        self._is_guided = bool(self.guide and (steering.least_marked < np.inf).any())
        rows = len(trunks.due) + len(trunks.reals) + len(trunks.up)
        size = min(max(256, _NUMBERS_AT_ONCE // rows), 8192, self.guide.capacity if self.guide else 8192)
        pending, limit = [trunks], self.work + most_work
        self.work += _WORK_OF_A_START * len(trunks)
        while pending and self.work < limit:
            taken = [pending.pop()]
            while pending and sum(map(len, taken)) < size:
                taken.append(pending.pop())
            state = State.joined(taken) if len(taken) > 1 else taken[0]
            if len(state) > size:
                pending.append(state.take(np.arange(size, len(state))))
                state = state.take(np.arange(size))
            heavier = 3 if self._is_guided else 1
            self.work += heavier * _WORK_OF_A_STEP + _WORK_OF_A_ROW * rows * len(state)
            self.work += _WORK_OF_A_STAGE * self._simulator.stage_count
            pending += filter(len, self._step(state))
            if self.guide:
                self.work, self.guide.work = self.work + self.guide.work, 0.0
        return not pending

    def _step(self, state: State) -> list[State]:
        """From states in which something has just happened, to those of the next event and to new branches."""
        simulator, branches, steering = self._simulator, self._branches, self._steering
        before = state.copy() if self._is_guided and simulator.draws_on_demand else None
        demands = simulator.settle(state)
        branches.apply_tilts(state)
        is_trunk = state.flags[branches.is_trunk]
        self.trunk_steps += int(np.count_nonzero(is_trunk))
        drawn = Demands._make(map(np.concatenate, zip(*demands, strict=True))) if before and demands else None
        unlucky = np.zeros(len(state), dtype=bool)
        if drawn:
            unlucky[drawn.columns[drawn.failed & self._is_rare(state, drawn)]] = True
            state.flags[branches.marked][:, unlucky] = True
        state.flags[branches.in_excursion] = in_excursion = self._in_excursion(state)
        going = is_trunk | (in_excursion & ~unlucky)
        scoring = going & (is_trunk != in_excursion) & (state.now >= steering.begin[state.run])
        sound = state.up[simulator.sound]
        self._observer.settled(state, scoring, ~sound & ~state.flags[branches.had_failed], demands)
        state.flags[branches.had_failed] = ~sound
        made = self._force_demands(before, state, drawn, scoring & ~unlucky) if before and drawn else []
        going &= (state.now < steering.end[state.run]) | (self._is_long_run & ~is_trunk)
        going &= sound | (not self.stops_at_a_failure)
        if not going.all():
            state, scoring = state.take(np.flatnonzero(going)), scoring[going]
        if self._is_guided and len(state):
            return [*made, *self._go_on_guided(state, scoring)]
        until = self._next_times(state)
        self._observer.passes(state, scoring, until)
        self._advance(state, until)
        return [state, *made]

    def _advance(self, state: State, until: Array) -> tuple[Indices, Indices]:
        self._branches.elapse(state, until)
        failed = self._simulator.advance(state, until)
        self._observer.fails(state, *failed)
        return failed

    def _is_rare(self, state: State, drawn: Demands) -> Flags:
        return (
            ~drawn.is_given
            & (drawn.chances <= _RARE)
            & (self._steering.least_marked[state.run[drawn.columns]] < np.inf)
        )

    def _in_excursion(self, state: State) -> Flags:
        if not self._is_guided:
            return np.zeros(len(state), dtype=bool)
        marked, until = state.flags[self._branches.marked], state.reals[self._branches.marked_until]
        if self._grace:
            np.maximum(until, (state.now + self._grace) * marked.any(axis=0), out=until)
        marked &= state.phase != Phase.WORKING
        if self._is_long_run:
            marked &= state.phase != Phase.LOST
        for shelf in self._simulator.units.stocks.shelves:  # The stock stays low until the parts on order are in.
            last = np.nan_to_num(state.due[shelf.orders], posinf=0).max(axis=0)
            np.maximum(until, last * marked[shelf.units].any(axis=0), out=until)
        return marked.any(axis=0) | (state.now < until)  # type: ignore[no-any-return]

    def _time_left(self, state: State) -> Array:
        return np.full(len(state), np.inf) if self._is_long_run else self._steering.end[state.run] - state.now

    def _next_times(self, state: State) -> Array:
        """Of each column's next event, or of the next change in how it is treated."""
        steering, now = self._steering, state.now
        times = [steering.begin[state.run], steering.end[state.run], state.reals[self._branches.marked_until]]
        if self._aims_at_a_moment and self._is_guided and self.guide:
            starts = self.guide.cells.starts
            times.append(times[1] - starts[self.guide.cells.holding((times[1] - now) * (1 - 1e-9))])
        following = np.where(np.array(times) > now, times, np.inf).min(axis=0)
        return np.minimum(state.due.min(axis=0, initial=np.inf), following)  # type: ignore[no-any-return]

    def _go_on_guided(self, state: State, scoring: Flags) -> list[State]:
        branches, steering, guide, count = self._branches, self._steering, self.guide, self._simulator.units.count
        assert guide
        # During an outage little more can come of it, and its many states are not worth a look.
        is_over = ~state.up[self._simulator.sound] & self._is_long_run
        rows = guide.look_up(state, self._time_left(state) * (1 - 1e-9), ignored=is_over)
        values, is_likely = self._values(state, rows)
        state, kept = self._weight_window(state, values, is_over, is_likely)
        rows, values, scoring, is_over = rows[kept], values[kept], scoring[kept], is_over[kept]
        is_trunk, weight = state.flags[branches.is_trunk], state.reals[branches.weight]
        target, least = steering.target[state.run], steering.least_marked[state.run]
        gains = guide.gains(rows, steering.weights[:, state.run])[:count]
        forceable = (branches.can_be_forced[:, None] | ~state.flags[self._simulator.units.loaded]) & ~is_over
        marks = forceable & (gains > np.where(least > 0, least, -1))
        forced = np.where(is_trunk, marks, forceable & (gains * weight > target)) & scoring
        until = self._next_times(state)
        self._observer.passes(state, scoring, until)
        hazards = branches.hazards(state, until - state.now)
        self._observer.could_fail(state, rows, hazards * (is_trunk & scoring & forceable), marks)
        hazards *= forced
        even = _FOR_EVERY_UNIT * is_trunk * (hazards * gains).sum(axis=0) / np.maximum(forced.sum(axis=0), 1)
        expected = hazards * (gains + values) + even * (hazards > 0)
        expected = np.maximum(expected * (weight / target), hazards * (target < np.inf))
        made = self._force_failures(state, rows, expected, hazards, marks, until)
        units, columns = self._advance(state, until)
        state.flags[branches.marked][units, columns] = marks[units, columns]
        if len(dropped := columns[forced[units, columns] & ~is_trunk[columns]]):
            state = state.take(np.delete(np.arange(len(state)), dropped))
        return [state, *made]

    def _values(self, state: State, rows: Indices) -> tuple[Array, Flags]:
        """What the rest of each excursion is likely to add."""
        assert self.guide
        steering, units = self._steering, self._simulator.units
        lasting = np.maximum(state.reals[self._branches.marked_until] - state.now, 0)
        here = np.nonzero(state.flags[self._branches.marked] & ~state.flags[self._branches.is_trunk])
        np.maximum.at(lasting, here[1], self.guide.lookahead.remaining(state, *here) if units.count else 0)
        lasting = np.minimum(lasting, self._time_left(state))
        values, is_likely = self.guide.values(rows, steering.weights[:, state.run], lasting)
        return (values + lasting * steering.base_rate[state.run]) * ~state.flags[self._branches.is_trunk], is_likely

    def _weight_window(self, state: State, values: Array, is_over: Flags, is_likely: Flags) -> tuple[State, Indices]:
        """The survivors and their copies, and the column that each was."""
        branches = self._branches
        weight = state.reals[branches.weight]
        ratio = np.where(
            state.flags[branches.is_trunk] | is_over, 1, weight * values / self._steering.target[state.run]
        )
        survival = np.where(ratio < _WINDOW[0], np.maximum(ratio, _LEAST_SURVIVAL), 1)
        copies = np.where((ratio > _WINDOW[1]) & ~is_likely, np.minimum(ratio, _MOST_COPIES), 1).astype(np.intp)
        weight /= survival * copies
        kept = np.flatnonzero(branches.uniforms(state) < survival)
        survivors = state.take(kept) if len(kept) < len(state) else state
        if not len(more := np.repeat(np.arange(len(state)), copies - 1)):
            return survivors, kept
        return State.joined([survivors, branches.copies(state, more, weight[more])]), np.append(kept, more)

    def _force_failures(
        self, state: State, rows: Indices, expected: Array, hazards: Array, marks: Flags, until: Array
    ) -> list[State]:
        """`expected` has the mean number of branches by unit and column. They are sampled systematically."""
        branches = self._branches
        assert self.guide
        total = expected.sum(axis=0)
        if (crowded := (total > _MOST_BRANCHES) & ~state.flags[branches.is_trunk]).any():
            expected[:, crowded] *= _MOST_BRANCHES / total[crowded]
            total = expected.sum(axis=0)
        carry = state.reals[branches.carry].copy()
        counts, state.reals[branches.carry] = np.divmod(carry + total, 1)
        if not len(columns := np.repeat(np.arange(len(state)), counts.astype(np.intp))):
            return []
        spots = np.arange(len(columns)) - np.searchsorted(columns, columns) + 1 - carry[columns]
        ends = np.cumsum(expected[:, columns], axis=0)
        units = (ends < np.minimum(spots, ends[-1])).sum(axis=0)
        own = expected[units, columns]
        shares = np.clip(1 - (ends[units, np.arange(len(units))] - spots) / own, 0, 1)
        times = branches.failure_times(state, units, columns, shares, until[columns])
        copies = branches.copies(
            state, columns, state.reals[branches.weight, columns] * hazards[units, columns] / own, times
        )
        each = np.arange(len(copies))
        self._simulator.units.fail(copies, units, each)
        copies.flags[branches.marked][units, each] = marks[units, columns]
        self._observer.fails(copies, units, each)
        profiles = self.guide.profiles(rows[columns], units, self._steering.weights[:, copies.run])
        branches.tilt_repairs(copies, units, self.guide, *profiles)
        branches.apply_tilts(copies)
        return [copies]

    def _force_demands(self, before: State, after: State, drawn: Demands, wanted: Flags) -> list[State]:
        """For columns whose rare demands all succeeded: the same instant again, with each in turn the first to fail."""
        branches, steering, guide, count = self._branches, self._steering, self.guide, self._simulator.units.count
        assert guide
        order = np.argsort(drawn.columns, kind="stable")
        drawn = Demands._make(side[order[wanted[drawn.columns[order]]]] for side in drawn)
        if not (is_rare := self._is_rare(after, drawn)).any():
            return []
        columns, first, which = np.unique(drawn.columns, return_index=True, return_inverse=True)
        state, starting = after.take(columns), np.zeros((self._simulator.sites, len(columns)), dtype=bool)
        starting[drawn.sites, which] = True
        rows = guide.look_up(state, self._time_left(state) * (1 - 1e-9), starting[:count])
        gains = (
            guide.gains(rows, steering.weights[:, state.run])[drawn.sites, which] + self._values(state, rows)[0][which]
        )
        # The column got here only since none failed, so it stands for less than all that came to the first draw.
        passed = np.append(0, np.cumsum(np.log1p(-drawn.chances * is_rare)))
        odds = is_rare * drawn.chances * np.exp(passed[:-1] - passed[np.append(first[1:], len(which))[which]])
        hazards = np.zeros(starting.shape)
        hazards[drawn.sites, which] = odds * state.flags[branches.is_trunk][which]
        self._observer.could_fail(state, rows, hazards, starting)
        weights, target = state.reals[branches.weight][which] * odds, steering.target[state.run][which]
        expected = np.minimum(np.maximum(weights * gains / target, odds * (target < np.inf)), _MOST_BRANCHES)
        ends = np.cumsum(expected)
        ends += branches.uniforms(state)[which] - (ends - expected)[first][which]
        counts = (np.floor(ends) - np.floor(ends - expected)).astype(np.intp)
        chosen = np.repeat(np.arange(len(which)), counts)
        if not len(chosen):
            return []
        copies = branches.copies(before, drawn.columns[chosen], weights[chosen] / expected[chosen])
        copies.flags[branches.marked] = True
        for back in range(int((chosen - first[which[chosen]]).max()) + 1):
            each = np.flatnonzero(chosen - back >= first[which[chosen]])
            draws = chosen[each] - back
            copies.script[drawn.sites[draws], each] = np.where(drawn.failed[draws] | (back == 0), FAILS, SUCCEEDS)
        is_unit = drawn.sites[chosen] < count
        started, others = copies.take(np.flatnonzero(is_unit)), copies.take(np.flatnonzero(~is_unit))
        units = drawn.sites[chosen[is_unit]]
        profiles = guide.profiles(rows[which[chosen[is_unit]]], units, steering.weights[:, started.run])
        branches.tilt_repairs(started, units, guide, *profiles)
        return [started, others]
