"""Formulas and derivatives of random plants, against full state enumeration."""

from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import assume, given, reject, settings
from hypothesis import strategies as st

import rbd
from tests.support import close, system
from tests.support.chains import dependent_plant
from tests.support.formulas import json_value, python_function
from tests.support.plants import networks, plants

ANY_PLANT = st.one_of(plants(), networks())
FEW = settings(max_examples=settings().max_examples // 5)


@given(ANY_PLANT.filter(lambda plant: len(plant.units) <= 7))
@FEW
def test_formulas_in_floats(plant):
    s = system(plant.text)

    def value(metric, **time):
        return python_function(s.formula_text(metric, format="python"))(**time)

    up, down = plant.up_and_down(plant.long_run_chances())
    assert (value("availability"), value("unavailability")) == close((up, down))
    assert value("failure_frequency") == close(plant.frequency(), 8)
    if down:
        assert value("unreliability", t=0.01) == close(plant.up_and_down(plant.mission_chances(0.01))[1])


@given(ANY_PLANT, st.sampled_from(["mtbf", "mttf", "reliability", "point_availability", "downtime"]))
@FEW
def test_json_at_other_values_equals_the_numeric_engine(plant, metric):
    model = rbd.loads(plant.text)
    record = model["s"].closed_form(metric)
    others = {name: value * (1.1 + place / 7) ** 0.5 for place, (name, value) in enumerate(record["symbols"].items())}
    texts = {record["inputs"][name]: f"{value!r}{'' if 'fts' in name else ' h'}" for name, value in others.items()}
    expected = model.with_values(texts)["s"].evaluate(metric, at=2)[metric]
    assert json_value(record, t=2, **others) == close(expected[0] if isinstance(expected, list) else expected)


@given(st.integers(0, 10**6), st.sampled_from(["unavailability", "failure_frequency", "reliability", "mttf", "mttff"]))
@settings(max_examples=settings().max_examples // 8)
def test_standby_and_crews_equal_the_numeric_engine(seed, metric):
    s = system(dependent_plant(seed, most_units=2).text)
    try:
        expected, text = s.evaluate(metric, at=3)[metric], s.formula_text(metric, format="python", at=3)
    except rbd.MetricError:
        reject()
    assume("cancel" not in text)
    assert python_function(text)() == close(expected[0] if metric == "reliability" else expected, 7)


def enumerated_slopes(plant, name):
    """Of the unavailability and the frequency, by a difference so narrow that in exact fractions it is the limit."""
    owner, field = name.split(".")
    step = Fraction(1, 10**40)

    def figures(shift):
        units = {unit: [Fraction(str(each)) for each in own] for unit, own in plant.units.items()}
        for unit, own in units.items():
            own[["mtbf", "mttr", "fts"].index(field)] += shift * (unit.split(".")[-1].split("[")[0] == owner)
        states = list(plant.states(replace(plant, units=units).long_run_chances()))
        down = sum(chance for up, chance in states if not plant.works(up))
        critical = (
            (chance, unit) for up, chance in states if plant.works(up) for unit in up if not plant.works(up - {unit})
        )
        return down, sum(chance / units[unit][0] for chance, unit in critical)

    return [float((after - before) / step) for before, after in zip(figures(0), figures(step), strict=True)]


@given(ANY_PLANT.filter(lambda plant: len(plant.units) <= 6), st.data())
@FEW
def test_derivatives(plant, data):
    s = system(plant.text)
    studies = [s.sensitivity(metric)["inputs"] for metric in ("unavailability", "failure_frequency")]
    name = data.draw(st.sampled_from(sorted(studies[0])))
    expected = enumerated_slopes(plant, name)
    assert [study[name]["derivative"] for study in studies] == close(expected, 9)
    assert {study[name]["method"] for study in studies} == {"exact"}
    assert json_value(s.closed_form("failure_frequency", wrt=name)) == pytest.approx(expected[1], rel=1e-9, abs=1e-60)


@given(ANY_PLANT, st.sampled_from(["unavailability", "failure_frequency", "unreliability"]))
@FEW
def test_the_leading_order_is_the_limit_for_rare_failures(plant, metric):
    record = system(plant.text).closed_form(metric, approx=True)
    rare = 1e-25  # So small that no higher order can match a lower one whose units are 1e8 times better.
    units = {name: (mtbf / rare, mttr, fts * rare) for name, (mtbf, mttr, fts) in plant.units.items()}
    plant = replace(plant, units=units)
    chances = plant.mission_chances(2) if metric == "unreliability" else plant.long_run_chances()
    expected = plant.frequency() if metric == "failure_frequency" else plant.up_and_down(chances)[1]
    factors = {"mtbf": 1 / rare, "mttr": 1, "fts": rare}
    scaled = {name: value * factors[name.split("_")[0]] for name, value in record["symbols"].items()}
    assert json_value(record, t=2, **scaled) == close(expected, 5)
