"""Sorting a grid's designs into batches, each of which is built once and then evaluated on arrays.

An axis is held fixed within a batch where it shapes the structure, and for the designs where floats could give
another answer than the language's exact numbers: at the edge of a range, past it, and where digits cancel.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.language.design import Design
from rbd.model.errors import ModelError
from rbd.model.expressions import Expression, complement, subexpressions
from rbd.model.limits import Limit
from rbd.model.structure import expressions_under
from rbd.model.values import Indices, Values
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.grid import Grid

BUILDS = Limit("RBD_MAX_STUDY_BUILDS", 100_000, "designs in a study that must each be built anew")

_CANCELLATION = 1e-3
"""A difference this much smaller than its terms has lost more digits than can be spared."""
_EDGE = 1e-12


class Batch(NamedTuple):
    designs: Indices
    design: Design
    """One that they all equal, but for the `free` axes."""
    free: tuple[Axis, ...]


class Invalid(NamedTuple):
    designs: Indices
    error: ModelError


def values_of(grid: Grid, designs: Indices, free: Collection[Axis]) -> Values:
    return Values({axis.name: axis.numbers[grid.positions(designs, axis)] for axis in free})


class _Reference:
    """A valid design with every axis set, which shows what depends on which axis."""

    def __init__(self, base: Design, point: Mapping[Axis, int]) -> None:
        self.point = point
        self.design = base.with_terms({axis.name: axis.term(position) for axis, position in point.items()})

    @cached_property
    def reach(self) -> dict[Expression, frozenset[Axis]]:
        """For each expression that an axis bears on, operands first, those axes."""
        definition = self.design.definition
        roots = [
            *(each.expression for each in definition.inputs.values()),
            *(each.expression for each in definition.constraints),
            *(complement(each.target) for each in definition.requirements if each.metric.complement),
            *(expression for system in definition.systems.values() for expression in expressions_under(system)),
        ]
        named = {axis.name: frozenset([axis]) for axis in self.point}
        reach: dict[Expression, frozenset[Axis]] = {}
        for node in subexpressions(roots):
            own = named.get(node.name, frozenset())
            if axes := own.union(*(reach.get(operand, ()) for operand in node.operands)):
                reach[node] = axes
        return reach

    def structural(self, free: Collection[Axis]) -> set[Axis]:
        """Those that shape the structure, or go into what only the language works out or checks exactly."""
        definition = self.design.definition
        estimates = [each.expression for each in definition.inputs.values() if each.interval]
        exact = [*estimates, *(node for node in self.reach if node.timed)]
        reached = {axis for node in exact for axis in self.reach.get(node, ())}
        return {axis for axis in free if axis.name in definition.structural or axis in reached}

    def keeps_apart(self, first: Collection[Axis], second: Collection[Axis]) -> bool:
        return all(axes.isdisjoint(first) or axes.isdisjoint(second) for axes in self.reach.values())

    def doubts(self, values: Values) -> Iterator[tuple[frozenset[Axis], npt.NDArray[np.bool_]]]:
        """The designs for which floats won't do, with the axes that make it so."""
        for expression, allowed in self.design.definition.constraints:
            if expression in self.reach and not expression.timed:
                value = values.of(expression)
                margin = _EDGE * abs(value)
                with np.errstate(invalid="ignore"):
                    inside = (value - margin > allowed.low) & (value + margin < allowed.high)
                yield self.reach[expression], ~inside
        for node, axes in self.reach.items():
            if node.operator not in ("input", "reciprocal") and not node.timed:
                yield axes, _loses_digits(node, values)


def _loses_digits(node: Expression, values: Values) -> npt.NDArray[np.bool_]:
    size = abs(values.of(node))
    if node.operator == "^":  # It multiplies the rounding error of its base by the exponent.
        return ~((abs(values.of(node.operands[1])) * _CANCELLATION < 1) & (size < 1e290))
    if node.operator in ("+", "-"):
        size_of_terms = abs(values.of(node.operands[0]))
    else:
        near_a_root = node.operator in ("log", "sin", "cos") or _is_inexact_complement(node, values)
        size_of_terms = np.array([float(near_a_root)])
    return ~((size >= _CANCELLATION * size_of_terms) & (size < 1e290))


def _is_inexact_complement(node: Expression, values: Values) -> bool:
    """`Values` takes an axis's own value from one as the decimal that it is."""
    if node.operator != "complement":
        return False
    chance = node.operands[0]
    while chance.operator == "input" and chance.name not in values.changes:
        chance = chance.operands[0]
    return chance.name not in values.changes


class _Group(NamedTuple):
    designs: Indices
    free: frozenset[Axis]
    """The designs agree on all other axes."""
    near: _Reference | None = None
    """That of the group from which it was split."""
    all_alike: bool = False
    """The axes on which it was split meet no free one, so a fault that they cause is in all its designs."""


def batches(base: Design, grid: Grid, designs: Indices, exact: Collection[str] = ()) -> Iterator[Batch | Invalid]:
    """Each of the designs once. `exact` names inputs that must not vary within a batch."""
    mentioned = {name for axis in grid.axes for name in axis.mentions}
    fixed = {a for a in grid.axes if len(a) == 1 or a.name in exact or a.name in mentioned or not a.fits_floats}
    pending = [_Group(part, frozenset(grid.axes) - fixed) for part in reversed(grid.split(designs, fixed))]
    builds = len(pending)
    while pending:
        BUILDS.check(builds, f"a grid of {grid.size:,}")
        group = pending.pop()
        reference, faulty = None, []
        for found in _search(base, grid, group):
            if isinstance(found, _Reference):
                reference = found
            else:
                faulty.append(found.designs)
                yield found
        rest = np.setdiff1d(group.designs, np.concatenate(faulty)) if faulty else group.designs
        if reference and len(rest):
            rest, apart = _set_apart(grid, rest, group.free, reference)
            pending += reversed(apart)
            builds += len(apart)
            if len(rest):
                yield Batch(rest, reference.design, tuple(axis for axis in grid.axes if axis in group.free))


def _search(base: Design, grid: Grid, group: _Group) -> Iterator[_Reference | Invalid]:
    """The invalid designs met in the search for the group's reference design, and then that, if there is one."""
    if group.near:
        own = grid.point(group.designs[0])
        try:
            yield _Reference(base, {a: group.near.point[a] if a in group.free else own[a] for a in grid.axes})
            return
        except ModelError as error:
            if group.all_alike:
                yield Invalid(group.designs, error)
                return
    # A zero can make another structure, as in `beta = 0` or `mttr = 0 h`, so it would show too little.
    has_a_zero = np.zeros(len(group.designs), dtype=bool)
    for axis in group.free:
        has_a_zero |= axis.numbers[grid.positions(group.designs, axis)] == 0
    for designs in (group.designs[~has_a_zero], group.designs[has_a_zero]):
        for place in _scattered(len(designs)):
            try:
                yield _Reference(base, grid.point(designs[place]))
                return
            except ModelError as error:
                yield Invalid(designs[place : place + 1], error)


def _scattered(count: int) -> Iterator[int]:
    """Each number below `count` once, spread by the golden ratio, since invalid designs lie together."""
    stride = next(stride for stride in range(int(0.618 * count), count + 2) if math.gcd(stride, count) == 1)
    return ((count // 2 + n * stride) % count for n in range(count))


def _set_apart(
    grid: Grid, designs: Indices, free: frozenset[Axis], reference: _Reference
) -> tuple[Indices, list[_Group]]:
    """The designs that can run as arrays on the reference design, and the others in groups with more axes fixed."""

    def groups(designs: Indices, fixed: Collection[Axis]) -> list[_Group]:
        left = free.difference(fixed)
        all_alike = reference.keeps_apart(fixed, left)
        return [_Group(part, left, reference, all_alike) for part in grid.split(designs, fixed)]

    if not free:
        return designs, []
    if structural := reference.structural(free):
        return designs[:0], groups(designs, structural)
    apart: list[_Group] = []
    sound = np.ones(len(designs), dtype=bool)
    for axes, doubtful in reference.doubts(values_of(grid, designs, free)):
        if axes & free and (sound & doubtful).any():
            apart += groups(designs[sound & doubtful], axes & free)
            sound &= ~doubtful
    return designs[sound], apart
