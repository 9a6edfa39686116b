"""A structure with only as many of each set of copies written out as a minimal cut set can touch.

By symmetry, a cut set that touches j of the k that are written out stands for C(n, j) / C(k, j) among all n.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from rbd.engines.core.capacity_gates import one_rating
from rbd.model.copies import shared_parts, split
from rbd.model.expressions import Expression
from rbd.model.limits import Limit
from rbd.model.structure import (
    Copies,
    Node,
    Reserve,
    Standby,
    Supply,
    Unit,
    Vote,
    counted_members,
    descendants,
    size_of,
)
from rbd.model.walk import post_order

SEQUENCE_NODES = Limit("RBD_MAX_SEQUENCE_NODES", 20_000, "units and groups in a search for terms")


@dataclass(frozen=True, eq=False)
class _Sample:
    total: int
    kept: int


class Sampled:
    def __init__(self, root: Node) -> None:
        self._root = root
        self.members: dict[Node, list[Node]] = {}
        self.need: dict[Node, int] = {}
        """Of the members that are kept, for a group that counts them."""
        self._places: dict[Node, tuple[tuple[_Sample, int], ...]] = defaultdict(tuple)
        self._unequal: set[Node] = set()
        self.original: dict[Node, Node] = {}
        """For a node of one copy, the node that stands for it in all copies."""
        self.nodes = list(post_order([root], self._open))
        """Members first."""

    def under(self, roots: Iterable[Node]) -> set[Node]:
        return set(post_order(roots, self.members.__getitem__))

    def multiplicity(self, nodes: Iterable[Node]) -> Fraction:
        """How many sets of nodes this one stands for."""
        touched: dict[_Sample, set[int]] = defaultdict(set)
        for node in nodes:
            for sample, number in self._places[node]:
                touched[sample].add(number)
        ratios = (Fraction(math.comb(s.total, len(j)), math.comb(s.kept, len(j))) for s, j in touched.items())
        return math.prod(ratios, start=Fraction(1))

    def symmetric(self, marks: Sequence[tuple[Node, Hashable]]) -> Hashable:
        """The same for sets of marked nodes that differ only in which copies they touch, where those are plain ones."""
        in_copies: dict[tuple[_Sample, int], list[tuple[Node, Hashable]]] = defaultdict(list)
        others = []
        for node, mark in marks:
            places, original = self._places[node], self.original.get(node, node)
            if isinstance(node, Unit) and len(places) == len(original.repeats) == 1:
                in_copies[places[0]].append((original, mark))
            elif places:
                return frozenset(marks)
            else:
                others.append((node, mark))
        copies = Counter((sample, frozenset(each)) for (sample, _), each in in_copies.items())
        return frozenset(others), frozenset(copies.items())

    def _open(self, group: Node) -> list[Node]:
        need = self._need(group)
        size = size_of(group)
        members: list[Node] = []
        place = 0
        for member, (_, count) in zip(group.members, counted_members(group), strict=True):
            if isinstance(member, Copies):
                # Spares take their turns, so only the copies that start under load are alike.
                alike = max(0, min(count, group.need - place)) if isinstance(group, Standby) else count
                loads = sum(node.loads for node in descendants(member) if isinstance(node, Reserve))
                # One more than it takes shows how cut sets overlap.
                kept = alike if need is None else min(alike, max(0, size - need) + 2 + loads)
                members += self._copies(member, _Sample(alike, kept))
            else:
                members.append(member)
            place += count
        self.members[group] = members
        if need is not None:
            self.need[group] = need - (size - len(members))
        return members

    def _need(self, group: Node) -> int | None:
        """None where no number of members decides, as where their capacities differ."""
        if isinstance(group, Supply) and isinstance(group.load, Expression) and (rating := one_rating(group)):
            return -(-Fraction(group.load.value) // rating)
        if isinstance(group, Supply) or group in self._unequal:
            self._unequal.update(member for member, _ in counted_members(group))
            return None
        return group.need if isinstance(group, Vote | Standby) else None

    def _copies(self, copies: Copies, sample: _Sample) -> list[Node]:
        count, shared = copies.repeat.count, set(shared_parts(copies))
        wanted = sample.kept + count - sample.total
        SEQUENCE_NODES.check(len(self.original) + wanted, f"`{self._root.name}`", self._root.span)
        runs = split(copies, [*range(sample.kept + 1), *range(sample.total, count)])
        made = runs[: sample.kept] + runs[sample.kept + (sample.kept < sample.total) :]

        def own(root: Node) -> Iterable[Node]:
            return post_order([root], lambda node: (member for member in node.members if member not in shared))

        for number, copy in enumerate(made):
            place = ((sample, number),) if number < sample.kept else ()
            for node, old in zip(own(copy), own(copies.members[0]), strict=True):
                self._places[node] = self._places[copies] + place
                self.original[node] = self.original.get(old, old)
        if copies.members[0] in self._unequal:
            self._unequal.update(made)
        return made
