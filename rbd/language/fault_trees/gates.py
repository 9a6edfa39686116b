"""Boolean formulas as structures. A gate occurs while its block is down, so `or` is `series` and `and` `parallel`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import EVENTS, Defined, Definitions, unsupported
from rbd.language.fault_trees.names import Names
from rbd.language.syntax import Call, Gate, Name, Number, Term
from rbd.model.errors import Diagnostic, ModelError, Span
from rbd.model.walk import Recursion, post_order

Formula: TypeAlias = Term | bool
"""A structure, or whether it occurs where house events and constants settle that."""

_OPERANDS = {"not": (1, 1), "imply": (2, 2)} | dict.fromkeys(
    ("and", "or", "atleast", "xor", "iff", "nand", "nor"), (1, None)
)


class Gates:
    """Errors go to `diagnostics`."""

    def __init__(self, definitions: Definitions, names: Names, diagnostics: list[Diagnostic]) -> None:
        self._definitions, self._names, self._diagnostics = definitions, names, diagnostics
        self._formulas: dict[Defined, Formula] = {}
        self._open: dict[Defined, None] = {}
        self._meanings: dict[Term, Defined] = {}
        self.mentioned: set[Defined] = set()

    def formula_of(self, event: Defined) -> Recursion[Formula]:
        """That of a gate, or the value of a house event."""
        if event not in self._formulas:
            self._open[event] = None
            try:
                operands = event.element.operands(int(event.kind == "gate"), 1)
                if event.kind == "house-event" and operands and operands[0].tag != "constant":
                    raise unsupported(operands[0], 'a house event holds `<constant value="true"/>` or nothing')
                self._formulas[event] = (yield self._formula(operands[0], event.scope)) if operands else False
            except ModelError as error:
                self._diagnostics += error.diagnostics
                self._formulas[event] = False
            del self._open[event]
        return self._formulas[event]

    def needs(self, event: Defined) -> Iterator[Defined]:
        """The gates and basic events that are left in a gate's formula."""
        formula = self._formulas.get(event)
        terms = post_order([formula] if isinstance(formula, Term) else [], _members)
        return (self._meanings[term] for term in terms if term in self._meanings)

    def _formula(self, element: Element, scope: tuple[str, ...]) -> Recursion[Formula]:
        try:
            if element.tag == "event" or element.tag in EVENTS:
                return (yield from self._reference(element, scope))
            if element.tag == "constant":
                return element.truth()
            if element.tag not in _OPERANDS:
                raise unsupported(element, f"the connectives are {', '.join(_OPERANDS)}")
            operands = []
            for operand in element.operands(*_OPERANDS[element.tag]):
                operands.append((yield self._formula(operand, scope)))
            return _connected(element, operands)
        except ModelError as error:
            self._diagnostics += error.diagnostics
            return Name(element.span, "")

    def _reference(self, element: Element, scope: tuple[str, ...]) -> Recursion[Formula]:
        element.operands(0, 0)
        event = self._definitions.find(element, scope)
        self.mentioned.add(event)
        if event in self._open:
            path = list(self._open)
            loop = " -> ".join(step.name for step in [*path[path.index(event) :], event])
            raise ModelError(f"`{event.name}` is defined by itself: {loop}", element.span, "break the loop")
        if event.kind != "basic-event" and isinstance(settled := (yield self.formula_of(event)), bool):
            return settled
        name = Name(element.span, self._names[event])
        self._meanings[name] = event
        return name


def _members(term: Term) -> Sequence[Term]:
    return term.arguments if isinstance(term, Call) else term.members if isinstance(term, Gate) else ()


def _connected(element: Element, operands: list[Formula]) -> Formula:
    span = element.span
    match element.tag:
        case "and" | "or" | "atleast":
            least = len(operands) if element.tag == "and" else 1 if element.tag == "or" else _least(element, operands)
            return _at_least(least, operands, span)
        case "not" | "nand" | "nor":
            return _negated(_at_least(1 if element.tag == "nor" else len(operands), operands, span), span)
        case "imply":
            return _at_least(1, [_negated(operands[0], span), operands[1]], span)
    result = operands[0]
    for operand in operands[1:]:
        result = _differing(result, operand, span)
    # `iff` is associative, and each one is a negated `xor`.
    return _negated(result, span) if element.tag == "iff" and len(operands) % 2 == 0 else result


def _least(element: Element, operands: list[Formula]) -> int:
    least = element.required("min").removeprefix("+")
    if not (least.isdecimal() and len(least) < 20 and int(least) <= len(operands)):
        mend = f"give a whole number from 1 to {len(operands)}, the number of its arguments"
        raise ModelError(f"`min` can't be `{least}` here", element.span, mend)
    return int(least)


def _at_least(least: int, operands: list[Formula], span: Span) -> Formula:
    terms = [operand for operand in operands if isinstance(operand, Term)]
    least -= operands.count(True)
    if not 0 < least <= len(terms):
        return least <= 0
    firsts: dict[str | Term, Term] = {}
    for term in terms:
        firsts.setdefault(term.text if isinstance(term, Name) else term, term)
    distinct = tuple(firsts.values())
    if least in (1, len(terms)):
        kind = "series" if least == 1 else "parallel"
        return Call(span, Name(span, kind), distinct) if len(distinct) > 1 else distinct[0]
    # A block that is listed twice counts once, but an argument counts each time.
    once = set(distinct)
    members = (term if term in once else Call(span, Name(span, "series"), (term,)) for term in terms)
    return Call(span, Name(span, "kofn"), (Number(span, str(len(terms) - least + 1)), *members))


def _negated(formula: Formula, span: Span) -> Formula:
    if isinstance(formula, bool):
        return not formula
    return formula.members[0] if isinstance(formula, Gate) and formula.kind == "not" else Gate(span, "not", (formula,))


def _differing(first: Formula, second: Formula, span: Span) -> Formula:
    if isinstance(first, bool):
        return _negated(second, span) if first else second
    if isinstance(second, bool):
        return _negated(first, span) if second else first
    return Gate(span, "xor", (first, second))
