"""The expressions that the user wrote, kept beside their exact values.

`--set`, sweeps and formulas need the expression; everything else reads `value`.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

from rbd.model.walk import post_order

Exact: TypeAlias = Fraction | float
"""A rational. It is a float only where it is infinite, or `nan`: undefined, or dependent on the time."""

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
STEPS = frozenset({*COMPARISONS, "ceil", "floor"})
"""Operators whose result jumps, so that a rounding error in an operand can change it wholly."""

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negate": operator.neg,
    "complement": lambda chance: 1 - chance,
    "input": lambda value: value,
}
"""Operators that are spelt the same on rationals, arrays and sympy expressions."""

_RATIONAL: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    **COMPARISONS,
    "reciprocal": lambda value: 1 / value if value else math.inf,
    "min": min,
    "max": max,
    "ceil": math.ceil,
    "floor": math.floor,
}
_PRECISION_BITS = 256
_SHORT_BITS = 990
_LONGEST_BITS = 4096
_LARGEST = 10**300


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Expression:
    """A node of an expression, in hours and kilowatts.

    `operator` is `number`, `pi`, `time`, `unknown`, `input` (its one operand, under the `name` that `--set` takes),
    one of `ARITHMETIC` or `COMPARISONS`, or `^ reciprocal if min max ceil floor exp log sqrt sin cos gamma`.
    """

    operator: str
    operands: tuple[Expression, ...]
    value: Exact
    timed: bool = False
    name: str = ""

    def __add__(self, other: Expression) -> Expression:
        return apply("+", self, other)

    def __mul__(self, other: Expression) -> Expression:
        return other if self is ONE else self if other is ONE else apply("*", self, other)

    def __truediv__(self, other: Expression) -> Expression:
        return apply("/", self, other)

    def __float__(self) -> float:
        value = self.value
        return value if isinstance(value, float) else value.numerator / value.denominator

    def __repr__(self) -> str:
        return f"<{self.name or self.operator} = {float(self):g}>"


def number(value: Fraction | int) -> Expression:
    return Expression("number", (), Fraction(value))


ZERO = number(0)
ONE = number(1)
PI = Expression(
    "pi", (), Fraction("3.14159265358979323846264338327950288419716939937510582097494459230781640628620899")
)
MISSION_TIME = Expression("time", (), math.nan, timed=True)
UNKNOWN = Expression("unknown", (), math.nan, timed=True)
"""A chance that the model doesn't give. It counts as a function of time, so no method takes it for a number."""


def apply(name: str, *operands: Expression) -> Expression:
    timed = any(operand.timed for operand in operands)
    value = calculate(name, [operand.value for operand in operands])
    return Expression(name, operands, math.nan if timed else value, timed)


def named_input(name: str, expression: Expression) -> Expression:
    return Expression("input", (expression,), expression.value, expression.timed, name)


def complement(chance: Expression) -> Expression:
    """One minus a chance."""
    if chance is ONE or chance is ZERO:
        return ZERO if chance is ONE else ONE
    return chance.operands[0] if chance.operator == "complement" else apply("complement", chance)


def reciprocal(value: Expression) -> Expression:
    """One over a value; infinite for zero, which is how a unit that never fails gets its mean life."""
    if value.operator == "reciprocal":
        return value.operands[0]
    if type(value.value) is Fraction:  # Nearly every unit comes by here twice.
        numerator, denominator = value.value.as_integer_ratio()
        if numerator and numerator.bit_length() + denominator.bit_length() < _SHORT_BITS:
            return Expression("reciprocal", (value,), Fraction(denominator, numerator))
    return apply("reciprocal", value)


def calculate(name: str, values: Sequence[Exact]) -> Exact:
    """One operation: exact where the result is a short rational, and else to 70 digits."""
    if name == "if":
        return math.nan if values[0] != values[0] else values[1] if values[0] else values[2]
    if any(type(value) is float and math.isnan(value) for value in values):
        return math.nan
    try:
        result = _RATIONAL[name](*values) if name in _RATIONAL else _transcendental(name, values)
    except (ArithmeticError, ValueError):
        return math.nan
    if isinstance(result, float):
        return Fraction(result) if math.isfinite(result) else result
    exact = result if isinstance(result, Fraction) else Fraction(result)
    if exact.numerator.bit_length() + exact.denominator.bit_length() < _SHORT_BITS:
        return exact
    if abs(exact) > _LARGEST:
        return math.nan
    return _transcendental("mpf", [exact]) if exact.denominator.bit_length() > _LONGEST_BITS else exact


def _transcendental(name: str, values: Sequence[Exact]) -> Exact:
    if name == "^":
        base, exponent = Fraction(values[0]), Fraction(values[1])
        length = base.numerator.bit_length() + base.denominator.bit_length()
        if exponent.denominator == 1 and abs(exponent) * length < _LONGEST_BITS:
            return base**exponent.numerator
    import mpmath

    with mpmath.workprec(_PRECISION_BITS):
        arguments = [mpmath.mpf(exact.numerator) / exact.denominator for exact in (Fraction(v) for v in values)]
        result = getattr(mpmath, "power" if name == "^" else name)(*arguments)
        if not isinstance(result, mpmath.mpf) or not mpmath.isfinite(result) or abs(result) > _LARGEST:
            return math.nan
        if mpmath.mag(result) < -_LONGEST_BITS // 2:
            return Fraction(0)
        # Printing fewer digits than were computed returns a short decimal, such as sqrt(0.01), exactly.
        return Fraction(mpmath.nstr(result, 70))


def subexpressions(roots: Iterable[Expression]) -> Iterator[Expression]:
    """Each node once, operands first."""
    return post_order(roots, lambda expression: expression.operands)


def input_names(roots: Iterable[Expression]) -> list[str]:
    """The inputs that the expressions depend on, directly or through other inputs."""
    return [expression.name for expression in subexpressions(roots) if expression.name]


def is_unknown(expression: Expression) -> bool:
    return expression.timed and any(node.operator == "unknown" for node in subexpressions([expression]))


def value_at(expression: Expression, time: Fraction) -> Exact:
    """The exact value of an expression in the mission time."""
    values: dict[Expression, Exact] = {MISSION_TIME: time}
    for node in post_order([expression], lambda node: node.operands if node.timed else ()):
        if node is not MISSION_TIME:
            values[node] = calculate(node.operator, [values[o] for o in node.operands]) if node.timed else node.value
    return values[expression]
