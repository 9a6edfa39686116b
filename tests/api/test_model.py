import pickle

import networkx as nx
import numpy as np
import pytest

import rbd
from tests.support import MODELS, close, system

PAIR = "type x { mtbf = 1000 h, mttr = 10 h }\nsystem s = parallel(2 * x)"


def test_a_model_is_a_collection_of_systems():
    model = rbd.loads(PAIR + '\nsystem other "Other" = x')
    assert (list(model), len(model), "s" in model, model.systems["other"].label) == (["s", "other"], 2, True, "Other")
    for kind in (KeyError, rbd.ModelError):
        with pytest.raises(kind, match="did you mean `other`"):
            model["othr"]


def test_times_come_as_hours_or_text_and_keep_their_shape():
    s = system(PAIR)
    assert type(s.reliability(24)) is float
    assert s.reliability("1 d") == s.reliability(np.float64(24)) == s.reliability([24])[0]
    assert s.reliability(np.arange(6).reshape(2, 3)).shape == (2, 3)
    assert s.reliability([]).shape == (0,)
    for time in (-1, float("nan"), None, "24"):
        with pytest.raises(rbd.ModelError):
            s.reliability(time)


def test_a_system_survives_pickling_with_its_settings():
    bridge = rbd.load(MODELS / "bridge.rbd").with_values({"repair": "4 h"})["bridge"]
    assert pickle.loads(pickle.dumps(bridge)).evaluate() == bridge.evaluate()


def test_the_graph_has_a_node_for_each_place_of_a_shared_block():
    graph = system("type x { mtbf = 9 h }\nblock f : x\nsystem s = kofn(2, 2 * series(f, x), x)").graph()
    assert nx.is_directed_acyclic_graph(graph)
    assert sorted(unit for _, unit in graph.nodes(data="unit") if unit) == ["f", "f", "s.x[1]", "s.x[2]", "s.x[3]"]
    (vote,) = graph.predecessors("out")
    assert (graph.nodes[vote], graph.in_degree(vote)) == ({"kind": "kofn", "need": 2, "split": "s:split"}, 3)


def test_many_racks_on_two_shared_feeds():
    s = system("""
        type psu { unavailability = 1e-4 }
        block a, b { unavailability = 0.1 }
        system s = series(3000 * parallel(series(a, psu), series(b, psu)))""")
    assert s.availability == close(0.81 * (1 - 1e-8) ** 3000 + 0.18 * (1 - 1e-4) ** 3000)


def test_the_tornado_is_a_file_that_names_the_inputs():
    assert b"x.mttr" in system(PAIR).tornado("unavailability")
    assert system(PAIR).tornado(format="png").startswith(b"\x89PNG")
