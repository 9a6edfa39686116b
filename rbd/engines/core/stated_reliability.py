"""A `reliability` in `t`: its chances, and the check that it never rises.

A rise is sought over all time, so that the verdict doesn't depend on the times asked for: on a geometric grid, just
after each of its points, and on both sides of each step, which is found by bisection.
"""

from __future__ import annotations

import functools
from fractions import Fraction

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import Chances
from rbd.model.errors import MetricError
from rbd.model.expressions import COMPARISONS, STEPS, Expression, apply, input_names, subexpressions, value_at
from rbd.model.structure import Unit
from rbd.model.values import Array, Values

_ROUNDING = 1e-14
_NEAR = 1e-9
_GRID = np.concatenate([[0], np.geomspace(1e-7, 1e8, 1500)])
_CONFIRMED = 8
"""So many of the largest rises in floats are worked out exactly, since rounding can make one."""
_DESIGNS = 2
"""Of many designs, so many are searched, with those at each input's extremes. All are checked at the times asked."""


def stated_chances(unit: Unit, expression: Expression, times: Array, values: Values) -> Chances:
    while expression.name and expression.name not in values.changes:  # Units that share a param share the work.
        expression = expression.operands[0]
    up = values.over_time(expression, times).copy()
    down = 1 - up
    if not values.changes:
        # Floats would lose a tiny unreliability, and may land on the wrong side of a step.
        for row in np.flatnonzero(((down[:, 0] < 1e-3) | _near_a_step(expression, times, values)) & (times < 1e30)):
            exact = _exactly(expression, times[row])
            if isinstance(exact, Fraction):
                up[row], down[row] = float(exact), float(1 - exact)
    outside = ~((up >= 0) & (down >= -_ROUNDING)).all(axis=1)
    if outside.any():
        first = times[outside].min()
        raise MetricError(
            f"the `reliability` of `{unit.equipment.name}` is not a chance from 0 to 1 at t = {first:g} h",
            unit.span,
            "bound it, as in `max(0, ...)`",
        )
    order = np.argsort(times)
    rises = times[order][:-1][(np.diff(up[order], axis=0) > _ROUNDING).any(axis=1)].tolist()
    found = (_first_rise(expression, design) for design in _designs(expression, values))
    if rises := [time for time in found if time is not None] or rises:
        raise MetricError(
            f"the `reliability` of `{unit.equipment.name}` rises after t = {min(rises):.4g} h",
            unit.span,
            "a chance of no failure by t can only fall; for a unit that is mended give `mttr` or `test_interval`",
        )
    return Chances(np.minimum(up, 1), np.maximum(down, 0))


@functools.lru_cache(maxsize=10_000)
def _exactly(expression: Expression, time: float) -> Fraction | float:
    return value_at(expression, Fraction(repr(float(time))))


def _near_a_step(expression: Expression, times: Array, values: Values) -> npt.NDArray[np.bool_]:
    near = np.zeros(len(times), dtype=bool)
    for node in subexpressions([expression]):
        if node.timed and node.operator in STEPS:
            before, after = (values.over_time(node, times * (1 + side))[:, 0] for side in (-_NEAR, _NEAR))
            near |= (before != after) | (node.operator in ("==", "!="))
    return near


_Design = tuple[tuple[str, float], ...]


def _designs(expression: Expression, values: Values) -> set[_Design]:
    names = [name for name in input_names([expression]) if name in values.changes] if values.changes else []
    changes = [values.changes[name] for name in names]
    extremes = [int(end(each)) for each in changes for end in (np.argmin, np.argmax)]
    chosen = [*range(0, values.designs, -(-values.designs // _DESIGNS)), *extremes]
    return {tuple((name, float(each[design])) for name, each in zip(names, changes, strict=True)) for design in chosen}


@functools.lru_cache(maxsize=10_000)
def _first_rise(expression: Expression, design: _Design) -> float | None:
    """Only up to where it stops being a chance: later times are refused anyway."""
    values = Values(dict(design))
    times = np.unique(np.concatenate([_GRID, _GRID * (1 + 1e-5), *_around_steps(expression, values)]))
    up = values.over_time(expression, times)[:, 0]
    gains = np.diff(up[np.logical_and.accumulate((up >= 0) & (up <= 1 + _ROUNDING))])
    rises = np.flatnonzero(gains > (_NEAR if design else _ROUNDING))
    if not design:
        tried = sorted({*rises[:_CONFIRMED], *rises[np.argsort(-gains[rises])[:_CONFIRMED]]})
        gained = (_exactly(expression, times[row + 1]) - _exactly(expression, times[row]) for row in tried)
        rises = np.array([row for row, gain in zip(tried, gained, strict=True) if gain > _ROUNDING])
    return float(times[rises[0]]) if len(rises) else None


def _around_steps(expression: Expression, values: Values) -> list[Array]:
    """Times just before, at and just after the first jump of each step between each two points of the grid."""
    found = []
    for node in subexpressions([expression]):
        if node.timed and node.operator in STEPS:
            step = apply("<", *node.operands) if node.operator in COMPARISONS else node
            levels = values.over_time(step, _GRID)[:, 0]
            jumps = np.flatnonzero(levels[:-1] != levels[1:])
            before, after = _GRID[jumps], _GRID[jumps + 1]
            for _ in range(50):
                middle = (before + after) / 2
                same = values.over_time(step, middle)[:, 0] == levels[jumps]
                before, after = np.where(same, middle, before), np.where(same, after, middle)
            found += [before * (1 - 1e-12), after, after * (1 + 1e-12)]
    return found
