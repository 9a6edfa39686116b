"""The columns of a parts table: which holds the name, and which field and unit each other heading means."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from rbd.formats.tables.headings import measure_of
from rbd.formats.tables.layout import TITLE_ROWS
from rbd.formats.tables.numerals import normalized, split_amount
from rbd.formats.tables.table import SUMMARY, Table
from rbd.formats.tables.words import Vocabulary
from rbd.model.dimensions import TIME
from rbd.model.fields import FIELDS, fields_for


def _by_word(spellings: Mapping[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, listed in spellings.items() for word in listed.split()}


_NAMES = ("name", "part_name", "component_name", "type", "part", "component", "equipment", "item")
_OTHER_NAMES = (
    Vocabulary("name nom nombre nome naam navn namn bezeichnung uid tag"),
    Vocabulary("komponente bauteil betriebsmittel composant équipement componente equipo component equipment"),
    Vocabulary("generator gen unit asset device element plant id"),
)
"""In order of preference."""
_NOT_NAMES = Vocabulary("vendor manufacturer supplier maker bus site area zone owner stock cost price")
_SYNONYMS = _by_word(
    {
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
)
_FALLBACKS = _by_word(
    {
        "unavailability": "for f_o_r forced_outage_rate efor eford equivalent_forced_outage_rate",
        "availability": "inherent_availability ai verfügbarkeit disponibilité disponibilidad",
        "mttr": "r mdt mean_down_time mean_downtime mean_repair_time average_repair_time repair_duration "
        "outage_duration "
        "mean_outage_duration average_outage_duration downtime_per_failure mean_time_to_restore mean_time_to_recovery "
        "reparaturzeit reparaturdauer temps_de_réparation tiempo_de_reparación",
        "repair_rate": "repair_rate mu μ",
        "rate": "failure_frequency outage_frequency failures ausfallrate taux_de_défaillance tasa_de_fallos",
        "capacity": "pmax p_max",
    }
)
_USUAL = {**_SYNONYMS, **{spelling: f for f in (*FIELDS, "label") for spelling in (f, f.replace("_", ""))}}
_MEANINGS = {**_FALLBACKS, **_USUAL}
_TEXTS = ("label", "source")


class Column(NamedTuple):
    number: int
    meaning: str
    """A field, `label` or `repair_rate`."""
    unit: str
    """As written in the heading or below it."""
    is_fallback: bool = False
    """Its figure counts only where the row has no other for the same thing."""


@dataclass(frozen=True, eq=False)
class PartsLayout:
    table: Table
    header: int
    names: list[int]
    """The column of names. Where that is `type` and another names each unit, that one comes first."""
    columns: list[Column]
    unknown: list[int]
    body: list[int]
    is_fallback: bool
    """It has only unusual headings for its names or its fields, so its types give way to other sheets'."""


def find_parts(table: Table) -> list[PartsLayout]:
    """One for each header: a row with a heading for names and one for a field."""
    titles = range(min(TITLE_ROWS, len(table.rows)))
    found = [(row, header) for row in titles if (header := _header(table.rows[row]))]
    first = next((row for row, header in found if not header.is_fallback), found[0][0] if found else None)
    if first is None:
        return []
    # Tables may be stacked, each with its own columns and units. A row with a number in it is a part.
    below = (row for row in range(first + 1, len(table.rows)) if not any(split_amount(c)[0] for c in table.rows[row]))
    headers = [(row, header) for row in [first, *below] if (header := _header(table.rows[row]))]
    usual = set(table.rows[first])
    headers = [(row, each) for row, each in headers if not each.is_fallback or table.rows[row][each.name] in usual]
    headers = [next(run) for _, run in groupby(headers, key=lambda each: table.rows[each[0]])]
    ends = [*(row for row, _ in headers[1:]), len(table.rows)]
    return [_layout(table, row, end, header) for (row, header), end in zip(headers, ends, strict=True)]


class _Header(NamedTuple):
    name: int
    other_names: list[int]
    columns: list[Column]
    is_fallback: bool


def _header(cells: list[str]) -> _Header | None:
    keys = list(map(heading_key, cells[:2000]))
    name = next((keys.index(word) for word in _NAMES if word in keys), None)
    columns = _columns(cells)
    figures = [column for column in columns if column.meaning not in _TEXTS]
    if not figures:
        return None
    taken = {name, *(column.number for column in columns)}
    others = [
        number
        for vocabulary in _OTHER_NAMES
        for number, cell in enumerate(cells[:200])
        if number not in taken and vocabulary.found_in(cell) and not _NOT_NAMES.found_in(cell)
    ]
    if name is None:
        return _Header(others[0], others, columns, is_fallback=True) if others else None
    return _Header(name, others, columns, all(c.is_fallback or FIELDS[c.meaning].is_maintenance for c in figures))


def heading_key(heading: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", normalized(heading).casefold()))


def _columns(headings: list[str]) -> list[Column]:
    """A field's own name outranks another word for it: beside `cost`, `price` is an unknown column."""
    found = [
        (number, *split) for number, heading in enumerate(headings[:2000]) if (split := _split(heading, _MEANINGS))
    ]
    keys = {key for _, key, _, _ in found}
    can_fail = any(_MEANINGS[key] in fields_for("failure") for key in keys)
    return [
        Column(number, _MEANINGS[key], unit, key not in _USUAL or is_doubled)
        for number, key, unit, is_doubled in found
        if key not in _SYNONYMS or _SYNONYMS[key] not in keys
        # `r` is a resistance too, and `failures` a count.
        if key != "r" or (can_fail and (not unit or (measure_of(unit.lstrip("/")) or (0, None))[1] == TIME))
        if key != "failures" or unit
    ]


def _split(heading: str, known: Mapping[str, str]) -> tuple[str, str, bool] | None:
    """The known word and the unit of `MTBF (h)`, `mtbf_hours`, `MTBF in h` or `Rate / yr`.

    Last comes whether the word is followed by its symbol, as in `Failure rate λ (1/yr)`.
    """
    text = " ".join(normalized(heading[:200]).split())
    for end in reversed([found.end() for found in re.finditer(r"[^\W_]+", re.split(r"[(\[]", text)[0])]):
        key, rest = heading_key(text[:end]), text[end:]
        if key not in known:
            continue
        symbol = re.match(r"[ ,_]*(?:[(\[]([^()\[\]]*)[)\]]|([^\W_]+))", rest)
        is_symbol = symbol and known.get(heading_key(symbol[1] or symbol[2] or "")) == known[key]
        if symbol and is_symbol and heading_key(symbol[0]) != "failures":
            rest = rest[symbol.end() :]
        is_doubled = bool(symbol and symbol[2] and rest != text[end:])
        if bracketed := re.fullmatch(r"\W*?[(\[](.*)[)\]]\W*", rest):
            return key, bracketed[1].removeprefix("in "), is_doubled
        unit = rest.replace("_", " ").strip(" ,:*").removeprefix("in ")
        if measure_of(unit):
            return key, unit, is_doubled
    return None


def _layout(table: Table, header: int, end: int, found: _Header) -> PartsLayout:
    name, others, columns, is_fallback = found
    body = [row for row in range(header + 1, end) if table.rows[row] != table.rows[header]]
    if body and _is_units(table, body[0], name, columns):
        units = [table.cell(body[0], column.number).strip("-") for column in columns]
        columns = [column._replace(unit=column.unit or unit) for column, unit in zip(columns, units, strict=True)]
        body.pop(0)
    while body and SUMMARY.fullmatch((table.cell(body[-1], name) or table.cell(body[-1], 0)).rstrip(": ")):
        body.pop()
    names = [name]
    if heading_key(table.cell(header, name)) == "type" or not _is_distinct(table, body, name):
        names = [*[each for each in others if each != name and _is_distinct(table, body, each)][:1], name]
    known = {*names, *(column.number for column in columns)}
    unknown = [number for number, heading in enumerate(table.rows[header]) if heading and number not in known]
    return PartsLayout(table, header, names, columns, unknown, body, is_fallback)


def _is_distinct(table: Table, body: list[int], column: int) -> bool:
    cells = list(filter(None, table.column(column, body)))
    return 0 < len(set(cells)) == len(cells)


def _is_units(table: Table, row: int, name: int, columns: list[Column]) -> bool:
    cells = [table.cell(row, column.number) for column in columns if column.meaning not in _TEXTS]
    is_unnamed = heading_key(table.cell(row, name)) in ("", "unit", "units")
    return is_unnamed and all(measure_of(cell) and not re.match(r"[0-9.,]+ ?[^/]*$", cell) for cell in cells)
