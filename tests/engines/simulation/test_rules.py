"""Plants with fixed durations, whose one history can be worked out step by step."""

import pytest

import rbd
from rbd.studies.simulation.pictures import timeline
from rbd.studies.simulation.simulating import Simulated
from rbd.studies.simulation.trials import Trial
from tests.support import close, system


def clockwork(name, life, repair=None, more=""):
    return f"block {name} {{ life = fixed({life} h){f', repair = fixed({repair} h)' if repair else ''}{more} }}\n"


def outages(text, horizon):
    return timeline(Simulated(system(text)._evaluation().compiled, Trial(horizon, 1))).outages[0].tolist()


SETS = "type set { capacity = 50 kW, availability = 100 % }\ntype battery { capacity = 50 kW, energy = 100 kWh }\n"
CASES = {
    "a waiting spare doesn't age": (
        clockwork("a", 10, 4) + clockwork("b", 6, 50) + "system s = standby(a, b)",
        [[26, 28], [38, 40]],
    ),
    "a spare that is needed elsewhere does": (
        clockwork("a", 10, 4) + clockwork("b", 6, 50) + "system s = parallel(standby(a, b), b)",
        [[10, 14], [24, 28], [38, 40]],
    ),
    "the rest of a member that is down doesn't age": (
        clockwork("a", 10, 20) + clockwork("b", 15) + clockwork("c", 22) + "system s = standby(series(a, b), c)",
        [[37, 40]],
    ),
    "a failed switch holds until the displaced member is back": (
        clockwork("a", 20, 5) + clockwork("b", 99) + "system s = standby(a, b, switch = 0 %)",
        [[20, 25]],
    ),
    "a spare that fails to start is repaired, and then needs no start": (
        clockwork("a", 20, 9) + clockwork("b", 99, 3, ", fts = 100 %") + "system s = standby(a, b)",
        [[20, 23]],
    ),
    "the next spare is tried at once": (
        clockwork("a", 20)
        + clockwork("b", 99, None, ", fts = 100 %")
        + clockwork("c", 7)
        + "system s = standby(a, b, c)",
        [[27, 40]],
    ),
    "an earlier unit takes the crew, and the other's repair resumes": (
        clockwork("a", 22, 6) + clockwork("b", 20, 5) + "system s = kofn(2, a, b, crews = 1)",
        [[20, 31]],
    ),
    "an outage as long as the hold is ridden through": (
        clockwork("a", 10, 4) + "system s = backup(a, hold = 4 h)",
        [],
    ),
    "the store counts only as the outage begins": (
        clockwork("a", 10, 5) + clockwork("b", 11, 15) + "system s = backup(a, b, hold = 3 h)",
        [[13, 15], [25, 30]],
    ),
    "a hand-over at one instant is no outage": (
        clockwork("a", 10, 5) + clockwork("b", 15, 5) + "system s = parallel(a, b)",
        [],
    ),
    "a job waits while the reserve carries another load": (
        clockwork("a", 18, 5)
        + "type ideal { availability = 100 % }\nblock b, c : ideal\nblock swing = reserve(c)\n"
        + "system s = series(standby(a, swing), standby(serviced(b, every = 20 h, takes = 1 h), swing))",
        [],
    ),
    "a battery lasts its energy": (SETS + "system s = supply(battery, load = 50 kW)", [[2, 40]]),
    "fuel runs out, and then the battery": (
        SETS + "system s = supply(set, battery, load = 50 kW, fuel = 500 kWh)",
        [[12, 40]],
    ),
    "a waiting supply burns no fuel": (
        SETS + clockwork("grid", 10.25, 4) + "system s = standby(grid, supply(set, load = 50 kW, fuel = 300 kWh))",
        [[27, 28.5], [38.75, 40]],
    ),
    "a trend alone": (
        "system s = balance(load = 10 kW * t / h, supply = if(t < 30 h, 100 kW, 1 MW))",
        [[11, 30]],
    ),
}


@pytest.mark.parametrize(("text", "expected"), CASES.values(), ids=CASES)
def test_history(text, expected):
    assert outages(text, 40.0) == expected


def test_the_figures_of_a_history():
    text = clockwork("a", 100, 10, ", cost = 1000, repair_cost = 7") + "system s = a"
    result = system(text).simulate(horizon=500, runs=40, at=[99, 100, 110])
    means = {"availability": 0.92, "failures": 4, "mtbf": 115, "mttr": 10, "mttff": 100, "mffp": 100, "cost": 1028}
    assert {name: result[name]["mean"] for name in means} == close(means)
    assert [each["mean"] for each in result["point_availability"]] == [1, 0, 1]
    assert [each["mean"] for each in result["reliability"]] == [1, 0, 0]


def test_the_load_that_other_blocks_cut_off_or_cover():
    parts = SETS + clockwork("bus", 30) + "block plant = supply(set, battery, load = 80 kW, fuel = 0 kWh)\n"
    unserved = {
        kind: system(f"{parts}system s = {kind}(bus, plant)").simulate(horizon=50, runs=1, metrics="unserved_energy")
        for kind in ("series", "parallel")
    }
    assert unserved["series"]["unserved_energy"]["mean"] == close((80 * 50 - 100) * 8760 / 50)
    assert unserved["parallel"]["unserved_energy"]["mean"] == close(80 * 21 * 8760 / 50)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("block a { mtbf = 1 s, mttr = 1 s }", {}, "RBD_MAX_RUN_EVENTS"),
        ("block a { mtbf = 1 h, mttr = 1 h }", {"runs": 10**6}, "RBD_MAX_EVENTS"),
        ("block a { mtbf = 1 h }", {"runs": 10**9}, "RBD_MAX_RUNS"),
        ("block a { mtbf = 1e15 h, mttr = 1 s }", {"horizon": 1e16}, "rounding would hide"),
        ("block a { reliability = 1 - t / 100 h }", {}, "not a chance"),
        ("block a = balance(load = 1 kW * log(t / h), supply = 9 kW)", {}, "undefined at t = 0 h"),
        ("block a { mtbf = 1 h }", {"metrics": "unserved_energy"}, "one `supply`"),
    ],
)
def test_refusals(text, options, words):
    with pytest.raises(rbd.MetricError, match=words):
        system(text + "\nsystem s = a").simulate(**options)


def test_a_battery_is_up_at_the_end_of_its_last_step():
    model = rbd.loads("block cells { capacity = 50 kW, energy = 100 kWh }\nsystem s = supply(cells, load = 50 kW)")
    found = model["s"].simulate(horizon=5, runs=2, at=[2, 2.5], metrics="point_availability", exact=False)
    assert [each["mean"] for each in found["point_availability"]] == [1, 0]
