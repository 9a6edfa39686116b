"""Series-parallel reduction of a two-terminal network. What can't be reduced goes to the frontier method.

Each round is about linear in the network, and rounds repeat until nothing merges.
"""

from collections.abc import Sequence

from rbd.engines.bdd.frontier import connectivity_diagram
from rbd.engines.core.gates import Gate, once, parallel, series, vote
from rbd.model.paths import vertices_on_paths
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Network


def lower_network(network: Network, members: Sequence[Gate]) -> Gate:
    kept = vertices_on_paths(network.arcs())
    graph = _Graph(sorted(kept), dict(enumerate(members, FIRST_MEMBER)))
    for tail, head in network.arcs():
        if tail in kept and head in kept:
            graph.after[tail].add(head)
            graph.before[head].add(tail)
    while graph.merge_series() | graph.merge_parallel():
        pass
    inner = [vertex for vertex in graph.after if vertex not in (IN, OUT)]
    if OUT in graph.after[IN]:
        return vote(0, [], network)
    if len(inner) == 1:
        return series(once(graph.gates[vertex] for vertex in inner if vertex in graph.gates), network)
    junctions = {vertex for vertex in inner if vertex not in graph.gates}
    order, diagram = connectivity_diagram(graph.after, graph.before, junctions, network)
    ordered = [graph.gates[vertex] for vertex in order]
    return Gate("diagram", ordered, [1] * len(ordered), node=network, diagram=diagram)


class _Graph:
    """Vertices with their neighbours. A vertex with no gate never fails."""

    def __init__(self, vertices: list[int], gates: dict[int, Gate]) -> None:
        self.after: dict[int, set[int]] = {vertex: set() for vertex in vertices}
        self.before: dict[int, set[int]] = {vertex: set() for vertex in vertices}
        self.gates = gates

    def merge_series(self) -> bool:
        size = len(self.after)
        for first in list(self.after):
            chain = [first]
            while first in self.after and (second := self._next_in_series(first)) is not None:
                chain.append(second)
                after, before = self.after[second] - {first}, self.before[second] - {first}
                self._remove(second)
                self.after[first] |= after
                self.before[first] |= before
                for vertex in after:
                    self.before[vertex].add(first)
                for vertex in before:
                    self.after[vertex].add(first)
            gates = [self.gates[vertex] for vertex in chain if vertex in self.gates]
            if len(chain) > 1 and gates:
                self.gates[first] = gates[0] if len(gates) == 1 else series(once(gates))
        return len(self.after) < size

    def _next_in_series(self, first: int) -> int | None:
        """A vertex that every path through `first` also passes, and the other way round."""
        if first in (IN, OUT) or len(self.after[first]) > 2:
            return None
        for second in sorted(self.after[first] - {OUT}):
            if self.after[first] == {second} and self.before[second] == {first}:
                return second
            if all(len(self.after[v]) == 2 and self.after[v] == self.before[v] for v in (first, second)):
                return second
        return None

    def merge_parallel(self) -> bool:
        twins: dict[tuple[frozenset[int], frozenset[int]], list[int]] = {}
        for vertex in self.after:
            if vertex in self.gates:
                twins.setdefault((frozenset(self.before[vertex]), frozenset(self.after[vertex])), []).append(vertex)
        groups = [group for group in twins.values() if len(group) > 1]
        for group in groups:
            self.gates[group[0]] = parallel(once(self.gates[vertex] for vertex in group))
            for vertex in group[1:]:
                self._remove(vertex)
        return bool(groups)

    def _remove(self, vertex: int) -> None:
        for other in self.after.pop(vertex):
            self.before[other].discard(vertex)
        for other in self.before.pop(vertex):
            self.after[other].discard(vertex)
