"""The subject of a formula or a sensitivity study: a metric of a system, and its time where it takes one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.language.design import Design
from rbd.model.errors import MetricError
from rbd.model.limits import LimitError
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import Node


@dataclass(frozen=True, eq=False)
class Question:
    design: Design
    name: str
    """The system's."""
    evaluation: Evaluation
    metric: Metric
    time: float
    """For a timed metric: the time that was asked for, or else a usual one."""
    is_time_given: bool

    @property
    def system(self) -> Node:
        return self.evaluation.compiled.system

    @property
    def exact_time(self) -> Fraction:
        """The time as it was typed: 20 min is a third of an hour."""
        simple = Fraction(self.time).limit_denominator(3_600_000)
        return simple if float(simple) == self.time else Fraction(repr(self.time))

    def value(self) -> float:
        """By the numeric engine, which refuses what the model doesn't define and leaves its notes."""
        return float(compute(self.evaluation, self.metric, [self.time]).flat[0])

    def complement(self) -> Question | None:
        return replace(self, metric=METRICS[self.metric.complement]) if self.metric.complement else None

    def or_reliability(self) -> Question:
        """This question, or where the model doesn't define its metric, one about the reliability, with a note."""
        try:
            self.value()
        except LimitError:
            raise
        except MetricError as error:
            self.evaluation.context.note(f"There is no {self.metric.name}: {error.diagnostics[0].message}.")
            return replace(self, metric=METRICS["reliability"])
        return self

    @contextmanager
    def refusing(self, what: str) -> Iterator[None]:
        """Says in any refusal what was refused."""
        try:
            yield
        except MetricError as error:
            first = error.diagnostics[0]
            message = f"no {what} `{self.metric.name}` of `{self.name}`: {first.message}"
            raise type(error)([replace(first, message=message, span=first.span or self.system.span)]) from None
