"""`System.contingency` against closed forms, and against each case as a model of its own."""

import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import rbd
from rbd.engines.methods import new_context
from rbd.model.forcing import forced_out
from rbd.model.isomorphism import CanonicalForms
from rbd.studies.contingency.sections import sections_of
from tests.support import close, estimable, system
from tests.support.plants import networks, plants

X = "type x { mtbf = 1000 h, mttr = 50 h }\n"


def by_names(record):
    return {" + ".join(case["out"]): case for case in record["cases"]}


def window_risk(plant, out, hours):
    """From the chain of all the units that are left, stopped at the system's failure."""
    chances = plant.long_run_chances() | dict.fromkeys(out, (0, 1))
    start = {up: chance for up, chance in plant.states(chances) if chance and plant.works(up)}
    place = {up: number for number, up in enumerate(start)}
    rates = np.zeros((len(place) + 1,) * 2)
    for up, name in itertools.product(place, plant.units.keys() - out):
        rate = 1 / plant.units[name][name not in up]
        rates[place[up], place.get(up ^ {name}, -1)] += rate
        rates[place[up], place[up]] -= rate
    return np.array([*start.values(), 0]) @ linalg.expm(rates * hours)[:, -1] / sum(start.values())


@settings(max_examples=15)
@given(st.one_of(plants(fixed_chances=False), networks(fixed_chances=False)).filter(lambda plant: len(plant.units) < 7))
def test_random_plants_by_enumeration(plant):
    def known(names):
        return {name if name in plant.units else f"{name}[1]" for name in names}

    def points(rest):
        return {unit for unit in rest if plant.works(rest) and not plant.works(rest - {unit})}

    everything = frozenset(plant.units)
    cases = [case for case in system(plant.text).contingency(order=2)["cases"] if known(case["out"]) <= everything]
    assert len(cases) == len(everything) * (len(everything) + 1) // 2
    for case in cases:
        rest = everything - known(case["out"])
        assert case["up"] == bool(plant.works(rest))
        assert known(case["single_points"]) == points(rest) - points(everything)
        if case["up"]:
            ends = case["intervals"].get("outage_risk", dict.fromkeys(("low", "high"), case["outage_risk"]))
            assert (
                ends["low"] * (1 - 1e-6) - 1e-15
                <= window_risk(plant, everything - rest, 8)
                <= ends["high"] * (1 + 1e-6) + 1e-15
            )


def test_a_standby_has_changed_over_and_the_rest_still_counts():
    text = (
        X
        + """
        block u { mtbf = 500 h, mttr = 2 h }
        type g : x { fts = 10 % }
        block source = standby(u, g, switch = 50 %)
        system s = series(source, x)
    """
    )
    record = system(text).contingency(window="1 d")
    cases = by_names(record)
    assert {name: case["up"] for name, case in cases.items()} == {
        "source": False,
        "u": True,
        "source.g": True,
        "s.x": False,
    }
    assert (cases["u"]["single_points"], record["single_points"]) == (["source.g"], ["s.x"])
    assert cases["u"]["outage_risk"] == close(-math.expm1(-24 * 2 / 1000))
    assert cases["source.g"]["outage_risk"] == close(-math.expm1(-24 * 3 / 1000))
    assert (record["fault_tolerance"], cases["s.x"]["outage_risk"]) == (0, 1)
    assert "1 of the 3 units can't be taken out" in record["verdict"]


def test_a_reserve_that_is_taken_exposes_the_other_loads():
    cases = by_names(system(X + "block swing = reserve(x)\nsystem s = series(2 * standby(x, swing))").contingency())
    assert sorted(cases["s.x[1]"]["single_points"]) == ["s.x[2]", "swing.x"]
    assert cases["s.x[2]"]["outage_risk"] == close(-math.expm1(-16 / 1000))


def test_without_repair_there_is_a_verdict_but_no_risk():
    record = system("type x { mtbf = 1000 h }\nsystem s = parallel(2 * x)").contingency()
    assert [(case["up"], case["outage_risk"]) for case in record["cases"]] == [(True, None)] * 2
    assert "no repair time" in record["notes"][0]


def test_like_cases_have_one_form_and_unlike_ones_differ():
    text = (
        X
        + """
        block a, b, c, d : x
        system s = series(parallel(a, b), parallel(b, c), parallel(c, d), parallel(d, a), standby(x, x), kofn(2, 3 * x))
    """
    )
    root, forms = rbd.loads(text)._definition.system("s"), CanonicalForms()
    names = [["a", "b"], ["c", "b"], ["d", "a"], ["a", "c"], ["b", "d"], ["s.x[1]"], ["s.x[2]"], ["s.x[3]"], ["s.x[4]"]]
    found = [forms.of(forced_out(root, each)) for each in names]
    assert [found.index(form) for form in found] == [0, 0, 0, 3, 3, 5, 5, 7, 7]


def test_the_table_folds_like_cases_and_ends_in_the_verdict(cli):
    model = X + "type side = kofn(2, 3 * x)\nsystem s = parallel(2 * side)"
    lines = cli("contingency", "model.rbd", "--window", "2d", model=model).output.splitlines()
    assert [line.split()[:3] for line in lines if line.startswith("s.side[1..2]")] == [["s.side[1..2]", "2", "up"]]
    assert (
        lines[-1] == "Every unit can be taken out, one at a time, with the system still up. Its fault tolerance is 3."
    )
    record = json.loads(cli("contingency", "model.rbd", "--down", "s.side[1]", "--json").output)["systems"]["s"]
    assert (record["fault_tolerance"], len(record["cases"])) == (1, 4)


@pytest.mark.parametrize("option", [("--window", "0h"), ("--window", "8"), ("--order", "0"), ("--order", "9")])
def test_bad_options(cli, option):
    assert cli("contingency", "model.rbd", *option, model=X + "system s = parallel(40 * x)").exit_code == 2


def test_a_standby_with_too_few_members_left_is_down():
    cases = system(X + "system s = standby(3 * x, need = 2)").contingency(order=2)["cases"]
    assert [case["up"] for case in cases] == [True] * 3 + [False] * 3


def test_an_estimate_starts_with_the_change_over_complete():
    text = (
        X
        + """
        block u { mtbf = 500 h, mttr = 2 h }
        type g : x { fts = 10 % }
        block source = standby(u, g, switch = 50 %, delay = 1 min)
        system s = parallel(source, backup(x, hold = 0 h))
    """
    )
    alone = system(X + "system s = parallel(2 * x)").contingency()["outage_risk"]
    record = estimable(text).contingency()
    assert record["methods"] == {"outage_risk": "estimated"}
    assert by_names(record)["u"]["outage_risk"] == pytest.approx(alone, rel=0.15)


def test_fixed_cycles_in_series_fail_together():
    record = estimable("type f { life = fixed(90 h), repair = fixed(10 h) }\nsystem s = series(f, f)").contingency()
    assert record["outage_risk"] == pytest.approx(record["window"] / 90, rel=0.03)


def test_balances_on_one_process_are_one_section():
    text = """
        param load = process(trend = 100 kW, sigma = 10 kW, step = 1 h)
        system s = series(balance(load = load, supply = 125 kW), balance(load = load, supply = 130 kW))
    """
    sections, _ = sections_of(rbd.loads(text)._design.definition.system("s"), new_context())
    assert len(sections) == 1


@pytest.mark.parametrize(("fields", "load"), [(", test_interval = 100 h", "100 kW"), ("", "profile([50 kW, 100 kW])")])
def test_a_supply_with_no_unit_to_spare_is_down_without_one(fields, load):
    text = f"type g {{ capacity = 60 kW, mtbf = 500 h, mttr = 20 h{fields} }}\nsystem s = supply(2 * g, load = {load})"
    record = system(text).contingency(window="0.5 h")
    assert record["up"]
    assert [case["up"] for case in record["cases"]] == [False, False]
    assert record["verdict"].startswith("2 of the 2 units can't")


def test_a_waiting_spare_makes_up_for_no_unit_outside_its_standby():
    text = """
        type g { capacity = 60 kW, mtbf = 500 h, mttr = 20 h }
        block lone : g
        system s = supply(standby(3 * g, need = 2), lone, load = 170 kW)
    """
    cases = by_names(system(text).contingency())
    assert [name for name, case in cases.items() if not case["up"]] == ["lone"]
