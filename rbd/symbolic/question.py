"""The subject of a formula or a sensitivity study: a metric of a system, and its time where it takes one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction

from rbd.engines.core.chances import Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import measure, new_context, require_estimable
from rbd.engines.results import ResultEvaluation
from rbd.language.design import Design
from rbd.model.errors import MetricError, prefixed
from rbd.model.expressions import Expression, input_names
from rbd.model.inputs import Input
from rbd.model.limits import LimitError
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import Result
from rbd.model.structure import Node, bundle, expressions_under
from rbd.model.values import Array, Values
from rbd.model.walk import post_order
from rbd.symbolic.structural_inputs import moved_designs, structural_inputs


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

    @property
    def inputs(self) -> list[Input]:
        return self.design.definition.inputs_of(self.name)

    @property
    def shaping(self) -> list[str]:
        """The inputs that decide the structure."""
        return structural_inputs(self.design, self.name)

    @property
    def expressions(self) -> list[Expression]:
        return expressions_under(self.system)

    def value(self) -> float:
        """By the numeric engine, which refuses what the model doesn't define and leaves its notes."""
        return float(compute(self.evaluation, self.metric, [self.time]).flat[0])

    def figure(self) -> Figure:
        """As `value`, or else an estimate."""
        return measure(self.evaluation, self.metric, [self.time])

    @property
    def is_estimated(self) -> bool:
        """Whether no exact method gives its value, and the estimator can."""
        try:
            self.value()
        except MetricError as refusal:
            require_estimable(self.evaluation, self.metric, refusal)
            return True
        return False

    def values_with(self, values: Values) -> Array:
        return compute(Evaluation(self.evaluation.compiled, new_context(values)), self.metric, [self.time]).ravel()

    def value_in(self, design: Design, metric: Metric) -> float:
        compiled = CompiledSystem(design.definition.system(self.name))
        return float(compute(Evaluation(compiled, new_context()), metric, [self.time]).flat[0])

    def complement(self) -> Question | None:
        if self.metric is METRICS["served"]:
            return _ShareNotServed(
                self.design, self.name, self.evaluation, METRICS["unserved_energy"], self.time, False
            )
        return replace(self, metric=METRICS[self.metric.complement]) if self.metric.complement else None

    def or_reliability(self) -> Question:
        """This question, or where the model doesn't define its metric, one about the reliability, with a note."""
        try:
            self.is_estimated  # noqa: B018 - it raises where the metric is undefined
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
            whose = self.name and f" of `{self.name}`"
            raise prefixed(error, f"no {what} `{self.metric.name}`{whose}", self.system.span) from None


class _ShareNotServed(Question):
    """The complement of `served`: the unserved energy over that which is called for."""

    def value(self) -> float:
        return super().value() / _called_for(self.system)

    def values_with(self, values: Values) -> Array:
        return super().values_with(values) / _called_for(self.system)

    def value_in(self, design: Design, metric: Metric) -> float:
        value = super().value_in(design, metric)
        return value / _called_for(design.definition.system(self.name)) if metric is self.metric else value


def _called_for(system: Node) -> float:
    from rbd.engines.measures.shedding import energy_called_for

    return energy_called_for(system) or 1


@dataclass(frozen=True, eq=False)
class ResultQuestion(Question):
    """It has no `name`, and its `system` holds all those that the result uses."""

    result: Result
    parts: Mapping[Expression, Question]
    """The question of each metric in it, by its placeholder."""
    compiled: Mapping[str, CompiledSystem]

    @staticmethod
    def of(design: Design, result: Result, compiled: Mapping[str, CompiledSystem]) -> ResultQuestion:
        parts = {
            placeholder: Question(
                design,
                name,
                Evaluation(compiled[name], new_context(estimation=design.estimation)),
                metric,
                float(time or 0),
                True,
            )
            for placeholder, (name, metric, time) in result.operands.items()
        }
        whole = Evaluation(CompiledSystem(bundle(compiled[name].own for name in result.systems)), new_context())
        return ResultQuestion(design, "", whole, result.metric, 0, False, result, parts, compiled)

    @property
    def inputs(self) -> list[Input]:
        return [self.design.definition.inputs[name] for name in input_names(self.expressions)]

    @property
    def is_estimated(self) -> bool:
        return any(part.is_estimated for part in self.parts.values())

    @property
    def shaping(self) -> list[str]:
        """With the counts that decide which metrics go into it."""
        definition = self.design.definition
        found = {name for system in self.result.systems for name in structural_inputs(self.design, system)}
        for name in definition.counting - found:
            others = (other.definition.results.get(self.result.name) for other in moved_designs(self.design, name))
            if any(other is None or _form(other) != _form(self.result) for other in others):
                found.add(name)
        return [name for name in definition.inputs if name in found]

    @property
    def expressions(self) -> list[Expression]:
        in_systems = (each for name in self.result.systems for each in expressions_under(self.compiled[name].own))
        return [*self.result.expressions, *in_systems]

    def value(self) -> float:
        return float(ResultEvaluation(self.compiled.__getitem__, self.evaluation.context).figure(self.result).value[0])

    def figure(self) -> Figure:
        context = new_context(estimation=self.design.estimation)
        figure = ResultEvaluation(self.compiled.__getitem__, context).figure(self.result)
        for note in context.notes:
            self.evaluation.context.note(note)
        return figure

    def values_with(self, values: Values) -> Array:
        return ResultEvaluation(self.compiled.__getitem__, new_context(values)).figure(self.result).value

    def value_in(self, design: Design, metric: Metric) -> float:
        evaluation = ResultEvaluation(lambda name: CompiledSystem(design.definition.system(name)), new_context())
        return float(evaluation.figure(design.definition.result(self.result.name)).value[0])


def _form(result: Result) -> list[object]:
    """All that tells two results apart, but for the values of their inputs."""
    nodes = post_order(result.expressions, lambda node: () if node.name else node.operands)
    form: list[object] = [node.name or (node.value if node.operator == "number" else node.operator) for node in nodes]
    return [*form, *(operand[:2] for operand in result.operands.values())]
