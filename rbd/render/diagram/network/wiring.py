"""A network as one piece: its members in their places, and the wires between them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from rbd.model.structure import FIRST_MEMBER, Network
from rbd.render.diagram.arrangement import series
from rbd.render.diagram.boxes import Face, frame
from rbd.render.diagram.lettering import DETAIL, text_width
from rbd.render.diagram.marks import both_ways, dot
from rbd.render.diagram.network.channels import Channel
from rbd.render.diagram.network.columns import Grid, Pin, grid_of
from rbd.render.diagram.network.heights import heights
from rbd.render.diagram.network.ordering import untangle
from rbd.render.diagram.shapes import Piece, Point, Room, Text

_PORT_SPACING = 16
_NUDGE = 9
_DETOUR = 14


def network(node: Network, members: Sequence[Piece], room: Room, marks: set[str]) -> Piece:
    """A long one wraps where it narrows to one wire. The marks that it uses are added to `marks`."""
    grid = grid_of(node)
    untangle(grid)
    pieces = [*members, *map(_junction, node.junctions)]
    wirings = [_Wiring(grid, pieces, len(members))]
    if wirings[0].piece.width > room.width:
        wirings = [_Wiring(section, pieces, len(members)) for section in grid.sections()]
    marks.update(*(wiring.marks for wiring in wirings))
    return series([wiring.piece for wiring in wirings], room)


class _Wiring:
    def __init__(self, grid: Grid, pieces: Sequence[Piece], members: int) -> None:
        """`pieces` are those of the `members`, and then the junctions'."""
        self.piece = Piece()
        self.marks: set[str] = set()
        self._grid = grid
        self._members = range(FIRST_MEMBER, FIRST_MEMBER + members)
        self._pieces: dict[int, Piece] = defaultdict(lambda: Piece(0, 4, 4))
        self._pieces.update(enumerate(pieces, FIRST_MEMBER))
        self._stated = FIRST_MEMBER + len(pieces)
        self._give_borders()
        self._y = heights(grid, self._pieces)
        self._centre: dict[int, float] = {}
        self._place_column(0)
        for column in range(len(grid.steps)):
            self._add_column_after(column)

    def _give_borders(self) -> None:
        """A wire that doesn't meet a member's own wire needs a border to end on."""
        steps = [step for steps in self._grid.steps for step in steps]
        wired = {pin.vertex for step in steps for pin in (step.left, step.right)}
        tied = {vertex for column in self._grid.columns for ladder in column if len(ladder) > 1 for vertex in ladder}
        ports = Counter(pin.vertex for pin in {step.left for step in steps})
        ports |= Counter(pin.vertex for pin in {step.right for step in steps})
        for vertex in filter(self._members.__contains__, tied | wired):
            piece = self._pieces[vertex]
            if vertex in tied and vertex not in wired and piece.border != "box":
                self._pieces[vertex] = _upright(piece)
            elif not piece.border and (vertex in tied or ports[vertex] > 1):
                self._pieces[vertex] = frame(piece, Face(""), 0)

    def _add_column_after(self, column: int) -> None:
        steps = self._grid.steps[column]
        while True:
            lefts = self._pin_heights([(step.left, step.right) for step in steps])
            rights = self._pin_heights([(step.right, step.left) for step in steps])
            channel = Channel(steps, lefts, rights)
            if (stuck := channel.deadlocked_vertex()) is None:
                break
            vertices = self._grid.vertices(column + 1)
            for vertex in vertices[vertices.index(stuck) :]:
                self._y[vertex] += _NUDGE
        span = self.piece.width, self.piece.width + channel.assign_tracks()
        self.piece.width = span[1]
        self._place_column(column + 1)
        onward = {step.left.vertex for later in self._grid.steps[column + 1 : column + 2] for step in later}
        ends: dict[Pin, Point | None] = {
            pin: (self._edge(pin.vertex, -1), y) if pin.vertex < self._stated or pin.vertex in onward else None
            for pin, y in rights.items()
        }
        starts = {pin: (self._edge(pin.vertex, 1), y) for pin, y in lefts.items()}
        self.marks |= channel.draw(self.piece, span, starts, ends)

    def _pin_heights(self, links: Sequence[tuple[Pin, Pin]]) -> dict[Pin, float]:
        """Spread the pins on one side of each vertex in the order of their far ends, with port 0 in the middle."""
        far: dict[int, dict[Pin, list[float]]] = {}
        for pin, other in links:
            far.setdefault(pin.vertex, {}).setdefault(pin, []).append(self._y[other.vertex])
        levels = {}
        for vertex, pins in far.items():
            order = sorted(pins, key=lambda pin: fmean(far[pin.vertex][pin]))
            middle = order.index(Pin(vertex)) if Pin(vertex) in pins else (len(order) - 1) / 2
            reach = min(self._pieces[vertex].above, self._pieces[vertex].below) - 8
            spacing = min(_PORT_SPACING, reach / max(middle, len(order) - 1 - middle, 1))
            levels.update({pin: self._y[vertex] + (place - middle) * spacing for place, pin in enumerate(order)})
        return levels

    def _edge(self, vertex: int, side: int) -> float:
        return self._centre[vertex] + (side * self._pieces[vertex].width / 2 if vertex in self._members else 0)

    def _place_column(self, column: int) -> None:
        vertices = self._grid.vertices(column)
        centre = self.piece.width + max(self._pieces[vertex].width for vertex in vertices) / 2
        for vertex in vertices:
            self._centre[vertex] = centre
            self.piece.put(self._pieces[vertex], centre - self._pieces[vertex].width / 2, self._y[vertex])
        for upper, lower in (pair for ladder in self._grid.columns[column] for pair in pairwise(ladder)):
            top = self._y[upper] + (self._pieces[upper].below if upper in self._members else 0)
            bottom = self._y[lower] - (self._pieces[lower].above if lower in self._members else 0)
            self.piece.wire((centre, top), (centre, bottom))
            self.piece.add(*both_ways((centre, (top + bottom) / 2), (0, 1)))
            self.marks.add("tie")


def _junction(name: str) -> Piece:
    half = round(text_width(name, DETAIL)) + 7
    return Piece(2 * half, 18, 18, [dot(half, 0, 4), Text(half + 6, -11, name, DETAIL, left=True)])


def _upright(inner: Piece) -> Piece:
    """A group in a tie, entered from the middle of its top and left by the middle of its bottom."""
    piece = Piece(inner.width + 2 * _DETOUR, inner.above + _DETOUR, inner.below + _DETOUR)
    piece.put(inner, _DETOUR, 0)
    middle, right = piece.width / 2, piece.width
    piece.wire((middle, -piece.above), (0, -piece.above), (0, 0), (_DETOUR, 0))
    piece.wire((right - _DETOUR, 0), (right, 0), (right, piece.below), (middle, piece.below))
    return piece
