"""Every combination of the axes' values. The designs are numbered with the last axis counting fastest."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from rbd.language.design import Design
from rbd.language.syntax import Term
from rbd.model.errors import ModelError, Span
from rbd.model.limits import Limit
from rbd.model.values import Indices
from rbd.studies.designs.axes import Axis, Choices, read_axis

AXES = Limit("RBD_MAX_VARIED_INPUTS", 1_000, "inputs that one `NAME[a..b]` varies")

_INDICES = re.compile(r"(.+)\[(\d{1,9})\s*\.\.\s*(\d{1,9})\](.*)")


@dataclass(frozen=True, eq=False)
class Grid:
    axes: tuple[Axis, ...]

    @staticmethod
    def read(design: Design, vary: Mapping[str, Choices]) -> Grid:
        if not vary:
            raise ModelError("nothing is varied", mend="name an input and its values, as in `--vary sets=1:6`")
        named = [(each, choices) for name, choices in vary.items() for each in _names_in(name)]
        if len(vary := dict(named)) < len(named):
            raise ModelError("`--vary` names an input twice", mend="list all its values in one, as in `sets=1:4,6`")
        grid = Grid(tuple(read_axis(design, name, choices, vary) for name, choices in vary.items()))
        unstated = [axis for axis in grid.axes if axis.name not in design.definition.inputs]
        check_names(design, {axis.name: axis.term(0) for axis in unstated})
        return grid

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def positions(self, designs: Indices, axis: Axis) -> Indices:
        """Which of the axis's values each design has."""
        return (designs // math.prod(self.shape[self.axes.index(axis) + 1 :]) % len(axis)).astype(np.intp, copy=False)

    def point(self, design: int) -> dict[Axis, int]:
        point, rest = {}, int(design)
        for axis in reversed(self.axes):
            rest, point[axis] = divmod(rest, len(axis))
        return {axis: point[axis] for axis in self.axes}

    def designs(self, points: Iterable[Mapping[Axis, int]]) -> Indices:
        """A vast grid's numbers need Python's integers."""
        numbers = (reduce(lambda number, axis: number * len(axis) + point[axis], self.axes, 0) for point in points)
        return np.array(list(numbers), dtype=np.intp if self.size < 2**62 else object)

    def split(self, designs: Indices, axes: Collection[Axis]) -> list[Indices]:
        """The designs in groups that agree on these axes."""
        keys = np.zeros_like(designs)
        for axis in self.axes:
            if axis in axes:
                keys = keys * len(axis) + self.positions(designs, axis)
        order = np.argsort(keys, kind="stable")
        return np.split(designs[order], np.flatnonzero(np.diff(keys[order])) + 1)


def _names_in(name: str) -> list[str]:
    """`n[1..3]` is three inputs, each of which varies on its own."""
    if not (parts := _INDICES.fullmatch(name)):
        return [name]
    indices = range(int(parts[2]), int(parts[3]) + 1)
    AXES.check(len(indices), f"`{name}`")
    return [f"{parts[1]}[{index}]{parts[4]}" for index in indices] or [name]


def check_names(design: Design, settings: Mapping[str, Term]) -> None:
    """Refuse a name that is no input. A fault in a value is left to the design that has it."""
    try:
        if settings:
            design.with_terms(settings)
    except ModelError as error:
        on_names = [
            replace(diagnostic, span=None)
            for diagnostic in error.diagnostics
            for name, term in settings.items()
            if diagnostic.span == Span(term.span.source, 0, len(name))
        ]
        if on_names:
            raise ModelError(on_names) from None
