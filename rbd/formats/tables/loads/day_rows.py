"""Tables with a day to a row, or to a column, rearranged to a reading to a row."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rbd.formats.tables import words
from rbd.formats.tables.headings import load_measure, unit_name
from rbd.formats.tables.layout import TITLE_ROWS, is_summary, kind_of
from rbd.formats.tables.loads.columns import rough_number
from rbd.formats.tables.table import Table
from rbd.formats.tables.timestamps import DAY, HOUR, read_clock, split_timestamps
from rbd.model.dimensions import ENERGY
from rbd.model.errors import Span

_STEPS_IN_A_DAY = (24, 48, 96, 144, 288)
_FEWEST_CLOCKS = 4
_CLOCK = re.compile(
    r"(?<![0-9])([0-9]{1,2})[:.h_]([0-9]{2})(?::00)?( ?[ap]\.?m\b\.?)?(?: ?(?:[-–~]|to) ?[0-9][0-9:.h]+(?: ?[ap]m)?)?|"
    r"(?<![0-9])([0-9]{1,2})()( ?[ap]\.?m\b\.?)",
    re.IGNORECASE,
)
_COUNT = re.compile(r"([0-9]{1,4})(?: ?[-–] ?[0-9]{1,4})?")
_STEP_WORDS = words.Vocabulary(
    "h he hb hr hour ending beginning p q t v i int val value wert read reading stunde heure hora ora uur kvarh"
)
_VALUE = "Reading"


class Steps(NamedTuple):
    """The columns that hold the steps of a day."""

    columns: list[int]
    seconds: int
    """The length of a step."""
    heading: str
    """What their headings say besides the time."""


def day_steps(cells: list[str]) -> list[Steps]:
    """The runs of headings in a row that cover a day: `00:00, 00:30, ...`, `HE1, HE2, ...` or `0100, 0200, ...`."""
    if len(cells) <= _FEWEST_CLOCKS:
        return []
    clocks: dict[str, dict[int, int]] = defaultdict(dict)
    counts: dict[str, dict[int, int]] = defaultdict(dict)
    for column, cell in enumerate(cells[:2000]):
        if found := _CLOCK.search(cell[:100]):
            hour, minute, half = found.groups()[:3] if found[1] else found.groups()[3:]
            if clock := read_clock(f"{hour}:{minute or '00'}{half or ''}"):
                clocks[_rest(cell, found)][column] = clock.seconds
        elif found := _COUNT.search(cell[:100]):
            counts[_rest(cell, found)][column] = int(found[1])
    runs = [_by_clock(times, rest) for rest, times in clocks.items()]
    runs += [_by_count(numbers, rest) for rest, numbers in counts.items() if _names_a_step(rest)]
    return list(filter(None, runs))


def _rest(cell: str, found: re.Match[str]) -> str:
    return f"{cell[: found.start()]} {cell[found.end() :]}".strip(" _-")


def _names_a_step(rest: str) -> bool:
    """`Hour 1` does, and `Feeder 1` doesn't."""
    known = (_STEP_WORDS, words.PERIOD, words.LOAD, words.ENERGY, words.DELIVERED, words.EXPORTED)
    return all(load_measure(word) or any(word in each for each in known) for word in words.plain_words(rest))


def _by_clock(times: dict[int, int], rest: str) -> Steps | None:
    step = DAY // len(times)
    if len(times) > 1 and (np.diff(list(times.values())) < 0).mean() > 0.5:
        times = dict(reversed(times.items()))
    even = all((later - earlier) % DAY == step for earlier, later in pairwise(times.values()))
    if even and len(times) >= _FEWEST_CLOCKS and not DAY % len(times):
        return Steps(list(times), step, rest)
    values = list(times.values())
    step = (values[1] - values[0]) % DAY if len(values) > 24 else 0
    if step and values == [values[0] + step * place for place in range((DAY + HOUR) // step)]:
        return Steps(list(times), step, rest)  # Up to 25:00, for the day when clocks go back.
    return None


def _by_count(numbers: dict[int, int], rest: str) -> Steps | None:
    if list(numbers.values()) == sorted(numbers.values(), reverse=True):
        numbers = dict(reversed(numbers.items()))
    values = list(numbers.values())
    if values[0] <= 1 and values == list(range(values[0], values[0] + len(values))):
        steps = next((each for each in _STEPS_IN_A_DAY if len(values) in (each, each + each // 24)), None)
        return Steps(list(numbers), DAY // steps, rest) if steps else None
    if len(values) < 24 or any(value % 100 >= 60 for value in values):
        return None
    return _by_clock({column: value // 100 * HOUR + value % 100 * 60 for column, value in numbers.items()}, rest)


def day_headers(table: Table) -> list[int]:
    """The rows that head days: the first, and those below with the same steps."""
    for row, cells in enumerate(table.rows[: min(TITLE_ROWS, len(table.rows) - 1)]):
        if (runs := day_steps(cells)) and not _has_date(cells):
            ends = (runs[0].columns[0], runs[0].columns[-1])
            alike = (
                later
                for later in range(row + 1, len(table.rows))
                if all(table.cell(later, column) == cells[column] for column in ends)
            )
            return [row, *(each for each in alike if day_steps(table.rows[each]) and not _has_date(table.rows[each]))]
    return []


def _has_date(cells: list[str]) -> bool:
    return any(kind_of(cell) == "time" and _is_date(cell) and len(cell) >= 8 for cell in [*cells[:10], *cells[-10:]])


def _is_date(cell: str) -> bool:
    date, clock = split_timestamps([cell])[0]
    return bool(date) and kind_of(cell) == "time" and not clock.strip("0:")


def with_days_in_rows(table: Table) -> Table:
    """Turn a table that has a day to a column, and head one whose rows are just a date and a day's readings."""
    first = table.rows[0]
    if len(first) - 1 in _STEPS_IN_A_DAY and _has_date(first[:1]) and _is_date(table.cell(len(table.rows) - 1, 0)):
        header = ["Date", *map(str, range(1, len(first)))]
        table.check_widths(0, range(len(table.rows)))
        if len({cells[0] for cells in table.rows}) == len(table.rows):
            return table.rearranged([header, *table.rows], lambda row, column: table.span(max(0, row - 1), column))
    for top, cells in enumerate(table.rows[:TITLE_ROWS]):
        below = range(top, len(table.rows))
        is_dates = len(cells) > 2 and len(below) < 300 and _is_date(cells[1]) and _is_date(cells[2])
        if is_dates and day_steps(["", *table.column(0, below[1:])]):
            table.check_widths(top, below)
            corner = [cells[0]] if load_measure(cells[0]) else []
            titles = [*table.rows[:top], *([corner] if corner else [])]
            rows = [table.column(column, below) for column in range(len(cells))]
            rows[0][0] = "Date"

            def place(row: int, column: int, top: int = top, titles: int = len(titles)) -> Span:
                return table.span(row, column) if row < titles else table.span(top + column, row - titles)

            return table.rearranged([*titles, *rows], place)
    return table


def unfold(table: Table, header: int) -> list[Table]:
    """A table for each run of steps that holds numbers. Its last column has the readings."""
    headings = table.rows[header]
    days = [row for row in range(header + 1, len(table.rows)) if not is_summary(table.rows[row])]
    runs = day_steps(headings)
    in_runs = {column for run in runs for column in run.columns}
    while days and all(kind_of(table.cell(days[-1], column)) != "number" for column in in_runs):
        if _has_date(table.rows[days[-1]]):
            break
        days.pop()
    table.check_widths(header, days)
    is_units = days and all(kind_of(cell) in ("text", "missing") for cell in table.rows[days[0]])
    units = days.pop(0) if is_units else None
    runs = [
        run for run in runs if any(kind_of(table.cell(row, each)) == "number" for row in days for each in run.columns)
    ]
    others = [column for column in range(len(headings)) if column not in in_runs]
    kept = [column for column in others if _describes_the_day(table, header, days, column, in_runs)]
    unfolded = []
    for run in runs:
        unit = "" if units is None else table.cell(units, run.columns[0]).strip("-")
        name = " ".join(filter(None, [run.heading if len(runs) > 1 or load_measure(run.heading) else "", unit]))
        totals = [column for column in others if column not in kept]
        name = name or _unit_of_total(table, header, days, run, totals)
        unfolded.append(_unfold_run(table, header, days, kept, run, f"{_VALUE} ({name})" if name else _VALUE))
    return unfolded


def _describes_the_day(table: Table, header: int, days: list[int], column: int, steps: set[int]) -> bool:
    """Whether a column gives the date, the meter or the unit. Totals and each step's flag don't."""
    heading, cells = table.rows[header][column], table.column(column, days)
    filled = [(row, cell) for row, cell in zip(days, cells, strict=True) if kind_of(cell) != "missing"]
    if not filled:
        return False
    if min(steps) < column < max(steps) or _CLOCK.search(heading):
        if kind_of(filled[0][1]) == "number" and re.search("[0-9]", heading) and not words.STATUS.found_in(heading):
            message = "this reading is in a column that is out of step with the others"
            raise table.error(message, filled[0][0], column, "export one reading a row")
        return False
    if kind_of(filled[0][1]) != "number":
        return kind_of(filled[0][1]) == "text" or bool(split_timestamps([filled[0][1]])[0][0])
    known = (words.IDENTITY, words.STAMP, words.YEAR, words.MONTH, words.DAY)
    return any(each.found_in(heading) for each in known) and not (
        load_measure(heading) or words.TOTAL.found_in(heading)
    )


def _unit_of_total(table: Table, header: int, days: list[int], run: Steps, totals: list[int]) -> str:
    """The unit of a column such as `Total kWh`, if the steps add up to it as energies or as powers."""
    sums = np.array([np.nansum([rough_number(table.cell(row, column)) for column in run.columns]) for row in days])
    for column in totals:
        measure = load_measure(table.rows[header][column])
        if measure and measure.dimension == ENERGY and sums.any():
            stated, name = np.array(list(map(rough_number, table.column(column, days)))), unit_name(measure)
            for unit, expected in ((name, sums), (name.removesuffix("h"), sums * run.seconds / HOUR)):
                if np.isclose(stated, expected, rtol=0.02).mean() > 0.5:
                    return unit
    return ""


def _unfold_run(table: Table, header: int, days: list[int], kept: list[int], run: Steps, heading: str) -> Table:
    starts = range(0, run.seconds * len(run.columns), run.seconds)
    clocks = [f"{start // HOUR}:{start // 60 % 60:02}:{start % 60:02}" for start in starts]
    rows = [*table.rows[:header], [*(table.cell(header, column) for column in kept), "Time", heading]]
    origins = [(row, 0) for row in range(header)] + [(header, run.columns[0])]
    for row in days:
        day = [table.cell(row, column) for column in kept]
        for start, clock, column in zip(starts, clocks, run.columns, strict=True):
            cell = table.cell(row, column)
            if start < DAY or (kind_of(cell) != "missing" and rough_number(cell)):  # The 25th hour is seldom used.
                rows.append([*day, clock, cell])
                origins.append((row, column))

    def place(row: int, column: int) -> Span:
        line, reading = origins[row]
        return table.span(line, column if row < header else kept[column] if column < len(kept) else reading)

    remark = f"unfolded from {len(run.columns)} readings a day"
    return replace(table.rearranged(rows, place), remark=remark, load=len(kept) + 1)
