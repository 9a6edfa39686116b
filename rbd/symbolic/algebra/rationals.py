"""Exact numbers, and the long floats that stand in where exact ones would grow without end."""

from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

Rational: TypeAlias = Fraction | int
Long: TypeAlias = Any
"""A float of `LONG`."""

LONG = mpmath.MPContext()
LONG.prec = 640

_LONGEST_BITS = 16_000
LONGEST_EXACT_BITS = 600
"""Less than a long float has, so that a number that was rounded is never written as if it were exact."""


def to_long(value: Rational) -> Long:
    return LONG.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else LONG.mpf(value)


def _rounded(value: Long) -> Rational:
    if not value or LONG.mag(value) < -_LONGEST_BITS // 2:
        return 0
    mantissa, exponent = LONG.frexp(value)
    odd = int(LONG.ldexp(mantissa, LONG.prec)) | 1
    return odd * Fraction(2) ** (min(int(exponent), _LONGEST_BITS // 2) - int(LONG.prec))


def _bits(value: Rational) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def bounded(value: Rational) -> Rational:
    if _bits(value) > _LONGEST_BITS:
        return _rounded(to_long(value))
    return value.numerator if value.denominator == 1 else value


def raised(base: Rational, exponent: int) -> Rational:
    if (_bits(base) - 1) * abs(exponent) > _LONGEST_BITS:
        return _rounded(to_long(base) ** exponent)
    return base if exponent == 1 else Fraction(base) ** exponent


def is_too_long(value: Rational, bits: int = LONGEST_EXACT_BITS) -> bool:
    """Whether it is written as a decimal."""
    return _bits(value) > bits


def decimal_text(value: Rational, digits: int) -> str:
    return str(LONG.nstr(to_long(value), digits, min_fixed=-4, max_fixed=digits))
