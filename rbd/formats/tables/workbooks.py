"""Tables in xlsx workbooks.

calamine reads the values. It shows an error or an uncalculated formula as blank, hides number formats, and allocates a
sheet's whole rectangle at once, so each sheet is surveyed first.
"""

from __future__ import annotations

import datetime
import io
import posixpath
import re
import zipfile
from typing import Any
from xml.etree.ElementTree import Element
from xml.parsers import expat

from defusedxml.ElementTree import fromstring
from python_calamine import CalamineSheet, CalamineWorkbook

from rbd.formats.tables.number_formats import NumberFormat, duration_text, number_formats
from rbd.formats.tables.table import CELLS, Stored, Table
from rbd.model.errors import ModelError, Source, Span
from rbd.model.limits import Limit

UNPACKED = Limit("RBD_MAX_WORKBOOK_BYTES", 100_000_000, "bytes in an unpacked workbook")

_NOT_CALCULATED = "=(not calculated)"
_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]+)")


def read_workbook(content: bytes, name: str, span: Span | None) -> list[Table]:
    """A table for each visible sheet."""
    try:
        surveys = _survey_sheets(zipfile.ZipFile(io.BytesIO(content)), name, span)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            _table(workbook.get_sheet_by_name(sheet), survey, name if len(surveys) == 1 else f"{name}[{sheet}]")
            for sheet, survey in surveys.items()
        ]
    except (ModelError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException:  # A damaged file raises many kinds, and a panic inside calamine is no `Exception`.
        raise ModelError(
            f"`{name}` is damaged, or is no xlsx workbook",
            span,
            "save it again as .xlsx or CSV; unpack a zip file first",
        ) from None


def _survey_sheets(archive: zipfile.ZipFile, name: str, span: Span | None) -> dict[str, _Survey]:
    unpacked = sum(entry.file_size for entry in archive.infolist())
    UNPACKED.check(unpacked, f"`{name}`", span)
    entries = {entry.filename.replace("\\", "/").lower(): entry for entry in archive.infolist()}

    def part(path: str) -> Element:
        return fromstring(archive.read(entries[path])) if path in entries else Element("absent")

    book = fromstring(archive.read(entries["xl/workbook.xml"]))
    targets = {link.get("Id"): link.attrib["Target"] for link in part("xl/_rels/workbook.xml.rels")}
    strings = part("xl/sharedstrings.xml")
    CELLS.check(int(strings.get("uniqueCount", 0)), f"`{name}`", span)
    lengths = [sum(map(len, string.itertext())) for string in strings]
    formats = number_formats(part("xl/styles.xml"))
    never_calculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    surveys, cells = {}, 0
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if sheet.get("state", "visible") == "visible" and "chartsheets/" not in target:
            content = archive.read(entries[posixpath.normpath(posixpath.join("/xl", target))[1:].lower()])
            survey = surveys[sheet.attrib["name"]] = _Survey(content, formats, lengths, never_calculated)
            cells += survey.height * survey.width
            unpacked += survey.text_length
            CELLS.check(cells, f"`{name}`, counted from A1 to each sheet's last cell,", span)
            UNPACKED.check(unpacked, f"`{name}`", span)
    return surveys


class _Survey:
    """A sheet's extent, and its cells that calamine can't tell from others, by row and column from 0."""

    def __init__(
        self, sheet: bytes, formats: dict[str, NumberFormat], lengths: list[int], never_calculated: bool
    ) -> None:
        self.height = self.width = self.text_length = 0
        self.formatted: dict[tuple[int, int], NumberFormat] = {}
        self.errors: set[tuple[int, int]] = set()
        self.formulas: set[tuple[int, int]] = set()
        self.no_results: tuple[object, ...] = ("", 0) if never_calculated else ("",)
        """What stands for a formula's result in a file that a program wrote, and no spreadsheet has opened."""
        self._formats, self._lengths = formats, lengths
        self._row = self._column = 0
        self._cell: dict[str, str] = {}
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.StartDoctypeDeclHandler = self._refuse_entities
        self._parser.Parse(sheet, True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell = attributes
            if reference := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(reference[2]), _column_number(reference[1])
            else:
                self._column += 1
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag in ("v", "is", "f"):
            self._note_content(tag)

    def _note_content(self, tag: str) -> None:
        self.height, self.width = max(self.height, self._row), max(self.width, self._column)
        place, kind = (self._row - 1, self._column - 1), self._cell.get("t")
        if kind == "s":
            self._parser.CharacterDataHandler = self._count_shared_string
        elif kind == "e":
            self.errors.add(place)
        elif tag == "f" and kind != "str":
            self.formulas.add(place)
        elif style := self._formats.get(self._cell.get("s", "0")):
            self.formatted[place] = style

    def _count_shared_string(self, index: str) -> None:
        self._parser.CharacterDataHandler = None
        self.text_length += self._lengths[int(index)] if index.strip().isdecimal() else 0

    def _refuse_entities(self, *declaration: object) -> None:
        raise ValueError("a sheet has no document type")


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _table(sheet: CalamineSheet, survey: _Survey, name: str) -> Table:
    values = sheet.to_python(skip_empty_area=False)
    values += [[] for _ in range(survey.height - len(values))]
    grid = [[*map(_text, row), *[""] * (survey.width - len(row))] for row in values]
    for row, column in survey.formulas:
        if (values[row][column] if column < len(values[row]) else "") in survey.no_results:
            grid[row][column] = _NOT_CALCULATED
    for (row, column), style in survey.formatted.items():
        if grid[row][column] and grid[row][column] != _NOT_CALCULATED:
            grid[row][column] = style.show(values[row][column], grid[row][column])
    for row, column in survey.errors:
        grid[row][column] = "#ERROR"
    merged = sheet.merged_cell_ranges or []
    for (top, column), (bottom, _) in merged:
        if top < len(grid) and column < survey.width and isinstance(grid[top][column], Stored):
            for cells in grid[top + 1 : bottom + 1]:
                cells[column] = grid[top][column]
    lines = [number for number, cells in enumerate(grid, 1) if any(cells)]
    source = Source(name, "\n".join(map("\t".join, grid)))
    return Table(source, [grid[line - 1] for line in lines], lines, "\t", sheet.name)


def _text(value: Any) -> str:
    """A cell as the spreadsheet would show it at full precision, which is 15 digits."""
    if type(value) in (float, int):
        return Stored(f"{value:.15g}")
    if isinstance(value, datetime.timedelta):
        return duration_text(value)
    return " ".join(str(value).split())
