"""What a report is made from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from rbd.model.definition import Definition
from rbd.model.results import Results
from rbd.render.diagram.diagram import Diagram
from rbd.symbolic.formula import Formula

Record: TypeAlias = Mapping[str, Any]


class LeftOut(NamedTuple):
    """Stands for a section that doesn't apply or is too costly."""

    reason: str


class Plot(NamedTuple):
    svg: bytes
    notes: Sequence[str]


@dataclass(frozen=True)
class SystemDetails:
    name: str
    diagram: Diagram | LeftOut
    cuts: Record | LeftOut
    single_points: Record | LeftOut
    importance: Record | LeftOut
    tornado: Plot | LeftOut
    formulas: Mapping[str, Formula | LeftOut]
    ranges: Record | LeftOut | None
    """None where no input has an interval."""


@dataclass(frozen=True)
class Content:
    definition: Definition
    settings: Sequence[str]
    """The values that were set on the model, each as `name=value`."""
    requirements: Sequence[Record]
    summaries: Mapping[str, Record]
    results: Results
    hidden_metrics: Sequence[str]
    curves: Plot | LeftOut
    details: Sequence[SystemDetails]
