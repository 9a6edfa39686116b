"""Rows on a grid of even steps, through daylight saving and leap days."""

from __future__ import annotations

import datetime
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads.times import Times
from rbd.formats.tables.timestamps import DAY, HOUR, UNKNOWN_YEAR
from rbd.model.errors import ModelError
from rbd.model.values import Array, Indices

Flags: TypeAlias = npt.NDArray[np.bool_]

_MONTHS_OF_CLOCK_CHANGES = (3, 4, 9, 10, 11)
_SUNDAY = 6
_MOST_JITTER = 60


class Timeline(NamedTuple):
    step: Fraction
    """In hours."""
    order: Indices
    """The body's rows from first to last in time."""
    slots: Indices
    """The step that each of them stands for, from 0. One that no row has is a gap."""
    remarks: list[str]
    start: float | None = None
    """The first row's time in hours from 1 January, where there are dates."""


def step_text(hours: Fraction) -> str:
    """As a model would write it."""
    unit, size = next(
        (u, s) for u, s in (("h", 1), ("min", 60), ("s", HOUR)) if (hours * s).denominator == 1 or u == "s"
    )
    return f"{float(hours * size):g} {unit}"


def build_timeline(
    layout: TableLayout, times: Times, stated: Fraction | None, blank: Flags, shortest: int | None
) -> Timeline:
    """`stated` is the model's `step =`, and `shortest` the seconds in the shortest row, where rows differ.

    `blank` marks the rows with no reading. There are at least two rows.
    """
    order, remarks = np.arange(len(blank)), [times.remark] if times.remark else []
    unused = _in_skipped_hour(times, blank) | _design_days(times)
    if unused.any() and len(order) - unused.sum() > 1:
        order = order[~unused]
        remarks += [] if blank[unused].all() else ["design days left out"]
    rises = np.diff(times.seconds[order])
    is_reversed = (rises < 0).sum() > (rises > 0).sum()
    order = order[::-1] if is_reversed else order
    try:
        return _grid(layout, times, stated, order.copy(), shortest, remarks + ["newest row first"] * int(is_reversed))
    except ModelError:
        # Days may run backwards and their hours forwards. Rows that don't fit together once sorted are no such case.
        with suppress(ModelError):
            order = order[np.argsort(times.seconds[order], kind="stable")]
            timeline = _grid(layout, times, stated, order, shortest, [*remarks, "rows sorted by time"])
            if times.dated and timeline.slots[-1] < 1.5 * len(order):
                return timeline
        raise


def _in_skipped_hour(times: Times, blank: Flags) -> Flags:
    """The blank rows that some files keep for the hour that daylight saving skips."""
    skipped = np.zeros_like(blank)
    if not times.local_dates:
        return skipped
    edges = np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2)
    years = set()
    for first, end in edges[(edges[:, 0] > 0) & (edges[:, 1] < len(blank))].tolist():
        before, after = sorted(times.seconds[[first - 1, end]])
        day, step = _date(before + 2 * HOUR), (after - before) / (end - first + 1)
        if day and (end - first) * step == HOUR and day.year not in years and _clocks_go_forward(day, before):
            skipped[first:end] = True
            years.add(day.year)
    return skipped


def _design_days(times: Times) -> Flags:
    """EnergyPlus writes the days that it sizes plant for, with no year, before the days that it simulates."""
    jumps = np.flatnonzero(abs(np.diff(times.seconds)) > 2 * DAY) + 1
    rows = np.arange(len(times.seconds))
    day = _date(times.seconds[0]) if times.dated else None
    if not day or day.year > UNKNOWN_YEAR + 1 or not len(jumps) or np.diff(times.seconds).min() > -DAY:
        return rows < 0
    spans = times.seconds[jumps - 1] - times.seconds[[0, *jumps[:-1]]]
    is_a_run = times.seconds[-1] - times.seconds[jumps[-1]] > DAY
    return rows < (jumps[-1] if is_a_run and (spans < DAY).all() else 0)


def _grid(
    layout: TableLayout, times: Times, stated: Fraction | None, order: Indices, shortest: int | None, remarks: list[str]
) -> Timeline:
    def fault(message: str, place: int, mend: str) -> ModelError:
        return layout.table.error(message, layout.body[order[place]], times.column, mend)

    seconds = _spread(times.seconds[order], stated)
    rises = np.diff(seconds)
    if 2 * (rises == 0).sum() >= len(rises) and (len(rises) > 4 or not rises.any()):
        raise fault(
            "several rows share each time",
            int((rises == 0).argmax()) + 1,
            "keep the rows of one meter, or add a column that names each row's"
            + "; where they follow each other within the day or hour, add `step = ...`" * (not (seconds % HOUR).any()),
        )
    step = shortest or _usual_step(rises)
    if stated and not times.counted and abs(stated * HOUR - step) >= 1:
        message = f"the rows are {step_text(Fraction(step, HOUR))} apart, but `step` is {step_text(stated)}"
        raise fault(message, 1, "remove `step`")
    moves = np.round(rises / step).astype(np.intp)
    uneven = abs(rises - moves * step) > min(step / 10, _MOST_JITTER)
    if uneven.any():
        message = f"this time is out of step with the others, which are {step_text(Fraction(step, HOUR))} apart"
        raise fault(message, int(uneven.argmax()) + 1, "export the readings at even intervals")
    if times.local_dates and HOUR % step == 0:
        remarks += _follow_calendar(seconds, moves, order, HOUR // step)
    if (moves < 1).any():
        place = int((moves < 1).argmax())
        if moves[place] == 0:
            raise fault(
                "this time is in the table twice",
                place + 1,
                "remove a copy; give another meter's rows a column that names it",
            )
        raise fault(
            "this time is out of order",
            place + 1,
            "sort the rows of one meter by time; a 12-hour clock needs AM and PM",
        )
    hours = stated if stated and times.counted else Fraction(step, HOUR)
    first = _date(seconds[0]) if times.dated else None
    return Timeline(
        hours, order, np.concatenate([[0], np.cumsum(moves)]), remarks, _into_year(first, seconds[0]) if first else None
    )


def _into_year(day: datetime.date, seconds: float) -> float:
    """Hours from 1 January, as in a year with no leap day."""
    days = (datetime.date(2001, day.month, 1) - datetime.date(2001, 1, 1)).days + day.day - 1
    return 24 * days + float(seconds % DAY) / HOUR


def _spread(seconds: Array, stated: Fraction | None) -> Array:
    """Where rows give only their day or hour, those that share one follow each other by the stated step."""
    starts = np.flatnonzero(np.diff(seconds, prepend=np.nan))
    if not stated or 3 * len(starts) > 2 * len(seconds) or (seconds % HOUR).any():
        return seconds
    lengths = np.diff(starts, append=len(seconds))
    ranks = np.arange(len(seconds)) - np.repeat(starts, lengths)
    return seconds + ranks * float(stated * HOUR)


def _usual_step(rises: Array) -> int:
    """The commonest rise, in seconds. A logger's few seconds early or late don't count."""
    sizes = abs(rises[rises != 0])
    steps, counts = np.unique(np.where(sizes > 270, np.round(sizes / 60) * 60, sizes), return_counts=True)
    return max(1, int(steps[counts.argmax()]))


def _follow_calendar(seconds: Array, moves: Indices, order: Indices, per_hour: int) -> list[str]:
    """Mend `moves` and `order` in place where the clock changes or a leap day is left out, and say where."""
    remarks = []
    last_change: dict[str, float] = {}
    for place in np.flatnonzero(moves != 1).tolist():
        day = _date(seconds[place] + 2 * HOUR)
        if day is None:
            continue
        if moves[place] == 1 + 24 * per_hour and (day.month, day.day) == (2, 29):
            moves[place] = 1
            remarks += ["29 February is left out"] if day.year != UNKNOWN_YEAR else []
            continue
        in_pairs = moves[place : place + 2 * per_hour - 1].tolist() == [0, 1] * (per_hour - 1) + [0]
        way = "back" if in_pairs or moves[place] == 1 - per_hour else "forward" if moves[place] == 1 + per_hour else ""
        if way and _clocks_may_change(day, seconds[place]) and seconds[place] - last_change.get(way, 0) > 300 * DAY:
            last_change[way] = seconds[place]
            moves[place] = 1
            if in_pairs:  # Sorting by time has shuffled the two hours together.
                both = order[place : place + 2 * per_hour]
                both[:] = np.concatenate([both[::2], both[1::2]])
                moves[place : place + 2 * per_hour - 1] = 1
            remarks.append(f"clocks go {way} on {day.day} {day:%B}")
    return remarks


def _date(seconds: float) -> datetime.date | None:
    day = int(seconds // DAY)
    return datetime.date.fromordinal(day) if 1 <= day <= datetime.date.max.toordinal() else None


def _clocks_go_forward(day: datetime.date, seconds: float) -> bool:
    """Whether it is a night on which they do in North America, Europe, Australia or New Zealand."""
    sunday = day - datetime.timedelta(day.weekday() == 0)  # A day of 23 hours may leave its last blank.
    weeks = {3: (*range(8, 15), *range(25, 32)), 4: range(1, 8), 9: range(24, 31), 10: range(1, 8)}
    return (
        day.year > UNKNOWN_YEAR + 1 and sunday.day in weeks.get(sunday.month, ()) and _clocks_may_change(day, seconds)
    )


def _clocks_may_change(day: datetime.date, seconds: float) -> bool:
    """Whether it is the night before or after a Sunday in spring or autumn: from 22:00 to 04:00."""
    ended_sunday = day.weekday() == 0 and (seconds + 2 * HOUR) % DAY <= 3 * HOUR  # Hours numbered 1 to 23 or 25.
    on_sunday = day.weekday() == _SUNDAY or ended_sunday or day.year <= UNKNOWN_YEAR + 1
    return on_sunday and day.month in _MONTHS_OF_CLOCK_CHANGES and (seconds + 2 * HOUR) % DAY <= 6 * HOUR
