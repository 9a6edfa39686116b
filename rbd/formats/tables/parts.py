"""The columns of a parts table: which holds the name, and which field and unit each other heading means."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from rbd.formats.tables.headings import measure_of
from rbd.formats.tables.numerals import normalized
from rbd.formats.tables.table import SUMMARY, Table

_NAMES = ("name", "part_name", "component_name", "type", "part", "component", "equipment", "item")
_OTHER_WORDS = {
    "rate": "failure_rate lambda λ",
    "mtbf": "mean_time_between_failures",
    "mttf": "mean_time_to_failure",
    "mttr": "mean_time_to_repair repair_time",
    "fts": "failure_to_start fail_to_start",
    "oa": "operational_availability",
    "beta": "β",
    "cost": "price unit_cost",
    "capacity": "power",
    "source": "reference data_source",
    "label": "description",
}
_MEANINGS = {word: meaning for meaning, words in _OTHER_WORDS.items() for word in words.split()}
_TEXTS = ("label", "source")
_LAST_HEADER_ROW = 100


class Column(NamedTuple):
    number: int
    meaning: str
    """A field, or `label`."""
    unit: str
    """As written in the heading or below it."""


@dataclass(frozen=True, eq=False)
class PartsLayout:
    table: Table
    header: int
    name: int
    """The column of names."""
    columns: list[Column]
    unknown: list[int]
    body: list[int]


def find_parts(table: Table, fields: Collection[str]) -> PartsLayout | None:
    """None where no row has a heading for names and one for a field."""
    for header, cells in enumerate(table.rows[:_LAST_HEADER_ROW]):
        keys = list(map(heading_key, cells))
        name = next((keys.index(word) for word in _NAMES if word in keys), None)
        columns = [] if name is None else _columns(cells, fields)
        if name is not None and any(column.meaning not in _TEXTS for column in columns):
            return _layout(table, header, name, columns)
    return None


def heading_key(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", normalized(heading).casefold()))


def _columns(headings: list[str], fields: Collection[str]) -> list[Column]:
    """A field's own name outranks another word for it: beside `cost`, `price` is an unknown column."""
    meanings = {**_MEANINGS, **{spelling: f for f in (*fields, "label") for spelling in (f, f.replace("_", ""))}}
    found = [(number, *split) for number, heading in enumerate(headings) if (split := _split(heading, meanings))]
    keys = {key for _, key, _ in found}
    return [
        Column(number, meanings[key], unit)
        for number, key, unit in found
        if key not in _MEANINGS or _MEANINGS[key] not in keys
    ]


def _split(heading: str, known: Collection[str]) -> tuple[str, str] | None:
    """The known word and the unit of `MTBF (h)`, `mtbf_hours`, `MTBF in h` or `Rate / yr`."""
    text = " ".join(normalized(heading[:200]).split())
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]\W*", text):
        key = heading_key(bracketed[1])
        return (key, bracketed[2].removeprefix("in ")) if key in known else None
    for end in reversed([found.end() for found in re.finditer(r"[^\W_]+", text)]):
        key, unit = heading_key(text[:end]), text[end:].replace("_", " ").strip(" ,:*").removeprefix("in ")
        if key in known and measure_of(unit):
            return key, unit
    return None


def _layout(table: Table, header: int, name: int, columns: list[Column]) -> PartsLayout:
    body = [row for row in range(header + 1, len(table.rows)) if table.rows[row] != table.rows[header]]
    if body and _is_units(table, body[0], name, columns):
        units = [table.cell(body[0], column.number).strip("-") for column in columns]
        columns = [column._replace(unit=column.unit or unit) for column, unit in zip(columns, units, strict=True)]
        body.pop(0)
    while body and SUMMARY.fullmatch((table.cell(body[-1], name) or table.cell(body[-1], 0)).rstrip(": ")):
        body.pop()
    known = {name, *(column.number for column in columns)}
    unknown = [number for number, heading in enumerate(table.rows[header]) if heading and number not in known]
    return PartsLayout(table, header, name, columns, unknown, body)


def _is_units(table: Table, row: int, name: int, columns: list[Column]) -> bool:
    cells = [table.cell(row, column.number) for column in columns if column.meaning not in _TEXTS]
    is_unnamed = heading_key(table.cell(row, name)) in ("", "unit", "units")
    return is_unnamed and all(measure_of(cell) and not re.match(r"[0-9.,]+ ?[^/]*$", cell) for cell in cells)
