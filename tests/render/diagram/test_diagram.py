"""What a diagram says: its words and marks, its folding, its colours, and where each unit is."""

from xml.etree import ElementTree

import pytest

import rbd
from rbd.render.diagram.marks import LEGEND
from rbd.render.diagram.shading import SCALE
from rbd.render.diagram.shapes import Text
from tests.support import MODELS, system

SVG = "{http://www.w3.org/2000/svg}"
PARTS = """
type x { mtbf = 990 h, mttr = 10 h }
type edg "Diesel" { mttf = 1662 h, fts = 0.13 %, capacity = 750 kW }
type battery { capacity = 1 MW, energy = 4 MWh }
type twin { mtbf = 990 h, mttr = 10 h, beta = 10 % }
block a, b, c, feed : x
"""


def diagram(structure, more="", **options):
    return system(f"{PARTS}{more}\nsystem s = {structure}").diagram(**options, headline=False)


def words(diagram):
    return [shape.text for shape, _ in diagram._page.shapes() if isinstance(shape, Text)]


def legend(diagram):
    return {mark for mark, entry in LEGEND.items() if entry.words in words(diagram)}


def boxes(diagram):
    """Each box of the SVG by its id: its name in results, its fill, and its text."""
    return {
        group.get("id"): (
            group.find(f"{SVG}title").text.split("\n")[-1],
            group.find("*[@class='outline']").get("fill"),
            [text.text for text in group.iter(f"{SVG}text")],
        )
        for group in ElementTree.fromstring(diagram.svg()).iterfind(".//*[@class='block']")
    }


def texts(diagram):
    return {name: text for name, _, text in boxes(diagram).values()}


@pytest.mark.parametrize(
    ("structure", "expected", "marks"),
    [
        ("series(a, parallel(b, c))", ["s", "a", "MTBF 990 h", "MTTR 10 h"], set()),
        ("kofn(2, 3 * x)", ["2/3", "x #1", "x #3"], {"kofn"}),
        ("kofn(12, 15 * x)", ["12/15", "×15 (need 12)"], {"kofn", "stack"}),
        ("series(100_000 * x)", ["×100,000 in series"], {"stack"}),
        ("parallel(5 * series(x, x))", ["×5 in parallel"], {"stack"}),
        ("parallel(a, b, crews = 1)", ["1 repair crew"], set()),
        ("standby(a, b, c, need = 2, switch = 99 %)", ["Standby, 2 of 3 needed, switch 99 %"], {"standby", "spare"}),
        (
            "supply(15 * edg, battery, load = 9 MW, fuel = 90 MWh)",
            ["Load 9,000 kW, fuel 90 MWh", "×15 (11.25 MW in all)", "750 kW", "4,000 kWh", "Fails to start 0.13 %"],
            {"supply", "stack", "storage"},
        ),
        ("supply(edg, load = 50 % * profile([1 MW, 2 MW]))", ["Load profile, peak 1,000 kW, mean 750 kW"], {"supply"}),
        ("backup(a, b, hold = 15 min)", ["Rides through 15 min"], {"backup", "spare", "storage"}),
        ("backup(a, hold = 2 h)", ["Holds 2 h", "Never fails"], {"backup", "spare", "storage"}),
        (
            "balance(load = process(trend = 5 kW, sigma = 1 kW), supply = 8 kW)",
            ["Supply 8 kW", "Load 5 kW, σ 1 kW"],
            {"balance"},
        ),
        ("parallel(2 * twin)", ["β1", "β = 10 %"], {"beta"}),
        ("network { in -> a -> out, in -> b -> c -> out, a -- b }", [], {"one way", "tie"}),
    ],
)
def test_each_construct_has_its_words_and_the_legend_only_its_marks(structure, expected, marks):
    drawn = diagram(structure)
    assert set(expected) <= set(words(drawn))
    assert legend(drawn) == marks


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("rate = 2 / yr, mttr = 90 min", ["λ = 2 / yr", "MTTR 1.5 h"]),
        ("rate = 1.2e-4 / h", ["λ = 1.2e-4 / h"]),
        ("rate = 0 / h", ["λ = 0 / h"]),
        ("mtbf = 400 yr, availability = 99.9999 %", ["MTBF 400 yr", "Availability 99.9999 %"]),
        ("unavailability = 1e-18", ["Unavailability 1e-18"]),
        ("life = weibull(shape = 2, mean = 900 h)", ["Mean life 900 h", "Weibull, shape 2"]),
        ("reliability = exp(-t / 9 h)", ["Reliability given over time"]),
    ],
)
def test_a_unit_shows_its_figures_as_they_were_given(fields, expected):
    assert texts(diagram("u", f"block u {{ {fields} }}"))["u"] == ["u", *expected]


def test_fault_tree_gates(tmp_path):
    events = "".join(f'<define-basic-event name="{e}"><float value="0.1"/></define-basic-event>' for e in "abc")
    gates = '<and><not><event name="a"/></not><xor><event name="b"/><event name="c"/></xor></and>'
    (tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="top">{gates}</define-gate>{events}'
        "</define-fault-tree></opsa-mef>"
    )
    top = rbd.load(tmp_path / "tree.xml")["top"]
    assert legend(top.diagram()) == {"not", "xor"}
    with pytest.raises(rbd.MetricError, match="non-coherent"):
        top.diagram(color="importance")


def badges(diagram):
    return [
        (name, text[-1]) for name, _, text in boxes(diagram).values() if text[-1][0] == "S" and text[-1][1:].isdigit()
    ]


def test_a_shared_block_has_one_badge_in_each_place():
    assert badges(diagram("parallel(series(feed, a), series(b, feed))")) == [("feed", "S1"), ("feed", "S1")]


def test_a_block_inside_a_stack_is_marked_as_serving_all_the_copies():
    assert badges(diagram("parallel(9 * series(feed, x))")) == [("feed", "S1")]


def test_each_copy_has_its_own_local_block():
    rack = "type rack = parallel(series(psu, x), series(x, psu)) with { block psu : x }"
    assert badges(diagram("parallel(2 * rack)", rack)) == 2 * [("s.rack[1].psu", "S1")] + 2 * [("s.rack[2].psu", "S2")]


def test_shared_groups_are_not_multiplied_out():
    levels = "".join(f"block g{n} = parallel(series(g{n + 1}, x), series(x, g{n + 1}))\n" for n in range(40))
    drawn = diagram("g0", f"{levels}block g40 : x", depth=99)
    assert words(drawn).count("Drawn in full elsewhere") == 39
    assert len(drawn._boxes) == 80 + 39 + 2


NESTED = "block inner = parallel(a, b)\nblock outer = series(inner, c)"


@pytest.mark.parametrize(
    ("depth", "shown"),
    [(0, ["s"]), (1, ["outer", "feed"]), (2, ["inner", "c", "feed"]), (3, ["a", "b", "c", "feed"])],
)
def test_depth_counts_levels_of_named_groups(depth, shown):
    assert list(texts(diagram("series(parallel(outer, feed))", NESTED, depth=depth))) == shown


def test_a_folded_box_has_its_own_figures():
    # Each unit is down 1 % of the time, and the pair fails 2 x 0.01 x 0.99 / 990 times an hour.
    figures = ["2 units", "Down 52.56 min / yr", "Fails 0.1752 / yr", "Outage risk (1 yr) 0.1591"]
    assert texts(diagram("outer", NESTED, depth=2))["inner"][1:] == figures
    # 1 - (1 - exp(-1)) ^ 2
    assert texts(diagram("outer", NESTED, depth=2, at="990 h"))["inner"][2:] == ["R(990 h) 60.042 %"]


def test_a_folded_stack_has_the_figures_of_one_copy_and_names_what_it_shares():
    drawn = diagram("parallel(9 * train)", "type train = series(feed, x)", depth=1)
    assert texts(drawn)["s.train[1..9]"][1:] == [
        "2 units",
        "Down 174.3 h / yr",
        "Fails 17.34 / yr",
        "Outage risk (1 yr) 1",
        "Shares feed",
    ]


def test_a_folded_box_has_no_figures_where_no_method_gives_any():
    grid = (
        "block grid = balance(load = process(trend = 5 kW, sigma = 1 kW), supply = 8 kW)\nblock site = series(grid, a)"
    )
    assert texts(diagram("series(site, b)", grid, depth=1))["site"] == ["site", "1 unit"]


def test_a_large_model_folds_by_itself_and_its_small_subsystems_stay_open():
    hall = f"type panel = series({', '.join(['parallel(x, x)'] * 5)})\ntype hall = series({', '.join(['panel'] * 25)})"
    drawn = diagram("series(parallel(hall, hall), inner)", f"{hall}\n{NESTED}")
    assert "a" in texts(drawn)
    assert len(drawn._boxes) <= 52
    assert drawn.folded == list(drawn.subsystems)
    name, part = next(iter(drawn.subsystems.items()))
    assert all(each.startswith(name) for each in texts(part))
    assert "Part of s" in words(part)


def test_a_subsystem_by_name():
    train = "type train = series(x, feed)"
    assert list(texts(diagram("parallel(9 * train)", train, subsystem="s.train[4]"))) == ["s.train[4].x", "feed"]
    with pytest.raises(rbd.ModelError, match="did you mean `inner`"):
        diagram("outer", NESTED, subsystem="iner")


@pytest.mark.parametrize("depth", [1, 2, 9])
def test_every_unit_is_found_in_the_box_that_stands_for_it(depth):
    more = "type cell = series(2 * x, feed)\ntype row = parallel(5 * series(cell, x), x, 2 * cell)"
    plant = system(f"{PARTS}{more}\nsystem s = series(parallel(4 * row, row), 2 * cell, feed)")
    drawn = plant.diagram(depth=depth)
    stands_for = {}
    for box, key in drawn._boxes.items():
        for unit in plant.units:
            stands_for.setdefault(unit, []).extend([f"p-{key}"] * (unit != "feed" and covers(box.name, unit)))
    for unit in set(plant.units) - {"feed"}:
        found = drawn.elements(unit, prefix="p")
        assert len(found) == 1
        assert found[0] in stands_for[unit]
    assert len(drawn.elements("feed")) > 2
    assert drawn.elements("s.row[6].x[1]") == drawn.elements("s.row[0].x[1]") == drawn.elements("nothing") == []


def covers(box, unit):
    """Whether each part of a box's name is the unit's, or a range with the unit's number in it."""
    for own, other in zip(box.replace("..", "-").split("."), unit.split("."), strict=False):
        (name, _, span), (other_name, _, number) = own.rstrip("]").partition("["), other.rstrip("]").partition("[")
        if name != other_name or (span and not int(span.split("-")[0]) <= int(number) <= int(span.split("-")[-1])):
            return False
    return True


def test_units_are_found_among_a_billion_and_by_their_common_cause():
    drawn = diagram("series(1e9 * x, parallel(2 * twin))")
    assert drawn.elements("s.x[999999999]") == drawn.elements("s.x[1..1000000000]") == ["rbd-block1"]
    assert drawn.elements("twin (common cause)") == drawn.elements("s.twin[1..2]") == ["rbd-block2", "rbd-block3"]


def test_a_group_that_a_cut_set_names_whole_is_found():
    drawn = diagram("series(c, parallel(2 * backup(x, feed, hold = 1 h)), outer)", NESTED)
    assert drawn.elements("backup(s.x[2], feed)") == ["rbd-block4", "rbd-block3", "rbd-block5"]
    assert drawn.elements("inner") == ["rbd-block6", "rbd-block7"]


def test_colours_go_by_criticality_and_single_points_are_marked():
    # c is critical while the pair works: 0.01 x 0.9999 / 0.010099. a is while b is down: 0.01 x 0.01 x 0.99 / 0.010099.
    drawn = diagram("series(c, parallel(a, b))", color="importance")
    found = {name: (fill, text[3:]) for name, fill, text in boxes(drawn).values()}
    assert found["c"] == (SCALE[4][1], ["Criticality > 99 %", "!"])
    assert found["a"] == found["b"] == (SCALE[1][1], ["Criticality 0.98 %"])
    assert legend(drawn) == {"single point"}


def test_colours_at_a_time():
    # With q = 1 - exp(-1): q q (1 - q) / (1 - (1 - q) (1 - q q))
    drawn = diagram("series(c, parallel(a, b))", color="importance", at=990)
    assert texts(drawn)["a"][3] == "Criticality 19 %"
    assert any("unreliability at 990 h" in line for line in words(drawn))


def test_colours_of_stacks_folded_boxes_and_common_causes():
    drawn = diagram("series(outer, 9 * x, parallel(2 * twin))", NESTED, color="importance", depth=1)
    found = texts(drawn)  # The unavailability is 0.0967, and a unit in series has 0.01 / 0.99 x 0.9033 of that.
    assert found["outer"][-2:] == ["Top criticality 9.4 %", "!"]
    assert found["s.x[1..9]"][-2:] == ["Criticality 9.4 % each", "!"]
    assert found["s.twin[1]"][-2:] == ["β event's 0.94 %", "β1 !"]


def test_the_scale_darkens_step_by_step():
    greys = [sum(w * byte for w, byte in zip((3, 6, 1), bytes.fromhex(fill[1:]), strict=True)) for _, fill, _ in SCALE]
    assert greys == sorted(set(greys), reverse=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"depth": -1}, "whole number"), ({"color": "importanse"}, "did you mean"), ({"at": "1 h, 2 h"}, "one time")],
)
def test_bad_options(options, message):
    with pytest.raises(rbd.ModelError, match=message):
        diagram("a", **options)


def test_too_many_boxes_are_refused(monkeypatch):
    monkeypatch.setenv("RBD_MAX_DRAWN_BOXES", "2")
    plant = system(f"{PARTS}system s = series(a, b, c)")
    with pytest.raises(rbd.MetricError, match="RBD_MAX_DRAWN_BOXES"):
        plant.diagram()
    assert plant._repr_svg_() is None


def test_a_system_and_its_diagram_show_themselves_in_a_notebook():
    bridge = rbd.load(MODELS / "bridge.rbd")["bridge"]
    assert bridge._repr_svg_() == bridge.diagram()._repr_svg_() == bridge.diagram().svg()
