"""Signs that a table doesn't mean what it is taken to mean. Each function yields its warnings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from rbd.formats.tables import words
from rbd.formats.tables.headings import Measure, load_measure, named_interval
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads.columns import accumulates, rough_number
from rbd.formats.tables.loads.durations import common_spacing
from rbd.formats.tables.loads.timeline import step_text
from rbd.formats.tables.loads.units import stated_measure
from rbd.formats.tables.table import quote
from rbd.formats.tables.timestamps import HOUR
from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR
from rbd.model.errors import Diagnostic, Span
from rbd.model.values import Array

STATE_THE_STEP = "say how long a row is, as in `step = 15 min` or `step = 1 h`"

_HOURS_IN_A_LEAP_YEAR = HOURS_PER_YEAR + 24
_MULTIPLIER = words.Vocabulary("multiplier multiplikator wandlerfaktor* scaling")


def of_hourly_rows(layout: TableLayout, span: Span, said_to_be_hours: bool) -> Iterator[Diagnostic]:
    rows = len(layout.body)
    steps = [Fraction(hours, rows) for hours in (HOURS_PER_YEAR, _HOURS_IN_A_LEAP_YEAR)]
    likely = [step for step in steps if step == 24 or (step < 1 and (step * 60).denominator == 1)]
    texts = [*layout.headings, *(cell for row in layout.notes() for cell in layout.table.rows[row])]
    named = {Fraction(seconds, HOUR) for seconds in map(named_interval, texts) if seconds}
    if likely:
        message = f"{rows:,} rows are taken as hours, but would be a year in steps of {step_text(likely[0])}"
        yield Diagnostic(message, span, f"add `step = {step_text(likely[0])}`, or `step = 1 h`", "warning")
    elif named and 1 not in named and not said_to_be_hours:
        step = step_text(min(named))
        message = f"rows are taken as hours, but the file speaks of {step}"
        yield Diagnostic(message, span, f"add `step = {step}`, or `step = 1 h`", "warning")
    elif rows > _HOURS_IN_A_LEAP_YEAR and not said_to_be_hours:
        yield Diagnostic(
            f"{rows:,} rows are taken as hours, which is more than a year", span, STATE_THE_STEP, "warning"
        )


def of_blank_rows(layout: TableLayout) -> Iterator[Diagnostic]:
    table, body = layout.table, layout.body
    skips = np.flatnonzero(np.diff(table.lines[body[0] : body[-1] + 1]) > 1)
    if 0 < len(skips) < len(body) - 1:
        message = "the blank row above this one is skipped, and no time shows whether a reading is missing"
        span = table.span(body[0] + int(skips[0]) + 1)
        yield Diagnostic(message, span, "remove it, or write `nan` there for a gap", "warning")


def of_totals(layout: TableLayout, column: int, measure: Measure | None, values: Array) -> Iterator[Diagnostic]:
    """`values` are in the order of time. A running total that is headed as one is an error."""
    table, body, read, heading = layout.table, layout.body, values[~np.isnan(values)], layout.headings[column]
    in_file, is_headed = stated_measure(layout, column) or measure, words.RUNNING_TOTAL.found_in(heading)
    if (in_file and in_file.dimension == ENERGY) or (is_headed and not load_measure(heading)):
        mend = "give the energy of each step: the difference between one row and the next"
        rises, resets = accumulates(read), bool((np.diff(read) < 0).any())
        if (is_headed and (rises or not resets)) or (rises and resets and words.SUBTOTAL.found_in(heading)):
            raise table.error("this column is a meter's running total", body[0], column, mend)
        if rises:
            message = f"this energy {'falls only to start over' if resets else 'never falls'}, like a running total"
            yield Diagnostic(message, table.span(body[0], column), mend, "warning")
    if len(read) > 12 and read[-1] > 2 * read[:-1].max() and np.isclose(read[-1], read[:-1].sum(), rtol=1e-4):
        message = "this last load is the sum of all the others"
        yield Diagnostic(message, table.span(body[-1], column), "remove a total", "warning")


def of_multiplier(layout: TableLayout) -> Iterator[Diagnostic]:
    """A meter behind current transformers may write its readings before or after their ratio."""
    table, first = layout.table, layout.body[0]
    found = [(row, 0, " ".join(table.rows[row])) for row in layout.notes()]
    found += [(first, each, f"{layout.headings[each]} {table.cell(first, each)}") for each in layout.columns("number")]
    for row, column, text in found:
        factor = re.search(r"[0-9][0-9.,]*(?=[^0-9]*$)", text[:200])
        if _MULTIPLIER.found_in(text) and factor and rough_number(factor[0]) != 1:
            mend = "if the readings lack it, put it in `unit`, as an amount; if not, state the plain `unit`"
            yield Diagnostic(f"the multiplier {factor[0]} is not applied", table.span(row, column), mend, "warning")


def of_heading(layout: TableLayout, column: int, step: Fraction) -> Iterator[Diagnostic]:
    heading, measure = layout.headings[column], load_measure(layout.headings[column])
    span = layout.table.span(layout.header or 0, column)
    if measure and re.search(r"(?<![A-Za-z])mWh?(?![A-Za-z])", heading):
        message = "`m` is taken as mega, not milli"
        yield Diagnostic(
            message, span, "write `M`; or give `unit` as an amount, such as a thousandth of a W", "warning"
        )
    said = words.plain_words(heading)
    if measure and measure.dimension != ENERGY and step != 1 and len(said) == 2 and said[0] in words.ENERGY:
        message = "this heading names an energy, but its unit is a power's, and is taken as that"
        yield Diagnostic(message, span, "say which it is with `unit`", "warning")


def of_zeros(loads: Array, step: Fraction, span: Span) -> Iterator[Diagnostic]:
    """Some exports pad the energies of longer steps with zeros."""
    slots = np.flatnonzero(np.nan_to_num(loads))
    spacing = common_spacing(slots, len(loads))
    if spacing > 1 and len(slots) > 3 and spacing * step <= 1 and (loads == 0).any():
        message = f"only one row in {spacing} isn't zero, as if it were the energy of {step_text(spacing * step)}"
        yield Diagnostic(message, span, "if so, remove the rows between", "warning")


def of_exports(layout: TableLayout) -> Iterator[Diagnostic]:
    """A file may have one row for each time, and a column that says which way the energy went."""
    for column in layout.columns("text")[:50]:
        cells = layout.cells(column)
        labels = set(cells)
        exports = [cell for cell in labels if words.EXPORTED.found_in(cell)] if len(labels) < 20 else []
        if exports and any(words.DELIVERED.found_in(cell) for cell in labels.difference(exports)):
            first = min(map(cells.index, exports))
            message = f"rows marked {quote(cells[first])} are taken as loads, like the others"
            span = layout.table.span(layout.body[first], column)
            yield Diagnostic(message, span, "if the site was exporting, write 0 in them", "warning")
