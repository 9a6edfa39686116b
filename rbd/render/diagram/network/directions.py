"""Which way each link of a network is drawn: from left to right, or upright as part of a tie."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, pairwise
from typing import TypeAlias

import networkx as nx

from rbd.model.structure import FIRST_MEMBER, IN, OUT, Network

Ladder: TypeAlias = tuple[int, ...]
"""Vertices one above the other, each tied to the next. Most ladders are a single vertex."""

_Strand: TypeAlias = list[int]
"""A run of links, through vertices that have no others."""


class Directions:
    """`across` holds the links from left to right, in written order. Between the ladders they form no cycle."""

    def __init__(self, network: Network) -> None:
        vertices = range(FIRST_MEMBER + len(network.members) + len(network.junctions))
        links = [link for link in network.links if link.tail != link.head]
        self.arcs = {(link.tail, link.head) for link in links} | {(k.head, k.tail) for k in links if k.two_way}
        self.ladders: dict[int, Ladder] = {vertex: (vertex,) for vertex in vertices}
        self.across: list[tuple[int, int]] = []
        self._new_vertices = count(len(vertices))
        self._graph: nx.Graph[int] = nx.Graph()
        self._graph.add_nodes_from(vertices)
        for place, link in reversed(list(enumerate(links))):
            self._graph.add_edge(link.tail, link.head, place=place)

        directed, ties = self._sort_out_ties()
        self._flow: nx.DiGraph[int] = nx.DiGraph()
        self._flow.add_nodes_from(vertices)
        self._add_without_cycles(directed)
        for tie in ties:
            self._add_tie(tie)
        self.across.sort(key=lambda link: self._graph.edges.get(link, {}).get("place", len(links)))

    def _strands(self) -> Iterator[_Strand]:
        graph = self._graph
        seen: set[frozenset[int]] = set()
        for start in sorted(graph, key=self._is_passed_through):
            for second in sorted(graph[start]):
                strand = [start, second]
                if frozenset(strand) not in seen:
                    while self._is_passed_through(strand[-1]) and strand[-1] != start:
                        strand.append(next(vertex for vertex in graph[strand[-1]] if vertex != strand[-2]))
                    seen.update(map(frozenset, pairwise(strand)))
                    yield strand

    def _is_passed_through(self, vertex: int) -> bool:
        return vertex not in (IN, OUT) and len(self._graph[vertex]) == 2

    def _sort_out_ties(self) -> tuple[list[_Strand], list[_Strand]]:
        """The strands that have a direction, and the ties.

        A two-way strand is a tie if both ends have a feed already, or both an outlet, or are equally far from `in`.
        """
        strands, directed, free, ties = list(self._strands()), [], [], []
        for strand in strands:
            one_way = [link for link in pairwise(strand) if link not in self.arcs or link[::-1] not in self.arcs]
            if strand[0] in (IN, OUT):
                directed.append(strand if strand[0] == IN else strand[::-1])
            elif one_way:
                directed.append(strand if one_way[0] in self.arcs else strand[::-1])
            else:
                free.append(strand)
        drained, fed = ({strand[end] for strand in directed} for end in (0, -1))
        distance = nx.single_source_shortest_path_length(nx.Graph([(s[0], s[-1]) for s in strands]), IN)
        for strand in free:
            ends = {strand[0], strand[-1]}
            first, last = (distance.get(end, 0) for end in (strand[0], strand[-1]))
            if first == last or ends <= fed or ends <= drained:
                ties.append(strand)
            else:
                directed.append(strand if first < last else strand[::-1])
        return directed, ties

    def _add_without_cycles(self, strands: list[_Strand]) -> None:
        """A strand that leads back to an earlier vertex of a depth-first walk is drawn against its direction."""
        walked = self._flow.copy()
        walked.add_edges_from((strand[0], strand[-1]) for strand in strands)
        finished = {vertex: place for place, vertex in enumerate(nx.dfs_postorder_nodes(walked))}
        for strand in strands:
            if strand[0] != strand[-1]:
                forward = strand if finished[strand[0]] > finished[strand[-1]] else strand[::-1]
                self.across += pairwise(forward)
                self._flow.add_edge(forward[0], forward[-1])
            elif strand[0] != OUT:  # Nothing lies to the right of `out`, and a loop there carries nothing.
                self._add_loop(strand)

    def _add_tie(self, tie: _Strand) -> None:
        """Upright where both ends can be neighbours in one column, and else across like any other strand."""
        first, last = tie[0], tie[-1]
        upper, lower = self.ladders[first], self.ladders[last]
        if upper == lower:
            self._add_loop(tie)
            return
        # In `_flow` a ladder goes by its lowest vertex.
        a, b = min(upper), min(lower)
        backward = nx.has_path(self._flow, b, a)
        at_ends = first in (upper[0], upper[-1]) and last in (lower[0], lower[-1])
        if backward or not at_ends or nx.has_path(self._flow, a, b):
            self.across += pairwise(tie[::-1] if backward else tie)
            self._flow.add_edge(*((b, a) if backward else (a, b)))
            return
        ladder = (*upper[:: 1 if upper[-1] == first else -1], *tie[1:-1], *lower[:: 1 if lower[0] == last else -1])
        self.ladders.update(dict.fromkeys(ladder, ladder))
        self._flow.add_node(min(ladder))
        for old in {a, b} - {min(ladder)}:
            nx.contracted_nodes(self._flow, min(ladder), old, copy=False)

    def _add_loop(self, strand: _Strand) -> None:
        """Out to the right, round a bend, and back to the same column."""
        bend, (before, last) = next(self._new_vertices), strand[-2:]
        self.ladders[bend] = (bend,)
        self.across += [*pairwise([*strand[:-1], bend]), (last, bend)]
        for tail, head in self.arcs & {(before, last), (last, before)}:
            self.arcs |= {(tail, bend), (bend, head)}
