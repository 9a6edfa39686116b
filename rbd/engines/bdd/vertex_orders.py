"""Vertex orders that keep the frontier method's frontier narrow: Cuthill-McKee, and then a beam search.

The first is about linear in the network. The second costs the beam's width times the frontier's for each vertex.
"""

import heapq
from collections.abc import Iterator, Mapping, Set
from typing import TypeAlias

from rbd.model.structure import IN, OUT

Neighbours: TypeAlias = Mapping[int, Set[int]]

_STATES_PER_WIDTH = 3.0
"""About how much each further vertex in the frontier multiplies the states."""
_WIDEST_FOR_SEARCH = 40
_MOST_TRIALS = 300_000


def narrow_orders(around: Neighbours, hubs: Set[int]) -> Iterator[list[int]]:
    """Orders of the inner vertices that keep the frontier narrow: a quick one, and then the best of a search.

    `around` ignores directions. Each of the `hubs` comes right after the equipment around it, so that the
    frontier holds it in place of all that.
    """
    inner = {vertex: others - {IN, OUT} for vertex, others in around.items() if vertex not in (IN, OUT)}

    def cost(order: list[int]) -> float:
        return sum(_STATES_PER_WIDTH ** min(width, 600) for width in frontier_widths(order, inner))

    sweeps = [_breadth_first(end, around) for end in (IN, OUT)]
    best = min((_hubs_late(sweep, inner, hubs) for sweep in sweeps), key=cost)
    width = max(frontier_widths(best, inner))
    # Widths ignore directions. People write along them, which leaves fewer states for the same width.
    written = _hubs_late(sorted(inner), inner, hubs)
    yield written if max(frontier_widths(written, inner)) <= width else best
    # Search for about as long as a better order could save.
    beam = int(min(cost(best) / 30, _MOST_TRIALS) / (len(inner) * (width + 1) * 2))
    if width <= _WIDEST_FOR_SEARCH and (beam or width >= 8):
        found = _beam_search(sweeps[0], _without_cables(inner, hubs), beam + 1)
        best = min(best, _hubs_late(found + sweeps[0], inner, hubs), key=cost)
    yield best


def frontier_widths(order: list[int], neighbours: Neighbours) -> list[int]:
    """After each vertex, how many that are yet to come have a neighbour that is done."""
    done: set[int] = set()
    frontier: set[int] = set()
    widths = []
    for vertex in order:
        done.add(vertex)
        frontier.discard(vertex)
        frontier |= neighbours[vertex] - done
        widths.append(len(frontier))
    return widths


def _breadth_first(start: int, neighbours: Neighbours) -> list[int]:
    """Cuthill and McKee's order."""
    order, seen = [start], {start}
    for vertex in order:
        fresh = sorted(neighbours[vertex] - seen, key=lambda other: (len(neighbours[other]), other))
        seen.update(fresh)
        order += fresh
    return [vertex for vertex in order if vertex not in (IN, OUT)]


def _hubs_late(order: list[int], neighbours: Neighbours, hubs: Set[int]) -> list[int]:
    result: dict[int, None] = {}
    for vertex in order:
        if vertex in hubs:
            result.update(dict.fromkeys(sorted(neighbours[vertex] - hubs)))
        result[vertex] = None
    return list(result)


def _without_cables(neighbours: Neighbours, hubs: Set[int]) -> Neighbours:
    """The graph with each vertex that has only hubs around it replaced by links among them."""
    cables = {vertex for vertex, others in neighbours.items() if vertex not in hubs and others <= hubs}
    return {
        vertex: {far for near in others for far in (neighbours[near] if near in cables else [near])} - {vertex}
        for vertex, others in neighbours.items()
        if vertex not in cables
    }


def _beam_search(preference: list[int], neighbours: Neighbours, beam: int) -> list[int]:
    """Grow the `beam` cheapest beginnings by one vertex at a time. Sets of vertices are bit masks."""
    vertices = [vertex for vertex in preference if vertex in neighbours]
    bits = {vertex: 1 << place for place, vertex in enumerate(vertices)}
    around = {bits[vertex]: sum(bits[other] for other in neighbours[vertex]) for vertex in vertices}
    everything = (1 << len(vertices)) - 1
    beginnings: list[tuple[float, int, int, tuple[int, ...]]] = [(0, 0, 0, ())]
    for _ in vertices:
        grown: dict[int, tuple[float, int, int, tuple[int, ...]]] = {}
        for spent, done, frontier, order in beginnings:
            near = frontier
            for bit in _bits(frontier):
                near |= around[bit]
            for bit in _bits(near & ~done or everything & ~done):
                if done | bit not in grown:
                    wider = (frontier | around[bit]) & ~(done | bit)
                    cost = spent + _STATES_PER_WIDTH ** min(wider.bit_count(), 600)
                    grown[done | bit] = (cost, done | bit, wider, (*order, bit))
        beginnings = heapq.nsmallest(beam, grown.values())
    return [vertices[bit.bit_length() - 1] for bit in beginnings[0][3]]


def _bits(mask: int) -> list[int]:
    bits = []
    while mask:
        bits.append(mask & -mask)
        mask &= mask - 1
    return bits
