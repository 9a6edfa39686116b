"""A system's minimal cut sets by name: their count, the likeliest of them, and the single points of failure."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.plan import Module, Plan
from rbd.engines.cuts.counting import count_cut_sets
from rbd.engines.cuts.families import Families
from rbd.engines.cuts.items import groups_among, is_shared_test, item_name
from rbd.engines.cuts.ranking import BasicEvent, Ranking
from rbd.engines.cuts.rewrites import grafted, has_fallible_switch, plans_of_groups
from rbd.engines.cuts.single_points import require_coherent, single_points
from rbd.engines.measures.stepped_time import has_steps
from rbd.model.copies import WRITTEN_OUT
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError, listing
from rbd.model.limits import Limit, LimitError
from rbd.model.metrics import METRICS
from rbd.model.structure import Backup, Node, Standby, Supply, Unit, descendants, units
from rbd.results import ChangeOverCut, CutSet, CutSets, SinglePoints
from rbd.studies.drivers.conditions import Condition
from rbd.studies.drivers.importance import has_exact_leaves

LISTED_UNITS = Limit("RBD_MAX_LISTED_UNITS", 500_000, "units in a list of cut sets")

_SPARE_CANDIDATES = 200
"""Units that are tested together are down together more often than the product that ranks them says."""


def single_points_record(system: Node, *, ranges: bool) -> SinglePoints:
    """With `ranges`, or past the limit on names, copies go by one name: `part[1..3]`."""
    points, notes = single_points(system)
    count = sum(unit.multiplicity for unit in points)
    if ranges or count > WRITTEN_OUT.value:
        return {"count": count, "units": [unit.name for unit in points], "notes": notes}
    return {"count": count, "units": [name for unit in points for name in unit.names()], "notes": notes}


def cut_sets_record(evaluation: Evaluation, condition: Condition, top: int, order: int | None) -> CutSets:
    """As `System.cuts` describes."""
    system, context = evaluation.compiled.system, evaluation.context
    require_coherent(system, "minimal cut sets")
    opened = plans_of_groups(evaluation.plan)
    families = Families(grafted(evaluation.plan, opened))
    count = count_cut_sets(families)
    chances = _LeafChances(evaluation, opened, families.plan)
    is_exact: bool | None
    try:
        condition, is_exact = condition.attempt(lambda chosen: has_exact_leaves(evaluation, chosen), evaluation)
        with suppress(MetricError):  # Those that are left with no chance are estimated.
            chances.find(condition)
    except MetricError as error:
        is_exact = None
        if condition.was_asked_for:
            raise
        context.note(f"The cut sets have no chances, and the smallest come first: {error.reason}.")
    # One more than is wanted shows whether the list is whole.
    wanted = top + 1 + (_SPARE_CANDIDATES if chances.tested else 0)
    found = _listed(Ranking(families, chances.of_leaves, wanted, order), system) if top else []
    if chances.tested:
        chances.average_over_tests(found)
        if len(found) == wanted:
            context.note(f"Of the {wanted:,} cut sets that lead by their units' own chances, the likeliest are listed.")
    if len(found) > top:
        within = f" of order {order:,} or less" if order else ""
        context.note(f"Only the first {top:,} cut sets{within} are listed; `--top` sets how many.")
    elif top and count and not found:
        context.note(f"No cut set is of order {order:,} or less.")
    cuts = _records(found if chances.tested else found[:top], chances, system)[:top]
    change_overs: list[ChangeOverCut] = []
    is_open = any(cut["probability"] is None for cut in cuts) or has_fallible_switch(system) or _has_delays(system)
    if top and is_open and is_exact is not None and context.estimation and not context.estimation.exact:
        from rbd.studies.drivers.cut_shares import with_shares

        # A supply in steps is slow to follow, and its many like cut sets tell little.
        sampled = Evaluation(evaluation.compiled, replace(context, frugal=is_exact and has_steps(system)))
        try:
            cuts, change_overs = with_shares(
                sampled, METRICS[condition.metric], condition.time or 0.0, cuts, top, order
            )
        except LimitError as error:
            context.note(f"The cut sets have no estimated shares: {error.reason}.")
    if any(cut["probability"] is None for cut in cuts) and chances.known:
        groups = listing(f"`{item_name(leaf.node)}`" for leaf in chances.inexact if leaf.node)
        context.note_approximation(
            f"A cut set with units of {groups} has no exact chance, since there they depend on each other or on time. "
            "It is ranked by the product of its units' own chances."
        )
    if closed := [f"`{item_name(group)}`" for group in groups_among(families.plan.dependent_groups.values())]:
        context.note(f"A cut set names {listing(closed)} as one item: its state is more than that of its units.")
    points = single_points_record(system, ranges=False)
    return {
        "metric": condition.metric,
        "at": condition.time,
        "count": count,
        "cuts": cuts,
        "change_over_cuts": change_overs,
        "single_points": points["units"],
        "notes": [*context.notes, *points["notes"]],
    }


def _has_delays(system: Node) -> bool:
    return any(isinstance(node, Standby) and node.delay for node in descendants(system))


class _LeafChances:
    """The chance that each leaf is down. In a dependent group of several cut sets, it is as if independent."""

    def __init__(self, evaluation: Evaluation, opened: dict[Module, Plan], plan: Plan) -> None:
        self._evaluation, self._opened = evaluation, opened
        self.known = False
        self.of_leaves = dict.fromkeys(plan.leaves, 0.5)
        self.inexact: list[Module] = []
        self.assumed_independent: set[Module] = set()
        self.tested: dict[Module, int] = {}
        """The rows of the leaves that the calendar of tests ties together."""
        self._together: dict[tuple[int, ...], float] = {}

    def find(self, condition: Condition) -> None:
        found: dict[Module, float] = {}
        self.inexact = []
        leaves = self._evaluation.plan.leaves
        for leaf, chance in zip(leaves, condition.leaves(self._evaluation).down[:, 0].tolist(), strict=True):
            inner = self._opened.get(leaf)
            if inner is None:
                found[leaf] = chance
            elif size := _size_of_only_cut_set(inner):
                found.update(dict.fromkeys(inner.leaves, chance ** (1 / size)))
            else:
                compiled = CompiledSystem(inner.system)
                compiled.plan = inner
                alone = condition.leaves(Evaluation(compiled, self._evaluation.context))
                found.update(zip(inner.leaves, alone.down[:, 0].tolist(), strict=True))
                self.inexact.append(leaf)
        self.assumed_independent = {
            inside for leaf in self.inexact for inside in _dependent_leaves(leaf, self._opened[leaf])
        }
        self.of_leaves, self.known = found, True
        self.tested = (
            {leaves[row]: row for row in self._evaluation.compiled.tested_rows} if condition.time is None else {}
        )

    def average_over_tests(self, found: list[list[BasicEvent]]) -> None:
        self._together = dict.fromkeys(map(self._tested_rows, found), 0.0)
        for weights, leaves in self._evaluation.long_run_cases():
            for rows in self._together:
                self._together[rows] += float(leaves.down[list(rows)].prod(axis=0) @ weights)

    def _tested_rows(self, things: list[BasicEvent]) -> tuple[int, ...]:
        return tuple(sorted(self.tested[leaf] for leaf, _ in things if leaf in self.tested))

    def record(self, things: list[BasicEvent], names: list[str]) -> CutSet:
        tested = self._together[rows] if (rows := self._tested_rows(things)) else 1.0
        chance = math.prod(sorted(self.of_leaves[leaf] for leaf, _ in things if leaf not in self.tested), start=tested)
        if not self.known:
            return {"units": names, "probability": None}
        if any(leaf in self.assumed_independent for leaf, _ in things):
            return {"units": names, "probability": None, "if_independent": chance}
        return {"units": names, "probability": chance}


def _dependent_leaves(leaf: Module, inner: Plan) -> list[Module]:
    """Those that may be in a dependent group. A common cause isn't, unless a start or the time bears on it."""
    assert leaf.node
    kinds = {
        (unit.equipment.name, unit.is_common_cause)
        for group in filter(is_dependent, descendants(leaf.node))
        for unit in units(group)
        if not unit.is_common_cause or unit.equipment.start is not CERTAIN or isinstance(group, Backup | Supply)
    }
    own = {
        leaf: (unit.equipment.name, unit.is_common_cause)
        for leaf in inner.leaves
        if isinstance(unit := leaf.node, Unit)
    }
    return [leaf for leaf in inner.leaves if leaf not in own or own[leaf] in kinds]


def _size_of_only_cut_set(plan: Plan) -> int:
    """Where only one set of its units can down a dependent group, their number; else zero."""
    families = Families(plan)
    if plan.dependent_groups or has_fallible_switch(plan.system) or count_cut_sets(families) != 1:
        return 0
    return len(next(iter(Ranking(families, dict.fromkeys(plan.leaves, 1.0), 1, None))))


def _listed(ranking: Ranking, system: Node) -> list[list[BasicEvent]]:
    found, listed = [], 0
    for things in ranking:
        listed += len(things)
        LISTED_UNITS.check(listed, f"listing so many cut sets of `{system.name}` (see `--top`)", system.span)
        found.append(things)
    return found


def _records(found: list[list[BasicEvent]], chances: _LeafChances, system: Node) -> list[CutSet]:
    """Likeliest first; among equals the smaller, and then by where their units are written."""
    written = {node.span: place for place, node in enumerate(descendants(system))}
    pairs = {member.name: node for node in filter(is_shared_test, descendants(system)) for member in node.members}
    ranked = []
    for things in found:
        items = {(pairs.get(leaf.node.name, leaf.node), copy) for leaf, copy in things if leaf.node}
        named = sorted(
            (written.get(node.span, len(written)), len(name := item_name(node, copy)), name) for node, copy in items
        )
        record = chances.record(things, [name for *_, name in named])
        rank = record["probability"] or record.get("if_independent") or 0
        ranked.append(((-rank, len(named), named), record))
    return [record for _, record in sorted(ranked, key=lambda pair: pair[0])]
