import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from rbd.model.paths import vertices_on_paths
from rbd.model.structure import IN, OUT

LINKS = st.lists(st.tuples(st.integers(0, 8), st.integers(0, 8)).filter(lambda ends: ends[0] != ends[1]), max_size=14)


def on_simple_paths(graph):
    graph.add_nodes_from([IN, OUT])
    return {vertex for path in nx.all_simple_paths(graph, IN, OUT) for vertex in path}


@given(LINKS)
def test_with_ties_exactly_the_vertices_of_simple_paths_are_kept(links):
    arcs = [arc for link in links for arc in (link, link[::-1]) if arc[0] != OUT and arc[1] != IN]
    assert vertices_on_paths(arcs) == on_simple_paths(nx.Graph(links))


@given(LINKS)
def test_with_arrows_none_of_them_is_lost(links):
    arcs = [arc for arc in links if arc[0] != OUT and arc[1] != IN]
    assert vertices_on_paths(arcs) >= on_simple_paths(nx.DiGraph(arcs))
