"""Plain-text tables. A cell is never cut or wrapped, and no markup in it is read."""

import textwrap
from collections.abc import Iterable, Sequence

from rbd.model.errors import display_width

_GAP = "  "
PAGE_WIDTH = 120


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> str:
    """`align` has `<` or `>` for each column; by default the first is to the left and the rest to the right."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(display_width, column)) for column in zip(*cells, strict=True)]
    sides = (align or "<").ljust(len(widths), ">")
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(
        _GAP.join(_pad(*column) for column in zip(row, widths, sides, strict=False)).rstrip() for row in cells
    )


def _pad(cell: str, width: int, side: str) -> str:
    space = " " * (width - display_width(cell))
    return cell + space if side == "<" else space + cell


def printable(text: str) -> str:
    """A user's text, without the control characters that could steer a terminal."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def note_lines(notes: Iterable[str]) -> str:
    """Each note once, as a wrapped item of a list."""
    return "\n".join(
        textwrap.fill(printable(note), PAGE_WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
        for note in dict.fromkeys(notes)
    )
