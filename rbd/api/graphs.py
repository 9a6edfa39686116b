"""`from_graph`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rbd.api.model import Model
from rbd.language.design import Design

if TYPE_CHECKING:
    import networkx as nx


def from_graph(graph: nx.Graph[Any]) -> Model:
    """A model with one system, `system`, from a networkx graph with the nodes `in` and `out`.

    Other nodes, and edges, may have a unit's fields as attributes: numbers in hours and kW, or text. An undirected edge
    is a tie, and a node with no fields a junction. It reads all that `System.graph` writes of a static system.

    >>> import networkx as nx
    >>> feeds = nx.MultiGraph([("in", "out", {"mtbf": 990, "mttr": "10 h"})] * 2)
    >>> round(rbd.from_graph(feeds)["system"].availability, 6)
    0.9999
    """
    from rbd.language.graphs import graph_program

    return Model(Design.of(graph_program(graph)))
