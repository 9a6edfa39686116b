"""The long run of a plan with tested units: its average over the calendar of their tests.

At each time the units are independent, so the plan runs with a column for each point of an adaptive Gauss-Legendre
rule. The cost is the plan's, times about 50 for each test until the calendar repeats. Intervals in no simple ratio
drift through every relative phase, so each such calendar has a rule of its own, and the rules multiply.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from rbd.engines.core.chances import LongRun
from rbd.engines.core.periodic_tests import TestedUnits
from rbd.engines.core.plan import CELLS_AT_A_TIME, Plan
from rbd.engines.core.units import with_fixed_chances
from rbd.model.limits import Limit
from rbd.model.values import Array, Values

CALENDAR_WORK = Limit("RBD_MAX_CALENDAR_WORK", 1_000_000_000, "operations in averaging over a calendar of tests")

_UNRELATED = 10**10
"""Intervals in the ratio p : q are correlated by about 1 / pq, which past this is lost in rounding."""
_POINTS = 5
_TOLERANCE = 1e-7
"""Between the rules of `_POINTS` and of twice as many. The error of the finer is about its square."""
_SETTLING = np.array([0, 3, 10, 32])
"""Panels start so many mean repair times after a test, so that no rule steps over the repairs."""
_WORK_OF_A_UNIT = 20


class _Calendar:
    """Tested leaves whose intervals have a common multiple."""

    def __init__(self, plan: Plan, rows: list[int], period: float, values: Values) -> None:
        self.rows, self.period, self._values = rows, period, values
        kinds = {plan.units[row].equipment: plan.units[row] for row in rows}
        place = {kind: number for number, kind in enumerate(kinds)}
        self._kinds, self._like = list(kinds.values()), [place[plan.units[row].equipment] for row in rows]
        self._units = tested = TestedUnits.of(self._kinds, values)
        self._starts: set[tuple[float, float]] = set()
        figures = (each.ravel() for each in (tested.interval, tested.offset, tested.repair_time, tested.is_exponential))
        for interval, offset, repair, is_exponential in zip(*figures, strict=True):
            # Rounded up to a power of two, so that units with like repair times share their panels.
            ages = _SETTLING * 2.0 ** math.ceil(math.log2(repair)) if is_exponential else (0, repair)
            self._starts.update((interval, (offset + age) % interval) for age in ages if age < interval)
        self.panels = sum(period / interval for interval, _ in self._starts)
        self.work = _WORK_OF_A_UNIT * len(kinds)

    def edges(self) -> Array:
        times = [start + interval * np.arange(round(self.period / interval)) for interval, start in self._starts]
        return np.unique(np.concatenate([[0, self.period], *times]))

    def leaves(self, times: Array) -> LongRun:
        up, down = with_fixed_chances(self._kinds, *self._units.at(times[:, None]), self._values)
        return LongRun(*(side[self._like, :, 0] for side in (up, down, self._units.rate * up)))


class TimeAverage:
    """For one design. `means` has a column with each leaf's own long run, and `rows` are the tested leaves."""

    def __init__(self, plan: Plan, means: LongRun, rows: Sequence[int], values: Values) -> None:
        self._plan, self._means = plan, means
        intervals = {row: values.scalar(t.interval) for row in rows if (t := plan.units[row].equipment.testing)}
        self._calendars: list[_Calendar] = []
        for related, period in _periods(sorted(set(intervals.values()))):
            members = [row for row in rows if intervals[row] in related]
            if plan.multiplicities[members].sum() > 1:  # The system is linear in one unit, so its mean will do.
                self._calendars.append(_Calendar(plan, members, period, values))
        self._work = plan.work + sum(calendar.work for calendar in self._calendars)
        self._batch = max(1, CELLS_AT_A_TIME // 8 // self._work)
        refined = [self._refined(calendar) for calendar in self._calendars]
        self._rules = [(times, weights) for times, weights, _ in refined]
        self._check(math.prod(len(times) for times, _ in self._rules))
        if len(refined) == 1:
            self.system = refined[0][2]
        else:
            self.system = np.sum([self._run(leaves) @ weights for weights, leaves in self.cases()], axis=0)
        """Its chances of being up and down, and its frequency."""

    def cases(self) -> Iterator[tuple[Array, LongRun]]:
        """In batches: each time's share of the long run, and the leaves, with a column for each time."""
        shape = [len(times) for times, _ in self._rules]
        if not shape:
            yield np.ones(1), self._means
            return
        for start in range(0, math.prod(shape), self._batch):
            places = np.unravel_index(np.arange(start, min(start + self._batch, math.prod(shape))), shape)
            chosen = [(times[at], weights[at]) for (times, weights), at in zip(self._rules, places, strict=True)]
            yield np.prod([w for _, w in chosen], axis=0), self._leaves(self._calendars, [t for t, _ in chosen])

    def _leaves(self, calendars: list[_Calendar], times: list[Array]) -> LongRun:
        leaves = LongRun(*(side.repeat(len(times[0]), axis=1) for side in self._means))
        for calendar, at in zip(calendars, times, strict=True):
            for side, tested in zip(leaves, calendar.leaves(at), strict=True):
                side[calendar.rows] = tested
        return leaves

    def _run(self, leaves: LongRun) -> Array:
        table = self._plan.forward(leaves.up, leaves.down)
        return np.array([table.up[-1], table.down[-1], self._plan.frequency(table, leaves.frequency)])

    def _refined(self, calendar: _Calendar) -> tuple[Array, Array, Array]:
        """Times and weights that average over one calendar, with the others at their means; and that average."""
        self._check(spent := 3 * _POINTS * calendar.panels)
        edges = calendar.edges()
        starts, widths = edges[:-1], np.diff(edges)
        (rough_points, rough_weights), (points, weights) = _gauss(_POINTS), _gauss(2 * _POINTS)
        times, shares, total = [], [], np.zeros(3)
        while len(starts):
            at = starts[:, None] + widths[:, None] * np.append(points, rough_points)
            batches = np.array_split(at.ravel(), -(-at.size // self._batch))
            heights = np.hstack([self._run(self._leaves([calendar], [part])) for part in batches]).reshape(3, *at.shape)
            fine, rough = heights[..., : len(points)] @ weights, heights[..., len(points) :] @ rough_weights
            share = widths / calendar.period
            allowed = _TOLERANCE * (abs(fine) + abs(total + fine @ share)[:, None])
            done = (abs(fine - rough) <= allowed).all(axis=0) | (widths < 1e-13 * calendar.period)
            total += fine[:, done] @ share[done]
            times.append(at[done, : len(points)].ravel())
            shares.append(np.outer(share[done], weights).ravel())
            starts, widths = starts[~done], widths[~done] / 2
            starts, widths = np.append(starts, starts + widths), np.tile(widths, 2)
            self._check(spent := spent + 3 * _POINTS * len(starts))
        return np.concatenate(times), np.concatenate(shares), total

    def _check(self, columns: float) -> None:
        system = self._plan.system
        CALENDAR_WORK.check(columns * self._work, f"`{system.name}`", system.span)


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    """Points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def _periods(intervals: list[float]) -> Iterator[tuple[set[float], float]]:
    """Rising intervals in groups that are in simple ratios, each with its least common multiple."""
    while intervals:
        first, *intervals = intervals
        multiples = {first: Fraction(1)}
        for known in (reached := [first]):
            ratios = {other: ratio for other in intervals if (ratio := _simple_ratio(other / known))}
            multiples |= {other: ratio * multiples[known] for other, ratio in ratios.items()}
            reached += ratios
            intervals = [other for other in intervals if other not in ratios]
        yield set(multiples), first * min(math.lcm(*(each.numerator for each in multiples.values())), 10**100)


def _simple_ratio(ratio: float) -> Fraction | None:
    simple = Fraction(ratio).limit_denominator(math.isqrt(_UNRELATED))
    is_equal = math.isclose(simple, ratio, rel_tol=4e-15)
    return simple if is_equal and simple.numerator * simple.denominator <= _UNRELATED else None
