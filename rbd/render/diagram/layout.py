"""An outline as a drawing: the form that each construct takes."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from dataclasses import dataclass, field

from rbd.model.structure import (
    OUT,
    Backup,
    Balance,
    Isolated,
    Logic,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    is_series,
    kind_of,
    size_of,
    units,
)
from rbd.model.walk import Recursion, run
from rbd.render.diagram import captions, marks
from rbd.render.diagram.arrangement import STUB, Branch, parallel, series
from rbd.render.diagram.boxes import FRAME_MARGIN, Face, box, frame, name_box, stack
from rbd.render.diagram.network.wiring import network
from rbd.render.diagram.outage import Outage
from rbd.render.diagram.outline import Item, Sharing
from rbd.render.diagram.shading import Shading
from rbd.render.diagram.shapes import Piece, Room

PAGE = Room(1800, 1250)
"""About the most that stays legible on one sheet or one screen."""

_LEEWAY = 1.15


@dataclass
class Key:
    """The marks that a sheet uses, and the numbers on its badges."""

    marks: set[str] = field(default_factory=set)
    _numbers: dict[str, dict[Hashable, int]] = field(default_factory=dict)

    def number(self, mark: str, thing: Hashable) -> int:
        self.marks.add(mark)
        numbers = self._numbers.setdefault(mark, {})
        return numbers.setdefault(thing, len(numbers) + 1)


def fits(piece: Piece, room: Room) -> bool:
    """Lying or upright."""
    short, long = sorted((piece.width, piece.height))
    return long <= _LEEWAY * room.width and short <= _LEEWAY * room.height


@dataclass
class Layout:
    sharing: Sharing
    figures: Callable[[Node], list[str]]
    """The lines on a folded box."""
    key: Key = field(default_factory=Key)
    shading: Shading | None = None
    names_only: bool = False
    """Units have small boxes, with no figures."""
    load_points: Mapping[Node, Callable[[], list[str]]] = field(default_factory=dict)
    """The lines on each load point's tag."""
    outage: Outage | None = None

    def on_a_page(self, top: Item) -> Piece:
        """Where a page is too small, wrap it for the smallest sheet of that shape that holds it."""
        room = PAGE
        while not fits(piece := self.within(top, room), room):
            by_area = math.sqrt(piece.width * piece.height / (room.width * room.height))
            scale = max(_LEEWAY, min(by_area, 4), max(piece.width / room.width, piece.height / room.height) / 8)
            room = Room(scale * room.width, scale * room.height)
        return piece

    def within(self, top: Item, room: Room) -> Piece:
        """The whole drawing between its terminals. Its name is left to the sheet's title."""
        if not top.members:
            pieces = [self._box(top)]
        elif is_series(top.node):
            pieces = run(self._in_series(top, room, 0))
        else:
            pieces = [run(self._group(top, Face(""), room, 0))]
        if isinstance(top.node, Network) and top.members and not any(OUT in link[:2] for link in top.node.links):
            return series([marks.terminal(), *pieces], room._replace(width=math.inf))
        return series(pieces, room, is_whole=True)

    def _member(self, item: Item, group: Node, room: Room, level: int) -> Recursion[Piece]:
        piece = (yield self._group(item, self._face(item), room, level)) if item.members else self._box(item)
        if item.count == 1:
            return piece
        self.key.marks.add("stack")
        return stack(piece, captions.stack_caption(item, group))

    def _group(self, item: Item, face: Face, room: Room, level: int) -> Recursion[Piece]:
        node = item.node
        rule = captions.rule_of(node)
        gate_says_it_all = isinstance(node, Vote) and not node.crews
        is_framed = bool(face.name or face.left_badges or item.count > 1 or (rule and not gate_says_it_all))
        if is_framed:
            room = room.less(2 * FRAME_MARGIN, 3 * FRAME_MARGIN)
        inner = yield self._contents(item, room, level + bool(face.name))
        face.lines = [rule] if rule else []
        return frame(inner, face, level) if is_framed else inner

    def _contents(self, item: Item, room: Room, level: int) -> Recursion[Piece]:
        node = item.node
        if is_series(node):
            return series((yield self._in_series(item, room, level)), room.less(3 * STUB))
        pieces = []
        for member in item.members:
            pieces.append((yield self._member(member, node, room.less(3 * STUB), level)))
        if isinstance(node, Network):
            return network(node, pieces, room, self.key.marks)
        if isinstance(node, Backup) and len(pieces) == 1:
            self.key.marks.add("storage")
            pieces.append(box(Face("Store", [f"Holds {captions.hold_of(node)}", "Never fails"], [marks.battery()])))
        branches = [
            Branch(piece, waits)
            for piece, waits in zip(pieces, _waiting(item, self.outage.down if self.outage else ()), strict=False)
        ]
        if len(branches) > 1 and branches[-1].waits:
            self.key.marks.add("spare")
        return parallel(branches, self._gate(node), room)

    def _in_series(self, item: Item, room: Room, level: int) -> Recursion[list[Piece]]:
        """A series written inside a series joins it, so that they wrap as one."""
        pieces = []
        for member in item.members:
            if is_series(member.node) and not member.node.title and member.count == 1:
                pieces += yield self._in_series(member, room, level)
            else:
                pieces.append((yield self._member(member, item.node, room, level)))
        return pieces

    def _gate(self, node: Node) -> Piece | None:
        if isinstance(node, Vote) and node.kind == "kofn":
            mark, gate = "kofn", marks.gate(f"{node.need:,}/{size_of(node):,}")
        elif isinstance(node, Standby | Supply | Backup | Logic | Reserve | Isolated | Serviced):
            mark = kind_of(node)
            gate = marks.LEGEND[mark].sample()
        else:
            return None
        self.key.marks.add(mark)
        return gate

    def _face(self, item: Item) -> Face:
        face = Face(captions.name_of(item))
        if item.is_store or (isinstance(item.node, Unit) and item.node.equipment.energy):
            self._badge(face, "storage")
        if self.sharing.is_shared(item.node):
            face.right_badges.append(marks.shared(self.key.number("shared", item.identity)))
            face.colour = marks.BLUE
        if self.outage and item.node in self.outage.greyed:
            face.is_greyed, face.fill, face.colour = True, marks.OUT_FILL, marks.OUT_GREY
        if self.outage and item.node in self.outage.named:
            self._badge(face, "out")
        elif self.outage and item.node in self.outage.down and face.name and not face.is_greyed:
            self._badge(face, "cut off")
        return face

    def _box(self, item: Item) -> Piece:
        node, face = item.node, self._face(item)
        if isinstance(node, Unit):
            face.lines = captions.unit_lines(node)
            if node.common_cause:
                face.left_badges.append(self._common_cause(node.common_cause))
        elif node in self.load_points:
            face.lines, face.colour, face.pen = self.load_points[node](), marks.GREEN, 2
            self._badge(face, "load point")
        elif isinstance(node, Balance):
            face.name, face.lines = face.name or "Power balance", captions.balance_lines(node)
            self._badge(face, "balance")
        else:
            self.key.marks.add("folded")
            face.is_folded, face.lines = True, self._folded_lines(item)
        if self.shading and not face.is_greyed:
            face.fill, lines = self.shading.of(item.node, item.count)
            face.lines += lines
        self._mark_single_points(face, item)
        piece = name_box(face) if self.names_only and isinstance(node, Unit) else box(face)
        piece.item = item
        return piece

    def _folded_lines(self, item: Item) -> list[str]:
        if item.is_echo:
            return ["Drawn in full elsewhere"]
        shared = self.sharing.with_the_rest(item.node)
        if self.outage and (item.node in self.outage.down or item.node in self.outage.greyed):
            return []
        left = self.outage.left_of(item.node) if self.outage else item.node
        return [
            *["Part of it is out"] * (left is not item.node),
            *self.figures(left),
            *([captions.shared_line(shared)] if shared else []),
        ]

    def _common_cause(self, event: Unit) -> Piece:
        number = self.key.number("beta", event)
        if (self.shading and self.shading.is_single_point(event)) or (self.outage and self.outage.exposes(event)):
            self.key.marks.add("single cause")
            return marks.single_cause(number)
        return marks.common_cause(number)

    def _mark_single_points(self, face: Face, item: Item) -> None:
        if face.is_greyed or not (self.shading or self.outage):
            return
        held = [item.node] if isinstance(item.node, Unit) else units(item.node)
        if self.outage and any(map(self.outage.exposes, held)):
            mark, face.fill = "exposed", face.fill if self.shading else marks.EXPOSED_FILL
        elif self.shading and any(map(self.shading.is_single_point, held)):
            mark = "single point"
        else:
            return
        self.key.marks.add(mark)
        face.right_badges.append(marks.LEGEND[mark].sample())
        face.colour, face.pen = marks.RED, 2.5

    def _badge(self, face: Face, mark: str) -> None:
        self.key.marks.add(mark)
        face.left_badges.append(marks.LEGEND[mark].sample())


def _waiting(group: Item, down: Container[Node]) -> Iterator[bool]:
    """For each branch, whether all of it waits while nothing has failed but what is `down` for good."""
    if isinstance(group.node, Backup):
        yield from (False, True)
        return
    earlier = 0
    for member in group.members:
        yield isinstance(group.node, Standby) and earlier >= group.node.need
        earlier += 0 if member.node in down else member.count
