"""What backs a part up while planned work takes it out of service."""

from collections.abc import Iterator, Sequence
from typing import assert_never

from rbd.model.paths import vertices_on_paths
from rbd.model.structure import (
    FIRST_MEMBER,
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
    parts,
)
from rbd.model.walk import post_order


def covering_units(root: Node, members: Sequence[Node]) -> Iterator[list[Unit]]:
    """For each member, the units of the other members of each redundant group around it. Copies are written out."""
    parents: dict[Node, list[Node]] = {}
    for group in descendants(root):
        for member in group.members:
            parents.setdefault(member, []).append(group)
    for member in members:
        around = list(post_order([member], lambda node: parents.get(node, ())))
        others = [other for node in around for group in parents.get(node, ()) for other in _alternatives(group, node)]
        # A reserve that carries other loads backs nothing up.
        reserves = [node for node in others if isinstance(node, Reserve) and len(parents[node]) > node.loads]
        others += [m for node in reserves for rival in parents[node] if rival not in around for m in rival.members]
        yield [node for node in post_order(others, parts) if isinstance(node, Unit) and node is not member]


def _alternatives(group: Node, member: Node) -> Sequence[Node]:
    others = [other for other in group.members if other is not member]
    match group:
        case Vote() | Standby():
            return others if 0 < group.need < len(group.members) else ()
        case Supply() | Logic():
            return others
        case Backup():  # Ride-through is no cover, but the source covers for its store.
            return () if member is group.members[0] else others
        case Network():
            vertex = FIRST_MEMBER + group.members.index(member)
            kept = vertices_on_paths(arc for arc in group.arcs() if vertex not in arc)
            return [other for number, other in enumerate(group.members, FIRST_MEMBER) if number in kept]
        case Unit() | Copies() | Reserve() | Isolated() | Serviced() | Balance():
            return ()
    assert_never(group)


def at_work(system: Node) -> set[Node]:
    """All but the spares."""
    return set(post_order([system], lambda node: first_members(node) if isinstance(node, Standby) else parts(node)))


def first_members(standby: Standby) -> list[Node]:
    """Those that are under load from the start, all their copies."""
    first, count = [], 0
    for member in standby.members:
        count += member.repeat.count if isinstance(member, Copies) else 1
        first += [member] if count <= standby.need else []
    return first
