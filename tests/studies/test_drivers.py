"""Importance and cut sets: known values, copies, tiny chances, dependent groups, and the commands."""

import json
import math

import pytest

import rbd
from tests.support import close, system

TENTHS = "type x { unavailability = 0.1 }\nblock a, b, c : x\n"
REPAIRED = "type x { mtbf = 1000 h, mttr = 10 h }\nblock a, b, bus : x\n"


def test_fussell_vesely_is_not_the_rare_event_sum():
    units = system(TENTHS + "system s = series(c, parallel(a, b))").importance()["units"]
    assert (units["a"]["fussell_vesely"], units["a"]["criticality"]) == close((0.0917431, 0.0825688), 6)


def test_risk_reduction_worth_is_infinite_only_where_due():
    assert system(TENTHS + "system s = parallel(a, b)").importance()["units"]["a"]["rrw"] == math.inf
    text = TENTHS + "block rare { unavailability = 1e-30 }\nsystem s = series(a, rare)"
    assert system(text).importance()["units"]["a"]["rrw"] == close(1e29)


def test_a_tiny_importance_keeps_its_digits_in_a_shared_structure():
    text = TENTHS + "block rare { unavailability = 1e-30 }\n"
    text += "system s = series(parallel(b, c), parallel(a, b, rare), parallel(c, x))"
    assert system(text).importance()["units"]["a"]["birnbaum"] == close(0.1 * 0.9 * 1e-30)


def test_a_large_vote_is_counted_and_not_listed():
    s = system(TENTHS + "system s = kofn(20, 40 * x)")
    result = s.cuts(top=3)
    assert result["count"] == 131_282_408_400
    assert [(len(set(cut["units"])), cut["probability"]) for cut in result["cuts"]] == [(21, close(1e-21))] * 3
    assert s.cuts(order=20)["cuts"] == []
    (entry,) = s.importance()["ranking"]
    assert (entry["units"], entry["count"]) == (["s.x[1..40]"], 40)
    assert entry["birnbaum"] == close(math.comb(39, 20) * 0.1**20 * 0.9**19)


def test_copies_past_all_listing():
    s = system("type part { unavailability = 1e-12 }\nsystem s = series(1_000_000_000 * part)")
    result = s.cuts(top=2)
    assert (result["count"], [cut["units"] for cut in result["cuts"]]) == (10**9, [["s.part[1]"], ["s.part[2]"]])
    assert result["single_points"] == list(s.importance()["units"]) == ["s.part[1..1000000000]"]
    with pytest.raises(rbd.MetricError, match="RBD_MAX_COUNT_DIGITS"):
        system(TENTHS + "system s = kofn(500_000_000, 1_000_000_000 * x)").cuts()


def test_a_common_cause_is_an_item_and_a_single_point():
    s = system("type x { unavailability = 0.1, beta = 10 % }\nsystem s = parallel(2 * x)")
    assert s.cuts()["cuts"] == [
        {"units": ["x (common cause)"], "probability": close(0.01)},
        {"units": ["s.x[1]", "s.x[2]"], "probability": close(0.09**2)},
    ]
    assert s.single_points()["units"] == ["x (common cause)"]
    assert s.importance()["units"]["x (common cause)"]["birnbaum"] == close(1 - 0.09**2)


def test_a_standby_is_an_item_beside_its_units_and_its_only_cut_set_has_its_own_chance():
    s = system(REPAIRED + "system s = series(bus, standby(a, b))")
    down = system(REPAIRED + "system s = standby(a, b)").unavailability
    result = s.importance()
    assert list(result["units"]) == ["bus", "standby(a, b)", "a", "b"]
    assert result["groups"] == {"standby(a, b)": ["a", "b"]}
    assert result["units"]["bus"]["birnbaum"] == close(1 - down)
    assert s.cuts()["cuts"][1] == {"units": ["a", "b"], "probability": close(down)}


def test_a_cut_set_among_dependent_units_has_no_chance():
    result = system(REPAIRED + "system s = series(2 * kofn(2, 3 * x, crews = 1))").cuts()
    assert result["count"] == len({frozenset(cut["units"]) for cut in result["cuts"]}) == 6
    assert result["cuts"][-1] == {"units": ["s.x[5]", "s.x[6]"], "probability": None, "if_independent": close(101**-2)}
    assert "depend on each other" in result["notes"][0]


def test_cut_sets_need_no_chances():
    text = "type x { life = lognormal(mean = 9 h, sigma = 1), mttr = 1 h }\nblock a, b, c : x\n"
    result = system(text + "system s = series(parallel(a, b), standby(a, c, switch = 90 %))").cuts()
    assert [(cut["units"], cut["probability"]) for cut in result["cuts"]] == [(["a", "b"], None), (["a", "c"], None)]
    assert any("change-over" in note for note in result["notes"])


def test_a_backup_has_the_cut_sets_of_its_source():
    alone = system(REPAIRED + "system s = backup(a, b, hold = 1 h)")
    assert alone.cuts()["cuts"] == [{"units": ["a"], "probability": close(alone.unavailability)}]
    result = system(REPAIRED + "system s = backup(series(bus, parallel(2 * x)), b, hold = 1 h)").cuts()
    assert [(cut["units"], cut["probability"]) for cut in result["cuts"]] == [
        (["bus"], None),
        (["s.x[1]", "s.x[2]"], None),
    ]
    assert result["single_points"] == ["bus"]
    assert "outlast `hold`" in result["notes"][-1]


SETS = "type x { unavailability = 0.1, capacity = 1 MW }\nblock big : x { capacity = 2 MW }\nblock a, b : x\n"


def test_a_supply_has_the_cut_sets_of_its_capacities():
    result = system(SETS + "system s = supply(2 * x, big, load = 3 MW)").cuts()
    assert [cut["units"] for cut in result["cuts"]] == [["big"], ["s.x[1]", "s.x[2]"]]
    assert result["single_points"] == ["big"]


@pytest.mark.parametrize(
    ("peak", "expected"), [("3 MW", [["big"], ["a", "b"]]), ("5 MW", [["s"]])], ids=["met", "never met"]
)
def test_a_supply_with_a_profile_has_the_cut_sets_of_its_peak(peak, expected):
    result = system(SETS + f"system s = supply(a, b, big, load = profile([1 MW, {peak}]))").cuts()
    assert [cut["units"] for cut in result["cuts"]] == expected


@pytest.mark.parametrize(
    "structure", ["parallel(short, series(a, b))", "series(parallel(short, a), parallel(short, b))"]
)
def test_a_member_that_never_works_is_in_no_cut_set(structure):
    s = system(SETS + f"block short = supply(big, load = 3 MW)\nsystem s = {structure}")
    result, units = s.cuts(), s.importance()["units"]
    assert ([cut["units"] for cut in result["cuts"]], result["single_points"]) == ([["a"], ["b"]], ["a", "b"])
    assert (units["a"]["fussell_vesely"], units["big"]["fussell_vesely"]) == close((0.1 / 0.19, 0))


def test_a_waiting_member_of_a_supply_adds_no_capacity():
    s = system(SETS + "system s = supply(standby(a, big), b, load = 3 MW)")
    assert [cut["units"] for cut in s.cuts()["cuts"]] == [["s"]]
    assert "There may be more" in s.single_points()["notes"][0]


def test_a_common_cause_keeps_its_chance_and_is_found_in_any_group():
    text = "type x { mtbf = 1000 h, mttr = 10 h, beta = 10 %, capacity = 1 MW }\n"
    first, second = system(text + "system s = standby(2 * x)").cuts()["cuts"]
    assert (first, second["probability"]) == ({"units": ["x (common cause)"], "probability": close(1 / 1001)}, None)
    for group in ("standby(2 * x), load = 1 MW", "3 * x, load = profile([1 MW, 2 MW])"):
        assert system(text + f"system s = supply({group})").single_points()["units"] == ["x (common cause)"]


def test_an_empty_list_says_why():
    assert system(TENTHS + "system s = parallel(a, b)").cuts(order=1)["notes"] == ["No cut set is of order 1 or less."]


def test_the_chance_to_go_by():
    s = system(REPAIRED + "system s = parallel(a, b)")
    assert s.cuts(at="1 d")["cuts"][0]["probability"] == close(s.unreliability(24))
    assert s.importance(at=24, metric="point_availability")["probability"] == close(s.point_unavailability(24))
    unrepaired = system("system s { mtbf = 1 yr }\nrequire s.reliability(14 d) > 0.5")
    result = unrepaired.importance()
    assert (result["metric"], result["at"]) == ("unreliability", 336)
    assert "no repair time" in result["notes"][0]
    for bad in ({"metric": "availability"}, {"metric": "mttf"}, {"at": "1 h, 2 h"}, {"top": -1}, {"order": 0}):
        with pytest.raises(rbd.ModelError):
            unrepaired.cuts(**bad)


def test_fussell_vesely_alone_is_left_out_past_its_limit(monkeypatch):
    monkeypatch.setenv("RBD_MAX_FUSSELL_VESELY_NODES", "10")
    result = system(TENTHS + "system s = series(x, parallel(a, b), parallel(b, c), parallel(a, c))").importance()
    assert (result["units"]["a"]["fussell_vesely"], result["units"]["a"]["birnbaum"]) == (None, close(0.9 * 0.18))
    assert result["units"]["s.x"]["fussell_vesely"] == close(0.1 / (1 - 0.9 * 0.972))
    assert "RBD_MAX_FUSSELL_VESELY_NODES" in result["notes"][0]


def test_the_commands(cli, monkeypatch):
    model = TENTHS + "system s = series(c, parallel(a, b), 2 * x)\nsystem pair = parallel(a, b)"
    assert "a and b" in cli("importance", "model.rbd", model=model).stdout
    assert (
        json.loads(cli("importance", "model.rbd", "--json").stdout)["systems"]["pair"]["units"]["a"]["rrw"]
        == "Infinity"
    )
    cuts = json.loads(cli("cuts", "model.rbd", "--order", 1, "--top", 2, "--json").stdout)["systems"]["s"]
    assert (cuts["count"], [len(cut["units"]) for cut in cuts["cuts"]]) == (4, [1, 1])
    for command in ("cuts", "check"):
        assert "s: 3 single points of failure: c and s.x[1..2]" in cli(command, "model.rbd").stdout
    monkeypatch.setenv("RBD_MAX_DIAGRAM_NODES", "1")
    checked = cli("check", "model.rbd", "--json", model=TENTHS + "system s = kofn(2, series(a, b), series(a, c), x)")
    assert json.loads(checked.stdout)["systems"]["s"]["single_points"] == ["a"]
