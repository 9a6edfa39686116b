"""Evaluating the metrics and requirements of one system over a batch of designs, keeping each design's notes apart."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.measures.requirements import judge
from rbd.engines.methods import new_context
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError, listing
from rbd.model.metrics import Metric
from rbd.model.values import Array, Indices, Values
from rbd.studies.designs.findings import Remarks
from rbd.studies.designs.questions import Question
from rbd.studies.summary import UNSAID, usual_metrics

_SAMPLES = 9
"""A batch's remarks hold for all its designs if this many of them, each taken alone, have them all."""


class Outcome(NamedTuple):
    """Arrays whose last axis is the design, or one `nan` for what was refused."""

    values: list[Array]
    verdicts: list[Array]
    remarks: Remarks
    intervals: Sequence[Array] = ()


class Refusals:
    """Why metrics and requirements could not be had."""

    def __init__(self) -> None:
        self._reasons: dict[Metric | Requirement, str] = {}

    def tried(self, subject: Metric | Requirement, work: Callable[..., Array], *arguments: object) -> Array:
        try:
            return work(*arguments)
        except MetricError as error:
            self._reasons[subject] = error.reason
            return np.array([np.nan])

    def remarks(self, question: Question, requirements: Sequence[Requirement], context: EvaluationContext) -> Remarks:
        reasons = self._reasons
        left_out: dict[str, list[str]] = {}
        for metric in question.metrics:
            goes_without_saying = metric.name in UNSAID and metric.name in question.optional
            if metric in reasons and not goes_without_saying:
                left_out.setdefault(reasons[metric], []).append(metric.name)
        notes = [f"No {listing(names, len(names))}: {reason}." for reason, names in left_out.items()]
        faults = (reason for reason, names in left_out.items() if not question.optional.issuperset(names))
        unchecked = [f"`{each.text}` can't be checked: {reasons[each]}." for each in requirements if each in reasons]
        return Remarks(
            (*notes, *context.notes),
            next(faults, None),
            (*unchecked, *(context.approximations if requirements else ())),
            bool(context.approximations),
        )


@dataclass(frozen=True)
class DesignEvaluator:
    """One system of one built design, and what is to be measured of it."""

    compiled: CompiledSystem
    question: Question
    metrics: Sequence[Metric]
    hours: Array
    requirements: Sequence[Requirement]

    @cached_property
    def usual(self) -> dict[Metric, bool]:
        return usual_metrics(self.compiled.system)

    def outcomes(self, values: Values) -> Iterator[tuple[Indices, Outcome]]:
        """Each design once, in parts that share their remarks. The engines' notes are for a whole batch."""
        alone: dict[int, Outcome] = {}

        def attempt(places: Indices) -> Outcome:
            if len(places) == 1 and places[0] not in alone:
                alone[places[0]] = self._attempt(values.select(places))
            return alone[places[0]] if len(places) == 1 else self._attempt(values.select(places))

        pending = [np.arange(values.designs)]
        while pending:
            places = pending.pop()
            outcome = attempt(places)
            results = (*outcome.values, *outcome.verdicts)
            if len(places) == 1 or (outcome.remarks == Remarks() and not any(np.isnan(r).any() for r in results)):
                yield places, outcome
            elif (uneven := _unevenly_undefined(results)) is not None:
                pending += [places[uneven], places[~uneven]]
            else:
                spread = places[np.linspace(0, len(places) - 1, min(_SAMPLES, len(places)), dtype=int)]
                samples = [attempt(spread[n : n + 1]) for n in range(len(spread))]
                agree = all(_stands_for(sample, outcome, samples[0]) for sample in samples)
                if agree and self._loses_nothing(values.select(places), outcome):
                    yield places, outcome._replace(remarks=samples[0].remarks)
                else:
                    singly = outcome.remarks.approximate or len(places) <= 2 * _SAMPLES
                    pending += np.array_split(places, len(places) if singly else 2)

    def _loses_nothing(self, values: Values, batch: Outcome) -> bool:
        """A solver that refuses one design stops a batch, so what the batch lacks is tried on each of its cases."""
        lacking = replace(
            self,
            metrics=[*compress(self.metrics, (_undefined(each).all() for each in batch.values))],
            requirements=[*compress(self.requirements, (_undefined(each).all() for each in batch.verdicts))],
        )
        if not (lacking.metrics or lacking.requirements):
            return True
        evaluation = Evaluation(self.compiled, new_context(values))
        try:
            dependent_groups = self.compiled.plan.dependent_groups.values()
        except MetricError:  # No design has a plan.
            return True
        cases = {designs[0] for group in dependent_groups for designs, _ in evaluation.distinct_contexts(group)}
        outcomes = (lacking._attempt(values.select(np.array([design]))) for design in cases)
        return all(_undefined(result).all() for each in outcomes for result in (*each.values, *each.verdicts))

    def _attempt(self, values: Values) -> Outcome:
        context = new_context(values)
        evaluation = Evaluation(self.compiled, context)
        frugal = Evaluation(self.compiled, replace(context, frugal=True))
        refusals = Refusals()
        found = [refusals.tried(metric, self._metric, metric, evaluation, frugal) for metric in self.metrics]
        verdicts = [refusals.tried(each, _verdict, evaluation, each) for each in self.requirements]
        return Outcome(found, verdicts, refusals.remarks(self.question, self.requirements, context))

    def _metric(self, metric: Metric, evaluation: Evaluation, frugal: Evaluation) -> Array:
        if not self.question.frugal or metric.name not in self.question.optional:
            return compute(evaluation, metric, self.hours)
        if metric not in self.usual:
            return np.array([np.nan])
        return compute(frugal if self.usual[metric] else evaluation, metric, self.hours)


def _verdict(evaluation: Evaluation, requirement: Requirement) -> Array:
    verdict = judge(evaluation, requirement)
    return np.where(np.isnan(verdict.value), np.nan, verdict.met)


def _undefined(result: Array) -> npt.NDArray[np.bool_]:
    return np.isnan(np.atleast_2d(result)).any(axis=0)  # type: ignore[return-value]


def _unevenly_undefined(results: Sequence[Array]) -> npt.NDArray[np.bool_] | None:
    """Where a result is undefined, if it is so in only some of the designs."""
    return next((mask for mask in map(_undefined, results) if mask.any() and not mask.all()), None)


def _stands_for(sample: Outcome, batch: Outcome, first: Outcome) -> bool:
    """Whether a design taken alone lacks what the batch lacks, and has every note that the batch has."""
    pairs = zip((*sample.values, *sample.verdicts), (*batch.values, *batch.verdicts), strict=True)
    return (
        sample.remarks == first.remarks
        and set(sample.remarks.notes).issuperset(batch.remarks.notes)
        and all(_undefined(own).all() == _undefined(common).all() for own, common in pairs)
    )
