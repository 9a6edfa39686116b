"""The symbols of a diagram, and what the legend says of each."""

from collections.abc import Callable
from typing import NamedTuple

from rbd.render.diagram.lettering import HEADING, Font, text_width
from rbd.render.diagram.shapes import PEN, WHITE, Box, Line, Piece, Point, Text
from rbd.render.plots.style import INK

BLUE = "#0b63a6"
GREEN = "#00704f"
RED = "#9e1b0e"
OUT_GREY, OUT_FILL, EXPOSED_FILL = "#7b8794", "#e4e7eb", "#fde3df"
ARROW_LENGTH = 8

_GATE_RADIUS = 16
_BADGE = Font(10, bold=True, colour=WHITE)


def dot(x: float, y: float, radius: float = 3) -> Box:
    return Box(x - radius, y - radius, 2 * radius, 2 * radius, form="circle", fill=INK, pen=1)


def terminal() -> Piece:
    return Piece(10, 5, 5, [dot(5, 0, 5)])


def arrow(middle: Point, direction: Point) -> Line:
    (x, y), (across, down), half = middle, direction, ARROW_LENGTH / 2
    return Line(((x - across * half, y - down * half), (x + across * half, y + down * half)), "arrow")


def both_ways(middle: Point, direction: Point) -> list[Line]:
    (x, y), (across, down), apart = middle, direction, ARROW_LENGTH / 2 + 3
    return [arrow((x + s * across * apart, y + s * down * apart), (s * across, s * down)) for s in (1, -1)]


def gate(text: str = "") -> Piece:
    """Where branches meet under a rule: a circle, drawn out sideways for a long text."""
    width = max(2 * _GATE_RADIUS, 2 * round(text_width(text, HEADING) / 2) + (8 if len(text) < 5 else 16))
    is_round = width == 2 * _GATE_RADIUS
    ring = Box(0, -_GATE_RADIUS, width, 2 * _GATE_RADIUS, form="circle" if is_round else "rounded")
    return Piece(width, _GATE_RADIUS, _GATE_RADIUS, [ring, Text(width / 2, 0, text, HEADING)] if text else [ring])


def switch() -> Piece:
    """A change-over switch, with its blade on the upper contact."""
    piece = gate()
    piece.add(Line(((32, 0), (25, 0), (10, -6)), "stroke"), dot(25, 0, 1.8), dot(10, -6, 1.8))
    piece.add(dot(10, 7, 2.2)._replace(fill=WHITE))
    return piece


def clock() -> Piece:
    piece = gate()
    piece.add(Box(6, -10, 20, 20, form="circle", pen=1), Line(((16, -7), (16, 0), (21, 3)), "stroke"))
    return piece


def disconnector() -> Piece:
    """Open, as IEC 60617 draws it."""
    piece = gate()
    strokes = [((0, 0), (9, 0), (21, -8)), ((23, -4), (23, 4)), ((23, 0), (32, 0))]
    piece.add(*(Line(points, "stroke") for points in strokes))
    return piece


def calendar() -> Piece:
    piece = gate()
    piece.add(Box(7, -8, 18, 16, pen=1.2), Box(7, -8, 18, 4, fill=INK, pen=0))
    piece.add(*(dot(x, y, 0.6) for x in (11.5, 16, 20.5) for y in (-0.5, 4)))
    return piece


def _badge(text: str, colour: str) -> Piece:
    width = max(16, round(text_width(text, _BADGE)) + 9)
    plate = Box(0, -7, width, 14, form="rounded", fill=colour, colour=colour, pen=1)
    return Piece(width, 7, 7, [plate, Text(width / 2, 0, text, _BADGE)])


def shared(number: int) -> Piece:
    return _badge(f"S{number}", BLUE)


def common_cause(number: int) -> Piece:
    return _badge(f"β{number}", GREEN)


def single_cause(number: int) -> Piece:
    return _badge(f"β{number} !", RED)


def single_point() -> Piece:
    return _badge("!", RED)


def out() -> Piece:
    return _badge("out", OUT_GREY)


def cut_off() -> Piece:
    return _badge("down", OUT_GREY)


def exposed() -> Piece:
    return _badge("exposed", RED)


def battery() -> Piece:
    cells = [Box(2.5 + 5.5 * cell, -3.5, 4, 7, fill=INK, pen=0) for cell in range(3)]
    return Piece(23, 6, 6, [Box(0, -6, 20, 12, pen=1.2), Box(20, -2.5, 2.5, 5, fill=INK, pen=0), *cells])


def wave() -> Piece:
    return Piece(24, 7, 7, [Box(0, -7, 24, 14, pen=1.2), Line(((4, 0), (12, -13), (12, 13), (20, 0)), "curve")])


def load() -> Piece:
    return _badge("load", GREEN)


def inner_border(width: float, height: float) -> Box:
    """The second border of a folded box."""
    return Box(3, 3 - height / 2, width - 6, height - 6, fill="none", pen=0.7)


def _stack() -> Piece:
    return Piece(30, 10, 10, [Box(3 * card, -4 - 3 * card, 24, 14, pen=1.2) for card in (2, 1, 0)])


def _folded() -> Piece:
    return Piece(30, 9, 9, [Box(0, -9, 30, 18), inner_border(30, 18)])


def _on_a_wire(*heads: Line, dashed: bool = False) -> Piece:
    return Piece(32, 4, 4, [Line(((0, 0), (32, 0)), "stroke", dashed), *heads])


def hop(x: float, y: float, radius: float) -> Line:
    """Where a wire crosses another and doesn't join it."""
    rise = y - 4 * radius / 3
    return Line(((x - radius, y + PEN / 2), (x - radius, rise), (x + radius, rise), (x + radius, y + PEN / 2)), "curve")


def _crossing() -> Piece:
    strokes = [((0, 0), (11, 0)), ((21, 0), (32, 0)), ((16, -11), (16, 9))]
    return Piece(32, 11, 9, [*(Line(points, "stroke") for points in strokes), hop(16, 0, 5)])


class Entry(NamedTuple):
    sample: Callable[[], Piece]
    words: str


LEGEND = {
    "kofn": Entry(lambda: gate("k/n"), "k of the n must work"),
    "standby": Entry(switch, "standby switch"),
    "supply": Entry(lambda: gate("Σ"), "working capacity must meet the load"),
    "backup": Entry(clock, "short outages are ridden through"),
    "reserve": Entry(lambda: gate("R"), "reserve: a shared spare that carries only so many"),
    "isolated": Entry(disconnector, "a fault is felt only until it is switched out"),
    "serviced": Entry(calendar, "taken out for planned work"),
    "not": Entry(lambda: gate("NOT"), "works while its member is down"),
    "xor": Entry(lambda: gate("XOR"), "down while exactly one member is"),
    "spare": Entry(lambda: _on_a_wire(dashed=True), "waits until called on"),
    "stack": Entry(_stack, "identical, separate copies"),
    "folded": Entry(_folded, "folded subsystem; any figures are for it alone"),
    "storage": Entry(battery, "storage"),
    "balance": Entry(wave, "varying supply against varying load"),
    "shared": Entry(lambda: shared(1), "shared: the same thing in each place and copy"),
    "beta": Entry(lambda: common_cause(1), "common cause: these can fail together"),
    "load point": Entry(load, "load point, with its own figures"),
    "one way": Entry(lambda: _on_a_wire(arrow((16, 0), (1, 0))), "one way"),
    "tie": Entry(lambda: _on_a_wire(*both_ways((16, 0), (1, 0))), "tie: both ways"),
    "crossing": Entry(_crossing, "crossing, not joined"),
    "out": Entry(out, "out of service"),
    "cut off": Entry(cut_off, "can't work without what is out"),
    "exposed": Entry(exposed, "is or holds a new single point of failure"),
    "single point": Entry(single_point, "is or holds a single point of failure"),
    "single cause": Entry(lambda: single_cause(1), "common cause that alone downs the system"),
}
