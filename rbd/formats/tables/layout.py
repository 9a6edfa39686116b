"""Where the readings are in a table: below titles and headings, and above totals and notes."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal, TypeAlias

from rbd.formats.tables import words
from rbd.formats.tables.headings import load_measure, measure_of, power_or_energy
from rbd.formats.tables.numerals import is_missing, split_amount
from rbd.formats.tables.table import SUMMARY, Table, quote
from rbd.formats.tables.timestamps import is_timestamp

Kind: TypeAlias = Literal["number", "time", "text", "missing"]

TITLE_ROWS = 100

_SAMPLE_ROWS = 40
_WIDEST = 2000
_LONGEST_UNIT = 5
_AN_AMOUNT = re.compile(r"[0-9] ?[kMG]?W", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TableLayout:
    table: Table
    kinds: list[Kind]
    """What each column mostly holds."""
    header: int | None
    names: list[str]
    """Each column's cell in the header."""
    headings: list[str]
    """The same, with its cell in a row of units."""
    body: list[int]
    footer: range

    def cells(self, column: int) -> list[str]:
        return self.table.column(column, self.body)

    def title(self, column: int) -> str:
        """A column as a message names it."""
        return quote(self.headings[column]) if self.headings[column] else str(column + 1)

    @property
    def titles(self) -> range:
        return range(
            self.header
            if self.header is not None
            else self.body[0]
            if len(self.table.rows[0]) == 1 < len(self.kinds)
            else 0
        )

    def notes(self) -> list[int]:
        """The rows of titles above the table and of notes below it."""
        return [*self.titles, *self.footer]

    def columns(self, kind: Kind) -> list[int]:
        return [column for column, each in enumerate(self.kinds) if each == kind]


def kind_of(cell: str) -> Kind:
    if is_missing(cell):
        return "missing"
    numeral, unit = split_amount(cell)
    if numeral and (unit in ("", "%", "$", "€", "£") or power_or_energy(unit)):
        return "number"
    return "time" if is_timestamp(cell) else "text"


def find_layout(table: Table) -> TableLayout | None:
    """None where the table has no rows of numbers or times."""
    kinds = _column_kinds(table)
    if table.load is not None:
        kinds[table.load] = "number"
    rows = _Rows(table, {column: kind for column, kind in enumerate(kinds) if kind in ("number", "time")})
    candidates = range(rows.end_of_titles(), len(table.rows)) if rows.kinds else ()
    first = next(filter(rows.is_whole, candidates), None)
    if first is None:
        return None
    last_heading = rows.last_heading(first)
    start, end = 0 if last_heading is None else last_heading + 1, len(table.rows)
    while end > first + 1 and rows.is_footer(end - 1):
        end -= 1
    has_units = last_heading is not None and rows.is_units(last_heading)
    header = last_heading - 1 if last_heading and has_units else last_heading
    if header is not None and len(table.rows[header]) == 1 < len(kinds) and kinds[0] == "time" and not has_units:
        header = None  # A title, over rows with no headings.
    names = ["" if header is None else " ".join(table.cell(header, column).split()) for column in range(len(kinds))]
    headings = names
    if last_heading and has_units:
        units = [table.cell(last_heading, column).strip("()[]-") for column in range(len(kinds))]
        headings = [f"{name} ({unit})".strip() if unit else name for name, unit in zip(names, units, strict=True)]
    repeated = None if header is None else table.rows[header]  # Exports that were joined end to end repeat it.
    body = [row for row in range(start, end) if table.rows[row] != repeated]
    clocks = [column for column, kind in enumerate(kinds) if kind == "time" or words.STAMP.found_in(names[column])]
    if clocks:  # A row such as `NaN,NaN` is nothing. Where it stands for a reading, the times show the gap.
        body = [row for row in body if not (is_missing(table.cell(row, clocks[0])) and rows.is_void(row))]
    return TableLayout(table, kinds, header, names, headings, body, range(end, len(table.rows))) if body else None


def _column_kinds(table: Table) -> list[Kind]:
    """From rows spread over the table, of which the first are left out where they could be titles."""
    rows = table.rows[_wide_header(table) :]
    spread = rows[:: max(1, len(rows) // _SAMPLE_ROWS) | 1]  # An odd stride meets each of two registers in turn.
    sample = [list(map(kind_of, cells[:_WIDEST])) for cells in spread if not is_summary(cells)]
    sample = [kinds for kinds in sample if "number" in kinds or "time" in kinds]
    sample = sample[len(sample) // 3 :]
    order: tuple[Kind, ...] = ("number", "time", "text")
    columns: list[Kind] = []
    for column in range(min(_WIDEST, max(map(len, table.rows)))):
        counts = Counter(kinds[column] for kinds in sample if column < len(kinds))
        most = max(order, key=counts.__getitem__)
        columns.append(most if counts[most] else "missing")
    return columns


def _wide_header(table: Table) -> int:
    """The first row of words that is wider than all above it, and as wide as any. Else 0."""
    widths = [sum(map(bool, cells)) for cells in table.rows[:TITLE_ROWS]]
    row = widths.index(max(widths))
    is_words = all(kind_of(cell) == "text" for cell in table.rows[row][:_WIDEST] if cell)
    return row if is_words and 2 * (len(table.rows) - row) > 3 and max(widths) > 2 else 0


def is_summary(cells: list[str]) -> bool:
    return any(SUMMARY.fullmatch(cell.rstrip(": ")) for cell in cells) and not any(map(is_timestamp, cells))


@dataclass(frozen=True)
class _Rows:
    """Tells rows of readings from others, by the columns that hold numbers or times."""

    table: Table
    kinds: dict[int, Kind]

    def fits(self, row: int) -> list[bool]:
        """For each such cell that isn't missing, whether it is of its column's kind."""
        found = ((kind_of(self.table.cell(row, column)), kind) for column, kind in self.kinds.items())
        return [kind == usual for kind, usual in found if kind != "missing"]

    def is_whole(self, row: int) -> bool:
        fits = self.fits(row)
        return all(fits) and len(fits) >= min(2, len(self.kinds)) and not is_summary(self.table.rows[row])

    def is_void(self, row: int) -> bool:
        return len(self.kinds) > 1 and not self.fits(row)

    def is_words(self, row: int) -> bool:
        cells = self.table.rows[row]
        is_dashes = len(self.kinds) > 1 and "-" in cells  # A row of units where no column has one.
        return not any(self.fits(row)) and (is_dashes or not all(map(is_missing, cells)))

    def end_of_titles(self) -> int:
        """Lines such as `Peak,500` look like readings, but none are above the first heading with a load's unit."""
        numbers = [column for column, kind in self.kinds.items() if kind == "number"]
        for row in range(min(_SAMPLE_ROWS, len(self.table.rows) - 1)):
            cells = [self.table.cell(row, column) for column in numbers]
            if any(load_measure(cell) and not _AN_AMOUNT.search(cell) for cell in cells) and self.is_words(row):
                return row
        return 0

    def last_heading(self, first_whole: int) -> int | None:
        """Rows between it and the first whole row are readings with faults, which must not pass for titles."""
        for row in reversed(range(first_whole)):
            if self.is_words(row) and not self._is_spoilt_reading(row):
                return row
        # A header such as `Time,40712` names the loads by their meter.
        corner = self.table.cell(0, min(self.kinds))
        return 0 if first_whole and kind_of(corner) == "text" and not re.search(r"\d", corner) else None

    def _is_spoilt_reading(self, row: int) -> bool:
        """`about 5` under `Load (kW)`, where no other column shows that it is a row of readings."""
        if len(self.kinds) > 1 or not row:
            return False
        cell, above = (self.table.cell(each, min(self.kinds)) for each in (row, row - 1))
        return is_missing(cell) or bool(re.search(r"\d", cell) and load_measure(above) and not load_measure(cell))

    def is_units(self, row: int) -> bool:
        """Whether a row only adds units to the headings above it."""
        if not row or not all(kind_of(self.table.cell(row - 1, column)) == "text" for column in self.kinds):
            return False
        if any(cell.lower() in ("hour", "time", "date", "timestamp") for cell in self.table.rows[row]):
            return False
        cells = [self.table.cell(row, column) for column, kind in self.kinds.items() if kind == "number"]
        is_short = all(measure_of(cell) or len(cell.strip("()[]")) <= _LONGEST_UNIT for cell in cells)
        return is_short and any(cell and measure_of(cell) for cell in cells)

    def is_footer(self, row: int) -> bool:
        cells = self.table.rows[row]
        first = next(filter(None, cells))
        if is_summary(cells) or SUMMARY.match(first):
            return True
        return self.is_words(row) and (len(self.kinds) > 1 or first.startswith("#") or not re.search(r"\d", first))
