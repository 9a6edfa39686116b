"""What `--approx` gives: a metric with every failure made rare by one factor, to the first order in that."""

from __future__ import annotations

import random
from collections import ChainMap
from fractions import Fraction

from rbd.symbolic.algebra.leading_order import leading_order
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.rationals import Rational
from rbd.symbolic.algebra.terms import ONE, TIME, Term, symbol
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.mean_times import is_put_off_by_repairs
from rbd.symbolic.exact.metrics import metric_term
from rbd.symbolic.exact.symbols import RareFailures, Symbols
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.results import result_term


def first_order(question: Question, symbols: Symbols) -> Term:
    if isinstance(question, ResultQuestion):
        return result_term(question, symbols, lambda part: first_order(part, symbols))
    small = question.complement()
    return ONE - _leading_term(small, symbols) if small else _leading_term(question, symbols)


def _leading_term(question: Question, symbols: Symbols) -> Term:
    compiled, name, scale = question.evaluation.compiled, question.metric.name, symbol("")
    # With nothing repaired, scaling every rate only scales the mean time: just the fixed chances are small then.
    rates = name != "mttf" and (name != "mttff" or is_put_off_by_repairs(compiled.plan))
    rare = RareFailures(symbols, question.system, scale, rates=rates)
    forms = Forms(
        rare,
        Point(ChainMap({scale: 1, TIME: question.exact_time}, symbols.values)),
        hazard_scale=scale if rates else ONE,
    )
    return leading_order(
        metric_term(compiled, forms, name), scale, Point(_nudged(symbols.values | {TIME: question.exact_time}))
    )


def _nudged(values: dict[Term, Rational]) -> dict[Term, Rational]:
    """Values next to the model's, with no zeros or coincidences."""
    chooser = random.Random(0)
    nudges = {term: Fraction(chooser.uniform(1, 2)) / 10**9 for term in values}
    return {term: value * (1 - nudges[term]) or nudges[term] for term, value in values.items()}
