"""A metric as a formula in the counts that are kept, checked against the numeric engines at two sets of counts."""

from __future__ import annotations

import math
from collections import ChainMap
from fractions import Fraction
from typing import NamedTuple

from rbd.model.errors import MetricError, listing
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import TIME, Term, symbol
from rbd.symbolic.counted.counts import find_counts
from rbd.symbolic.counted.forms import CountedForms
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.results import result_term

_SAME = 1e-7


class CountedTerm(NamedTuple):
    term: Term
    counts: list[str]


def counted_term(question: Question, names: list[str], symbols: Symbols) -> CountedTerm | None:
    """In as many of the counts as it can follow, with a note on each other."""
    if names:
        question.value()
    found = None
    for name in names:
        counts = [*(found.counts if found else ()), name]
        try:
            found = CountedTerm(_checked(question, counts, symbols), counts)
        except MetricError as error:
            question.evaluation.context.note(f"There is no formula in `{name}`: {error.diagnostics[0].message}.")
    return found


def _checked(question: Question, names: list[str], symbols: Symbols) -> Term:
    def term_of(part: Question) -> Term:
        counts = find_counts(question.design, part.name, names)
        others.append(counts.other)
        point = Point(ChainMap({TIME: part.exact_time}, symbols.values))
        system = counts.design.definition.system(part.name)
        return CountedForms(system, counts.expressions, symbols, point).metric(part.metric.name)

    others = [question.design]
    symbols.values[TIME] = question.exact_time
    term = result_term(question, symbols, term_of) if isinstance(question, ResultQuestion) else term_of(question)
    small = question.complement()
    for design in others[:2]:
        inputs = design.definition.inputs
        values = {each: Fraction(inputs[each.name].expression.value) for each in map(symbol, names)}
        found = Point(ChainMap(values, symbols.values)).value(term)  # type: ignore[arg-type]
        wanted = question.value_in(design, (small or question).metric)
        if not math.isclose(1 - found if small else found, wanted, rel_tol=_SAME, abs_tol=1e-100):
            raise MetricError(f"more than the number of copies changes with {listing(f'`{each}`' for each in names)}")
    return term
