"""How high each vertex of a network stands: chains run straight, and forks sit midway between their branches."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from graphlib import TopologicalSorter
from itertools import pairwise

from rbd.model.structure import IN, OUT
from rbd.render.diagram.network.columns import Grid
from rbd.render.diagram.network.ordering import places
from rbd.render.diagram.shapes import Piece

_GAP = 24
_TIE_GAP = 38
_PASSES = 12
_SNAP = 36
"""A jog shorter than this is straightened where there is room."""


def heights(grid: Grid, pieces: Mapping[int, Piece]) -> dict[int, float]:
    """`in` and `out` come out level, at 0."""
    chain = _chains(grid)
    bands = _Bands(grid, pieces, chain)
    bands.settle()
    y = {vertex: bands.y[first] for vertex, first in chain.items() if vertex not in (IN, OUT)}
    for ladder in (ladder for column in grid.columns for ladder in column):
        for upper, middle, lower in zip(ladder, ladder[1:], ladder[2:], strict=False):
            if not bands.neighbours[chain[middle]] and bands.size[chain[middle]] == 1:
                above, below = y[upper] + pieces[upper].below, y[lower] - pieces[lower].above
                y[middle] = (above + pieces[middle].above + below - pieces[middle].below) / 2
    ends = (
        [y.get(step.right.vertex, 0) for step in grid.steps[0]],
        [y.get(step.left.vertex, 0) for step in grid.steps[-1]],
    )
    levels = min(filter(None, ends), key=len)
    axis = (min(levels) + max(levels)) / 2
    axis = min(
        (level for end in ends for level in end if abs(level - axis) < _GAP), key=lambda v: abs(v - axis), default=axis
    )
    return {vertex: level - axis for vertex, level in y.items()} | {IN: 0, OUT: 0}


def _chains(grid: Grid) -> dict[int, int]:
    """For each vertex, the first of the level run that it is in. Runs don't cross, so they can be stacked."""
    chain = {vertex: vertex for column in range(len(grid.columns)) for vertex in grid.vertices(column)}
    for column, steps in enumerate(grid.steps[1:-1], 1):
        left, right = places(grid, column), places(grid, column + 1)
        uses = Counter(pin.vertex for step in steps for pin in (step.left, step.right))
        lowest = -1
        for a, b in sorted(((s.left.vertex, s.right.vertex) for s in steps), key=lambda pair: left[pair[0]]):
            if uses[a] == uses[b] == 1 and right[b] > lowest:
                chain[b], lowest = chain[a], right[b]
    return chain


class _Bands:
    """The level runs, each of which keeps its distance from those over and under it."""

    def __init__(self, grid: Grid, pieces: Mapping[int, Piece], chain: Mapping[int, int]) -> None:
        self.size = Counter(chain.values())
        self._over: dict[int, dict[int, float]] = {band: {} for band in self.size}
        self._under: dict[int, dict[int, float]] = {band: {} for band in self.size}
        for column, ladders in enumerate(grid.columns):
            tied = {vertex for ladder in ladders for vertex in ladder[1:]}
            for upper, lower in pairwise(grid.vertices(column)):
                a, b = chain[upper], chain[lower]
                apart = pieces[upper].below + (_TIE_GAP if lower in tied else _GAP) + pieces[lower].above
                self._over[b][a] = self._under[a][b] = max(apart, self._under[a].get(b, 0))
        self.neighbours: dict[int, list[int]] = {band: [] for band in self.size}
        for step in (step for steps in grid.steps[1:-1] for step in steps):
            a, b = chain[step.left.vertex], chain[step.right.vertex]
            if a != b:
                self.neighbours[a].append(b)
                self.neighbours[b].append(a)
        self._order = list(TopologicalSorter(self._over).static_order())
        top: dict[int, float] = {}
        bottom: dict[int, float] = {}
        for band in self._order:
            top[band] = max((top[other] + apart for other, apart in self._over[band].items()), default=0)
        for band in reversed(self._order):
            bottom[band] = min((bottom[other] - apart for other, apart in self._under[band].items()), default=0)
        self.y = {band: (top[band] + bottom[band]) / 2 for band in self._order}

    def settle(self) -> None:
        for number in range(_PASSES):
            for band in self._order[:: -1 if number % 2 else 1]:
                if levels := [self.y[other] for other in self.neighbours[band]]:
                    low, high = self._leeway(band)
                    self.y[band] = min(max(round((min(levels) + max(levels)) / 2), low), high)
        for band in sorted(self._order, key=lambda band: len(self.neighbours[band])):
            low, high = self._leeway(band)
            own = self.y[band]
            levels = [self.y[other] for other in self.neighbours[band]]
            near = [level for level in levels if low <= level <= high and abs(level - own) < _SNAP]
            self.y[band] = min(near, key=lambda level: abs(level - own), default=own)

    def _leeway(self, band: int) -> tuple[float, float]:
        return (
            max((self.y[other] + apart for other, apart in self._over[band].items()), default=-math.inf),
            min((self.y[other] - apart for other, apart in self._under[band].items()), default=math.inf),
        )
