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
from rbd.model.values import Array

if TYPE_CHECKING:
    from rbd.studies.simulation.trials import Trial


class RequiredTime(NamedTuple):
    """The time of the requirement with this number."""

    requirement: int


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

    def requirements(self, design: Design) -> list[Requirement]:
        return [*design.definition.requirements, *read_requirements(design, self.extra_requirements)]

    def hours(self, design: Design, requirements: Sequence[Requirement]) -> Array:
        def of(time: MissionTime) -> float:
            if isinstance(time, RequiredTime):
                return float(requirements[time.requirement].time or 0)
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
        design.definition.system(requirement.system)
    return requirements


def complement_of(metric: Metric) -> Metric | None:
    if metric.complement:
        return METRICS[metric.complement]
    return next((other for other in METRICS.values() if other.complement == metric.name), None)
