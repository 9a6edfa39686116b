"""Simulated values cover the exact engines' on every kind of structure."""

import math

import pytest

import rbd
from rbd.model.metrics import METRICS
from tests.support import system
from tests.support.estimates import covers

PARTS = """
    type set { mtbf = 40 h, mttr = 10 h, capacity = 1 kW }
    type shy : set { fts = 20 %, idle_rate = 1 / 100 h }
    type twin : set { beta = 30 %, fts = 20 % }
    type worn { life = weibull(shape = 2, mean = 50 h), repair = lognormal(mean = 8 h, sigma = 0.5) }
    type battery { capacity = 1 kW, energy = 4 kWh }
    block feed { mtbf = 60 h, mttr = 6 h }
    block tie { availability = 80 % }
    param demand = profile([1 kW, 2 kW, 3 kW, 2 kW], step = 2 h)
"""
MARKOV = [
    "series(feed, kofn(2, 3 * set))",
    "parallel(series(feed, set), series(feed, tie))",
    "network { in -> set -> feed -> out, in -> tie -> set -> out, feed -- set -- tie }",
    "parallel(3 * twin)",
    "standby(set, 2 * shy, switch = 80 %)",
    "standby(feed, 2 * twin)",
    "standby(standby(set, shy), series(feed, shy), crews = 1)",
    "standby(3 * shy, need = 2, switch = 90 %)",
    "parallel(standby(series(feed, set), shy), feed)",
    "kofn(2, 3 * set, crews = 1)",
    "supply(2 * set, series(feed, set), load = 2 kW)",
]
OTHERS = ["kofn(2, 3 * worn)", "backup(worn, feed, hold = 5 h)", "series(feed, supply(3 * set, load = demand))"]


@pytest.mark.parametrize(
    "structure", [*MARKOV, "supply(3 * set, battery, load = demand)", "standby(2 * worn)", *OTHERS]
)
def test_from_new(structure):
    plant = system(f"{PARTS}system s = {structure}")
    names = ["reliability", "mttf", *["point_availability", "mttff"] * (structure in MARKOV)]
    names += ["shed"] * ("supply" in structure)
    result = plant.simulate(horizon=200, runs=400, at=[10, 41], metrics=names, exact=False)
    exact = plant.evaluate(names, at=[10, 41])
    for name in names:
        pairs = zip(result[name], exact[name], strict=True) if METRICS[name].timed else [(result[name], exact[name])]
        assert all(covers(*pair) for pair in pairs), name


@pytest.mark.parametrize("structure", [MARKOV[0], MARKOV[5], MARKOV[9], MARKOV[10], *OTHERS])
def test_in_the_long_run(structure):
    names = ["availability", "failures", "mtbf", "mttr", *["unserved_energy"] * ("supply" in structure)]
    result = system(f"{PARTS}system s = {structure}").simulate(horizon=5000, runs=20, metrics=names)
    assert result["long_run"] == names
    assert [name for name in names if not covers(result[name], result["exact"][name])] == []
    assert result["failures"]["high"] < 1.4 * result["failures"]["low"]


def test_what_no_exact_method_covers_from_new():
    """`beta` splits a Weibull's hazard, and a stated reliability may jump."""
    text = """
        type a { life = weibull(shape = 3, scale = 100 h), beta = 40 % }
        block b { reliability = if(t < 80 h, 0.9, 0.5) }
        system s = series(parallel(2 * a), b)
    """
    result = system(text).simulate(runs=4000, at=[79.999, 80], metrics="point_availability")
    own = math.exp(-0.6 * 0.8**3)
    pair = math.exp(-0.4 * 0.8**3) * own * (2 - own)
    assert covers(result["point_availability"][0], 0.9 * pair)
    assert covers(result["point_availability"][1], 0.5 * pair)


def test_many_copies():
    result = system("type part { mtbf = 1e8 h, mttr = 2 h }\nsystem s = series(100_000 * part)").simulate(runs=30)
    assert covers(result["failures"], 8.76)


def test_a_fault_tree_with_not_and_xor(tmp_path):
    events = "".join(
        f'<define-basic-event name="{name}"><float value="{chance}"/></define-basic-event>'
        for name, chance in [("a", 0.1), ("b", 0.3)]
    )
    gate = '<xor><basic-event name="a"/><not><basic-event name="b"/></not></xor>'
    (tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="top">{gate}</define-gate>{events}'
        "</define-fault-tree></opsa-mef>"
    )
    (top,) = rbd.load(tmp_path / "tree.xml").systems.values()
    assert covers(top.simulate(metrics="unavailability")["unavailability"], 0.1 * 0.3 + 0.9 * 0.7)
