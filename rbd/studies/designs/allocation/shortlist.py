"""The designs that may be on a front, found without listing the grid where the systems are stages in series.

An axis that shapes the whole model, or that many stages use, is taken one value at a time.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.measures.requirements import verdict
from rbd.language.design import Design
from rbd.model.definition import Requirement
from rbd.model.expressions import complement
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import Operand, Result, ResultMetric
from rbd.model.values import Array, Indices
from rbd.studies.designs.allocation.programming import Allocation, Condition, Loss, Mask
from rbd.studies.designs.allocation.stages import NO_CHANCE, InseparableError, Layout, Point, Stages, some_valid_layout
from rbd.studies.designs.allocation.totals import Totals, hours_of, tallies_for
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.batches import BUILDS
from rbd.studies.designs.fronts import Objective
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.questions import Question, complement_of


class Shortlist(NamedTuple):
    designs: Indices
    """They meet the requirements, and hold the whole front."""
    feasible: int | None
    """How many designs meet the requirements, where they could be counted."""
    notes: list[str]
    figures: dict[tuple[str, str], Array] | None
    """The objectives' metrics and their complements, by system and name, where those are exact for certain."""


def shortlist(
    base: Design,
    grid: Grid,
    question: Question,
    system: str,
    objectives: Sequence[Objective],
    progress: Callable[[int, int], None] | None,
) -> Shortlist:
    """Raises `InseparableError` where the structure allows no short cut."""
    first = some_valid_layout(base, {}, grid.axes, ())
    systems = _Study(first.design, question, system, objectives).systems
    first = Layout(base, first.point, systems)
    requirements = question.requirements(first.design)
    results = question.results(first.design, requirements)
    named = question.exact_inputs(first.design).union(*(axis.mentions for axis in grid.axes))
    overall = first.overall() | first.axes_in(each.target for each in requirements)
    overall |= first.axes_in(operand.time for each in results for operand in each.operands.values())
    outer = [axis for axis in grid.axes if axis in overall or axis.name in named or not axis.is_numeric]
    free = [axis for axis in grid.axes if axis not in outer]
    cases = math.prod(map(len, outer))
    if len(free) < 2 or cases * max(map(len, free)) > BUILDS.value:
        raise InseparableError
    designs, counts, valid, fault = [], [], 0, None
    is_approximate, figures = False, None
    met: dict[str, bool] = {}
    for done, places in enumerate(itertools.product(*(range(len(axis)) for axis in outer))):
        layout = some_valid_layout(base, dict(zip(outer, places, strict=True)), free, ()) if outer else first
        study = _Study(layout.design, question, system, objectives)
        tallies = dict.fromkeys(tally for each in study.figures() for tally in tallies_for(*each))
        stages = Stages(base, Layout(base, layout.point, study.systems) if outer else first, free, tallies)
        totals = Totals(stages.groups)
        losses = [study.loss(totals, each, layout.point) for each in objectives]
        conditions = [_condition(totals, each, layout.point) for each in study.requirements]
        allocation = Allocation(totals.tables(), totals.are_least, losses, conditions)
        with np.errstate(all="ignore"):
            front = (chosen_options := allocation.front()).tolist()
            if not (outer or stages.is_approximate or stages.is_checked_across()):
                figures = study.values(totals, allocation.totals_of(chosen_options), layout.point)
            counts.append(allocation.feasible())
            for each, condition in zip(study.requirements, conditions, strict=True) if not front else ():
                alone = Allocation(totals.tables(), totals.are_least, [], [condition])
                met[each.text] = met.get(each.text) or alone.is_feasible()
        for row in front:
            chosen = (group.options[option] for group, option in zip(stages.groups, row, strict=True))
            designs.append({**layout.point, **{axis: n for option in chosen for axis, n in option.items()}})
        valid += math.prod(len(group.options) for group in stages.groups)
        fault, is_approximate = fault or stages.fault, is_approximate or stages.is_approximate
        if progress:
            progress(done + 1, cases)
    claim = f"dynamic programming over independent stages: no other of the {grid.size:,} designs is better"
    notes = [
        f"By {claim}, but within the errors of the approximate figures." if is_approximate else f"Exact, by {claim}."
    ]
    if not designs:
        notes = [f"`{text}` is met by {'some' if some else 'none'} of the designs." for text, some in met.items()]
    if fault:
        notes.append(f"Invalid, and left out: {grid.size - valid:,} of the {grid.size:,} designs. The first: {fault}.")
    numbers = grid.designs(designs)
    order = np.argsort(numbers)
    figures = figures and {key: values[order] for key, values in figures.items()}
    return Shortlist(numbers[order], None if None in counts else sum(filter(None, counts)), notes, figures)


class _Study:
    """What is asked, in the terms of one built design."""

    def __init__(self, design: Design, question: Question, system: str, objectives: Sequence[Objective]) -> None:
        self.requirements = question.requirements(design)
        self._definition, self._system, self._objectives = design.definition, system, objectives
        self._hours = question.hours(design, self.requirements)

    @property
    def systems(self) -> list[str]:
        return list(dict.fromkeys(system for system, _, _ in self.figures()))

    def figures(self) -> Iterator[tuple[str, Metric, float | None]]:
        """The metrics in the objectives and the requirements, each with its system and its time."""
        results: list[Result] = [each.result for each in self.requirements if each.result]
        for objective in self._objectives:
            if isinstance(objective.subject, ResultMetric):
                results.append(self._definition.result(objective.subject.name))
            elif isinstance(objective.subject, Metric):
                yield self._figure(objective, objective.subject)
        operands = [operand for each in results for operand in each.operands.values()]
        operands += (Operand(each.system, each.metric, each.time) for each in self.requirements if not each.result)
        yield from ((system, metric, hours_of(time)) for system, metric, time in operands)

    def _figure(self, objective: Objective, metric: Metric) -> tuple[str, Metric, float | None]:
        return objective.system or self._system, metric, float(self._hours[objective.row]) if metric.timed else None

    def values(self, totals: Totals, of_designs: Array, point: Point) -> dict[tuple[str, str], Array]:
        found = {}
        for objective in self._objectives:
            if isinstance(metric := objective.subject, ResultMetric):
                found[self._system, metric.name] = totals.result(self._definition.result(metric.name), point)
            elif isinstance(metric, Metric):
                system, _, time = self._figure(objective, metric)
                for each in filter(None, (metric, complement_of(metric))):
                    found[system, each.name] = totals.metric(system, each, time)
        return {key: totals.function(value).of(of_designs) for key, value in found.items()}

    def loss(self, totals: Totals, objective: Objective, point: Point) -> Loss:
        """A chance counts by its hazard, which keeps the digits at either end."""
        subject, sign = objective.subject, -1 if objective.maximize else 1
        if isinstance(subject, Axis):
            function = totals.function(totals.axis(subject, point))
        elif isinstance(subject, ResultMetric):
            function = totals.function(totals.result(self._definition.result(subject.name), point))
        elif complement_of(subject):
            hazard = totals.function(totals.tally(*tallies_for(*self._figure(objective, subject))))
            function = hazard._replace(of=lambda each: np.minimum(hazard.of(each), NO_CHANCE))
            sign *= -1 if subject.complement else 1
        else:
            function = totals.function(totals.metric(*self._figure(objective, subject)))
        return Loss(
            lambda each: sign * function.of(each), {n: sign * way for n, way in function.trend.directions.items()}
        )


def _condition(totals: Totals, requirement: Requirement, point: Point) -> Condition:
    """Chances near one are compared by their complements."""
    metric, target, sign = requirement.metric, float(requirement.target), 1
    if metric.complement and target > 0.5:
        metric, target, sign = METRICS[metric.complement], float(complement(requirement.target)), -1
    if requirement.result:
        function = totals.function(totals.result(requirement.result, point))
    else:
        function = totals.function(totals.metric(requirement.system, metric, hours_of(requirement.time)))

    def holds(each: Array) -> Mask:
        values = function.of(each)
        return verdict(requirement.comparison, values, sign * (values - target), np.array(abs(target))).met

    harder = -sign if requirement.comparison.startswith(">") else sign
    return Condition(holds, {row: harder * way for row, way in function.trend.directions.items()})
