"""Every combination of the axes' values. The designs are numbered with the last axis counting fastest."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rbd.language.design import Design
from rbd.language.syntax import Term
from rbd.model.errors import ModelError, Span
from rbd.model.values import Indices
from rbd.studies.designs.axes import DESIGNS, Axis, Choices, read_axis


@dataclass(frozen=True, eq=False)
class Grid:
    axes: tuple[Axis, ...]

    @staticmethod
    def read(design: Design, vary: Mapping[str, Choices]) -> Grid:
        if not vary:
            raise ModelError("nothing is varied", mend="name an input and its values, as in `--vary sets=1:6`")
        grid = Grid(tuple(read_axis(design, name, choices, vary) for name, choices in vary.items()))
        DESIGNS.check(grid.size, f"a grid of {grid.size:,}")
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
        return designs // math.prod(self.shape[self.axes.index(axis) + 1 :]) % len(axis)

    def point(self, design: int) -> dict[Axis, int]:
        return dict(zip(self.axes, map(int, np.unravel_index(design, self.shape)), strict=True))

    def split(self, designs: Indices, axes: Collection[Axis]) -> list[Indices]:
        """The designs in groups that agree on these axes."""
        keys = np.zeros_like(designs)
        for axis in self.axes:
            if axis in axes:
                keys = keys * len(axis) + self.positions(designs, axis)
        order = np.argsort(keys, kind="stable")
        return np.split(designs[order], np.flatnonzero(np.diff(keys[order])) + 1)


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
