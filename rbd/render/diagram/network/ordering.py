"""The order in each column: as written, unless another has fewer crossings."""

from bisect import bisect_right, insort
from statistics import fmean

from rbd.render.diagram.network.columns import Grid
from rbd.render.diagram.network.directions import Ladder

_SWEEPS = 8


def untangle(grid: Grid) -> None:
    """Sweep to and fro, moving each ladder to the mean place of its neighbours, and keep the best order met."""
    best, fewest = list(grid.columns), _crossings(grid)
    last = len(grid.columns) - 1
    for sweep in range(_SWEEPS):
        if not fewest:
            break
        for column in range(last - 1, 0, -1) if sweep % 2 else range(1, last):
            _follow(grid, column, column + 1 if sweep % 2 else column - 1)
        if (crossings := _crossings(grid)) < fewest:
            best, fewest = list(grid.columns), crossings
    grid.columns = best


def places(grid: Grid, column: int) -> dict[int, int]:
    return {vertex: place for place, vertex in enumerate(grid.vertices(column))}


def _follow(grid: Grid, column: int, leader: int) -> None:
    place = places(grid, leader)
    pulls: dict[int, list[int]] = {}
    for step in grid.steps[min(column, leader)]:
        own, other = (step.left, step.right) if column < leader else (step.right, step.left)
        pulls.setdefault(own.vertex, []).append(place[other.vertex])
    ranked: list[tuple[float, Ladder]] = []
    for ladder in grid.columns[column]:
        means = [fmean(pulls[vertex]) for vertex in ladder if vertex in pulls]
        rank = fmean(means) if means else ranked[-1][0] if ranked else -1
        ranked.append((rank, ladder[::-1] if means and means[0] > means[-1] else ladder))
    grid.columns[column] = [ladder for _, ladder in sorted(ranked, key=lambda pair: pair[0])]


def _crossings(grid: Grid) -> int:
    total = 0
    for column, steps in enumerate(grid.steps):
        left, right = places(grid, column), places(grid, column + 1)
        ends: list[int] = []
        for _, end in sorted((left[step.left.vertex], right[step.right.vertex]) for step in steps):
            total += len(ends) - bisect_right(ends, end)
            insort(ends, end)
    return total
