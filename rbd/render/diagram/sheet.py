"""Drawings on one sheet, under a title and over a legend."""

import math
from collections.abc import Collection, Sequence

from rbd.render.diagram.lettering import DETAIL, GREY, REMARK, SUBTITLE, TITLE, Font, text_width, wrap
from rbd.render.diagram.marks import LEGEND
from rbd.render.diagram.shading import SCALE
from rbd.render.diagram.shapes import Box, Line, Piece, Text

_MARGIN = 24
_LEAST_TEXT_WIDTH = 520
_BETWEEN_DRAWINGS = (64, 36)
_BETWEEN_ENTRIES = (26, 8)
_RULE = "#cbd5e1"


def sheet(
    titles: tuple[str, str],
    drawings: Sequence[tuple[str, str, Piece]],
    marks: Collection[str],
    scales: Sequence[str],
    notes: Sequence[str],
) -> Piece:
    """The top left corner is at (0, 0).

    `titles` are the title and the line under it. Each of `drawings` has a name, shown if there are several, and a
    headline. `scales` say what the colours measure, where there are any.
    """
    pieces = [_named(name * (len(drawings) > 1), headline, piece) for name, headline, piece in drawings]
    area = sum((piece.width + _BETWEEN_DRAWINGS[0]) * (piece.height + _BETWEEN_DRAWINGS[1]) for piece in pieces)
    body = _shelves(pieces, max(math.sqrt(1.6 * area), *(piece.width for piece in pieces)), _BETWEEN_DRAWINGS)
    width = max(body.width, _LEAST_TEXT_WIDTH)
    heading = _paragraph([(titles[0], TITLE), (titles[1], REMARK._replace(colour=GREY))], width)
    footer = [_shelves([_entry(e.sample(), e.words) for m, e in LEGEND.items() if m in marks], width, _BETWEEN_ENTRIES)]
    if scales:
        swatches = [_entry(Piece(22, 7, 7, [Box(0, -7, 22, 14, fill=fill, pen=1)]), words) for _, fill, words in SCALE]
        footer += [
            _paragraph([(words, REMARK) for words in dict.fromkeys(scales)], width),
            _shelves(swatches, width, _BETWEEN_ENTRIES),
        ]
    footer = [part for part in [*footer, _paragraph([(note, DETAIL) for note in notes], width)] if part.parts]

    page = Piece(below=_MARGIN)
    page.put(heading, _MARGIN, page.below)
    page.put(body, _MARGIN, page.below + _MARGIN)
    rule = page.below = page.below + _MARGIN * bool(footer)
    for part in footer:
        page.put(part, _MARGIN, page.below + 12)
    if footer:
        page.add(Line(((_MARGIN, rule), (page.width, rule)), "stroke", colour=_RULE))
    page.width, page.below = math.ceil(page.width + _MARGIN), math.ceil(page.below + _MARGIN)
    return page


def _paragraph(texts: Sequence[tuple[str, Font]], width: float) -> Piece:
    lines = [(line, font) for text, font in texts for line in wrap(text, font, width)]
    piece = Piece(max((text_width(line, font) for line, font in lines), default=0))
    piece.below = piece.write(lines, 0, 0, left=True)
    return piece


def _named(name: str, headline: str, drawing: Piece) -> Piece:
    if not name and not headline:
        return drawing
    piece = _paragraph([(name, SUBTITLE), (headline, REMARK)], max(drawing.width, _LEAST_TEXT_WIDTH))
    piece.put(drawing, 0, piece.below + 16 + drawing.above)
    return piece


def _entry(sample: Piece, words: str) -> Piece:
    piece = Piece(sample.width + 8 + text_width(words, REMARK), 8, 8, [Text(sample.width + 8, 0, words, REMARK, True)])
    piece.put(sample, 0, 0)
    return piece


def _shelves(pieces: Sequence[Piece], width: float, gaps: tuple[float, float]) -> Piece:
    """From left to right and row by row, as words fill a page."""
    rows = [Piece()]
    for piece in pieces:
        if rows[-1].parts and rows[-1].width + gaps[0] + piece.width > width:
            rows.append(Piece())
        rows[-1].put(piece, rows[-1].width + gaps[0] * bool(rows[-1].parts), 0)
    whole = Piece()
    for row in rows if pieces else ():
        whole.put(row, 0, whole.below + gaps[1] * bool(whole.parts) + row.above)
    return whole
