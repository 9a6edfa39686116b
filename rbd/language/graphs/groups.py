"""A graph's wiring as a structure: each group that ends at a node becomes one block, and the rest is a network.

A `kofn` or `supply` node has a member for each edge into it. The members begin at its `split`, or else at the last node
that every path to it passes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import networkx as nx

from rbd.language.graphs.declarations import Attributes, Declarations, value_text
from rbd.model.dimensions import NUMBER, POWER
from rbd.model.errors import ModelError
from rbd.model.graphs import SINK, SOURCE

_COUNTING = ("kofn", "supply")
_DYNAMIC = ("standby", "backup", "balance", "reserve", "isolated", "serviced")
_Edge = tuple[Hashable, Hashable]
_ALWAYS = "network { in -> out }"


class Wiring:
    def __init__(self, graph: Any, declarations: Declarations) -> None:
        self._declarations = declarations
        self._graph: nx.DiGraph[Hashable] = nx.DiGraph()
        self._blocks: dict[Hashable, str] = {}
        """Any other node is a junction."""
        self._joins: dict[Hashable, Attributes] = {}
        for end in (SOURCE, SINK):
            if end not in graph:
                raise ModelError(f"the graph has no node `{end}`", mend="its paths lead from `in` to `out`")
        for node, attributes in graph.nodes(data=True):
            self._add(node, attributes, str(node))
        if ends := [end for end in (SOURCE, SINK) if end in self._blocks or end in self._joins]:
            raise ModelError(f"`{ends[0]}` is an end, and never fails", mend="put a node for that unit beside it")
        for number, (tail, head, attributes) in enumerate(graph.edges(data=True)):
            chain = [tail, head]
            if block := declarations.unit(edge := (self, number), attributes, f"{tail}_{head}"):
                self._blocks[edge] = block
                chain.insert(1, edge)
            for each in [chain] if graph.is_directed() else [chain, chain[::-1]]:
                nx.add_path(self._graph, each)
        self._graph.remove_edges_from([(a, b) for a, b in self._graph.edges if a in (b, SINK) or b == SOURCE])
        if not graph.is_directed() and self._joins:
            raise ModelError(f"`{next(iter(self._joins))}` counts the edges into it", mend="use a directed graph")

    def structure(self) -> str:
        if not nx.has_path(self._graph, SOURCE, SINK) and not self._joins:
            raise ModelError("no path of the graph leads from `in` to `out`", mend="check the edges' directions")
        for join in list(self._joins):
            self._collapse(join)
        return self._between(
            SOURCE, SINK, [node for node in self._graph if node not in (SOURCE, SINK)], self._graph.edges
        )

    def _add(self, node: Hashable, attributes: Attributes, name: str) -> None:
        kind = attributes.get("kind")
        self._graph.add_node(node)
        dynamic = kind if kind in _DYNAMIC and not attributes.keys() & {"mtbf", "rate"} else None
        if dynamic := dynamic or next((each for each in ("crews", "stepped") if attributes.get(each)), None):
            what = "a profile, storage or fuel" if dynamic == "stepped" else f"`{dynamic}`"
            raise ModelError(f"`{name}` has {what}, which a graph doesn't describe", mend="write that model as text")
        if kind in _COUNTING:
            if (wanted := "need" if kind == "kofn" else "load") not in attributes:
                raise ModelError(f"the `{kind}` node `{name}` has no `{wanted}`", mend="add that attribute")
            if self._declarations.unit(node, attributes, name):
                raise ModelError(
                    f"the `{kind}` node `{name}` has a unit's fields", mend="put a node for the unit after it"
                )
            self._joins[node] = attributes
        elif block := self._declarations.unit(node, attributes, name):
            self._blocks[node] = block
        elif "split" in attributes:
            self._joins[node] = attributes

    def _collapse(self, join: Hashable) -> None:
        """The group takes the place of its last node, and what only it used is dropped."""
        graph, attributes = self._graph, self._joins.pop(join, None)
        if attributes is None or join not in graph:
            return
        kind, split = attributes.get("kind"), attributes.get("split")
        inside = self._region(split, join) if split in graph else []
        around = {split, join, *inside}
        is_closed = split in graph and all(around.issuperset(nx.all_neighbors(graph, node)) for node in inside)
        is_closed = is_closed and around.issuperset(graph.predecessors(join)) and not {SOURCE, SINK} & {*inside}
        if not is_closed and kind not in _COUNTING:
            return
        if not is_closed:
            split = nx.immediate_dominators(graph, SOURCE).get(join, SOURCE)
            inside = self._before(graph.predecessors(join), {split, join})
        if inner := [node for node in inside if node in self._joins]:
            if not is_closed and any(nx.has_path(graph, join, node) for node in inner):
                raise ModelError(f"`{join}` is on a loop with another group", mend="break the loop")
            for node in inner:
                self._collapse(node)
            self._joins[join] = attributes
            self._collapse(join)
            return
        name = str(join).removesuffix(":join")
        if attributes.get("group") == "network":
            text = self._between(split, join, inside, graph.edges([split, *inside]))
        else:
            text = self._group(split, join, attributes)
        self._blocks[join] = self._declarations.group(f"{name}_group" if name != join else name, text)
        graph.remove_edges_from(list(graph.in_edges(join)))
        used = set() if is_closed else nx.ancestors(graph, SINK)
        graph.remove_nodes_from(node for node in inside if node not in used and node not in (SOURCE, SINK))
        graph.add_edge(split, join)

    def _group(self, split: Hashable, join: Hashable, attributes: Attributes) -> str:
        members = []
        for last in self._graph.predecessors(join):
            nodes = self._before([last], {split, join})
            edges = [(before, node) for node in nodes for before in self._graph.predecessors(node) if before != join]
            members.append(self._between(split, join, nodes, [*edges, (last, join)]))
        if not members:
            return _ALWAYS if attributes.get("need") == 0 else f"series({self._declarations.never_working()})"
        counts = Counter(members)  # A block that is listed twice would count once, so it stays in its series.
        bare = (each.removeprefix("series(").removesuffix(")") for each in members)
        members = [
            name if name.isidentifier() and counts[each] == 1 else each
            for each, name in zip(members, bare, strict=True)
        ]
        if attributes.get("kind") == "supply":
            return f"supply({', '.join(members)}, load = {value_text('load', attributes['load'], POWER, str(join))}\n)"
        if attributes.get("kind") == "kofn":
            need = attributes["need"]
            if isinstance(need, int) and need > len(members) and "split" in attributes:  # Parts were forced out.
                return f"series({self._declarations.never_working()})"
            return f"kofn({value_text('need', need, NUMBER, str(join))}\n, {', '.join(members)})"
        return f"parallel({', '.join(members)})"

    def _before(self, lasts: Iterable[Hashable], ends: set[Hashable]) -> list[Hashable]:
        """The nodes that lead to these without passing an end."""
        return _reached(lasts, self._graph.predecessors, ends)

    def _region(self, split: Hashable, join: Hashable) -> list[Hashable]:
        """With dead ends, which have no bearing but their cost."""
        graph = self._graph
        starts = [*graph.successors(split), *graph.predecessors(join)]
        return _reached(starts, lambda node: nx.all_neighbors(graph, node), {split, join})

    def _between(self, start: Hashable, end: Hashable, nodes: list[Hashable], arcs: Iterable[_Edge]) -> str:
        """A series where the nodes are one chain, and otherwise a network."""
        within = {start, end, *nodes}
        edges = [(a, b) for a, b in arcs if a in within and b in within and a != end and b != start]
        onward, chain = dict(edges), [start]
        while len(edges) == len(onward) == len(nodes) + 1 and chain[-1] in onward and len(chain) <= len(edges):
            chain.append(onward[chain[-1]])
        if chain[-1] == end and len(chain) == len(within):
            blocks = dict.fromkeys(self._blocks[node] for node in chain[1:-1] if node in self._blocks)
            return f"series({', '.join(blocks)})" if blocks else _ALWAYS
        if end not in _reached([start], nx.DiGraph([*edges, (start, start)]).successors, set()):
            return f"series({self._declarations.never_working()})"
        names, junctions, seen = {start: SOURCE, end: SINK}, [], set()
        for node in nodes:
            if (block := self._blocks.get(node)) is None:
                junctions.append(
                    block := self._declarations.name(str(node) if isinstance(node, str) else f"node {node}")
                )
            elif block in seen:  # A second mention would be the same vertex, and open paths that aren't there.
                block = self._declarations.group(f"{block}_again", f"series({block})", apart=node)
            seen.add(block)
            names[node] = block
        lines = [f"junction {', '.join(junctions)}"] * bool(junctions) + [f"{names[a]} -> {names[b]}" for a, b in edges]
        return "network {\n  " + "\n  ".join(lines) + "\n}"


def _reached(
    starts: Iterable[Hashable], neighbours: Callable[[Hashable], Iterable[Hashable]], ends: set[Hashable]
) -> list[Hashable]:
    found = [node for node in dict.fromkeys(starts) if node not in ends]
    seen = {*found, *ends}
    for node in found:
        for other in neighbours(node):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found
