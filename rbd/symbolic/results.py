"""The closed form and the derivatives of a `result`, from those of its metrics."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

from rbd.model.expressions import input_names
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import TIME, Term, named, substituted, subterms, workspace
from rbd.symbolic.exact.symbols import EveryInput, Symbols
from rbd.symbolic.gradients import exact_derivatives
from rbd.symbolic.question import Question, ResultQuestion


def result_term(question: ResultQuestion, symbols: Symbols, metric_term: Callable[[Question], Term]) -> Term:
    """Each metric is a definition, with its time put in."""
    stand_ins: dict[Term, Term] = {}
    for placeholder, part in question.parts.items():
        term, time = metric_term(part), question.result.operands[placeholder].time
        if time:
            term = substituted(term, {TIME: symbols(time)})
        stand_ins[symbols.stand_in(placeholder)] = named(f"{part.metric.name}_{part.name}", term, "subsystem")
    return substituted(symbols(question.result.expression), stand_ins)


def result_derivatives(question: ResultQuestion, names: list[str]) -> dict[str, float]:
    """By the chain rule, for those of the inputs by which every metric has an exact derivative."""
    result = question.result
    values = {placeholder: part.value() for placeholder, part in question.parts.items()}
    if not all(map(math.isfinite, values.values())):
        return {}
    with workspace("it"):
        symbols = EveryInput(question.design.definition.inputs)
        stand_ins = {placeholder: symbols.stand_in(placeholder) for placeholder in values}
        symbols.values |= {stand_ins[placeholder]: Fraction(value) for placeholder, value in values.items()}
        term, point = symbols(result.expression), Point(symbols.values)
        slopes = point.gradient(term)
        doubtful = set(subterms(*(side for edge in point.edges(term) for side in edge.operands[:2])))
        weights = {placeholder: float(slopes.get(own, 0)) for placeholder, own in stand_ins.items()}
        if not doubtful.isdisjoint(stand_ins.values()):
            return {}
        times = input_names(operand.time for operand in result.operands.values() if operand.time)
        smooth = [name for name in names if name not in times and symbols.terms.get(name) not in doubtful]
        found = {name: float(slopes.get(symbols.terms[name], 0)) if name in symbols.terms else 0.0 for name in smooth}
    for placeholder, part in question.parts.items():
        own = {each.name for each in part.inputs}
        exact = exact_derivatives(part, [name for name in found if name in own])
        found = {
            name: slope + weights[placeholder] * exact.get(name, 0)
            for name, slope in found.items()
            if name in exact or name not in own
        }
    return {name: slope for name, slope in found.items() if math.isfinite(slope)}
