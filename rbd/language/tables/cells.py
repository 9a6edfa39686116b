"""The cells of a parts table as figures, each in the unit that it, its format or its heading gives."""

from __future__ import annotations

import re
from decimal import Decimal
from fractions import Fraction
from functools import cache

from rbd.formats.tables.headings import Measure, measure_of, words_of
from rbd.formats.tables.numerals import Numerals, is_missing, shown_amount
from rbd.formats.tables.parts import Column, PartsLayout
from rbd.formats.tables.table import Formatted, quote
from rbd.language import syntax
from rbd.language.parsing.parser import parse_value
from rbd.language.tables.figures import Figure, inverse
from rbd.model.dimensions import NUMBER, RATE, TIME
from rbd.model.errors import Diagnostic, ModelError, Span
from rbd.model.fields import FIELDS
from rbd.model.inputs import CHANCE, SOME_CHANCE

_DURATION = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9]))?")
_POWER_OF_TEN = re.compile(r"[x×*·] ?10\^?[-+]?[0-9]+")


class Cells:
    def __init__(self, layout: PartsLayout, columns: list[Column]) -> None:
        self._layout, self._table = layout, layout.table
        self._numerals = self._numerals_of([column for column in columns if not column.is_fallback])
        self._fallback_numerals = self._numerals_of(columns)
        self._heading_measure = cache(self._measure_in_heading)

    @property
    def warnings(self) -> list[Diagnostic]:
        return self._numerals.warnings or self._fallback_numerals.warnings

    def _numerals_of(self, columns: list[Column]) -> Numerals:
        cells = [cell for column in columns for cell in self._table.column(column.number, self._layout.body)]
        mend = "write it with no thousands separator, or with other than three decimals"
        return Numerals(self._table, cells.copy, "", mend)

    def figure(self, row: int, column: Column) -> Figure:
        cell, span = self._table.cell(row, column.number), self._table.span(row, column.number)
        if clock := _DURATION.fullmatch(cell):
            hours = int(clock[1]) + Fraction(int(clock[2]), 60) + Fraction(int(clock[3] or 0), 3600)
            return _given(column, span, hours, Fraction(1, 120), Measure(Fraction(1), TIME))
        numeral, unit = shown_amount(cell)
        measure = self._measure(column, unit, isinstance(cell, Formatted)) if numeral else None
        if measure:
            numerals = self._fallback_numerals if column.is_fallback else self._numerals
            digits = numerals.read(numeral, row, column.number)
            amount = Fraction(digits)
            if amount and not 1e-200 < abs(amount) < 1e200:
                raise ModelError("this number is too large or too small", span, "correct it")
            last_digit = Fraction(10) ** max(-250, min(250, int(Decimal(digits).as_tuple().exponent)))
            return _given(column, span, amount, last_digit / 2, measure)
        is_expression = re.search(r"\w\(|[0-9] ?[*/^]", cell) and column.meaning in FIELDS
        if is_missing(cell) or cell.startswith("=") or not is_expression:
            mend = "write a number, with its unit here or in the heading; or leave the cell blank"
            if cell.startswith("="):
                mend = "open the file in a spreadsheet and save it, so that it holds the formula's result"
            raise ModelError(f"{quote(cell)} is no value for `{column.meaning}`", span, mend)
        return Figure(column.meaning, self._expression(column, span), span, None, column.is_fallback)

    def _measure(self, column: Column, unit: str, is_format: bool) -> Measure | None:
        if not unit:
            return self._heading_measure(column)
        measure = None if unit[0].isdigit() and not is_format else measure_of(unit)
        if measure and _POWER_OF_TEN.fullmatch(unit):
            heading = self._heading_measure(column)
            return Measure(measure.size * heading.size, heading.dimension)
        return self._heading_measure(column) if is_format and measure in (None, measure_of("")) else measure

    def doubts(self, row: int, column: Column) -> list[Diagnostic]:
        cell = self._table.cell(row, column.number)
        if not isinstance(cell, Formatted) or measure_of(cell.suffix) or cell.suffix.lower() in words_of(column.unit):
            return []
        message = f"this cell's format shows {quote(cell.suffix)}, which is no unit, so the heading's is taken"
        return [Diagnostic(message, self._table.span(row, column.number), "give the cell a plain format", "warning")]

    def _expression(self, column: Column, span: Span) -> syntax.Term:
        """A cell such as `weibull(shape = 2, scale = 5 yr)`, which carries its own units."""
        heading = measure_of(column.unit)
        is_scaled = heading and heading.dimension == NUMBER and heading.size != 1
        if is_scaled and not re.search("%|ppm|observed", span.text):
            message = f"the heading's {quote(column.unit)} doesn't apply to an expression"
            raise ModelError(message, span, "write a number, or give each its `%`")
        return parse_value(span)

    def _measure_in_heading(self, column: Column) -> Measure:
        span, field = self._table.span(self._layout.header, column.number), FIELDS.get(column.meaning, FIELDS["rate"])
        if not field.is_numeric:
            plain = "mtbf" if column.meaning == "life" else "mttr"
            mend = f"head a column of mean times `{plain}`, or write cells such as `fixed(6 h)`"
            raise ModelError(f"`{column.meaning}` takes distributions, not numbers", span, mend)
        wanted = field.dimension
        # `MTBF / h` is how physicists write `MTBF (h)`.
        measure = measure_of(column.unit if wanted == RATE else column.unit.removeprefix("/"))
        if measure and measure.dimension == wanted:
            if not column.unit and field.range in (CHANCE, SOME_CHANCE):
                self._refuse_percentages(column)
            return measure
        unit = wanted.base_unit.replace("/ ", "1/") or "%" * (field.range in (CHANCE, SOME_CHANCE))
        example = f"{column.meaning} ({unit})" if unit else column.meaning
        if column.unit:
            mend = f"write the unit that the figures are in as plainly as in `{example}`"
            raise ModelError(f"{quote(column.unit)} is no unit for `{column.meaning}`", span, mend)
        mend = f"head the column with its unit, like `{example}`, or write a unit in each cell"
        raise ModelError(f"`{column.meaning}` has no unit", span, mend)

    def _refuse_percentages(self, column: Column) -> None:
        """Beside 8, a chance of 0.5 is no more to be trusted."""
        for row in self._layout.body:
            numeral, unit = shown_amount(self._table.cell(row, column.number))
            if (
                numeral
                and not unit
                and re.fullmatch(r"[0-9]+([.,][0-9]*)?", numeral)
                and 1 < float(numeral.replace(",", ".")) <= 100
            ):
                mend = f"head the column with `(%)` if all of it is percentages, or else write `{numeral} %`"
                raise self._table.error(
                    f"`{column.meaning}` must be from 0 to 1, but is {numeral}", row, column.number, mend
                )


def _given(column: Column, span: Span, amount: Fraction, rounding: Fraction, measure: Measure) -> Figure:
    value, printed = (
        amount * measure.size,
        (float((amount - rounding) * measure.size), float((amount + rounding) * measure.size)),
    )
    if column.meaning != "repair_rate":
        if column.is_fallback and (
            measure.dimension != FIELDS[column.meaning].dimension or not FIELDS[column.meaning].range.holds(value)
        ):
            raise ModelError(f"{quote(span.text)} is no value for `{column.meaning}`", span, "correct it or its unit")
        return Figure(column.meaning, syntax.Given(span, value, measure.dimension), span, printed, column.is_fallback)
    if value <= 0 or measure.dimension != RATE:
        raise ModelError("a repair rate must be a rate above zero", span, "correct it")
    return Figure("mttr", syntax.Given(span, 1 / value, TIME), span, inverse(printed), is_fallback=True)
