"""Storage and fuel: the rules of dispatch, and the bounds where stocks are binned."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest

import rbd
from rbd.engines.supply import outage, stock_outage
from tests.support import close, system
from tests.support.supplies import Part, Plant, Site

PARTS = """
    type gen { capacity = 50 kW, availability = 100 % }
    type small { capacity = 40 kW, energy = 100 kWh }
    type battery { capacity = 50 kW, energy = 100 kWh }
    type lossy : battery { efficiency = 90 % }
    type half : battery { charge = 50 % }
    type huge : small { energy = 10 MWh }
    type brief : small { energy = 40 kWh }
    type cells { energy = 100 kWh }
    type inverter { capacity = 50 kW, availability = 100 % }
    type weak : inverter { capacity = 45 kW }
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("members", "hours"),
    [
        ("huge", 0),
        ("battery", 2),
        ("lossy", 1),
        ("half", 1),
        ("2 * small", 4),
        ("battery, half", 3),
        ("small, brief", 2),
        ("brief, small", 2),
        ("series(cells, inverter)", 2),
        ("series(inverter, parallel(3 * small))", 6),
        ("series(weak, parallel(3 * small))", 0),
        ("gen, fuel = 500 kWh", 10),
        ("gen, fuel = 499 kWh", 9),
        ("gen, fuel = 0 kWh", 0),
        ("gen, battery, fuel = 500 kWh", 12),
        ("2 * gen, half, fuel = 500 kWh", 11),
    ],
)
def test_hours_on_a_50_kw_load(members, hours):
    plant = system(f"{PARTS}system s = supply({members}, load = 50 kW)")
    assert plant.reliability([*range(1, 15), 1e12]).tolist() == [1] * hours + [0] * (15 - hours)
    assert plant.mttf == pytest.approx(hours)
    assert plant.shed(hours + 1) > 0


def test_decimals_add_up_to_the_last_step():
    plant = system("""
        type battery { capacity = 0.1 kW, energy = 0.7 kWh }
        system s = supply(3 * battery, load = profile([0.3 kW], step = 5 min))
    """)
    assert plant.reliability("7 h - 1 min, 7 h, 7 h + 1 s, 7 h + 5 min").tolist() == [1, 1, 0, 0]


def test_recharging_can_last_for_ever():
    load = "profile([75 kW, 25 kW])"
    assert system(f"{PARTS}system s = supply(gen, battery, load = {load})").mttf == math.inf
    assert system(f"{PARTS}system s = supply(gen, lossy, load = {load})").mttf < 100


def test_mttf_of_ageing_sets_beside_parts_that_never_fail():
    worn = "type worn { capacity = 50 kW, life = weibull(shape = 0.8, scale = 20 h) }"
    plant = system(f"{PARTS}{worn}\nsystem s = supply(2 * worn, battery, load = profile([0 kW, 50 kW]))")
    assert plant.mttf == close(plant.reliability(range(1, 2000)).sum(), 9)
    assert system(f"{PARTS}{worn}\nsystem s = supply(worn, gen, half, load = 50 kW)").mttf == math.inf


def test_stocks_define_no_long_run_but_block_nothing_else():
    result = system(f"{PARTS}system s = supply(gen, battery, load = 80 kW)").evaluate(at=[3, 4])
    assert (result["availability"], result["unserved_energy"]) == (None, None)
    assert "has storage" in result["notes"][0]
    assert (result["reliability"], result["shed"], result["mttf"]) == ([1, 0], close([0, 0.25]), 3)


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ("supply(series(battery, half), load = 1 kW)", "in series with other storage"),
        ("supply(series(inverter, parallel(gen, battery)), load = 1 kW)", "feed through one block"),
        ("series(supply(b, load = 1 kW), supply(b, load = 2 kW))\nblock b : battery", "only one place"),
    ],
)
def test_refusals(structure, words):
    with pytest.raises(rbd.MetricError, match=words):
        system(f"{PARTS}system s = {structure}").reliability(1)


LOADS = [Fraction(tenths, 10) for tenths in (13, 7, 17, 19, 6, 11, 4)]
STEPS = 9


def hybrid(*, store=True, fuel=None):
    """Two sets and perhaps a lossy battery: the system, and its figures by enumeration."""
    sets, battery = [Part(9), Part(9)], Part(math.inf)
    site = Site(lambda working: len(working - {battery}), LOADS, fuel=fuel)
    site.store = (battery, Fraction(1), Fraction(23, 10), Fraction(9, 10), Fraction(1)) if store else None
    exact = Plant(Fraction(1), parts=[*sets, battery], sites=[site], works=lambda working, held: held[0])
    text = f"""
        type gen {{ capacity = 1 kW, mtbf = 9 h }}
        type battery {{ capacity = 1 kW, energy = 2.3 kWh, efficiency = 90 % }}
        system s = supply(2 * gen{", battery" * store}{f", fuel = {fuel} kWh" * bool(fuel)},
                          load = profile([{", ".join(f"{float(load)} kW" for load in LOADS)}]))
    """
    _, unreliability, shed = exact.outage(STEPS)
    return text, {"unreliability": unreliability[-1], "shed": shed[-1]}


def with_error(text, metric):
    result = system(text).evaluate(metric, at=STEPS)
    stated = re.search(r"± (\S+)", " ".join(result["notes"]))
    return np.ravel(result[metric])[0], float(stated[1]) if stated else 0


@pytest.mark.parametrize("metric", ["unreliability", "shed", "mttf"])
def test_bins_converge_within_their_stated_error(metric, monkeypatch):
    text, exact = hybrid()
    exact["mttf"] = system(text).reliability(range(1, 250)).sum() if metric == "mttf" else None
    monkeypatch.setattr(outage, "_EXACT_SHARE", 0)
    errors = []
    for bins in (4, 16, 64, 1024):
        monkeypatch.setenv("RBD_MAX_STOCK_BINS", str(bins))
        value, error = with_error(text, metric)
        assert abs(value - exact[metric]) <= error + 1e-12
        errors.append(error)
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[0] / 50


@pytest.mark.parametrize(("store", "metric"), [(True, "unreliability"), (False, "shed"), (True, "shed")])
@pytest.mark.parametrize("fuel", [2, 9])
@pytest.mark.parametrize("useful_bins", [4, 1e9])
def test_fuel_stays_within_its_stated_error(store, metric, fuel, useful_bins, monkeypatch):
    text, exact = hybrid(store=store, fuel=fuel)
    monkeypatch.setattr(outage, "_EXACT_SHARE", 0)
    monkeypatch.setattr(outage, "_USEFUL_FUEL_BINS", useful_bins)
    monkeypatch.setenv("RBD_MAX_STOCK_BINS", "16")
    value, error = with_error(text, metric)
    assert error < 0.5
    assert abs(value - exact[metric]) <= error + 1e-12


def test_a_binned_result_warns_and_never_rises(monkeypatch):
    monkeypatch.setattr(outage, "_EXACT_SHARE", 0)
    monkeypatch.setenv("RBD_MAX_STOCK_BINS", "8")
    with pytest.warns(rbd.ApproximationWarning, match="charge is kept in 8 bins"):
        curve = system(hybrid()[0]).reliability(range(40))
    assert (np.diff(curve) < 0).all()


@pytest.mark.parametrize("life", ["mtbf = 7 h", "life = weibull(shape = 2, scale = 7 h)"])
def test_like_stores_counted_or_told_apart(life, monkeypatch):
    """A price sets two stores apart without changing what they do."""
    text = f"""{PARTS}
        type unit : half {{ {life}, efficiency = 90 % }}
        block a : unit {{ cost = 1 }}
        block b : unit {{ cost = 2 }}
        system s = supply(gen, series(weak, parallel(STORES)), load = profile([90 kW, 20 kW, 70 kW, 80 kW]))
    """
    metrics, times = ["reliability", "shed"], range(1, 7)
    counted = system(text.replace("STORES", "2 * unit")).evaluate(metrics, at=times)
    monkeypatch.setattr(stock_outage, "_SPARSE_FROM", 0)
    apart = system(text.replace("STORES", "a, b")).evaluate(metrics, at=times)
    for metric in metrics:
        assert apart[metric] == close(counted[metric])
