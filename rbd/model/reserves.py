"""Standbys that compete for a `reserve`, also from one system to another."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from rbd.model.errors import ModelError
from rbd.model.structure import (
    Copies,
    Node,
    Reserve,
    Serviced,
    Standby,
    Vote,
    bundle,
    counted_members,
    descendants,
    in_series,
)
from rbd.model.walk import post_order


def check_reserves(systems: Iterable[Node]) -> None:
    """A reserve stands only among the spares of a standby."""
    roots = list(systems)
    for group in [bundle(roots), *post_order(roots, lambda node: node.members)]:
        earlier = 0
        for member, count in counted_members(group):
            if isinstance(member, Reserve) and not _is_a_spare(group, earlier):
                where = f"`{member.name}` is a `reserve`, but no spare of a `standby`"
                mend = "write it after the members that carry the load, as in `standby(ups, swing)`"
                raise ModelError(where, group.span or member.span, mend)
            earlier += count


def _is_a_spare(group: Node, earlier: int) -> bool:
    return (isinstance(group, Standby) and earlier >= group.need) or isinstance(group, Copies)


def with_rivals_named(systems: Mapping[str, Node]) -> dict[str, Node]:
    """Each system with its `rivals`: the other standbys that claim its reserves, and those that claim theirs."""
    nodes = list(post_order(systems.values(), lambda node: node.members))
    if not any(isinstance(node, Reserve) for node in nodes):
        return dict(systems)
    # A rival comes with the groups around it that act on its units.
    outermost = post_order(systems.values(), lambda node: () if _acts_on_units(node) else node.members)
    claims = {node: _reserves(node) for node in outermost if _acts_on_units(node) or isinstance(node, Copies)}
    named = {}
    for name, root in systems.items():
        wanted, own = _reserves(root), set(descendants(root))
        rivals: list[Node] = []
        while found := [node for node in claims if node not in own and claims[node] & wanted]:
            rivals += found
            own.update(post_order(found, lambda node: node.members))
            wanted = wanted.union(*(claims[node] for node in found))
        inner = {member for rival in rivals for member in descendants(rival) if member is not rival}
        named[name] = replace(root, rivals=tuple(r for r in rivals if r not in inner)) if rivals else root
    return named


def with_rivals(system: Node) -> Node:
    """A structure that works just when the system does, and holds its rivals too."""
    if not system.rivals:
        return system
    # A rival may hold the system itself, as it was before it was given rivals.
    held = post_order(system.rivals, lambda node: node.members)
    same = (node for node in held if (node.members, node.path) == (system.members, system.path))
    members = next(same, replace(system, rivals=())), bundle(system.rivals)
    return in_series(members, system)


def without_rivals(root: Node) -> Node:
    """The system itself in what `with_rivals` made, written out or not. Any other structure is its own."""
    match root:
        case Vote(kind="series", members=(own, Vote(need=0, path=(), members=(_, *_)))):
            return own
    return root


def claim_order(standby: Node) -> tuple[int, list[tuple[str, int]]]:
    """Claims at one instant are served by the standby's place in the file and then its name, whatever is asked."""
    path = [(part, 0) if isinstance(part, str) else ("", part.first) for part in standby.path]
    return standby.span.start if standby.span else 0, path


def _acts_on_units(node: Node) -> bool:
    return isinstance(node, Standby | Serviced) or (isinstance(node, Vote) and node.crews is not None)


def _reserves(root: Node) -> set[Node]:
    return {node for node in descendants(root) if isinstance(node, Reserve)}
