"""What a report is made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from rbd.language.design import Design
from rbd.model.definition import Requirement
from rbd.results import Results
from rbd.studies.what_if.causes import Cause
from rbd.studies.what_if.panel import Panel
from rbd.symbolic.formula import Formula

Record: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class SystemDetails:
    """None stands for a part that doesn't apply, or is too costly."""

    name: str
    alike: list[str]
    """The systems that differ from it only in their names."""
    time: float | None
    """Of the mission that it goes by, where it has no long run."""
    causes: Sequence[Cause] | None
    cuts: Record | None
    single_points: Record | None
    importance: Record | None
    sensitivity: Record | None
    contingency: Record | None
    ranges: Record | None
    formula: Formula | None


@dataclass(frozen=True)
class Content:
    design: Design
    title_block: Mapping[str, str]
    """What was given of `title`, `client`, `author`, `date` and `revision`."""
    usual_time: float
    requirements: Mapping[Requirement, Record]
    summaries: Mapping[str, Record]
    results: Results
    hidden_metrics: Sequence[str]
    curves: bytes | None
    details: Sequence[SystemDetails]
    panel: Panel
    left_out: Mapping[tuple[str, str], Sequence[str]]
    """For each part that is missing, and the reason, the systems that lack it."""
