"""The rare-event approximation: the first term of a formula's power series in a factor on all failure rates.

Truncated series are carried through the formula in one pass, and again with more terms where the first ones cancel.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from itertools import dropwhile
from typing import NamedTuple

from rbd.model.errors import MetricError
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import (
    ONE,
    ZERO,
    Term,
    call,
    choice,
    dependents,
    exp,
    factors,
    named,
    number,
    powers,
    total,
    weighted_sum,
)

_DEPTHS = (1, 2, 4, 8, 16)


class _Series(NamedTuple):
    """The known coefficients, from that of the power `order` up. With none, it is known only to be that small."""

    order: int
    coefficients: tuple[Term, ...]

    def at(self, power: int) -> Term:
        return self.coefficients[power - self.order] if power >= self.order else ZERO

    @property
    def end(self) -> int:
        return self.order + len(self.coefficients)


def leading_order(root: Term, scale: Term, point: Point) -> Term:
    """`point` has no special values: a coefficient that is zero there is taken to be zero everywhere.

    Where first terms cancel, as in 1 - exp(-x), it starts again with more terms of every series.
    """
    moving = dependents(root, scale)
    if not moving:
        return root
    for depth in _DEPTHS:
        done = {scale: _Series(1, (ONE, *[ZERO] * (depth - 1)))}
        try:
            for term in moving:
                if term is not scale:
                    parts = [done.get(each) or _Series(0, (each, *[ZERO] * (depth - 1))) for each in term.operands]
                    done[term] = _expand(term, parts, point)
        except ZeroDivisionError:
            continue
        if done[root].coefficients:
            return done[root].coefficients[0]
    raise _no_series()


def _no_series() -> MetricError:
    return MetricError("it has no leading order for rare failures that can be found", mend="ask for the exact formula")


def _expand(term: Term, parts: list[_Series], point: Point) -> _Series:
    if term.kind == "sum":
        first, end = min(part.order for part in parts), min(part.end for part in parts)
        sums = [weighted_sum(zip((p.at(n) for p in parts), term.weights, strict=True)) for n in range(first, end)]
        return _stripped(first, sums, lambda coefficient: not point.value(coefficient))
    if term.kind == "product":
        return _product([_power(part, exponent) for part, (_, exponent) in zip(parts, factors(term), strict=True)])
    if term.is_definition:
        order, coefficients = parts[0]
        if term.kind == "subsystem" and coefficients:
            return _Series(order, (named(term.name, coefficients[0], term.kind), *coefficients[1:]))
        return parts[0]
    if term.kind == "if":
        first, end = min(part.order for part in parts[2:]), min(part.end for part in parts[2:])
        left, right = term.operands[:2]
        branches = (choice(term.name, left, right, parts[2].at(n), parts[3].at(n)) for n in range(first, end))
        return _stripped(first, list(branches), lambda coefficient: coefficient is ZERO)
    if term.name == "exp" and parts[0].order >= 0:
        return _exponential(parts[0])
    if term.name == "^" and parts[0].order == 0 and parts[0].coefficients and parts[1].order == 0:
        return _Series(0, (call("^", parts[0].at(0), parts[1].at(0)),))
    raise _no_series()


def _stripped(order: int, coefficients: list[Term], is_zero: Callable[[Term], bool]) -> _Series:
    rest = tuple(dropwhile(is_zero, coefficients))
    return _Series(order + len(coefficients) - len(rest), rest)


def _product(parts: list[_Series]) -> _Series:
    order, depth = sum(part.order for part in parts), min(len(part.coefficients) for part in parts)
    if depth <= 1:
        return _Series(order, (powers((part.coefficients[0], 1) for part in parts),) if depth else ())
    if len(parts) == 1:
        return parts[0]
    left, right = (_product(half).coefficients for half in (parts[: len(parts) // 2], parts[len(parts) // 2 :]))
    return _Series(order, tuple(total(left[k] * right[n - k] for k in range(n + 1)) for n in range(depth)))


def _power(base: _Series, exponent: int) -> _Series:
    """By J. C. P. Miller's recurrence, whose cost doesn't grow with the exponent."""
    given = base.coefficients
    if exponent == 1 or (exponent > 0 and not given):
        return _Series(base.order * exponent, given)
    if not given:
        raise ZeroDivisionError
    result = [given[0] ** exponent]
    for n in range(1, len(given)):
        weights = (Fraction(k * exponent - n + k, n) for k in range(1, n + 1))
        result.append(weighted_sum((given[k] * result[n - k] / given[0], w) for k, w in enumerate(weights, 1)))
    return _Series(base.order * exponent, tuple(result))


def _exponential(argument: _Series) -> _Series:
    result = [exp(argument.at(0))] if argument.end > 0 else []
    for n in range(1, argument.end):
        result.append(total(number(Fraction(k, n)) * argument.at(k) * result[n - k] for k in range(1, n + 1)))
    return _Series(0, tuple(result))
