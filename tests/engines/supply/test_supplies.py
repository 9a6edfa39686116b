"""Supplies on generators alone, against closed forms and equivalent structures."""

import math

import numpy as np
import pytest

import rbd
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.model.metrics import METRICS
from rbd.model.values import Values
from tests.support import close, errors_of, system

PARTS = """
    type gen { capacity = 1 kW, mtbf = 100 h, mttr = 10 h }
    type big : gen { capacity = 2 kW }
    type kin : gen { beta = 10 % }
    type pump { mtbf = 300 h, mttr = 5 h }
    type worn { capacity = 1 kW, life = weibull(shape = 2, scale = 50 h) }
    block bus { mtbf = 500 h, mttr = 4 h }
    block feed { mtbf = 3e6 h, mttr = 4 h }
    block g1, g2, g3, g4 : gen
    block t1, t2 : big
    block plant = parallel(2 * gen)
    param load = profile([1 kW, 2 kW, 2 kW, 1 kW])
"""
TIED = """network {
    junction p, q
    in -> g1 -> p -> bus -> out
    in -> g2 -> q -> feed -> out
    p -- pump -- q
}"""


def of(structure):
    return system(f"{PARTS}system s = {structure}")


@pytest.mark.parametrize(
    ("supply", "equivalent"),
    [
        ("supply(3 * gen, load = 2 kW)", "kofn(2, 3 * gen)"),
        ("supply(3 * kin, load = 1.01 kW)", "kofn(2, 3 * kin)"),
        ("supply(1000 * gen, load = 0.9 MW)", "kofn(900, 1000 * gen)"),
        ("supply(2 * gen, big, load = 2 kW)", "parallel(series(2 * gen), big)"),
        ("supply(series(g1, t1), series(g2, t1), series(g3, t1), load = 2 kW)", "series(t1, kofn(2, g1, g2, g3))"),
        ("supply(2 * series(t1, pump), g1, load = 3 kW)", "series(t1, parallel(2 * pump), g1)"),
        ("parallel(plant, supply(plant, big, load = 3 kW))", "parallel(2 * gen)"),
        ("supply(series(big, network { in -> pump -> out }), load = 2 kW)", "series(big, pump)"),
        (
            f"supply({TIED}, load = 2 kW)",
            "series(g1, g2, parallel(series(bus, feed), series(pump, parallel(bus, feed))))",
        ),
        (
            "supply(network { in -> g1 -> t1 -> out\n in -> g2 -> t1\n in -> g3 -> t1 }, load = 2 kW)",
            "series(t1, kofn(2, g1, g2, g3))",
        ),
        ("supply(2 * backup(gen, pump, hold = 3 h), load = 2 kW)", "series(2 * backup(gen, pump, hold = 3 h))"),
    ],
)
def test_a_constant_load_is_an_ordinary_structure(supply, equivalent):
    found, expected = of(supply), of(equivalent)
    for metric in ("unavailability", "failure_frequency", "mttf"):
        assert getattr(found, metric) == close(getattr(expected, metric))
    assert found.reliability(2.5) == close(expected.reliability(2.5))


@pytest.mark.parametrize("load", ["0.3 kW", "profile([0.3 kW])", "10 % * profile([3 kW])"])
def test_capacity_equal_to_the_load_is_enough(load):
    plant = system(f"type gen {{ capacity = 0.1 kW, fts = 50 % }}\nsystem s = supply(3 * gen, load = {load})")
    assert (plant.reliability(1), plant.availability, plant.shed(1)) == close((0.125, 0.125, 0.5))


def test_too_little_or_no_load():
    assert of("supply(gen, big, load = 4 kW)").availability == 0
    assert of("supply(2 * gen, load = 0 kW)").evaluate(at=1)["shed"] == [0]
    assert of("supply(2 * gen, load = 0 * load)").mttf == math.inf


def test_tiny_chances_keep_their_digits():
    plant = system("type gen { capacity = 1 kW, mtbf = 1e6 h }\nsystem s = supply(4 * gen, load = profile([1 kW]))")
    assert plant.unreliability(2) == close(math.expm1(-2e-6) ** 4, 12)
    assert plant.reliability(1e8) == close(4 * math.exp(-100), 12)
    assert plant.mttf == close(sum(c / math.expm1(k * 1e-6) for k, c in enumerate([4, -6, 4, -1], 1)), 12)


def test_a_part_of_a_step_counts_for_reliability_alone():
    plant = of("supply(gen, load = profile([1 kW], step = 5 min))")
    assert plant.reliability("0 min, 4 min, 20 min, 24 min") == close(np.exp(-np.array([0, 4, 20, 24]) / 6000))
    result = plant.evaluate("shed", at="24 min")
    assert result["shed"] == close([-math.expm1(-1 / 300)])
    assert "last whole step" in result["notes"][0]


@pytest.mark.parametrize(
    "structure",
    [
        "series(bus, pump, S)",
        "parallel(bus, S)",
        "series(parallel(2 * pump), S)",
        "series(worn, S)",
        "series(standby(2 * pump), S)",
        "parallel(2 * supply(2 * gen, load = load))",
        "series(2 * supply(2 * kin, load = load))",
        "supply(3 * worn, load = load)",
    ],
)
@pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")
def test_mttf_with_other_blocks(structure):
    plant = of(structure.replace("S", "supply(3 * gen, load = load)"))
    steps = 15_000 if "parallel(bus" in structure else 2000
    assert plant.mttf == close(plant.reliability(np.arange(1.0, steps)).sum(), 7)


@pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")
def test_mttf_beside_a_long_lived_feed():
    assert of("parallel(feed, supply(worn, load = load))").mttf == close(3e6 - 0.5, 9)


def test_supplies_that_share_a_common_cause():
    without = of("series(2 * supply(2 * own, load = load))\ntype own : gen { mtbf = 100 h / 0.9 }")
    cause = math.exp(-0.1 * 5 / 100)
    assert of("series(2 * supply(2 * kin, load = load))").reliability(5) == close(cause * without.reliability(5))


def test_profiles_with_unlike_steps_line_up():
    hourly, halves = "profile([1 kW, 2 kW])", "profile([2 kW, 2 kW, 1 kW, 1 kW], step = 30 min)"
    plant = of(f"series(supply(g1, g2, load = {hourly}), supply(g3, g4, load = {halves}))")
    assert plant.availability == close((1 - 11**-2) * (10 / 11) ** 2)


def test_members_that_are_standby_groups():
    stepped, steady = (of(f"supply(2 * standby(2 * gen), load = {load})") for load in ("profile([2 kW])", "2 kW"))
    assert stepped.reliability(100) == close((2 / math.e) ** 2)
    assert (stepped.availability, stepped.mtbf) == close((steady.availability, steady.mtbf))


def test_point_availability_settles():
    plant = of("supply(2 * gen, load = load)")
    assert plant.point_availability([0, 1e4]) == close([1, plant.availability])


def test_designs_at_once():
    model = rbd.loads(f"{PARTS}system s = series(bus, supply(g1, g2, g3, load = load))")
    evaluation = Evaluation(model._compiled["s"], new_context(Values({"gen.mtbf": [100, 20]})))
    each = [model.with_values({"gen.mtbf": f"{mtbf} h"})["s"].evaluate(at=9) for mtbf in (100, 20)]
    for name in ("reliability", "shed", "mttf", "availability", "unserved_energy"):
        assert compute(evaluation, METRICS[name], 9).ravel() == close(np.ravel([result[name] for result in each]))


@pytest.mark.parametrize(
    ("structure", "metric", "words"),
    [
        ("supply(series(g1, t1), series(g2, t1, t2), series(g3, t2), load = 1 kW)", "mttf", "share the capacity of"),
        ("supply(backup(gen, big, hold = 1 h), load = 1 kW)", "mttf", "passes no defined power"),
        ("supply(network { in -> gen -> out\n in -> bus -> out }, load = 1 kW)", "mttf", "has no `capacity`"),
        ("standby(supply(2 * gen, load = 2 kW), bus)", "shed", "declare the supply as a `system`"),
        ("backup(supply(gen, load = load), hold = 1 h)", "unserved_energy", "declare the supply as a `system`"),
        ("supply(standby(gen, big), load = load)", "reliability", "unlike or shared capacities"),
        ("standby(bus, supply(gen, load = load))", "reliability", "inside a standby"),
        ("series(2 * supply(series(gen, bus), gen, load = load))", "reliability", "can outlive it"),
        ("series(2 * supply(gen, load = 1 kW))", "shed", "several supplies"),
        ("series(gen, bus)", "unserved_energy", "has no `supply`"),
        ("supply(900 * gen, 900 * big, load = load)", "reliability", "RBD_MAX_SUPPLY_STATES"),
    ],
)
def test_refusals(structure, metric, words):
    with pytest.raises(rbd.MetricError, match=words):
        compute(of(structure)._evaluation(), METRICS[metric], 5)


@pytest.mark.parametrize("member", ["pump", "2 * pump", "series(pump, bus)", "parallel(gen, pump)"])
def test_a_member_with_no_capacity_is_an_error(member):
    (error,) = errors_of(f"system s = supply(gen,\n  {member}, load = 1 kW)\n{PARTS}")
    assert error.line == 2
    assert "no `capacity`" in error.message


@pytest.mark.parametrize("step", ["1e-300 min", "2 yr"])
def test_a_step_must_be_of_a_sensible_length(step):
    (error,) = errors_of(f"{PARTS}system s = supply(gen, load = profile([1 kW], step = {step}))")
    assert "from 1 ms to 1 yr" in error.message
