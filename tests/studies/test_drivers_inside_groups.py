"""Importance, cut sets, sensitivity and contingencies of units that depend on each other.

A change-over of a millisecond leaves the downtime as it is, but no exact method covers it.
"""

import math

import pytest

from rbd.render.text.numbers import plus_or_minus
from tests.support import close, estimable

pytestmark = pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")

PLANT = """
    block main {{ mtbf = 2000 h, mttr = 4 h }}
    block spare {{ mtbf = 300 h, mttr = 20 h, fts = 1 % }}
    block board {{ mtbf = 1e5 h, mttr = 2 h }}
    system s = series(standby(main, spare, switch = 99 %{}), board)
"""
EXACT, ESTIMATED = PLANT.format(""), PLANT.format(", delay = 0.001 s")


def near(entry, key, truth):
    ends = entry.get("intervals", {}).get(key, {"low": entry[key], "high": entry[key]})
    return abs(entry[key] - truth) <= 0.75 * (ends["high"] - ends["low"]) + 1e-4 * abs(truth)


def test_criticality_is_the_share_that_a_perfect_unit_removes():
    plant = estimable(EXACT)
    without = estimable(EXACT.replace("mtbf = 300 h, mttr = 20 h, fts = 1 %", "availability = 100 %"))
    rows = plant.importance()["units"]
    assert rows["spare"]["criticality"] == close(1 - without.unavailability / plant.unavailability, 6)
    assert rows["spare"]["raw"] == close((1 - 2000 / 2004 * 1e5 / (1e5 + 2)) / plant.unavailability, 6)


def test_estimated_importance_holds_the_exact():
    exact, estimated = (estimable(text).importance()["units"] for text in (EXACT, ESTIMATED))
    for unit in ("main", "spare", "board"):
        assert estimated[unit]["methods"]["criticality"] == "estimated"
        assert all(near(estimated[unit], key, exact[unit][key]) for key in ("birnbaum", "criticality", "raw"))


def test_estimated_derivatives_hold_the_exact():
    exact, estimated = (estimable(text).sensitivity(metric="unavailability")["inputs"] for text in (EXACT, ESTIMATED))
    for name, entry in exact.items():
        assert abs(estimated[name]["derivative"] - entry["derivative"]) <= 1.5 * estimated[name]["error"]


def test_a_failed_change_over_is_listed_apart():
    cuts = estimable(EXACT).cuts()
    (failed,) = cuts["change_over_cuts"]
    assert failed["units"] == ["main"]
    assert near(failed, "probability", 0.01 * 4 / 2004)
    assert [cut["units"] for cut in cuts["cuts"]] == [["main", "spare"], ["board"]]


def test_the_risk_with_the_main_out_is_that_of_the_spare_and_the_board():
    case = next(case for case in estimable(ESTIMATED).contingency()["cases"] if case["out"] == ["main"])
    assert near(case, "outage_risk", -math.expm1(-8 * (1 / 300 + 1e-5)))


SIDES = """
    type x { mtbf = 1000 h, mttr = 10 h }
    block a, b : x
"""


def test_single_points_of_one_type_in_unlike_places_have_their_own_rows():
    text = f"{SIDES}system s = backup(series(backup(a, hold = 20 h), b), hold = 1 h)"
    rows = estimable(text).importance()["units"]
    assert rows["a"]["criticality"] < rows["b"]["criticality"] / 4


def test_only_cut_sets_that_are_alike_share_an_estimate():
    text = f"{SIDES}system s = backup(series(backup(a, hold = 20 h), b), hold = 1 h)"
    shares = {cut["units"][0]: cut["probability"] for cut in estimable(text).cuts()["cuts"]}
    assert shares["a"] < shares["b"] / 4


def test_a_figure_lost_in_its_error_is_shown_as_a_bound_or_as_zero():
    assert plus_or_minus(1.6e-8, 1.6e-8, 0.0012) == "< 0.0012"
    assert plus_or_minus(0, -0.002, 0.002) == "0 ±0.002"
