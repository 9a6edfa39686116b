"""Dynamic programming against listing the grid."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.studies.designs import optimizing
from tests.support import close

FOURTEEN = """
    param n = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
    type part(i) { unavailability = 0.05 + 0.015 * (i - 1), cost = 1 + mod(i - 1, 4) }
    system plant = series(parallel(n[i] * part(i)) for i in 1..14)
"""


def is_programmed(front):
    return any("dynamic programming" in note for note in front["notes"])


def both_ways(model, vary, **options):
    fronts = []
    for few_builds in (0, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(optimizing, "_FEW_BUILDS", few_builds)
            fronts.append(model.optimize(vary, system="s", metrics="cost", **options))
    programmed, listed = fronts
    assert [row["params"] for row in programmed["rows"]] == [row["params"] for row in listed["rows"]]
    assert (programmed["designs"], programmed["feasible"]) == (listed["designs"], listed["feasible"])
    return programmed


def test_four_stages_within_a_budget():
    model = rbd.loads("""
        param n[i] = 1 for i in 1..4
        param r = [0.8, 0.7, 0.75, 0.85]
        param price = [1.2, 2.3, 3.4, 4.5]
        type part[i] { reliability = r[i], cost = price[i] } for i in 1..4
        system s = series(parallel(n[i] * part[i]) for i in 1..4)
        require s.cost <= 47
    """)
    (row,) = model.optimize({"n[1..4]": "1:10"}, maximize="reliability(1 h)")["rows"]
    assert list(row["params"].values()) == [5, 6, 4, 3]
    assert row["reliability"] == [pytest.approx(0.991690789380, abs=1e-12)]


def test_fourteen_stages_within_a_budget():
    front = rbd.loads(FOURTEEN).optimize({"n[1..14]": "1:6"}, maximize="availability", require="plant.cost <= 100")
    assert front["rows"][0]["availability"] == pytest.approx(0.953647346566, abs=1e-12)
    assert front["designs"] == 6**14
    assert is_programmed(front)


def test_a_long_front_has_the_figures_of_its_designs():
    model = rbd.loads(FOURTEEN.replace("1..14", "1..4"))
    aims = {"minimize": "cost", "maximize": "availability"}
    unbuilt, built = (model.optimize({"n[1..4]": "1:5"}, metrics=each, **aims)["rows"] for each in ("cost", None))
    assert len(built) > 30
    assert [row["params"] for row in unbuilt] == [row["params"] for row in built]
    assert [row["objectives"] for row in unbuilt] == [pytest.approx(row["objectives"], rel=1e-13) for row in built]


def test_a_grid_too_large_for_a_machine_integer():
    model = rbd.loads("""
        param n[i] = 1 for i in 1..42
        type part { unavailability = 0.1, cost = 1 }
        system s = series(parallel(n[i] * part) for i in 1..42)
    """)
    front = model.optimize({"n[1..42]": "1:3"}, maximize="availability", require="s.cost <= 84", metrics="cost")
    assert [set(row["params"].values()) for row in front["rows"]] == [{2}]
    assert front["rows"][0]["objectives"]["availability"] == close(0.99**42)


def test_says_which_requirement_no_design_meets():
    require = ["plant.cost <= 10", "plant.availability >= 90 %"]
    front = rbd.loads(FOURTEEN).optimize({"n[1..14]": "1:6"}, maximize="availability", require=require)
    assert (front["rows"], front["feasible"]) == ([], 0)
    assert "`plant.cost <= 10` is met by none of the designs." in front["notes"]


def test_a_vast_grid_that_cannot_be_split_is_refused():
    model = rbd.loads(FOURTEEN.replace("cost =", "beta = 1 %, cost ="))
    with pytest.raises(rbd.MetricError, match="dynamic programming can't narrow"):
        model.optimize({"n[1..14]": "1:6"}, maximize="availability")


@pytest.mark.parametrize(
    "stages",
    [
        "parallel(table[a][b] * x), parallel(c * y)",
        "parallel(x, parallel(b * y) for i in 1..a - 1), parallel(c * z)",
        "parallel(a * x, shared), parallel(b * y, shared), parallel(c * z)",
        "parallel(a * x), parallel(b * y), parallel(c * z), parallel(z, (a - 1) * series(b * x))",
        "a * x, parallel(b * y), parallel(c * z)",
        "kofn(a, b * x), parallel(c * z)",
    ],
)
def test_ties_that_one_design_does_not_show(stages):
    model = rbd.loads(f"""
        param a = 1
        param b = 1
        param c = 1
        param table = [[1, 1, 1], [1, 1, 1], [1, 1, 5]]
        type x {{ unavailability = 0.3, cost = 1 }}
        type y {{ unavailability = 0.2, cost = 1.5 }}
        type z {{ unavailability = 0.1, cost = 2 }}
        block shared {{ unavailability = 0.4, cost = 3 }}
        system s = series({stages})
    """)
    assert is_programmed(both_ways(model, dict.fromkeys("abc", "1:3"), minimize="cost", maximize="availability"))


def test_a_block_that_two_stages_share_in_only_one_design():
    model = rbd.loads("""
        param a = 1
        param b = 1
        param c = 1
        type x { unavailability = 0.3, cost = 1 }
        block shared { unavailability = 0.01, cost = 9 }
        type helped = parallel(x, shared)
        block first = parallel(x, (a - 1) * (3 - a) * helped)
        block second = parallel(x, (b - 1) * (b - 2) * helped)
        system s = series(first, second, parallel(c * x))
    """)
    front = both_ways(model, dict.fromkeys("abc", "1:3"), maximize="availability", require="s.cost <= 17")
    assert is_programmed(front)
    assert front["rows"][0]["params"] == {"a": 2, "b": 3, "c": 3}


@pytest.mark.parametrize("out", ["first.x[2]", "spare"])
def test_with_a_part_forced_out(out):
    model = rbd.loads("""
        param n[i] = 2 for i in 1..2
        type x { mttf = 100 h, mttr = 10 h, fts = 1 %, cost = 1 }
        block spare : x { cost = 2 }
        block first = parallel(n[1] * x)
        system s = series(first, standby(spare, n[2] * x))
    """).with_down(out)
    assert is_programmed(both_ways(model, {"n[1..2]": "1:4"}, minimize="cost", maximize="availability"))


STAGES = ["parallel({n} * {x})", "kofn(2, {n} * {x})", "standby({n} * {x})", "parallel({n} * {x}, crews = 1)"]
AIMS = [
    {"maximize": "availability"},
    {"minimize": "cost"},
    {"minimize": "cost", "maximize": "reliability(100 h)"},
    {"minimize": ["cost", "failure_frequency"]},
    {"minimize": ["weight", "cost"], "maximize": "mtbf"},
    {"minimize": "whole_life"},
    {"minimize": ["odd", "n1"]},
    {"maximize": "downtime"},
]
NEEDS = ["s.cost <= 14", "s.availability >= 99 %", "weight < 16", "s.fault_tolerance >= 1", "odd >= 3", "s.cost >= 9"]


@settings(max_examples=max(8, settings().max_examples // 10), deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from(STAGES), st.sampled_from([100, 300, 1e9]), st.integers(1, 3)), min_size=3, max_size=3
    ),
    st.sampled_from(AIMS),
    st.lists(st.sampled_from(NEEDS), max_size=2, unique=True),
)
def test_random_allocations(stages, aims, needs):
    lines = [
        f"param n{i} = 2\ntype x{i} {{ mttf = {life} h, mttr = 5 h, cost = {cost} }}"
        for i, (_, life, cost) in enumerate(stages, 1)
    ]
    members = ", ".join(form.format(n=f"n{i}", x=f"x{i}") for i, (form, _, _) in enumerate(stages, 1))
    model = rbd.loads(
        "\n".join(lines)
        + f"""
        system s = series({members})
        result weight = 3 * n1 + n2 ^ 2 + 2 * n3
        result whole_life = s.cost + s.downtime / 20 h + s.failure_frequency * 0.1 yr
        result odd = (s.cost - 11) ^ 2 + n1 * n3
        """
    )
    front = both_ways(model, {"n1": "1:3", "n2": "1:3", "n3": "1:3"}, require=needs, **aims)
    assert is_programmed(front) or not front["rows"]
