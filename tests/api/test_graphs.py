"""`from_graph`, and the way there and back."""

import io
import pickle

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from tests.support import MODELS, close, system
from tests.support.plants import networks, plants

PARTS = """
type plain { mtbf = 900 h, mttr = 7 h, cost = 3, capacity = 1 MW / 3 }
type linked { rate = 2 / yr, mttr = 50 h, beta = 10 %, fts = 1 %, capacity = 500 kW }
type worn { life = weibull(shape = 1.7, mean = 900 h), repair = lognormal(mean = 4 h, sigma = 0.5), capacity = 250 kW }
type rated { availability = 1 - 1 / 300, mtbf = 400 h, oa = 99 %, capacity = 1 MW }
type wire { life = fixed(5000 h), mttr = 3 h, source = "a ""quoted"" source" }
block odd : linked { mtbf = 300 h }
block bus : wire
block pair = parallel(2 * wire)
"""
_KINDS = st.sampled_from(["plain", "linked", "worn", "rated"])
_SUPPLIES = st.builds(
    "supply({} * series({}, {}), {}, load = {} kW)".format,
    st.integers(2, 3),
    _KINDS,
    st.sampled_from(["wire", "bus", "pair"]),
    _KINDS,
    st.sampled_from([250, 500, 1000]),
)
_NETWORK = "network {{ junction p, q\n in -> {} -> p -> {} -> out\n in -> {} -> q -> out\n p -- {} -- q }}"
STRUCTURES = st.recursive(
    _KINDS | st.sampled_from(["odd", "bus", "pair"]) | _SUPPLIES,
    lambda inner: (
        st.builds("{}({}, {})".format, st.sampled_from(["series", "parallel"]), inner, inner)
        | st.builds("kofn(2, series({}), series({}), 2 * wire)".format, inner, inner)
        | st.builds(_NETWORK.format, inner, inner, inner, inner)
    ),
    max_leaves=6,
)


def assert_same(original, metrics=("unavailability", "failure_frequency", "cost")):
    copy = rbd.from_graph(original.graph()).with_estimation(exact=True)["system"]
    assert [getattr(copy, name) for name in metrics] == [close(getattr(original, name)) for name in metrics]
    assert copy.unreliability(200) == close(original.unreliability(200))
    assert len(set(copy.units) - {"no_path"}) == len(original.units)


@given(STRUCTURES)
@settings(max_examples=settings().max_examples // 2)
def test_any_static_system_comes_back_with_its_figures(structure):
    assert_same(system(f"{PARTS}\nsystem s = series({structure}, plain)"))


@given(plants() | networks())
@settings(max_examples=settings().max_examples // 2)
def test_shared_blocks_and_networks_come_back(plant):
    assert_same(system(plant.text), ["unavailability", "failure_frequency"])


@pytest.mark.parametrize(
    "down", [[], ["tie"], ["generators"], ["side_a", "generators.genset[2]"], ["side_a", "side_b"]]
)
def test_the_data_hall_comes_back(down):
    assert_same(rbd.load(MODELS / "data_hall.rbd").with_down(down)["hall"], ["unavailability", "failure_frequency"])


def test_functions_of_time_tests_and_stocks_come_back():
    text = (
        "param k = 2\ntype x { reliability = if(t < 1 d, 1, 0.9) * exp(-(t / 3000 h)^k) }\nsystem s = parallel(2 * x)"
    )
    assert_same(system(text), [])
    assert_same(system("type x { rate = 1 / yr, test_interval = 1 month }\nsystem s = parallel(2 * x)"), ["downtime"])
    text = "type x { mtbf = 1 yr, mttr = 9 h, spares = 1, lead_time = exponential(mean = 1 month) }"
    assert_same(system(f"{text}\nsystem s = parallel(2 * x)"), ["downtime"])


def test_it_survives_graphml():
    original, file = system(f"{PARTS}\nsystem s = kofn(2, odd, linked, worn)"), io.BytesIO()
    nx.write_graphml(original.graph(), file)
    copy = rbd.from_graph(nx.read_graphml(io.BytesIO(file.getvalue())))["system"]
    assert copy.unavailability == close(original.unavailability)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_a_bridge_of_edges(kind):
    graph = kind()
    graph.add_edges_from([("in", 1), ("in", (2, 0)), (1, (2, 0)), (1, "out"), ((2, 0), "out")], mtbf=9, mttr="60 min")
    model = pickle.loads(pickle.dumps(rbd.from_graph(graph)))
    p = 0.9
    assert list(model) == ["system"]
    assert model["system"].availability == close(2 * p**2 + 2 * p**3 - 5 * p**4 + 2 * p**5)


def test_a_vote_whose_members_also_lead_elsewhere():
    graph = nx.DiGraph([("in", "feed"), *(("feed", x) for x in "abc"), *((x, "vote") for x in "abc")])
    graph.add_edges_from([("vote", "out"), ("a", "type"), ("type", "out")])
    nx.set_node_attributes(graph, dict.fromkeys(["feed", "a", "b", "c", "type"], 0.9), "availability")
    graph.add_node("vote", kind="kofn", need=2)
    assert rbd.from_graph(graph)["system"].availability == close(0.9 * (0.9 * (1 - 0.1**3) + 0.1 * 0.9**2))


def test_units_of_one_type_share_its_common_cause():
    graph = nx.MultiDiGraph([("in", "out", {"type": "pump", "unavailability": 0.1, "beta": "20 %"})] * 2)
    assert rbd.from_graph(graph)["system"].unavailability == close(0.02 + 0.98 * 0.08**2)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"MTBF": 100}, "did you mean `mtbf`"),
        ({"mtbf": -1}, "more than zero"),
        ({"mtbf": [1]}, "give a finite number"),
        ({"mtbf": "5 kW"}, "must be a time"),
        ({"mtbf": '9 h }\nimport "other.rbd"\nblock b { mtbf = 9 h'}, "error"),
        ({"mtbf": 9, "beta": 0.1}, "one `type`"),
        ({"kind": "kofn"}, "has no `need`"),
        ({"kind": "standby", "need": 1}, "write that model as text"),
    ],
)
def test_bad_nodes_are_refused(attributes, words):
    graph = nx.DiGraph([("in", "a"), ("a", "out")])
    graph.add_node("a", **attributes)
    with pytest.raises(rbd.ModelError, match=words):
        rbd.from_graph(graph)


@pytest.mark.parametrize(
    ("graph", "words"),
    [({}, "no graph"), (nx.path_graph(3), "no node `in`"), (nx.DiGraph([("out", "in")]), "no path")],
)
def test_bad_graphs_are_refused(graph, words):
    with pytest.raises(rbd.ModelError, match=words):
        rbd.from_graph(graph)
