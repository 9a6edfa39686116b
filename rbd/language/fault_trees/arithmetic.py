"""Open-PSA's numerical operations, as terms of the language. All values are plain numbers, times being in hours."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from rbd.language.syntax import Call, Name, Number, Operation, Term
from rbd.model.errors import Span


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


def _mean(make: Terms, *terms: Term) -> Term:
    return make.fold("/", make.fold("+", *terms), make.number(len(terms)))


def _lognormal_mean(make: Terms, mu: Term, sigma: Term) -> Term:
    variance = make.fold("^", sigma, make.number(2))
    return make.call("exp", make.fold("+", mu, make.fold("/", variance, make.number(2))))


class Operator(NamedTuple):
    build: Callable[..., Term]
    least: int
    most: int | None


def _folding(operator: str, least: int, most: int | None) -> Operator:
    return Operator(lambda make, *terms: make.fold(operator, *terms), least, most)


def _calling(function: str, least: int, most: int | None) -> Operator:
    return Operator(lambda make, *terms: make.call(function, *terms), least, most)


def _logical(function: str) -> Operator:
    return Operator(lambda make, *terms: make.call(function, *map(make.truth, terms)), 1, None)


DEVIATES = {
    "uniform-deviate": Operator(_mean, 2, 2),
    "normal-deviate": Operator(lambda make, mean, deviation: mean, 2, 2),
    "lognormal-deviate": Operator(_lognormal_mean, 2, 3),
    "gamma-deviate": _folding("*", 2, 2),
    "beta-deviate": Operator(
        lambda make, a, b: make.fold("/", make.number(1), make.fold("+", make.number(1), make.fold("/", b, a))), 2, 2
    ),
}
"""Each stands for its mean, as the format has it outside a Monte Carlo study."""
MEAN_FIRST = {("normal-deviate", 2), ("lognormal-deviate", 3)}
"""With so many arguments, the first is the mean."""

FOLDED = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
BINARY = {"pow": "^", "eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
UNARY = ("exp", "log", "sqrt", "sin", "cos", "ceil", "floor")

OPERATORS = {
    **{tag: _folding(operator, 1, None) for tag, operator in FOLDED.items()},
    **{tag: _folding(operator, 2, 2) for tag, operator in BINARY.items()},
    **{tag: _calling(tag, 1, 1) for tag in UNARY},
    "min": _calling("min", 1, None),
    "max": _calling("max", 1, None),
    "ite": _calling("if", 3, 3),
    "and": _logical("min"),
    "or": _logical("max"),
    "not": Operator(lambda make, term: make.fold("==", term, make.number(0)), 1, 1),
    "neg": Operator(Terms.negative, 1, 1),
    "mean": Operator(_mean, 1, None),
    "pi": Operator(lambda make: make.name("pi"), 0, 0),
    "log10": Operator(lambda make, x: make.fold("/", make.call("log", x), make.call("log", make.number(10))), 1, 1),
    "exponential": Operator(_exponential, 2, 2),
    "GLM": Operator(_glm, 4, 4),
    "Weibull": Operator(_weibull, 4, 4),
    **DEVIATES,
}
