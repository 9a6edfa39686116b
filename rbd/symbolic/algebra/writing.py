"""A formula as text: what `sympy.sympify` reads, or plain Python."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from rbd.symbolic.algebra.definitions import SYMPY_NAMES, Definitions
from rbd.symbolic.algebra.rationals import LONGEST_EXACT_BITS, Rational, decimal_text, is_too_long
from rbd.symbolic.algebra.terms import ONE, Term, subterms

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
# Python's compiler recurses once for each operator in a row.
_LONGEST_ROW = 250
_BUILT_IN = ("min", "max", "range", "round")
_FROM_MPMATH = {"digamma": "fp.digamma", "uppergamma": "fp.gammainc"}


class Precision(NamedTuple):
    """A fraction of more than `bits` is written as a decimal of `digits`."""

    bits: int
    digits: int


EXACT = Precision(LONGEST_EXACT_BITS, 60)
READABLE = Precision(48, 17)


class _Text(NamedTuple):
    text: str
    binding: int

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Writer:
    """Writes for sympy. `expression` and `definitions` are the results."""

    def __init__(self, layout: Definitions, precision: Precision) -> None:
        self._layout, self._precision = layout, precision
        self._texts: dict[Term, _Text] = {}
        self.definitions: list[tuple[str, str]] = []
        for term in layout.terms:
            self._texts[term] = self._write(term)
            if term in layout.names and term.operands:
                self.definitions.append((layout.names[term], self._texts[term].text))
                self._texts[term] = _Text(layout.names[term], _ATOM)
        self.expression = self._texts[layout.root].text

    def text(self, part: Term) -> str:
        """Of any term in the formula's symbols."""
        for term in subterms(part):
            if term not in self._texts:
                self._texts[term] = self._write(term)
        return self._texts[part].text

    def _write(self, term: Term) -> _Text:
        operands = [self._texts[each] for each in term.operands]
        if term.kind == "symbol":
            return _Text(self._layout.names[term], _ATOM)
        if term.kind == "index":
            return _Text(term.name, _ATOM)
        if term.kind == "number":
            return self._sum([(ONE, term.value)])
        if term.kind == "sum":
            return self._sum(list(term.weighted()))
        if term.kind == "product":
            return self._product(1, list(term.weighted()))
        if term.kind == "if":
            return self._choice(term.name, [each.within(_SUM) for each in operands])
        if term.is_definition:
            return operands[0]
        if term.name != "^":
            return _Text(self._call(term.name, [each.text for each in operands]), _ATOM)
        if term.operands[1].value == Fraction(1, 2):
            return _Text(self._call("sqrt", [operands[0].text]), _ATOM)
        return _Text("**".join(each.within(_ATOM) for each in operands), _POWER)

    def _sum(self, pairs: list[tuple[Term, Rational]]) -> _Text:
        if pairs[0][1] < 0:
            pairs.sort(key=lambda pair: pair[1] < 0)
        parts = [self._multiple(max(weight, -weight), term) for term, weight in pairs]
        if len(parts) == 1 and pairs[0][1] >= 0:
            return parts[0]
        row = [f"{'-' if w < 0 else '+'} {part.within(_PRODUCT)}" for part, (_, w) in zip(parts, pairs, strict=True)]
        pieces = [" ".join(piece) for piece in _pieces(row)]
        pieces = [piece[2:] if piece[0] == "+" else f"-{piece[2:]}" for piece in pieces]
        return _Text(pieces[0] if len(pieces) == 1 else " + ".join(f"({piece})" for piece in pieces), _SUM)

    def _multiple(self, scale: Rational, term: Term) -> _Text:
        if term.kind == "product" and term not in self._layout.names:
            return self._product(scale, list(term.weighted()))
        return self._product(scale, [] if term is ONE else [(term, 1)])

    def _product(self, scale: Rational, pairs: list[tuple[Term, Rational]]) -> _Text:
        if is_too_long(scale, self._precision.bits):
            above, below = [_Text(decimal_text(scale, self._precision.digits), _ATOM)], []
        else:
            above, below = ([] if n == 1 else [_Text(str(n), _ATOM)] for n in (scale.numerator, scale.denominator))
        for base, exponent in sorted(pairs, key=lambda pair: self._texts[pair[0]].binding < _ATOM):
            text = self._texts[base]
            raised = text if abs(exponent) == 1 else _Text(f"{text.within(_ATOM)}**{abs(exponent)}", _POWER)
            (above if exponent > 0 else below).append(raised)
        if not below:
            return _row_of_factors(above)
        return _Text(f"{_row_of_factors(above).within(_PRODUCT)}/{_row_of_factors(below).within(_POWER)}", _PRODUCT)

    def _call(self, name: str, arguments: list[str]) -> str:
        if name == "Sum":
            return f"Sum({arguments[0]}, ({', '.join(arguments[1:])}))"
        if name == "gamma" and "gamma" in self._layout.names.values():
            (argument,) = arguments
            return f"factorial({argument[4:] if argument.startswith('1 + ') else argument + ' - 1'})"
        return f"{SYMPY_NAMES.get(name, name)}({', '.join(arguments)})" if arguments else name

    def _choice(self, comparison: str, operands: list[str]) -> _Text:
        left, right, then, otherwise = operands
        test = self._call(comparison, [left, right]) if comparison in SYMPY_NAMES else f"{left} {comparison} {right}"
        return _Text(f"Piecewise(({then}, {test}), ({otherwise}, True))", _ATOM)


def _pieces(row: list[str]) -> list[list[str]]:
    return [row[start : start + _LONGEST_ROW] for start in range(0, len(row), _LONGEST_ROW)]


def _row_of_factors(factors: list[_Text]) -> _Text:
    if len(factors) <= 1:
        return factors[0] if factors else _Text("1", _ATOM)
    pieces = ["*".join(piece) for piece in _pieces([each.within(_POWER) for each in factors])]
    return _Text(pieces[0] if len(pieces) == 1 else "*".join(f"({piece})" for piece in pieces), _PRODUCT)


class PythonWriter(Writer):
    """Writes for floats. `imports` are the statements that the text needs."""

    def __init__(self, layout: Definitions) -> None:
        self.imports: dict[str, None] = {}
        self._names = set(layout.names.values())
        super().__init__(layout, READABLE)

    def _module(self, name: str) -> str:
        alias = name
        while alias in self._names:
            alias += "_"
        self.imports[f"import {name}" if alias == name else f"import {name} as {alias}"] = None
        return alias

    def _call(self, name: str, arguments: list[str]) -> str:
        if name == "Sum":
            term, over, first, last = arguments
            ends = self._call("range", [self._whole(first), self._whole(f"{last} + 1")])
            return self._call("fsum", [f"{term} for {over} in {ends}"])
        if name == "binomial":
            count, chosen = map(self._whole, arguments)
            ways = self._call("comb", [count, chosen])
            return f"({ways} if {chosen} >= 0 else 0)" if "-" in chosen else ways
        if name in _BUILT_IN and name not in self._names:
            return f"{name}({', '.join(arguments)})"
        if name in _FROM_MPMATH:
            return f"{self._module('mpmath')}.{_FROM_MPMATH[name]}({', '.join(arguments)})"
        module = self._module("builtins" if name in _BUILT_IN else "math")
        return f"{module}.{name}({', '.join(arguments)})" if arguments else f"{module}.{name.replace('oo', 'inf')}"

    def _whole(self, count: str) -> str:
        """An input's default is a float."""
        return count if count.isdigit() else self._call("round", [count])

    def _choice(self, comparison: str, operands: list[str]) -> _Text:
        left, right, then, otherwise = operands
        return _Text(f"({then} if {left} {comparison} {right} else {otherwise})", _ATOM)

    def _sum(self, pairs: list[tuple[Term, Rational]]) -> _Text:
        """1 - exp(x) and 1 - (1 - q)**n are written so that a small result keeps its digits."""
        near_one = _complement_of(pairs)
        if near_one and near_one.kind == "call" and near_one.name == "exp":
            return _Text(f"-{self._call('expm1', [self._texts[near_one.operands[0]].text])}", _SUM)
        if near_one and (near_one.name == "^" or (near_one.kind == "product" and len(near_one.operands) == 1)):
            times = near_one.weights[0] if near_one.weights else self._texts[near_one.operands[1]].within(_PRODUCT)
            base = near_one.operands[0]
            if base.kind == "sum" and (small := _complement_of(list(base.weighted()))):
                chance = self._texts[small].within(_PRODUCT)
                logarithm = f"{times}*{self._call('log1p', [f'-{chance}'])}"
                return self._choice("<", [chance, "1", f"-{self._call('expm1', [logarithm])}", "1"])
        return super()._sum(pairs)


def _complement_of(pairs: list[tuple[Term, Rational]]) -> Term | None:
    if len(pairs) == 2 and (ONE, 1) in pairs:
        return next((term for term, weight in pairs if weight == -1), None)
    return None
