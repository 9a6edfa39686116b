"""What a study asks of each design. It is plain data, so that it can be sent to another process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from rbd.language.design import Design
from rbd.language.quantities import Quantity
from rbd.model.definition import Requirement
from rbd.model.dimensions import TIME
from rbd.model.expressions import Expression, input_names
from rbd.model.inputs import NOT_NEGATIVE
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import Result, ResultMetric
from rbd.model.values import Array

if TYPE_CHECKING:
    from rbd.studies.simulation.trials import Trial


class RequiredTime(NamedTuple):
    """The time of the requirement with this text."""

    requirement: str


MissionTime: TypeAlias = float | str | RequiredTime
"""Hours, or what may differ from design to design."""


@dataclass(frozen=True)
class Question:
    systems: tuple[str, ...]
    metrics: tuple[Metric, ...] = ()
    times: tuple[MissionTime, ...] = ()
    extra_requirements: tuple[str, ...] = ()
    optional: frozenset[str] = frozenset()
    """The metrics that are merely shown by default: a design that lacks one has no fault."""
    frugal: bool = False
    """Those are also left out where they are costly, as in `rbd eval`."""
    trial: Trial | None = None
    """How each design is simulated, in a study whose metrics are. All get the same seed."""
    estimating: bool = False
    """Each design is built on its own, and estimated where no exact method applies."""
    unestimated: frozenset[str] = frozenset()
    """The optional metrics that are left out sooner than estimated."""

    def requirements(self, design: Design) -> list[Requirement]:
        return [*design.definition.requirements, *read_requirements(design, self.extra_requirements)]

    def statements(self, design: Design) -> list[str]:
        """A study has one verdict for each, since a loop may have more turns in one design than in another."""
        extras = (read_requirements(design, [text]) for text in self.extra_requirements)
        texts = (
            found[0].statement if found else text for found, text in zip(extras, self.extra_requirements, strict=True)
        )
        return [*design.definition.statements, *texts]

    def results(self, design: Design, requirements: Sequence[Requirement]) -> list[Result]:
        """Those that are asked for or required. An indexed one may be missing from a design."""
        named = [
            design.definition.result(metric.name)
            for metric in self.metrics
            if isinstance(metric, ResultMetric)
            and (metric.name in design.definition.results or metric.name not in self.optional)
        ]
        return [*named, *(each.result for each in requirements if each.result)]

    def hours(self, design: Design, requirements: Sequence[Requirement]) -> Array:
        def of(time: MissionTime) -> float:
            if isinstance(time, RequiredTime):
                return float(next((each.time for each in requirements if each.text == time.requirement), None) or 0)
            return float(design.fragments.figure(time, "--at", TIME, NOT_NEGATIVE)) if isinstance(time, str) else time

        return np.array([of(time) for time in self.times])

    def exact_inputs(self, design: Design) -> set[str]:
        """The inputs of its times and extra requirements, which are read anew for each design."""
        requirements = self.requirements(design)
        expressions: list[Expression | None] = [requirement.time for requirement in requirements]
        expressions += (extra.target for extra in requirements[len(design.definition.requirements) :])
        texts = (design.fragments.value(time, "--at") for time in self.times if isinstance(time, str))
        expressions += (value.expression for value in texts if isinstance(value, Quantity))
        return set(input_names(filter(None, expressions)))

    @property
    def computed(self) -> list[Metric]:
        """The metrics, with the complement of each chance, which keeps the digits where that is near one."""
        pairs = ((metric, None if self.trial else complement_of(metric)) for metric in self.metrics)
        return list(dict.fromkeys(metric for pair in pairs for metric in pair if metric))


def read_requirements(design: Design, texts: Sequence[str]) -> list[Requirement]:
    requirements = [each for text in texts for each in design.fragments.requirements(text, "--require")]
    for requirement in requirements:
        for system in requirement.systems:
            design.definition.system(system)
    return requirements


def complement_of(metric: Metric) -> Metric | None:
    if metric.complement:
        return METRICS[metric.complement]
    return next((other for other in METRICS.values() if other.complement == metric.name), None)
