"""The wires between two columns. Each fork or jog has an upright trunk of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import networkx as nx

from rbd.render.diagram.marks import arrow, both_ways, dot, hop
from rbd.render.diagram.network.columns import Pin, Step
from rbd.render.diagram.shapes import PEN, Piece, Point

_MARGIN = 26
_TWO_WAY_MARGIN = 34
_TRACK = 14
_HOP = 5
_TOO_CLOSE = 6


@dataclass(eq=False)
class _Net:
    """Steps that share a pin, with the heights at which they leave and arrive."""

    steps: list[Step]
    lefts: list[float]
    rights: list[float]
    track: int = 0

    def __post_init__(self) -> None:
        self.top, self.bottom = min(*self.lefts, *self.rights), max(*self.lefts, *self.rights)

    def crossings_if_left_of(self, other: _Net) -> int:
        return sum(other.top < y < other.bottom for y in self.rights) + sum(
            self.top < y < self.bottom for y in other.lefts
        )


class Channel:
    """`lefts` and `rights` hold the height of each pin."""

    def __init__(self, steps: Sequence[Step], lefts: Mapping[Pin, float], rights: Mapping[Pin, float]) -> None:
        leaving = Counter(step.left for step in steps)
        groups: dict[Pin, list[Step]] = {}
        for step in steps:
            groups.setdefault(step.left if leaving[step.left] > 1 else step.right, []).append(step)
        self._nets = [
            _Net(group, [*{lefts[step.left] for step in group}], [*{rights[step.right] for step in group}])
            for group in groups.values()
        ]
        self._margin = _TWO_WAY_MARGIN if any(step.arrow == "both" for step in steps) else _MARGIN
        self._trunks = [net for net in self._nets if net.top < net.bottom]
        self._before: nx.DiGraph[_Net] = nx.DiGraph()
        self._before.add_nodes_from(self._trunks)
        self._cost = dict.fromkeys(self._trunks, 0)
        for a, b in permutations(self._trunks, 2):
            if _overlap(a, b):
                self._cost[a] += a.crossings_if_left_of(b) - b.crossings_if_left_of(a)
                # A wire that leaves at the height at which another arrives must turn off before that one turns in.
                if any(abs(leaves - arrives) < _TOO_CLOSE for leaves in a.lefts for arrives in b.rights):
                    self._before.add_edge(a, b)

    def deadlocked_vertex(self) -> int | None:
        """Where no order of the trunks keeps the wires apart: a vertex on the right that has to move."""
        if nx.is_directed_acyclic_graph(self._before):
            return None
        net: _Net = nx.find_cycle(self._before)[0][0]
        return net.steps[0].right.vertex

    def assign_tracks(self) -> float:
        """Returns the width that the channel needs."""
        placed: list[_Net] = []
        for net in nx.lexicographical_topological_sort(self._before, key=self._cost.__getitem__):
            net.track = max((other.track + 1 for other in placed if _overlap(net, other)), default=0)
            placed.append(net)
        return 2 * self._margin + _TRACK * max(net.track for net in placed) if placed else self._margin + 4

    def draw(
        self, piece: Piece, span: Point, lefts: Mapping[Pin, Point], rights: Mapping[Pin, Point | None]
    ) -> set[str]:
        """Draw from x = `span[0]` to `span[1]` and on to the pins, of which a bend has none. Returns the marks used."""
        used: set[str] = set()
        trunk_x = {net: span[0] + self._margin + _TRACK * net.track for net in self._trunks}
        # Clear of all trunks: the places for arrows.
        early, late = (span[0] + self._margin / 2, span[1] - self._margin / 2) if trunk_x else [sum(span) / 2] * 2
        for net in self._nets:
            x = trunk_x.get(net, early)
            starts = list(dict.fromkeys(lefts[step.left] for step in net.steps))
            ends = list(filter(None, dict.fromkeys(rights[step.right] for step in net.steps)))
            for end_x, y in [*starts, *ends]:
                low, high = sorted((x, end_x))
                crossed = [at for other, at in trunk_x.items() if low < at < high and other.top < y < other.bottom]
                _level_wire(piece, low, high, y, sorted(crossed))
                used.update(["crossing"] if crossed else [])
            _trunk(piece, x, [y for _, y in [*starts, *ends]])
            for step in net.steps:
                # An arrow goes on the stretch that is its link's alone.
                end = rights[step.right] if len(starts) == 1 else None
                used.update(_arrows(piece, step, (late, end[1]) if end else (early, lefts[step.left][1])))
        return used


def _trunk(piece: Piece, x: float, taps: Sequence[float]) -> None:
    top, bottom = min(taps), max(taps)
    if top < bottom:
        piece.wire((x, top - PEN / 2), (x, bottom + PEN / 2))
        piece.add(*(dot(x, y) for y, count in Counter(taps).items() if count > 1 or top < y < bottom))


def _overlap(a: _Net, b: _Net) -> bool:
    return a.top < b.bottom + 2 * _TOO_CLOSE and b.top < a.bottom + 2 * _TOO_CLOSE


def _level_wire(piece: Piece, start: float, end: float, y: float, crossed: Sequence[float]) -> None:
    for x in crossed:
        piece.wire((start, y), (x - _HOP, y))
        piece.add(hop(x, y, _HOP))
        start = x + _HOP
    piece.wire((start, y), (end, y))


def _arrows(piece: Piece, step: Step, middle: Point) -> list[str]:
    if step.arrow is None:
        return []
    if step.arrow == "both":
        piece.add(*both_ways(middle, (1, 0)))
        return ["tie"]
    piece.add(arrow(middle, (1 if step.arrow == "right" else -1, 0)))
    return ["one way"]
