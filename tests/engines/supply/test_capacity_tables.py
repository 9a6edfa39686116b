"""Capacity tables against enumeration, against a solve for each load, and against published figures."""

import itertools
import math
import random
import re

import numpy as np
import pytest

import rbd
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.engines.supply import adequacy
from rbd.engines.supply.composition import stepped_supplies
from rbd.engines.supply.fixed_loads import FixedLoads
from rbd.engines.supply.moments import Moment
from rbd.model.metrics import METRICS
from tests.engines.supply.test_supplies import TIED, of
from tests.support import close, system
from tests.support.supplies import ieee_test_system


def levels_of(plant):
    return {level["capacity"]: level["probability"] for level in plant.capacity()["levels"]}


def test_the_ieee_test_system(shared):
    plant = system(ieee_test_system(shared / "cases/files/rts79-load.csv"))
    assert plant.unavailability * 8736 == pytest.approx(9.3941755, abs=5e-8)
    assert plant.unserved_energy * 8736 / 8760 == pytest.approx(1176.2985e3, abs=0.05)


@pytest.mark.parametrize("structure", ["supply(3 * pump, load = 60 kW)", "parallel(3 * pump)"])
def test_three_pumps(structure):
    plant = system(f"type pump {{ capacity = 50 kW, mttf = 10 h, mttr = 1 h }}\nsystem s = {structure}")
    assert levels_of(plant) == close({0: 1 / 1331, 50: 30 / 1331, 100: 300 / 1331, 150: 1000 / 1331})
    assert plant.capacity()["mean"] == close(1500 / 11)


def test_capacity_through_a_bus_an_inverter_and_the_hours():
    plant = system("""
        type gen { capacity = 0.1 kW, availability = 90 % }
        type pv { capacity = profile([0 kW, 0.5 kW]), availability = 80 % }
        block inverter { capacity = 0.2 kW, availability = 100 % }
        block bus { availability = 50 % }
        system s = series(bus, supply(gen, series(pv, inverter), load = 1 kW))
    """)
    assert levels_of(plant) == close({0: 0.5 + 0.03, 0.1: 0.27, 0.2: 0.02, 0.3: 0.18})


def test_capacity_of_a_group_with_one_crew():
    weights = [2 * 0.1**2, 2 * 0.1, 1]
    assert list(levels_of(of("parallel(2 * gen, crews = 1)")).values()) == close(np.array(weights) / sum(weights))


@pytest.mark.parametrize("structure", ["series(2 * pump)", "parallel(feed, supply(gen, load = 1 kW))"])
def test_a_path_with_no_capacity_has_no_table(structure):
    with pytest.raises(rbd.MetricError, match="has no `capacity`"):
        of(structure).capacity()


@pytest.mark.parametrize(
    "structure",
    [
        "supply(2 * series(pump, parallel(2 * series(bus, kin))), big, load = L)",
        "supply(series(t1, parallel(3 * gen)), 2 * series(t2, gen), load = L)",
        "supply(2 * kofn(2, 3 * gen), kin, kin, load = L)",
        "supply(kofn(2, 3 * kin), kin, load = L)",
        "supply(parallel(2 * gen, crews = 1), standby(gen, big), g1, load = L)",
        "supply(2 * series(gen, standby(2 * pump)), supply(gen, big, load = 2 kW), load = L)",
        "supply(series(2 * parallel(2 * gen)), series(plant, bus), series(plant, feed), load = L)",
        f"supply({TIED}, big, load = L)",
        "series(parallel(g1, bus), supply(g1, g2, series(t1, bus), load = L))",
        "kofn(2, standby(2 * pump), supply(g1, t1, load = L), supply(g2, t2, g1, load = load))",
        "parallel(2 * supply(kin, big, load = L))",
    ],
)
def test_one_table_agrees_with_a_solve_for_each_load(structure):
    root = of(structure.replace("L", "profile([3 kW, 1 kW, 2.5 kW, 0 kW, 4 kW, 2 kW], step = 2 h)"))._root
    supplies, context = stepped_supplies(root), new_context()
    by_table, by_solves = adequacy.adequacy(root, "long_run"), FixedLoads(root, supplies)
    assert isinstance(by_table, adequacy.Adequacy)
    long_run = Moment("long_run", context, with_frequency=True)
    assert by_table.chances(long_run).figures[0, 1] == close(by_solves.chances(long_run).figures[0, 1])
    new = Moment("from_new", context, np.array([0, 3.0]))
    assert by_table.chances(new, by_step=True).figures == close(by_solves.chances(new, by_step=True).figures)
    if len(supplies) == supplies[0].multiplicity == 1:
        assert by_table.unserved(new, np.ones(6)).figures == close(by_solves.unserved(new, np.ones(6)).figures)


def test_supplies_that_share_many_units_are_solved_for_each_load():
    members = "g1, g2, g3, g4, t1, t2, series(gen, bus)"
    both = of(
        f"series(supply({members}, load = 3 * load), supply({members}, load = 2 * load))".replace("gen,", "g5,")
        + "\nblock g5 : gen"
    )
    alone = of(f"supply({members}, load = 3 * load)")
    assert isinstance(adequacy.adequacy(both._root, "long_run"), FixedLoads)
    assert (both.unavailability, both.failure_frequency) == close((alone.unavailability, alone.failure_frequency))


def test_very_many_like_units_stay_counted():
    plant = of("supply(2000 * gen, load = profile([1800 kW]))")
    assert plant.unavailability == close(of("kofn(1800, 2000 * gen)").unavailability, 8)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("load", ["4.3 kW", "profile([4.3 kW, 9 kW, 12.1 kW])"])
def test_rounded_capacities_stay_within_their_bounds(seed, load, monkeypatch):
    chooser = random.Random(seed)
    sizes = [round(chooser.uniform(1, 2), 6) for _ in range(9)]
    blocks = [
        f"block b{at} {{ capacity = {size} kW, mtbf = {20 + at} h, mttr = 5 h }}" for at, size in enumerate(sizes)
    ]
    text = "\n".join([*blocks, f"system s = supply({', '.join(f'b{at}' for at in range(9))}, load = {load})"])
    metrics = {"unavailability": "long_run", "failure_frequency": "long_run", "unserved_energy": "unserved_energy"}
    metrics |= {} if "profile" in load else {"mttf": "mttf"}
    exact, mean = system(text).evaluate(list(metrics)), system(text).capacity()["mean"]
    monkeypatch.setenv("RBD_MAX_CAPACITY_LEVELS", "200")
    monkeypatch.setenv("RBD_MAX_CAPACITY_SUMS", "10")
    monkeypatch.setattr(adequacy, "_SHARE_FOR_MANY", 0.5)
    for metric, about in metrics.items():
        evaluation = system(text)._evaluation()
        value = compute(evaluation, METRICS[metric])[0]
        (bound,) = (bound for (kind, _), bound in evaluation.context.bounds.items() if kind == about)
        assert 0 < abs(value - exact[metric]) <= bound.relative * value
        assert bound.relative < 0.5
    rounded = system(text).capacity()
    assert abs(rounded["mean"] - mean) <= float(re.search(r"at most (\S+) kW", rounded["notes"][0])[1]) / 2


def test_unlike_capacities_that_are_few_are_exact():
    sizes, chances = [math.sqrt(each) for each in (2, 3, 5, 7)], {}
    for works in itertools.product([0, 1], repeat=4):
        chances[np.dot(works, sizes)] = 0.9 ** sum(works) * 0.1 ** (4 - sum(works))
    types = "type unit(size) { capacity = sqrt(size) * 1 kW, availability = 90 % }"
    found = levels_of(system(f"{types}\nsystem s = parallel(unit(2), unit(3), unit(5), unit(7))"))
    assert np.array(list(found.items())) == close(np.array(sorted(chances.items())), 11)


def test_a_fleet_with_planned_work_is_estimated():
    model = rbd.loads("""
        type set { capacity = 50 kW, mtbf = 90 h, mttr = 10 h }
        system s = serviced(parallel(2 * set), every = 100 h, takes = 10 h)
    """)
    found = model.with_estimation(precision="10%")["s"].capacity()
    assert [level["capacity"] for level in found["levels"]] == [0, 50, 100]
    for level, chance in zip(found["levels"], [0.1 + 0.9 * 0.01, 0.9 * 0.18, 0.9 * 0.81], strict=True):
        assert level["intervals"]["probability"]["low"] < chance < level["intervals"]["probability"]["high"]
    assert found["intervals"]["mean"]["low"] < 81 < found["intervals"]["mean"]["high"]
    with pytest.raises(rbd.MetricError, match="--exact"):
        model.with_estimation(exact=True)["s"].capacity()


def test_a_dependent_group_with_no_capacity_has_no_table():
    with pytest.raises(rbd.MetricError, match="has no `capacity`"):
        system("type x { mtbf = 90 h, mttr = 1 h }\nsystem s = standby(2 * x, delay = 1 s)").capacity()


def test_a_rival_for_a_reserve_limits_no_capacity():
    model = rbd.loads("""
        type set { capacity = 60 kW, mtbf = 900 h, mttr = 100 h }
        block swing = reserve(set)
        block other : set
        system s = supply(standby(set, swing), set, load = 100 kW)
        system rival = standby(other, swing)
    """)
    assert levels_of(model["s"])[120] == close(model["s"].availability)
    assert levels_of(model.with_down(["other"])["s"]) == close({0: 0.01, 60: 0.18, 120: 0.81})
