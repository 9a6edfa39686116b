"""What a diagram shows of a structure: which groups are open, which are folded, and which copies are stacked."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from rbd.model.structure import (
    Backup,
    Copies,
    Index,
    Logic,
    Node,
    Repeat,
    counted_members,
    descendants,
    parts,
)
from rbd.model.walk import Recursion, post_order, run

_MOST_COPIES_APART = 3
_MOST_BOXES_IN_COPIES_APART = 9

Copy: TypeAlias = Mapping[Repeat, int]
"""Which copy, from 0, of each repeat whose copies are drawn apart."""


@dataclass(frozen=True, eq=False, slots=True)
class Item:
    """A node in one place of a diagram. With no members it is one box."""

    node: Node
    copy: Copy = field(default_factory=dict)
    count: int = 1
    """How many are stacked here."""
    members: tuple[Item, ...] = ()
    is_echo: bool = False
    """A shared group that is open in another place."""
    is_store: bool = False
    """The second member of a `backup`."""

    @property
    def is_folded(self) -> bool:
        return bool(self.node.members) and not self.members

    @property
    def identity(self) -> tuple[Node, tuple[int | None, ...]]:
        """The same in each place of one physical thing."""
        return self.node, tuple(self.copy.get(repeat) for repeat in self.node.repeats)

    @property
    def name(self) -> str:
        return replace(self.node, path=tuple(map(self._in_this_copy, self.node.path))).name

    @property
    def number(self) -> int | None:
        """The 2 of `train[2]`, unless it stands for a range."""
        last = self._in_this_copy(self.node.path[-1]) if self.node.path else ""
        return last.first if isinstance(last, Index) and not last.strides else None

    def _in_this_copy(self, part: str | Index) -> str | Index:
        if isinstance(part, str):
            return part
        first = part.first + sum(self.copy.get(repeat, 0) * stride for repeat, stride in part.strides)
        return Index(first, tuple(stride for stride in part.strides if stride[0] not in self.copy))

    def boxes(self) -> list[Item]:
        """In written order."""
        return [item for item in post_order([self], lambda item: item.members) if not item.members]


class Folding(NamedTuple):
    """Named groups `depth` levels down are folded, unless they take at most `small` boxes."""

    depth: float = math.inf
    small: int = 0


class Outliner:
    """Outlines of one system or subsystem."""

    def __init__(self, top: Item, elsewhere: Container[Node] = ()) -> None:
        """The groups drawn `elsewhere` on the sheet stay closed."""
        self.top, self._elsewhere = top, elsewhere
        self._boxes: dict[Node, int] = {}
        for node in descendants(top.node):
            boxes = sum(self._boxes[m] * self._places(node, m, count) for m, count in counted_members(node))
            self._boxes[node] = 1 if node in elsewhere else min(max(1, boxes), 10**9)

    @cached_property
    def first_depth(self) -> int:
        """The least depth at which there is more to see than a single box."""
        depth, node = 1, self.top.node
        while len(node.members) == 1:
            node = node.members[0]
            depth += bool(node.title and node.members)
        return depth

    def outline(self, folding: Folding) -> Item:
        """A shared group opens in its first place only, so the outline is never much larger than the model."""
        opened = set()

        def show(node: Node, copy: Copy, count: int, level: int) -> Recursion[Item]:
            box = Item(node, copy, count)
            level += bool(node.title)
            is_top = node is self.top.node
            too_deep = level >= folding.depth and (is_top or self._boxes[node] > folding.small)
            if node in self._elsewhere:
                return replace(box, is_echo=True)
            if not node.members or (too_deep and (node.title or is_top)):
                return box
            if box.identity in opened:
                return replace(box, is_echo=True)
            opened.add(box.identity)
            members = []
            for member, member_copy, stacked in self._members(node, copy):
                members.append((yield show(member, member_copy, stacked, level)))
            if isinstance(node, Backup):
                members[1:] = [replace(store, is_store=True) for store in members[1:]]
            return replace(box, members=tuple(members))

        return run(show(self.top.node, self.top.copy, 1, -bool(self.top.node.title)))

    def _members(self, group: Node, copy: Copy) -> Iterator[tuple[Node, Copy, int]]:
        for member in group.members:
            if not isinstance(member, Copies):
                yield member, copy, 1
            elif self._places(group, member.members[0], member.repeat.count) == 1:
                yield member.members[0], copy, member.repeat.count
            else:
                for number in range(member.repeat.count):
                    yield member.members[0], {**copy, member.repeat: number}, 1

    def _places(self, group: Node, member: Node, count: int) -> int:
        """A few small copies are drawn apart, as a textbook would, and so are those whose roles differ."""
        few = count <= _MOST_COPIES_APART and count * self._boxes[member] <= _MOST_BOXES_IN_COPIES_APART
        return count if few or isinstance(group, Backup | Logic) else 1


class Sharing:
    """Which nodes of a system stand in several places."""

    def __init__(self, *systems: Node, closed: Container[Node] = ()) -> None:
        """What is in a `closed` group has no place there."""
        self._parents: dict[Node, list[Node]] = {system: [] for system in systems}
        for node in post_order(systems, parts):
            for part in () if node in closed else parts(node):
                self._parents.setdefault(part, []).append(node)

    def is_shared(self, node: Node) -> bool:
        parents = self._parents[node]
        return len(parents) > 1 or any(_serves_all_copies(node, parent) for parent in parents)

    def with_the_rest(self, group: Node) -> list[Node]:
        """The blocks and common causes in a group that the rest of the system has too, without what is in them."""
        inside = set(descendants(group))

        def is_outside_too(node: Node) -> bool:
            return node is not group and (_serves_all_copies(node, group) or not inside.issuperset(self._parents[node]))

        return list(filter(is_outside_too, post_order([group], lambda n: () if is_outside_too(n) else parts(n))))


def _serves_all_copies(node: Node, around: Node) -> bool:
    return any(repeat not in node.repeats for repeat in around.repeats)
