"""The readings of one register on a grid of even steps, with `nan` for gaps."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from rbd.formats.tables import words
from rbd.formats.tables.headings import Measure, load_measure, named_interval, power_or_energy
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads import columns, doubts, units
from rbd.formats.tables.loads.durations import change_of_spacing, common_spacing, stated_durations
from rbd.formats.tables.loads.kilowatts import read_kilowatts
from rbd.formats.tables.loads.timeline import Flags, Timeline, build_timeline, step_text
from rbd.formats.tables.loads.times import TimeColumns
from rbd.formats.tables.numerals import is_missing
from rbd.formats.tables.table import Formatted, quote
from rbd.formats.tables.timestamps import HOUR
from rbd.model.dimensions import ENERGY
from rbd.model.errors import Diagnostic, ModelError, Span, count_of, listing
from rbd.model.limits import Limit
from rbd.model.values import Array

PROFILE_LENGTH = Limit("RBD_MAX_PROFILE_STEPS", 1_100_000, "steps in a profile")


class Options(NamedTuple):
    """What a model says of a file. Each is empty where it says nothing."""

    column: tuple[str | int, ...] = ()
    register: tuple[str | int, ...] = ()
    unit: Measure | None = None
    step: Fraction | None = None
    sheet: str | int | None = None
    gaps: str = ""
    negative: str = ""
    decimal: str = ""
    dates: str = ""
    rescaled: bool = False
    """Only the shape is used, so the unit doesn't matter."""


@dataclass(eq=False)
class Series:
    layout: TableLayout
    options: Options
    places: Mapping[str, Span]
    """Where the model writes each option, and the `file`."""
    remarks: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def __post_init__(self) -> None:
        layout, table = self.layout, self.layout.table
        PROFILE_LENGTH.check(len(layout.body), f"`{table.source.name}`", self.places["file"])
        table.check_widths(layout.header, layout.body)
        self.columns = self._choose_columns()
        """Those that add up to the load."""
        self.measures = list(map(self._measure, self.columns))
        self._is_energy = any(measure and measure.dimension == ENERGY for measure in self.measures)
        self._blank: Flags = np.all([list(map(cache(is_missing), layout.cells(c))) for c in self.columns], axis=0)
        if self._blank.all():
            mend = "export it again, or choose another with `column = ...`"
            message = f"column {layout.title(self.columns[0])} has no readings"
            raise table.error(message, layout.body[0], self.columns[0], mend)
        if self.options.negative == "gap":
            self._blank |= np.all([columns.rough_values(layout, column) < 0 for column in self.columns], axis=0)
        self._durations: Array | None = None
        self.timeline = self._over_whole_intervals(self._timeline())
        self.loads = self._on_grid(self._values())
        self.warnings += doubts.of_exports(layout)
        if not self.options.unit:
            self.warnings += [
                *doubts.of_multiplier(layout),
                *doubts.of_heading(layout, self.columns[0], self.timeline.step),
            ]
        if self._is_energy:
            self.warnings += doubts.of_zeros(self.loads, self.timeline.step, self._heading(self.columns[0]))

    def gap_error(self, slot: int, among: str, mend: str) -> ModelError:
        slots, order = self.timeline.slots, self.timeline.order
        place = min(int(np.searchsorted(slots, slot)), len(slots) - 1)
        has_row = slots[place] <= slot
        problem = "this reading is missing" if has_row else "a reading is missing before this row"
        column = self.columns[0] if has_row else min(self._times.columns)
        return self.layout.table.error(problem + among, self.layout.body[order[place]], column, mend)

    def span(self, slot: int) -> Span:
        place = int(np.searchsorted(self.timeline.slots, slot, side="right")) - 1
        return self.layout.table.span(self.layout.body[self.timeline.order[max(0, place)]], self.columns[0])

    def _choose_columns(self) -> list[int]:
        layout, wanted = self.layout, self.options.column
        if wanted and layout.table.load is not None:
            message = f"this file has no columns of loads to choose from: it is {layout.table.remark.split(',')[0]}"
            raise ModelError(message, self.places["column"], "remove `column`")
        named = [columns.named_column(layout, each, self.places["column"]) for each in wanted]
        if len(set(named)) < len(named):
            raise ModelError("a column is named twice", self.places["column"], "name each once")
        named = named or ([] if layout.table.load is None else [layout.table.load])
        self._times = TimeColumns(layout, named[0] if named else None)
        if named:
            return named
        column, rivals, left_out = columns.find_load_column(layout, self._times.columns)
        if rivals:
            message = (
                f"column {layout.title(column)} is taken as the load, and not {listing(map(layout.title, rivals))}"
            )
            self._warn(message, self._heading(rivals[0]), "say which it is with `column = ...`")
        if left_out:
            self.remarks.append(f"{listing(map(layout.title, left_out))} left out")
        return [column]

    def _heading(self, column: int) -> Span:
        return self.layout.table.span(self.layout.body[0] if self.layout.header is None else self.layout.header, column)

    def _measure(self, column: int) -> Measure | None:
        layout, given, heading = self.layout, self.options.unit, self.layout.headings[column]
        stated, other = units.stated_measure(layout, column), units.other_unit(layout, column)
        in_cells = power_or_energy(units.first_unit(layout, column))
        stated = in_cells or stated
        if stated and given and stated != given and (in_cells or not load_measure(heading)):
            message = f"the rows say {units.unit_text(stated)}, but `unit` says {units.unit_text(given)}"
            if not load_measure(heading) and not isinstance(layout.table.cell(layout.body[0], column), Formatted):
                raise ModelError(message, self.places["unit"], "remove `unit`")
            self._warn(f"{message}, and the rows hold", self.places["unit"], "remove `unit`")
            return stated
        if stated and other and not in_cells and other == units.first_unit(layout, column):
            message = f"the cells show {quote(other)}, but are read in {units.unit_text(given or stated)}"
            self._warn(message, self._heading(column), "correct the heading or the cells' format")
        if not stated and not other and (stated := units.title_measure(layout)) and not given:
            self.remarks.append("the unit is from the titles")
        if stated and given and stated != given:
            message = (
                f"the file says {units.unit_text(stated)}, but is read in {units.unit_text(given)}, as `unit` says"
            )
            self._warn(message, self.places["unit"], "remove `unit`, or correct the file")
        elif given and other and not stated and given.size == 1 and "%" not in other:
            message = f"the file says {quote(other)}, but is read in {units.unit_text(given)}, as `unit` says"
            self._warn(message, self.places["unit"], units.unit_mend(layout, column))
        if stated or given or self.options.rescaled:
            return given or stated
        if "%" in other or re.search(r"percent|pct", heading, re.IGNORECASE):
            return units.PERCENT
        values = columns.rough_values(layout, column)
        is_a_load = other or any(each.found_in(heading) for each in (words.LOAD, words.ENERGY, words.DELIVERED))
        if not is_a_load and ((values >= 0) & (values <= 1)).sum() == sum(
            not is_missing(c) for c in layout.cells(column)
        ):
            return units.SHARE
        message = f"column {layout.title(column)} has no unit of power or energy"
        raise ModelError(message, self._heading(column), units.unit_mend(layout, column))

    def _timeline(self) -> Timeline:
        layout, rows, stated = self.layout, len(self.layout.body), self.options.step
        times = self._times.read(self.options.dates) if rows > 1 else None
        if times:
            shortest = None
            if self._is_energy or layout.table.load is not None:
                self._durations = stated_durations(layout, self._times, times.seconds, times.column)
            if self._durations is not None and len(lengths := set(self._durations[self._durations > 0].tolist())) > 1:
                shortest = int(min(lengths))
            timeline = build_timeline(layout, times, stated, self._blank, shortest)
            PROFILE_LENGTH.check(
                timeline.slots[-1] + 1, f"`{layout.table.source.name}` with its gaps", self.places["file"]
            )
        else:
            remarks = [] if stated else ["no times, so each row is taken as an hour"]
            timeline = Timeline(stated or Fraction(1), np.arange(rows), np.arange(rows), remarks)
            self.warnings += doubts.of_blank_rows(layout)
        if not stated and not times and (column := self._times.unread(self.columns)) is not None:
            message = f"no times can be read from column {layout.title(column)}, so rows are taken as hours"
            self._warn(message, self._heading(column), doubts.STATE_THE_STEP)
        elif not stated and (not times or times.counted) and timeline.step == 1:
            self.warnings += doubts.of_hourly_rows(layout, self.places["file"], said_to_be_hours=bool(times))
        return timeline

    def _over_whole_intervals(self, timeline: Timeline) -> Timeline:
        """Energies with blank rows between them are for longer steps than the rows': filling those would add energy."""
        filled = ~self._blank[timeline.order]
        order, slots = timeline.order[filled], timeline.slots[filled]
        spacing = common_spacing(slots, int(timeline.slots[-1]) + 1)
        step, named = timeline.step * spacing, named_interval(self.layout.headings[self.columns[0]])
        lengths = (
            {named} if self._durations is None else set(self._durations[order][self._durations[order] > 0].tolist())
        )
        if not self._is_energy:
            return timeline
        if spacing > 1 and lengths in ({None}, {step * HOUR}) and self.options.step in (None, timeline.step):
            if lengths == {None}:
                message = f"one row in {spacing} has a reading, so each is taken as the energy of {step_text(step)}"
                mend = "if so, remove the blank rows; if not, add a column `Duration (min)`"
                self._warn(message, self.layout.table.span(self.layout.body[order[0]], self.columns[0]), mend)
            self._durations = None
            remarks = [*timeline.remarks, f"{count_of(int((~filled).sum()), 'blank row')} between readings left out"]
            return Timeline(step, order, (slots - slots[0]) // spacing, remarks, timeline.start)
        if self._durations is None and (place := change_of_spacing(slots)) is not None and not named:
            apart = step_text(timeline.step * int(slots[place + 1] - slots[place]))
            raise self.layout.table.error(
                f"from here the energies are {apart} apart, and elsewhere {step_text(timeline.step)}",
                self.layout.body[order[place]],
                self.columns[0],
                "export them at one interval, or add a column `Duration (min)` with each row's",
            )
        if self._durations is None and named and named != timeline.step * HOUR and not self.warnings:
            said, taken = step_text(Fraction(named, HOUR)), step_text(timeline.step)
            message = f"this heading speaks of {said}, but the energies are taken over {taken}"
            self._warn(message, self._heading(self.columns[0]), "correct it, or add a column `Duration (min)`")
        return timeline

    def _values(self) -> Array:
        """A load for each row of the body."""
        step = self.timeline.step
        hours = cache(lambda seconds: Fraction(int(seconds), HOUR) if seconds and seconds != step * HOUR else step)
        steps = (
            [step] * len(self._blank)
            if self._durations is None
            else list(map(hours, np.nan_to_num(self._durations).tolist()))
        )
        parts = []
        for column, measure in zip(self.columns, self.measures, strict=True):
            values, unclear = read_kilowatts(self.layout, column, measure, steps, self.options.decimal)
            self.warnings += unclear
            self.warnings += doubts.of_totals(self.layout, column, measure, values[self.timeline.order])
            parts.append(values)
        if len(parts) > 1 and columns.take_turns(parts):  # A tariff's column is blank outside its hours.
            return np.where(self._blank, np.nan, np.nansum(parts, axis=0))
        return add_up(parts)

    def _on_grid(self, values: Array) -> Array:
        order, slots = self.timeline.order, self.timeline.slots
        covers = np.ones_like(slots)
        if self._durations is not None:
            lengths = np.nan_to_num(self._durations[order]) / float(self.timeline.step * HOUR)
            covers = np.maximum(1, np.round(lengths)).astype(np.intp)
        known = ~np.isnan(values[order])
        order, starts, covers = order[known], slots[known], covers[known]
        if (starts[:-1] + covers[:-1] > starts[1:]).any():  # Then each time must be the end of its interval.
            starts = starts - covers + 1
            if (overlaps := starts[:-1] + covers[:-1] > starts[1:]).any():
                row = self.layout.body[order[overlaps.argmax()]]
                raise self.layout.table.error(
                    "this reading lasts into the next", row, self.columns[0], "correct its duration"
                )
        first = int(starts.min(initial=0))
        length = int((starts + covers).max(initial=slots[-1] + 1)) - first
        PROFILE_LENGTH.check(length, f"`{self.layout.table.source.name}`", self.places["file"])
        self.timeline = self.timeline._replace(slots=slots - first)
        within = np.arange(covers.sum()) - np.repeat(np.cumsum(covers) - covers, covers)
        loads = np.full(length, np.nan)
        loads[np.repeat(starts - first, covers) + within] = np.repeat(values[order], covers)
        if (covers > 1).any():
            self.remarks.append(f"{count_of(int((covers > 1).sum()), 'longer reading')} spread evenly over their steps")
        return loads

    def _warn(self, message: str, span: Span, mend: str) -> None:
        self.warnings.append(Diagnostic(message, span, mend, "warning"))


def add_up(parts: list[Array]) -> Array:
    """Rounded, so that 0.1 and 0.2 make the 0.3 that a capacity may equal."""
    return parts[0] if len(parts) == 1 else np.round(np.sum(parts, axis=0), 9)
