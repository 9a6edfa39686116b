"""Importance where units depend on each other: the plan's leaves, with their errors, and then the units inside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.core import units as unit_chances
from rbd.engines.core.chances import Chances
from rbd.engines.core.dependence import follows_the_calendar
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.coverage import PLAN
from rbd.engines.cuts.items import groups_among
from rbd.engines.estimation.errors import Estimate
from rbd.engines.measures.importance import importance_measures
from rbd.model.errors import MetricError
from rbd.model.limits import LimitError
from rbd.model.metrics import Metric
from rbd.model.structure import Node, descendants
from rbd.model.values import Array
from rbd.studies.drivers.unit_importance import GroupStudy, Item

_MOST_GROUPS_SAMPLED = 12


class Rows(NamedTuple):
    """For each item: its own chance of being down, and then its five measures."""

    total: Estimate
    of_leaves: list[list[Estimate]]
    inside: dict[Node, list[Estimate]]
    opened: list[Node]
    """The dependent groups whose units have rows."""


def as_one_group(evaluation: Evaluation, metric: Metric, time: float, *, quick: bool) -> Rows:
    system, one = evaluation.compiled.system, Estimate(1.0)
    study = GroupStudy(system, metric, time, evaluation.context)
    inside = study.rows(Item(study.total, one, one, one, Estimate(0.0)), quick=quick)
    return Rows(study.total, [], dict(inside.items()), [])


def with_estimated_leaves(evaluation: Evaluation, metric: Metric, time: float, *, quick: bool) -> Rows:
    """Where some leaf has no exact chance. Tests, jobs and loads that tie leaves together make the system one group."""
    plan, context = evaluation.plan, evaluation.context
    is_tied = metric.regime != "mission" and any(map(follows_the_calendar, descendants(plan.system)))
    own = list(plan.units.values())
    if is_tied or not plan.dependent_groups or any(PLAN.uncovered(own, metric.regime or "long_run")):
        return as_one_group(evaluation, metric, time, quick=quick)
    try:
        if metric.regime == "long_run":
            chances = unit_chances.long_run(own, context.values).down[:, 0]
        else:
            chances = getattr(unit_chances, str(metric.regime))(own, np.array([time]), context.values).down[:, 0, 0]
    except MetricError:
        return as_one_group(evaluation, metric, time, quick=quick)
    studies = {row: GroupStudy(group, metric, time, context) for row, group in plan.dependent_groups.items()}
    leaves = {row: Estimate(chance) for row, chance in zip(plan.units, chances.tolist(), strict=True)}
    leaves |= {row: study.total for row, study in studies.items()}
    down = np.array([[leaves[row].value, *leaves[row].interval()] for row in range(len(leaves))]).clip(0, 1)

    def table(chances: Array) -> tuple[float, Array]:
        cases = [(np.ones(1), Chances(1 - chances[:, None], chances[:, None]))]
        total, measures = importance_measures(plan, cases, context, quick=quick)
        return total, np.column_stack([chances, *measures])

    # Each estimated leaf moves to either end of its interval alone, and their effects add as if all erred together.
    (total, figures), is_sampled = table(down[:, 0]), any(leaf.influences for leaf in leaves.values())
    errors, total_errors = np.zeros((2, *figures.shape)), np.zeros(2)
    for row in (row for row in studies if down[row, 1] < down[row, 2]):
        moved = [table(np.where(np.arange(len(down)) == row, down[:, end], down[:, 0])) for end in (1, 2)]
        with np.errstate(invalid="ignore"):
            changes = np.nan_to_num([each - figures for _, each in moved], posinf=math.inf, neginf=-math.inf)
        errors += np.maximum([-changes.min(axis=0), changes.max(axis=0)], 0)
        total_errors += [total - moved[0][0], moved[1][0] - total]
    rows = [
        [_within(each, low, high, is_sampled) for each, low, high in zip(*row, strict=True)]
        for row in zip(figures.tolist(), *errors.tolist(), strict=True)
    ]
    whole = studies[0].total if plan.root.rule is None else _within(total, total_errors[0], total_errors[1], is_sampled)
    if plan.root.rule is None:
        rows[0][0] = whole
    return _opened(evaluation, whole, rows, studies, quick)


def _within(value: float, below: float, above: float, is_sampled: bool) -> Estimate:
    return Estimate(
        value, {"leaves": np.zeros(0)} if is_sampled and (below or above) else {}, float(below), float(above)
    )


def with_exact_leaves(
    evaluation: Evaluation, metric: Metric, time: float, total: float, figures: Array, *, quick: bool
) -> Rows:
    plan = evaluation.plan
    studies = {}
    for row, group in plan.dependent_groups.items():
        try:
            studies[row] = GroupStudy(group, metric, time, evaluation.context)
        except LimitError as error:
            evaluation.context.note(f"The units of `{group.name}` have no rows: {error.reason}.")
    return _opened(evaluation, Estimate(total), [list(map(Estimate, row)) for row in figures.tolist()], studies, quick)


def _opened(
    evaluation: Evaluation, total: Estimate, rows: list[list[Estimate]], studies: dict[int, GroupStudy], quick: bool
) -> Rows:
    groups, found = evaluation.plan.dependent_groups, Rows(total, rows, {}, [])
    wanted = set(groups_among(groups.values()))
    for row, study in studies.items():
        if groups[row] in wanted:
            try:
                inside = study.rows(
                    _item(total, rows[row]), quick=quick, with_cut_sets=len(wanted) <= _MOST_GROUPS_SAMPLED
                )
            except MetricError as error:
                evaluation.context.note(f"The units of `{groups[row].name}` have no rows: {error.reason}.")
                continue
            found.inside.update(inside.items())
            found.opened.extend([groups[row]] if inside else [])
    return found


def _item(total: Estimate, row: Sequence[Estimate]) -> Item:
    _, birnbaum, criticality, fussell_vesely, _, rrw = row
    rest = Estimate(1 / rrw.value, {}, criticality.above, criticality.below)
    return Item(total, birnbaum, criticality, fussell_vesely, rest)
