"""`import "parts.csv"`: each row of a table as a type, just as if it were written in a model file."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from rbd.formats.tables.files import read_tables
from rbd.formats.tables.headings import measure_of
from rbd.formats.tables.numerals import split_amount
from rbd.formats.tables.parts import Column, PartsLayout, find_parts, heading_key
from rbd.formats.tables.table import quote
from rbd.formats.tables.words import Vocabulary
from rbd.language import syntax
from rbd.language.program import Program, Row
from rbd.language.tables.cells import Cells
from rbd.language.tables.figures import Figure, reconcile
from rbd.model.dimensions import RATE, TIME
from rbd.model.errors import Diagnostic, ModelError, Span, count_of, did_you_mean, listing
from rbd.model.fields import FIELDS, fields_for

_NOT_APPLICABLE = ("n_a", "na", "none")
_MOST_NAMELESS = 20
_FAILURE_WORDS = Vocabulary("outage* downtime failure* fault faults repair* unavail* avail u q afr ausfall*")


def read_parts_file(program: Program, path: Path, mention: syntax.Import) -> syntax.File:
    """The types of every sheet that is a parts table. What is wrong in a row is kept for where the row is used."""
    tables = read_tables(path, mention.span)
    layouts = sorted((each for table in tables for each in find_parts(table)), key=lambda layout: layout.is_fallback)
    if not layouts:
        mend = "head its columns `name` and the fields, as in `name,MTBF (h),MTTR (h)`; for a load use `profile(...)`"
        raise tables[0].error("this table has no header with `name` and a field", 0, 0, mend)
    offered = {column.meaning for layout in layouts for column in layout.columns}
    for name in mention.fields:
        if name.text not in offered:
            mend = did_you_mean(name.text, offered, "head a column with it, or take it out of `with`")
            program.diagnostics.append(Diagnostic(f"this table has no column for `{name.text}`", name.span, mend))
    declared: dict[str, syntax.Declaration] = {}
    for layout in layouts:
        _Rows(layout, program, mention).declare(declared, path.name)
    if not declared:
        raise layouts[0].table.error("this table has no parts", layouts[0].header, 0, "add a row for each type")
    return syntax.File(layouts[0].table.source, list(declared.values()), [], [], [])


class _Rows:
    def __init__(self, layout: PartsLayout, program: Program, mention: syntax.Import) -> None:
        self._layout, self._table, self._program, self._mention = layout, layout.table, program, mention
        asked = {name.text for name in mention.fields}
        self._withheld = [
            column
            for column in layout.columns
            if column.meaning in FIELDS and FIELDS[column.meaning].is_maintenance and column.meaning not in asked
        ]
        self._columns = [column for column in layout.columns if column not in self._withheld]
        self._figures = [column for column in self._columns if column.meaning not in ("label", "source")]
        self._cells = Cells(layout, self._figures)

    def declare(self, declared: dict[str, syntax.Declaration], file_name: str) -> None:
        layout, table = self._layout, self._table
        overlong = dict(table.overlong_rows(layout.header, layout.body))
        self._warn_of_unread_columns()
        # A row with no figures is a section's title or a note.
        rows = [row for row in layout.body if any(table.cell(row, column.number) for column in self._figures)]
        outranking = set(declared) if layout.is_fallback else set()
        names, nameless = [], []
        for column in layout.names:
            written = [self._text(row, column) for row in rows]
            counts = Counter(written)
            for row, text in zip(rows, written, strict=True):
                name = syntax.Name(table.span(row, column), _identifier(text))
                is_second = column != layout.names[0]
                if not name.text:
                    nameless += [] if any(self._text(row, each) for each in layout.names) else [row]
                elif name.text not in outranking and not (is_second and (counts[text] > 1 or name.text in declared)):
                    self._declare(declared, name, text, row, overlong.get(row))
                    names.append(name.text)
        for row in sorted(set(nameless))[:_MOST_NAMELESS]:
            self._warn(
                "this row has no name, and is left out", table.span(row, layout.names[0]), "name it, or remove it"
            )
        self._program.diagnostics += self._cells.warnings
        self._program.findings.append(f"{file_name}: {self._finding(names, set(layout.body) - set(rows))}.")

    def _declare(
        self,
        declared: dict[str, syntax.Declaration],
        name: syntax.Name,
        written: str,
        row: int,
        overlong: ModelError | None,
    ) -> None:
        label, figures, problems = self._read(row)
        problems = list(overlong.diagnostics) if overlong else problems
        if earlier := declared.get(name.text):
            message = f"`{name.text}` is already declared on line {earlier.name.span.line}"
            problems = [
                *self._program.rows.pop(earlier).diagnostics,
                Diagnostic(message, name.span, "rename one of them"),
            ]
            name = earlier.name
        fields = tuple(syntax.Keyword(syntax.Name(each.span, each.field), each.term) for each in figures)
        label = label or (written if written != name.text else "")
        is_sound = all(problem.severity == "warning" for problem in problems)
        part = syntax.Part(name, label, "type", fields=fields) if is_sound else syntax.Unreadable(name)
        declared[name.text] = part
        whole = self._table.span(row, 0).through(self._table.span(row, len(self._table.rows[row]) - 1))
        self._program.rows[part] = Row(whole, problems)
        self._program.fallbacks.update(each.span for each in figures if each.is_fallback)

    def _read(self, row: int) -> tuple[str, list[Figure], list[Diagnostic]]:
        """A row's label, the figures that hold, and what is wrong."""
        label, figures, problems = "", [], []
        unread: list[Diagnostic] = []
        for column in self._columns:
            text, span = self._text(row, column.number), self._table.span(row, column.number)
            if not text.strip("-–—"):
                continue
            if column.meaning == "label":
                label = text
            elif column.meaning == "source":
                figures.append(Figure("source", syntax.Text(span, text), span))
            elif heading_key(text) in _NOT_APPLICABLE and not text.startswith("#"):
                mend = "give the figure, or leave the cell blank where it doesn't apply"
                problems.append(Diagnostic(f"{quote(text)} is taken as no `{column.meaning}`", span, mend, "warning"))
            else:
                try:
                    figures.append(self._cells.figure(row, column))
                    problems += self._cells.doubts(row, column)
                except ModelError as error:
                    (unread if column.is_fallback else problems).extend(error.diagnostics)
        if any(FIELDS[each.field].is_failure_data and not each.is_fallback for each in figures):
            unread = [
                Diagnostic(f"{each.message}, so it is not used", each.span, each.mend, "warning") for each in unread
            ]
        figures, disagreements = reconcile(figures)
        return label, figures, problems + unread + disagreements

    def _text(self, row: int, column: int) -> str:
        return unicodedata.normalize("NFC", " ".join(self._table.cell(row, column).split()))

    def _warn_of_unread_columns(self) -> None:
        """A column of figures that is passed over would flatter the model."""
        layout, table = self._layout, self._table
        withheld = [column for column in self._withheld if any(table.column(column.number, layout.body))]
        if withheld:
            asked = dict.fromkeys([*(name.text for name in self._mention.fields), *(each.meaning for each in withheld)])
            headings = listing(quote(table.cell(layout.header, column.number)) for column in withheld)
            mend = f"to use it, write `import {self._mention.span.text} with {{ {', '.join(asked)} }}`"
            self._warn(
                f"{headings} is read only where the import asks", table.span(layout.header, withheld[0].number), mend
            )
        for number in layout.unknown:
            heading = table.cell(layout.header, number)
            amounts = map(split_amount, table.column(number, layout.body))
            mend = _column_mend(heading, {column.meaning for column in self._figures})
            if mend and any(numeral and measure_of(unit) for numeral, unit in amounts):
                self._warn(
                    f"column {quote(heading)} is no field, and is ignored", table.span(layout.header, number), mend
                )

    def _finding(self, names: list[str], empty_rows: set[int]) -> str:
        layout, table = self._layout, self._table
        sheet = f" in sheet {quote(table.sheet)}" if table.sheet else ""
        parts = [
            f"{count_of(len(names), 'type')}{sheet}: {listing(names, 12)}",
            f"columns read: {', '.join(map(self._column_text, self._columns))}",
        ]
        if ignored := sorted([*layout.unknown, *(column.number for column in self._withheld)]):
            parts.append(f"ignored: {listing((quote(table.cell(layout.header, n)) for n in ignored), 12)}")
        if empty_rows:
            parts.append(f"no figures in row {listing(str(table.lines[row]) for row in sorted(empty_rows))}")
        return "; ".join([*parts, *([f"text read as {table.code_page}"] if table.code_page else [])])

    def _column_text(self, column: Column) -> str:
        if column.is_fallback:
            return f"{quote(self._table.cell(self._layout.header, column.number))} as {column.meaning}"
        unit = re.sub(r"(?<![0-9])10(?=([1-9]|1[0-2]|-[0-9]+)(?![0-9]))", "10^", column.unit)
        return f"{column.meaning} ({unit})" if column in self._figures and unit else column.meaning

    def _warn(self, message: str, span: Span, mend: str) -> None:
        self._program.diagnostics.append(Diagnostic(message, span, mend, "warning"))


def _column_mend(heading: str, read: Collection[str]) -> str:
    """Empty where nothing suggests that the column is a field's. Only a slip of the pen gets a field offered."""
    name, *unit = re.split(r"[(\[]", heading[:200], maxsplit=1)
    key, usual = heading_key(name), [name for name, field in FIELDS.items() if not field.is_maintenance]
    near = [each for each in difflib.get_close_matches(key, usual, 3, 0.75) if abs(len(each) - len(key)) <= 1]
    if near:
        return did_you_mean(key, near)
    measure = measure_of(unit[0]) if unit else None
    can_fail, is_repaired = (not set(each).isdisjoint(read) for each in (fields_for("failure"), fields_for("repair")))
    is_missed = measure and measure.dimension in ((TIME, RATE) if not can_fail else () if is_repaired else (TIME,))
    is_missed = is_missed or (_FAILURE_WORDS.found_in(heading) and not (can_fail and is_repaired))
    if is_missed or not set(key.split("_")).isdisjoint(usual) or difflib.get_close_matches(key, usual, 1, 0.75):
        return "if it is what a field means, head it with that field's name; if not, remove it"
    return ""


def _identifier(text: str) -> str:
    """`Static switch` as `Static_switch`, and `500 kW set` as `_500_kW_set`."""
    if text.isidentifier():
        return text
    name = "_".join("".join(letter if f"_{letter}".isidentifier() else " " for letter in text).split())
    return name if name.isidentifier() or not name else f"_{name}"
