"""A network's vertices in columns, with each link cut into steps from one column to the next."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Literal, NamedTuple

import networkx as nx

from rbd.model.limits import Limit
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Network
from rbd.render.diagram.network.directions import Directions, Ladder

STEPS = Limit("RBD_MAX_DRAWN_LINKS", 5_000, "stretches of wire in the drawing of a network")


class Pin(NamedTuple):
    """Where wires meet one side of a vertex. They share port 0."""

    vertex: int
    port: int = 0


class Step(NamedTuple):
    left: Pin
    right: Pin
    arrow: Literal["right", "left", "both"] | None


@dataclass
class Grid:
    """`steps[i]` lie between the columns i and i + 1. Vertices that the network lacks are points on its wires."""

    columns: list[list[Ladder]]
    steps: list[list[Step]]

    def vertices(self, column: int) -> list[int]:
        return [vertex for ladder in self.columns[column] for vertex in ladder]

    def sections(self) -> Iterator[Grid]:
        """The grid cut after each column that is one vertex with one outlet, as grids that stand in series."""
        last = len(self.steps) - 1
        outlets = ({step.left for step in steps} for steps in self.steps[1:last])
        cuts = [column for column, pins in enumerate(outlets, 1) if len(pins) == len(self.vertices(column)) == 1]
        for start, end in pairwise([0, *cuts, last]):
            entering = [step._replace(left=Pin(IN)) for step in self.steps[start]]
            leaving = self.steps[last] if end == last else [Step(Pin(self.vertices(end)[0]), Pin(OUT), None)]
            columns: list[list[Ladder]] = [[(IN,)], *self.columns[start + 1 : end + 1], [(OUT,)]]
            yield Grid(columns, [entering, *self.steps[start + 1 : end], leaving])


def grid_of(network: Network) -> Grid:
    """No step has a shared pin at both its ends: wires so joined would show paths that the network doesn't have."""
    STEPS.check(len(network.links), f"`{network.name}`", network.span)
    directions = Directions(network)
    links = _links(network, directions)
    column_of = _columns(links, directions.ladders)
    STEPS.check(
        sum(column_of[link.right.vertex] - column_of[link.left.vertex] for link in links),
        f"`{network.name}`",
        network.span,
    )
    columns: list[dict[Ladder, None]] = [{} for _ in range(column_of[OUT] + 1)]
    steps: list[list[Step]] = [[] for _ in columns[1:]]
    points = count(max(directions.ladders) + 1)
    for link in links:
        first, last = column_of[link.left.vertex], column_of[link.right.vertex]
        pins = [link.left, *(Pin(next(points)) for _ in range(first + 1, last)), link.right]
        for column, pin in enumerate(pins, first):
            columns[column][directions.ladders.get(pin.vertex, (pin.vertex,))] = None
        for column, (left, right) in enumerate(pairwise(pins), first):
            steps[column].append(Step(left, right, link.arrow if right is link.right else None))
    for vertex, ladder in directions.ladders.items():
        columns[column_of[vertex]][ladder] = None
    return Grid([list(column) for column in columns], steps)


def _links(network: Network, directions: Directions) -> list[Step]:
    """A link that can carry power leftward has a port of its own on a box, or it would seem to bypass the box."""
    links = []
    for port, (left, right) in enumerate(directions.across, 1):
        rightward, leftward = (left, right) in directions.arcs, (right, left) in directions.arcs
        pins = [Pin(v, port if leftward and 0 <= v - FIRST_MEMBER < len(network.members) else 0) for v in (left, right)]
        if rightward and (left == IN or right == OUT):
            links.append(Step(Pin(left), Pin(right), None))
        else:
            links.append(Step(pins[0], pins[1], "right" if not leftward else "both" if rightward else "left"))
    return links


def _columns(links: list[Step], ladders: dict[int, Ladder]) -> dict[int, int]:
    leaving, entering = Counter(link.left for link in links), Counter(link.right for link in links)
    source, sink = ladders[IN], ladders[OUT]
    least: dict[tuple[Ladder, Ladder], int] = {}
    for link in links:
        ends = ladders[link.left.vertex], ladders[link.right.vertex]
        least[ends] = max(least.get(ends, 1), 2 if leaving[link.left] > 1 and entering[link.right] > 1 else 1)
    flow: nx.DiGraph[Ladder] = nx.DiGraph(list(least))
    flow.add_nodes_from(ladders.values())
    inner = [ladder for ladder in nx.topological_sort(flow) if ladder not in (source, sink)]
    column = {source: 0}
    for ladder in [*inner, sink]:
        earliest = 1 + max(column.values()) if ladder == sink else 1
        column[ladder] = max([earliest, *(column[p] + least[p, ladder] for p in flow.predecessors(ladder))])
    for ladder in reversed(inner):  # Feeders end level with each other, next to what they feed.
        if flow.out_degree(ladder) >= flow.in_degree(ladder) > 0 and not flow.has_edge(source, ladder):
            column[ladder] = min(column[later] - least[ladder, later] for later in flow.successors(ladder))
    return {vertex: column[ladder] for vertex, ladder in ladders.items()}
