"""One drawing for a network that feeds several load points, in place of a copy of it for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from rbd.model.structure import FIRST_MEMBER, Link, LoadPoint, Network, Node, bundle, is_series, parts
from rbd.model.walk import post_order
from rbd.render.diagram.captions import name_of
from rbd.render.diagram.outline import Item


class Overviews(NamedTuple):
    networks: list[Network]
    """Each has a tag, which is an empty group, linked to each of its load points."""
    tags: Mapping[Node, Node]
    """The system or the `fed` whose figures each tag shows."""
    views: frozenset[Node]
    """The `fed` nodes that they stand for."""


NO_OVERVIEWS = Overviews([], {}, frozenset())


def overviews_of(systems: Sequence[Node]) -> Overviews:
    """A system that is one `fed` in series with other things gives its own name and figures to the load point."""
    views: dict[Network, dict[Node, LoadPoint]] = {}
    for node in post_order(systems, parts):
        if isinstance(node, Network) and node.load_point and not node.repeats:
            views.setdefault(node.load_point.network, {})[node] = node.load_point
    views = {network: own for network, own in views.items() if len(own) > 1}
    every = frozenset(view for own in views.values() for view in own)
    owners: dict[Node, Node] = {}
    for system in filter(is_series, systems):
        own = [member for member in system.members if member in every]
        if len(own) == 1 and own[0] not in systems:
            owners.setdefault(own[0], system)
    networks = []
    tags: dict[Node, Node] = {}
    for network, points in views.items():
        shown: dict[tuple[int, str], Node] = {}
        for view, point in points.items():
            owner = owners.get(view, view)
            shown.setdefault((point.vertex, owner.title and owner.name), owner)
        own_tags = [replace(bundle(), title=name_of(Item(owner)), path=owner.path) for owner in shown.values()]
        tags |= dict(zip(own_tags, shown.values(), strict=True))
        networks.append(_with_tags(network, own_tags, [vertex for vertex, _ in shown]))
    return Overviews(networks, tags, every)


def _with_tags(network: Network, tags: Sequence[Node], vertices: Sequence[int]) -> Network:
    first_tag = FIRST_MEMBER + len(network.members)

    def moved(vertex: int) -> int:
        """The junctions come after the tags."""
        return vertex + len(tags) * (vertex >= first_tag)

    links = [Link(moved(tail), moved(head), two_way) for tail, head, two_way in network.links]
    links += [Link(moved(vertex), tag, two_way=False) for tag, vertex in enumerate(vertices, first_tag)]
    return replace(network, members=(*network.members, *tags), links=tuple(links))
