"""Fault tolerance: the order of the smallest cut set, less one. One pass over the plan finds it, with no set listed."""

import functools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rbd.engines.bdd.decision_diagram import DOWN, DecisionDiagram
from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.core.plan import Plan
from rbd.engines.core.votes import VoteRule
from rbd.engines.cuts.items import groups_among, is_always_down, item_name, shares_of_tests
from rbd.engines.cuts.rewrites import can_be_up, grafted, plans_of_groups
from rbd.engines.cuts.single_points import require_coherent
from rbd.model.capacity import UNLIMITED
from rbd.model.equipment import Equipment
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO, Expression, number
from rbd.model.loads import Profile
from rbd.model.rewrites import as_vote
from rbd.model.structure import Isolated, Node, Supply, Unit, rewritten, units
from rbd.model.supplies import is_stepped, is_store


def fault_tolerance(compiled: CompiledSystem, context: EvaluationContext) -> int:
    """-1 where the system is down with all its units up. Where nothing can down it, the number of its units."""
    system = compiled.system
    require_coherent(system, "fault tolerance")
    lasting = rewritten(by_power(system, context), _switched_out)
    plan = _opened(compiled.plan if lasting is system else compile_plan(lasting))
    for group in groups_among(plan.dependent_groups.values()):
        raise MetricError(f"whether `{item_name(group)}` works depends on more than which units are down", group.span)
    order = _smallest_cut(plan)
    if order == math.inf:
        return sum(unit.multiplicity for unit in units(compiled.own) if not unit.is_common_cause)
    return int(order) - 1


def _opened(plan: Plan) -> Plan:
    """With the units of each dependent group in its place, wherever their states decide the group's."""
    for _ in range(2):  # A standby or a backup in a supply shows only the second time.
        plan = grafted(plan, plans_of_groups(plan))
    return plan


def by_power(root: Node, context: EvaluationContext) -> Node:
    """With each supply judged by power alone, at its peak load and its least output. Storage counts only if needed."""

    def change(supply: Node) -> Node:
        if not (isinstance(supply, Supply) and is_stepped(supply)):
            return supply
        without_stores = _steady(supply, counts_stores=False)
        if not any(map(is_store, units(supply))) or can_be_up(_opened(compile_plan(without_stores))):
            return without_stores
        context.note(
            f"`{item_name(supply)}` needs its storage, which is taken to give its power for as long as need be."
        )
        return _steady(supply, counts_stores=True)

    return rewritten(root, change)


def _steady(supply: Supply, *, counts_stores: bool) -> Node:
    @functools.cache
    def rated(kind: Equipment) -> Equipment:
        if kind.output:
            return replace(kind, output=None, capacity=_kilowatts(kind.output.values.min()))
        power = (kind.capacity or number(UNLIMITED)) if counts_stores else ZERO
        return replace(kind, energy=None, charge_profile=None, capacity=power)

    def change(node: Node) -> Node:
        varies = isinstance(node, Unit) and (is_store(node) or node.equipment.output)
        return replace(node, equipment=rated(node.equipment)) if varies and isinstance(node, Unit) else node

    load = _kilowatts(supply.load.values.max()) if isinstance(supply.load, Profile) else supply.load
    return rewritten(replace(supply, load=load, fuel=None), change)


def _kilowatts(reading: float) -> Expression:
    return number(Fraction(f"{max(0, reading):.12g}"))


def _switched_out(node: Node) -> Node:
    is_isolated = isinstance(node, Isolated) and not any(unit.equipment.capacity for unit in units(node))
    return as_vote(node, 0, ()) if is_isolated else node


def _smallest_cut(plan: Plan) -> float:
    orders = {leaf: 0.0 if is_always_down(leaf.node) else 1.0 for leaf in plan.leaves}
    if shares := shares_of_tests(plan.system):
        orders |= {plan.leaves[row]: 0.0 for row, unit in plan.units.items() if unit.name in shares}
    orders |= {plan.leaves[row]: math.inf for row, unit in plan.units.items() if unit.is_common_cause}
    for module in plan.modules[len(plan.leaves) :]:
        of_members = [orders[member] for member in module.members]
        if isinstance(module.rule, VoteRule):
            orders[module] = _of_vote(module.rule, of_members)
        elif module.rule is not None:
            orders[module] = _of_diagram(module.rule, of_members)
    return orders[plan.root]


def _of_vote(rule: VoteRule, orders: list[float]) -> float:
    total, wanted = 0.0, rule.to_fail
    for order, count in sorted(zip(orders, rule.counts, strict=True)):
        if wanted > 0:
            total, wanted = total + order * min(count, wanted), wanted - count
    return total if wanted <= 0 else math.inf


def _of_diagram(diagram: DecisionDiagram, orders: list[float]) -> float:
    """The shortest path to the terminal for down."""
    shortest = np.where(np.arange(len(diagram)) == DOWN, 0, np.inf)
    for variable, nodes in diagram.levels:
        shortest[nodes] = np.minimum(shortest[diagram.high[nodes]], orders[variable] + shortest[diagram.low[nodes]])
    return float(shortest[diagram.root])
