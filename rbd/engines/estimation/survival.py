"""The time to a system's first failure: sampled until the system has settled, and exponential from there on.

A plant that fails once in 15,000 years can't be followed that long, and needn't be. Where it hasn't settled by the
end of what can be sampled, the rest of the curve is bracketed, and the bracket goes into the interval.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.refinement import Effort
from rbd.engines.estimation.sampling import Plant, Sampler
from rbd.engines.estimation.scores import Scores
from rbd.engines.estimation.starts import Case
from rbd.engines.simulation.histories import sum_by_lane
from rbd.model.metrics import Regime
from rbd.model.values import Array

Curve: TypeAlias = Callable[[Array], Array]

FOR_EVER = 1e28
_EVENTS_GUIDED, _EVENTS_PLAIN = 300, 6000
"""In one trunk."""
_MOST_PATTERNS = 12
_LEFT_OUT = 2e-3
_TIMES = np.append(0, np.geomspace(1e-8, 1e32, 6000))


def failed_by(sampler: Sampler, time: float, case: int = 0) -> Estimate:
    return _mean(sampler, lambda times: np.asarray(times <= time, float), sampler.can_fail, case)


def _mean(sampler: Sampler, of_time: Curve, unseen: float, case: int) -> Estimate:
    """Of a function of the time of the first failure, which is zero where there is none."""
    trunks, times, weights = sampler.scores.first_failures
    return sampler.mean(sum_by_lane(trunks, weights * of_time(times), sampler.scores.trunks), unseen, case)


def _area(curve: Array, times: Array = _TIMES) -> Array:
    return np.append(0, np.cumsum(np.diff(times) * (curve[1:] + curve[:-1]) / 2))


def _between(first: Estimate, second: Estimate) -> Estimate:
    doubt = abs(first.value - second.value) / 2
    return ((first + second) * 0.5).widened(doubt, doubt)


class _Stratum(NamedTuple):
    chance: float
    case: int


class Survival:
    def __init__(
        self, plant: Plant, regime: Regime, seed: int, effort: Effort, long_run_rate: Callable[[], Estimate]
    ) -> None:
        self._plant, self._regime, self._seed, self._effort = plant, regime, seed, effort
        self._long_run_rate, self._strata = long_run_rate, [_Stratum(1.0, 0)]
        scales, units = plant.scales, plant.simulator.units
        has_chances = bool(((units.dead > 0) & (units.dead < 1)).any())
        if regime == "mission":
            self._sample(_EVENTS_PLAIN, FOR_EVER, plain=True)
            return
        self._sample(_EVENTS_GUIDED, math.inf)
        if self._is_settled and not has_chances:
            return
        mean = self.area(lambda times: np.ones(len(times))).value
        if mean * scales.event_rate < _EVENTS_PLAIN / 5 or not scales.event_rate:
            self._sample(_EVENTS_PLAIN, 30 * mean if scales.event_rate else FOR_EVER, plain=True)
        if has_chances and failed_by(self.sampler, math.inf).value < 1 - _LEFT_OUT and self.sampler.window < FOR_EVER:
            # Each pattern of fixed chances has a rate of its own, and the mean of times isn't that of rates.
            patterns = list(_likeliest_patterns(units.dead))
            cases = [Case(dead=frozenset(units.nodes[unit] for unit in dead)) for _, dead in patterns]
            self._strata = [_Stratum(chance, case) for case, (chance, _) in enumerate(patterns)]
            self._sample(_EVENTS_GUIDED, math.inf, cases)

    def _sample(self, events: float, wanted: float, cases: list[Case] | None = None, *, plain: bool = False) -> None:
        """Until `wanted`, or else until it has settled and as long again; but for no more than so many events."""
        plant, scales = self._plant, self._plant.scales
        affordable = min(max(events / max(scales.event_rate, 1e-300), 2 * scales.memory), FOR_EVER)
        measured = min(max(scales.settling, scales.period), affordable / 2)
        if scales.longest_cycle:
            cycle = scales.period if scales.period <= affordable else scales.longest_cycle
            measured = math.ceil(measured / cycle) * cycle
        self._tail_from = min(scales.settling if wanted == math.inf else max(wanted / 2, scales.memory), affordable / 2)
        horizon = self._tail_from + (measured if wanted == math.inf else self._tail_from)
        self._is_settled = self._tail_from >= scales.settling
        scores = Scores(plant.simulator, plant.branches, self._regime)
        sampler = Sampler(plant, self._regime, horizon, self._seed, scores, cases or [Case()], plain=plain)
        self.sampler = self._effort.start(sampler)

    def _rate(self, case: int) -> Estimate:
        """Of failure, among the runs that are left, in the last stretch that was sampled."""
        sampler, start, end = self.sampler, self._tail_from, self.sampler.window
        exposure = (end - start) - _mean(sampler, lambda times: end - np.maximum(times, start), 0, case)
        failures = _mean(
            sampler, lambda times: np.asarray(times > start, float), 1.0 if sampler.can_fail else 0.0, case
        )
        return failures / exposure if exposure.value > 1e-9 * end else Estimate(1e9 / end)

    def _beyond(self, case: int, figure: Callable[[Curve], float]) -> Estimate:
        """A figure of the cumulative hazard by the time since the sampled horizon, for a run that has reached it."""
        scales, own, horizon = self._plant.scales, self._plant.simulator.units, self.sampler.window
        rate = self._rate(case)

        def with_rates(first: Estimate, then: Estimate, change: float, more: Curve = np.zeros_like) -> Estimate:
            def at(early: float, late: float) -> float:
                return figure(lambda t: early * np.minimum(t, change) + late * np.maximum(t - change, 0) + more(t))

            value, slopes = at(first.value, then.value), []
            for early, each in ((True, first), (False, then)):
                if nudged := each.value * 1.001 if each.value else each.above:
                    moved = at(nudged, then.value) if early else at(first.value, nudged)
                    slopes.append(((moved - value) / (nudged - each.value), each))
            return Estimate.function(value, slopes)

        def lost_for_good(times: Array) -> Array:
            slow = np.flatnonzero(scales.slow | own.lives.ages).tolist()
            lives = (own.lives.each[unit] for unit in slow)
            rates = (1 / own.idle_lives.means + scales.event_rate * own.fails_to_start)[slow].sum()
            hazards = (np.minimum(life.hazard(np.append(0, times) + horizon), 1e3) for life in lives)
            return np.asarray(rates * times + sum(each[1:] - each[0] for each in hazards))

        if self._is_settled or horizon >= FOR_EVER / 2:
            return with_rates(rate, rate, FOR_EVER)
        if scales.slow.any() or not scales.has_a_long_run:
            # At worst the next failure that is never mended, or of wear, is the last.
            ends = with_rates(rate, rate, FOR_EVER), with_rates(rate, rate, FOR_EVER, lost_for_good)
        else:
            settled = self._long_run_rate()
            if len(self._strata) > 1:  # Each pattern's rate is taken to move as that of them all does.
                overall = sum(chance * self._rate(other).value for chance, other in self._strata)
                drift = settled.value / overall if overall else 1.0
                return _between(with_rates(rate, rate, FOR_EVER), with_rates(rate, rate * drift, 0))
            ends = with_rates(rate, settled, 0), with_rates(rate, settled, min(scales.settling - horizon, FOR_EVER))
        return _between(*ends)

    def _mixed(self, of_case: Callable[[int], Estimate], at_worst: float) -> Estimate:
        """The patterns that were left out lie between the best, with no fixed chance failed, and `at_worst`."""
        figures = [(chance, of_case(case)) for chance, case in self._strata]
        rest = max(1 - sum(chance for chance, _ in figures), 0)
        best = min((each.value for _, each in figures), key=lambda value: -abs(value - at_worst))
        doubt = rest * abs(best - at_worst) / 2
        value = sum(chance * each.value for chance, each in figures) + rest * (best + at_worst) / 2
        return Estimate.function(value, figures).widened(doubt, doubt)

    def failed_by(self, time: float) -> Estimate:
        def of_case(case: int) -> Estimate:
            sampled, later = failed_by(self.sampler, time, case), np.array([time - self.sampler.window])
            if later[0] <= 0:
                return sampled
            return sampled + (1 - sampled) * self._beyond(case, lambda hazard: float(-np.expm1(-hazard(later))[0]))

        return self._mixed(of_case, 1.0)

    def curve(self, times: Array) -> Array:
        """The chance of no failure by each time, with no account of its error."""
        trunks, failures, weights = self.sampler.scores.first_failures
        order, total = np.argsort(failures), np.zeros(len(times))
        for chance, case in self._strata:
            own = weights * (self.sampler.case_of[trunks] == case) / self.sampler.trunks[case]
            failed = np.append(0, np.cumsum(own[order]))[np.searchsorted(failures[order], times, side="right")]
            later = np.maximum(times - self.sampler.window, 0)
            total += chance * np.maximum(1 - failed, 0) * np.exp(-self._rate(case).value * later)
        return total / sum(chance for chance, _ in self._strata)

    def area(self, others: Curve, shortened: Curve = np.asarray) -> Estimate:
        """The mean time to the first failure of it or of `others`. Past `FOR_EVER` it stands for an infinite one."""
        horizon, sampler = self.sampler.window, self.sampler
        areas, later = _area(others(_TIMES)), others(horizon + _TIMES)

        def of_case(case: int) -> Estimate:
            left = 1 - failed_by(sampler, horizon, case)
            within = _mean(sampler, lambda times: np.interp(shortened(times), _TIMES, areas), 0, case)
            if left.value <= 1e-12:
                return within
            left = Estimate(left.value, left.influences)
            beyond = self._beyond(case, lambda hazard: float(_area(later * np.exp(-hazard(_TIMES)))[-1]))
            return within + left * (beyond + float(np.interp(horizon, _TIMES, areas)))

        return self._mixed(of_case, 0.0)


def _likeliest_patterns(chances: Array) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Which units' fixed chances fail together, with the chance of just those, until little is left."""
    certain = tuple(np.flatnonzero(chances >= 1).tolist())
    units = sorted(np.flatnonzero((chances > 0) & (chances < 1)).tolist(), key=lambda unit: -chances[unit])
    odds, left = [chances[unit] / (1 - chances[unit]) for unit in units], 1.0
    pending: list[tuple[float, tuple[int, ...]]] = [(-float(np.prod(1 - chances[units])), ())]
    for _ in range(_MOST_PATTERNS):
        if not pending or left < _LEFT_OUT:
            return
        chance, places = heapq.heappop(pending)
        yield -chance, (*certain, *(units[place] for place in places))
        left += chance
        for place in range(places[-1] + 1 if places else 0, len(units)):
            heapq.heappush(pending, (chance * odds[place], (*places, place)))
