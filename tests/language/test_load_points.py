"""`fed`, against enumeration of the states."""

import itertools
import math

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd

X = "type x { availability = 0.9 }\nblock a, b : x\n"
NODES = ["in", "b[1]", "b[2]", "b[3]", "b[4]", "j[1]", "j[2]"]
LINKS = st.tuples(st.sampled_from(NODES), st.sampled_from(["->", "--"]), st.sampled_from(NODES[1:]))


@given(st.lists(LINKS, max_size=7), st.booleans())
@settings(max_examples=25)
def test_each_load_point_and_all_together(extra, has_out):
    links = [("in", "->", "b[1]"), *((tail, "--", head) for tail, head in itertools.pairwise(NODES[1:])), *extra]
    model = rbd.loads(
        "block b[i] { availability = 1 - i / 10 } for i in 1..4\n"
        f"block site = network {{ junction j[i] for i in 1..2, {', '.join(map(' '.join, links))}"
        f"{', b[2] -- out' * has_out} }}\n"
        "system bus[i] = fed(site, b[i]) for i in 1..4\nsystem tap[i] = fed(site, j[i]) for i in 1..2\n"
        "system all = series(fed(site, b[3]), tap[2])"
    )
    graph = nx.DiGraph([(tail, head) for tail, _, head in links] + [(h, t) for t, way, h in links if way == "--"])
    wanted = {name: {node} for name, node in zip(model, NODES[1:], strict=False)} | {"all": {"b[3]", "j[2]"}}
    chances = dict.fromkeys(wanted, 0.0)
    for state in itertools.product([True, False], repeat=4):
        failed = {f"b[{i}]" for i, up in enumerate(state, 1) if not up}
        reached = nx.descendants(graph.subgraph(set(graph) - failed), "in")
        for name, nodes in wanted.items():
            chances[name] += (nodes <= reached) * math.prod(
                1 - i / 10 if up else i / 10 for i, up in enumerate(state, 1)
            )
    assert {name: model[name].availability for name in model} == pytest.approx(chances, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "availability"),
    [
        ("block n = network { in -> x -> a, in -> x -> a -> b }\nsystem s = series(fed(n, a), fed(n, b))", 0.99 * 0.81),
        ("block n = network { in -> p -> q } with { block p, q : x }\nsystem s = fed(n, q)", 0.81),
        ("type n(k) = network { in -> a -> k }\nblock m = n(b)\nsystem s = fed(m, b)", 0.81),
        ("type n = network { junction j, in -> x -> j }\nsystem s = parallel(2 * fed(n, j))", 0.99),
        ("block n = network { in -> a -> b }\ntype tap(at) = series(fed(n, at), x)\nsystem s = tap(a)", 0.81),
        ("system s = fed(network { in -> a -> x -> b }, x)", 0.81),
    ],
)
def test_ways_to_name_the_network_and_the_node(text, availability):
    assert rbd.loads(X + text)["s"].availability == pytest.approx(availability, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system s = fed(a, b)", "`a` is no network"),
        ("system s = fed(network { in -> a }, b)", "`b` is no node of"),
        ("system s = fed(network { in -> a, b -> a }, b)", "no path leads from `in` to `b`"),
        ("system s = fed(network { in -> x -> x }, x)", "2 nodes `x`"),
        ("system s = fed(network { in -> a })", "takes a network and one of its nodes"),
        ("block n = network { in -> a }\nsystem s = series(n, fed(n, a))", "has no `out`"),
        ("system s = network { in -> a }", "no path leads from `in` to `out`"),
        ("system s = network { junction j[i] for i in 1..2, in -> a -> j[3] -> out }", "no junction `j[3]`"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(rbd.ModelError) as caught:
        rbd.loads(X + text)
    assert [message in each.message for each in caught.value.diagnostics] == [True]


def test_only_a_node_that_in_does_not_reach_gets_a_warning():
    model = rbd.loads(X + "block n = network { in -> a -> x, b -> a }\nsystem s = fed(n, a)")
    assert [warning.message for warning in model.warnings] == ["`b` is on no path from `in`"]


def test_one_drawing_marks_every_load_point_with_its_figures():
    text = "block n = network { in -> a -> b }\nsystem p = fed(n, a)\nsystem q = series(fed(n, b), x)"
    diagram = rbd.loads(X + text).diagram()
    # That of `q` stands at its load point, and under its own title.
    assert [diagram.dot().count(words) for words in ("Availability 72.9 %", "n at b", "Availability 81 %")] == [2, 1, 0]
    assert len(diagram.elements("a")) == 2  # Its box, and the closed one in `q`.


def test_a_change_of_the_network_is_listed_once():
    text = X + "block n = network { in -> a -> b }\nsystem p = fed(n, a)\nsystem q = fed(n, b)"
    changes = rbd.loads(text).diff(rbd.loads(text.replace("-> b }", "-> b, in -> b }").replace("n, a", "n, b")))
    assert [tuple(change.values()) for change in changes["changes"]] == [
        ("link", "n", None, "in -> b"),
        ("structure", "p", "fed(n, a)", "fed(n, b)"),
    ]
