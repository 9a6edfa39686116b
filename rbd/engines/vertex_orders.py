"""Choosing the order in which the frontier method takes a network's vertices."""

from collections.abc import Mapping, Set

import numpy as np

from rbd.model.structure import IN, OUT

_Neighbours = Mapping[int, Set[int]]

_NARROW = 4
_WIDEST_FOR_SEARCH = 60
_MOST_FOR_SPECTRUM = 1500


def narrow_order(after: _Neighbours, before: _Neighbours, junctions: Set[int]) -> list[int]:
    """The best of a few orders. The method's cost is exponential in the width of the frontier."""
    around = {vertex: after[vertex] | before[vertex] for vertex in after}
    inner = {vertex: others - {IN, OUT} for vertex, others in around.items() if vertex not in (IN, OUT)}

    def cost(order: list[int]) -> float:
        return sum(3.0 ** min(width, 600) for width in _widths(order, inner))

    sweeps = [_breadth_first(end, around) for end in (IN, OUT)]
    best = min((_junctions_late(sweep, inner, junctions) for sweep in sweeps), key=cost)
    width = max(_widths(best, inner))
    if width <= _NARROW:
        return best
    sweeps.append(sorted(inner))
    if len(inner) <= _MOST_FOR_SPECTRUM:
        sweeps.append(_spectral(inner))
    orders = [best, *(_junctions_late(sweep, inner, junctions) for sweep in sweeps[2:])]
    if width <= _WIDEST_FOR_SEARCH:
        orders += [_greedy(sweep, inner) for sweep in sweeps]
    return min(orders, key=cost)


def _widths(order: list[int], neighbours: _Neighbours) -> list[int]:
    done: set[int] = set()
    frontier: set[int] = set()
    widths = []
    for vertex in order:
        done.add(vertex)
        frontier.discard(vertex)
        frontier |= neighbours[vertex] - done
        widths.append(len(frontier))
    return widths


def _breadth_first(start: int, neighbours: _Neighbours) -> list[int]:
    """Cuthill and McKee's order."""
    order, seen = [start], {start}
    for vertex in order:
        fresh = sorted(neighbours[vertex] - seen, key=lambda other: (len(neighbours[other]), other))
        seen.update(fresh)
        order += fresh
    return [vertex for vertex in order if vertex not in (IN, OUT)]


def _spectral(neighbours: _Neighbours) -> list[int]:
    """Along the Fiedler vector, which runs the long way through a mesh."""
    place = {vertex: number for number, vertex in enumerate(neighbours)}
    laplacian = np.diag([float(len(others)) for others in neighbours.values()])
    for vertex, others in neighbours.items():
        laplacian[place[vertex], [place[other] for other in others]] = -1
    fiedler = np.linalg.eigh(laplacian)[1][:, 1].round(9)
    return sorted(neighbours, key=lambda vertex: fiedler[place[vertex]])


def _junctions_late(order: list[int], neighbours: _Neighbours, junctions: Set[int]) -> list[int]:
    """Each junction right after the equipment around it, so that the frontier holds it in place of all that."""
    rank = {vertex: number for number, vertex in enumerate(order)}
    result: dict[int, None] = {}
    for vertex in order:
        if vertex in junctions:
            result.update(dict.fromkeys(sorted(neighbours[vertex] - junctions, key=rank.__getitem__)))
        result[vertex] = None
    return list(result)


def _greedy(preference: list[int], neighbours: _Neighbours) -> list[int]:
    """Always the vertex that widens the frontier least."""
    rank = {vertex: number for number, vertex in enumerate(preference)}
    remaining = set(preference)
    frontier: set[int] = set()
    order = []

    def widening(vertex: int) -> tuple[int, int]:
        return len((neighbours[vertex] & remaining) - frontier) - (vertex in frontier), rank[vertex]

    while remaining:
        near = frontier.union(*(neighbours[vertex] for vertex in frontier)) & remaining
        order.append(min(near, key=widening) if near else min(remaining, key=rank.__getitem__))
        remaining.remove(order[-1])
        frontier = (frontier | neighbours[order[-1]]) & remaining
    return order
