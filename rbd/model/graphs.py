"""Structures as networkx graphs."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any, assert_never

from rbd.model.copies import WRITTEN_OUT, write_out
from rbd.model.dimensions import POWER
from rbd.model.errors import MetricError
from rbd.model.expressions import Expression
from rbd.model.graph_fields import Attribute, attribute, field_attributes
from rbd.model.structure import (
    FIRST_MEMBER,
    IN,
    OUT,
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
    is_series,
    kind_of,
)
from rbd.model.supplies import is_stepped
from rbd.model.walk import Recursion, run

if TYPE_CHECKING:
    import networkx as nx

SOURCE, SINK = "in", "out"
OF_THE_TYPE = "type_"
"""The prefix of an attribute that is a field of the unit's type."""


def system_graph(root: Node) -> nx.DiGraph[str]:
    """The block diagram from `in` to `out`; `System.graph` describes its nodes."""
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph(name=root.name, source=SOURCE, sink=SINK)
    graph.add_node(SOURCE, kind="source")
    graph.add_node(SINK, kind="sink")
    mentions: dict[str, int] = {}

    def add(name: str, **attributes: Any) -> str:
        mentions[name] = mentions.get(name, 0) + 1
        key = name if mentions[name] == 1 else f"{name}#{mentions[name]}"
        WRITTEN_OUT.check(len(graph), f"the graph of `{root.name}`")
        graph.add_node(key, **attributes)
        return key

    def place(node: Node) -> Recursion[tuple[str, str]]:
        """Add a node's part of the diagram, and return its entry and its exit."""
        if isinstance(node, Unit):
            kind = node.equipment
            attributes = {"unit": node.name, "type": kind.name, "label": node.label or node.title}
            key = add(node.name, kind="unit", **attributes, **_of_its_type(node), **field_attributes(kind))
            return key, key
        if isinstance(node, Logic):
            raise MetricError(f"`{node.name}` has a `{node.kind}` gate, which no block diagram can show", node.span)
        ends = []
        for member in node.members:
            ends.append((yield place(member)))
        if is_series(node) and ends:
            graph.add_edges_from((left[1], right[0]) for left, right in pairwise(ends))
            return ends[0][0], ends[-1][1]
        entry = add(f"{node.name}:split", kind="junction")
        exit_ = add(f"{node.name}:join", split=entry, **_join_attributes(node))
        if isinstance(node, Network):
            junctions = [add(f"{node.name}.{name}", kind="junction") for name in node.junctions]
            vertices = {IN: (entry, entry), OUT: (exit_, exit_)}
            vertices.update(enumerate([*ends, *((junction, junction) for junction in junctions)], FIRST_MEMBER))
            graph.add_edges_from((vertices[tail][1], vertices[head][0]) for tail, head in node.arcs())
        else:
            graph.add_edges_from(link for first, last in ends for link in [(entry, first), (last, exit_)])
            is_out = isinstance(node, Vote) and node.need
            graph.add_edges_from([] if ends or is_out else [(entry, exit_)])
        return entry, exit_

    first, last = run(place(write_out(root)))
    graph.add_edges_from([(SOURCE, first), (last, SINK)])
    return graph


def _of_its_type(unit: Unit) -> dict[str, Attribute]:
    """The type whose common cause or stock it shares, with that type's fields where the unit has changed any."""
    if unit.common_cause and (whole := unit.common_cause.equipment.whole):
        fields = {} if whole.fields == unit.equipment.fields else field_attributes(whole)
        return {"base_type": whole.name, **{OF_THE_TYPE + name: value for name, value in fields.items()}}
    return {"base_type": unit.equipment.stock.name} if unit.equipment.stock else {}


def _join_attributes(node: Node) -> dict[str, Any]:
    crews = {"crews": node.crews} if isinstance(node, Vote | Standby) and node.crews else {}
    match node:
        case Standby() | Vote(kind="kofn"):
            return {"kind": kind_of(node), "need": node.need, **crews}
        case Supply(load=Expression() as load) if not is_stepped(node):
            return {"kind": "supply", "load": attribute(load, POWER)}
        case Supply():
            return {"kind": "supply", "stepped": True}
        case Backup() | Balance() | Reserve() | Isolated() | Serviced():
            return {"kind": kind_of(node)}
        case Vote() | Network() | Unit() | Copies() | Logic():
            return {"kind": "junction", "group": kind_of(node), **crews}
    assert_never(node)
