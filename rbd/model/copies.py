"""Writing `Copies` out as separate nodes, for the methods that must tell the copies apart."""

import itertools
import math
from collections.abc import Container, Iterable
from dataclasses import replace

from rbd.model.limits import Limit
from rbd.model.structure import Copies, Index, Node, Path, Repeat, descendants, parts, rewritten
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


def split(copies: Copies, cuts: Iterable[int]) -> list[Node]:
    """The copies in runs, with a new run at each of these, counted from 0. A run of one is that copy itself."""
    own, count = own_nodes(copies), copies.repeat.count
    runs: list[Node] = []
    for first, end in itertools.pairwise(sorted({0, count, *(cut for cut in cuts if 0 < cut < count)})):
        several = Repeat(end - first) if end - first > 1 else None
        member = _copy(own, copies.repeat, first, several)
        runs.append(replace(copies, members=(member,), repeat=several) if several else member)
    return runs


def first_apart(root: Node) -> Node:
    """The same structure with the first copy of everything as a node of its own. The others stay counted."""
    done: dict[Node, Node] = {}

    def rewrite(node: Node) -> Recursion[Node]:
        if node not in done:
            members: list[Node] = []
            for member in node.members:
                for each in split(member, [1]) if isinstance(member, Copies) and not node.repeats else [member]:
                    members.append((yield rewrite(each)))
            done[node] = node if tuple(members) == node.members else replace(node, members=tuple(members))
        return done[node]

    return run(rewrite(root))


def with_one_apart(root: Node, node: Node, number: int) -> tuple[Node, Node]:
    """The structure with a node's outermost repeat split around one copy, and the node in that copy."""
    repeat = node.repeats[0]
    copies = next(c for c in descendants(root) if isinstance(c, Copies) and c.repeat is repeat and node in own_nodes(c))
    runs = split(copies, [number, number + 1])

    def change(group: Node) -> Node:
        if copies not in group.members:
            return group
        return replace(group, members=tuple(run for m in group.members for run in (runs if m is copies else [m])))

    shared = set(shared_parts(copies))
    twins = post_order([runs[number > 0]], lambda each: (m for m in each.members if m not in shared))
    return rewritten(root, change), dict(zip(own_nodes(copies), twins, strict=True))[node]


def as_one_copy(root: Node) -> Node:
    """A part that stands inside copies, as the first of them."""
    for repeat in root.repeats:
        root = _copy([node for node in descendants(root) if repeat in node.repeats], repeat, 0)
    return root


def first_copy(copies: Copies) -> Node:
    return _copy(own_nodes(copies), copies.repeat, 0)


def shared_parts(copies: Copies) -> list[Node]:
    """The blocks and common causes that all the copies mention."""
    mentioned = (part for node in own_nodes(copies) for part in parts(node))
    return list(dict.fromkeys(part for part in mentioned if copies.repeat not in part.repeats))


def own_nodes(copies: Copies) -> list[Node]:
    """The nodes of which each copy has its own, members first."""
    return list(post_order(copies.members, lambda node: (m for m in node.members if copies.repeat in m.repeats)))


def _copy(own: list[Node], repeat: Repeat, number: int, several: Repeat | None = None) -> Node:
    """With `several`, it stands for so many copies from that one on."""
    made: dict[Node, Node] = {}
    for node in own:
        made[node] = replace(
            node,
            members=tuple(made.get(member, member) for member in node.members),
            path=_path_of_copy(node.path, repeat, number, several),
            repeats=tuple(filter(None, (several if other is repeat else other for other in node.repeats))),
        )
    return made[own[-1]]


def _path_of_copy(path: Path, repeat: Repeat, number: int, several: Repeat | None) -> Path:
    return tuple(
        part
        if isinstance(part, str)
        else Index(
            part.first + number * dict(part.strides).get(repeat, 0),
            tuple((new, stride) for other, stride in part.strides if (new := several if other is repeat else other)),
        )
        for part in path
    )
