"""Expanding products of sums. The number of terms can be exponential, so the caller bounds it."""

from collections.abc import Callable
from typing import TypeAlias

from rbd.model.walk import post_order
from rbd.symbolic.algebra.rationals import Rational, bounded
from rbd.symbolic.algebra.terms import ONE, Term, factors, split

Polynomial: TypeAlias = dict[Term, Rational]
"""Monomials with their coefficients."""


def expand(root: Term, is_open: Callable[[Term], bool], allow: Callable[[int], None]) -> Polynomial:
    """Sums, products and definitions are opened where `is_open`. `allow` is told each multiplication's size first."""

    def inside(term: Term) -> tuple[Term, ...]:
        return term.operands if term.kind not in ("call", "if") and is_open(term) else ()

    def times(first: Polynomial, second: Polynomial) -> Polynomial:
        allow(len(first) * len(second))
        return _collected([(a * b, x * y) for a, x in first.items() for b, y in second.items()])

    def power(base: Polynomial, exponent: int) -> Polynomial:
        result: Polynomial = {ONE: 1}
        for digit in f"{exponent:b}":
            result = times(times(result, result), base) if digit == "1" else times(result, result)
        return result

    done: dict[Term, Polynomial] = {}
    for term in post_order([root], inside):
        if not inside(term):
            done[term] = _collected([(term, 1)])
        elif term.kind == "sum":
            done[term] = _collected([(m, w * c) for operand, w in term.weighted() for m, c in done[operand].items()])
        elif term.kind == "product":
            done[term] = {ONE: 1}
            for base, exponent in factors(term):
                raised: Polynomial = power(done[base], exponent) if exponent > 0 else {base**exponent: 1}
                done[term] = times(done[term], raised)
        else:
            done[term] = done[term.operands[0]]
    return done[root]


def _collected(pairs: list[tuple[Term, Rational]]) -> Polynomial:
    result: Polynomial = {}
    for term, weight in pairs:
        scale, monomial = split(term)
        result[monomial] = bounded(result.get(monomial, 0) + scale * weight)
    return {monomial: weight for monomial, weight in result.items() if weight}
