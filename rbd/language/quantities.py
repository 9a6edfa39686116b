"""The kinds of value that an expression can have, and arithmetic on quantities with checked dimensions."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from rbd.language.syntax import Name, Number, Text
from rbd.model.dimensions import ENERGY, MEASURES, NUMBER, POWER, RATE, TIME, Dimension
from rbd.model.equipment import Distribution
from rbd.model.errors import Diagnostic, ModelError, Span, did_you_mean
from rbd.model.expressions import COMPARISONS, Expression, apply
from rbd.model.inputs import Interval
from rbd.model.limits import Limit
from rbd.model.loads import Process, Profile

EXPONENT = Limit("RBD_MAX_EXPONENT", 10_000_000, "for an exponent")

_LARGEST_LOGARITHM = 690
_SAME_DIMENSION = {"+", "-", "min", "max", *COMPARISONS}
_UNDEFINED = {
    "/": "this divides by zero, or is too large",
    "log": "this is the logarithm of zero or of a negative number",
    "sqrt": "this is the square root of a negative number",
    "^": "this power is undefined, or too large",
}
_USUAL_UNIT = {TIME: "h", RATE: "/ h", POWER: "kW", ENERGY: "kWh"}


class Quantity(NamedTuple):
    expression: Expression
    dimension: Dimension = NUMBER
    fault: Diagnostic | None = None
    """Why it is undefined. That is an error only if it is used, not on the side of an `if` that isn't taken."""
    interval: Interval | None = None
    """Set on the result of `estimate`, `observed` or a deviate, until that is given a name."""


class Items(NamedTuple):
    """A list: its values, each with its place."""

    values: tuple[Placed, ...]


Value: TypeAlias = Quantity | Distribution | Text | Items | Profile | Process


class Placed(NamedTuple):
    value: Value
    span: Span


def describe(value: Value) -> str:
    if isinstance(value, Quantity):
        return value.dimension.words
    words = {Distribution: "a distribution", Text: "text", Items: "a list", Profile: "a profile", Process: "a process"}
    return words[type(value)]


def literal(term: Number) -> Quantity:
    """A number and its unit, read exactly."""
    if term.digits[0] == "0" and re.match(r"0\d\d(?![\d_])", term.digits):
        raise ModelError(
            f"`{term.digits}` looks like the end of a number with a thousands separator",
            term.span,
            "group digits with `_`, as in `100_000`",
        )
    exponent = term.digits.lower().partition("e")[2]
    if len(term.digits) > 400 or abs(int(exponent or 0)) > 300 or float(term.digits) > 1e290:
        raise ModelError("this number is too long, too large or too small", term.span, "keep within 1e-300 to 1e290")
    size, dimension = measure(term.measure) if term.measure else (1, NUMBER)
    digits = term.digits.replace("_", "")
    numerator, denominator = (int(digits), 1) if digits.isdigit() else Decimal(digits).as_integer_ratio()
    value = Fraction(numerator * size.numerator, denominator * size.denominator)
    return Quantity(Expression("number", (), value), dimension)


def measure(name: Name) -> tuple[Fraction, Dimension]:
    if name.text not in MEASURES:
        mend = "the units are ms, s, min, h, d, wk, month, yr, FIT, W, kW, MW, GW, Wh, kWh, MWh, GWh, % and ppm"
        raise ModelError(f"`{name.text}` is not a unit", name.span, did_you_mean(name.text, MEASURES, mend))
    return MEASURES[name.text]


def as_quantity(placed: Placed, subject: str, dimension: Dimension | None = None) -> Quantity:
    """The value as a quantity, of `dimension` if one is given, or an error that names `subject`."""
    value, span = placed
    if not isinstance(value, Quantity):
        wanted = "a number" if dimension is None else dimension.words
        raise ModelError(f"{subject} must be {wanted}, not {describe(value)}", span, _example(dimension))
    if dimension is None or value.dimension == dimension:
        return value
    if dimension == RATE and _is_bare_zero(value):
        return value._replace(dimension=RATE)
    mend = _example(dimension)
    if value.dimension == NUMBER and re.fullmatch(r"-?[\d_.eE+-]+", span.text):
        mend = f"add its unit, as in `{span.text} {_USUAL_UNIT.get(dimension, dimension.base_unit)}`"
    elif value.dimension == NUMBER and dimension in _USUAL_UNIT:
        mend = f"give it a unit where its number is written, as in `10 {_USUAL_UNIT[dimension]}`"
    elif value.dimension == dimension.raised(-1):
        mend = f"for its reciprocal write `1 / ({span.text})`"
    raise ModelError(f"{subject} must be {dimension.words}, not {value.dimension.words}", span, mend)


def _example(dimension: Dimension | None) -> str:
    return f"write it like `{' '.join(filter(None, ['0.5', dimension.base_unit]))}`" if dimension is not None else ""


def _is_bare_zero(quantity: Quantity) -> bool:
    return quantity.dimension == NUMBER and quantity.expression.operator == "number" and not quantity.expression.value


def operate(operator: str, operands: Sequence[Placed], span: Span) -> Quantity:
    """An operator or a mathematical function."""
    quantities = [as_quantity(operand, f"a value in `{operator}`") for operand in operands]
    dimension = _result_dimension(operator, operands, quantities)
    expression = apply(operator, *(quantity.expression for quantity in quantities))
    fault = None
    if not expression.timed and isinstance(expression.value, float):
        if operator == "if" and not quantities[0].fault:
            quantities = [quantities[1 if quantities[0].expression.value else 2]]
        fault = next((quantity.fault for quantity in quantities if quantity.fault), None) or Diagnostic(
            _UNDEFINED.get(operator, "this is too large"), span, "check the values that go into it"
        )
    return Quantity(expression, dimension, fault)


def _result_dimension(operator: str, operands: Sequence[Placed], quantities: list[Quantity]) -> Dimension:
    first = quantities[0].dimension
    if operator in _SAME_DIMENSION:
        common = _common_dimension(operator, operands, quantities)
        return NUMBER if operator in COMPARISONS else common
    if operator == "if":
        as_quantity(operands[0], "the test of `if`", NUMBER)
        return _common_dimension(operator, operands[1:], quantities[1:])
    if operator in ("*", "/"):
        return first.times(quantities[1].dimension.raised(1 if operator == "*" else -1))
    if operator == "^":
        return _power_dimension(quantities[0], operands[1])
    if operator == "sqrt":
        return first.raised(Fraction(1, 2))
    if operator != "negate" and first != NUMBER:
        raise ModelError(
            f"`{operator}` takes a plain number, not {first.words}",
            operands[0].span,
            f"divide it by {first.words}, such as `1 {first.base_unit}`",
        )
    return first


def _common_dimension(operator: str, operands: Sequence[Placed], quantities: list[Quantity]) -> Dimension:
    dimension = next((quantity.dimension for quantity in quantities if quantity.dimension != NUMBER), NUMBER)
    for operand, quantity in zip(operands, quantities, strict=True):
        if not _is_bare_zero(quantity):
            as_quantity(operand, f"like the other side of `{operator}`, this", dimension)
    return dimension


def _power_dimension(raised: Quantity, placed: Placed) -> Dimension:
    base, size = raised.dimension, abs(float(raised.expression))
    exponent = as_quantity(placed, "an exponent")
    if exponent.dimension != NUMBER:
        raise ModelError(
            f"an exponent must be a plain number, not {exponent.dimension.words}",
            placed.span,
            "a unit binds to the number before it: write `1e6 h` or `10^6 * h`",
        )
    value = exponent.expression.value
    # Only a power that grows is limited: a chance close to one is raised to billions, and tends to zero at worst.
    growth = float(value) * math.log(size) if size else 0
    if base != NUMBER or growth > _LARGEST_LOGARITHM:
        EXPONENT.check(abs(float(value)), "this", placed.span)
    if base == NUMBER:
        return NUMBER
    if isinstance(value, float) or value.denominator > 1000:
        raise ModelError(f"{base.words} needs a simple, fixed exponent", placed.span, "divide it by its unit first")
    return base.raised(value)
