"""Chances at their edges: a unit that is always down, a `reliability` that rises, and a chance raised very high."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from tests.support import close
from tests.support.fault_trees import basic, document, event, gate, house, load_xml, tag

VOTE = "block a, b, c { unavailability = 0.1 }\nsystem s = kofn(2, a, b, c)"


@pytest.mark.parametrize("setting", ["a.unavailability=1", "a.oa=0", "a.fts=1", "a.reliability=0"])
def test_a_unit_that_is_always_down_leaves_the_others_as_single_points(cli, setting):
    assert "2 single points of failure: b and c" in cli("check", "model.rbd", "--set", setting, model=VOTE).stdout
    found = rbd.loads(VOTE).with_values(dict([setting.split("=")]))["s"].cuts()
    assert [cut["units"] for cut in found["cuts"]] == [["b"], ["c"]]
    assert any("`a`" in note and "always down" in note for note in found["notes"])


STRUCTURES = [
    "series(kofn(2, a, b, c), parallel(a, d))",
    "network { in -> a -> c -> out, in -> b -> d -> out, a -> d }",
    "supply(a, b, c, d, load = 2 kW)",
    "parallel(standby(a, b), series(c, d))",
]


@given(st.sampled_from(STRUCTURES), st.sets(st.sampled_from("abcd")))
def test_cut_sets_with_units_that_are_always_down_against_enumeration(structure, dead):
    def system(down, others):
        blocks = (f"block {n} {{ unavailability = {1 if n in down else others}, capacity = 1 kW }}\n" for n in "abcd")
        return rbd.loads(f"{''.join(blocks)}system s = {structure}")["s"]

    minimal = []
    for size in range(5):
        for down in map(set, itertools.combinations(sorted(set("abcd") - dead), size)):
            if not any(cut <= down for cut in minimal) and system(dead | down, 0).unavailability:
                minimal.append(down)
    found = system(dead, 0.1).cuts()
    assert (found["count"], sorted(sorted(cut["units"]) for cut in found["cuts"])) == (
        len(minimal),
        sorted(map(sorted, minimal)),
    )
    assert sorted(found["single_points"]) == sorted(min(cut) for cut in minimal if len(cut) == 1)


def test_a_gate_that_always_occurs_has_one_empty_cut_set(tmp_path):
    text = document(
        gate("top", tag("or", event("h"), event("b"))), house("h", tag("constant", value="true")), basic("b", 0.1)
    )
    model = load_xml(text, tmp_path)
    for each in (model, rbd.loads(model.to_rbd()), load_xml(model.to_open_psa(), tmp_path)):
        found = each["top"].cuts()
        assert (found["count"], found["cuts"], found["single_points"]) == (1, [{"units": [], "probability": 1}], [])


RISING = [
    "exp(-(t - 100 h * floor(t / 100 h)) / 1000 h)",
    "exp(-t / 1 yr) * (0.999 + 0.001 * cos(t / 1 h))",
    "if(t < 500 h, 0.9, if(t < 500.001 h, 0.8, 0.9))",
    "if(t == 500 h, 0.8, 0.9)",
    "max(1 - t / 1000 h, min(t / 20 yr, 0.5))",
]


@pytest.mark.parametrize("expression", RISING)
def test_a_reliability_that_rises_is_refused_whatever_time_is_asked(expression):
    system = rbd.loads(f"system s {{ reliability = {expression} }}")["s"]
    for times in (1, [50, 150], 8760):
        with pytest.raises(rbd.MetricError, match="rises after"):
            system.reliability(times)


def test_a_rise_goes_by_the_values_that_are_set():
    model = rbd.loads("param late = 0.5\nsystem s { reliability = if(t < 9 h, 0.8, late) }")
    with pytest.raises(rbd.MetricError, match="rises after t = 9 h"):
        model.with_values({"late": 0.9})["s"].reliability(1)
    assert model["s"].reliability(1) == 0.8


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 - t / 1000 h", 0.99),
        ("(1.000001 * exp(-t / 100 h) - exp(-1.000001 * t / 100 h)) / 0.000001", 1.1 * math.exp(-0.1)),
        ("0.9^floor(t / 4 h)", 0.81),
    ],
)
def test_rounding_steps_and_a_bounded_range_are_no_rise(expression, expected):
    assert rbd.loads(f"system s {{ reliability = {expression} }}")["s"].reliability(10) == close(expected, 7)


def test_a_chance_close_to_one_is_raised_to_a_vast_power():
    model = rbd.loads(
        "system disks { unavailability = 1 - (1 - 1e-14)^(4 * 4e12 * 8) }\n"
        "system stream { reliability = (1 - 1e-14)^(t * 1e12 / h) }"
    )
    assert model["disks"].unavailability == close(-math.expm1(-1.28)) == close(0.7219627, 7)
    assert model["stream"].reliability(128) == close(math.exp(-1.28))
