"""Writing `Copies` out as separate nodes, for the methods that must tell the copies apart."""

import math
from collections.abc import Container
from dataclasses import replace

from rbd.model.limits import Limit
from rbd.model.structure import Copies, Index, Node, Path, Repeat, descendants, parts
from rbd.model.walk import Recursion, post_order, run

WRITTEN_OUT = Limit("RBD_MAX_NODES", 300_000, "units and groups written out one by one")


def write_out(root: Node, chosen: Container[Repeat] | None = None) -> Node:
    """The same structure with no `Copies` in it, or none of the `chosen` repeats. Shared nodes stay shared."""

    def is_chosen(repeat: Repeat) -> bool:
        return chosen is None or repeat in chosen

    made = sum(math.prod(repeat.count for repeat in filter(is_chosen, node.repeats)) for node in descendants(root))
    WRITTEN_OUT.check(made, f"`{root.name}`", root.span)
    done: dict[Node, Node] = {}

    def rewrite(node: Node) -> Recursion[Node]:
        if node not in done:
            members: list[Node] = []
            for member in node.members:
                for copy in separate(member) if isinstance(member, Copies) and is_chosen(member.repeat) else [member]:
                    members.append((yield rewrite(copy)))
            done[node] = node if tuple(members) == node.members else replace(node, members=tuple(members))
        return done[node]

    return run(rewrite(root))


def separate(copies: Copies) -> list[Node]:
    """Each of the copies as a node of its own. Any `Copies` inside them stay."""
    own = own_nodes(copies)
    WRITTEN_OUT.check(len(own) * copies.members[0].multiplicity, f"`{copies.members[0].name}`", copies.span)
    return [_copy(own, copies.repeat, number) for number in range(copies.repeat.count)]


def shared_parts(copies: Copies) -> list[Node]:
    """The blocks and common causes that all the copies mention."""
    mentioned = (part for node in own_nodes(copies) for part in parts(node))
    return list(dict.fromkeys(part for part in mentioned if copies.repeat not in part.repeats))


def own_nodes(copies: Copies) -> list[Node]:
    """The nodes of which each copy has its own, members first."""
    return list(post_order(copies.members, lambda node: (m for m in node.members if copies.repeat in m.repeats)))


def _copy(own: list[Node], repeat: Repeat, number: int) -> Node:
    made: dict[Node, Node] = {}
    for node in own:
        made[node] = replace(
            node,
            members=tuple(made.get(member, member) for member in node.members),
            path=_path_of_copy(node.path, repeat, number),
            repeats=tuple(other for other in node.repeats if other is not repeat),
        )
    return made[own[-1]]


def _path_of_copy(path: Path, repeat: Repeat, number: int) -> Path:
    return tuple(
        part
        if isinstance(part, str)
        else Index(
            part.first + number * dict(part.strides).get(repeat, 0),
            tuple(stride for stride in part.strides if stride[0] is not repeat),
        )
        for part in path
    )
