"""Pieces in series along one wire, and side by side between two rails."""

from collections.abc import Sequence
from typing import NamedTuple

from rbd.render.diagram.marks import arrow, dot, terminal
from rbd.render.diagram.shapes import Piece, Room

SERIES_GAP = 30
BRANCH_GAP = 20
STUB = 24
"""From a rail to the nearest branch."""

_NESTED_SHARE = 0.65
_FEWEST_IN_COLUMNS = 9
"""A few large branches in columns would read as a series."""


def batches(lengths: Sequence[float], gap: float, most: float) -> list[slice]:
    """Runs of at most `most` in length: as few as can be, and of those the most even."""

    def filled(limit: float) -> list[int]:
        starts, used = [0], -gap
        for place, length in enumerate(lengths):
            used += gap + length
            if used > limit and place:
                starts.append(place)
                used = length
        return starts

    starts = filled(most)
    low, high = 0.0, max(most, *lengths)
    while len(starts) > 1 and high - low > 1:
        trial = filled(middle := (low + high) / 2)
        starts, low, high = (trial, low, middle) if len(trial) <= len(starts) else (starts, middle, high)
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], len(lengths)], strict=True)]


def _row(pieces: Sequence[Piece]) -> Piece:
    row = Piece()
    for place, piece in enumerate(pieces):
        x = row.width + SERIES_GAP * bool(place)
        row.wire((row.width, 0), (x, 0))
        row.put(piece, x, 0)
    return row


def series(pieces: Sequence[Piece], room: Room, *, is_whole: bool = False) -> Piece:
    """A long one wraps into rows, each read from the left. A whole system gets its two terminals."""
    widths = [piece.width for piece in pieces]
    spans = batches(widths, SERIES_GAP, room.width)
    if len(spans) > 1 and not is_whole:  # It has to wrap anyway, so let the line that it is in stay straight.
        spans = batches(widths, SERIES_GAP, _NESTED_SHARE * room.width)
    runs = [list(pieces[span]) for span in spans]
    if is_whole:
        runs[0].insert(0, terminal())
        runs[-1].append(terminal())
    rows = [_row(run) for run in runs]
    if len(rows) == 1:
        return rows[0]
    whole = Piece()
    lead = 0 if is_whole else STUB
    indent = terminal().width + SERIES_GAP if is_whole else STUB
    whole.wire((0, 0), (lead, 0))
    whole.put(rows[0], lead, 0)
    end, y = lead + rows[0].width, 0.0
    for row in rows[1:]:
        turn, between = end + STUB, whole.below + BRANCH_GAP
        below = between + BRANCH_GAP + row.above
        back = indent - STUB
        whole.wire((end, y), (turn, y), (turn, between), (back, between), (back, below), (indent, below))
        whole.add(arrow(((turn + back) / 2, between), (-1, 0)))
        whole.put(row, indent, below)
        whole.width = max(whole.width, turn)
        end, y = indent + row.width, below
    if not is_whole:
        riser = whole.width + STUB
        whole.wire((end, y), (riser, y), (riser, 0), (riser + STUB / 2, 0))
        whole.width = riser + STUB / 2
    return whole


class Branch(NamedTuple):
    piece: Piece
    waits: bool = False


class _Tap(NamedTuple):
    """A wire from a rail to `x`."""

    y: float
    x: float
    dashed: bool = False


class _Column(NamedTuple):
    left: float
    right: float
    inlets: list[_Tap]
    outlets: list[_Tap]


def parallel(branches: Sequence[Branch], gate: Piece | None, room: Room) -> Piece:
    """Branches in written order, with `gate` on the right rail.

    A tall group wraps into columns, fed from a rail above and gathered by one below, so that nothing crosses.
    """
    if len(branches) == 1:
        return _row([branches[0].piece, *filter(None, [gate])])
    body = Piece()
    overhang = gate.width / 2 if gate else 0
    runs = [slice(None)]
    if len(branches) >= _FEWEST_IN_COLUMNS:
        runs = batches([branch.piece.height for branch in branches], BRANCH_GAP, room.height)
    columns: list[_Column] = []
    for run in runs:
        left = columns[-1].right + STUB if columns else 0
        columns.append(_place_column(body, branches[run], left, overhang if run is runs[-1] else 0))
    first, last = columns[0], columns[-1]
    levels = [tap.y for tap in last.outlets]
    axis = (levels[len(levels) // 2] + levels[(len(levels) - 1) // 2]) / 2
    if len(columns) > 1:
        top, bottom = -BRANCH_GAP, body.below + BRANCH_GAP
        body.above, body.below = -top, bottom
        first.inlets.append(_Tap(top, last.left))
        last.outlets.append(_Tap(bottom, first.right))
        for column in columns[1:]:
            _rail(body, column.left, top, column.inlets)
        for column in columns[:-1]:
            _rail(body, column.right, bottom, column.outlets)
        body.add(*(dot(x, y) for column in columns[1:-1] for x, y in ((column.left, top), (column.right, bottom))))
    _rail(body, 0, axis, first.inlets)
    _rail(body, last.right, axis, last.outlets, gate)
    body.add(dot(0, axis))
    if gate:
        body.put(gate, last.right - overhang, axis)
    else:
        body.add(dot(last.right, axis))
        body.width = last.right
    group = Piece()
    group.put(body, 0, -axis)
    return group


def _place_column(body: Piece, branches: Sequence[Branch], left: float, overhang: float) -> _Column:
    widest = max(branch.piece.width for branch in branches)
    column = _Column(left, left + widest + 2 * STUB + overhang, [], [])
    top = 0.0
    for piece, waits in branches:
        x, y = left + STUB + (widest - piece.width) / 2, top + piece.above
        body.put(piece, x, y)
        column.inlets.append(_Tap(y, x, waits))
        column.outlets.append(_Tap(y, x + piece.width, waits))
        top += piece.height + BRANCH_GAP
    return column


def _rail(body: Piece, x: float, hub: float, taps: Sequence[_Tap], gate: Piece | None = None) -> None:
    """Join the taps to the point (x, hub), or to the edge of the gate there."""
    for tap in taps:
        if tap.y == hub:
            body.wire((x - (gate.width / 2 if gate else 0), hub), (tap.x, hub), dashed=tap.dashed)
    for sign in (-1, 1):
        reached = hub + sign * (gate.above if gate else 0)
        side = sorted((tap for tap in taps if sign * (tap.y - hub) > 0), reverse=sign < 0)
        last_loaded = max((place for place, tap in enumerate(side) if not tap.dashed), default=-1)
        for place, tap in enumerate(side):
            if tap.dashed and place < last_loaded:
                body.wire((x, reached), (x, tap.y))
                reached = tap.y
            body.wire((x, reached), (x, tap.y), (tap.x, tap.y), dashed=tap.dashed)
            reached = tap.y
