"""A `result` from the figures of its metrics.

Their errors carry over by interval arithmetic, so a proven bound stays one. The intervals of estimates add as if all
erred the same way, which holds however they are correlated.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import measure
from rbd.model.errors import MetricError, prefixed
from rbd.model.estimation import Method
from rbd.model.expressions import Expression
from rbd.model.results import Operand, Result
from rbd.model.values import Array, Values, operate
from rbd.model.walk import post_order

_METHODS: tuple[Method, ...] = ("exact", "bounded", "estimated")


class ResultEvaluation:
    """The results of one model, with values. Each metric is worked out once."""

    def __init__(self, compiled: Callable[[str], CompiledSystem], context: EvaluationContext) -> None:
        self.context = context
        self._compiled = compiled
        self._found: dict[Operand, tuple[Figure, EvaluationContext]] = {}

    def figure(self, result: Result) -> Figure:
        """Raises `MetricError` where a metric is refused, or the one design has no value. Else that is `nan`."""
        values, figures = self.context.values, {}
        for placeholder, operand in result.operands.items():
            try:
                figures[placeholder] = self.of_operand(operand)
            except MetricError as error:
                lead = f"there is no `{operand.metric.name}` for `{operand.system}`"
                raise prefixed(error, lead, result.span) from None
        found = combined(result.expression, figures, values)
        if values.designs == 1 and np.isnan(found.value).all():
            raise MetricError("its arithmetic is undefined, as 0 / 0 is", result.span, "check what goes into it")
        arrays = (np.broadcast_to(side, values.designs) for side in found[:3])
        return Figure(next(arrays), next(arrays), next(arrays), found.method)

    def of_operand(self, operand: Operand) -> Figure:
        if operand not in self._found:
            # Bounds are about one system, so each has a context of its own.
            own = self.context.without_notes()
            self._found[operand] = _measured(Evaluation(self._compiled(operand.system), own), operand), own
        figure, own = self._found[operand]
        for note in own.approximations:
            self.context.note_approximation(f"{operand.system}: {note}")
        return figure


def _measured(evaluation: Evaluation, operand: Operand) -> Figure:
    values = evaluation.values
    if operand.time is None:
        return measure(evaluation, operand.metric)
    times, which = np.unique(np.broadcast_to(values.of(operand.time), values.designs), return_inverse=True)
    figure = measure(evaluation, operand.metric, times)
    value, low, high = (side[which, np.arange(values.designs)] for side in figure[:3])
    return Figure(value, low, high, figure.method)


def combined(root: Expression, figures: Mapping[Expression, Figure], values: Values) -> Figure:
    known = dict(figures)
    for node in post_order([root], lambda node: node.operands if node.timed else ()):
        if not node.timed:
            known[node] = Figure(value := values.of(node), value, value, "exact")
        elif node not in known:
            operands = [known[operand] for operand in node.operands]
            value = operate(node, [each.value for each in operands])
            method = max((each.method for each in operands), key=_METHODS.index)
            known[node] = Figure(value, *((value, value) if method == "exact" else _ends(node, operands)), method)
    return known[root]


def _ends(node: Expression, operands: list[Figure]) -> tuple[Array, Array]:
    """Most operators have their extremes where each operand is at an end of its interval, or at zero."""
    if node.operator in ("min", "max"):
        return operate(node, [each.low for each in operands]), operate(node, [each.high for each in operands])
    if node.operator in ("sin", "cos"):
        middle, reach = operate(node, [operands[0].value]), operands[0].high - operands[0].low
        return np.maximum(middle - reach, -1), np.minimum(middle + reach, 1)
    places = itertools.product(*((each.low, each.high, np.clip(0, each.low, each.high)) for each in operands))
    corners = np.array(np.broadcast_arrays(*(operate(node, list(place)) for place in places)))
    low, high = np.fmin.reduce(corners), np.fmax.reduce(corners)
    first, last = operands[0], operands[-1]
    if node.operator in ("==", "!="):
        may_meet = (first.low <= last.high) & (last.low <= first.high)
        return np.where(may_meet, 0, low), np.where(may_meet, 1, high)
    pole = first if node.operator == "^" else last
    has_pole = np.isinf(corners).any(axis=0) & (pole.low < 0) & (pole.high >= 0) & (node.operator in ("/", "^"))
    return np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high)
