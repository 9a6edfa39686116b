"""Dependent groups: the parts of a system whose units are not statistically independent.

Standby, shared repair crews, ride-through and storage make them. Each is solved as one, and is a single basic event to
the rest of the system.
"""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import assert_never
from weakref import WeakKeyDictionary

from rbd.engines.core.capacity_gates import is_static
from rbd.engines.core.independence import clusters, find_modules
from rbd.model.capacity import Ratings
from rbd.model.copies import shared_parts
from rbd.model.equipment import Stock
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
    bundle,
    descendants,
    parts,
    size_of,
    units,
)
from rbd.model.supplies import is_stepped, profiles_of
from rbd.model.walk import post_order

# All load profiles meet an outage at the same hour, which ties them together as a shared block would.
_START_HOUR = bundle()
_STOCKS: WeakKeyDictionary[Stock, Node] = WeakKeyDictionary()


def has_too_few_crews(node: Node) -> bool:
    """Whether a repair in a group may ever have to wait for one of its crews."""
    if not isinstance(node, Vote | Standby) or node.crews is None:
        return False
    repaired = (unit for unit in units(node) if unit.equipment.repair and not unit.is_common_cause)
    return node.crews < sum(math.prod(r.count for r in unit.repeats if r not in node.repeats) for unit in repaired)


def follows_the_calendar(node: Node) -> bool:
    """Whether it does something at set times, or meets the same weather as others."""
    kind = node.equipment if isinstance(node, Unit) else None
    is_scheduled = bool(kind and (kind.testing or kind.replacement or kind.has_a_fixed_cycle))
    return is_scheduled or isinstance(node, Serviced | Balance) or is_stepped(node)


def is_dependent(node: Node) -> bool:
    """Whether a node's state is more than a function of its members' independent states."""
    match node:
        case Vote():
            return has_too_few_crews(node)
        case Supply():
            return not is_static(node)
        case Standby() | Reserve() | Isolated() | Backup() | Balance():
            return True
        case Unit():
            return node.equipment.stock is not None
        case Copies() | Network() | Logic() | Serviced():
            return False
    assert_never(node)


@dataclass
class Dependence:
    dependent_groups: set[Node] = field(default_factory=set)
    """Nodes to hand to a solver. Each shares nothing with the rest of the system."""
    regrouped: dict[Node, tuple[Node, ...]] = field(default_factory=dict)
    """New members for a series or parallel group, some of whose members had to be put in a dependent group together."""


def find_dependence(root: Node) -> Dependence:
    """Each dependent node, or the smallest independent module around one that shares something with the outside."""
    found = Dependence()
    dependent = set(filter(is_dependent, descendants(root)))
    if not dependent:
        return found
    closed = closed_nodes(root)
    found.dependent_groups = dependent & closed
    crossed = dependent - closed
    if not crossed:
        return found
    for node in descendants(root):
        # A supply's gates look inside a member that has several levels of capacity, so that can't be the group.
        if isinstance(node, Supply) and node not in dependent:
            ratings = Ratings(node)
            closed -= ratings.rated - ratings.single.keys() - {node}

    def inside(node: Node) -> tuple[Node, ...]:
        return () if node in closed else ties(node)

    def holds_crossing(members: Iterable[Node]) -> bool:
        return not crossed.isdisjoint(post_order(members, inside))

    for node in closed - dependent:
        if not holds_crossing(node.members):
            continue
        if not isinstance(node, Vote) or node.kind == "kofn" or len(groups := clusters(node.members, inside)) == 1:
            found.dependent_groups.add(node)
            continue
        members: list[Node] = []
        for group in groups:
            if holds_crossing(group):
                members.append(_subgroup(node, group))
                found.dependent_groups.add(members[-1])
            else:
                members += group
        found.regrouped[node] = tuple(members)
    return found


def closed_nodes(root: Node) -> set[Node]:
    """The nodes that share nothing with the rest."""
    bypassed = _isolated_off_path(root)

    @functools.cache
    def remaining(node: Node) -> tuple[Node, ...]:
        return tuple(tie for tie in ties(node) if tie not in bypassed[node]) if node in bypassed else ties(node)

    return {node for node in find_modules(root, remaining) if not isinstance(node, Copies)}


def _isolated_off_path(root: Node) -> dict[Node, set[Node]]:
    """For each network, the members on none of its paths that are `isolated` elsewhere.

    They are the sections of a feeder beyond a load point. The network is no tie, unless crews or a standby act on it.
    """
    nodes = list(descendants(root))
    if not any(isinstance(node, Isolated) for node in nodes):
        return {}
    acting: list[Node] = [node for node in nodes if is_dependent(node) and not isinstance(node, Isolated)]
    acted_on = set(post_order(acting, parts))
    isolated = {node.members[0] for node in nodes if isinstance(node, Isolated)} - acted_on
    found: dict[Node, set[Node]] = {}
    for node in nodes:
        if isinstance(node, Network) and node not in acted_on:
            on_paths = vertices_on_paths(node.arcs())
            used = {member for vertex, member in enumerate(node.members, FIRST_MEMBER) if vertex in on_paths}
            found[node] = isolated.intersection(node.members) - used
    return found


def tied_backups(group: Node) -> list[Backup]:
    """The outermost backups that a group's solver must take itself: the group, or those that share blocks or crews."""
    if isinstance(group, Backup):
        return [group]
    apart = closed_nodes(group) - {group}
    roots: list[Node] = [group]

    def reached() -> list[Node]:
        nodes = post_order(roots, lambda node: () if node in apart or isinstance(node, Backup) else node.members)
        return [node for node in nodes if node not in apart]

    crewed: list[Node] = [node for node in reached() if isinstance(node, Vote) and has_too_few_crews(node)]
    apart.difference_update(post_order(crewed, parts))
    return [node for node in reached() if isinstance(node, Backup)]


def ties(node: Node) -> tuple[Node, ...]:
    if isinstance(node, Copies):
        return (*node.members, *shared_parts(node), *_unseen_ties(descendants(node)))
    return (*parts(node), *_unseen_ties([node]))


def _unseen_ties(nodes: Iterable[Node]) -> tuple[Node, ...]:
    """A node for each thing that they may share with others, and that is no block."""
    listed = list(nodes)
    stocks = dict.fromkeys(n.equipment.stock for n in listed if isinstance(n, Unit) and n.equipment.stock)
    return (*_start_hour(listed), *(_STOCKS.setdefault(stock, bundle()) for stock in stocks))


def _start_hour(nodes: Iterable[Node]) -> tuple[Node, ...]:
    return (_START_HOUR,) if any(isinstance(n, Supply) and profiles_of(n) for n in nodes) else ()


def _subgroup(group: Vote, members: list[Node]) -> Vote:
    return Vote(
        kind=group.kind,
        need=size_of(bundle(members)) if group.kind == "series" else 1,
        members=tuple(members),
        path=group.path,
        repeats=group.repeats,
        span=group.span,
    )
