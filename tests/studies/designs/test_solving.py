"""`solve` against closed forms."""

import math

import pytest

import rbd
from tests.support import close

PUMPS = """
    param n = 3
    param up = 1000 h
    param repair = 10 h
    param idle = 1
    type pump { mtbf = up, mttr = repair, cost = 100 h / repair }
    block bus { unavailability = 1e-7, cost = idle }
    system one = pump
    system s = series(parallel(n * pump), bus)
"""
SETS = "type set { availability = 90 % }\n"


def solved(text, name, require, **options):
    model = rbd.loads(text)
    result = model.solve(name, require=require, **options)
    assert all(record["met"] for record in result["requirements"]) == (result["value"] is not None)
    if result["value"] is not None:
        assert model.sweep({name: [result["value"]]}, system=next(iter(model)), metrics="cost", require=require)[
            "rows"
        ][0]["met"]
    return result


@pytest.mark.parametrize(
    ("name", "require", "expected"),
    [
        ("repair", "one.availability >= 99.9 %", 1000 / 999),
        ("up", "one.availability >= 99.99 %", 99_990),
        ("up", "one.reliability(1 yr) > 90 %", -8760 / math.log(0.9)),
        ("up", "one.unavailability <= 1e-12", 1e13 - 10),
        ("pump.rate", "one.mttf >= 3 yr", 1 / (3 * 8760)),
        ("pump.fts", "one.reliability(0 h) >= 99.9 %", 0.001),
        ("bus.unavailability", "s.availability >= 99 %", 1 - 0.99 / (1 - 101.0**-3)),
    ],
)
def test_real_values(name, require, expected):
    assert solved(PUMPS, name, require)["value"] == close(expected, 9.7)


def test_a_chance_near_one_keeps_its_digits():
    text = "param a = 90 %\ntype x { availability = a }\nsystem s = series(3 * x)"
    assert 1 - solved(text, "a", "s.unavailability <= 1e-6")["value"] == close(-math.expm1(math.log1p(-1e-6) / 3), 8)


@pytest.mark.parametrize(
    ("text", "require", "expected"),
    [
        ("param x = 1\nsystem s = parallel(x * set)", "s.availability >= 99.99 %", 4),
        ("param x = 50\nsystem s = parallel(x * set)", "s.availability > 99.99 %", 5),
        ("param x = 50\nsystem s = parallel(x * set)", "s.availability > 50 %", 1),
        ("param x = 1\nsystem s = series(x * set)", "s.availability >= 1e-100", 2185),
        ("param x = 9\nsystem s = kofn(x, 10 * set)", "s.availability >= 99 %", 6),
        ("param x = 30\nsystem s = kofn(20, x * set)", "s.availability >= 10 %", 20),
        ("param x = 2\nsystem s = parallel((x / 2) * set)", "s.availability >= 99.9 %", 6),
        ("param x = 1 MW\nsystem s = series((x / 250 kW) * set)", "s.availability >= 55 %", 1250),
        ("param x = 1\nsystem s = parallel(ceil(x) * set)", "s.availability >= 99.9 %", 3),
        ("param x = 1\nsystem s = parallel(ceil(4 * x) * set)", "s.unavailability <= 2e-6", close(1.25, 9)),
        ("param x = 1 MW\nsystem s = kofn(ceil(x / 300 kW), 10 * set)", "s.availability >= 99 %", 1800),
        ("param x = 1 MW\nsystem s = parallel(floor(x / 300 kW) * set)", "s.availability >= 99.99 %", 1200),
    ],
)
def test_counts(text, require, expected):
    assert solved(SETS + text, "x", require)["value"] == expected


def test_a_budget_bounds_the_other_side():
    result = solved(PUMPS, "n", ["s.cost <= 61", "s.unavailability <= 2e-7"])
    assert (result["value"], result["met_between"]) == (4, [[4, 6]])
    assert solved(PUMPS, "n", ["s.cost <= 61", "s.availability >= 50 %"])["value"] == 1
    assert solved(PUMPS, "n", "s.cost <= 61")["value"] == 6


def test_a_narrow_window_between_two_requirements():
    result = solved(PUMPS, "repair", ["one.cost <= 100", "one.availability >= 99.9 %"])
    assert result["met_between"] == [[1, close(1000 / 999, 9.7)]]
    assert result["value"] == result["met_between"][0][1]


def test_a_step_on_a_steep_slope():
    text = "param x = 0.1\ntype a { availability = 0.9 - x / 2 + if(x >= 0.637, 0.33, 0) }\nsystem s = a"
    assert solved(text, "x", "s.availability >= 91.1 %")["met_between"] == [[0.637, 0.638]]


def test_a_smooth_peak():
    text = "param x = 1\ntype a { unavailability = 0.1 + (x - 3.7)^2 / 100 }\nsystem s = a"
    assert solved(text, "x", "s.unavailability <= 0.100001")["value"] == close(3.69, 9)
    assert solved(text, "x", "s.unavailability <= 0.05")["best"] == close(3.7, 4)


def test_a_range_bounds_the_search():
    assert solved(PUMPS, "repair", "one.availability >= 99.9 %", between=("1 min", 5))["value"] == close(
        1000 / 999, 9.7
    )
    result = solved(PUMPS, "n", "s.unavailability <= 2e-7", between=(1, 2))
    assert (result["value"], result["best"]) == (None, 2)
    text = "param x = 1\ntype a { availability = 0.5 + x / 10 }\nsystem s = a"
    assert solved(text, "x", "s.availability >= 0.3", between=(-4, 4))["value"] == -2


def test_an_unreachable_target_names_what_limits_it():
    result = solved(PUMPS, "n", "s.unavailability <= 1e-8")
    assert result["requirements"][0]["value"] == close(1e-7, 9)
    assert result["limited_by"] == [{"unit": "bus", "share": close(1, 8)}]
    within_budget = solved(PUMPS, "n", ["s.unavailability <= 2e-7", "s.cost <= 31"])
    assert within_budget["best"] == 3
    assert any("`s.cost <= 31` fails" in note for note in within_budget["notes"])
    assert "made no difference" in solved(PUMPS, "idle", "s.unavailability <= 1e-8")["notes"][0]


def test_a_bottleneck_still_competes_for_its_reserve():
    text = """
        param price = 1
        type pump { mttf = 1000 h, mttr = 100 h, cost = price }
        block bus { unavailability = 0.02 }
        block swing = reserve(pump)
        system pumps = standby(pump, swing)
        system s = series(bus, pumps)
        system rival = standby(pump, swing)
    """
    model = rbd.loads(text)
    result = model.solve("price", require="s.unavailability <= 1e-5", between=(1, 2))
    shares = {cause["unit"]: cause["share"] for cause in result["limited_by"]}
    assert shares["bus"] == close(1 - model["pumps"].unavailability / model["s"].unavailability, 6)


def test_a_store_that_can_be_down_limits_any_hold_time():
    text = """
        block grid { rate = 1 / yr, mttr = 4 h }
        block store { availability = 90 % }
        block bus { unavailability = 1e-9 }
        block ride = backup(grid, store, hold = 1 h)
        system s = series(ride, bus)
    """
    result = solved(text, "ride.hold", "s.unavailability <= 1e-5")
    assert result["requirements"][0]["value"] == close(0.1 * 4 / 8764, 4)
    assert {cause["unit"] for cause in result["limited_by"]} == {"grid", "store"}


def test_an_input_that_does_not_matter_stays_as_it_is():
    result = solved(PUMPS, "idle", "s.availability >= 50 %")
    assert (result["value"], result["notes"]) == (1, ["`idle` made no difference to the requirements."])


def test_the_files_requirements_are_the_default():
    model = rbd.loads(PUMPS + "require one.availability >= 99.9 %\nrequire s.unavailability <= 2e-7")
    assert model.solve("repair")["value"] == close(1000 / 999, 9.7)
    assert model.solve("repair", systems="s")["value"] > 4


@pytest.mark.parametrize("outage", ["exponential(mean = 4 h)", "weibull(mean = 4 h, shape = 0.5)"])
def test_a_hold_time_agrees_with_size(outage):
    text = (
        f"param hold = 1 h\nblock grid {{ mtbf = 39_996 h, repair = {outage} }}\nsystem s = backup(grid, hold = hold)"
    )
    sized = rbd.size(load="500 kW", present="99.99 %", target="99.999 %", outage=outage)
    assert solved(text, "hold", "s.availability >= 99.999 %")["value"] == close(
        sized["criteria"]["unavailability"]["hold"], 9
    )


@pytest.mark.parametrize(
    ("name", "require", "message"),
    [
        ("rpair", "s.mtbf > 1 h", "did you mean `repair`"),
        ("n", None, "no requirement"),
        ("n", "z.mtbf > 1 h", "`z` is not declared"),
        ("pump.life", "s.mtbf > 1 h", "not a number"),
        ("n", "s.failures < 1", "only simulation"),
    ],
)
def test_mistakes(name, require, message):
    with pytest.raises(rbd.ModelError, match=message):
        rbd.loads(PUMPS).solve(name, require=require)


def test_a_battery_is_sized_in_round_numbers():
    model = rbd.loads("block cells { capacity = 60 kW, energy = 100 kWh }\nsystem s = supply(cells, load = 50 kW)")
    assert model.solve("cells.energy", require="s.reliability(6 h) >= 90 %")["value"] == 300


def test_binned_charge_is_solved_for_in_few_trials(monkeypatch):
    monkeypatch.setenv("RBD_MAX_STOCK_MOVES", "20000")
    monkeypatch.setenv("RBD_MAX_SOLVE_TRIALS", "20")
    model = rbd.loads("""
        type set { capacity = 1 kW, mtbf = 30 h }
        block cells { capacity = 2 kW, energy = 5 kWh, efficiency = 93 % }
        system s = supply(2 * set, cells, load = profile([0.71 kW, 1.93 kW, 1.37 kW, 0.59 kW, 1.13 kW]))
    """)
    found = model.solve("cells.energy", require="s.reliability(24 h) >= 70 %")
    assert found["interval"]["low"] < found["interval"]["high"] == found["value"]
    assert 0.7 <= found["requirements"][0]["interval"]["low"] < 0.74
