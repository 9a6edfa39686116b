"""A formula of a few terms, with its error measured against the numeric engines' figure."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.stepped_time import has_steps
from rbd.engines.methods import new_context
from rbd.model.errors import MetricError, listing
from rbd.model.values import Values
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import Term, substituted, workspace
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.metrics import metric_term
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.formula import Addend, Approximation, Formula, Request, find_formula
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.short.reduction import reduced
from rbd.symbolic.short.within import Target, TermSearch

# An exact formula of at most so many operations is given in place of terms that miss the tolerance.
_LONGEST_EXACT = 150
_MOST_NAMED = 12
_STEP = 1e-4
_ROUNDING = 1e-12


def find_short_formula(question: Question, keep: Iterable[str] | None, wrt: str | None, tolerance: float) -> Formula:
    keep = None if keep is None else list(keep)
    request = Request(question, keep, wrt)
    alone = replace(question, evaluation=Evaluation(question.evaluation.compiled, new_context()))
    try:
        found = _of_terms(request, tolerance)
    except MetricError as refusal:
        with suppress(MetricError):
            if shorter := _of_fewer_units(alone, request, keep, tolerance):
                return shorter
            why = f"There are no terms: {refusal.diagnostics[0].message}."
            return _as_one_term(find_formula(alone, keep, wrt, False), tolerance, why)
        with question.refusing("formula for"):
            raise
    assert found.approximation
    if abs(error := found.approximation.error) > tolerance:
        with suppress(MetricError):
            exact = find_formula(alone, keep, wrt, False)
            if len(exact.layout.terms) <= _LONGEST_EXACT:
                why = f"No sum of terms is within {_percent(tolerance)}: the nearest is {_percent(abs(error))} off."
                return _as_one_term(exact, tolerance, why)
    return found


def _percent(share: float, sign: str = "") -> str:
    return "0" if sign and abs(share) < _ROUNDING else f"{100 * share:{sign}.3g} %"


def _as_one_term(exact: Formula, tolerance: float, why: str) -> Formula:
    note = f"{why} This is the exact formula."
    return replace(
        exact,
        notes=[note, *exact.notes],
        approximation=Approximation(exact.value, 0.0, note, tolerance, is_exact=True),
        terms=(Addend(exact.layout.root, 1.0, "the exact formula, whole"),),
    )


def _of_fewer_units(question: Question, request: Request, keep: list[str] | None, tolerance: float) -> Formula | None:
    """The exact formula of the units that matter. None where all do."""
    if isinstance(question, ResultQuestion) or request.variable or request.counts or not question.metric.regime:
        return None
    if has_steps(question.system):
        return None
    rest, perfect, error = reduced(question, tolerance, request.kept or ())
    if not perfect:
        return None
    found = find_formula(rest, keep, None, False)
    of = f" in the {question.metric.complement}" * bool(question.metric.complement)
    at = f" and t = {question.time:,g} h" * question.metric.timed
    words = f"with {listing(perfect, _MOST_NAMED)} taken never to fail"
    note = f"Within {_percent(tolerance)} {words}: at the model's values{at}, its error{of} is {_percent(error, '+')}."
    return replace(
        found,
        notes=[note, *found.notes],
        approximation=Approximation(question.value(), error, note, tolerance),
        terms=(Addend(found.layout.root, 1.0, f"the whole system, {words}"),),
    )


def _exact_term(part: Question, symbols: Symbols) -> Term:
    part.value()
    return metric_term(part.evaluation.compiled, Forms(symbols, Point(symbols.values)), part.metric.name)


def _of_terms(request: Request, tolerance: float) -> Formula:
    question, variable = request.question, request.variable
    with workspace("it"):
        request.check()
        search = TermSearch(question, tolerance, variable, _exact_term)
        target, against = _target(question, variable, tolerance)
        symbols = request.symbols()
        root, addends, error, notes = search.shortest(target, symbols)
        value = float(Point(symbols.values).value(root))
        values = request.put_in(symbols)
        layout = request.lay_out(substituted(root, values) if values else root, symbols)
        terms = tuple(each._replace(term=substituted(each.term, values)) for each in addends)
    count = f"{len(terms)} term{'s' * (len(terms) != 1)}"
    is_met = abs(error) <= tolerance
    outcome = (
        f"Within {_percent(tolerance)} in {count}"
        if is_met
        else f"Not within {_percent(tolerance)}: the nearest has {count}"
    )
    at = f" and t = {question.time:,g} h" * question.metric.timed
    note = f"{outcome}: at the model's values{at}, its error{against} is {_percent(error, '+')}."
    question.evaluation.context.note_approximation(note)
    shown = {term.name for term in layout.names if term.kind == "symbol"}
    if absent := [
        f"`{name}`" for name in sorted(request.kept or ()) if name not in shown and name not in request.counts
    ]:
        notes.append(f"At the model's values no term that matters has {listing(absent)}.")
    for each in notes:
        question.evaluation.context.note(each)
    return replace(request.formula(layout, value, Approximation(target.value, error, note, tolerance)), terms=terms)


def _target(question: Question, variable: str | None, tolerance: float) -> tuple[Target, str]:
    """The figure to come near, and words for what the error is of."""
    small = question.complement()
    subject = small or question
    if variable:
        with suppress(MetricError):
            subject.value()
            slope = _slope(subject, variable) * (-1 if small else 1)
            if math.isfinite(slope):
                return Target(slope, slope, is_slope=True), ""
    of = f" in the {subject.metric.name}{', not in this derivative,' * bool(variable)}" if small or variable else ""
    figure = subject.figure()
    value, low, high = (float(side.flat[0]) for side in figure[:3])
    if figure.method == "estimated":
        spread = max(high - value, value - low) / value if value else math.inf
        of += f" against an estimate that is good to {100 * spread:.2g} %"
        if spread > tolerance:
            question.evaluation.context.note("That estimate is rougher than the tolerance; `--precision` narrows it.")
    return Target(1 - value, -value) if small else Target(value, value), of


def _slope(question: Question, variable: str) -> float:
    """By a central difference, or a forward one from zero."""
    at = question.time if variable == "t" else float(question.design.definition.inputs[variable].expression)
    low, high = (at * (1 - _STEP), at * (1 + _STEP)) if at else (0, _STEP**2)
    if variable == "t":
        below, above = (replace(question, time=time).value() for time in (low, high))
    else:
        high = (
            min(high, 1) if at <= 1 and question.design.definition.inputs[variable].dimension.base_unit == "" else high
        )
        below, above = (float(question.values_with(Values({variable: [each]}))[0]) for each in (low, high))
    return (above - below) / (high - low)
