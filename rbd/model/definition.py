"""A whole model, checked and resolved."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass

from rbd.model.errors import Diagnostic, ModelError, Source, Span, did_you_mean, listing
from rbd.model.expressions import Expression, input_names
from rbd.model.inputs import Constraint, Input
from rbd.model.metrics import METRICS, Metric, metric_named
from rbd.model.results import Result
from rbd.model.structure import Node, expressions_under


@dataclass(frozen=True, eq=False)
class Requirement:
    """`require system.metric(time) comparison target`. One on a `result` has no `system`."""

    system: str
    metric: Metric
    time: Expression | None
    comparison: str
    target: Expression
    span: Span
    text: str
    statement: str
    """Its text with any loop, which is the same in every design."""
    result: Result | None = None

    @property
    def systems(self) -> list[str]:
        return self.result.systems if self.result else [self.system]

    def concerns(self, systems: Container[str]) -> bool:
        return not self.systems or any(name in systems for name in self.systems)


@dataclass(frozen=True, eq=False)
class Definition:
    title: str
    systems: Mapping[str, Node]
    requirements: tuple[Requirement, ...]
    statements: tuple[str, ...]
    """Of the requirements: one for each `require`, however many turns its loop has."""
    results: Mapping[str, Result]
    inputs: Mapping[str, Input]
    """Every numeric input, imported ones too."""
    structural: frozenset[str]
    """Inputs that feed a count, a capacity, a load or a step such as `if`: changing one means building anew."""
    counting: frozenset[str]
    """Those of them that reach a count without rounding."""
    counts: tuple[Expression, ...]
    """Each figure that must be a whole number."""
    counts_of: Mapping[str, frozenset[Expression]]
    """For each system, those in its structure that depend on an input."""
    shaping: Mapping[Span | None, Sequence[Expression]]
    """The same, by the span of the one group that each shapes. Under None are those that may shape anything."""
    beyond_counts: frozenset[str]
    """The structural inputs that feed more than such counts."""
    constraints: tuple[Constraint, ...]
    warnings: tuple[Diagnostic, ...]
    findings: tuple[str, ...]
    """What was read from data files, in words."""
    sources: tuple[Source, ...]
    """The main file, and then the model files that it imports."""
    files: Mapping[str, str]
    """The path of each file that was read, data files too, with the SHA-256 of its content."""

    def system(self, name: str) -> Node:
        if name not in self.systems:
            known = f"the systems are {listing(self.systems, 12)}" if self.systems else "declare one with `system`"
            raise ModelError(f"there is no system `{name}`", mend=did_you_mean(name, self.systems, known))
        return self.systems[name]

    def result(self, name: str) -> Result:
        if name not in self.results:
            known = f"the results are {listing(self.results, 12)}" if self.results else "declare one with `result`"
            raise ModelError(f"there is no result `{name}`", mend=did_you_mean(name, self.results, known))
        return self.results[name]

    def metric(self, name: str) -> Metric:
        """A metric, or a result in the place of one."""
        if name in self.results or (name not in METRICS and did_you_mean(name, self.results)):
            return self.result(name).metric
        return metric_named(name)

    def system_metrics(self, names: str | Iterable[str] | None) -> list[Metric]:
        """For what is asked of one system, where a result has no place."""
        metrics = [self.metric(name) for name in ([names] if isinstance(names, str) else names or ())]
        if result := next((metric.name for metric in metrics if metric.name in self.results), None):
            mend = "`rbd eval`, `rbd sweep` and `Model.results` give it"
            raise ModelError(f"`{result}` is a result of the whole model, and no metric of a system", mend=mend)
        return metrics

    def inputs_of(self, system: str) -> list[Input]:
        """The inputs that a system's figures depend on. One that only counts copies isn't among them."""
        return [self.inputs[name] for name in input_names(expressions_under(self.system(system)))]
