"""Evaluating the metrics and requirements of one system over a batch of designs, keeping each design's notes apart."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.figures import exact_figure
from rbd.engines.methods import estimate, measure, new_context, wants_estimate
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError, listing
from rbd.model.estimation import Estimation, Method
from rbd.model.metrics import METRICS, Metric
from rbd.model.values import Array, Indices, Values
from rbd.studies.checking import verdicts_of
from rbd.studies.designs.findings import Remarks
from rbd.studies.designs.questions import Question
from rbd.studies.estimating import is_leading
from rbd.studies.summary import UNSAID, usual_metrics

SAMPLES = 9
"""A batch's remarks hold for all its designs if this many of them, each taken alone, have them all."""
_NOTHING = np.array([np.nan])
_NO_FIGURE = Figure(_NOTHING, _NOTHING, _NOTHING, "exact")

_Found = TypeVar("_Found")


class Outcome(NamedTuple):
    """Arrays whose last axis is the design, or one `nan` for what was refused."""

    values: list[Array]
    verdicts: list[Array]
    remarks: Remarks
    intervals: Sequence[Array | None]
    methods: Sequence[Method]


class Refusals:
    """Why metrics and requirements could not be had."""

    def __init__(self, unestimated: Container[str] = ()) -> None:
        self._reasons: dict[Metric | Requirement, str] = {}
        self._unestimated, self._wants_estimate = unestimated, False

    def tried(
        self, subject: Metric | Requirement, work: Callable[..., _Found], *arguments: object, refused: Any = _NOTHING
    ) -> _Found:
        try:
            return work(*arguments)
        except MetricError as error:
            self._reasons[subject] = error.reason
            if wants_estimate(error) and isinstance(subject, Metric) and subject.name in self._unestimated:
                self._reasons[subject] = "in so many designs it is estimated only on request; ask with `--metric`"
            elif wants_estimate(error):
                self._wants_estimate = True
            return cast(_Found, refused)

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
            wants_estimate=self._wants_estimate,
        )


@dataclass(frozen=True)
class DesignEvaluator:
    """One system of one built design, and what is to be measured of it."""

    compiled: CompiledSystem
    question: Question
    metrics: Sequence[Metric]
    hours: Array
    requirements: Sequence[Requirement]
    estimation: Estimation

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
                spread = places[np.linspace(0, len(places) - 1, min(SAMPLES, len(places)), dtype=int)]
                samples = [attempt(spread[n : n + 1]) for n in range(len(spread))]
                agree = all(_stands_for(sample, outcome, samples[0]) for sample in samples)
                if agree and self._loses_nothing(values.select(places), outcome):
                    yield places, outcome._replace(remarks=samples[0].remarks)
                else:
                    singly = outcome.remarks.approximate or len(places) <= 2 * SAMPLES
                    pending += np.array_split(places, len(places) if singly else 2)

    def _loses_nothing(self, values: Values, batch: Outcome) -> bool:
        """A solver that refuses one design stops a batch, so what the batch lacks is tried on each of its cases."""
        lacking = replace(
            self,
            metrics=[*compress(self.metrics, (_undefined(each).all() for each in batch.values))],
            requirements=[*compress(self.requirements, (_undefined(each).all() for each in batch.verdicts))],
        )
        if not (lacking.metrics or lacking.requirements) or (
            batch.remarks.wants_estimate and not self.estimation.exact
        ):
            return True
        evaluation = Evaluation(self.compiled, new_context(values))
        try:
            dependent_groups = self.compiled.plan.dependent_groups.values()
        except MetricError:  # No design has a plan.
            return True
        cases = {designs[0] for group in dependent_groups for designs, _ in evaluation.distinct_contexts(group)}
        outcomes = (lacking._attempt(values.select(np.array([design]))) for design in cases)
        return all(_undefined(result).all() for each in outcomes for result in (*each.values, *each.verdicts))

    def _context(self, values: Values) -> EvaluationContext:
        """On arrays nothing is estimated, and a refusal says where it could be."""
        estimation = self.estimation if self.question.estimating else replace(self.estimation, exact=True)
        return new_context(values, estimation=estimation)

    def _attempt(self, values: Values) -> Outcome:
        evaluation = Evaluation(self.compiled, self._context(values))
        frugal = Evaluation(self.compiled, replace(evaluation.context, frugal=True))

        def figure(metric: Metric) -> Figure:
            if not self.question.frugal or metric.name not in self.question.optional:
                return measure(self._within(evaluation, metric), metric, self.hours)
            if metric not in self.usual:
                return _NO_FIGURE
            try:
                return exact_figure(frugal if self.usual[metric] else evaluation, metric, self.hours)
            except MetricError as refusal:
                estimating = self._within(evaluation if is_leading(metric) else frugal, metric)
                return estimate(estimating, metric, self.hours, refusal)

        def required(requirement: Requirement) -> list[Figure]:
            metric, times = requirement.metric, [float(requirement.time)] if requirement.time else []
            pair = [metric, METRICS[metric.complement]] if metric.complement else [metric]
            return [measure(evaluation, each, times) for each in pair]

        return self._outcome(figure, required, evaluation.context)

    def _within(self, evaluation: Evaluation, metric: Metric) -> Evaluation:
        if self.question.estimating and metric.name in self.question.unestimated:
            return Evaluation(
                self.compiled, replace(evaluation.context, estimation=replace(self.estimation, exact=True))
            )
        return evaluation

    def _outcome(
        self,
        figure: Callable[[Metric], Figure],
        required: Callable[[Requirement], list[Figure]],
        context: EvaluationContext,
    ) -> Outcome:
        """`required` gives a requirement's figure, and its complement where it has one."""
        refusals, undecided = Refusals(() if self.estimation.exact else self.question.unestimated), []

        def verdict(requirement: Requirement) -> Array:
            at_value, at_low, at_high = verdicts_of(requirement, required(requirement), context.values)
            if (is_open := at_low.met != at_high.met).any():
                undecided.append(f"`{requirement.text}` is undecided: the figure's interval holds the target.")
            return np.where(np.isnan(at_value.value) | is_open, np.nan, at_value.met)

        figures = [refusals.tried(metric, figure, metric, refused=_NO_FIGURE) for metric in self.metrics]
        verdicts = [refusals.tried(each, verdict, each) for each in self.requirements]
        remarks = refusals.remarks(self.question, self.requirements, context)
        return Outcome(
            [each.value for each in figures],
            verdicts,
            replace(remarks, on_requirements=(*undecided, *remarks.on_requirements), undecided=bool(undecided)),
            [None if each.method == "exact" else np.array([each.low, each.high]) for each in figures],
            [each.method for each in figures],
        )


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
