"""Small formulas in the form that a textbook gives them. Every step is bounded, and a large formula is left alone."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

from rbd.model.walk import post_order
from rbd.symbolic.expansion import expand
from rbd.symbolic.rationals import is_too_long
from rbd.symbolic.terms import ONE, Term, factors, number, powers, subterms, weighted_sum

_MOST_SUBTERMS = 300
_MOST_GENERATORS = 8
_MOST_MONOMIALS = 60
_MOST_TO_FACTOR = 16
_HIGHEST_DEGREE = 12
_MOST_PRODUCTS = 400


class _TooLargeError(Exception):
    pass


def textbook_form(root: Term, *, signed: bool) -> Term:
    """The shortest of the formula itself, multiplied out, and in lowest terms. Subsystems keep their definitions.

    Unless `signed`, a form that brings in a subtraction is passed over: in floats it would lose a small value.
    """
    best = root
    for is_open in (_is_arithmetic, _is_no_complement):
        parts = list(post_order([root], lambda term, is_open=is_open: term.operands if is_open(term) else ()))  # type: ignore[misc]
        if len(parts) > _MOST_SUBTERMS or (is_open is _is_no_complement and not any(map(_is_complement, parts))):
            continue
        for forms in (_multiplied_out(root, is_open), _in_lowest_terms(parts, is_open)):
            with suppress(_TooLargeError):
                for form, subtracts in forms:
                    if (signed or not subtracts) and _length(form) < _length(best):
                        best = form
    return best


def _is_arithmetic(term: Term) -> bool:
    return term.kind in ("sum", "product", "named")


def _is_complement(term: Term) -> bool:
    return term.kind == "sum" and len(term.operands) == 2 and (ONE, 1) in term.weighted() and min(term.weights) < 0


def _is_no_complement(term: Term) -> bool:
    return _is_arithmetic(term) and not _is_complement(term)


def _length(root: Term) -> float:
    """About how much there is to read: names and numbers, and something more for each definition."""
    length = 0.0
    for term in subterms(root):
        length += 2 * term.is_definition + sum(0.5 for weight in term.weights if abs(weight) != 1)
        length += sum(each.kind not in ("sum", "product") for each in term.operands) + 0.25 * (term.kind == "sum")
    return length


def _multiplied_out(root: Term, is_open: Callable[[Term], bool]) -> Iterator[tuple[Term, bool]]:
    def allow(size: int) -> None:
        if size > _MOST_PRODUCTS:
            raise _TooLargeError

    polynomial = expand(root, is_open, allow)
    if not any(base.is_definition and is_open(base) for monomial in polynomial for base, _ in factors(monomial)):
        yield weighted_sum(polynomial.items()), min(polynomial.values(), default=0) < 0


def _in_lowest_terms(parts: list[Term], is_open: Callable[[Term], bool]) -> Iterator[tuple[Term, bool]]:
    generators = [term for term in parts if not is_open(term) and term.kind != "number"]
    if not 0 < len(generators) <= _MOST_GENERATORS or len(parts) == 1:
        return
    fraction = _fraction(parts, generators)

    def term_of(polynomial: Any, divisor: Term = ONE) -> Term:
        monomials = sorted(polynomial.terms(), key=lambda pair: (pair[1] < 0, sum(pair[0])))
        return weighted_sum(
            (powers(zip(generators, degrees, strict=True)) / divisor, Fraction(int(c.numerator), int(c.denominator)))
            for degrees, c in monomials
        )

    def factored(polynomial: Any) -> tuple[Term, bool]:
        content, pairs = polynomial.factor_list() if len(polynomial) <= _MOST_TO_FACTOR else (1, [(polynomial, 1)])
        scale = number(Fraction(int(content.numerator), int(content.denominator)))
        subtracts = any(min(factor.coeffs(), default=0) < 0 for factor, _ in pairs)
        return scale * powers((term_of(factor), times) for factor, times in pairs), subtracts

    if len(fraction.denom) == 1:
        yield term_of(fraction.numer, term_of(fraction.denom)), min(fraction.numer.coeffs(), default=0) < 0
    (above, first), (below, second) = factored(fraction.numer), factored(fraction.denom)
    yield above / below, first or second


def _fraction(parts: list[Term], generators: list[Term]) -> Any:
    """The last part, as a ratio of polynomials in the generators with no common factor."""
    from sympy import QQ
    from sympy.polys.fields import field

    def checked(fraction: Any) -> Any:
        for polynomial in (fraction.numer, fraction.denom):
            if len(polynomial) > _MOST_MONOMIALS or max(map(sum, polynomial), default=0) > _HIGHEST_DEGREE:
                raise _TooLargeError
        return fraction

    def constant(value: Fraction | int) -> Any:
        if is_too_long(value):
            raise _TooLargeError
        return domain(QQ(value.numerator, value.denominator))

    domain, *variables = field([f"x{place}" for place in range(len(generators))], QQ)
    done = dict(zip(generators, variables, strict=True))
    for term in parts:
        if term.kind == "number":
            done[term] = constant(term.value)
        elif term.kind == "named":
            done[term] = done[term.operands[0]]
        elif term not in done:
            result = domain.zero if term.kind == "sum" else domain.one
            for operand, weight in term.weighted():
                if term.kind == "sum":
                    result = checked(result + constant(weight) * done[operand])
                    continue
                if abs(weight) > _HIGHEST_DEGREE or not done[operand]:
                    raise _TooLargeError
                for _ in range(abs(int(weight))):
                    result = checked(result * done[operand] if weight > 0 else result / done[operand])
            done[term] = result
    return done[parts[-1]]
