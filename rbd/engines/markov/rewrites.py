"""Rewriting a structure so that fewer of its units are tied together."""

from dataclasses import replace

from rbd.engines.markov.states.rules import NetworkRule
from rbd.model.equipment import Chance, Equipment
from rbd.model.expressions import ONE, named_input
from rbd.model.structure import (
    Network,
    Node,
    Standby,
    Unit,
    Vote,
    counted_members,
    descendants,
    parts,
    rewritten,
    with_parts,
)


def stand_in(node: Node, pin: str) -> Unit:
    """A unit in the node's place, which works where the input `pin` is 1 and is down where it is 0."""
    equipment = Equipment(node.name, fixed=Chance.of_success(named_input(pin, ONE)))
    return Unit(equipment=equipment, path=node.path, repeats=node.repeats, span=node.span)


def without_crews(root: Node) -> Node:
    """The same structure for a mission, in which crews have nothing to do."""
    return rewritten(root, lambda node: replace(node, crews=None) if isinstance(node, Vote) and node.crews else node)


def with_fatal_causes_apart(root: Node) -> Node:
    """The same structure until its first failure: each common cause that alone brings it down is in series with it."""
    nodes = list(descendants(root))
    fatal = [node for node in nodes[:-1] if isinstance(node, Unit) and node.is_common_cause and _is_fatal(node, nodes)]
    if not fatal:
        return root
    made: dict[Node, Node] = {}
    for node in nodes:
        made[node] = with_parts(node, tuple(made[part] for part in parts(node) if part not in fatal))
    members = (*fatal, made[root])
    return Vote(kind="series", need=len(members), members=members, path=root.path, repeats=root.repeats, span=root.span)


def _is_fatal(cause: Unit, nodes: list[Node]) -> bool:
    """`nodes` has parts first. A structure of any other kind than these counts as working."""
    down: set[Node] = set()
    for node in nodes:
        if isinstance(node, Unit):
            fails = node.common_cause is cause
        elif isinstance(node, Vote | Standby):
            fails = sum(count for member, count in counted_members(node) if member not in down) < node.need
        elif isinstance(node, Network):
            fails = not NetworkRule(node, range(len(node.members)))((), [m not in down for m in node.members])
        else:
            fails = False
        if fails:
            down.add(node)
    return nodes[-1] in down
