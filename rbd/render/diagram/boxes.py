"""Boxes, the frames around groups, and stacks of either."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from rbd.render.diagram.lettering import DETAIL, HEADING, NAME, REMARK, Font, longest_word, text_width, wrap
from rbd.render.diagram.marks import OUT_FILL, OUT_GREY, inner_border
from rbd.render.diagram.shapes import PEN, WHITE, Box, Piece, Text
from rbd.render.plots.style import INK

FRAME_MARGIN = 18

_TEXT_WIDTHS = (112, 144, 184, 240)
_BOX_MARGIN = 10
_CARD_OFFSET = 5
_TINTS = ("#f1f5f9", "#e3eaf3")
_FRAME_COLOUR = "#94a3b8"


@dataclass
class Face:
    """What is on a box or a frame."""

    name: str
    lines: list[str] = field(default_factory=list)
    left_badges: list[Piece] = field(default_factory=list)
    right_badges: list[Piece] = field(default_factory=list)
    fill: str = WHITE
    colour: str | None = None
    pen: float = PEN
    is_folded: bool = False
    is_greyed: bool = False

    def font(self, usual: Font) -> Font:
        return usual._replace(colour=OUT_GREY) if self.is_greyed else usual


def box(face: Face) -> Piece:
    """Most boxes come out equally wide, which is what makes rows and columns line up."""
    widths = _TEXT_WIDTHS[face.is_folded :]
    room = next((width for width in widths if _sits_well(face, width)), widths[-1])
    detail = DETAIL if face.fill == WHITE else DETAIL._replace(colour=INK)
    lines = _wrapped([face.name], face.font(NAME), room) + _wrapped(face.lines, face.font(detail), room)
    return _box(face, lines, room, 56)


def name_box(face: Face) -> Piece:
    """A small box with the name alone."""
    lines = _wrapped([face.name], face.font(NAME), _TEXT_WIDTHS[1])
    badges = sum(badge.width + 3 for badge in (*face.left_badges, *face.right_badges))
    return _box(face, lines, 16 * math.ceil(max(32, badges, *(text_width(*line) for line in lines)) / 16), 0)


def _box(face: Face, lines: Sequence[tuple[str, Font]], room: float, least_height: float) -> Piece:
    width, text_height = room + 2 * _BOX_MARGIN, sum(font.line_height for _, font in lines)
    height = max(least_height, 2 * math.ceil(text_height / 2) + 2 * _BOX_MARGIN)
    piece = Piece(width, height / 2, height / 2, border="box")
    piece.add(Box(0, -height / 2, width, height, "block", fill=face.fill, colour=face.colour or INK, pen=face.pen))
    if face.is_folded:
        piece.add(inner_border(width, height))
    piece.write(lines, width / 2, -text_height / 2)
    _pin_badges(piece, face)
    return piece


def _sits_well(face: Face, width: float) -> bool:
    if longest_word(face.name, NAME) > width or len(wrap(face.name, NAME, width)) > 2 + (width > _TEXT_WIDTHS[1]):
        return False
    return width > _TEXT_WIDTHS[0] or all(text_width(line, DETAIL) <= width for line in face.lines)


def _wrapped(texts: Sequence[str], font: Font, width: float) -> list[tuple[str, Font]]:
    return [(line, font) for text in texts for line in wrap(text, font, width)]


def _pin_badges(piece: Piece, face: Face) -> None:
    """They straddle the top edge, and reach into the gap that is kept around every piece."""
    left, right = 6.0, piece.width - 6
    for badge in face.left_badges:
        piece.parts.append((badge, left, -piece.above))
        left += badge.width + 3
    for badge in face.right_badges:
        right -= badge.width
        piece.parts.append((badge, right, -piece.above))
        right -= 3


def frame(inner: Piece, face: Face, level: int) -> Piece:
    """A named group is tinted. One with no name has a dashed border, to show how far its rule reaches."""
    rule = ", ".join(face.lines)
    rule = rule if face.name else rule[:1].upper() + rule[1:]
    name_width, rule_width = text_width(face.name, HEADING), text_width(rule, REMARK)
    room = max(inner.width + 2 * FRAME_MARGIN - 24, 2 * math.ceil(min(max(name_width, rule_width), 260) / 2))
    beside = bool(face.name and rule) and name_width + 12 + rule_width <= room
    lines = _wrapped([face.name], face.font(HEADING), room) + _wrapped(
        [] if beside else [rule], face.font(REMARK), room
    )
    pad = 8 + 4 * bool(face.left_badges)
    head = sum(font.line_height for _, font in lines) + pad * bool(lines)
    piece = Piece(room + 24, inner.above + head + 14, inner.below + 14, border="frame")
    border = Box(0, -piece.above, piece.width, piece.height, "frame", "rounded", "none", _FRAME_COLOUR, 1, True)
    if face.name:
        border = border._replace(fill=OUT_FILL if face.is_greyed else _TINTS[level % 2], dashed=False)
    piece.add(border._replace(colour=face.colour, pen=PEN) if face.colour else border)
    end = piece.write(lines, 12, pad - piece.above, left=True)
    if beside:
        piece.add(Text(24 + name_width, end - HEADING.line_height / 2, rule, face.font(REMARK), left=True))
    _centre(piece, inner)
    _pin_badges(piece, face)
    return piece


def stack(front: Piece, caption: str) -> Piece:
    """A box or a frame with two more behind it, under a caption."""
    border = front.parts[0]
    assert isinstance(border, Box)
    if border.fill == "none":
        border = front.parts[0] = border._replace(fill=WHITE, dashed=False)
    depth = 2 * _CARD_OFFSET
    cards = Piece(front.width + depth, front.above + depth, front.below, item=front.item)
    card = border._replace(role="mark", pen=PEN) if border.role == "block" else border
    cards.add(*(card._replace(x=offset, y=card.y - offset) for offset in (depth, _CARD_OFFSET)))
    cards.put(front, 0, 0)
    if border.role == "frame":
        cards.wire((front.width, 0), (cards.width, 0))

    width = max(cards.width, 2 * math.ceil(text_width(caption, HEADING) / 2))
    piece = Piece(width, cards.above + 19, cards.below, [Text(width / 2, -cards.above - 11, caption, HEADING)])
    _centre(piece, cards)
    return piece


def _centre(piece: Piece, inner: Piece) -> None:
    left = (piece.width - inner.width) / 2
    piece.put(inner, left, 0)
    piece.wire((0, 0), (left, 0))
    piece.wire((left + inner.width, 0), (piece.width, 0))
