"""The params of a fault tree: those of the file, and those that stand for a term which is used more than once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from rbd.language import syntax
from rbd.language.fault_trees.names import Names
from rbd.language.syntax import Call, Name, Number, Operation, Param, Part, Term
from rbd.model.dimensions import MEASURES
from rbd.model.expressions import Exact, calculate
from rbd.model.walk import post_order

_EXACT_FUNCTIONS = ("if", "min", "max", "ceil", "floor", "exp", "log", "sqrt", "sin", "cos")


class Params:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._params: dict[str, Param] = {}

    def add(self, name: Name, label: str, term: Term) -> Name:
        self._params[name.text] = Param(name, label, term)
        return name

    def shared(self, term: Term, wanted: str, label: str = "") -> Term:
        """A term that can be repeated: a deviate in it is still drawn once, and the text doesn't grow."""
        parts = term.operands if isinstance(term, Operation) else [term]
        if all(isinstance(part, Name | Number) for part in parts):
            return term
        return self.add(Name(term.span, self._names.fresh(wanted)), label, term)

    def used_by(self, declarations: Iterable[syntax.Declaration]) -> list[Param]:
        parts = [part for each in declarations if isinstance(each, Part) for part in (each, *each.locals)]
        figures = (field.value for part in parts if isinstance(part, Part) for field in part.fields)
        used = {term.text for term in post_order(figures, self._operands) if isinstance(term, Name)}
        return [param for name, param in self._params.items() if name in used]

    def constant(self, root: Term) -> Exact:
        """Its value in hours, or `nan` where that takes the time or a deviate."""
        values: dict[Term, Exact] = {}
        for term in post_order([root], self._operands):
            operands = [values[operand] for operand in self._operands(term)]
            match term:
                case Number() if len(term.digits) < 400 and abs(int(term.digits.lower().partition("e")[2] or 0)) < 400:
                    values[term] = Fraction(term.digits) * (MEASURES[term.measure.text][0] if term.measure else 1)
                case Name() if operands or term.text in MEASURES:
                    values[term] = operands[0] if operands else MEASURES[term.text][0]
                case Operation():
                    values[term] = calculate(term.operator, operands)
                case Call() if term.function.text in _EXACT_FUNCTIONS:
                    values[term] = calculate(term.function.text, operands * (2 if _is_lone_extreme(term) else 1))
                case _:
                    values[term] = math.nan
        return values[root]

    def _operands(self, term: Term) -> Sequence[Term]:
        match term:
            case Name() if term.text in self._params:
                return [self._params[term.text].value]
            case Operation():
                return term.operands
            case Call():
                return [*term.arguments, *(keyword.value for keyword in term.keywords)]
            case syntax.Sequence():
                return term.items
        return ()


def _is_lone_extreme(call: Call) -> bool:
    return call.function.text in ("min", "max") and len(call.arguments) == 1
