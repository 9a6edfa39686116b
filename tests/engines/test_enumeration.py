"""Random plants against full state enumeration."""

import networkx as nx
from hypothesis import given

from tests.support import close, system
from tests.support.plants import meshes, networks, plants


def assert_matches(plant):
    s = system(plant.text)
    assert (s.availability, s.unavailability) == close(plant.up_and_down(plant.long_run_chances()))
    assert s.failure_frequency == close(plant.frequency())
    for t in (0.01, 100):
        assert (s.reliability(t), s.unreliability(t)) == close(plant.up_and_down(plant.mission_chances(t)))
    assert s.mttf == close(plant.mttf())
    assert len(s.units) == len(plant.units)


@given(plants())
def test_systems_with_shared_blocks(plant):
    assert_matches(plant)


@given(networks())
def test_networks(plant):
    assert_matches(plant)


@given(networks())
def test_the_graph_has_a_path_exactly_when_the_network_works(plant):
    if "kofn" in plant.text:
        return
    graph = system(plant.text).graph()
    for up, _ in list(plant.states(plant.long_run_chances()))[::7]:
        known = up | {name.removesuffix("[1]") for name in up}
        working = [node for node, unit in graph.nodes(data="unit") if unit is None or unit in known]
        assert nx.has_path(graph.subgraph(working), "in", "out") == plant.works(up)


@given(meshes())
def test_meshes_of_buses_and_cables(plant):
    s = system(plant.text)
    assert (s.availability, s.unavailability) == close(plant.up_and_down(plant.long_run_chances()))
