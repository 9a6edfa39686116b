"""Which column holds the loads, among times, ids, counters and other measurements."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rbd.formats.tables import words
from rbd.formats.tables.headings import Measure, is_in_joules, load_measure, names_other_unit, time_measure
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads.units import own_measure, stated_measure
from rbd.formats.tables.table import Stored, quote
from rbd.formats.tables.timestamps import split_timestamps
from rbd.model.dimensions import ENERGY, POWER
from rbd.model.errors import ModelError, Span, did_you_mean, listing
from rbd.model.values import Array

_ROWS_OF_A_REGISTER = 24
_COLUMNS_OF_A_DAY = 20
_STEPS_AN_HOUR = (1, 2, 4, 6, 12, 30, 60)
_WHOLE_SITE = words.Vocabulary(
    "electric electrical electricity site total facility building active real net average avg mean"
)
_FACILITY = re.compile(r"Electricity:Facility\b|.*:Facility Total Electric(ity)? Demand", re.IGNORECASE)
_NOT_LOADS = (words.PRICE, words.MEASUREMENT, words.REACTIVE, words.STATUS)
_CALENDAR = (words.STAMP, words.YEAR, words.MONTH, words.DAY, words.PERIOD, words.DURATION)


class Choice(NamedTuple):
    column: int
    rivals: list[int]
    """Columns that nothing explains, and that could be the load as well."""
    left_out: list[int]
    """Those with a unit of power or energy."""


def named_column(layout: TableLayout, wanted: str | int, span: Span | None) -> int:
    """The column that `column =` means: by its number from 1, or its heading in any case, with or without the unit."""
    every = range(len(layout.kinds))
    choices = f"the columns of `{layout.table.source.name}` are {listing(map(layout.title, every), 12)}"
    if isinstance(wanted, int):
        if wanted > len(every):
            raise ModelError(f"there is no column {wanted:,}", span, choices)
        return wanted - 1
    matches = columns_called(layout, wanted)
    if len(matches) > 1:
        mend = f"give its number: {listing(str(column + 1) for column in matches)}".replace(" and ", " or ")
        raise ModelError(f"several columns are called {quote(wanted)}", span, mend)
    if not matches:
        headings = [quote(heading)[1:-1] for heading in layout.headings]
        raise ModelError(f"there is no column {quote(wanted)}", span, did_you_mean(wanted, headings, choices))
    return matches[0]


def columns_called(layout: TableLayout, wanted: str) -> list[int]:
    forms: list[Callable[[str], str]] = [
        str,
        _plain,
        lambda heading: _plain(heading, with_unit=False),
        lambda heading: _plain(re.split(r"[(\[]", heading)[0]),
    ]
    for form in forms:
        target = wanted if form is str else _plain(wanted)
        named = enumerate(zip(layout.names, layout.headings, strict=True))
        if matches := [column for column, each in named if target and target in map(form, each)]:
            return matches
    return []


def _plain(heading: str, *, with_unit: bool = True) -> str:
    parts = re.findall(r"[^\W_]+", heading.casefold())
    return "".join(word for word in parts if with_unit or not load_measure(word))


def find_load_column(layout: TableLayout, times: set[int]) -> Choice:
    """The one column that can be the load. `times` are those that give the time."""
    headings = layout.headings
    numbers = [column for column in layout.columns("number") if column not in times]
    measured = [column for column in numbers if own_measure(layout, column)]
    unexplained = _unexplained(layout, [column for column in numbers if column not in measured])
    if not measured:
        # A column that is headed as the load is the load, even where it has no readings: that gets its own message.
        candidates = [c for c in range(len(headings)) if c not in times and own_measure(layout, c)]
        candidates = candidates or _unmeasured_candidates(layout, numbers, unexplained)
    else:
        likely = _likeliest(layout, measured)
        is_doubtful = all(_is_no_load(layout, column) or is_register(layout, column) for column in likely)
        rivals = [column for column in unexplained if is_doubtful or words.LOAD.found_in(headings[column])]
        if is_doubtful:  # `Site (kVA)` beside `PV (kW)`.
            apparent = [
                c for c in numbers if {"kva"} < set(words.plain_words(headings[c])) and c not in likely + rivals
            ]
            rivals += [column for column in apparent if not _is_no_load(layout, column)]
        candidates = _narrowed(sorted(likely + rivals), lambda column: not is_register(layout, column))
    row = layout.body[0] if layout.header is None else layout.header
    if not candidates:
        mend = 'head it like `Load (kW)`, or name it with `column = "..."` or by number'
        raise layout.table.error("no column looks like a load", row, 0, mend)
    if len(numbers) - len(measured) >= _COLUMNS_OF_A_DAY and _has_only_dates(layout):
        message = f"each row is a day, and any of its {len(numbers)} columns of numbers may hold the load"
        raise layout.table.error(message, row, candidates[0], _how_to_choose(layout, numbers))
    if len(candidates) > 1:
        message = f"the load may be any of the columns {listing(map(layout.title, candidates), 6)}"
        raise layout.table.error(message, row, candidates[0], _how_to_choose(layout, candidates))
    (column,) = candidates
    rivals = [] if _is_plainly_the_load(headings[column]) else [each for each in unexplained if each != column]
    return Choice(column, rivals, [each for each in measured if each != column])


def _has_only_dates(layout: TableLayout) -> bool:
    times = [layout.cells(column) for column in layout.columns("time")]
    is_daily = (
        len(set(cells)) == len(cells) and len({clock for _, clock in split_timestamps(cells)}) == 1 for cells in times
    )
    return bool(times) and all(is_daily)


def _likeliest(layout: TableLayout, measured: list[int]) -> list[int]:
    """Of columns with a unit, those that no other outranks."""
    headings = layout.headings
    kept = _narrowed(measured, lambda column: bool(_FACILITY.match(headings[column])))
    kept = _narrowed(kept, lambda column: not re.search(r"\]\((Daily|Monthly|RunPeriod|Annual)", headings[column]))
    kept = _narrowed(kept, lambda column: not words.NOT_ELECTRIC.found_in(headings[column]))
    kept = _narrowed(kept, lambda column: not is_in_joules(own_measure(layout, column)))
    kept = _narrowed(kept, lambda column: not is_register(layout, column))
    if any(words.DELIVERED.found_in(headings[column]) for column in kept):
        kept = _narrowed(kept, lambda column: not words.EXPORTED.found_in(headings[column]))
    return _one_of_power_and_energy(layout, kept) if len(kept) == 2 else kept


def _one_of_power_and_energy(layout: TableLayout, pair: list[int]) -> list[int]:
    """The power alone, where the other column is the same load as energy."""
    by_dimension = {unit.dimension: (column, unit) for column in pair if (unit := own_measure(layout, column))}
    if len(by_dimension) < 2:
        return pair
    power, energy = (
        rough_values(layout, column) * float(unit.size) for column, unit in (by_dimension[POWER], by_dimension[ENERGY])
    )
    agree = any(np.allclose(power, energy * each, rtol=0.01, atol=0, equal_nan=True) for each in _STEPS_AN_HOUR)
    return [by_dimension[POWER][0]] if agree and np.nansum(power) else pair


def _is_no_load(layout: TableLayout, column: int) -> bool:
    heading = layout.headings[column]
    is_made = words.GENERATED.found_in(heading) and not words.LOAD.found_in(heading)
    return is_made or words.EXPORTED.found_in(heading) or words.NOT_ELECTRIC.found_in(heading)


def _is_plainly_the_load(heading: str) -> bool:
    said = [word for word in words.plain_words(heading) if not load_measure(word)]
    return any(word in words.LOAD for word in said) and all(word in words.LOAD or word in _WHOLE_SITE for word in said)


def _how_to_choose(layout: TableLayout, candidates: list[int]) -> str:
    if len(candidates) >= _COLUMNS_OF_A_DAY:
        return (
            "if a row holds a whole day, head each column with its time, as in `00:30`; if not, name the load's column"
        )
    likely = _narrowed(candidates, lambda column: not _is_no_load(layout, column))
    likely = _narrowed(likely, lambda column: words.TOTAL.found_in(layout.headings[column]))
    total = f"add them up with `column = [{', '.join(_spelling(layout, column) for column in likely)}]`"
    is_tariff = (
        words.TARIFF.found_in(layout.headings[c]) or re.search(r"\b[LTFP][1-6]\b", layout.headings[c]) for c in likely
    )
    one_unit = len({stated_measure(layout, column) for column in likely}) == 1
    if len(likely) > 1 and one_unit and (all(is_tariff) or take_turns([rough_values(layout, c) for c in likely])):
        return total
    preferred = likely
    for vocabulary in (words.LOAD, words.DELIVERED, _WHOLE_SITE):
        preferred = [column for column in preferred if vocabulary.found_in(layout.headings[column])] or preferred
    best = preferred[0]
    mend = f"choose one, as in `column = {_spelling(layout, best)}`"
    if layout.header is None and len(layout.kinds) == 2 and layout.table.separator == ",":
        return f'{mend}; or, where each line is one number with a decimal comma, add `decimal = ","`'
    return f"{mend}, or list those that add up to it" if len(likely) > 1 else mend


def _spelling(layout: TableLayout, column: int) -> str:
    heading = layout.headings[column]
    is_usable = heading and len(heading) <= 80 and heading.isprintable() and not re.search(r'["`\\]', heading)
    return f'"{heading}"' if is_usable and columns_called(layout, heading) == [column] else str(column + 1)


def take_turns(columns: Sequence[Array]) -> bool:
    """Whether no row has a load in two of them, as with a column for each tariff."""
    return bool((np.nan_to_num(columns) != 0).sum(axis=0).max() <= 1)


def _unexplained(layout: TableLayout, numbers: list[int]) -> list[int]:
    """Of columns with no unit, those whose heading and values don't show that they are something else."""
    return [
        column
        for column in numbers
        if not _is_other(layout, column)
        and not names_other_unit(layout.headings[column])
        and (words.LOAD.found_in(layout.headings[column]) or not _is_counter_or_id(layout, column))
    ]


def _is_other(layout: TableLayout, column: int) -> bool:
    heading = layout.headings[column]
    said = set(words.plain_words(heading))
    if said & {"id", "factor"} or words.PRICE.found_in(heading):
        return True
    if any(each.found_in(heading) for each in (words.LOAD, words.POWER, words.ENERGY)):
        return words.REACTIVE.found_in(heading) and not said & {"kva", "mva", "kvah", "apparent"}
    telling = said - {"start", "end"} or said  # As in `End use`.
    is_time = said & {"hour", "hours", "hr", "minute", "second"} or (len(said) == 1 and time_measure(heading))
    if is_time or any(word in each for word in telling for each in (*_NOT_LOADS, *_CALENDAR, words.COUNTER)):
        return not said & {"kva", "mva", "kvah", "soc"}
    # `Site` and `Meter` head loads as well as ids.
    return words.IDENTITY.found_in(heading) and (
        _is_counter_or_id(layout, column) or bool(said & {"no", "nr", "number"})
    )


def _unmeasured_candidates(layout: TableLayout, numbers: list[int], unexplained: list[int]) -> list[int]:
    candidates = [column for column in numbers if not _is_other(layout, column)]
    vocabularies = (words.LOAD, words.POWER, words.ENERGY)
    if named := [c for c in candidates if any(each.found_in(layout.headings[c]) for each in vocabularies)]:
        return named if not all(_is_no_load(layout, c) for c in named) else sorted({*named, *unexplained})
    candidates = _narrowed(candidates, lambda column: not _is_counter(rough_values(layout, column)))
    return _narrowed(candidates, lambda column: not _is_id(layout.cells(column)))


def _narrowed(columns: list[int], keep: Callable[[int], bool]) -> list[int]:
    return columns if len(columns) < 2 else list(filter(keep, columns)) or columns


def rough_number(cell: str) -> float:
    """`nan` for all but a plain number."""
    is_grouped = not isinstance(cell, Stored) and re.fullmatch(r"[1-9]\d*(,\d{3})+(\.\d+)?", cell)
    try:
        return float("".join(cell.split()).replace(",", "" if is_grouped else "."))
    except ValueError:
        return np.nan


def rough_values(layout: TableLayout, column: int) -> Array:
    """A column of plain numbers such as counters, with `nan` for any other cell."""
    cells = layout.cells(column)
    try:
        values = np.array(list(map(float, cells)))
    except ValueError:
        values = np.array(list(map(rough_number, cells)))
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _is_counter_or_id(layout: TableLayout, column: int) -> bool:
    return _is_id(layout.cells(column)) or _is_counter(rough_values(layout, column))


def _is_counter(values: Array) -> bool:
    """Whole numbers that go up by one, or stay and start over as the fields of a date do."""
    rises = np.diff(values)
    restarts = (rises < 0) & (values[1:] <= 1) & (values[:-1] >= 6)
    by_one = (rises == 1).all() or (((rises == 1) | (rises == 0) | restarts).all() and len(values) >= 24)
    return bool(len(rises) and by_one and rises.any() and (values % 1 == 0).all())


def _is_id(cells: list[str]) -> bool:
    return len(cells) > 1 and len(set(cells)) == 1 and cells[0].isdecimal()


def is_register(layout: TableLayout, column: int) -> bool:
    """Whether a column looks like a meter's running total of energy."""
    measure: Measure | None = stated_measure(layout, column)
    if not measure or measure.dimension != ENERGY:
        return False
    values = rough_values(layout, column)
    values = values[~np.isnan(values)]
    return words.RUNNING_TOTAL.found_in(layout.headings[column]) or accumulates(values) or accumulates(values[::-1])


def accumulates(values: Array) -> bool:
    """Whether readings only rise, but for resets to about zero such as each night."""
    rises = np.diff(values)
    falls = rises < 0
    if len(values) < _ROWS_OF_A_REGISTER:
        is_telling = len(values) > 3 and (
            50 * rises.sum() < values[0] or (len(values) > 7 and values[-1] > 4 * values[0])
        )
        return bool(is_telling and (rises > 0).all())
    resets = values[1:][falls] <= values[:-1][falls] / 5
    return bool(resets.all() and 20 * falls.sum() <= len(values) and (rises > 0).mean() > (0.3 if falls.any() else 0.5))
