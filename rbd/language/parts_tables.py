"""`import "parts.csv"`: each row of a table as a type, just as if it were written in a model file."""

from __future__ import annotations

import difflib
import re
import unicodedata
from fractions import Fraction
from pathlib import Path

from rbd.formats.tables.files import read_tables
from rbd.formats.tables.headings import Measure, measure_of
from rbd.formats.tables.numerals import Numerals, is_missing, split_amount
from rbd.formats.tables.parts import Column, PartsLayout, find_parts, heading_key
from rbd.formats.tables.table import quote
from rbd.language import syntax
from rbd.language.parser import parse_value
from rbd.language.program import Program
from rbd.model import fields
from rbd.model.dimensions import NUMBER, RATE, TIME
from rbd.model.errors import Diagnostic, ModelError, Span, count_of, listing

_MOST_MESSAGES = 200
_NOT_APPLICABLE = ("n_a", "na", "none")
_DURATION = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")

FIELDS = {name: field for name, field in fields.FIELDS.items() if not field.is_maintenance}


def read_parts_file(program: Program, path: Path, span: Span) -> syntax.File:
    """The types of every sheet that is a parts table. What is wrong in a row goes to the program's diagnostics."""
    tables = read_tables(path, span)
    layouts = [layout for table in tables if (layout := find_parts(table, FIELDS))]
    if not layouts:
        mend = "head its columns `name` and the fields, as in `name,MTBF (h),MTTR (h)`; for a load use `profile(...)`"
        raise tables[0].error("this table has no header with `name` and a field", 0, 0, mend)
    declarations = [part for layout in layouts for part in _Rows(layout, program).declarations(path.name)]
    if not declarations:
        raise layouts[0].table.error("this table has no parts", layouts[0].header, 0, "add a row for each type")
    return syntax.File(layouts[0].table.source, declarations, [], [], [])


class _Rows:
    def __init__(self, layout: PartsLayout, program: Program) -> None:
        self._layout, self._table, self._program = layout, layout.table, program
        self._figures = [column for column in layout.columns if column.meaning not in ("label", "source")]
        self._numerals = Numerals(
            layout.table,
            lambda: (cell for column in self._figures for cell in layout.table.column(column.number, layout.body)),
            "",
            "write it with no thousands separator, or with other than three decimals",
        )

    def declarations(self, file_name: str) -> list[syntax.Declaration]:
        layout, diagnostics = self._layout, self._program.diagnostics
        self._table.check_widths(layout.header, layout.body)
        self._warn_of_misspelt_columns()
        # A row with no figures is a section's title or a note.
        rows = [row for row in layout.body if any(self._table.cell(row, column.number) for column in self._figures)]
        declarations = []
        for row in rows:
            declarations.append(self._declaration(row))
            if len(diagnostics) > _MOST_MESSAGES and diagnostics[-1].severity == "error":
                self._program.incomplete = True
                break
        diagnostics += self._numerals.warnings
        self._program.findings.append(f"{file_name}: {self._finding(declarations, set(layout.body) - set(rows))}.")
        return declarations

    def _declaration(self, row: int) -> syntax.Declaration:
        written, span = self._text(row, self._layout.name), self._table.span(row, self._layout.name)
        name = syntax.Name(span, _identifier(written))
        errors = [] if name.text else [Diagnostic("this row has no name", span, "name it, or remove the row")]
        label, fields = written if written != name.text else "", []
        for column in self._layout.columns:
            text, place = self._text(row, column.number), self._table.span(row, column.number)
            if not text.strip("-–—"):
                continue
            try:
                if column.meaning == "label":
                    label = text
                elif term := syntax.Text(place, text) if column.meaning == "source" else self._figure(row, column):
                    fields.append(syntax.Keyword(syntax.Name(place, column.meaning), term))
            except ModelError as error:
                errors += error.diagnostics
        self._program.diagnostics += errors
        return syntax.Unreadable(name) if errors else syntax.Part(name, label, "type", fields=tuple(fields))

    def _text(self, row: int, column: int) -> str:
        return unicodedata.normalize("NFC", " ".join(self._table.cell(row, column).split()))

    def _figure(self, row: int, column: Column) -> syntax.Term | None:
        cell, span = self._table.cell(row, column.number), self._table.span(row, column.number)
        if heading_key(cell) in _NOT_APPLICABLE and not cell.startswith("#"):
            message = f"{quote(cell)} is taken as no `{column.meaning}`"
            self._warn(message, span, "give the figure, or leave the cell blank where it doesn't apply")
            return None
        if clock := _DURATION.fullmatch(cell):
            hours = int(clock[1]) + Fraction(int(clock[2]), 60) + Fraction(int(clock[3] or 0), 3600)
            return syntax.Given(span, hours, TIME)
        numeral, unit = split_amount(cell)
        if numeral and not unit:
            measure: Measure | None = self._heading_measure(column)
        else:
            measure = measure_of(unit) if numeral and not unit[0].isdigit() else None
        if measure:
            amount = Fraction(self._numerals.read(numeral, row, column.number))
            if amount and not 1e-200 < abs(amount) < 1e200:
                raise ModelError("this number is too large or too small", span, "correct it")
            return syntax.Given(span, amount * measure.size, measure.dimension)
        if is_missing(cell) or cell.startswith("=") or not re.search(r"\w\(|[0-9] ?[*/^]", cell):
            mend = "write a number, with its unit here or in the heading; or leave the cell blank"
            if cell.startswith("="):
                mend = "open the file in a spreadsheet and save it, so that it holds the formula's result"
            raise ModelError(f"{quote(cell)} is no value for `{column.meaning}`", span, mend)
        return self._expression(column, span)

    def _expression(self, column: Column, span: Span) -> syntax.Term:
        """A cell such as `weibull(shape = 2, scale = 5 yr)`, which carries its own units."""
        heading = measure_of(column.unit)
        is_scaled = heading and heading.dimension == NUMBER and heading.size != 1
        if is_scaled and not re.search("%|ppm|observed", span.text):
            raise ModelError(
                f"the heading's {quote(column.unit)} doesn't apply to an expression",
                span,
                "write a number, or give each its `%`",
            )
        return parse_value(span)

    def _heading_measure(self, column: Column) -> Measure:
        span = self._table.span(self._layout.header, column.number)
        if column.meaning not in FIELDS or not FIELDS[column.meaning].is_numeric:
            plain = "mtbf" if column.meaning == "life" else "mttr"
            mend = f"head a column of mean times `{plain}`, or write cells such as `fixed(6 h)`"
            raise ModelError(f"`{column.meaning}` takes distributions, not numbers", span, mend)
        wanted = FIELDS[column.meaning].dimension
        # `MTBF / h` is how physicists write `MTBF (h)`.
        measure = measure_of(column.unit if wanted == RATE else column.unit.removeprefix("/"))
        if measure and measure.dimension == wanted:
            return measure
        example = f"{column.meaning} ({wanted.base_unit.replace('/ ', '1/') or '%'})".replace("cost (%)", "cost")
        problem = (
            f"{quote(column.unit)} is no unit for `{column.meaning}`"
            if column.unit
            else f"`{column.meaning}` has no unit"
        )
        raise ModelError(problem, span, f"head the column like `{example}`, or write a unit in each cell")

    def _warn_of_misspelt_columns(self) -> None:
        """A column of figures that is passed over would flatter the model."""
        for number in self._layout.unknown:
            heading = self._table.cell(self._layout.header, number)
            key = heading_key(re.split(r"[(\[]", heading[:200])[0])
            near = difflib.get_close_matches(key, FIELDS, 1, 0.75) or [
                word for word in key.split("_") if word in FIELDS
            ]
            amounts = map(split_amount, self._table.column(number, self._layout.body))
            if near and any(numeral and measure_of(unit) for numeral, unit in amounts):
                span = self._table.span(self._layout.header, number)
                self._warn(f"column {quote(heading)} is no field, and is ignored", span, f"did you mean `{near[0]}`?")

    def _finding(self, declarations: list[syntax.Declaration], empty_rows: set[int]) -> str:
        layout, table = self._layout, self._table
        names = listing((declaration.name.text for declaration in declarations), 12)
        fields = (f"{c.meaning} ({c.unit})" if c in self._figures and c.unit else c.meaning for c in layout.columns)
        parts = [
            f"{count_of(len(declarations), 'type')}{f' in sheet {quote(table.sheet)}' if table.sheet else ''}: {names}",
            f"columns read: {', '.join(fields)}",
        ]
        if layout.unknown:
            parts.append(f"ignored: {listing((quote(table.cell(layout.header, n)) for n in layout.unknown), 12)}")
        if empty_rows:
            parts.append(f"no figures in row {listing(str(table.lines[row]) for row in sorted(empty_rows))}")
        return "; ".join([*parts, *([f"text read as {table.code_page}"] if table.code_page else [])])

    def _warn(self, message: str, span: Span, mend: str) -> None:
        if len(self._program.diagnostics) < _MOST_MESSAGES:
            self._program.diagnostics.append(Diagnostic(message, span, mend, "warning"))


def _identifier(text: str) -> str:
    """`Static switch` as `Static_switch`, and `500 kW set` as `_500_kW_set`."""
    if text.isidentifier():
        return text
    name = "_".join("".join(letter if f"_{letter}".isidentifier() else " " for letter in text).split())
    return name if name.isidentifier() or not name else f"_{name}"
