"""Which column holds the loads, among times, ids, counters and other measurements."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from rbd.formats.tables.headings import Measure, load_measure, power_or_energy, vocabulary, words_of
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.numerals import is_missing, split_amount
from rbd.formats.tables.table import quote
from rbd.model.dimensions import ENERGY
from rbd.model.errors import ModelError, Span, did_you_mean, listing
from rbd.model.values import Array

_LOAD_WORDS = vocabulary("load demand power usage consumption energy last leistung verbrauch charge puissance carga")
_OTHER_WORDS = vocabulary(
    """id no nr number index row step interval period count counter seq sequence meter account site channel serial
    year month day weekday week date time timestamp hour hours hr minute second unnamed status flag quality code
    temp temperature humidity volt volts voltage current amps hz frequency pf factor kvar kvarh cost price tariff"""
)
_REGISTER_WORDS = vocabulary("cumulative cumulated accumulated register counter index totalizer zählerstand")
_ROWS_OF_A_REGISTER = 24


def named_column(layout: TableLayout, wanted: str | int, span: Span | None) -> int:
    """The column that `column =` means: by its number from 1, or its heading in any case, with or without the unit."""
    every = range(len(layout.kinds))
    choices = f"the columns of `{layout.table.source.name}` are {listing(map(layout.title, every), 12)}"
    if isinstance(wanted, int):
        if wanted > len(every):
            raise ModelError(f"there is no column {wanted:,}", span, choices)
        return wanted - 1
    forms: list[Callable[[str], object]] = [str, _plain, lambda heading: _plain(heading, with_unit=False)]
    for form in forms:
        target = wanted if form is str else _plain(wanted)
        matches = [c for c in every if target and target in (form(layout.names[c]), form(layout.headings[c]))]
        if len(matches) > 1:
            mend = f"give its number: {listing(str(column + 1) for column in matches)}".replace(" and ", " or ")
            raise ModelError(f"several columns are called {quote(wanted)}", span, mend)
        if matches:
            return matches[0]
    headings = [quote(heading)[1:-1] for heading in layout.headings]
    raise ModelError(f"there is no column {quote(wanted)}", span, did_you_mean(wanted, headings, choices))


def _plain(heading: str, *, with_unit: bool = True) -> str:
    words = re.findall(r"[^\W_]+", heading.casefold())
    return "".join(word for word in words if with_unit or not load_measure(word))


def find_load_column(layout: TableLayout, times: set[int]) -> int:
    """The one column that can be the load. `times` are those that give the time."""
    numbers = [column for column in layout.columns("number") if column not in times]
    measured = [column for column in numbers if stated_measure(layout, column, from_other_column=False)]
    if measured:
        rivals = [column for column in numbers if _says(layout, column, _LOAD_WORDS - {"power", "energy", "charge"})]
        candidates = sorted({*measured, *(column for column in rivals if not _says(layout, column, _OTHER_WORDS))})
        candidates = _narrowed(candidates, lambda column: not is_register(layout, column))
    else:
        # A column that is headed as the load is the load, even where it has no readings: that gets its own message.
        candidates = [c for c, heading in enumerate(layout.headings) if load_measure(heading) and c not in times]
        candidates = candidates or _unmeasured_candidates(layout, numbers)
    row = layout.body[0] if layout.header is None else layout.header
    if not candidates:
        mend = 'head it like `Load (kW)`, or name it with `column = "..."` or by number'
        raise layout.table.error("no column looks like a load", row, 0, mend)
    if len(candidates) > 1:
        example = layout.title(candidates[0]).replace("`", '"')
        mend = f"choose one, as in `column = {example}`"
        if layout.header is None and len(layout.kinds) == 2 and layout.table.separator == ",":
            mend += '; or, where each line is one number with a decimal comma, add `decimal = ","`'
        if len(candidates) >= 24:
            mend += "; where a row holds a whole day, export one reading a row"
        message = f"the load may be any of the columns {listing(map(layout.title, candidates), 6)}"
        raise layout.table.error(message, row, candidates[0], mend)
    return candidates[0]


def _unmeasured_candidates(layout: TableLayout, numbers: list[int]) -> list[int]:
    def is_other(column: int) -> bool:
        words = set(words_of(layout.headings[column]))
        return bool(words & _OTHER_WORDS) and (not words & _LOAD_WORDS or bool(words & {"id", "factor", "cost"}))

    candidates = [column for column in numbers if not is_other(column)]
    candidates = _narrowed(candidates, lambda column: _says(layout, column, _LOAD_WORDS))
    if any(_says(layout, column, _LOAD_WORDS) for column in candidates):
        return candidates
    candidates = _narrowed(candidates, lambda column: not _is_counter(rough_values(layout, column)))
    return _narrowed(candidates, lambda column: not _is_id(layout.cells(column)))


def _narrowed(columns: list[int], keep: Callable[[int], bool]) -> list[int]:
    return columns if len(columns) < 2 else list(filter(keep, columns)) or columns


def _says(layout: TableLayout, column: int, words: frozenset[str]) -> bool:
    return not words.isdisjoint(words_of(layout.headings[column]))


def rough_values(layout: TableLayout, column: int) -> Array:
    """A column of plain numbers such as counters, with `nan` for any other cell."""

    def value(cell: str) -> float:
        try:
            return float(cell.replace(",", ".") if not re.fullmatch(r"[1-9]\d*,\d{3}", cell) else cell.replace(",", ""))
        except ValueError:
            return np.nan

    cells = layout.cells(column)
    try:
        values = np.array(list(map(float, cells)))
    except ValueError:
        values = np.array(list(map(value, cells)))
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _is_counter(values: Array) -> bool:
    """Whole numbers that go up by one, or stay and start over as the fields of a date do."""
    rises = np.diff(values)
    restarts = (rises < 0) & (values[1:] <= 1) & (values[:-1] >= 6)
    by_one = (rises == 1).all() or (((rises == 1) | (rises == 0) | restarts).all() and len(values) >= 24)
    return bool(len(rises) and by_one and rises.any() and (values % 1 == 0).all())


def _is_id(cells: list[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == 1 and cells[0].isdecimal()


def says_register(layout: TableLayout, column: int) -> bool:
    return _says(layout, column, _REGISTER_WORDS)


def is_register(layout: TableLayout, column: int) -> bool:
    """Whether a column looks like a meter's running total of energy."""
    measure = stated_measure(layout, column)
    if not measure or measure.dimension != ENERGY:
        return False
    values = rough_values(layout, column)
    return says_register(layout, column) or only_rises(values[~np.isnan(values)])


def only_rises(values: Array) -> bool:
    rises = np.diff(values)
    return bool(len(values) >= _ROWS_OF_A_REGISTER and (rises >= 0).all() and (rises > 0).mean() > 0.5)


def stated_measure(layout: TableLayout, column: int, *, from_other_column: bool = True) -> Measure | None:
    """The unit in a column's heading, or else in its first reading, or in a column of units."""
    if measure := load_measure(layout.headings[column]):
        return measure
    first = next((cell for row in layout.body if not is_missing(cell := layout.table.cell(row, column))), "")
    if measure := power_or_energy(split_amount(first)[1]):
        return measure
    texts = layout.columns("text") if from_other_column else []
    for other in texts:
        if power_or_energy(layout.table.cell(layout.body[0], other)):
            units = {power_or_energy(cell) for cell in set(layout.cells(other)) if cell}
            return units.pop() if len(units) == 1 else None
    return None
