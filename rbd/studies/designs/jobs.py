"""A piece of a study's work, which may run in another process."""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import CompiledSystem
from rbd.language.design import Design
from rbd.model.definition import Requirement
from rbd.model.expressions import input_names
from rbd.model.results import Result, ResultMetric
from rbd.model.structure import bundle, descendants, expressions_under
from rbd.model.values import Array, Indices, Values
from rbd.studies.designs.batches import Batch, values_of
from rbd.studies.designs.findings import Findings, Remarks, all_met
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.measuring import DesignEvaluator
from rbd.studies.designs.questions import Question
from rbd.studies.designs.results import ResultsEvaluator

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
        return self._plans.setdefault(key, CompiledSystem(self.design.definition.system(system)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _Built, (self.design,)


@dataclass(frozen=True, eq=False)
class Job:
    designs: Indices
    built: _Built
    changes: Mapping[str, Array]
    question: Question

    def run(self) -> Findings:
        question, design = self.question, self.built.design
        requirements = question.requirements(design)
        statements = question.statements(design)
        findings = Findings.blank(question, len(statements), len(self.designs))
        met = np.full((len(requirements), len(self.designs)), np.nan)
        hours = question.hours(design, requirements)
        findings.hours[:] = hours[:, None]
        remarks = {}
        results = question.results(design, requirements)
        systems = [*question.systems, *(each.system for each in requirements if each.system)]
        for system in dict.fromkeys([*systems, *([""] if results else [])]):
            if system and system in question.systems and system not in design.definition.systems:
                remarks[system] = np.full(len(self.designs), Remarks((f"There is no `{system}`.",)), dtype=object)
                continue
            own = {number: each for number, each in enumerate(requirements) if each.system == system}
            evaluator = self._evaluator(system, results, hours, list(own.values()))
            # A result belongs to no system, and so goes into the rows of all.
            metrics, rows = evaluator.metrics, [system] if system else question.systems
            remarks[system] = np.empty(len(self.designs), dtype=object)
            for places, outcome in evaluator.outcomes(Values(self.changes)):
                remarks[system][places] = outcome.remarks
                for row, (metric, values) in product(rows, zip(metrics, outcome.values, strict=True)):
                    findings.values[row, metric.name][:, places] = values
                figures = zip(metrics, outcome.intervals, outcome.methods, strict=True)
                for row, (metric, ends, method) in product(rows, figures):
                    if ends is not None:
                        ends = ends if metric.timed else ends.reshape(2, 1, -1)
                        findings.put_interval((row, metric.name), places, ends, method == "estimated")
                for number, verdicts in zip(own, outcome.verdicts, strict=True):
                    met[number, places] = verdicts
        for number, statement in enumerate(statements):
            findings.verdicts[number] = all_met(met[[each.statement == statement for each in requirements]])
        for system in question.systems:
            others = [each for name, each in remarks.items() if name != system]
            own_remarks = _with_results(remarks[system], remarks[""]) if results else remarks[system]
            findings.remarks[system][:] = _with_notes_on_requirements(own_remarks, others)
        return findings

    def _evaluator(
        self, system: str, results: Sequence[Result], hours: Array, required: Sequence[Requirement]
    ) -> DesignEvaluator:
        """With no system, that of the results."""
        question, definition = self.question, self.built.design.definition
        kinds: tuple[type[DesignEvaluator], type[ResultsEvaluator]] = (DesignEvaluator, ResultsEvaluator)
        if question.trial:
            from rbd.studies.designs.simulating import SimulatingEvaluator, SimulatingResultsEvaluator

            kinds = (SimulatingEvaluator, SimulatingResultsEvaluator)
        estimation = self.built.design.estimation
        if system:
            metrics = [each for each in question.computed if not isinstance(each, ResultMetric)]
            compiled = self.built.compiled(system)
            return kinds[0](
                compiled, question, metrics if system in question.systems else [], hours, required, estimation
            )
        used = bundle(definition.system(name) for name in dict.fromkeys(n for each in results for n in each.systems))
        metrics = [each for each in question.metrics if each.name in definition.results]
        return kinds[1](
            CompiledSystem(used), question, metrics, hours, required, estimation, definition, self.built.compiled
        )


def _with_results(own: Iterable[Remarks], of_results: Iterable[Remarks]) -> list[Remarks]:
    @functools.cache
    def joined(first: Remarks, second: Remarks) -> Remarks:
        others = (note for note in second.notes if note.partition(": ")[2] not in first.notes)
        notes, fault = (*first.notes, *others), first.fault or second.fault
        return replace(first, notes=notes, fault=fault, approximate=first.approximate or second.approximate)

    return [joined(*pair) for pair in zip(own, of_results, strict=True)]


def _with_notes_on_requirements(own: Iterable[Remarks], others: Sequence[Iterable[Remarks]]) -> list[Remarks]:
    joined: dict[tuple[int, ...], Remarks] = {}
    result = []
    for remarks in zip(own, *others, strict=True):
        key = tuple(map(id, remarks))
        if key not in joined:
            notes = [*remarks[0].notes, *(note for each in remarks for note in each.on_requirements)]
            notes = [note for note in notes if note.partition(": ")[2] not in remarks[0].notes]
            joined[key] = replace(
                remarks[0],
                notes=tuple(dict.fromkeys(notes)),
                on_requirements=(),
                wants_estimate=any(each.wants_estimate for each in remarks),
                undecided=any(each.undecided for each in remarks),
            )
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
    # An indexed system or result may be missing from a design, which its job then reports.
    results = [*(definition.results.get(each.name) for each in question.metrics), *(r.result for r in requirements)]
    operands = [operand for result in results if result for operand in result.operands.values()]
    names = {*question.systems, *(each.system for each in requirements), *(operand.system for operand in operands)}
    systems = [definition.systems[name] for name in names if name in definition.systems]
    metrics = [*question.metrics, *(each.metric for each in requirements), *(operand.metric for operand in operands)]
    if all(metric.regime != "first_failure" for metric in metrics):
        systems = [node for system in systems for node in descendants(system) if is_dependent(node)]
    return set(input_names(expression for node in systems for expression in expressions_under(node)))
