"""Small formulas in the form that a textbook gives them. Every step is bounded, and a large formula is left alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

from rbd.model.walk import post_order
from rbd.symbolic.algebra.expansion import expand
from rbd.symbolic.algebra.rationals import Rational, is_too_long
from rbd.symbolic.algebra.terms import ONE, Term, factors, number, powers, split, subterms, weighted_sum

_IsOpen: TypeAlias = Callable[[Term], bool]

_MOST_SUBTERMS = 300
_MOST_GENERATORS = 8
_MOST_TO_FACTOR = 16
_HIGHEST_DEGREE = 12
_LARGEST_PRODUCT = 400
_MOST_WORK = 4000
_MOST_SUBTRACTED = 3


class _TooLargeError(Exception):
    pass


def textbook_form(root: Term, *, signed: bool) -> Term:
    """The shortest of the formula itself, multiplied out, and in lowest terms. Subsystems keep their definitions.

    Subtractions lose digits in floats, so a form may bring in only a few, and none unless `signed`.
    """
    best = root
    for is_open in [_is_no_complement, _is_arithmetic]:
        parts = _parts(root, is_open)
        if len(parts) > _MOST_SUBTERMS or not _is_of_low_degree(parts):
            break
        for forms in (_multiplied_out(root, is_open), _in_lowest_terms(parts, is_open)):
            with suppress(_TooLargeError):
                for form in forms:
                    if _length(form) < _length(best) and _subtractions(form, parts) <= signed * _MOST_SUBTRACTED:
                        best = form
        if not any(map(_is_complement, parts)):
            break
    return best


def _parts(root: Term, is_open: _IsOpen) -> list[Term]:
    return list(post_order([root], lambda term: term.operands if is_open(term) else ()))


def _is_arithmetic(term: Term) -> bool:
    return term.kind in ("sum", "product", "named")


def _is_complement(term: Term) -> bool:
    return term.kind == "sum" and len(term.operands) == 2 and (ONE, 1) in term.weighted() and min(term.weights) < 0


def _is_no_complement(term: Term) -> bool:
    return _is_arithmetic(term) and not _is_complement(term)


def _is_of_low_degree(parts: list[Term]) -> bool:
    """A high power of a ratio would overflow as a ratio of powers."""
    return all(abs(exponent) <= _HIGHEST_DEGREE for term in parts for _, exponent in factors(term))


def _subtractions(form: Term, parts: list[Term]) -> int:
    """Those that the form brings in, beside one minus a chance that the formula already had."""
    kept = {term for term in parts if _is_complement(term) or not _is_arithmetic(term)}
    sums = (term for term in _parts(form, lambda term: term not in kept) if term.kind == "sum" and term not in kept)
    return sum(weight < 0 for term in sums for weight in term.weights)


def _length(root: Term) -> float:
    """About how much there is to read: names and numbers, and something more for each definition."""
    terms = subterms(root)
    uses = Counter(each for term in terms for each in term.operands if each.kind == "sum")
    length: float = sum(count + 2 for count in uses.values() if count > 1)
    for term in terms:
        length += 2 * term.is_definition + sum(0.5 for weight in term.weights if abs(weight) != 1)
        length += sum(0.5 if each is ONE else each.kind not in ("sum", "product") for each in term.operands)
        length += term.kind == "sum" and len(term.operands) > 1
    return length


def _in_order(pairs: Iterable[tuple[Term, Rational]]) -> Term:
    """A sum, with what is added before what is subtracted, and the simplest first."""

    def place(pair: tuple[Term, Rational]) -> tuple[bool, int]:
        scale, core = split(pair[0])
        return scale * pair[1] < 0, sum(abs(n) for _, n in factors(core))

    return weighted_sum(sorted(pairs, key=place))


def _multiplied_out(root: Term, is_open: _IsOpen) -> Iterator[Term]:
    def allow(size: int) -> None:
        if size > _LARGEST_PRODUCT:
            raise _TooLargeError

    polynomial = expand(root, is_open, allow)
    if not any(base.is_definition and is_open(base) for monomial in polynomial for base, _ in factors(monomial)):
        yield _in_order(polynomial.items())


def _in_lowest_terms(parts: list[Term], is_open: _IsOpen) -> Iterator[Term]:
    generators = [term for term in parts if not is_open(term) and term.kind != "number"]
    if not 0 < len(generators) <= _MOST_GENERATORS or not any(len(each.operands) > 1 for each in parts):
        return
    fraction = _Field(generators).fraction(parts)

    def term_of(polynomial: Any, divisor: Term = ONE) -> Term:
        monomials = ((powers(zip(generators, degrees, strict=True)), c) for degrees, c in polynomial.terms())
        return _in_order((monomial / divisor, _rational(c)) for monomial, c in monomials)

    def factored(polynomial: Any) -> Term:
        content, pairs = polynomial.factor_list() if len(polynomial) <= _MOST_TO_FACTOR else (1, [(polynomial, 1)])
        signs = [1 if min(factor.terms(), key=lambda pair: sum(pair[0]))[1] > 0 else -1 for factor, _ in pairs]
        scale = _rational(content)
        for sign, (_, times) in zip(signs, pairs, strict=True):
            scale *= sign**times
        mixed = [place for place, (factor, times) in enumerate(pairs) if times % 2 and len(factor) > 1]
        if scale < 0 and mixed:
            scale, signs[mixed[-1]] = -scale, -signs[mixed[-1]]
        return number(scale) * powers((term_of(s * factor), n) for s, (factor, n) in zip(signs, pairs, strict=True))

    if len(fraction.denom) == 1:
        yield term_of(fraction.numer, term_of(fraction.denom))
    yield factored(fraction.numer) / factored(fraction.denom)


def _rational(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


class _Field:
    """Ratios of polynomials in some terms, with no common factor."""

    def __init__(self, generators: list[Term]) -> None:
        from sympy import QQ
        from sympy.polys.fields import field

        self._domain, *variables = field([f"x{place}" for place in range(len(generators))], QQ)
        self._known = dict(zip(generators, variables, strict=True))
        self._work = 0

    def fraction(self, parts: list[Term]) -> Any:
        """Of the last part."""
        known = self._known
        for term in parts:
            if term.kind == "number":
                known[term] = self._constant(term.value)
            elif term.kind == "named":
                known[term] = known[term.operands[0]]
            elif term not in known:
                known[term] = self._sum(term) if term.kind == "sum" else self._product(term)
        return known[parts[-1]]

    def _constant(self, value: Rational) -> Any:
        if is_too_long(value):
            raise _TooLargeError
        return self._domain(value.numerator) / value.denominator

    def _sum(self, term: Term) -> Any:
        result = self._domain.zero
        for operand, weight in term.weighted():
            self._allow(result, self._known[operand])
            result += self._constant(weight) * self._known[operand]
        return result

    def _product(self, term: Term) -> Any:
        result = self._domain.one
        for operand, exponent in factors(term):
            if not self._known[operand]:
                raise _TooLargeError
            for _ in range(abs(exponent)):
                self._allow(result, self._known[operand])
                result = result * self._known[operand] if exponent > 0 else result / self._known[operand]
        return result

    def _allow(self, *fractions: Any) -> None:
        sides = [(each.numer, each.denom) for each in fractions]
        first, second = (max(map(len, pair)) for pair in sides)
        degree = max(sum(monomial) for pair in sides for side in pair for monomial in side)
        self._work += first * second * degree
        if degree > _HIGHEST_DEGREE or self._work > _MOST_WORK:
            raise _TooLargeError
