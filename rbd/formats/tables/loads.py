"""A load profile from a table: kilowatts in even steps, with an account of what was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbd.formats.tables import columns
from rbd.formats.tables.headings import Measure, load_measure
from rbd.formats.tables.kilowatts import read_kilowatts
from rbd.formats.tables.layout import TableLayout, find_layout
from rbd.formats.tables.table import Table, quote
from rbd.formats.tables.timeline import Timeline, build_timeline, step_text
from rbd.formats.tables.times import TimeColumns
from rbd.formats.tables.timestamps import ORDERS
from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR, MEASURES, POWER
from rbd.model.errors import Diagnostic, ModelError, Span, count_of, did_you_mean, listing
from rbd.model.limits import Limit
from rbd.model.values import Array

PROFILE_LENGTH = Limit("RBD_MAX_PROFILE_STEPS", 1_100_000, "steps in a profile")

_FILLED = {
    "interpolate": "filled by interpolation",
    "previous": "filled with the reading before",
    "peak": "filled with the peak",
    "skip": "left out",
}
CHOICES = {"gaps": tuple(_FILLED), "negative": ("zero", "gap", "keep"), "decimal": (".", ","), "dates": tuple(ORDERS)}
"""The options that take one of a few words."""

_STATE_THE_STEP = "say how long a row is, as in `step = 15 min` or `step = 1 h`"
_HOURS_IN_A_LEAP_YEAR = HOURS_PER_YEAR + 24


class Options(NamedTuple):
    """What a model says of a file. Each is empty where it says nothing."""

    column: str | int | None = None
    unit: Measure | None = None
    step: Fraction | None = None
    sheet: str | int | None = None
    gaps: str = ""
    negative: str = ""
    decimal: str = ""
    dates: str = ""
    rescaled: bool = False
    """Only the shape is used, so the unit doesn't matter."""


@dataclass(frozen=True, eq=False)
class Record:
    readings: Array
    step: Fraction
    finding: str
    warnings: list[Diagnostic]


def read_record(tables: list[Table], options: Options, places: Mapping[str, Span]) -> Record:
    """`places` has where the model writes each option, and the `file`."""
    return _Reading(_choose_sheet(tables, options.sheet, places), options, places).record()


def _choose_sheet(tables: list[Table], wanted: str | int | None, places: Mapping[str, Span]) -> TableLayout:
    if wanted is not None:
        sheets = [table.sheet for table in tables if table.sheet]
        if not sheets:
            raise ModelError("this file is text, and has no sheets", places["sheet"], "remove `sheet`")
        named = [t for n, t in enumerate(tables, 1) if wanted == n or str(wanted).casefold() == t.sheet.casefold()]
        if not named:
            mend = did_you_mean(str(wanted), sheets, f"those with content are {listing(map(quote, sheets), 12)}")
            raise ModelError(f"there is no sheet {quote(str(wanted))}", places["sheet"], mend)
        tables = named[:1]
    layouts = list(filter(None, map(find_layout, tables)))
    if not layouts:
        raise tables[0].error("this table has no readings", 0, 0, "give it a row for each step, with the load")
    layouts = [layout for layout in layouts if len(layout.body) > 1] or layouts
    if len(layouts) > 1:
        sheets = [layout.table.sheet for layout in layouts]
        message = f"the loads may be in any of the sheets {listing(map(quote, sheets), 6)}"
        raise ModelError(message, places["file"], f'choose one, as in `sheet = "{quote(sheets[0])[1:-1]}"`')
    return layouts[0]


@dataclass(eq=False)
class _Reading:
    layout: TableLayout
    options: Options
    places: Mapping[str, Span]
    remarks: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def record(self) -> Record:
        layout, options, table = self.layout, self.options, self.layout.table
        PROFILE_LENGTH.check(len(layout.body), f"`{table.source.name}`", self.places["file"])
        table.check_widths(layout.header, layout.body)
        named = None if options.column is None else columns.named_column(layout, options.column, self.places["column"])
        time_columns = TimeColumns(layout, named)
        column = columns.find_load_column(layout, time_columns.columns) if named is None else named
        timeline = self._timeline(time_columns)
        PROFILE_LENGTH.check(timeline.slots[-1] + 1, f"`{table.source.name}` with its gaps", self.places["file"])
        measure = self._measure(column)
        values, doubts = read_kilowatts(layout, column, measure, timeline.step, options.decimal)
        self.warnings += doubts
        self._check_plausible(values, column, measure)
        loads = np.full(timeline.slots[-1] + 1, np.nan)
        loads[timeline.slots] = self._settle_negatives(values, column)[timeline.order]
        loads = self._without_gaps(loads, timeline, column, time_columns)
        loads.flags.writeable = False
        return Record(loads, timeline.step, self._finding(loads, timeline, column, measure), self.warnings)

    def _timeline(self, time_columns: TimeColumns) -> Timeline:
        rows, stated = len(self.layout.body), self.options.step
        times = time_columns.read(self.options.dates) if rows > 1 else None
        if times:
            timeline = build_timeline(self.layout, times, stated)
        else:
            remarks = [] if stated else ["no times, so each row is taken as an hour"]
            timeline = Timeline(stated or Fraction(1), np.arange(rows), np.arange(rows), remarks)
            self._warn_of_blank_rows()
            if not stated and self.layout.header is not None and (column := time_columns.unread()) is not None:
                message = f"no times can be read from column {self.layout.title(column)}, so rows are taken as hours"
                self._warn(message, self.layout.table.span(self.layout.header, column), _STATE_THE_STEP)
        if not stated and (not times or times.counted) and timeline.step == 1:
            self._warn_of_row_count(rows, said_to_be_hours=bool(times))
        return timeline

    def _warn_of_row_count(self, rows: int, said_to_be_hours: bool) -> None:
        steps = [Fraction(hours, rows) for hours in (HOURS_PER_YEAR, _HOURS_IN_A_LEAP_YEAR)]
        likely = [step for step in steps if step == 24 or (step < 1 and (step * 60).denominator == 1)]
        if likely:
            message = f"{rows:,} rows are taken as hours, but would be a year in steps of {step_text(likely[0])}"
            self._warn(message, self.places["file"], f"add `step = {step_text(likely[0])}`, or `step = 1 h`")
        elif rows > _HOURS_IN_A_LEAP_YEAR and not said_to_be_hours:
            message = f"{rows:,} rows are taken as hours, which is more than a year"
            self._warn(message, self.places["file"], _STATE_THE_STEP)

    def _warn_of_blank_rows(self) -> None:
        table, body = self.layout.table, self.layout.body
        skips = np.flatnonzero(np.diff(table.lines[body[0] : body[-1] + 1]) > 1)
        if 0 < len(skips) < len(body) - 1:
            message = "the blank row above this one is skipped, and no time shows whether a reading is missing"
            self._warn(message, table.span(body[0] + int(skips[0]) + 1), "remove it, or write `nan` there for a gap")

    def _measure(self, column: int) -> Measure | None:
        stated, given = columns.stated_measure(self.layout, column), self.options.unit
        span = self.layout.table.span(self.layout.body[0] if self.layout.header is None else self.layout.header, column)
        if stated and given and stated != given:
            if not load_measure(self.layout.headings[column]):
                message = f"the rows say {_unit_text(stated)}, but `unit` says {_unit_text(given)}"
                raise ModelError(message, self.places["unit"], "remove `unit`")
            message = f"the file says {_unit_text(stated)}, but is read in {_unit_text(given)}, as `unit` says"
            self._warn(message, self.places["unit"], "remove `unit`, or correct the file")
        if not (stated or given or self.options.rescaled):
            mend = "add `unit = kW` (or W, MW, or kWh for the energy in each step), or head it like `Load (kW)`"
            if "kva" in self.layout.headings[column].lower():
                mend = "say what one kVA is at the site's power factor, as in `unit = 0.9 kW`"
            raise ModelError(f"column {self.layout.title(column)} has no unit of power or energy", span, mend)
        return given or stated

    def _check_plausible(self, values: Array, column: int, measure: Measure | None) -> None:
        table, body, read = self.layout.table, self.layout.body, values[~np.isnan(values)]
        if not len(read):
            mend = "export it again, or choose another with `column = ...`"
            raise table.error(f"column {self.layout.title(column)} has no readings", body[0], column, mend)
        if measure and measure.dimension == ENERGY:
            mend = "give the energy of each step: the difference between one row and the next"
            if columns.says_register(self.layout, column) and (np.diff(read) >= 0).all():
                raise table.error("this column is a meter's running total", body[0], column, mend)
            if columns.only_rises(read):
                self._warn("this energy never falls, like a meter's running total", table.span(body[0], column), mend)
        if len(read) > 12 and read[-1] > 2 * read[:-1].max() and np.isclose(read[-1], read[:-1].sum(), rtol=1e-4):
            self._warn("this last load is the sum of all the others", table.span(body[-1], column), "remove a total")

    def _settle_negatives(self, values: Array, column: int) -> Array:
        negative = values < 0
        if negative.any() and not self.options.negative:
            raise self.layout.table.error(
                f"this load is negative{_among(int(negative.sum()))}",
                self.layout.body[int(negative.argmax())],
                column,
                'add `negative = "zero"` if the site was exporting, or `negative = "gap"` if it marks a gap',
            )
        if not negative.any():
            return values
        method, readings = self.options.negative, count_of(int(negative.sum()), "negative reading")
        self.remarks.append(f"{readings} kept" if method == "keep" else f"{readings} taken as {method}")
        if method != "keep":
            return np.where(negative, 0.0 if method == "zero" else np.nan, values)
        if np.nanmin(values) < -3 * np.nanmax(values) and negative.mean() < 0.25:
            span = self.layout.table.span(self.layout.body[int(np.nanargmin(values))], column)
            self._warn("this load is far below the others", span, 'if it marks a gap, add `negative = "gap"`')
        return values

    def _without_gaps(self, loads: Array, timeline: Timeline, column: int, time_columns: TimeColumns) -> Array:
        missing, method = np.isnan(loads), self.options.gaps
        if not missing.any():
            return loads
        known, gaps = np.flatnonzero(~missing), np.flatnonzero(missing)
        if not method or not len(known):
            place = int(np.searchsorted(timeline.slots, gaps[0]))
            has_row = timeline.slots[place] == gaps[0]
            problem = "this reading is missing" if has_row else "a reading is missing before this row"
            raise self.layout.table.error(
                f"{problem}{_among(len(gaps))}",
                self.layout.body[timeline.order[place]],
                column if has_row else min(time_columns.columns),
                'say how to fill gaps: `gaps = "interpolate"`, "previous" or "peak"; or "skip" to leave them out',
            )
        longest = int(np.diff(known, prepend=-1, append=len(loads)).max() - 1) * timeline.step
        self.remarks.append(
            f"{count_of(len(gaps), 'missing reading')} {_FILLED[method]} (longest gap {step_text(longest)})"
        )
        if method == "interpolate":
            loads[gaps] = np.interp(gaps, known, loads[known], period=len(loads))
        elif method == "previous":
            loads[gaps] = loads[known[np.searchsorted(known, gaps) - 1]]
        elif method == "peak":
            loads[gaps] = loads[known].max()
        return loads[~np.isnan(loads)]

    def _finding(self, loads: Array, timeline: Timeline, column: int, measure: Measure | None) -> str:
        layout, table = self.layout, self.layout.table
        unit = " kW" if measure else ""
        parts = [
            f"{count_of(len(layout.body), 'row')}, step {step_text(timeline.step)}, "
            f"peak {amount_text(loads.max())}{unit}, mean {amount_text(loads.mean())}{unit}",
            f"column {layout.title(column)}{f' of sheet {quote(table.sheet)}' if table.sheet else ''}, "
            + (f"in {_unit_text(measure)}" if measure else "with no unit"),
            *timeline.remarks,
            *self.remarks,
        ]
        if layout.header:
            parts.append(f"{count_of(layout.header, 'row')} of titles left out")
        if layout.footer:
            parts.append(f"{count_of(len(layout.footer), 'row')} of totals or notes left out at the end")
        return "; ".join([*parts, *([f"text read as {table.code_page}"] if table.code_page else [])])

    def _warn(self, message: str, span: Span, mend: str) -> None:
        self.warnings.append(Diagnostic(message, span, mend, "warning"))


def amount_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def _unit_text(measure: Measure) -> str:
    usual = (name for name, known in MEASURES.items() if known == measure)
    name = next(usual, f"units of {amount_text(float(measure.size))} {measure.dimension.base_unit}")
    return name if measure.dimension == POWER else f"{name} per step"


def _among(count: int) -> str:
    return f", the first of {count:,}" if count > 1 else ""
