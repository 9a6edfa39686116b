"""A cold standby with nothing repaired lasts the sum of its members' lives, whatever their distributions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev, legendre

from rbd.engines.core.chances import Chances, EvaluationContext
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.model.copies import shared_parts
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.structure import Copies, Node, Standby, counted_members, descendants, units
from rbd.model.values import Array, Values

CONVOLVED = Limit("RBD_MAX_CONVOLUTIONS", 30, "members in a standby whose lives aren't exponential")

Curve: TypeAlias = Callable[[Array], Chances]

_DEGREE = 14
_TOLERANCE = 1e-11
_MOST_PANELS = 200
_TIMES = np.log(10) * np.arange(-16.0, 31)
_LEAST_HAZARD, _MOST_HAZARD = 1e-80, 200.0
_TRUSTED = np.log([1e-40, 50])
_LEVELS = np.log([*10.0 ** np.arange(-80, -20, 3), *10.0 ** np.arange(-20, -1), 0.1, 0.3, 1, 2, *range(4, 90, 5)])
"""Cumulative hazards close enough for one panel of an integral to lie between two."""


def is_a_sum(group: Node, values: Values) -> bool:
    """Whether it is a standby that no chain describes, with one member at a time that shares nothing and waits cold."""
    kinds = [unit.equipment for unit in units(group)]
    lives = {kind.life.kind for kind in kinds if kind.life}
    if not isinstance(group, Standby) or group.need > 1 or lives <= {"exponential"} or "fixed" in lives:
        return False
    if any(kind.mission_reliability or values.scalar(kind.idle_rate) for kind in kinds):
        return False
    owners = Counter(unit for member in group.members for unit in units(member))
    if max(owners.values()) > 1 or any(isinstance(each, Copies) and shared_parts(each) for each in group.members):
        return False
    # A standby in a spare would act on a fixed chance at the start, and a common cause runs while its units wait.
    inner = [node for node in descendants(group) if isinstance(node, Standby) and node is not group]
    if any(unit.equipment.fixed is not CERTAIN for node in inner for unit in units(node)):
        return False
    return not any(unit.is_common_cause for member in group.members[1:] for unit in units(member))


def sum_of_lives(standby: Standby, context: EvaluationContext) -> Curve:
    """The group's chances with nothing repaired. A spare that is down, or doesn't start, has a life of 0."""
    members = counted_members(standby)
    CONVOLVED.check(sum(count for _, count in members), f"`{standby.name}`", standby.span)
    lives = []
    for member, count in members:
        curve = partial(mission_of, Evaluation(CompiledSystem(member), context))
        lives += [(_Table(curve, standby), curve(np.zeros(1)))] * count
    switch = Chances(*map(context.values.of, standby.switch))
    remaining: _Table | None = None
    for life, sound in reversed(lives[1:]):
        remaining = _Table(partial(_after_a_switch, switch, life, sound, remaining), standby)
    return _Table(partial(_sum, lives[0][0], remaining), standby).chances


def mission_of(evaluation: Evaluation, times: Array) -> Chances:
    return Chances(*(side[:, 0] for side in evaluation.over_time("mission", times)))


def _after_a_switch(switch: Chances, life: _Table, sound: Chances, later: _Table | None, times: Array) -> Chances:
    """The time left when a change-over to this spare is due. One that doesn't start takes no second draw."""
    total = _sum(life, later, times)
    rest = later.chances(times) if later else Chances(np.zeros(1), np.ones(1))
    return Chances(
        switch.up * total.up + switch.down * sound.down * rest.up,
        switch.up * total.down + switch.down * (sound.up + sound.down * rest.down),
    )


def _sum(first: _Table, second: _Table | None, times: Array) -> Chances:
    """Split by whether one life or the other is over by half the time."""
    if second is None:
        return first.chances(times)
    one, other = first.chances(times / 2), second.chances(times / 2)
    up, down = np.add(_up_to_half(first, second, times), _up_to_half(second, first, times))
    return Chances(up + one.up * other.up, down - one.down * other.down)


def _up_to_half(short: _Table, long: _Table, times: Array) -> Chances:
    """The integral of the chances of `long` at t - x over the distribution of `short`, for x up to t / 2."""
    ends = times[:, None]
    near_zero = ends / 2 * 10.0 ** -np.arange(13)
    edges = np.concatenate(
        [near_zero, np.broadcast_to(short.marks, (len(times), len(short.marks))), ends - long.marks], 1
    )
    edges = np.log(np.sort(np.clip(edges, near_zero[:, -1:], ends / 2), axis=1))
    rows, panels = np.nonzero(np.diff(edges, axis=1))
    starts, widths = edges[rows, panels, None], np.diff(edges, axis=1)[rows, panels, None]
    points, weights = legendre.leggauss(10)
    logarithms = starts + widths * (points + 1) / 2
    masses = short.density(logarithms) * widths * weights / 2
    at_once = short.chances(near_zero[:, -1]).down
    sides = zip(long.chances(ends[rows] - np.exp(logarithms)), long.chances(times), strict=True)
    return Chances(
        *(np.bincount(rows, (each * masses).sum(axis=1), len(times)) + at_once * at_end for each, at_end in sides)
    )


class _Table:
    """A life, as Chebyshev pieces of its logarithm of cumulative hazard over the logarithm of time.

    That is nearly straight at both ends, and keeps the digits of a tiny chance on either side.
    """

    def __init__(self, curve: Curve, standby: Standby) -> None:
        self._curve = curve
        points = -np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
        edges = np.linspace(*self._range(), 5)
        starts, ends = edges[:-1], edges[1:]
        pieces: list[tuple[float, Array]] = []
        while len(starts):
            if len(starts) + len(pieces) > _MOST_PANELS:
                message = f"the lives in `{standby.name}` are too abrupt to add up"
                raise MetricError(message, standby.span)
            heights = self._heights(starts[:, None] + (ends - starts)[:, None] * (points + 1) / 2)
            series = chebyshev.chebfit(points, heights.T, _DEGREE).T
            matters = (heights.max(axis=1) > _TRUSTED[0]) & (heights.min(axis=1) < _TRUSTED[1])
            good = abs(series[:, -2:]).max(axis=1) <= np.where(matters, _TOLERANCE, 1e-3)
            pieces += zip(starts[good], series[good], strict=True)
            middles = (starts + ends)[~good] / 2
            starts, ends = np.concatenate([starts[~good], middles]), np.concatenate([middles, ends[~good]])
        pieces.sort(key=lambda piece: piece[0])
        self._edges = np.array([*(start for start, _ in pieces), edges[-1]])
        self._series = np.array([series for _, series in pieces]).T
        self._slopes = chebyshev.chebder(self._series) * 2 / np.diff(self._edges)
        grid = np.linspace(self._edges[:-1], self._edges[1:], 32, axis=1).ravel()
        crossings = np.interp(_LEVELS, np.maximum.accumulate(self._height(grid)), grid)
        self.marks: Array = np.exp(np.unique([*crossings, *self._edges]))
        """Times between which the life is smooth."""

    def _heights(self, logarithms: Array) -> Array:
        up, down = self._curve(np.exp(logarithms.ravel()))
        with np.errstate(divide="ignore", invalid="ignore"):
            hazards = np.where(down < 0.5, -np.log1p(-down), -np.log(up))
        return np.log(np.clip(hazards, 1e-300, 745)).reshape(logarithms.shape)  # type: ignore[no-any-return]

    def _range(self) -> tuple[float, float]:
        """Where the chances on both sides are large enough to matter."""
        heights, ends = self._heights(_TIMES), []
        for level in np.log([_LEAST_HAZARD, _MOST_HAZARD]):
            grid, scanned = _TIMES, heights
            while 0 < (after := int((scanned < level).sum())) < len(grid) and scanned[after] > level + 0.5:
                if grid[1] - grid[0] < 1e-6:
                    break
                grid = np.linspace(grid[after - 1], grid[after], 9)
                scanned = self._heights(grid)
            ends.append(float(grid[min(after, len(grid) - 1)]))
        return (ends[0], ends[1]) if ends[0] < ends[1] else (ends[0] - 1, ends[0])

    def _evaluate(self, series: Array, logarithms: Array) -> Array:
        inside = np.clip(logarithms, self._edges[0], self._edges[-1])
        piece = np.searchsorted(self._edges[1:-1], inside)
        place = 2 * (inside - self._edges[piece]) / np.diff(self._edges)[piece] - 1
        return chebyshev.chebval(place, series[:, piece], tensor=False)  # type: ignore[no-any-return]

    def _height(self, logarithms: Array) -> Array:
        # A flat end, where a life may be 0 or endless, must stay flat in spite of rounding.
        first, last = (slope if slope > 1e-6 else 0 for slope in self._evaluate(self._slopes, self._edges[[0, -1]]))
        beyond = first * np.minimum(logarithms - self._edges[0], 0) + last * np.maximum(logarithms - self._edges[-1], 0)
        return np.minimum(self._evaluate(self._series, logarithms) + beyond, 7)  # type: ignore[no-any-return]

    def chances(self, times: Array) -> Chances:
        with np.errstate(divide="ignore"):
            hazards = np.exp(self._height(np.maximum(np.log(times), -1e9)))
        hazards[hazards < 1e-290] = 0
        return Chances(np.exp(-hazards), -np.expm1(-hazards))

    def density(self, logarithms: Array) -> Array:
        """Over the logarithm of time."""
        heights = self._height(logarithms)
        return np.exp(heights - np.exp(heights)) * self._evaluate(self._slopes, logarithms)
