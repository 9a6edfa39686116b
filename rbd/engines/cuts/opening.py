"""Looking inside a solver's whole. Standby and crews change how likely a state is, but not which states are down."""

from dataclasses import fields, replace

from rbd.engines.compiler import compile_plan
from rbd.engines.items import started_on_demand
from rbd.engines.plan import Module, Plan
from rbd.model.equipment import CERTAIN
from rbd.model.structure import Node, Standby, Supply, Vote, descendants
from rbd.model.walk import post_order


def opened_wholes(plan: Plan) -> dict[Module, Plan]:
    """For each leaf that is a whole, the plan of its structure alone, where that has more than one leaf."""
    plans = {plan.leaves[row]: compile_plan(as_if_independent(whole)) for row, whole in plan.wholes.items()}
    return {leaf: inner for leaf, inner in plans.items() if inner.root.rule is not None}


def grafted(plan: Plan, opened: dict[Module, Plan]) -> Plan:
    """The plan with each opened whole's own modules in its place."""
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
    """Without crews, and with a vote for each standby; but in a supply a standby's waiting members add no capacity."""
    supplies: list[Node] = [node for node in descendants(root) if isinstance(node, Supply)]
    in_a_supply = set(post_order(supplies, lambda node: node.members))
    made: dict[Node, Node] = {}
    for node in post_order([root], lambda node: node.members):
        members = tuple(made[member] for member in node.members)
        if started_on_demand(node):
            made[node] = node
        elif isinstance(node, Standby) and node not in in_a_supply:
            common = {each.name: getattr(node, each.name) for each in fields(Node)}
            vote = Vote(kind="parallel" if node.need == 1 else "kofn", need=node.need, **common)
            made[node] = replace(vote, members=members)
        elif isinstance(node, Vote):
            made[node] = replace(node, members=members, crews=None)
        else:
            made[node] = replace(node, members=members) if members else node
    return made[root]
