"""`result`: a figure made of inputs and of the systems' metrics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

from rbd.model.dimensions import Dimension
from rbd.model.errors import Span
from rbd.model.expressions import Expression
from rbd.model.metrics import METRICS, Metric, MetricName


class Operand(NamedTuple):
    """A system's metric, with its time where it takes one."""

    system: str
    metric: Metric
    time: Expression | None


def placeholder() -> Expression:
    """Stands for an operand in a result's expression. Like the time, it has no value when the model is built."""
    return Expression("metric", (), math.nan, timed=True)


@dataclass(frozen=True, eq=False)
class Result:
    name: str
    label: str
    expression: Expression
    """The results that it uses are written out in it."""
    dimension: Dimension
    operands: Mapping[Expression, Operand]
    """By their placeholders."""
    text: str
    span: Span

    @property
    def systems(self) -> list[str]:
        return list(dict.fromkeys(operand.system for operand in self.operands.values()))

    @property
    def expressions(self) -> list[Expression]:
        """Its own, and its metrics' times."""
        return [self.expression, *(operand.time for operand in self.operands.values() if operand.time)]

    @cached_property
    def metric(self) -> Metric:
        is_simulated = any(operand.metric.simulated for operand in self.operands.values())
        words = self.label or self.text
        return ResultMetric(cast(MetricName, self.name), words, self.dimension, False, None, simulated=is_simulated)


@dataclass(frozen=True)
class ResultMetric(Metric):
    """A result in the place of a metric. It belongs to no system, and which way is better isn't known."""


def metric_of(record: Mapping[str, Any]) -> Metric:
    """That of a verdict or a study: its `metric` is a result's name where it has a `unit`."""
    if "unit" not in record:
        return METRICS[record["metric"]]
    return ResultMetric(record["metric"], "", Dimension.of_base_unit(record["unit"]), False, None)
