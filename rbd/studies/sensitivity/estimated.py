"""Sensitivity of an estimated metric: by the score function where that applies, and else by finite differences.

The differences are wide, to stand out from the noise, and both their sides meet the same random numbers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rbd.engines.core.chances import Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.estimation.slopes import relative_slopes
from rbd.engines.methods import measure, new_context
from rbd.engines.results import ResultEvaluation, combined
from rbd.language.design import Design
from rbd.model.errors import ModelError
from rbd.model.expressions import Expression, input_names
from rbd.model.inputs import Input
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import units
from rbd.model.values import Values
from rbd.results import Sensitivity
from rbd.symbolic.question import Question, ResultQuestion

_STEP = 0.25
_FOR_DIFFERENCES, _FOR_NEIGHBOURS = 1.5, 4
"""How many times as coarse a precision will do."""


class EstimatedStudy:
    def __init__(self, question: Question, inputs: list[Input], scale_of: Callable[[Input], float]) -> None:
        self._question, self._scale_of, metric = question, scale_of, question.metric
        self.figure = self._measure(question.evaluation, metric)
        self._small, self._sign = (METRICS[metric.complement], -1) if metric.complement else (metric, 1)
        small = self._measure(question.evaluation, self._small)
        self._size, self._size_error = small.value.item(), (small.high - small.low).item() / 2
        if metric.name == "served":
            self._size, self._sign = 1 - self._size, -1
        shaping = set(question.shaping)
        self._counts = question.design.definition.counting & shaping
        smooth = {each.name: float(each.expression) for each in inputs if each.name not in shaping}
        self._slopes = (
            relative_slopes(
                question.system, self._small, question.time, self._size, smooth, question.evaluation.context
            )
            if 0 < self._size < math.inf
            else {}
        )
        kinds = {unit.equipment for unit in units(question.system)}
        costs = {
            cost for kind in kinds for cost in (kind.cost, kind.repair_cost) if cost and metric.name != "running_cost"
        }
        self._with_effect = shaping.union(input_names(each for each in question.expressions if each not in costs))

    def _measure(self, evaluation: Evaluation, metric: Metric) -> Figure:
        return measure(evaluation, metric, [self._question.time])

    def _elsewhere(self, name: str, point: float, metric: Metric, coarser: float) -> Figure | None:
        question = self._question
        try:
            design: Design = question.design.with_numbers({name: float(f"{point:.14g}")})
            estimation = replace(design.estimation, precision=coarser * design.estimation.precision)
            compiled = CompiledSystem(design.definition.system(question.name))
            return self._measure(
                Evaluation(compiled, new_context(frugal=coarser == _FOR_NEIGHBOURS, estimation=estimation)), metric
            )
        except ModelError:
            return None

    def entry(self, each: Input) -> dict[str, Any]:
        name, value = each.name, float(each.expression)
        if name in self._counts:
            sides = {"below": value - 1, "above": value + 1}
            return {"value": value, "derivative": None, "elasticity": None, "method": "count"} | {
                side: self._neighbour(name, point) for side, point in sides.items()
            }
        if name not in self._with_effect:
            return {"value": value, "derivative": 0.0, "elasticity": 0.0, "method": "exact"}
        if slope := self._slopes.get(name):
            derivative = self._sign * slope.value * self._size
            error = max(slope.spread()) * self._size + abs(slope.value) * self._size_error
        else:
            derivative, error = self._difference(name, value, _STEP * self._scale_of(each))
        if math.isnan(derivative):
            return {"value": value, "derivative": None, "elasticity": None, "method": "estimated"}
        own = self.figure.value.item()
        return {
            "value": value,
            "derivative": derivative,
            "elasticity": derivative * value / own if own else None,
            "method": "estimated",
            "error": error,
        }

    def _neighbour(self, name: str, point: float) -> dict[str, Any] | None:
        if not (figure := self._elsewhere(name, point, self._question.metric, _FOR_NEIGHBOURS)):
            return None
        return {
            "value": point,
            "result": figure.value.item(),
            "interval": {"low": figure.low.item(), "high": figure.high.item()},
        }

    def _difference(self, name: str, value: float, step: float) -> tuple[float, float]:
        """Of the logarithms where it can be, since most figures go as a power of an input."""
        sign = -1 if self._question.metric.complement else 1
        points = [value - step, value + step]
        if step == _STEP * value:
            points[0] = value / (1 + _STEP)
        later = self._elsewhere(name, points[1], self._small, _FOR_DIFFERENCES)
        if later and self.figure.method == "bounded":  # Each is costly, so the model's own figure is the other side.
            own = self._measure(self._question.evaluation, self._small)
            slope = (later.value - own.value).item() / step
            return sign * slope, (later.high - later.low + own.high - own.low).item() / (2 * step) + _STEP * abs(slope)
        sides = [self._elsewhere(name, points[0], self._small, _FOR_DIFFERENCES), later]
        if not any(sides):
            return math.nan, math.nan
        own = self._measure(self._question.evaluation, self._small)
        first, last = (point if side else value for point, side in zip(points, sides, strict=True))
        below, above = ((side or own).value.item() for side in sides)
        errors = [((side or own).high - (side or own).low).item() / 2 for side in sides]
        if step == _STEP * value and 0 < min(below, above) <= max(below, above) < math.inf:
            factor = own.value.item() / (value * math.log(last / first))
            return sign * factor * math.log(above / below), factor * math.hypot(errors[0] / below, errors[1] / above)
        return sign * (above - below) / (last - first), math.hypot(*errors) / (last - first)


class ResultStudy:
    """A result's derivatives by the chain rule, from the `studies` of its metrics. Their errors add."""

    def __init__(
        self, question: ResultQuestion, studies: Mapping[Expression, Sensitivity], scale_of: Callable[[Input], float]
    ) -> None:
        self._question, self._studies, self._scale_of = question, studies, scale_of
        context = new_context(estimation=question.design.estimation)
        self.figure = ResultEvaluation(question.compiled.__getitem__, context).figure(question.result)

    def _with(self, name: str, point: float, moved: Callable[[Sensitivity], tuple[float, float]]) -> Figure:
        figures = {}
        for key, study in self._studies.items():
            value, error = (np.array([side]) for side in moved(study))
            figures[key] = Figure(value, value - error, value + error, "estimated")
        return combined(self._question.result.expression, figures, Values({name: [point]}))

    def entry(self, each: Input) -> dict[str, Any]:
        name, value, own = each.name, float(each.expression), self.figure.value.item()
        step = 1e-6 * self._scale_of(each)
        entries = [study["inputs"][name] for study in self._studies.values() if name in study["inputs"]]
        if name in self._question.design.definition.counting or any(entry["derivative"] is None for entry in entries):
            return {"value": value, "derivative": None, "elasticity": None, "method": "estimated"}

        def moved(study: Sensitivity, by: float) -> tuple[float, float]:
            entry: Any = study["inputs"].get(name, {"derivative": 0.0})
            return study["value"] + by * entry["derivative"], by * entry.get("error", 0.0)

        here, there = (self._with(name, value + by, partial(moved, by=by)) for by in (0, step))
        derivative, error = (there.value - here.value).item() / step, (there.high - there.low).item() / (2 * step)
        elasticity = derivative * value / own if own else None
        return {
            "value": value,
            "derivative": derivative,
            "elasticity": elasticity,
            "method": "estimated",
            "error": error,
        }
