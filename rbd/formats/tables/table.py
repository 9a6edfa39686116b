"""A table as rows of text, each cell with its place in the file."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from rbd.model.errors import ModelError, Source, Span
from rbd.model.limits import Limit

CELLS = Limit("RBD_MAX_TABLE_CELLS", 5_000_000, "cells in a table")

SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|totale|totaal|totales|suma|sum|summe|somme|gesamt|"
    r"average|avg|mean|max(imum)?|min(imum)?)\b|合计|合計|итого",
    re.IGNORECASE,
)
"""How a row of totals begins."""


class Stored(str):
    """A number that a workbook holds as a number, so that its point is a decimal point for certain."""

    __slots__ = ()


class Formatted(Stored):
    """Such a number whose format shows a word beside it, as `0 "min"` does."""

    suffix: str


@dataclass(frozen=True, eq=False)
class Table:
    source: Source
    """A text file itself. For a sheet, its rows as lines of cells between tabs."""
    rows: list[list[str]]
    """Those that aren't blank, with their cells trimmed. They may differ in length."""
    lines: list[int]
    """The line that each row starts on, from 1."""
    separator: str
    """Empty where each line is one cell."""
    sheet: str = ""
    code_page: str = ""
    """The legacy encoding that the text was taken to be in."""
    places: Callable[[int, int], Span] | None = None
    """Where the rows were rearranged from the file's: the place of a cell, by its row's entry in `lines`."""
    remark: str = ""
    """How they were rearranged, or from which format."""
    load: int | None = None
    """The column of readings, where the format settles that."""

    def rearranged(self, rows: list[list[str]], places: Callable[[int, int], Span]) -> Table:
        """Other rows made of this file's cells, with the place of each by row and column."""
        CELLS.check(sum(map(len, rows)), f"`{self.source.name}`, at a reading to a row,", Span(self.source, 0, 0))
        return replace(self, rows=rows, lines=list(range(len(rows))), places=places)

    def take(self, rows: Sequence[int]) -> Table:
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row]
        return cells[column] if column < len(cells) else ""

    def column(self, column: int, rows: Sequence[int]) -> list[str]:
        return [cells[column] if column < len(cells) else "" for cells in map(self.rows.__getitem__, rows)]

    def span(self, row: int, column: int = 0) -> Span:
        """Where a cell is, without the spaces and quotes around it."""
        if self.places:
            return self.places(self.lines[row], column)
        text, start = self.source.text, self.source.line_starts[self.lines[row] - 1]
        separator = re.escape(self.separator)
        quoted = "" if self.sheet else r'(?:"(?:[^"]|"")*+")?'
        pattern = re.compile(rf" *({quoted}[^{separator}\n]*){separator}?")
        cells = pattern.finditer(text, start)
        found = next(cells)
        for _ in range(min(column, len(self.rows[row]) - 1)):
            found = next(cells, found)
        cell = self.cell(row, column)
        if cell not in found[1]:
            return Span(self.source, *found.span(1))
        first = found.start(1) + found[1].index(cell)
        return Span(self.source, first, first + len(cell))

    def error(self, message: str, row: int, column: int, mend: str) -> ModelError:
        return ModelError(message, self.span(row, column), mend)

    def check_widths(self, header: int | None, body: Sequence[int]) -> None:
        for _, error in self.overlong_rows(header, body):
            raise error

    def overlong_rows(self, header: int | None, body: Sequence[int]) -> Iterator[tuple[int, ModelError]]:
        """Rows with extra cells: an unquoted `1,200` would move every cell after it."""
        if self.sheet or self.places:
            return
        widths = {len(self.rows[row]) for row in body}
        if header is None and self.separator != ",":
            return
        expected = min(widths - {1}, default=1) if header is None else len(self.rows[header])
        if max(widths, default=0) <= expected:
            return
        uneven = len(widths) > 1 and self.separator == ","
        for row in body:
            cells = self.rows[row]
            if len(cells) > expected and (uneven or any(cells[expected:])):
                others = "others have" if header is None else "the header has"
                mend = (
                    f'put quotes around a cell that has `{self.separator}` in it, as in "1{self.separator}200", '
                    "or give each column a heading"
                )
                yield row, self.error(f"this row has {len(cells)} cells, but {others} {expected}", row, expected, mend)


def quote(cell: str) -> str:
    """A cell's text for a message: short, and with nothing that could steer a terminal."""
    shown = "".join(letter if letter.isprintable() else " " for letter in cell[:60])
    return f"`{shown}{'...' if len(cell) > 60 else ''}`"
