"""Rows on a grid of even steps, through daylight saving and leap days."""

from __future__ import annotations

import datetime
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.times import Times
from rbd.formats.tables.timestamps import DAY, HOUR, UNKNOWN_YEAR
from rbd.model.errors import ModelError
from rbd.model.values import Array, Indices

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


def step_text(hours: Fraction) -> str:
    """As a model would write it."""
    unit, size = next(
        (u, s) for u, s in (("h", 1), ("min", 60), ("s", HOUR)) if (hours * s).denominator == 1 or u == "s"
    )
    return f"{float(hours * size):g} {unit}"


def build_timeline(layout: TableLayout, times: Times, stated: Fraction | None) -> Timeline:
    """`stated` is the model's `step =`. There are at least two rows."""
    order = np.arange(len(times.seconds))
    remarks = [times.remark] if times.remark else []
    rises = np.diff(times.seconds)
    if (rises < 0).sum() > (rises > 0).sum():
        order = order[::-1].copy()
        remarks.append("newest row first")

    def fault(message: str, place: int, mend: str) -> ModelError:
        return layout.table.error(message, layout.body[order[place]], times.column, mend)

    seconds = _spread(times.seconds[order], stated)
    rises = np.diff(seconds)
    if 2 * (rises == 0).sum() >= len(rises) and (len(rises) > 4 or not rises.any()):
        raise fault(
            "several rows share each time",
            int((rises == 0).argmax()) + 1,
            "keep the rows of one meter; or, where they follow each other within the day or hour, add `step = ...`",
        )
    step = _usual_step(rises)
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
            raise fault("this time is in the table twice", place + 1, "keep one row for each time")
        raise fault("this time is out of order", place + 1, "sort the rows by time, and keep one row for each")
    hours = stated if stated and times.counted else Fraction(step, HOUR)
    return Timeline(hours, order, np.concatenate([[0], np.cumsum(moves)]), remarks)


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


def _clocks_may_change(day: datetime.date, seconds: float) -> bool:
    """Whether it is the night before or after a Sunday in spring or autumn: from 22:00 to 04:00."""
    ended_sunday = day.weekday() == 0 and (seconds + 2 * HOUR) % DAY <= 3 * HOUR  # Hours numbered 1 to 23 or 25.
    on_sunday = day.weekday() == _SUNDAY or ended_sunday or day.year <= UNKNOWN_YEAR + 1
    return on_sunday and day.month in _MONTHS_OF_CLOCK_CHANGES and (seconds + 2 * HOUR) % DAY <= 6 * HOUR
