"""What a drawing is made of. Lengths are in points, with y downward."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from rbd.render.diagram.lettering import Font
from rbd.render.diagram.outline import Item
from rbd.render.plots.style import INK

Point: TypeAlias = tuple[float, float]

PEN = 1.5
WHITE = "#ffffff"


class Box(NamedTuple):
    """A `frame` lies behind all else, a `block` is the border of a box, and a `mark` is any other figure."""

    x: float
    y: float
    width: float
    height: float
    role: Literal["frame", "block", "mark"] = "mark"
    form: Literal["square", "rounded", "circle"] = "square"
    fill: str = WHITE
    colour: str = INK
    pen: float = PEN
    dashed: bool = False


class Line(NamedTuple):
    """A `wire` or a `stroke` of a symbol runs through its points, and a `curve` has a Bezier curve's four.

    An `arrow` is a head from its first point to its second.
    """

    points: tuple[Point, ...]
    role: Literal["wire", "stroke", "curve", "arrow"] = "wire"
    dashed: bool = False
    colour: str = INK


class Text(NamedTuple):
    """One line. `y` is its middle, and `x` its middle or its `left` end."""

    x: float
    y: float
    text: str
    font: Font
    left: bool = False


Shape: TypeAlias = Box | Line | Text


@dataclass(eq=False, slots=True)
class Piece:
    """Part of a drawing, whose wire comes in at (0, 0) and leaves at (`width`, 0)."""

    width: float = 0
    above: float = 0
    below: float = 0
    parts: list[Shape | tuple[Piece, float, float]] = field(default_factory=list)
    item: Item | None = None
    """What it is the box of."""
    border: Literal["box", "frame"] | None = None
    """What runs along its edges, where a wire may end at any point of them."""

    @property
    def height(self) -> float:
        return self.above + self.below

    def add(self, *shapes: Shape) -> None:
        self.parts += shapes

    def wire(self, *points: Point, dashed: bool = False) -> None:
        if len(distinct := tuple(dict.fromkeys(points))) > 1:
            self.add(Line(distinct, dashed=dashed))

    def put(self, piece: Piece, x: float, y: float) -> None:
        """Take in another piece, and grow to hold it."""
        self.parts.append((piece, x, y))
        self.width = max(self.width, x + piece.width)
        self.above = max(self.above, piece.above - y)
        self.below = max(self.below, piece.below + y)

    def write(self, lines: Iterable[tuple[str, Font]], x: float, top: float, *, left: bool = False) -> float:
        """Add lines of text from `top` down, and return where they end."""
        for text, font in lines:
            self.add(Text(x, top + font.line_height / 2, text, font, left))
            top += font.line_height
        return top

    def shapes(self) -> Iterator[tuple[Shape, Item | None]]:
        """Each shape in its final place, from back to front, with the item whose box it is part of."""
        pending = [(iter(self.parts), 0.0, 0.0, self.item)]
        while pending:
            parts, x, y, item = pending[-1]
            part = next(parts, None)
            if part is None:
                pending.pop()
            elif isinstance(part, Line):
                yield part._replace(points=tuple((across + x, down + y) for across, down in part.points)), item
            elif isinstance(part, Box | Text):
                yield part._replace(x=part.x + x, y=part.y + y), item
            else:
                pending.append((iter(part[0].parts), x + part[1], y + part[2], part[0].item or item))


class Room(NamedTuple):
    """The size past which a series wraps into rows, and a group into columns."""

    width: float
    height: float

    def less(self, width: float, height: float = 0) -> Room:
        """What is left inside something. It stays enough for a few boxes, however deep they lie."""
        return Room(max(600, self.width - width), max(500, self.height - height))
