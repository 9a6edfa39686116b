"""What each leaf of a coherent plan means to the system, in one backward pass that keeps tiny chances' digits."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.engines.core.chances import Chances, EvaluationContext
from rbd.engines.core.plan import CELLS_AT_A_TIME, Plan, Table
from rbd.engines.core.votes import VoteRule
from rbd.engines.cuts.families import Families
from rbd.engines.measures.metrics import SMALLEST
from rbd.model.errors import MetricError
from rbd.model.values import Array, Indices

_TOLERANCE = 1e-11
_LARGEST_PRECISE_DIAGRAM = 1_000_000
_SCALE = 2.0**900
_CANCELLING = 0.01
"""A difference below this share of its terms is worked out again without subtraction."""


class Measures(NamedTuple):
    """One value for one copy of each leaf. The ratios are `nan` where the system is never down."""

    birnbaum: Array
    criticality: Array
    fussell_vesely: Array
    raw: Array
    rrw: Array


def importance_measures(
    plan: Plan, cases: Iterable[tuple[Array, Chances]], context: EvaluationContext, *, quick: bool
) -> tuple[float, Measures]:
    """The chance that the system is down, and the measures. Each chance in them is a mean over the weighted cases.

    Fussell-Vesely is `nan` inside a diagram if `quick`, or, with a note, past a limit.
    """
    families = Families(plan, by_structure_alone=True)
    down, sums = 0.0, np.zeros((4, len(plan.leaves)))
    for weights, leaves in cases:
        table = plan.forward(*leaves)
        critical, down_anyway, completed = _backward(families, table, context, quick)[:, : len(plan.leaves)]
        down += float(table.down[-1] @ weights)
        # Scaled up, or a tiny chance times a tiny importance would underflow before the division.
        own = leaves.down * _SCALE
        sums += np.array([critical, down_anyway, own * critical, own * completed]) @ weights
    critical, down_anyway, decisive, in_a_cut = sums
    total = down if down >= SMALLEST else np.nan
    with np.errstate(divide="ignore", over="ignore"):
        return down, Measures(
            critical,
            np.minimum(decisive / (total * _SCALE), 1),
            np.minimum(in_a_cut / (total * _SCALE), 1),
            np.maximum((down_anyway + critical) / total, 1),
            np.maximum(total / down_anyway, 1),
        )


def _backward(families: Families, table: Table, context: EvaluationContext, quick: bool) -> Array:
    """For each module and case: that it is critical, that the system is down though it is up, and that the rest of a
    minimal cut set with it is down. Each follows from the same about the module around it.
    """
    plan, cases = families.plan, table.up.shape[1]
    critical, down_anyway, completed = chances = np.ones((3, *table.up.shape))
    down_anyway[:] = 0
    never_up = [plan.row[module] for module in families.never_up]
    for stage in reversed(plan.stages):
        rule, rows, members = stage
        up, down = stage.gather(table.up), stage.gather(table.down)
        completed[never_up] = 0
        birnbaum = _birnbaum(rule, up, down, context)
        without = _down_with_each_up(rule, up, down, table.down[rows].ravel(), birnbaum)
        if isinstance(rule, VoteRule):
            rest = without + birnbaum
        else:
            rest = np.full_like(up, np.nan) if quick else _completions(families, rows.repeat(cases), up, down, context)
        birnbaum, without, rest = (each.reshape(*members.shape, cases) for each in (birnbaum, without, rest))
        critical[members] = critical[rows] * birnbaum
        down_anyway[members] = down_anyway[rows] + critical[rows] * without
        completed[members] = np.where(completed[rows] == 0, 0, completed[rows] * rest)
    return chances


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
