"""`result`: a figure made of inputs and of the systems' metrics."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

from rbd.model.dimensions import Dimension
from rbd.model.errors import Span
from rbd.model.expressions import Expression
from rbd.model.metrics import Metric, MetricName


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

    @cached_property
    def metric(self) -> Metric:
        is_yearly = bool(self.operands) and all(operand.metric.is_yearly for operand in self.operands.values())
        return Metric(cast(MetricName, self.name), self.label, self.dimension, False, None, is_yearly=is_yearly)
