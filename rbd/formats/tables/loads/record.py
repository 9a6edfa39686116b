"""A load profile from a file's tables: kilowatts in even steps, with an account of what was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rbd.formats.tables.loads.columns import columns_called
from rbd.formats.tables.loads.registers import Register, choose_registers, find_registers, matching, register_names
from rbd.formats.tables.loads.series import Options, Series, add_up
from rbd.formats.tables.loads.timeline import step_text
from rbd.formats.tables.loads.units import amount_text, unit_text
from rbd.formats.tables.table import Table, quote
from rbd.formats.tables.timestamps import ORDERS
from rbd.model.dimensions import NUMBER, POWER, Dimension
from rbd.model.errors import Diagnostic, ModelError, Span, count_of, did_you_mean, listing
from rbd.model.values import Array

_FILLED = {
    "interpolate": "filled by interpolation",
    "previous": "filled with the reading before",
    "peak": "filled with the peak",
    "skip": "left out",
}
CHOICES = {"gaps": tuple(_FILLED), "negative": ("zero", "gap", "keep"), "decimal": (".", ","), "dates": tuple(ORDERS)}
"""The options that take one of a few words."""


@dataclass(frozen=True, eq=False)
class Record:
    readings: Array
    step: Fraction
    dimension: Dimension
    """A power, or a plain number for shares."""
    start: float | None
    """The first time in hours from 1 January, where the file has dates."""
    finding: str
    warnings: list[Diagnostic]


def read_record(tables: list[Table], options: Options, places: Mapping[str, Span]) -> Record:
    """`places` has where the model writes each option, and the `file`."""
    registers = _choose_sheet(tables, options, places)
    chosen, options = _choose(registers, options, places)
    parts = [Series(register.layout, options, places) for register in chosen]
    first = parts[0]
    for part, register in zip(parts[1:], chosen[1:], strict=True):
        if _extent(part) != _extent(first):
            message = f"the registers {register_names([chosen[0], register])} don't cover the same steps"
            raise ModelError(message, places.get("register", places["file"]), "export both for one period and interval")
    for part in parts:
        _settle_negatives(part)
        _settle_gaps(part)
    loads = add_up([part.loads for part in parts])
    loads = loads[~np.isnan(loads)]
    loads.flags.writeable = False
    is_share = {bool(measure and measure.dimension == NUMBER) for part in parts for measure in part.measures}
    if len(is_share) > 1 or not len(loads):
        raise ModelError("these readings can't be added up", places["file"], "choose loads with times in common")
    dimension = NUMBER if is_share.pop() else POWER
    finding = "; ".join([_summary(first, loads, dimension), *_account(parts, chosen, registers)])
    warnings = [warning for part in parts for warning in part.warnings]
    return Record(loads, first.timeline.step, dimension, first.timeline.start, finding, warnings)


def _choose_sheet(tables: list[Table], options: Options, places: Mapping[str, Span]) -> list[Register]:
    if (wanted := options.sheet) is not None:
        sheets = [table.sheet for table in tables if table.sheet]
        if not sheets:
            raise ModelError("this file is text, and has no sheets", places["sheet"], "remove `sheet`")
        named = [t for n, t in enumerate(tables, 1) if wanted == n or str(wanted).casefold() == t.sheet.casefold()]
        if not named:
            mend = did_you_mean(str(wanted), sheets, f"those with content are {listing(map(quote, sheets), 12)}")
            raise ModelError(f"there is no sheet {quote(str(wanted))}", places["sheet"], mend)
        tables = named[:1]
    registers = [register for table in tables for register in find_registers(table, options.column)]
    if not registers:
        raise tables[0].error("this table has no readings", 0, 0, "give it a row for each step, with the load")
    longer = [register for register in registers if len(register.layout.body) > 1] or registers
    sheets = list(dict.fromkeys(register.layout.table.sheet for register in longer))
    if len(sheets) > 1:
        message = f"the loads may be in any of the sheets {listing(map(quote, sheets), 6)}"
        raise ModelError(message, places["file"], f'choose one, as in `sheet = "{quote(sheets[0])[1:-1]}"`')
    return [register for register in registers if register.layout.table.sheet == sheets[0]]


def _choose(registers: list[Register], options: Options, places: Mapping[str, Span]) -> tuple[list[Register], Options]:
    """`column` may name the heading of one block, or a register."""
    names = [each for each in options.column if isinstance(each, str)]
    if names and not options.register:
        headed = [each for each in registers if all(columns_called(each.layout, name) for name in names)]
        is_fixed = registers[0].layout.table.load is not None
        if (is_fixed or not headed) and all(matching(registers, name) for name in names):
            return choose_registers(registers, options.column, places["column"]), options._replace(column=())
        registers = headed or registers
    return choose_registers(registers, options.register, places.get("register", places["file"])), options


def _extent(series: Series) -> tuple[object, ...]:
    return series.timeline.start, series.timeline.step, len(series.loads)


def _settle_negatives(series: Series) -> None:
    loads, method = series.loads, series.options.negative
    negative = loads < 0
    if not negative.any():
        return
    if not method:
        mend = 'add `negative = "zero"` if the site was exporting, or `negative = "gap"` if it marks a gap'
        if negative.sum() > 10 * (loads > 0).sum():
            mend = "if the file counts what the site takes as negative, change the signs"
        raise ModelError(
            f"this load is negative{_among(int(negative.sum()))}", series.span(int(negative.argmax())), mend
        )
    readings = count_of(int(negative.sum()), "negative reading")
    series.remarks.append(f"{readings} kept" if method == "keep" else f"{readings} taken as {method}")
    if method != "keep":
        loads[negative] = 0.0 if method == "zero" else np.nan
    elif np.nanmin(loads) < -3 * np.nanmax(loads) and negative.mean() < 0.25:
        span, mend = series.span(int(np.nanargmin(loads))), 'if it marks a gap, add `negative = "gap"`'
        series.warnings.append(Diagnostic("this load is far below the others", span, mend, "warning"))


def _settle_gaps(series: Series) -> None:
    loads, method = series.loads, series.options.gaps
    known, gaps = np.flatnonzero(~np.isnan(loads)), np.flatnonzero(np.isnan(loads))
    if not len(gaps):
        return
    if not method or not len(known):
        mend = 'say how to fill gaps: `gaps = "interpolate"`, "previous" or "peak"; or "skip" to leave them out'
        raise series.gap_error(int(gaps[0]), _among(len(gaps)), mend)
    longest = int(np.diff(known, prepend=-1, append=len(loads)).max() - 1) * series.timeline.step
    missing = count_of(len(gaps), "missing reading")
    series.remarks.append(f"{missing} {_FILLED[method]} (longest gap {step_text(longest)})")
    if method == "interpolate":
        loads[gaps] = np.interp(gaps, known, loads[known], period=len(loads))
    elif method == "previous":
        loads[gaps] = loads[known[np.searchsorted(known, gaps) - 1]]
    elif method == "peak":
        loads[gaps] = loads[known].max()


def _summary(series: Series, loads: Array, dimension: Dimension) -> str:
    scale, unit = (100, " %") if dimension == NUMBER else (1, " kW" if series.measures[0] else "")
    return (
        f"{count_of(len(series.timeline.order), 'row')}, step {step_text(series.timeline.step)}, "
        f"peak {amount_text(scale * loads.max())}{unit}, mean {amount_text(scale * loads.mean())}{unit}"
    )


def _account(parts: list[Series], chosen: list[Register], registers: list[Register]) -> list[str]:
    first = parts[0]
    layout, table, measure = first.layout, first.layout.table, first.measures[0]
    sheet = f" of sheet {quote(table.sheet)}" if table.sheet else ""
    said = [
        f"column {' + '.join(map(layout.title, first.columns))}{sheet}, "
        + (f"in {unit_text(measure)}" if measure else "with no unit"),
        table.remark,
    ]
    if len(registers) > 1:
        said.append(f"register {' + '.join(quote(each.name) for each in chosen)}, of {register_names(registers)}")
    said += dict.fromkeys(remark for part in parts for remark in [*part.timeline.remarks, *part.remarks])
    if layout.titles:
        said.append(f"{count_of(len(layout.titles), 'row')} of titles left out")
    if layout.footer:
        said.append(f"{count_of(len(layout.footer), 'row')} of totals or notes left out at the end")
    return list(filter(None, [*said, table.code_page and f"text read as {table.code_page}"]))


def _among(count: int) -> str:
    return f", the first of {count:,}" if count > 1 else ""
