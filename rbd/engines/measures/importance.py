"""What each leaf of a coherent plan means to the system, in one backward pass that keeps tiny chances' digits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import CELLS_AT_A_TIME
from rbd.engines.core.plan import Plan, Table
from rbd.engines.core.votes import VoteRule
from rbd.engines.cuts.families import Families
from rbd.engines.measures.metrics import SMALLEST
from rbd.model.errors import MetricError
from rbd.model.values import Array, Indices

_TOLERANCE = 1e-11
_LARGEST_PRECISE_DIAGRAM = 1_000_000
_CANCELLING = 0.01
"""A difference below this share of its terms is worked out again without subtraction."""


class Measures(NamedTuple):
    """One value for one copy of each leaf. The ratios are `nan` where the system is never down."""

    birnbaum: Array
    criticality: Array
    fussell_vesely: Array
    raw: Array
    rrw: Array


def importance_measures(plan: Plan, table: Table, context: EvaluationContext, *, quick: bool) -> Measures:
    """`table` has one case. Fussell-Vesely is `nan` inside a diagram if `quick`, or, with a note, past a limit."""
    families = Families(plan)
    # For each module: that the system hangs on it, that the system is down though it is up, and that the rest of a
    # minimal cut set with it is down. Each follows from the same about the module around it.
    critical, down_anyway, completed = np.ones(len(plan.modules)), np.zeros(len(plan.modules)), np.ones(len(table.up))
    never_up = [plan.row[module] for module in families.never_up]
    for stage in reversed(plan.stages):
        rule, rows, members = stage
        up, down = stage.gather(table.up), stage.gather(table.down)
        completed[never_up] = 0
        birnbaum = _birnbaum(rule, up, down, context)
        without = _down_with_each_up(rule, up, down, table.down[rows, 0], birnbaum)
        if isinstance(rule, VoteRule):
            rest = without + birnbaum
        else:
            rest = np.full_like(up, np.nan) if quick else _completions(families, rows, up, down, context)
        critical[members] = critical[rows] * birnbaum
        down_anyway[members] = down_anyway[rows] + critical[rows] * without
        completed[members] = np.where(completed[rows] == 0, 0, completed[rows] * rest)
    leaves = slice(len(plan.leaves))
    own, critical, down_anyway = table.down[leaves, 0], critical[leaves], down_anyway[leaves]
    total = table.down[-1, 0] if table.down[-1, 0] >= SMALLEST else np.nan
    with np.errstate(divide="ignore", over="ignore"):
        return Measures(
            critical,
            np.minimum(own * (critical / total), 1),
            np.minimum(own * (completed[leaves] / total), 1),
            np.maximum((down_anyway + critical) / total, 1),
            np.maximum(total / down_anyway, 1),
        )


def _birnbaum(rule: VoteRule | DecisionDiagram, up: Array, down: Array, context: EvaluationContext) -> Array:
    if isinstance(rule, VoteRule):
        return rule.birnbaum(up, down)
    birnbaum, error = rule.birnbaum(up, down)
    doubtful = error > _TOLERANCE * birnbaum
    if doubtful.any() and len(rule) <= _LARGEST_PRECISE_DIAGRAM:
        cases = doubtful.any(axis=0)
        birnbaum[:, cases] = rule.precise_birnbaum(up[:, cases], down[:, cases])
    elif doubtful.any():
        context.note_approximation(
            f"Rounding may move the smallest Birnbaum importances by up to {error[doubtful].max():.0e}."
        )
    return np.maximum(birnbaum, 0)


def _down_with_each_up(
    rule: VoteRule | DecisionDiagram, up: Array, down: Array, whole: Array, birnbaum: Array
) -> Array:
    """The chance that the module is down though one copy of each member is up."""
    if isinstance(rule, VoteRule) and rule.need == 1:
        return np.zeros_like(up)
    chances: Array = whole - down * birnbaum
    doubtful = chances < _CANCELLING * whole
    if isinstance(rule, VoteRule):
        for copied in np.flatnonzero(doubtful.any(axis=1) & (np.array(rule.counts) > 1)):
            fewer = tuple(count - int(other == copied) for other, count in enumerate(rule.counts))
            chances[copied], doubtful[copied] = VoteRule(rule.need - 1, fewer).chances(up, down)[1], False
    members, cases = np.nonzero(doubtful)
    batch = max(1, CELLS_AT_A_TIME // max(1, len(up) if isinstance(rule, VoteRule) else len(rule)))
    for start in range(0, len(members), batch):
        member, case = members[start : start + batch], cases[start : start + batch]
        mended = np.arange(len(up))[:, None] == member
        chances[member, case] = rule.chances(np.where(mended, 1, up[:, case]), np.where(mended, 0, down[:, case]))[1]
    return chances


def _completions(families: Families, rows: Indices, up: Array, down: Array, context: EvaluationContext) -> Array:
    from rbd.engines.cuts.completions import completion_chances

    modules = [families.plan.modules[row] for row in rows]
    diagram = modules[0].rule
    assert isinstance(diagram, DecisionDiagram)
    cases_by_loss: dict[frozenset[int], list[int]] = {}
    for case, module in enumerate(modules):
        cases_by_loss.setdefault(families.lost_variables(module), []).append(case)
    chances = np.full_like(up, np.nan)
    try:
        for lost, cases in cases_by_loss.items():
            chances[:, cases] = completion_chances(diagram, lost, up[:, cases], down[:, cases], families.plan.system)
    except MetricError as error:
        context.note(f"Fussell-Vesely is left out for some units (it is at least their criticality): {error.reason}.")
    return chances
