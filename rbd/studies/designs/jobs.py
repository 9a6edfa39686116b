"""A piece of a study's work, which may run in another process."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import CompiledSystem
from rbd.language.design import Design
from rbd.language.program import Program
from rbd.language.syntax import Term
from rbd.model.expressions import input_names
from rbd.model.structure import descendants, expressions_under
from rbd.model.values import Array, Indices, Values
from rbd.studies.designs.batches import Batch, values_of
from rbd.studies.designs.findings import Findings, Remarks
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.measuring import DesignEvaluator
from rbd.studies.designs.questions import Question

_DESIGNS_IN_A_JOB = 8192
_SOLVES_IN_A_JOB = 8
"""Designs that each need a solver's work take far longer, and a job should not keep the progress bar waiting."""


class _Built:
    """A design and its plans, which the jobs of one batch share."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._plans: dict[tuple[int, str], CompiledSystem] = {}

    def compiled(self, system: str) -> CompiledSystem:
        """Each thread has its own, since a solver remembers its work."""
        key = threading.get_ident(), system
        return self._plans.setdefault(key, CompiledSystem(self.design.definition.systems[system]))

    def __reduce__(self) -> tuple[Any, ...]:
        # The records of a built model are told apart by identity, which a copy would lose.
        return _build_again, (self.design.program, dict(self.design.settings))


def _build_again(program: Program, settings: Mapping[str, Term]) -> _Built:
    return _Built(Design.of(program).with_terms(settings))


@dataclass(frozen=True, eq=False)
class Job:
    designs: Indices
    built: _Built
    changes: Mapping[str, Array]
    question: Question

    def run(self) -> Findings:
        question, design = self.question, self.built.design
        requirements = question.requirements(design)
        findings = Findings.blank(question, len(requirements), len(self.designs))
        hours = question.hours(design, requirements)
        findings.hours[:] = hours[:, None]
        remarks = {}
        for system in dict.fromkeys([*question.systems, *(each.system for each in requirements)]):
            own = {number: each for number, each in enumerate(requirements) if each.system == system}
            metrics = question.computed if system in question.systems else []
            evaluator = _kind_of_gauge(question)(
                self.built.compiled(system), question, metrics, hours, list(own.values())
            )
            remarks[system] = np.empty(len(self.designs), dtype=object)
            for places, outcome in evaluator.outcomes(Values(self.changes)):
                remarks[system][places] = outcome.remarks
                for metric, values in zip(metrics, outcome.values, strict=True):
                    findings.values[system, metric.name][:, places] = values
                for metric, ends in zip(metrics, outcome.intervals, strict=False):
                    findings.intervals[system, metric.name][..., places] = ends
                for number, verdicts in zip(own, outcome.verdicts, strict=True):
                    findings.verdicts[number, places] = verdicts
        for system in question.systems:
            others = [each for name, each in remarks.items() if name != system]
            findings.remarks[system][:] = _with_notes_on_requirements(remarks[system], others)
        return findings


def _kind_of_gauge(question: Question) -> type[DesignEvaluator]:
    if not question.trial:
        return DesignEvaluator
    from rbd.studies.designs.simulating import SimulatingEvaluator

    return SimulatingEvaluator


def _with_notes_on_requirements(own: Iterable[Remarks], others: Sequence[Iterable[Remarks]]) -> list[Remarks]:
    joined: dict[tuple[int, ...], Remarks] = {}
    result = []
    for remarks in zip(own, *others, strict=True):
        key = tuple(map(id, remarks))
        if key not in joined:
            notes = [*remarks[0].notes, *(note for each in remarks for note in each.on_requirements)]
            joined[key] = replace(remarks[0], notes=tuple(dict.fromkeys(notes)), on_requirements=())
        result.append(joined[key])
    return result


def jobs_of(grid: Grid, batch: Batch, question: Question) -> Iterator[Job]:
    built = _Built(batch.design)
    costly = _costly_inputs(batch.design, question) if batch.free else set()
    solves = grid.split(batch.designs, [axis for axis in batch.free if axis.name in costly])
    # Where no two designs share a solver's work, arrays save nothing.
    stride = 1 if len(solves) == len(batch.designs) else _SOLVES_IN_A_JOB
    for first in range(0, len(solves), stride):
        together = np.concatenate(solves[first : first + stride])
        for start in range(0, len(together), _DESIGNS_IN_A_JOB):
            designs = together[start : start + _DESIGNS_IN_A_JOB]
            yield Job(designs, built, values_of(grid, designs, batch.free).changes, question)


def _costly_inputs(design: Design, question: Question) -> set[str]:
    """The inputs for each value of which a solver must run anew."""
    definition = design.definition
    requirements = question.requirements(design)
    systems = [definition.systems[name] for name in {*question.systems, *(each.system for each in requirements)}]
    metrics = [*question.metrics, *(each.metric for each in requirements)]
    if all(metric.regime != "first_failure" for metric in metrics):
        systems = [node for system in systems for node in descendants(system) if is_dependent(node)]
    return set(input_names(expression for node in systems for expression in expressions_under(node)))
