"""A system as independent parts in series, so that only those which no exact method covers need be estimated."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from rbd.engines.core.dependence import follows_the_calendar
from rbd.engines.core.independence import clusters
from rbd.model.copies import first_copy, shared_parts
from rbd.model.structure import (
    Copies,
    Node,
    Unit,
    descendants,
    in_series,
    is_series,
    parts,
)
from rbd.model.walk import post_order


def series_factors(system: Node) -> list[tuple[Node, int]]:
    """Each with its number of independent copies. Units that stand alone come together, as the first."""
    inside = post_order([system], lambda node: node.members if is_series(node) else ())
    members = [node for node in inside if not is_series(node)]
    alone: list[Node] = []
    factors: list[tuple[Node, int]] = []
    for group in clusters(list[Hashable](members), _ties):
        own = [node for node in group if isinstance(node, Node)]
        first = own[0]
        is_free = len(own) == 1 and not any(_reach(first))
        if is_free and isinstance(first.members[0] if isinstance(first, Copies) else first, Unit):
            alone.append(first)
        elif is_free and isinstance(first, Copies) and not shared_parts(first):
            factors.append((first_copy(first), first.repeat.count))
        else:
            factors.append((as_one_factor(system, own), 1))
    return [*([(as_one_factor(system, alone), 1)] if alone else []), *factors]


def as_one_factor(system: Node, members: list[Node]) -> Node:
    if len(members) == 1 and not isinstance(members[0], Copies):
        return members[0]
    return in_series(members, system)


def _reach(node: Node) -> Iterator[Hashable]:
    return (tie for each in descendants(node) for tie in _influences(each))


def _ties(item: Hashable) -> Iterable[Hashable]:
    return [*parts(item), *_influences(item)] if isinstance(item, Node) else ()


def _influences(node: Node) -> Iterator[Hashable]:
    """What ties it to others, though it is no node."""
    if follows_the_calendar(node):
        yield "the calendar"
    if isinstance(node, Unit) and node.equipment.stock:
        yield node.equipment.stock
