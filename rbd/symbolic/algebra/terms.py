"""Formulas as a graph in which equal subexpressions are one object.

sympy's own expressions are trees, and take too long to build for a large plant. These terms only collect like
terms and factors. They are made inside a `workspace`, which counts them against the limit.

sympy puts small ones in lowest terms and typesets them, and mpmath evaluates them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias

from rbd.model.errors import Span
from rbd.model.expressions import COMPARISONS, calculate
from rbd.model.limits import Limit
from rbd.model.walk import post_order
from rbd.symbolic.algebra.rationals import Rational, bounded, raised

FORMULA_SIZE = Limit("RBD_MAX_FORMULA_SIZE", 200_000, "operations in a formula")

Kind: TypeAlias = Literal["number", "symbol", "index", "sum", "product", "call", "if", "named", "subsystem"]

# Opening a long sum or product inside another would copy it at every level of a deep structure.
_MOST_OPENED = 24


@dataclass(eq=False, slots=True, repr=False)
class Term:
    """`weights` are a sum's coefficients, or a product's whole exponents; a multiple is a sum of one operand.

    A `call` is of the function `name`, or of `^`. An `if` compares its first two operands by `name`, and is its
    third or else its fourth. A `named` or `subsystem` is its operand, written apart as a definition; a `named` may
    be dissolved where that reads better. The call `Sum` is of a term, its `index`, and the first and last of that.
    """

    kind: Kind
    operands: tuple[Term, ...] = ()
    weights: tuple[Rational, ...] = ()
    name: str = ""
    value: Rational = 0

    def __add__(self, other: Term) -> Term:
        return weighted_sum([(self, 1), (other, 1)])

    def __sub__(self, other: Term) -> Term:
        return weighted_sum([(self, 1), (other, -1)])

    def __neg__(self) -> Term:
        return weighted_sum([(self, -1)])

    def __mul__(self, other: Term) -> Term:
        return powers([(self, 1), (other, 1)])

    def __truediv__(self, other: Term) -> Term:
        return powers([(self, 1), (other, -1)])

    def __pow__(self, exponent: int) -> Term:
        return powers([(self, exponent)])

    @property
    def is_definition(self) -> bool:
        return self.kind in ("named", "subsystem")

    def weighted(self) -> Iterator[tuple[Term, Rational]]:
        return zip(self.operands, self.weights, strict=True)


ZERO, ONE = Term("number", value=0), Term("number", value=1)
TIME = Term("symbol", name="t")
PI, INFINITY, UNDEFINED = (Term("call", name=name) for name in ("pi", "oo", "nan"))


@dataclass
class _Workspace:
    subject: str
    span: Span | None
    room: int
    terms: dict[object, Term] = field(default_factory=dict)


_workspace: ContextVar[_Workspace] = ContextVar("workspace")


@contextmanager
def workspace(subject: str, span: Span | None = None) -> Iterator[None]:
    """Terms of different workspaces don't mix. `subject` names the formula in a refusal."""
    token = _workspace.set(_Workspace(subject, span, FORMULA_SIZE.value))
    try:
        yield
    finally:
        _workspace.reset(token)


def foresee(operations: float) -> None:
    """Refuse at once if so many more operations can't fit."""
    space = _workspace.get()
    if operations > space.room:
        raise FORMULA_SIZE.refusal(space.subject, space.span)


def _the(key: object, term: Term) -> Term:
    space = _workspace.get()
    known = space.terms.setdefault(key, term)
    if known is term:
        space.room -= len(term.operands)
        foresee(0)
    return known


def number(value: Rational) -> Term:
    if value == 0 or value == 1:
        return ONE if value else ZERO
    value = bounded(value)
    return _the(value, Term("number", value=value))


def symbol(name: str) -> Term:
    return _the(name, Term("symbol", name=name))


def index(name: str) -> Term:
    return _the(("index", name), Term("index", name=name))


def summed(term: Term, over: Term, first: Term, last: Term) -> Term:
    """Written out where it has one term or two."""
    if term is ZERO or last - first in (ZERO, ONE):
        return total(substituted(term, {over: each}) for each in dict.fromkeys([first, last]))
    return _the(("call", "Sum", term, over, first, last), Term("call", (term, over, first, last), name="Sum"))


def named(name: str, term: Term, kind: Kind = "named") -> Term:
    """A definition, unless the term is too simple to gain by one."""
    if not term.operands or term.is_definition:
        return term
    return definition(name, term, kind)


def definition(name: str, term: Term, kind: Kind = "named") -> Term:
    return _the((kind, name, term), Term(kind, (term,), name=name))


def split(term: Term) -> tuple[Rational, Term]:
    """A term as a number times the rest."""
    if term.kind == "number":
        return term.value, ONE
    if term.kind == "sum" and len(term.operands) == 1:
        return term.weights[0], term.operands[0]
    return 1, term


def addends(term: Term) -> list[tuple[Term, Rational]]:
    """A term as a sum."""
    scale, core = split(term)
    if core.kind != "sum":
        return [(core, scale)]
    return [(operand, scale * weight) for operand, weight in core.weighted()]


def factors(term: Term) -> list[tuple[Term, int]]:
    """A term without a coefficient, as a product."""
    if term.kind == "product":
        return [(operand, int(exponent)) for operand, exponent in term.weighted()]
    return [] if term is ONE else [(term, 1)]


def weighted_sum(pairs: Iterable[tuple[Term, Rational]]) -> Term:
    listed = [pair for pair in pairs if pair[0] is not ZERO]
    collected: dict[Term, Rational] = {}
    for term, weight in listed:
        scale, core = split(term)
        opened = core.kind == "sum" and (len(core.operands) <= _MOST_OPENED if len(listed) > 1 else weight == -1)
        for operand, inner in addends(term) if opened else [(core, scale)]:
            collected[operand] = bounded(collected.get(operand, 0) + weight * inner)
    collected = {operand: weight for operand, weight in collected.items() if weight}
    if len(collected) <= 1:
        operand, weight = next(iter(collected.items()), (ONE, 0))
        if operand is ONE or weight == 1:
            return number(weight) if operand is ONE else operand
    return _the(("sum", frozenset(collected.items())), Term("sum", tuple(collected), tuple(collected.values())))


def powers(pairs: Iterable[tuple[Term, int]]) -> Term:
    coefficient: Rational = 1
    collected: dict[Term, int] = {}
    for term, exponent in pairs:
        scale, core = split(term)
        if core is UNDEFINED or (scale == 0 and exponent < 0):
            return UNDEFINED
        if scale != 1:
            coefficient = bounded(coefficient * raised(scale, exponent))
        for operand, inner in factors(core) if len(core.operands) <= _MOST_OPENED else [(core, 1)]:
            collected[operand] = collected.get(operand, 0) + exponent * inner
    if not coefficient:
        return ZERO
    growths = [(operand, n) for operand, n in collected.items() if operand.kind == "call" and operand.name == "exp"]
    if len(growths) > 1 or (growths and growths[0][1] != 1):
        collected.update((operand, 0) for operand, _ in growths)
        collected[exp(weighted_sum((operand.operands[0], n) for operand, n in growths))] = 1
    collected = {operand: exponent for operand, exponent in collected.items() if exponent and operand is not ONE}
    if list(collected.values()) in ([], [1]):
        core = next(iter(collected), ONE)
    else:
        product = Term("product", tuple(collected), tuple(collected.values()))
        core = _the(("product", frozenset(collected.items())), product)
    return core if coefficient == 1 else weighted_sum([(core, coefficient)])


def total(terms: Iterable[Term]) -> Term:
    return weighted_sum((term, 1) for term in terms)


def product(terms: Iterable[Term]) -> Term:
    return powers((term, 1) for term in terms)


def call(name: str, *operands: Term) -> Term:
    """A function of numbers is worked out only where the result is a rational."""
    first, last = operands[0], operands[-1]
    if name == "^" and last.kind == "number" and last.value.denominator == 1:
        return first ** int(last.value)
    if name == "^" and (first is ONE or (first is ZERO and last.kind == "number" and last.value > 0)):
        return first
    if name in ("min", "max", "ceil", "floor") and all(operand.kind == "number" for operand in operands):
        return number(Fraction(calculate(name, [Fraction(operand.value) for operand in operands])))
    if name == "binomial" and (few := next((k for k in (last, first - last) if k in (ZERO, ONE)), None)):
        return first if few is ONE else ONE
    if (name, first) in _KNOWN:
        return _KNOWN[name, first]
    return _the(("call", name, operands), Term("call", operands, name=name))


_KNOWN = {("exp", ZERO): ONE, ("log", ONE): ZERO, ("sin", ZERO): ZERO, ("cos", ZERO): ONE, ("gamma", ONE): ONE}


def exp(term: Term) -> Term:
    return call("exp", term)


def choice(comparison: str, left: Term, right: Term, then: Term, otherwise: Term) -> Term:
    if left.kind == right.kind == "number":
        return then if COMPARISONS[comparison](left.value, right.value) else otherwise
    operands = (left, right, then, otherwise)
    return then if then is otherwise else _the(("if", comparison, operands), Term("if", operands, name=comparison))


def quotient(term: Term) -> tuple[Term, Term]:
    """A multiple of a product, as a numerator and a denominator."""
    scale, core = split(term)
    above = powers([(number(scale.numerator), 1), *(pair for pair in factors(core) if pair[1] > 0)])
    return above, powers([(number(scale.denominator), 1), *((each, -n) for each, n in factors(core) if n < 0)])


def rebuilt(term: Term, operands: list[Term]) -> Term:
    """The same operation on other operands."""
    if tuple(operands) == term.operands:
        return term
    if term.kind == "sum":
        return weighted_sum(zip(operands, term.weights, strict=True))
    if term.kind == "product":
        return powers(zip(operands, map(int, term.weights), strict=True))
    if term.is_definition:
        return named(term.name, operands[0], term.kind)
    if term.name == "Sum":
        return summed(*operands)
    return choice(term.name, *operands) if term.kind == "if" else call(term.name, *operands)


def subterms(*roots: Term) -> list[Term]:
    """Each once, operands first."""
    return list(post_order(roots, lambda term: term.operands))


def dependents(root: Term, variable: Term) -> dict[Term, None]:
    """The subterms in which the variable occurs, operands first. An ordered set."""
    found: dict[Term, None] = {}
    for term in subterms(root):
        if term is variable or any(operand in found for operand in term.operands):
            found[term] = None
    return found


def substituted(root: Term, replacements: dict[Term, Term], suffix: str = "") -> Term:
    """A definition that changes gains the suffix."""
    done = dict(replacements)
    for term in subterms(root):
        if term not in done:
            done[term] = changed = rebuilt(term, [done[operand] for operand in term.operands])
            if suffix and term.name and term.is_definition and changed is not term:
                done[term] = named(term.name + suffix, done[term.operands[0]], term.kind)
    return done[root]
