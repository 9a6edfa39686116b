"""A study as one flat table of real numbers, in CSV or xlsx. No text in it can become a formula."""

from __future__ import annotations

import csv
import datetime
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from rbd.model.dimensions import Dimension
from rbd.model.errors import ModelError
from rbd.model.values import Array
from rbd.render.sweeps.columns import columns_of
from rbd.render.text.tables import printable
from rbd.studies.designs.findings import Sweep
from rbd.studies.designs.rows import met_of, numbers_or_none, params_of, remarks_of

_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_IN_A_SHEET, _COLUMNS_IN_A_SHEET, _CHARACTERS_IN_A_CELL = 1_048_576, 16_384, 32_767
_WIDEST = 60


class Sheet(NamedTuple):
    header: list[str]
    columns: list[list[Any]]
    """Numbers, text, or None."""


def sheet_of(parts: Sequence[tuple[str, Sweep]]) -> Sheet:
    """The designs of each system, one under another."""
    sheets = [_by_heading(_columns(system, sweep)) for system, sweep in parts]
    header, columns = [], []
    known = max(sheets, key=len).copy()
    last = {"notes": known.pop("notes")} if "notes" in known else {}
    for sheet in sheets:  # Each system has intervals for other metrics.
        known |= {heading: column for heading, column in sheet.items() if heading not in known and heading not in last}
    for heading, column in (known | last).items():
        cells: list[Any] = []
        for sheet in sheets:
            cells += sheet[heading].cells if heading in sheet else [None] * len(sheet["system"].cells)
        if not column.optional or any(cell is not None for cell in cells):
            header.append(heading)
            columns.append(cells)
    return Sheet(header, columns)


class _Column(NamedTuple):
    heading: str
    cells: list[Any]
    optional: bool = False


def _by_heading(columns: Iterable[_Column]) -> dict[str, _Column]:
    """A param may be called as a metric or another column is. The later one gains a mark."""
    named: dict[str, _Column] = {}
    for column in columns:
        heading = column.heading
        while heading in named:
            heading += "_"
        named[heading] = column
    return named


def _columns(system: str, sweep: Sweep) -> Iterator[_Column]:
    question = sweep.question
    yield _Column("system", [system] * len(sweep.designs))
    for axis, param in zip(sweep.grid.axes, params_of(sweep).values(), strict=True):
        yield _Column(_heading(axis.name, axis.dimension), param.cells())
    for time, hours in zip(question.times, sweep.findings.hours, strict=True):
        if not isinstance(time, float) and any(metric.timed for metric in question.metrics):
            yield _Column(f"{time if isinstance(time, str) else 'the required time'} as a time (h)", _cells(hours))
    for column in columns_of(sweep, system, all_of_them=True):
        optional = column.metric.name in question.optional
        yield _Column(_heading(column.heading, column.metric.dimension), _cells(column.values), optional)
        has_intervals = any(column._replace(system=each).has_intervals for each in question.systems)
        for end, values in zip(("low", "high"), column.interval, strict=True) if has_intervals else ():
            yield _Column(_heading(f"{column.heading} {end}", column.metric.dimension), _cells(values), optional)
        if has_intervals and not column.is_simulated:
            yield _Column(f"{column.heading} method", column.methods, optional)
    if sweep.requirements:
        yield _Column("met", met_of(sweep).cells())
    remarks = remarks_of(sweep, system)
    notes = [" ".join([*each.notes, *sweep.notes]) or None for each in remarks.values]
    yield _Column("notes", remarks._replace(values=notes).cells())


def _heading(name: str, dimension: Dimension) -> str:
    unit = dimension.base_unit.removeprefix("* ").replace("/ ", "1/")
    return f"{name} ({unit})" if unit else name


def _cells(values: Array) -> list[Any]:
    cells: list[Any] = numbers_or_none(values)
    for place in np.flatnonzero(np.isinf(values)):
        cells[place] = "Infinity"
    return cells


def csv_text(sheet: Sheet) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(_as_text, sheet.header))
    writer.writerows(zip(*map(_csv_cells, sheet.columns), strict=True))
    text = file.getvalue()
    return text if text.isascii() else "\ufeff" + text  # Excel takes a file with no mark for a legacy code page.


def _csv_cells(cells: list[Any]) -> list[Any]:
    safe = {cell: _as_text(cell) for cell in set(cells) if isinstance(cell, str)}
    return [safe.get(cell, cell) for cell in cells] if safe else cells


def _as_text(text: str) -> str:
    """A spreadsheet takes what follows an apostrophe as text."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def workbook(sheet: Sheet, about: Sequence[tuple[str, str]]) -> bytes:
    """The designs, and a second sheet that says what they are."""
    import xlsxwriter

    rows = len(sheet.columns[0])
    texts = (cell for cells in (sheet.header, *sheet.columns, *about) for cell in cells if isinstance(cell, str))
    for count, most, things in [
        (rows + 1, _ROWS_IN_A_SHEET, "rows"),
        (len(sheet.header), _COLUMNS_IN_A_SHEET, "columns"),
        (max(map(len, texts)), _CHARACTERS_IN_A_CELL, "characters in a cell"),
    ]:
        if count > most:  # XlsxWriter would drop the rest without a word.
            raise ModelError(f"{count:,} {things} are more than the {most:,} of a worksheet", mend="write a .csv file")
    file = io.BytesIO()
    literal = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with xlsxwriter.Workbook(file, literal) as book:
        book.set_properties({"created": datetime.datetime(2000, 1, 1)})  # The same study gives the same file.
        bold = book.add_format({"bold": True})
        designs = book.add_worksheet("designs")
        for number, (heading, cells) in enumerate(zip(*sheet, strict=True)):
            longest = max((len(cell) for cell in cells[:100] if isinstance(cell, str)), default=12)
            designs.set_column(number, number, min(_WIDEST, max(len(heading), longest) + 3))
            designs.write_string(0, number, heading, bold)
        for number, row in enumerate(zip(*sheet.columns, strict=True), 1):
            for place, cell in enumerate(row):
                # `write` would still take `{=...}` for an array formula.
                (designs.write_string if isinstance(cell, str) else designs.write)(number, place, cell)
        designs.freeze_panes(1, 0)
        designs.autofilter(0, 0, rows, len(sheet.header) - 1)
        facts = book.add_worksheet("about")
        facts.set_column(0, 0, 14)
        for number, (subject, text) in enumerate(about):
            facts.write_string(number, 0, subject, bold)
            facts.write_string(number, 1, text)
    return file.getvalue()
