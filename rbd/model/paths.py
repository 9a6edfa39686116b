"""Which vertices of a network matter.

networkx could tell, but importing it would add half to the time of `rbd eval` on a small network.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from rbd.model.structure import IN, OUT
from rbd.model.walk import post_order


def vertices_on_paths(arcs: Iterable[tuple[int, int]]) -> set[int]:
    """A network's vertices, without those that `IN` doesn't reach, that don't reach `OUT`, or on a dead end."""
    after: dict[int, list[int]] = defaultdict(list)
    before: dict[int, list[int]] = defaultdict(list)
    for tail, head in arcs:
        after[tail].append(head)
        before[head].append(tail)
    kept = _reached(IN, after) & _reached(OUT, before)
    if not kept:
        return kept
    return _without_dead_ends({vertex: kept.intersection(after[vertex] + before[vertex]) for vertex in kept})


def reached_from_in(arcs: Iterable[tuple[int, int]]) -> set[int]:
    after: dict[int, list[int]] = defaultdict(list)
    for tail, head in arcs:
        after[tail].append(head)
    return _reached(IN, after)


def _reached(start: int, neighbours: Mapping[int, list[int]]) -> set[int]:
    return set(post_order([start], neighbours.__getitem__))


def _without_dead_ends(around: Mapping[int, set[int]]) -> set[int]:
    """The biconnected component of a link from `IN` to `OUT`, by Hopcroft and Tarjan's depth-first search."""
    entered = {IN: 0, OUT: 1}
    earliest = dict(entered)
    kept = [IN, OUT]
    stack = [(OUT, iter(around[OUT]), 1)]
    while stack:
        vertex, remaining, place = stack[-1]
        for other in remaining:
            if other not in entered:
                entered[other] = earliest[other] = len(entered)
                stack.append((other, iter(around[other]), len(kept)))
                kept.append(other)
                break
            earliest[vertex] = min(earliest[vertex], entered[other])
        else:
            stack.pop()
            if stack:
                parent = stack[-1][0]
                earliest[parent] = min(earliest[parent], earliest[vertex])
                if earliest[vertex] >= entered[parent]:  # All ways into this part and out of it pass the parent.
                    del kept[place:]
    return set(kept)
