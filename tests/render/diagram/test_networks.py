"""Networks: the drawn wires must have just the paths that the model has."""

import math
from itertools import combinations, pairwise

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from tests.support import MODELS, system
from tests.support.geometry import NEAR, Area, Picture


def back_to_back(arrow, other):
    return math.dist(arrow[0], other[0]) < 7 and math.dist(arrow[1], other[1]) > 20


def wiring(picture):
    """The wires as a directed graph of points, read from the drawing alone, with each block as one node."""
    one_way = [arrow for arrow in picture.arrows if not any(back_to_back(arrow, other) for other in picture.arrows)]
    ends = {point for wire in picture.wires for point in ((wire.left, wire.top), (wire.right, wire.bottom))}
    solids = {item.name: area for area, item in picture.blocks} | dict(
        zip(("in", "out"), picture.terminals, strict=True)
    )

    def node(point):
        touched = (name for name, area in solids.items() if area.meets(Area(*point, *point), NEAR))
        return next(touched, (round(point[0], 2), round(point[1], 2)))

    graph = nx.DiGraph()
    for wire in picture.wires:
        stops = sorted((p for p in ends if wire.meets(Area(*p, *p), NEAR)), key=sum)
        for a, b in pairwise(stops):
            stretch = Area.between(a, b)
            heads = {sum(tip) > sum(base) for base, tip in one_way if stretch.meets(Area(*tip, *tip), NEAR)}
            for forward in heads or (True, False):
                graph.add_edge(*((node(a), node(b)) if forward else (node(b), node(a))))
    for (left, y), *_, (right, _) in picture.hops:
        nx.add_cycle(graph, [node((left, y - 0.75)), node((right, y - 0.75))])
    return graph


@st.composite
def networks(draw):
    blocks = [f"b{number}" for number in range(draw(st.integers(1, 7)))]
    junctions = [f"j{number}" for number in range(draw(st.integers(0, 3)))]
    vertices = st.sampled_from([*blocks, *blocks, *junctions, *junctions, "in", "out"])
    path = ["in", *draw(st.lists(st.sampled_from(blocks), min_size=1, unique=True)), "out"]
    arrows = st.sampled_from(["->", "--"])
    links = [(a, draw(arrows), b) for a, b in pairwise(path)]
    return blocks, junctions, links + draw(st.lists(st.tuples(vertices, arrows, vertices), max_size=12))


def model_of(blocks, junctions, links, body="{ availability = 99 % }"):
    lines = [*(f"junction {name}" for name in junctions), *map(" ".join, links)]
    declarations = "".join(f"block {name} {body}\n" for name in blocks)
    return f"type x {{ availability = 99 % }}\n{declarations}system s = network {{ {', '.join(lines)} }}"


@given(networks())
@settings(max_examples=settings().max_examples // 2)
def test_the_drawn_paths_are_the_model_s(network):
    blocks, _, links = network
    picture = Picture(system(model_of(*network)).diagram(headline=False))
    assert picture.faults() == {}
    stated = nx.DiGraph([(a, b) for a, _, b in links] + [(b, a) for a, arrow, b in links if arrow == "--"])
    drawn = wiring(picture)
    for failed in (failed for size in range(len(blocks)) for failed in combinations(blocks, size)):
        in_drawing, in_model = (nx.has_path(nx.restricted_view(g, failed, []), "in", "out") for g in (drawn, stated))
        assert in_drawing == in_model, failed


@given(networks(), st.sampled_from(["= parallel(2 * x)", "= series(9 * x)"]))
@settings(max_examples=settings().max_examples // 4)
def test_members_may_be_groups(network, body):
    assert Picture(system(model_of(*network, body)).diagram(depth=9, headline=False)).faults() == {}


def test_the_bridge_is_the_textbook_s():
    picture = Picture(rbd.load(MODELS / "bridge.rbd")["bridge"].diagram(headline=False))
    a, b, c, d, tie = map(picture.place, "abcde")
    assert (a.top, b.top, a.left, c.left) == (c.top, d.top, b.left, d.left)
    assert a.right < tie.left < tie.right < c.left
    assert tie.top - a.bottom == b.top - tie.bottom
    assert not picture.hops


def test_the_data_hall_has_an_upright_tie_and_only_the_crossing_that_it_must_have():
    diagram = rbd.load(MODELS / "data_hall.rbd")["hall"].diagram(headline=False)
    picture = Picture(diagram)
    upper, tie, lower = map(picture.place, ("board_a", "tie", "board_b"))
    assert upper.left == tie.left == lower.left
    assert upper.bottom < tie.top < tie.bottom < lower.top
    assert len(picture.hops) == 1
    assert diagram.folded == []


def test_a_network_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setenv("RBD_MAX_DRAWN_LINKS", "8")
    with pytest.raises(rbd.MetricError, match="RBD_MAX_DRAWN_LINKS"):
        rbd.load(MODELS / "bridge.rbd")["bridge"].diagram(headline=False).dot()


def test_a_long_network_wraps_where_it_narrows():
    blocks = [f"b{number}" for number in range(40)]
    links = [("in", "->", "j0"), ("j8", "->", "out")]
    for stage in range(8):
        a, b, c, d, tie = blocks[5 * stage : 5 * stage + 5]
        for path in ([f"j{stage}", a, c, f"j{stage + 1}"], [f"j{stage}", b, d, f"j{stage + 1}"]):
            links += [(tail, "->", head) for tail, head in pairwise(path)]
        links += [(a, "--", tie), (tie, "--", b)]
    picture = Picture(system(model_of(blocks, [f"j{number}" for number in range(9)], links)).diagram(headline=False))
    assert picture.faults() == {}
    assert picture.width < 1800
    drawn = wiring(picture)
    assert nx.has_path(nx.restricted_view(drawn, ["b20", "b24", "b36"], []), "in", "out")
    assert not nx.has_path(nx.restricted_view(drawn, ["b20", "b23"], []), "in", "out")
