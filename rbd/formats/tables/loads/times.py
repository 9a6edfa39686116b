"""The time of each row, from whichever columns give it."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby

import numpy as np

from rbd.formats.tables import words
from rbd.formats.tables.headings import load_measure, time_measure
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads.columns import rough_values
from rbd.formats.tables.numerals import is_missing
from rbd.formats.tables.table import quote
from rbd.formats.tables.timestamps import DAY, HOUR, ORDERS, day_numbers, is_timestamp, read_clock, split_timestamps
from rbd.model.errors import ModelError
from rbd.model.values import Array

_FILLERS = words.Vocabulary("of the day year ending beginning elapsed index t local utc no number de del du des")
_OF_A_ROW = words.Vocabulary("reading read step period of in en de")
_STEPS_IN_A_DAY = (24, 48, 96, 144, 288)
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30).toordinal() * DAY
_UNIX_ZERO = datetime.date(1970, 1, 1).toordinal() * DAY


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Array
    """For each row of the body. Where there are dates, from the start of day 0 of `date.toordinal`."""
    column: int
    """Where a message about a time points."""
    local_dates: bool = False
    """They are a calendar's dates and a wall clock's times, which daylight saving may move."""
    counted: bool = False
    """They are only numbers under a heading such as `Hour`, which `step =` may overrule."""
    remark: str = ""
    dated: bool = True


class TimeColumns:
    """The columns that tell the time, each as the first of its sort: a start time comes before an end time."""

    def __init__(self, layout: TableLayout, load: int | None) -> None:
        self._layout = layout
        self._sorts: dict[str, int] = {}
        self.columns: set[int] = set()
        self.ends: int | None = None
        """The column that has the other end of each step."""
        for column, kind in enumerate(layout.kinds):
            if column == load or kind not in ("time", "number") or is_duration(layout, column):
                continue
            if sort := self._written_sort(column) if kind == "time" else self._numeric_sort(column):
                if (
                    sort in self._sorts
                    and kind == "time"
                    and sort != "date"
                    and words.END.found_in(layout.headings[column])
                ):
                    self.ends = column
                self._sorts.setdefault(sort, column)
                self.columns.add(column)

    @property
    def has_clock(self) -> bool:
        return not {"timestamp", "clock", "epoch", "hhmm", "h.mm", "period", "minutes"}.isdisjoint(self._sorts)

    @property
    def has_dates(self) -> bool:
        return not {"timestamp", "date", "epoch", "serial", "day"}.isdisjoint(self._sorts)

    def keys(self) -> list[tuple[str, ...]]:
        """Each row's time as it is written."""
        return list(zip(*map(self._layout.cells, self._sorts.values()), strict=True))

    def _written_sort(self, column: int) -> str:
        rows = self._layout.body
        sample = rows[:3] + rows[:: max(1, len(rows) // 20) | 1] + rows[-3:]
        parts = split_timestamps(self._layout.table.column(column, sample))
        if not any(date for date, clock in parts if clock) and any(clock for _, clock in parts):
            return "clock"
        return "timestamp" if len({clock for _, clock in parts}) > 1 else "date"

    def _numeric_sort(self, column: int) -> str:
        heading = self._layout.headings[column]
        said = words.plain_words(heading)
        if load_measure(heading):
            return ""
        for sort, names in (("year", words.YEAR), ("month", words.MONTH), ("day", words.DAY)):
            if len(said) == 1 and said[0] in names:
                return sort
        size = time_measure(heading)
        is_field = size and sum(word not in _FILLERS and word not in words.STAMP for word in said) == 1
        is_stamp, is_period = words.STAMP.found_in(heading) or "hhmm" in said, words.PERIOD.found_in(heading)
        if heading and not (is_field or is_stamp or is_period or said == ("data",)):
            return _evident_sort(self._layout, column)
        values, cells = rough_values(self._layout, column), self._layout.cells(column)
        may_be_clock = (size or 1) == 1 if heading else any(re.fullmatch("0[0-9]{3}", cell) for cell in cells[:300])
        if may_be_clock and (digits := _clock_digits(cells, values)):
            return digits
        if is_field and size:
            return "hours" if size == 1 else "minutes" if size * 60 == 1 else "seconds" if size * HOUR == 1 else ""
        if heading and len(values) > 25 and _periods_in_a_day(values):
            return "period"
        if heading and not is_stamp and not 19_000_101 <= np.median(values) <= 21_001_231:
            return ""
        middle, rises = np.median(values), np.diff(values)
        if not heading and not (column == 0 and len(self._layout.kinds) > 1 and (rises > 0).all()):
            return ""
        if heading and any(19_000_101 <= middle / scale <= 21_001_231 for scale in (1e4, 1e6)):
            return "timestamp"
        if 19_000_101 <= middle <= 21_001_231 and heading:
            return "date"
        if 20_000 < middle < 80_000 and (heading or (rises < 1).all()):
            return "serial"
        return "epoch" if 5e8 < middle < 5e9 or 5e11 < middle < 5e12 else ""

    def read(self, order: str) -> Times | None:
        """None where no column tells the time. `order` is that of day, month and year, or empty."""
        sorts = self._sorts
        if "timestamp" in sorts:
            return self._from_calendar(sorts["timestamp"], None, order)
        if "epoch" in sorts:
            values = self._numbers("epoch")
            return Times(_UNIX_ZERO + np.round(values / (1000 if values[0] > 5e11 else 1)), sorts["epoch"])
        if "date" in sorts:
            clock = self._time_of_day()
            counts_from_the_start = clock and clock.seconds.max() > DAY + 2 * HOUR
            return self._without_dates() if counts_from_the_start else self._from_calendar(sorts["date"], clock, order)
        if "serial" in sorts:
            seconds = _SPREADSHEET_ZERO + np.round(self._numbers("serial") * DAY)
            clock = None if (seconds % DAY).any() else self._time_of_day()
            return Times(seconds + (clock.seconds if clock else 0), sorts["serial"], local_dates=True)
        if "month" in sorts and "day" in sorts:
            fields = zip(*(self._numbers(sort) for sort in ("year", "month", "day") if sort in sorts), strict=True)
            dates = ["-".join(f"{number:.0f}" for number in date) for date in fields]
            days, _ = self._days(dates, sorts["day"], "ymd")
            return _combined(days, self._time_of_day(), sorts["day"], "")
        return self._without_dates()

    def unread(self, loads: Sequence[int]) -> int | None:
        """A column that speaks of the time or of minutes, or looks like times, where `read` found none."""
        layout = self._layout
        for column, heading in enumerate(layout.headings):
            said = set(words.plain_words(heading))
            if said & {"min", "minute", "minutes", "half", "quarter"} and re.search(r"[0-9(]|hour", heading.lower()):
                return column
            if column in loads or load_measure(heading):
                continue
            cells, values = layout.cells(column), rough_values(layout, column)
            if layout.kinds[column] in ("text", "time"):
                if 2 * len({cell for cell in cells if re.search("[0-9]", cell)}) > min(len(cells), 24):
                    return column
            elif len(values) > _periods_in_a_day(values) > 24 or (not heading and _clock_digits(cells, values)):
                return column
            is_calendar = len(said) == 1 and any(
                each.found_in(heading) for each in (words.YEAR, words.MONTH, words.DAY)
            )
            if (is_calendar or said == {"week"}) and len(set(cells)) == len(cells) > 1:
                return column
            is_named = any(each.found_in(heading) for each in (words.STAMP, words.PERIOD, words.DURATION))
            if is_named and (np.diff(values) != 1).any() and not all(map(is_missing, cells)):
                return column
        return None

    def _without_dates(self) -> Times | None:
        clock = self._time_of_day()
        if clock is None or clock.column == self._sorts.get("period"):  # With no dates, 1 to 48 may be two days.
            return None
        rises = np.diff(clock.seconds, prepend=clock.seconds[0])
        is_clock = not {"clock", "hhmm", "h.mm"}.isdisjoint(self._sorts)
        restarts = "hours" in self._sorts and (rises < 0).any()
        if clock.seconds.max() <= DAY + HOUR * is_clock and (is_clock or restarts):
            rises = DAY / 2 - (DAY / 2 - rises) % DAY  # Midnight passes.
        return Times(np.cumsum(rises), clock.column, counted=not is_clock, dated=False)

    def _time_of_day(self) -> Times | None:
        if "clock" in self._sorts:
            column = self._sorts["clock"]
            return self._clocks([clock or "?" for _, clock in split_timestamps(self._layout.cells(column))], column)
        for sort, scale in (("hhmm", 1), ("h.mm", 100)):
            if sort in self._sorts:
                hours, minutes = np.divmod(np.round(self._numbers(sort) * scale), 100)
                return Times(hours * HOUR + minutes * 60, self._sorts[sort], local_dates=True)
        if "period" in self._sorts and "hours" not in self._sorts:
            periods = self._numbers("period")
            step = DAY // _periods_in_a_day(periods)
            return Times((periods - periods.min()) * step, self._sorts["period"], local_dates=True)
        sizes = {sort: size for sort, size in (("hours", HOUR), ("minutes", 60), ("seconds", 1)) if sort in self._sorts}
        if not sizes:
            return None
        seconds = np.sum([self._numbers(sort) * size for sort, size in sizes.items()], axis=0)
        return Times(np.round(seconds), self._sorts[next(iter(sizes))], local_dates=True)

    def _from_calendar(self, column: int, clock: Times | None, order: str) -> Times:
        dates, clocks = zip(*split_timestamps(self._layout.cells(column)), strict=True)
        # Beside a clock, the date may be written only where it changes.
        filled = accumulate(dates, lambda above, date: date or above) if clock else dates
        days, remark = self._days(list(filled), column, order)
        return _combined(days, clock or self._clocks([text or "0:00" for text in clocks], column), column, remark)

    def _clocks(self, texts: list[str], column: int) -> Times:
        clocks = list(map(read_clock, texts))
        if None in clocks:
            raise self._unreadable(clocks.index(None), column)
        read = list(filter(None, clocks))
        seconds = np.array([clock.seconds - (clock.offset or 0) for clock in read], dtype=float)
        return Times(seconds, column, local_dates=read[0].offset is None)

    def _days(self, dates: list[str], column: int, order: str) -> tuple[Array, str]:
        """Each row's day, and what was made of the order of day and month."""
        distinct, lengths = zip(*((date, len(list(run))) for date, run in groupby(dates)), strict=True)
        readings = {each: day_numbers(distinct, each) for each in ([order] if order else ORDERS)}
        valid = {each: np.array(days, dtype=float) for each, days in readings.items() if None not in days}
        if not valid:
            furthest = max(days.index(None) for days in readings.values())
            raise self._unreadable(sum(lengths[:furthest]), column)
        successive = {each: int((abs(np.diff(days)) == 1).sum()) for each, days in valid.items()}
        best = max(valid, key=successive.__getitem__)
        rivals = [each for each in valid if (np.diff(valid[each]) != np.diff(valid[best])).any()]
        # Several rows a day and then a jump of a month is no plausible record; a row a month is.
        if any(successive[each] == successive[best] or max(lengths) == 1 for each in rivals):
            raise self._layout.table.error(
                f"these dates may be {ORDERS[best]} or {ORDERS[rivals[0]]}",
                self._layout.body[0],
                column,
                f'add `dates = "{best}"` or `dates = "{rivals[0]}"`',
            )
        return np.repeat(valid[best], lengths), f"dates read as {ORDERS[best]}" if rivals else ""

    def _numbers(self, sort: str) -> Array:
        values = rough_values(self._layout, self._sorts[sort])
        if np.isnan(values).any():
            raise self._unreadable(int(np.isnan(values).argmax()), self._sorts[sort])
        return values

    def _unreadable(self, place: int, column: int) -> ModelError:
        row = self._layout.body[place]
        cell = self._layout.table.cell(row, column)
        message = f"{quote(cell)} is no date or time like the others" if cell else "this row has no date or time"
        return self._layout.table.error(message, row, column, "write it as in the other rows, or remove the row")


def is_duration(layout: TableLayout, column: int) -> bool:
    """Whether a column has the length of each row: it is headed so, and has few values."""
    heading = layout.headings[column]
    others = [word for word in words.plain_words(heading) if word not in words.DURATION]
    if not words.DURATION.found_in(heading) or not all(word in _OF_A_ROW or time_measure(word) for word in others):
        return False
    lengths = {cell for cell in layout.cells(column) if not is_missing(cell)}
    return 0 < len(lengths) <= max(1, min(4, len(layout.body) // 3)) and not lengths & {"0", "1", "2"}


def _evident_sort(layout: TableLayout, column: int) -> str:
    """For numbers that can only be times, whatever their heading: 202401151330, or Unix times whole minutes apart."""
    cells = layout.table.column(column, layout.body[:50])
    if len(set(cells)) < 3 or not all(re.fullmatch("[0-9]{10,14}", cell) for cell in cells):
        return ""
    if all(len(cell) in (12, 14) and cell[:2] in ("19", "20") and is_timestamp(cell) for cell in cells):
        return "timestamp"
    seconds = np.array([int(cell) / (1000 if len(cell) == 13 else 1) for cell in cells])
    rises = np.diff(seconds)
    is_even = np.median(abs(rises)) in (60, 300, 600, 900, 1800, HOUR) and not (rises % 60).any()
    return "epoch" if is_even and 5e8 < seconds[0] < 5e9 else ""


def _clock_digits(cells: list[str], values: Array) -> str:
    """`hhmm` where numbers are clock times such as 1330, and `h.mm` where they are such as 13.30."""
    for sort, digits in (("hhmm", values), ("h.mm", np.round(values * 100, 6))):
        if not ((digits % 1 == 0) & (digits % 100 < 60) & (digits >= 0) & (digits <= 2500)).all():
            continue
        rises = np.abs(np.diff(digits // 100 * 60 + digits % 100))
        step = np.median(rises[rises > 0]) if rises.any() else 0
        if sort == "hhmm" and step in (5, 10, 15, 20, 30, 60) and (digits.max() >= 100 or cells[0].startswith("00")):
            return sort
        # 0.5 is half an hour, and tenths would pass 0.5.
        if sort == "h.mm" and step in (5, 10, 15, 20, 30) and (digits % 100 == 60 - step).any() and digits.max() >= 100:
            return sort if all(re.search("[.,][0-9]{2}$", cell) for cell in cells) or step in (15, 30) else ""
    return ""


def _periods_in_a_day(values: Array) -> int:
    """Where numbers count the steps of each day, as settlement periods do: how many a day has. Else 0."""
    distinct = np.unique(values)
    if not (len(distinct) >= 23 and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all()):
        return 0
    return next((each for each in _STEPS_IN_A_DAY if len(distinct) in (each, each + each // 24)), 0)


def _combined(days: Array, clock: Times | None, column: int, remark: str) -> Times:
    if clock is None:
        return Times(days * DAY, column, local_dates=True, remark=remark)
    seconds = clock.seconds.copy()
    # Some meters write the midnight that ends a day as 00:00 of that day.
    seconds[1:][(seconds[1:] == 0) & (seconds[:-1] >= 22 * HOUR) & (np.diff(days) == 0)] = DAY
    return Times(days * DAY + seconds, clock.column, clock.local_dates, remark=remark)
