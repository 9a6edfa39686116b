"""A formula as sympy expressions. Symbols carry no assumptions, so `sympy.Symbol(name)` is the same symbol."""

from __future__ import annotations

from typing import Any

import sympy

from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.symbolic.algebra.definitions import SYMPY_NAMES, Definitions, identifier
from rbd.symbolic.algebra.rationals import Rational, decimal_text, is_too_long
from rbd.symbolic.algebra.terms import Term
from rbd.symbolic.algebra.writing import EXACT, Precision

WRITTEN_IN_ONE = Limit("RBD_MAX_EXPRESSION_SIZE", 1_000_000, "operations in one sympy expression")

# sympy's automatic ordering and merging walks whole trees, and it recurses for each level.
_LARGEST_EVALUATED = 400
_DEEPEST = 150


def one_expression(layout: Definitions, subject: str) -> Any:
    """With the definitions put in."""
    sizes: dict[Term, int] = {}
    depths: dict[Term, int] = {}
    for term in layout.terms:
        sizes[term] = sum(sizes[each] for each in term.operands) + (not term.is_definition)
        depths[term] = max((depths[each] for each in term.operands), default=0) + (not term.is_definition)
    instead = "`closed_form` gives it with definitions"
    if sizes[layout.root] > WRITTEN_IN_ONE.value:
        refusal = WRITTEN_IN_ONE.refusal(subject)
        raise type(refusal)(refusal.diagnostics[0].message, mend=f"{instead}, or {refusal.diagnostics[0].mend}")
    if depths[layout.root] > _DEEPEST:
        raise MetricError(f"{subject} is nested more than {_DEEPEST} deep, too deep for sympy", mend=instead)
    made: dict[Term, Any] = {}
    for term in layout.terms:
        made[term] = _convert(term, made, layout, EXACT, evaluate=sizes[term] <= _LARGEST_EVALUATED)
    return made[layout.root]


def equations(layout: Definitions, precision: Precision, *, as_written: bool) -> tuple[list[tuple[Any, Any]], Any]:
    """Each definition as a symbol and its expression, and then the formula.

    `as_written`, a sum keeps its order: sympy's own would turn 1 - U into -U + 1.
    """
    made: dict[Term, Any] = {}
    definitions = []
    for term in layout.terms:
        made[term] = _convert(term, made, layout, precision, evaluate=True, as_written=as_written)
        if term in layout.names and term.operands:
            definitions.append((sympy.Symbol(layout.names[term]), made[term]))
            made[term] = definitions[-1][0]
    return definitions, made[layout.root]


def equation_list(layout: Definitions, name: str, system: str) -> list[Any]:
    """The last is for `name`, with that of the system too where a symbol has taken it."""
    definitions, result = equations(layout, EXACT, as_written=False)
    while name in layout.names.values():
        name = identifier(f"{name}_{system}")
    return [sympy.Eq(left, right, evaluate=False) for left, right in [*definitions, (sympy.Symbol(name), result)]]


def _convert(
    term: Term,
    made: dict[Term, Any],
    layout: Definitions,
    precision: Precision,
    *,
    evaluate: bool,
    as_written: bool = False,
) -> Any:
    def number(value: Rational) -> Any:
        if is_too_long(value, precision.bits):
            return sympy.Float(decimal_text(value, precision.digits), precision.digits)
        return sympy.Rational(value.numerator, value.denominator)

    operands = [made[each] for each in term.operands]
    weighted = zip(operands, term.weights, strict=False)
    match term.kind:
        case "number":
            return number(term.value)
        case "symbol":
            return sympy.Symbol(layout.names[term])
        case "index":
            return sympy.Symbol(term.name)
        case "call" if term.name == "Sum":
            return sympy.Sum(operands[0], tuple(operands[1:]))
        case "sum":
            parts = (x if w == 1 else sympy.Mul(number(w), x, evaluate=evaluate) for x, w in weighted)
            return sympy.Add(*parts, evaluate=evaluate and not as_written)
        case "product":
            parts = (x if n == 1 else sympy.Pow(x, n, evaluate=evaluate) for x, n in weighted)
            return sympy.Mul(*parts, evaluate=evaluate)
        case "if":
            test = sympy.Rel(operands[0], operands[1], term.name)
            return sympy.Piecewise((operands[2], test), (operands[3], True), evaluate=evaluate)
        case "call":
            function = sympy.Pow if term.name == "^" else getattr(sympy, SYMPY_NAMES.get(term.name, term.name))
            return function(*operands, evaluate=evaluate) if operands else function
    return operands[0]
