"""Exact derivatives of a metric by all its inputs, by reverse-mode differentiation: one pass, however many they are."""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from rbd.engines.coverage import FORMULA
from rbd.model.errors import MetricError
from rbd.model.expressions import input_names
from rbd.model.structure import Node, descendants, expressions_under
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import ONE, TIME, ZERO, Term, number, subterms, weighted_sum, workspace
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.metrics import CHANCES, FREQUENCIES, metric_term
from rbd.symbolic.exact.rules import Form
from rbd.symbolic.exact.symbols import EveryInput
from rbd.symbolic.exact.units import Regime
from rbd.symbolic.question import Question

_BIRNBAUM_TOLERANCE = 1e-11


def exact_derivatives(question: Question, names: list[str]) -> dict[str, float]:
    """For those of the inputs that a closed form covers, and that lie on no step or corner."""
    with suppress(MetricError), workspace("it"):
        symbols = EveryInput(question.design.definition.inputs)
        symbols.values[TIME] = question.exact_time
        point = Point(symbols.values)
        forms = _PartlyNumeric(question, symbols, point)
        name = question.metric.name
        term = _tangent(question, forms) if name in CHANCES else metric_term(question.evaluation.compiled, forms, name)
        if not math.isfinite(point.value(term)):
            return {}
        slopes = point.gradient(term)
        doubtful = set(subterms(*(side for edge in point.edges(term) for side in edge.operands[:2]), *forms.ties))
        found = {name: float(slopes.get(own, 0)) for name, own in symbols.terms.items()}
        found = {name: found.get(name, 0.0) for name in names}
        return {
            name: slope
            for name, slope in found.items()
            if name not in forms.uncovered and symbols.terms.get(name) not in doubtful and math.isfinite(slope)
        }
    return {}


class _PartlyNumeric(Forms):
    """A dependent group with no closed form goes in as numbers, which leaves the other inputs' derivatives exact."""

    def __init__(self, question: Question, symbols: EveryInput, point: Point) -> None:
        super().__init__(symbols, point)
        self._question = question
        self._rows = {group: row for row, group in question.evaluation.plan.dependent_groups.items()}
        self.uncovered: set[str] = set()

    def group(self, node: Node, regime: Regime) -> Form:
        try:
            return super().group(node, regime)
        except MetricError:
            if node not in self._rows or self._question.metric.name not in (*CHANCES, *FREQUENCIES):
                raise
        self.uncovered.update(input_names(expressions_under(node)))
        if regime != "long_run":
            return Form(ONE, ZERO)  # Only its Birnbaum importance matters, which the plan has.
        up, down, frequency = (
            Fraction(side[self._rows[node], 0]) for side in self._question.evaluation.long_run_leaves
        )
        # The two must add up to one exactly, or the rounding of the larger would swamp the smaller.
        down = down if down < up else 1 - up
        return Form(number(1 - down), number(down), number(frequency))


def _tangent(question: Question, forms: _PartlyNumeric) -> Term:
    """A term with the gradient of a chance: each leaf's chance of being down, times its Birnbaum importance.

    The plan gives those in one pass, however large its votes and diagrams are.
    """
    evaluation, plan = question.evaluation, question.evaluation.plan
    regime, is_up, multiple = CHANCES[question.metric.name]
    if regime == "long_run":
        table = evaluation.long_run_table
    else:
        table = plan.forward(*(side[:, 0] for side in evaluation.timed_leaves(regime, np.array([question.time]))))
    importance, error = plan.birnbaum(table)
    if (error > _BIRNBAUM_TOLERANCE * abs(importance)).any():
        importance, _ = plan.birnbaum(table, precise=True)
    weights: dict[Term, float] = {}
    for leaf, weight in zip(plan.leaves, (importance[:, 0] * plan.multiplicities).tolist(), strict=False):
        assert leaf.node
        if any(FORMULA.uncovered(descendants(leaf.node), regime)):
            forms.uncovered.update(input_names(expressions_under(leaf.node)))
            continue
        down = forms.leaf(leaf.node, regime).down
        weights[down] = weights.get(down, 0) + weight
    sign = -multiple if is_up else multiple
    return weighted_sum((down, sign * Fraction(weight)) for down, weight in weights.items())
