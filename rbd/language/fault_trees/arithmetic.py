"""Open-PSA's numerical operations, as terms of the language. All values are plain numbers."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from rbd.formats.elements import Element
from rbd.language.syntax import Call, Keyword, Name, Number, Operation, Sequence, Term
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import COMPARISONS


class Terms(NamedTuple):
    """Makes terms that all stand at one place."""

    span: Span

    def number(self, value: int) -> Term:
        return Number(self.span, str(value))

    def name(self, text: str) -> Name:
        return Name(self.span, text)

    def call(self, function: str, *arguments: Term) -> Term:
        return Call(self.span, self.name(function), arguments)

    def fold(self, operator: str, *operands: Term) -> Term:
        return functools.reduce(lambda left, right: Operation(self.span, operator, (left, right)), operands)

    def negative(self, term: Term) -> Term:
        return Operation(self.span, "negate", (term,))

    def complement(self, term: Term) -> Term:
        return self.fold("-", self.number(1), term)

    def reciprocal(self, term: Term) -> Term:
        return self.fold("/", self.number(1), term)

    def decayed(self, exponent: Term) -> Term:
        return self.call("exp", self.negative(exponent))

    def truth(self, term: Term) -> Term:
        return self.fold("!=", term, self.number(0))


def _exponential(make: Terms, rate: Term, time: Term) -> Term:
    return make.complement(make.decayed(make.fold("*", rate, time)))


def _glm(make: Terms, on_demand: Term, rate: Term, repair_rate: Term, time: Term) -> Term:
    both = make.fold("+", rate, repair_rate)
    settled = make.fold("/", rate, both)
    passing = make.fold("*", make.fold("-", on_demand, settled), make.decayed(make.fold("*", both, time)))
    return make.call("if", make.truth(both), make.fold("+", settled, passing), on_demand)


def _weibull(make: Terms, scale: Term, shape: Term, shift: Term, time: Term) -> Term:
    age = make.call("max", make.fold("-", time, shift), make.number(0))
    return make.complement(make.decayed(make.fold("^", make.fold("/", age, scale), shape)))


def _periodic_test(make: Terms, rate: Term, interval: Term, first: Term, time: Term) -> Term:
    """With instant tests and repairs. At the moment of a test it has yet to happen."""
    tests = make.call("ceil", make.fold("/", make.fold("-", time, first), interval))
    latest = make.fold("+", first, make.fold("*", interval, make.fold("-", tests, make.number(1))))
    return _exponential(make, rate, make.call("if", make.fold(">", time, first), make.fold("-", time, latest), time))


def _mean(make: Terms, *terms: Term) -> Term:
    return make.fold("/", make.fold("+", *terms), make.number(len(terms)))


def _lognormal(make: Terms, *terms: Term) -> Term:
    """By its mean, error factor and level, or by the mean and sigma of its logarithm."""
    if len(terms) == 3:
        return make.call("lognormal_deviate", *terms)
    mu, sigma = terms
    mean = make.call("exp", make.fold("+", mu, make.fold("/", make.fold("^", sigma, make.number(2)), make.number(2))))
    return Call(make.span, make.name("lognormal_deviate"), (mean,), (Keyword(make.name("sigma"), sigma),))


def _histogram(make: Terms, lowest: Term, *bins: Term) -> Term:
    return make.call("histogram_deviate", Sequence(make.span, (lowest, *bins[::2])), Sequence(make.span, bins[1::2]))


def _switch(make: Terms, *terms: Term) -> Term:
    result = terms[-1]
    for place in range(len(terms) - 3, -1, -2):
        result = make.call("if", terms[place], terms[place + 1], result)
    return result


def _absolute(make: Terms, term: Term) -> Term:
    return make.call("max", term, make.negative(term))


def _remainder(make: Terms, dividend: Term, divisor: Term) -> Term:
    """Of the whole parts, with the dividend's sign, as in C."""
    size, step = (make.call("floor", _absolute(make, term)) for term in (dividend, divisor))
    sign = make.call("if", make.fold("<", dividend, make.number(0)), make.negative(make.number(1)), make.number(1))
    return make.fold(
        "*", sign, make.fold("-", size, make.fold("*", step, make.call("floor", make.fold("/", size, step))))
    )


def _hyperbolic(operator: str, make: Terms, term: Term) -> Term:
    return make.fold("/", make.fold(operator, make.call("exp", term), make.decayed(term)), make.number(2))


def _tanh(make: Terms, term: Term) -> Term:
    decayed = make.decayed(make.fold("*", make.number(2), _absolute(make, term)))
    size = make.fold("/", make.complement(decayed), make.fold("+", make.number(1), decayed))
    return make.call("if", make.fold("<", term, make.number(0)), make.negative(size), size)


class Operator(NamedTuple):
    build: Callable[..., Term]
    least: int
    most: int | None
    repeats: bool = False
    """Its formula holds an argument more than once."""
    is_test: bool = False


def _folding(operator: str, least: int, most: int | None) -> Operator:
    return Operator(lambda make, *terms: make.fold(operator, *terms), least, most, is_test=operator in COMPARISONS)


def _calling(function: str, least: int, most: int | None) -> Operator:
    return Operator(lambda make, *terms: make.call(function, *terms), least, most)


def _logical(function: str) -> Operator:
    return Operator(lambda make, *terms: make.call(function, *map(make.truth, terms)), 1, None)


FOLDED = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
BINARY = {"pow": "^", "eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
UNARY = ("exp", "log", "sqrt", "sin", "cos", "ceil", "floor")

OPERATORS = {
    **{tag: _folding(operator, 1, None) for tag, operator in FOLDED.items()},
    **{tag: _folding(operator, 2, 2) for tag, operator in BINARY.items()},
    **{tag: _calling(tag, 1, 1) for tag in UNARY},
    **{f"{law}-deviate": _calling(f"{law}_deviate", 2, 2) for law in ("uniform", "normal", "gamma", "beta")},
    "lognormal-deviate": Operator(_lognormal, 2, 3, repeats=True),
    "histogram": Operator(_histogram, 2, None),
    "min": _calling("min", 1, None),
    "max": _calling("max", 1, None),
    "ite": _calling("if", 3, 3),
    "switch": Operator(_switch, 1, None),
    "and": _logical("min"),
    "or": _logical("max"),
    "not": Operator(lambda make, term: make.fold("==", term, make.number(0)), 1, 1),
    "neg": Operator(Terms.negative, 1, 1),
    "abs": Operator(_absolute, 1, 1, repeats=True),
    "mod": Operator(_remainder, 2, 2, repeats=True),
    "mean": Operator(_mean, 1, None),
    "pi": Operator(lambda make: make.name("pi"), 0, 0),
    "log10": Operator(lambda make, x: make.fold("/", make.call("log", x), make.call("log", make.number(10))), 1, 1),
    "tan": Operator(lambda make, x: make.fold("/", make.call("sin", x), make.call("cos", x)), 1, 1, repeats=True),
    "sinh": Operator(functools.partial(_hyperbolic, "-"), 1, 1, repeats=True),
    "cosh": Operator(functools.partial(_hyperbolic, "+"), 1, 1, repeats=True),
    "tanh": Operator(_tanh, 1, 1, repeats=True),
    "exponential": Operator(_exponential, 2, 2),
    "GLM": Operator(_glm, 4, 4, repeats=True),
    "periodic-test": Operator(_periodic_test, 4, 11, repeats=True),
    "Weibull": Operator(_weibull, 4, 4),
}

ALIKE = {
    **dict.fromkeys(("add", "sub", "min", "max", "mean", "neg", "abs", "mod", "ceil", "floor"), slice(None)),
    **dict.fromkeys(("eq", "df", "lt", "gt", "leq", "geq", "uniform-deviate", "normal-deviate"), slice(None)),
    "ite": slice(1, None),
    "switch": slice(-1, None),
    "histogram": slice(-2, -1),
}
"""Arguments that have one unit, which is the result's too unless that is a truth value."""

_PAIRS = {"histogram": ("bin", slice(1, None)), "switch": ("case", slice(-1))}


def arguments_of(element: Element) -> list[Element]:
    """Checked for number. Each `<bin>` or `<case>` gives its two."""
    operands = element.operands(OPERATORS[element.tag].least, OPERATORS[element.tag].most)
    if element.tag in _PAIRS:
        tag, places = _PAIRS[element.tag]
        for pair in operands[places]:
            if pair.tag != tag:
                raise ModelError(f"`<{tag}>` is due here", pair.span, f"put two expressions in each `<{tag}>`")
        operands[places] = [each for pair in operands[places] for each in pair.operands(2, 2)]
    return operands
