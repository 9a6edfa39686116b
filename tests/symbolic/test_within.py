"""`formula --within`: a few terms, whose error is measured."""

import math
import xml.etree.ElementTree as ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.symbolic.short.within import Target
from tests.support import MODELS, close, estimable, system
from tests.support.formulas import json_value, python_function

PARTS = """
block utility { rate = 2 / yr, mttr = 1.5 h }
block grid { rate = 2 / yr, mttr = 2 h }
block gusty { rate = 2 / yr, repair = weibull(mean = 1.5 h, shape = 0.5) }
block rural { rate = 2 / yr, mttr = 4 h }
type genset { mttf = 1662 h, mttr = 37 h, fts = 0.13 % }
type set { mttf = 1662 h, mttr = 24 h }
type idler : set { idle_rate = 0.5 / yr, test_interval = 730 h }
type linked { mtbf = 9000 h, mttr = 12 h, fts = 0.5 %, beta = 5 % }
type feeder { mtbf = 730_000 h, mttr = 60 h }
type battery { mtbf = 120_000 h, mttr = 12 h }
type weak { mtbf = 1188 h, mttr = 12 h }
type ups { mtbf = 250_000 h, mttr = 8 h }
type perfect { availability = 100 % }
type slow { mtbf = 1000 h, mttr = 50 h }
type tested { rate = 1e-4 / h, test_interval = 730 h }
type staggered : tested { test_offset = 365 h }
type sturdy { mtbf = 200_000 h, mttr = 6 h }
type worn { life = weibull(scale = 1000 h, shape = 2.5), mttr = 48 h, replace_at = 500 h, replace_time = 4 h }
type ordered { mtbf = 50 yr, mttr = 168 h, spares = 0, lead_time = exponential(mean = 1 yr) }
type stocked : ordered { spares = 1 }
type section { rate = 0.2 / yr, repair = fixed(4 h) }
block swing = reserve(slow)
block source = standby(utility, kofn(3, 4 * genset), switch = 99.9 %)
block sure_source = standby(utility, kofn(3, 4 * genset))
block gusty_source = standby(gusty, kofn(3, 4 * genset))
"""
HALL = "parallel(2 * series(backup(series({}, feeder), battery, hold = 15 min), ups))"


def plant(structure):
    return system(f"{PARTS}\nsystem s = {structure}")


@pytest.fixture(scope="module")
def hall():
    return rbd.load(MODELS / "data_hall.rbd")["hall"]


@pytest.mark.parametrize("metric", ["downtime", "failure_frequency", "mtbf"])
def test_the_data_hall(hall, metric):
    record = hall.closed_form(metric, within="1%")
    value = json_value(record)
    assert value == close(record["value"])
    assert value / getattr(hall, metric) - 1 == pytest.approx(record["approximation"]["error"])
    assert abs(record["approximation"]["error"]) <= 0.01
    assert [term["meaning"] for term in record["terms"]] == [
        "Utility down and 2 of 4 Diesel sets down",
        "Utility down and Fuel system down",
    ]
    parts = [json_value(record | {"expression": term["expression"]}) for term in record["terms"]]
    assert sum(parts) == close(1 / value if metric == "mtbf" else value)
    assert [term["share"] for term in record["terms"]] == [close(part / sum(parts)) for part in parts]


# Each is from a closed form, a quadrature or a chain that was written apart from the project.
@pytest.mark.parametrize(
    ("structure", "unavailability", "frequency"),
    [
        (HALL.format("source"), 3.11589045e-7, 2.00785147e-7),
        (HALL.format("sure_source"), 2.18062951e-8, 7.59713210e-9),
        ("parallel(2 * series(backup(series(gusty_source, feeder), hold = 15 min), ups))", 4.8460e-8, 1.0176e-8),
        ("parallel(2 * backup(parallel(grid, set), hold = 10 min))", 8.39154428e-8, 4.89506750e-8),
        ("standby(grid, perfect, delay = 15 s)", 9.49869786e-7, 1.99908717 / 8760),
        ("backup(standby(grid, perfect, delay = 15 s), weak, hold = 10 min)", 9.49869786e-9, 1.99908717e-2 / 8760),
        ("series(2 * standby(slow, swing))", 4.59995475e-3, None),
        ("series(tested)", 0.0356278086, None),
        ("parallel(2 * tested)", 1.68230766e-3, None),
        ("parallel(tested, staggered)", 1.06287104e-3, None),
        ("standby(rural, 2 * idler)", 4.469454e-7, 1.305081e-3 / 8760),
        ("parallel(2 * serviced(sturdy, every = 4380 h, takes = 8 h))", 4.996e-8, None),
        ("series(worn)", 0.0228472131, None),
        ("parallel(2 * ordered)", 3.99055440e-4, None),
        ("parallel(2 * stocked)", 5.64244608e-6, None),
        ("series(section, 3 * isolated(section, after = 30 min))", 0.2 * (4 + 3 * 0.5) / 8760, 0.8 / 8760),
    ],
)
def test_plants_as_they_are_operated(structure, unavailability, frequency, monkeypatch):
    """The reference stands in for the engines' figure, which for some of these is an estimate that takes seconds."""
    for metric, wanted in [("unavailability", unavailability), ("failure_frequency", frequency)][: 1 + bool(frequency)]:
        target = Target(wanted, wanted)
        monkeypatch.setattr("rbd.symbolic.short.formula._target", lambda *_, target=target: (target, ""))
        formula = plant(structure).derive(metric, within=0.05)
        assert python_function(formula.text("python"))() == pytest.approx(wanted, rel=0.05)
        assert len(formula.record()["terms"]) <= 8
        assert formula.record()["notes"][0].startswith("Within 5 %")
        assert not any("left out" in note for note in formula.record()["notes"])


# An outage of the grid lasts 2 h on average. Each case has the hours of one for which the system is down, and the
# chance that it goes down at all.
@pytest.mark.parametrize(
    ("structure", "hours", "chance"),
    [
        ("series(5 * backup(grid, perfect, hold = 1 h))", 2 * math.exp(-0.5), math.exp(-0.5)),
        ("kofn(3, 4 * backup(grid, perfect, hold = 1 h))", 2 * math.exp(-0.5), math.exp(-0.5)),
        ("series(backup(grid, hold = 2 h), backup(grid, hold = 1 h))", 2 * math.exp(-0.5), math.exp(-0.5)),
        ("series(backup(grid, hold = 1 h), backup(grid, hold = 2 h))", 2 * math.exp(-0.5), math.exp(-0.5)),
        ("series(4 * standby(grid, perfect, delay = 1 h))", 2 - 2 * math.exp(-0.5), 1),
        ("series(standby(grid, perfect, delay = 1 h), backup(grid, hold = 2 h))", 1.522698, 1 + math.exp(-1)),
        ("series(3 * backup(standby(grid, fuel), perfect, hold = 1 h))", 0.02 * math.exp(-0.5), 0.01 * math.exp(-0.5)),
    ],
)
def test_an_outage_that_reaches_several_loads_counts_once(structure, hours, chance, monkeypatch):
    loads = plant(f"{structure}\nblock fuel {{ availability = 99 % }}")
    for metric, wanted in [("unavailability", hours * 2 / 8760), ("failure_frequency", chance * 2 / 8760)]:
        target = Target(wanted, wanted)
        monkeypatch.setattr("rbd.symbolic.short.formula._target", lambda *_, target=target: (target, ""))
        record = loads.closed_form(metric, within=0.01)
        assert record["value"] == pytest.approx(wanted, rel=0.01)
        assert record["notes"][0].startswith("Within 1 %")
        assert not any("left out" in note for note in record["notes"])


_UNITS = st.sampled_from(["linked", "battery", "sturdy", "weak", "utility"])
_GROUPS = st.one_of(
    st.builds("kofn(3, 4 * series({}, ups))".format, _UNITS),
    st.builds("standby({}, 2 * linked, switch = 99.5 %)".format, _UNITS),
    st.builds("kofn(2, {}, battery, sturdy, crews = 1)".format, _UNITS),
    st.builds("standby(3 * sturdy, {}, need = 2)".format, _UNITS),
    st.builds("backup(parallel({}, ups), battery, hold = 2 h)".format, st.sampled_from(["sturdy", "weak"])),
)


@given(st.sampled_from(["series", "parallel"]), _GROUPS, _UNITS, st.sampled_from(["downtime", "failure_frequency"]))
@settings(max_examples=settings().max_examples // 5)
def test_mixtures_come_within_the_tolerance_by_terms(kind, group, unit, metric):
    mixed = plant(f"{kind}({group}, {unit})")
    formula = mixed.derive(metric, within="3%")
    assert python_function(formula.text("python"))() == pytest.approx(getattr(mixed, metric), rel=0.03)
    assert any(note.startswith("Within 3 %") for note in formula.record()["notes"])


def test_many_copies_are_one_term():
    record = plant("kofn(98, 100 * sturdy)").closed_form("unavailability", within="1%")
    assert record["expression"] == f"{math.comb(100, 3)}*mttr_sturdy**3/mtbf_sturdy**3"


def test_a_first_failure_allows_for_chances_that_are_drawn_once():
    pair = plant("parallel(utility, kofn(3, 4 * genset))")
    assert pair.mttff > 1.05 * pair.mtbf
    record = pair.closed_form("mttff", within="3%")
    assert record["terms"][0]["meaning"] == "utility down and 2 of 4 gensets down"
    assert record["value"] == pytest.approx(pair.mttff, rel=0.03)


def test_it_says_how_near_it_came(hall):
    with pytest.warns(rbd.ApproximationWarning, match="Not within 1e-10 %: the nearest has") as caught:
        formula = hall.formula("downtime", within=1e-12)
    value = float(formula.subs(hall.closed_form("downtime")["symbols"]))
    assert f"{100 * (value / hall.downtime - 1):+.3g} %" in str(caught[0].message)


def test_a_short_exact_formula_stands_in_for_terms_that_miss():
    for metric in ("unavailability", "mttf"):
        record = plant("kofn(2, 3 * slow)").closed_form(metric, within=1e-9)
        assert record["value"] == close(getattr(plant("kofn(2, 3 * slow)"), metric))
        assert record["notes"][0].endswith("This is the exact formula.")


def test_with_nothing_repaired_it_leaves_out_the_units_that_hardly_matter():
    record = plant("series(parallel(2 * slow), feeder, parallel(2 * ups))").closed_form("mttf", within="1%")
    assert record["expression"] == "3*mtbf_slow/2"
    assert record["approximation"]["error"] == close(1500 / record["approximation"]["exact"] - 1, 6)
    assert "ups and feeder taken never to fail" in record["terms"][0]["meaning"]


def test_an_estimate_is_named_with_its_error():
    rough = estimable(f"{PARTS}\nsystem s = standby(gusty, weak, delay = 15 s)")
    record = rough.closed_form("downtime", within="10%")
    assert any("against an estimate that is good to" in note for note in record["notes"])


def test_a_derivative_takes_the_terms_that_matter_to_it(hall):
    record = hall.closed_form("downtime", within="2%", wrt="pdu.mtbf", keep="repair")
    assert "Distribution unit" in record["terms"][0]["meaning"]
    assert list(record["symbols"]) == ["repair"]
    assert json_value(record) == pytest.approx(hall.closed_form("downtime", wrt="pdu.mtbf")["value"], rel=0.02)


def test_a_result_has_the_terms_of_its_systems():
    model = rbd.loads(f"{PARTS}\nsystem a = parallel(2 * weak)\nsystem b : ups\nresult r = a.downtime + 3 * b.downtime")
    record = model["a"].closed_form("r", within="1%")
    assert [term["meaning"] for term in record["terms"]] == ["a: both weaks down", "b: b down"]
    assert json_value(record) == pytest.approx(model["a"].downtime + 3 * model["b"].downtime, rel=0.01)


def test_every_format(hall):
    formula = hall.derive(within="1%")
    assert "1     95.4 %  Utility down and 2 of 4 Diesel sets down" in formula.text()
    assert r"\approx" in formula.text("latex")
    assert 1 - python_function(formula.text("python"))() == pytest.approx(hall.unavailability, rel=0.01)
    ElementTree.fromstring(f"<all>{formula.text('mathml')}</all>")


def test_a_leading_order_that_is_far_off_points_here(hall):
    assert "--within" in hall.closed_form("downtime", approx=True)["notes"][0]


@pytest.mark.parametrize(
    "options", [{"within": 1}, {"within": "0 %"}, {"within": "3 h"}, {"within": 0.1, "approx": True}]
)
def test_bad_tolerances(hall, options):
    with pytest.raises(rbd.ModelError, match="--within"):
        hall.closed_form(**options)


def test_a_common_cause_has_only_its_share_of_a_weibull_life():
    text = "type g { life = weibull(shape = 2, mean = 800 h), mttr = 2 h, beta = 4 % }\nsystem s = parallel(2 * g)"
    found = rbd.loads(text).with_estimation(precision="10%")["s"].closed_form("unavailability", within="20%")
    assert found["value"] == pytest.approx(2 * math.sqrt(0.04) / 800, rel=0.02)
