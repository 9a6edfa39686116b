"""A column of loads, from text to kilowatts."""

from __future__ import annotations

import re
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from rbd.formats.tables.headings import Measure, power_or_energy
from rbd.formats.tables.layout import TableLayout
from rbd.formats.tables.numerals import Numerals, is_missing, split_amount
from rbd.formats.tables.table import quote
from rbd.model.dimensions import ENERGY
from rbd.model.errors import Diagnostic
from rbd.model.values import Array

_LARGEST_LOAD = 1e15
_DECIMALS = Context(prec=50)
_BEYOND_DOUBT = re.compile(r"[0-9]{1,12}(?:\.(?:[0-9]{1,2}|[0-9]{4,30}))?")
"""Most cells are this plain, and need no more thought."""


def read_kilowatts(
    layout: TableLayout, column: int, measure: Measure | None, step: Fraction, decimal_mark: str
) -> tuple[Array, list[Diagnostic]]:
    """A load for each row, `nan` where it is missing; and warnings. With no `measure`, the numbers as they are."""
    table = layout.table
    numerals = Numerals(
        table,
        lambda: (cell for each in {column, *layout.columns("number")} for cell in layout.cells(each)),
        decimal_mark,
        'say which it is with `decimal = "."` or `decimal = ","`',
    )
    usual = _scale(measure, step)

    def read(cell: str, row: int) -> float:
        if decimal_mark != "," and _BEYOND_DOUBT.fullmatch(cell):
            return _scaled(cell, usual)
        numeral, unit = split_amount(cell)
        own = power_or_energy(unit) if unit else None
        if numeral and (own or not unit or (unit == "%" and measure is None)):
            return _scaled(numerals.read(numeral, row, column), _scale(own, step) if own else usual)
        if is_missing(cell):
            return np.nan
        raise table.error(f"{quote(cell)} is not a load", row, column, "write a number, or `nan` for a gap")

    loads = np.array(list(map(read, layout.cells(column), layout.body)))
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
