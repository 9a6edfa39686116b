"""A formula's value in extended precision, and its gradient by reverse-mode differentiation, in linear time."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from operator import mul

from rbd.model.expressions import COMPARISONS
from rbd.model.walk import post_order
from rbd.symbolic.algebra.derivatives import partial
from rbd.symbolic.algebra.rationals import LONG, Long, Rational, to_long
from rbd.symbolic.algebra.terms import Term, dependents, subterms

# Arithmetic with long floats is good to about 190 digits.
_NOISE = LONG.mpf(10) ** -170
_FLOAT_ROUNDING = 2.0**-53

_FUNCTIONS: dict[str, Callable[..., Long]] = {
    "^": LONG.power,
    "binomial": LONG.binomial,
    "min": min,
    "max": max,
    "pi": lambda: +LONG.pi,
    "oo": lambda: LONG.inf,
    "nan": lambda: LONG.nan,
    "log": LONG.ln,
    "uppergamma": LONG.gammainc,
    **{name: getattr(LONG, name) for name in ("exp", "sin", "cos", "gamma", "digamma", "erfc", "ceil", "floor")},
}


class Point:
    """Arithmetic is in long floats, so that no cancellation shows in a result. Undefined is `nan`."""

    def __init__(self, symbols: Mapping[Term, Rational]) -> None:
        self._symbols = symbols
        self._values: dict[Term, Long] = {}

    def value(self, root: Term) -> Long:
        values = self._values
        if root not in values:
            for term in post_order([root], lambda term: (each for each in term.operands if each not in values)):
                try:
                    values[term] = self._calculate(term, [values[operand] for operand in term.operands])
                except (ArithmeticError, ValueError, TypeError):
                    values[term] = LONG.nan
        return values[root]

    def _calculate(self, term: Term, operands: list[Long]) -> Long:
        if term.kind == "sum":
            return _sum([x if w == 1 else x * to_long(w) for x, w in zip(operands, term.weights, strict=True)])
        if term.kind == "product":
            return LONG.fprod(x if n == 1 else x**n for x, n in zip(operands, term.weights, strict=True))
        if term.is_definition:
            return operands[0]
        if term.kind == "if":
            return operands[self._branch(term)]
        if term.kind == "index":  # Outside its sum it has no value.
            return to_long(self._symbols[term]) if term in self._symbols else LONG.nan
        if term.name == "Sum" and term.kind == "call":
            return self._summed(term, *operands[2:])
        if term.kind != "call":
            return to_long(term.value if term.kind == "number" else self._symbols[term])
        if term.name in ("ceil", "floor") and _equal(operands[0], LONG.nint(operands[0])):
            return LONG.nint(operands[0])
        return LONG.mpf(_FUNCTIONS[term.name](*operands))

    def _summed(self, term: Term, first: Long, last: Long) -> Long:
        """It ends early where its terms have fallen below the noise."""
        body, over = term.operands[:2]
        moving, result = dependents(body, over), LONG.zero
        steady = {each: self._values[each] for each in subterms(body) if each not in moving}
        for place in range(int(first), int(last) + 1):
            inner = Point(ChainMap({over: place}, self._symbols))  # type: ignore[arg-type]
            inner._values |= steady
            result += (part := inner.value(body))
            if 0 < abs(part) < _NOISE * abs(result):
                break
        return result

    def _branch(self, term: Term) -> int:
        left, right = (self._values[operand] for operand in term.operands[:2])
        return 2 if COMPARISONS[term.name](left, left if _equal(left, right) else right) else 3

    def equal(self, first: Term, second: Term) -> bool:
        return _equal(self.value(first), self.value(second))

    def edges(self, root: Term) -> list[Term]:
        """The steps and corners that the point lies exactly on, where a derivative may not exist."""
        self.value(root)
        return [term for term in subterms(root) if self._is_edge(term)]

    def _is_edge(self, term: Term) -> bool:
        if term.kind == "if" or (term.kind == "call" and term.name in ("min", "max")):
            return self.equal(*term.operands[:2])
        return term.kind == "call" and term.name in ("ceil", "floor") and self.equal(term, term.operands[0])

    def gradient(self, root: Term) -> dict[Term, Long]:
        """The derivative of the root with respect to each term that it moves with."""
        self.value(root)
        shares = {root: [LONG.one]}
        slopes = {}
        for term in reversed(subterms(root)):
            if term in shares and (slope := _sum(shares.pop(term))):
                slopes[term] = slope
                for operand, local in self._partials(term):
                    if operand.kind != "number" and local:
                        shares.setdefault(operand, []).append(slope * local)
        return slopes

    def float_error(self, root: Term) -> float:
        """To first order, the most by which floats can miss the root's value, relative to it."""
        slopes = self.gradient(root)
        spread = LONG.fsum(abs(slope * self._values[term]) for term, slope in slopes.items() if term.operands)
        return float(spread / abs(self._values[root])) * _FLOAT_ROUNDING if self._values[root] else 0.0

    def _partials(self, term: Term) -> Iterator[tuple[Term, Long]]:
        if term.kind == "sum":
            yield from ((operand, to_long(weight)) for operand, weight in term.weighted())
        elif term.kind == "product":
            if not LONG.isfinite(self._values[term]):
                yield from ((operand, LONG.nan) for operand in term.operands)
                return
            raised = [self._values[operand] ** exponent for operand, exponent in term.weighted()]
            before, after = list(accumulate(raised, mul, initial=1)), list(accumulate(raised[::-1], mul, initial=1))
            for place, (operand, exponent) in enumerate(term.weighted()):
                others = before[place] * after[-place - 2]
                yield operand, others if exponent == 1 else others * exponent * self._values[operand] ** (exponent - 1)
        elif term.kind == "call":
            yield from ((operand, self.value(partial(term, place))) for place, operand in enumerate(term.operands))
        elif term.operands:
            yield term.operands[self._branch(term) if term.kind == "if" else 0], 1


def _sum(parts: list[Long]) -> Long:
    """Zero where all that is left of the parts is their rounding."""
    if len(parts) == 1:
        return parts[0]
    result = LONG.fsum(parts)
    return LONG.zero if abs(result) < _NOISE * abs(parts[0]) else result


def _equal(first: Long, second: Long) -> bool:
    return bool(first == second or abs(first - second) < _NOISE * abs(first))
