"""How long each row lasts. An energy gives a power only over its own interval, which need not be the step."""

from __future__ import annotations

import re
from collections import Counter
from functools import cache

import numpy as np

from rbd.formats.tables.headings import measure_of, time_measure
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads.columns import rough_number
from rbd.formats.tables.loads.times import TimeColumns, is_duration
from rbd.formats.tables.numerals import shown_amount
from rbd.formats.tables.timestamps import DAY, HOUR, range_end, read_clock, split_timestamps
from rbd.model.dimensions import TIME
from rbd.model.values import Array, Indices

_ISO_DURATION = re.compile(r"PT(?:([0-9]{1,3})H)?(?:([0-9]{1,4})M)?")


def stated_durations(layout: TableLayout, columns: TimeColumns, starts: Array, clock: int) -> Array | None:
    """Each row's seconds, or `nan`: from a column of durations or of ends, or from intervals in the column `clock`."""
    for column in range(len(layout.kinds)):
        if is_duration(layout, column):
            spacing = float(np.median(abs(np.diff(np.unique(starts))))) if np.ptp(starts) else HOUR
            seconds = _written(layout.cells(column), layout.headings[column], spacing)
            if (seconds > 0).any() and not (np.nan_to_num(seconds) % 60).any():
                return np.where(seconds > 0, seconds, np.nan)
    cells = layout.cells(clock)
    if columns.ends is None and not range_end(cells[0]):
        return None
    ends = list(map(range_end, cells)) if columns.ends is None else layout.cells(columns.ends)
    seconds = (_clock_seconds(ends) - _clock_seconds(cells)) % DAY
    for short in (1, 60):  # An end such as 13:14 or 13:14:59 is the last moment inside.
        seconds[(seconds + short) % 300 == 0] += short
    lengths = Counter(seconds[seconds > 0].tolist())
    if not lengths:
        return None
    usual = max(lengths, key=lengths.__getitem__)
    # Where clocks change, one row's ends are an hour out.
    is_odd = np.isin(seconds, [each for each, rows in lengths.items() if rows <= 2 + len(cells) // 4000])
    seconds[(seconds == 0) | (is_odd & np.isin(seconds, [usual + HOUR, (usual - HOUR) % DAY]))] = usual
    return seconds if usual * 12 > np.median(abs(np.diff(starts))) else None


def _clock_seconds(cells: list[str]) -> Array:
    clocks = (read_clock(clock or "0:00") if date or clock else None for date, clock in split_timestamps(cells))
    return np.array([clock.seconds if clock else np.nan for clock in clocks], dtype=float)


def _written(cells: list[str], heading: str, spacing: float) -> Array:
    """`15 min`, `PT15M`, `0:15`; or a bare number, in the heading's unit or else the one that fits the times."""
    in_heading = time_measure(heading)

    @cache
    def seconds(cell: str) -> float:
        numeral, unit = shown_amount(cell)
        if found := _ISO_DURATION.fullmatch(cell):
            return int(found[1] or 0) * HOUR + int(found[2] or 0) * 60
        if ":" in cell:
            return clock.seconds if (clock := read_clock(cell)) else np.nan
        if not unit:
            return rough_number(numeral) * (float(in_heading * HOUR) if in_heading else bare)
        measure = measure_of("min" if unit == "m" else unit.lstrip("-"))
        return rough_number(numeral) * float(measure.size * HOUR) if measure and measure.dimension == TIME else np.nan

    numbers = np.array([rough_number(cell) for cell in set(cells)])
    fitting = (size for size in (1, 60, HOUR) if (abs(numbers * size - spacing) < 1).any())
    bare = next(fitting, 60 if np.nan_to_num(numbers).max() <= 60 else 1)
    return np.round(list(map(seconds, cells)))


def common_spacing(slots: Indices, length: int) -> int:
    """Where the readings stand in every nth of `length` slots, but for gaps, and no others: n. Else 1."""
    spacings = np.diff(slots)
    if len(slots) < 2 or (len(slots) < 3 and length != 2 * spacings[0]):
        return 1
    spacing = int(np.gcd.reduce(spacings))
    return spacing if 2 * (spacings == spacing).sum() > len(spacings) else 1


def change_of_spacing(slots: Indices) -> int | None:
    """The first of a run of readings that are evenly further apart than the rest, too long a run for chance gaps."""
    spacings = np.diff(slots)
    starts = np.flatnonzero(np.diff(spacings, prepend=0))
    lengths = np.diff(starts, append=len(spacings))
    wide = (spacings[starts] > 1) & (lengths >= 3)
    explained = ((spacings[starts] - 1) * lengths)[wide].sum()
    if wide.any() and (2 * explained > (spacings - 1).sum() or lengths[wide].max() >= 12):
        return int(starts[wide][lengths[wide].argmax()])
    return None
