"""The unit of a column of loads: from its heading, its cells, a column of units, or the titles."""

from __future__ import annotations

import re
from fractions import Fraction

from rbd.formats.tables import words
from rbd.formats.tables.headings import Measure, load_measure, names_other_unit, power_or_energy, unit_name
from rbd.formats.tables.layout import TableLayout, kind_of
from rbd.formats.tables.numerals import is_missing, shown_amount
from rbd.formats.tables.table import quote
from rbd.model.dimensions import NUMBER, POWER

PERCENT, SHARE = Measure(Fraction(1, 100), NUMBER), Measure(Fraction(1), NUMBER)

_RATING = words.Vocabulary("capacity size rated rating contract* installed peak max maximum total anschluss*")
_AMOUNT = re.compile(r"[0-9] ?[kMG]?W|W\w*\W{0,3}[:=] ?[0-9]", re.IGNORECASE)


def own_measure(layout: TableLayout, column: int) -> Measure | None:
    """The unit in a column's heading, or else in its first reading. That of a price doesn't count."""
    heading = layout.headings[column]
    measure = load_measure(heading) or power_or_energy(first_unit(layout, column))
    if measure and words.PRICE.found_in(heading):
        # `Euro hall (kWh)` is a load, and `eur_mwh` is not.
        is_apart = measure.dimension == POWER or re.search(r"[(\[][kMG]?Wh[)\]]", heading, re.IGNORECASE)
        return measure if is_apart and not re.search(r"pri[cxjs]|preis|precio|prezzo", heading, re.IGNORECASE) else None
    return measure


def first_unit(layout: TableLayout, column: int) -> str:
    return shown_amount(next((c for row in layout.body if not is_missing(c := layout.table.cell(row, column))), ""))[1]


def stated_measure(layout: TableLayout, column: int) -> Measure | None:
    """The column's own unit, or else the first in a column of units."""
    units = unit_column(layout, column)
    return own_measure(layout, column) or (None if units is None else row_measure(_first(layout, units)))


def unit_column(layout: TableLayout, column: int) -> int | None:
    """The column that has each row's unit for this one. Of several, the nearest to its right."""
    if own_measure(layout, column):
        return None
    texts = sorted(layout.columns("text"), key=lambda other: (other < column, abs(other - column)))
    for other in texts:
        first = _first(layout, other)
        if row_measure(first) or (words.UNIT.found_in(layout.headings[other]) and names_other_unit(first)):
            return other
    return None


def row_measure(cell: str) -> Measure | None:
    """`kWh`, or a register's name such as `Active import (kWh)`."""
    return power_or_energy(cell) or (load_measure(cell) if re.fullmatch(r"[^0-9]*[(\[]\w+[)\]]", cell) else None)


def _first(layout: TableLayout, column: int) -> str:
    return next((cell for row in layout.body if (cell := layout.table.cell(row, column))), "")


def other_unit(layout: TableLayout, column: int) -> str:
    """The text that gives a column some unit that is no power or energy, if any does."""
    units = unit_column(layout, column)
    if names_other_unit(layout.headings[column]):
        return layout.headings[column]
    return first_unit(layout, column) if units is None else _first(layout, units)


def title_measure(layout: TableLayout) -> Measure | None:
    """The one unit that the titles and notes name, as `Values in kWh` does and `Peak (kW),500` doesn't."""
    named = set()
    for row in layout.notes():
        cells = layout.table.rows[row]
        text = " ".join(cells)
        is_figure = any(kind_of(cell) == "number" for cell in cells) or _RATING.found_in(text)
        for place, cell in enumerate(cells):
            is_labelled = words.UNIT.found_in(" ".join(cells[max(0, place - 1) : place + 1]))
            is_labelled = is_labelled or bool(
                row and power_or_energy(cell) and words.UNIT.found_in(layout.table.cell(row - 1, place))
            )
            is_aside = (is_figure and not is_labelled) or _AMOUNT.search(cell) or words.PRICE.found_in(text)
            if not is_aside and (load_measure(cell) or names_other_unit(cell)):
                named.add(load_measure(cell))
    return named.pop() if len(named) == 1 else None


def unit_mend(layout: TableLayout, column: int) -> str:
    """Offers no unit that the file speaks against."""
    heading, other = layout.headings[column], other_unit(layout, column)
    if "kva" in words.plain_words(other):
        return "say what one kVA is at the site's power factor, as in `unit = 0.9 kW`"
    if other:
        return f"choose another column; or say with `unit` how many kW, or kWh in a step, each 1 of {quote(other)} is"
    if any(each.found_in(heading) for each in (words.ENERGY, words.DELIVERED)) and not words.POWER.found_in(heading):
        return "add `unit = kWh` (or Wh or MWh) if it is the energy in each step, or `unit = kW` if it is a power"
    if "soc" in words.plain_words(heading) or "state of charge" in heading.lower():
        return 'add `unit = "%"`'
    return "say what it is in: `unit = kW`, `unit = W` or `unit = MW`; or `unit = kWh` for the energy in each step"


def amount_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def unit_text(measure: Measure) -> str:
    if measure == SHARE:
        return "shares of 1"
    name = unit_name(measure) or f"units of {amount_text(float(measure.size))} {measure.dimension.base_unit}".strip()
    return name if measure.dimension in (POWER, NUMBER) else f"{name} per step"
