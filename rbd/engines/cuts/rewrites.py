"""The structure function inside a dependent group, from which its cut sets follow.

Standby and crews change how likely a state is, but not which states are down. A backup can be downed by whatever downs
its source for long enough, and a supply by whatever leaves it short at the peak of its load.
"""

from dataclasses import replace
from fractions import Fraction
from typing import assert_never

import numpy as np

from rbd.engines.core.capacity_gates import is_static
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.plan import Module, Plan
from rbd.engines.cuts.families import all_that_can_work
from rbd.engines.cuts.items import started_on_demand
from rbd.engines.cuts.reserves import with_reserves_as_gates
from rbd.engines.supply.dispatch import loads_of, on_steps_of
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.expressions import number
from rbd.model.loads import Profile
from rbd.model.rewrites import as_vote
from rbd.model.structure import (
    Backup,
    Balance,
    Copies,
    Isolated,
    Logic,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    descendants,
    rewritten,
    units,
)
from rbd.model.supplies import has_stocks, output_of
from rbd.model.walk import post_order


def plans_of_groups(plan: Plan) -> dict[Module, Plan]:
    """For each dependent group, the plan of its structure alone, unless that is the same one leaf again."""
    plans = {plan.leaves[row]: compile_plan(as_if_independent(group)) for row, group in plan.dependent_groups.items()}
    return {leaf: inner for leaf, inner in plans.items() if inner.root.rule or inner.root.node is not inner.system}


def can_be_up(plan: Plan) -> bool:
    """With every leaf up."""
    return bool(all_that_can_work(plan, by_structure_alone=True).up[-1, 0] > 0.5)


def grafted(plan: Plan, opened: dict[Module, Plan]) -> Plan:
    """The plan with each expanded group's own modules in its place."""
    if not opened:
        return plan
    made = {leaf: opened[leaf].root if leaf in opened else leaf for leaf in plan.leaves}
    for module in plan.modules[len(plan.leaves) :]:
        made[module] = replace(module, members=tuple(made[member] for member in module.members))
    return Plan(plan.system, made[plan.root])


def has_fallible_switch(root: Node) -> bool:
    """A failed change-over downs a standby while enough of its members work, so it is in no cut set of units."""
    standbys = (node for node in descendants(root) if isinstance(node, Standby))
    return any(node.switch is not CERTAIN and node.switch.down.value for node in standbys)


def as_if_independent(root: Node) -> Node:
    """Without crews or stocks, with a vote for each standby, its source for each backup, and each load at its peak.

    A standby or a backup in a supply stays, since its waiting members add no capacity.
    """
    root = with_reserves_as_gates(root)
    supplies: list[Node] = [node for node in descendants(root) if isinstance(node, Supply)]
    in_a_supply = set(post_order(supplies, lambda node: node.members))
    made: dict[Node, Node] = {}
    for node in post_order([root], lambda node: node.members):
        members = tuple(made[member] for member in node.members)
        made[node] = node if started_on_demand(node) else _as_gate(node, members, node in in_a_supply)
    return made[root]


def _as_gate(node: Node, members: tuple[Node, ...], in_a_supply: bool) -> Node:
    match node:
        case Standby() | Backup() if in_a_supply:
            return replace(node, members=members)
        case Standby():
            return as_vote(node, node.need, members)
        case Backup() | Reserve() | Isolated() | Serviced():
            return as_vote(node, 1, members[:1])
        case Supply():
            return _at_its_peak(replace(node, members=members))
        case Vote():
            return replace(node, members=members, crews=None)
        case Unit() if node.equipment.stock:
            return replace(node, equipment=replace(node.equipment, stock=None))
        case Unit() | Copies() | Network() | Logic() | Balance():
            return replace(node, members=members) if members else node
    assert_never(node)


def at_its_worst_step(supply: Supply) -> Supply:
    """With its load and varying outputs as they are where most is left for the others. Stocks leave it as it is."""
    varying = {unit: output for unit in units(supply) if (output := output_of(unit))}
    if not varying or has_stocks(supply):
        return supply
    outputs, loads = {unit: on_steps_of(supply, output) for unit, output in varying.items()}, loads_of(supply)
    step = np.argmax(loads - sum(unit.multiplicity * output for unit, output in outputs.items()))

    def fixed(node: Node) -> Node:
        if not (isinstance(node, Unit) and (output := output_of(node))):
            return node
        capacity = number(Fraction(f"{on_steps_of(supply, output)[step]:.12g}"))
        return replace(node, equipment=replace(node.equipment, output=None, capacity=capacity))

    return replace(supply, members=rewritten(supply, fixed).members, load=number(Fraction(f"{loads[step]:.12g}")))


def _at_its_peak(supply: Supply) -> Supply:
    """It stays as it is where stores or fuel bring in the time, or where it can't meet the peak at all."""
    if not isinstance(supply.load, Profile):
        return supply
    peak = supply.load.values.max(initial=0)
    steady = replace(supply, load=number(Fraction(f"{peak:.12g}")))
    try:
        return steady if is_static(steady) and can_be_up(compile_plan(steady)) else supply
    except MetricError:
        return supply
