"""Solar and wind, arithmetic on profiles, parts of steps, and outages by their start."""

import math
from fractions import Fraction

import numpy as np
import pytest

import rbd
from rbd.engines.measures.metrics import compute
from rbd.engines.supply import outage, windows
from rbd.model.metrics import METRICS
from tests.support import close, errors_of, system
from tests.support.supplies import random_plant

PARTS = """
    param demand = profile([100 kW, 200 kW, 200 kW, 100 kW], step = 6 h)
    param sun = profile([0 %, 100 %, 100 %, 0 %], step = 6 h)
    type battery { capacity = 200 kW, energy = 1200 kWh, mtbf = 1e5 h }
    type pv { capacity = 300 kW * sun, availability = 100 % }
    type gen { capacity = 100 kW, mtbf = 100 h, mttr = 10 h }
    type brief { capacity = 500 kW, energy = 125 kWh }
    type longer : brief { energy = 750 kWh }
"""


def of(structure):
    return system(f"{PARTS}system s = {structure}")


@pytest.mark.parametrize("members", ["battery, load = demand - 300 kW * sun", "battery, pv, load = demand"])
def test_solar_as_a_member_or_as_a_load_below_zero(members):
    assert of(f"supply({members})").reliability("2 d") == pytest.approx(0.99956510, abs=5e-9)


@pytest.mark.parametrize(
    ("load", "kilowatts", "hours"),
    [
        ("profile([10 kW, 20 kW]) + 3 kW", [13, 23], 1),
        ("1 kW - profile([0.7 kW, 2 kW]) - 0.3 kW", [0, -1.3], 1),
        ("profile([1 kW, 2 kW]) + profile([10 kW, 20 kW, 30 kW], step = 40 min)", [11, 11, 21, 22, 32, 32], 1 / 3),
        ("max(-profile([1 kW, -2 kW]), 0 kW) / 4 kW * 1 MW", [0, 500], 1),
        ("demand * profile([50 %, 10 %], step = 12 h)", [50, 100, 20, 10], 6),
    ],
)
def test_arithmetic_on_profiles(load, kilowatts, hours):
    profile = of(f"supply(gen, load = {load})")._root.load
    assert (profile.values.tolist(), float(profile.step)) == (kilowatts, hours)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("system s = supply(gen, load = sun)", "each step is a plain number"),
        ("system s = supply(gen, load = demand + sun)", "like the other side of `+`"),
        ("system s = supply(gen, load = demand + 3)", "must be a power"),
        ("system s = supply(gen, load = 1 kW^2 / demand)", "can't take this profile"),
        ("system s : gen { capacity = demand - 150 kW }", "is -50 kW in step 1"),
        ("system s : battery { charge = 2 * sun }", "is 2 in step 2"),
        ("system s : battery { capacity = demand }", "storage can't be a profile"),
        ("system s : gen { mttr = sun * 1 h }", "not a profile"),
        ("system s = supply(pv, load = profile([1 kW, 2 kW], step = 7 ms))", "RBD_MAX_COMMON_PERIOD"),
    ],
)
def test_bad_profiles(text, words):
    (error,) = errors_of(f"{text}\n{PARTS}")
    assert error.line == 1
    assert words in f"{error.message} {error.mend}"


def test_profiles_that_begin_apart_or_drift_are_pointed_out(tmp_path):
    for name, month, days in (("a", 1, 10), ("b", 7, 9)):
        rows = (f"2023-{month:02}-{day + 1:02} {hour:02}:00,{hour + 1}\n" for day in range(days) for hour in range(24))
        (tmp_path / f"{name}.csv").write_text("time,power (kW)\n" + "".join(rows))
    (tmp_path / "m.rbd").write_text("""
        type pv { capacity = profile("b.csv"), mtbf = 1 yr }
        system s = supply(pv, load = profile("a.csv"))
    """)
    apart, drifting = (warning.message for warning in rbd.load(tmp_path / "m.rbd").warnings)
    assert "begin 4,344 h apart" in apart
    assert "drift apart" in drifting


@pytest.mark.parametrize(
    ("store", "lasts", "too_long"), [("brief", "15 min", "45 min"), ("longer", "90 min", "100 min")]
)
def test_a_battery_that_is_empty_inside_a_step_has_not_lasted(store, lasts, too_long):
    plant = of(f"supply({store}, load = 500 kW)")
    assert plant.reliability([lasts, too_long]).tolist() == [1, 0]
    simulated = plant.simulate(metrics="reliability", at=[lasts, too_long], runs=5)
    assert [each["mean"] for each in simulated["reliability"]] == [1, 0]


def test_stores_alone_have_no_long_run():
    plant = of("supply(brief, load = 500 kW)")
    for ask in (plant.evaluate, lambda metric: plant.simulate(metrics=metric, runs=5)):
        with pytest.raises(rbd.MetricError, match="nothing recharges"):
            ask("availability")
    result = plant.simulate(runs=5)
    assert result["downtime"]["mean"] is None
    assert "nothing recharges" in result["notes"][0]
    assert (
        of("supply(battery, pv, load = demand)").simulate(metrics="served", runs=5, horizon=48)["served"]["mean"] == 1
    )


@pytest.mark.parametrize("seed", range(8))
def test_by_start_and_simulation_against_enumeration(seed):
    plant = random_plant(seed + 50, stocks=seed % 4 > 0, solar=True, most_parts=4)
    found, steps = system(plant.text), Fraction(5, 2)
    table = found.evaluate(at=[float(each * plant.hours) for each in (2, steps)], by="start")["by"]
    for start in table["keys"]:
        _, unreliability, shed = plant.outage(steps, start)
        assert table["unreliability"][start] == pytest.approx(unreliability[1:], rel=1e-9, abs=1e-15), plant.text
        if len(plant.sites) == 1:
            assert table["shed"][start] == pytest.approx([shed[1]] * 2, rel=1e-9, abs=1e-15), plant.text
    (simulated,) = found.simulate(metrics="unreliability", at=float(steps * plant.hours), runs=4000)["unreliability"]
    assert simulated["mean"] == pytest.approx(plant.outage(steps)[1][-1], abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_simulation_with_repair_against_enumeration(seed):
    plant = random_plant(seed + 70, ageing=False, solar=True, most_parts=5)
    down, _, unserved = plant.long_run()
    metrics = ["unavailability", *["served"] * (len(plant.sites) == 1)]
    result = system(plant.text).simulate(metrics=metrics, runs=600, horizon=150)
    assert result["unavailability"]["mean"] == pytest.approx(down, abs=0.03)
    assert "served" not in result or result["served"]["mean"] == pytest.approx(1 - unserved / plant.mean_load, abs=0.03)


def test_by_hour_and_month_follow_the_dates(tmp_path):
    rows = (
        f"2023-01-{30 + hour // 24} {hour % 24:02}:00" if hour < 48 else f"2023-02-01 {hour % 24:02}:00"
        for hour in range(6, 54)
    )
    lines = (f"{row},{200 if row == '2023-02-01 03:00' else 100}\n" for row in rows)
    (tmp_path / "load.csv").write_text("time,load (kW)\n" + "".join(lines))
    (tmp_path / "m.rbd").write_text(
        'system s = supply(g, load = profile("load.csv"))\nblock g { capacity = 150 kW, oa = 1 }'
    )
    plant = rbd.load(tmp_path / "m.rbd")["s"]
    by_hour, by_month = (plant.evaluate("unreliability", at=1, by=by) for by in ("hour", "month"))
    assert by_hour["by"] == {"keys": list(range(24)), "unreliability": [[0.5 * (hour == 3)] for hour in range(24)]}
    assert by_month["by"] == {"keys": [1, 2], "unreliability": [[0], [1 / 6]]}
    assert by_month["worst_starts"] == [{"start": 45, "when": "1 February, 03:00", "unreliability": 1}]


@pytest.mark.parametrize("metric", ["unreliability", "shed"])
@pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")
def test_windows_agree_with_going_step_by_step(metric, monkeypatch):
    loads = ", ".join(f"{150 + 90 * math.sin(hour / 4) + hour % 7:.1f} kW" for hour in range(72))
    structure = f"supply(2 * gen, pv, small, load = profile([{loads}]))\ntype small : battery {{ energy = 300 kWh }}"
    monkeypatch.setattr(outage, "_EXACT_SHARE", 0)
    monkeypatch.setenv("RBD_MAX_STOCK_BINS", "8")
    found = []
    for work in (0, np.inf):
        monkeypatch.setattr(windows.Windows, "work", lambda *_, work=work: work)
        found.append(np.array(of(structure).evaluate(metric, at=[1, 7, 24, 25, 30.5, 100], by="start")["by"][metric]))
    assert found[0] == close(found[1])


@pytest.mark.parametrize("seed", range(6))
def test_bins_and_fuel_bounds_hold_with_varying_output(seed, monkeypatch):
    plant = random_plant(seed + 90, stocks=True, solar=True, most_parts=4)
    _, unreliability, shed = plant.outage(5)
    monkeypatch.setattr(outage, "_EXACT_SHARE", 0)
    monkeypatch.setattr(outage, "_USEFUL_FUEL_BINS", 4 if seed % 2 else 1e9)
    monkeypatch.setattr("rbd.engines.supply.composition._WIDEST", 1)
    monkeypatch.setenv("RBD_MAX_STOCK_BINS", "5")
    for metric, exact in [("unreliability", unreliability), ("shed", shed)][: 3 - len(plant.sites)]:
        evaluation = system(plant.text)._evaluation()
        value = compute(evaluation, METRICS[metric], 5 * float(plant.hours)).item()
        error = sum(sum(bound.absolute.values()) for bound in evaluation.context.bounds.values())
        assert abs(value - exact[-1]) <= error + 1e-9, plant.text


def test_importance_for_the_load_not_served():
    plant = of("series(bus, supply(2 * gen, load = 150 kW))\nblock bus { availability = 99 % }")
    short = [1, 1 / 3, 0]
    both = np.dot([1, 20, 100], short) / 121
    total, perfect, out = (
        0.01 + 0.99 * each for each in (both, np.dot([0, 1, 10], short) / 11, np.dot([1, 10, 0], short) / 11)
    )
    record = plant.importance(metric="served")
    assert record["probability"] == close(total) == 1 - plant.served
    expected = {
        "birnbaum": out - perfect,
        "criticality": 1 - perfect / total,
        "raw": out / total,
        "rrw": total / perfect,
    }
    assert record["units"]["s.gen[2]"].pop("fussell_vesely") is None
    assert record["units"]["s.gen[2]"] == close(expected)
    assert plant.importance(metric="unserved_energy")["units"]["bus"]["birnbaum"] == close((1 - both) * 150 * 8760)
    assert plant.importance(metric="shed", at=0)["units"]["s.gen[1]"]["birnbaum"] == close(0.99 / 3)


def test_importance_of_the_only_member_and_of_spares():
    assert of("supply(gen, load = demand / 2)").importance(metric="served")["units"]["s.gen"]["birnbaum"] == close(1)
    units = of("supply(standby(2 * gen), load = 50 kW)").importance(metric="shed", at=100)["units"]
    assert [units[f"s.gen[{at}]"]["birnbaum"] for at in (1, 2)] == close([1 - math.exp(-1)] * 2)


def test_solar_hides_no_single_point_of_the_night():
    assert of("supply(gen, pv, load = demand)").single_points()["units"] == ["s.gen"]


def test_sensitivity_of_a_share_served_near_one():
    plant = system("type gen { capacity = 1 kW, mtbf = 1e4 h, mttr = 1 h }\nsystem s = supply(3 * gen, load = 1 kW)")
    down = 1 / 10_001
    assert plant.sensitivity("served")["inputs"]["gen.mttr"]["derivative"] == close(-3 * down**3 * (1 - down), 6)


def test_diff_and_diagram_show_a_varying_capacity():
    before, after = (
        rbd.loads(f"{PARTS.replace('300 kW', size)}system s = supply(pv, gen, load = demand)").with_estimation(
            exact=True
        )
        for size in ("300 kW", "400 kW")
    )
    (change,) = before.diff(after)["changes"]
    assert (change["name"], "peak 400 kW" in change["after"]) == ("pv.capacity", True)
    assert "Varies, peak 300 kW" in before["s"].diagram().dot()
