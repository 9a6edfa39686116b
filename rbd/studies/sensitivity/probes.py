"""A metric at other values of one input."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from rbd.model.dimensions import NUMBER, RATE
from rbd.model.errors import ModelError
from rbd.model.expressions import input_names
from rbd.model.inputs import Constraint, Input
from rbd.model.metrics import Metric
from rbd.model.values import Array, Values
from rbd.studies.sensitivity.tangents import Tangent, find_tangent
from rbd.symbolic.question import Question

_SMALL_RATE = 1e-4


class Probe:
    """`nan` stands for a value that is out of range, or at which the metric is undefined."""

    def __init__(self, question: Question) -> None:
        self._question = question
        self._definition = question.design.definition

    @cached_property
    def constraints(self) -> dict[str, list[Constraint]]:
        """The checks that each input bears on."""
        found: dict[str, list[Constraint]] = {}
        for constraint in self._definition.constraints:
            for name in input_names([constraint.expression]):
                found.setdefault(name, []).append(constraint)
        return found

    @cached_property
    def tangent(self) -> Tangent | None:
        return find_tangent(self._question)

    def scale(self, each: Input) -> float:
        """How far the input may move before the metric is quite different. For 99.99 % that is 0.01 %."""
        value = float(each.expression)
        ranges = (constraint.range for constraint in self.constraints.get(each.name, ()))
        if each.dimension == NUMBER and 0.5 < value < 1 and any(allowed.high == 1 for allowed in ranges):
            return max(1 - value, 1e-6)
        return abs(value) or (_SMALL_RATE if each.dimension == RATE else 1.0)

    def nearby(self, name: str, points: Array) -> Array:
        """As a `Sample`, for points so near the model's value that the metric's tangent serves as well."""
        if name in self._definition.structural:
            return np.array([[self.rebuilt(name, point, self._question.metric) for point in points.tolist()]])
        values = Values({name: points})
        allowed = np.ones(len(points), dtype=bool)
        for expression, permitted in self.constraints.get(name, ()):
            allowed &= permitted.holds(values.of(expression))
        heights = np.full((2, len(points)), np.nan)
        with suppress(ModelError):
            values = Values({name: points[allowed]})
            heights[:, allowed] = self.tangent(name, values) if self.tangent else self._question.values_with(values)
        return heights

    def rebuilt(self, name: str, point: float, metric: Metric) -> float:
        question = self._question
        if point == float(self._definition.inputs[name].expression) and metric is question.metric:
            return self._own_value
        try:
            return question.value_in(question.design.with_numbers({name: point}), metric)
        except ModelError:
            return math.nan

    @cached_property
    def _own_value(self) -> float:
        return self._question.value()
