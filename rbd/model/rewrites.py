"""Structures with something taken away."""

import functools
from dataclasses import fields, replace

from rbd.model.equipment import Equipment
from rbd.model.fields import FIELDS
from rbd.model.structure import Node, NodeBase, Serviced, Unit, Vote, rewritten


def as_vote(group: Node, need: int, members: tuple[Node, ...]) -> Vote:
    """A plain vote in a group's place, and under its name."""
    common = {each.name: getattr(group, each.name) for each in fields(NodeBase)}
    return replace(Vote(kind="parallel" if need == 1 else "kofn", need=need, **common), members=members)


def without_maintenance(root: Node) -> Node:
    """The same structure while nothing is repaired: with no tests, jobs or stocks. The very root, if it has none."""

    @functools.cache
    def plain(kind: Equipment) -> Equipment:
        kept = {name: figure for name, figure in kind.fields.items() if not FIELDS[name].is_maintenance}
        return replace(kind, testing=None, replacement=None, stock=None, fields=kept)

    def change(node: Node) -> Node:
        if isinstance(node, Unit) and (node.equipment.testing or node.equipment.replacement or node.equipment.stock):
            return replace(node, equipment=plain(node.equipment))
        return replace(as_vote(node, 1, node.members), kind="series") if isinstance(node, Serviced) else node

    return rewritten(root, change)
