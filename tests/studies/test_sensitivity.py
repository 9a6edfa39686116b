"""Derivatives against closed forms, and what is said of counts, steps and range ends."""

import math

import pytest

import rbd
from tests.benchmarks import structures
from tests.support import close, system


def inputs_of(text, metric=None, **options):
    return system(text).sensitivity(metric, **options)["inputs"]


def test_a_param_counts_all_its_fields_and_an_inherited_field_counts_toward_its_type():
    inputs = inputs_of(
        """param repair = 10 h
        type pump { mtbf = 990 h, mttr = repair, cost = 5 }
        block a, b : pump
        block c : pump { mtbf = 90 h }
        system s = parallel(a, b, c)""",
        "unavailability",
    )
    elasticities = {name: entry["elasticity"] for name, entry in inputs.items()}
    assert elasticities == close(
        {"repair": 2.88, "pump.mttr": 2.88, "pump.mtbf": -1.98, "c.mtbf": -0.9, "pump.cost": 0}
    )
    assert list(inputs) == list(elasticities) == ["repair", "pump.mttr", "pump.mtbf", "c.mtbf", "pump.cost"]
    assert inputs["c.mtbf"] == {"value": 90, "derivative": close(-1e-7), "elasticity": close(-0.9), "method": "exact"}


def test_a_chance_near_one_keeps_the_digits_of_its_derivative():
    inputs = inputs_of("type x { mtbf = 1e8 h, mttr = 1 h }\nsystem s = parallel(3 * x)")
    assert inputs["x.mttr"]["derivative"] == close(-3e8 / (1e8 + 1) ** 4)


def test_a_chain_is_exact():
    parts = "block a { mtbf = 3000 h, mttr = 6 h }\nblock b { mtbf = 50 h, mttr = 2 h }\n"
    inputs = inputs_of(parts + "system s = standby(a, b)", "mttff")
    expected = {"a.mtbf": 1 + 50 / 6, "b.mtbf": 1 + 3000 / 6, "a.mttr": -3000 * 50 / 36, "b.mttr": 0}
    assert {name: entry["derivative"] for name, entry in inputs.items()} == close(expected)
    assert {entry["method"] for entry in inputs.values()} == {"exact"}


def test_only_what_has_no_closed_form_is_numerical():
    text = """block a { rate = 0.001 / h }
        block b { rate = 0.001 / h }
        block bus { rate = 1e-4 / h }
        system s = series(standby(a, b), bus)"""
    inputs = inputs_of(text, at=1000)
    assert [inputs[name]["method"] for name in ("a.rate", "b.rate", "bus.rate")] == ["numerical", "numerical", "exact"]
    assert inputs["bus.rate"]["derivative"] == close(-1000 * 2 * math.exp(-1.1))
    assert abs(inputs["a.rate"]["derivative"] + 500 * math.exp(-1.1)) <= inputs["a.rate"]["error"] < 1e-3


@pytest.mark.parametrize("metric", ["mttf", "mtbf", "mttr", "failure_frequency", "mttff"])
def test_numerical_derivatives_are_within_their_error_of_the_exact_ones(metric, monkeypatch):
    s = system(structures.unlike_vote(2, 4).replace("mtbf = 1000 h", "mtbf = 1000 h, idle_rate = 0 / h"))
    exact = s.sensitivity(metric)["inputs"]
    monkeypatch.setenv("RBD_MAX_FORMULA_SIZE", "0")
    for worth_it in (0, math.inf):
        monkeypatch.setattr("rbd.studies.sensitivity.tangents._WORTH_IT", worth_it)
        for name, entry in s.sensitivity(metric)["inputs"].items():
            assert (exact[name]["method"], entry["method"]) == ("exact", "numerical")
            assert abs(entry["derivative"] - exact[name]["derivative"]) <= entry["error"]
            assert entry["elasticity"] == pytest.approx(exact[name]["elasticity"], abs=1e-7)


def test_a_part_with_no_closed_form_inside_a_backup_makes_all_of_it_numerical():
    text = """type x { mtbf = 100 h, mttr = 5 h }
        block feed { mtbf = 200 h, mttr = 4 h }
        block bus { mtbf = 9000 h, mttr = 4 h }
        system s = series(bus, backup(feed, backup(parallel(2 * x), hold = 1 h), hold = 2 h))"""
    inputs = inputs_of(text, "mtbf")
    assert [inputs[name]["method"] for name in ("x.mtbf", "feed.mtbf", "bus.mtbf")] == ["numerical"] * 2 + ["exact"]
    assert inputs["bus.mtbf"]["elasticity"] == close(system(text).mtbf / 9000)


def test_the_ends_of_a_range(monkeypatch):
    text = "type x { mtbf = 1000 h, mttr = 10 h, beta = 0, oa = 100 % }\nsystem s = parallel(2 * x)"
    q = 10 / 1010
    inputs = inputs_of(text, "unavailability")
    assert inputs["x.oa"] == {
        "value": 1,
        "derivative": close(-2 * q * (1 - q)),
        "elasticity": close(-200),
        "method": "exact",
    }
    assert inputs["x.beta"]["one_sided"]
    assert inputs["x.beta"]["derivative"] == close(0.01 * (1 - q * q) - 2 * q * q * (1 - q), 7)
    monkeypatch.setenv("RBD_MAX_FORMULA_SIZE", "0")
    assert inputs_of(text)["x.oa"]["derivative"] == close(2 * q * (1 - q), 7)


def test_a_count_has_neighbours_in_place_of_a_derivative():
    model = rbd.loads("""param n = 2
        type x { unavailability = 0.1 }
        system s = kofn(2, n * x)
        system other = x""")
    study = model["s"].sensitivity("unavailability")
    assert study["inputs"]["n"] == {
        "value": 2,
        "derivative": None,
        "elasticity": None,
        "method": "count",
        "below": None,
        "above": {"value": 3, "result": close(0.028)},
    }
    assert "`n`" in study["notes"][0]
    assert "n" not in model["other"].sensitivity()["inputs"]


def test_steps_and_corners():
    text = """param reserve = 8 h
        param floor = 0.5
        param need = 2.5
        type x { reliability = if(t <= reserve, 1, 0.9) * max(floor, 0.5) }
        system s = series(ceil(need) * x)"""
    on_the_step, beside_it = inputs_of(text, at=8), inputs_of(text, at=1)
    assert (on_the_step["reserve"]["derivative"], beside_it["reserve"]["derivative"]) == (None, 0)
    assert on_the_step["reserve"]["below"] == {"value": 7.2, "result": close(0.45**3)}
    assert (beside_it["floor"]["derivative"], beside_it["need"]["derivative"]) == (None, 0)
    assert {entry["method"] for entry in beside_it.values()} == {"step"}


def test_a_load_and_a_capacity_are_steps():
    inputs = inputs_of("type g { unavailability = 0.1, capacity = 1 MW }\nsystem s = supply(3 * g, load = 2 MW)")
    assert inputs["g.unavailability"]["derivative"] == close(-6 * 0.1 * 0.9)
    assert (inputs["s.load"]["method"], inputs["s.load"]["derivative"]) == ("step", None)
    assert inputs["g.capacity"]["below"]["result"] == close(0.9**3)


def test_refusals(monkeypatch):
    with pytest.raises(rbd.MetricError, match="infinite"):
        inputs_of("block x { availability = 0.9 }\nsystem s = x", "mttf")
    monkeypatch.setenv("RBD_MAX_DIFFERENCES", "1")
    with pytest.raises(rbd.MetricError, match="RBD_MAX_DIFFERENCES"):
        inputs_of("type x { life = lognormal(mean = 9 h, sigma = 1) }\nsystem s = parallel(2 * x)", "mttf")


def test_a_count_belongs_to_the_systems_that_it_shapes():
    model = rbd.loads(
        """param a = 2
        param b = 3
        param hidden = 1
        type x { mtbf = 1000 h, mttr = 10 h }
        type bank(n) = parallel(n * x)
        type alias : bank(b)
        system one = series(bank(a), max(3, hidden) * x)
        system two = series(alias, x)"""
    )
    for name, counts in (("one", ["a"]), ("two", ["b"])):
        inputs = model[name].sensitivity("unavailability")["inputs"]
        assert [each for each in inputs if not each.startswith("x.")] == counts
