"""A column of loads, from text to kilowatts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache

import numpy as np

from rbd.formats.tables.headings import Measure, power_or_energy
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.loads.units import row_measure, unit_column
from rbd.formats.tables.numerals import Numerals, is_missing, shown_amount
from rbd.formats.tables.table import Formatted, quote
from rbd.model.dimensions import ENERGY, NUMBER
from rbd.model.errors import Diagnostic
from rbd.model.values import Array

_LARGEST_LOAD = 1e15
_DECIMALS = Context(prec=50)
_BEYOND_DOUBT = re.compile(r"[0-9]{1,12}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?")
"""Most cells are this plain, and need no more thought."""


def read_kilowatts(
    layout: TableLayout, column: int, measure: Measure | None, steps: Sequence[Fraction], decimal_mark: str
) -> tuple[Array, list[Diagnostic]]:
    """A load for each row, `nan` where it is missing; and warnings. `steps` are the rows' lengths in hours.

    With no `measure`, the numbers are as they stand.
    """
    table = layout.table
    numerals = Numerals(
        table,
        lambda: (cell for each in {column, *layout.columns("number")} for cell in layout.cells(each)),
        decimal_mark,
        'say which it is with `decimal = "."` or `decimal = ","`',
    )
    units, named = unit_column(layout, column), cache(row_measure)
    beside = [""] * len(steps) if units is None else layout.cells(units)
    first = next(filter(None, beside), "")
    usual = _scale(measure, steps[0])

    def read(cell: str, row: int, step: Fraction, row_unit: str) -> float:
        scale = usual if step is steps[0] else _scale(measure, step)
        if row_unit and row_unit != first and not is_missing(cell) and row_unit.lower() != first.lower():
            if not (named(row_unit) and named(first)):
                message = f"this row is in {quote(row_unit)}, but the first is in {quote(first)}"
                raise table.error(message, row, units or 0, "export the two apart")
            scale = _scale(named(row_unit), step)
        if decimal_mark != "," and _BEYOND_DOUBT.fullmatch(cell) and not isinstance(cell, Formatted):
            return _scaled(cell, scale)
        numeral, unit = shown_amount(cell)
        own = power_or_energy(unit) if unit else None
        is_share = unit == "%" and (measure is None or measure.dimension == NUMBER)
        if numeral and (own or not unit or is_share or isinstance(cell, Formatted)):
            scale = _scale(own, step) if own else (1, 100) if is_share and measure else scale
            return _scaled(numerals.read(numeral, row, column), scale)
        if is_missing(cell):
            return np.nan
        raise table.error(f"{quote(cell)} is not a load", row, column, "write a number, or `nan` for a gap")

    loads = np.array(list(map(read, layout.cells(column), layout.body, steps, beside)))
    if (too_large := abs(loads) > _LARGEST_LOAD).any():
        raise table.error("this is too large for a load", layout.body[too_large.argmax()], column, "correct it")
    return loads, numerals.warnings


def _scale(unit: Measure | None, step: Fraction) -> tuple[int, int]:
    if unit is None:
        return 1, 1
    return (unit.size / step if unit.dimension == ENERGY else unit.size).as_integer_ratio()


def _scaled(digits: str, scale: tuple[int, int]) -> float:
    """In decimals, so that 1.1 MW is 1,100 kW to the last bit, and a capacity equal to it is enough."""
    if scale == (1, 1):
        return float(digits)
    return float(_DECIMALS.divide(_DECIMALS.multiply(Decimal(digits), scale[0]), scale[1]))
