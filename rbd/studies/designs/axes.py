"""What `--vary` says: an input, and the values that it takes."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from rbd.language.design import Design
from rbd.language.fragments import setting_from_number, setting_from_text, split_list
from rbd.language.quantities import Placed, Quantity, Value, as_quantity
from rbd.language.syntax import Term, Text
from rbd.model.dimensions import NUMBER, Dimension
from rbd.model.errors import ModelError, Source, Span
from rbd.model.expressions import input_names
from rbd.model.fields import FIELDS
from rbd.model.limits import Limit
from rbd.model.values import Array

DESIGNS = Limit("RBD_MAX_DESIGNS", 1_000_000, "designs in a study")

Choices: TypeAlias = str | float | Iterable[str | float]
"""Text as `--vary` takes it, or numbers in base units, or a sequence of either."""

_ORIGIN = "--vary"
_NUMBER_AND_UNIT = re.compile(r"[-+]?[\d_.]+(?:[eE][-+]?\d+)?\s*(/\s*[\d_.e]*\s*[A-Za-z]+|[A-Za-z%]*)")
_LOGARITHMIC = re.compile(r"log\s*(\d{1,9})")


class Measure(NamedTuple):
    """A unit as the user wrote it, and its size in base units."""

    text: str
    size: Fraction


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    values: Sequence[Fraction | str]
    """Numbers in base units, or the text of any other value."""
    dimension: Dimension = NUMBER
    measure: Measure | None = None
    """The unit in which all its numbers were written, if there is one."""
    mentions: frozenset[str] = frozenset()
    """The varied inputs in those of its values that are expressions."""

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def numbers(self) -> Array:
        """`nan` for a value that is no number."""
        return np.array([math.nan if isinstance(v, str) else v.numerator / v.denominator for v in self.values])

    @property
    def is_numeric(self) -> bool:
        return not np.isnan(self.numbers).any()

    @property
    def fits_floats(self) -> bool:
        """Whether floats hold its values, with all that a chance near one lacks."""
        near_one = np.flatnonzero(abs(1 - self.numbers) < 1e-3).tolist()
        return self.is_numeric and all(Fraction(repr(float(self.numbers[n]))) == self.values[n] for n in near_one)

    def term(self, position: int) -> Term:
        value = self.values[position]
        if isinstance(value, str):
            return setting_from_text(self.name, value, _ORIGIN)
        return setting_from_number(self.name, value, self.dimension)

    def plain_values(self) -> list[float | int | str]:
        """As JSON has them: a count stays whole, and text loses its quotes."""
        whole = self.dimension == NUMBER and all(isinstance(v, str) or v.denominator == 1 for v in self.values)
        return [
            _unquoted(value) if isinstance(value, str) else int(value) if whole else number
            for value, number in zip(self.values, self.numbers.tolist(), strict=True)
        ]


def _unquoted(text: str) -> str:
    return text[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', text) else text


def read_axis(design: Design, name: str, choices: Choices, varied: Collection[str]) -> Axis:
    """`varied` names all the inputs of the study."""
    reader = _Reader(design, name, varied)
    values: list[Fraction | str] = []
    for choice in [choices] if isinstance(choices, str) or not isinstance(choices, Iterable) else choices:
        if isinstance(choice, str):
            for item in split_list(choice):
                values += reader.range(item) if ":" in item and '"' not in item else [reader.item(item)]
                DESIGNS.check(len(values), f"`{name}`")
        else:
            values.append(reader.given(choice))
            DESIGNS.check(len(values), f"`{name}`")
    if not values:
        raise ModelError(f"`{name}` is given no values", mend="list them, or give a range such as `1:6`")
    distinct = {value if isinstance(value, str) else value.as_integer_ratio(): value for value in values}
    dimension = NUMBER if reader.dimension is None else reader.dimension
    return Axis(name, list(distinct.values()), dimension, reader.measure(), frozenset(reader.mentions))


def dimension_of(design: Design, name: str) -> Dimension | None:
    """Of a numeric input, or of a field that its type only inherits or doesn't state."""
    if name in design.definition.inputs:
        return design.definition.inputs[name].dimension
    if present := design.present_value(name):
        return present.dimension
    owner, _, field = name.rpartition(".")
    return FIELDS[field].dimension if owner and field in FIELDS and FIELDS[field].is_numeric else None


def read_number(design: Design, name: str, given: str | float, origin: str) -> Fraction:
    """One value of a numeric input."""
    reader = _Reader(design, name, (), origin)
    return reader.end(given) if isinstance(given, str) else reader.given(given)


def measure_of(design: Design, text: str) -> Measure | None:
    """The unit of a value that is written as a number and a unit."""
    written = _NUMBER_AND_UNIT.fullmatch(text.strip())
    if not written:
        return None
    one = design.fragments.value(f"1 {written[1]}", _ORIGIN)
    assert isinstance(one, Quantity)
    return Measure(written[1], Fraction(one.expression.value))


class _Reader:
    def __init__(self, design: Design, name: str, varied: Collection[str], origin: str = _ORIGIN) -> None:
        self._design, self._name, self._varied, self._origin = design, name, varied, origin
        self._units: dict[str, str] = {}
        """For each unit that was written, one number with it."""
        self.mentions: set[str] = set()
        self.dimension = dimension_of(design, name)
        self._takes_text = self.dimension is None and isinstance(self._value_or_none(name), Text)

    def measure(self) -> Measure | None:
        return measure_of(self._design, next(iter(self._units.values()))) if len(self._units) == 1 else None

    def given(self, number: object) -> Fraction:
        if isinstance(number, numbers.Integral):
            return Fraction(int(number))
        if isinstance(number, numbers.Real) and abs(float(number)) <= 1e290:
            return number if isinstance(number, Fraction) else Fraction(repr(float(number)))
        raise ModelError(f"`{number!r}` is no value for `{self._name}`", mend='give a number, or text such as "4 h"')

    def item(self, text: str) -> Fraction | str:
        if not text:
            raise ModelError(f"the values of `{self._name}` have an empty place", mend="remove the extra comma")
        if self._takes_text and not isinstance(self._value_or_none(text), Text):
            return '"' + text.replace('"', '""') + '"'  # The shell has taken the quotes off.
        setting_from_text(self._name, text, self._origin)
        value = (
            self._value_or_none(text) if self.dimension is None else self._design.fragments.value(text, self._origin)
        )
        if not isinstance(value, Quantity):
            return text
        mentions = {name for name in input_names([value.expression]) if name in self._varied}
        self.mentions |= mentions
        return text if mentions or value.interval or value.expression.timed else self._number(text, value)

    def range(self, text: str) -> list[Fraction]:
        parts = [part.strip() for part in text.split(":")]
        if len(parts) > 3 or not all(parts):
            raise self._error(text, "this is no range", "write it like `1:6`, `2h:8h:2h` or `1h:1000h:log4`")
        first, last = self.end(parts[0]), self.end(parts[1])
        if len(parts) == 3 and (points := _LOGARITHMIC.fullmatch(parts[2])):
            return self._logarithmic(text, first, last, int(points[1]))
        step = self._step(parts[2]) if len(parts) == 3 else self._usual_step(text, parts, first, last)
        if not step:
            raise self._error(text, "the step of a range can't be zero", "give a step above zero")
        steps = math.ceil(abs(last - first) / step)
        DESIGNS.check(steps + 1, f"`{self._name}={text}`")
        scale = math.lcm(first.denominator, step.denominator)
        start, stride = int(first * scale), int(step * scale) * (1 if last > first else -1)
        return [*(Fraction(start + n * stride, scale) for n in range(steps)), last]

    def _logarithmic(self, text: str, first: Fraction, last: Fraction, points: int) -> list[Fraction]:
        if min(first, last) <= 0 or points < 2:
            raise self._error(text, "a log range needs ends above zero, and two points or more", "as in `1:1000:log4`")
        DESIGNS.check(points, f"`{self._name}={text}`")
        between = np.geomspace(float(first), float(last), points)[1:-1].tolist()
        whole = self._name in self._design.definition.counting
        return [first, *(Fraction(round(value) if whole else f"{value:.12g}") for value in between), last]

    def _usual_step(self, text: str, ends: list[str], first: Fraction, last: Fraction) -> Fraction:
        measures = {measure_of(self._design, end) for end, value in zip(ends, (first, last), strict=True) if value}
        measure = measures.pop() if len(measures) == 1 else None
        size = measure.size if measure else Fraction(self.dimension == NUMBER or first == last)
        if not size or first % size or last % size:
            raise self._error(text, "this range needs a step", "add it, as in `2h:8h:2h` or `0.1:0.5:0.1`")
        return size

    def _step(self, text: str) -> Fraction:
        units = dict(self._units)
        step = abs(self.end(text))
        self._units = units or self._units
        return step

    def end(self, text: str) -> Fraction:
        value = self._design.fragments.value(text, self._origin)
        quantity = as_quantity(Placed(value, self._place(text)), "an end or step of a range")
        if quantity.expression.timed:
            raise self._error(text, "a range can't depend on the time `t`", "give a number")
        return self._number(text, quantity)

    def _number(self, text: str, quantity: Quantity) -> Fraction:
        if quantity.fault:
            raise ModelError([quantity.fault])
        if quantity.expression.value or quantity.dimension != NUMBER:  # A bare zero suits every dimension.
            placed = Placed(quantity, self._place(text))
            self.dimension = as_quantity(placed, f"`{self._name}`", self.dimension).dimension
        if quantity.expression.value:
            written = _NUMBER_AND_UNIT.fullmatch(text)
            self._units[written[1] if written else "?"] = text
        return Fraction(quantity.expression.value)

    def _value_or_none(self, text: str) -> Value | None:
        try:
            return self._design.fragments.value(text, self._origin)
        except ModelError:
            return None

    def _error(self, text: str, problem: str, mend: str) -> ModelError:
        return ModelError(f"for `{self._name}`, {problem}", self._place(text), mend)

    def _place(self, text: str) -> Span:
        return Span(Source(self._origin, text), 0, len(text))
