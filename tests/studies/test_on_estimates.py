"""Studies of a plant that only the estimator covers, and that has a closed form.

The spare never fails, so the load is down for `gap` in each outage, with the chance that the switch works, and else
for all of it.
"""

import csv
import json
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import rbd

TEXT = """
    param gap = 0.5 h
    param life = estimate(1000 h, low = 500 h, high = 2000 h)
    param price = 0
    block utility { mttf = life, repair = fixed(2 h), cost = price + 1 h / (gap + 0.1 h) }
    block spare { mttf = 1e15 h, mttr = 1 h }
    system s = standby(utility, spare, switch = 80 %, delay = gap)
    result twice = 2 * s.unavailability
"""
MODEL = rbd.loads(TEXT).with_estimation(precision=0.1)


def truth(gap=0.5, life=1000):
    return (0.8 * gap + 0.2 * 2) / (life + 2)


def holds(interval, value):
    """Within twice the half-width, so that no seed is lucky."""
    return abs(value - (interval["low"] + interval["high"]) / 2) <= interval["high"] - interval["low"]


def test_each_row_is_the_estimate_of_its_design():
    with ThreadPoolExecutor(2) as executor:
        rows = MODEL.sweep({"gap": "0.25h,1h"}, metrics=["unavailability", "cost", "twice"], executor=executor)["rows"]
    for row in rows:
        assert row["methods"] == {"unavailability": "estimated", "cost": "exact", "twice": "estimated"}
        assert set(row["intervals"]) == {"unavailability", "twice"}
        assert holds(row["intervals"]["unavailability"], truth(row["params"]["gap"]))
        assert holds(row["intervals"]["twice"], 2 * truth(row["params"]["gap"]))
    alone = MODEL.with_values({"gap": "1 h"})["s"].evaluate("unavailability")
    assert rows[1]["unavailability"] == alone["unavailability"]


def test_a_verdict_that_the_interval_leaves_open():
    target = MODEL["s"].evaluate("unavailability")["unavailability"]
    rows = MODEL.sweep({"gap": "0.1h,0.5h,1h"}, metrics="cost", require=f"s.unavailability <= {target}")["rows"]
    assert [row["met"] for row in rows] == [True, None, False]
    assert any("undecided" in note for note in rows[1]["notes"])


def test_places_on_the_front_that_the_intervals_leave_open():
    front = MODEL.optimize({"gap": "0.5h,0.5001h,1.5h"}, minimize="unavailability", metrics="unavailability")
    assert [row["settled"] for row in front["rows"]] == [False]
    assert {row["params"]["gap"] for row in (*front["rows"], *front["contenders"])} == {0.5, 0.5001}


def test_designs_over_budget_are_not_estimated(monkeypatch):
    monkeypatch.setenv("RBD_MAX_STUDY_ESTIMATES", "1")
    front = MODEL.optimize({"price": "0:99"}, minimize="unavailability", require="s.cost <= 2", metrics="cost")
    assert [(row["params"], row["settled"]) for row in front["rows"]] == [({"price": 0}, True)]
    with pytest.raises(rbd.MetricError, match="RBD_MAX_STUDY_ESTIMATES"):
        MODEL.sweep({"price": "0:99"}, metrics="unavailability")


def test_solve_ends_on_the_safe_side_and_brackets_the_answer():
    found = MODEL.solve("gap", require=f"s.unavailability <= {truth(1.0)}")
    assert found["interval"]["low"] == found["value"]
    assert holds(found["interval"], 1.0)
    assert found["interval"]["high"] - found["value"] < 0.5
    assert (found["requirements"][0]["met"], found["requirements"][0]["method"]) == (True, "estimated")


def test_a_range_holds_the_true_ends():
    found = MODEL["s"].bounds("unavailability")["bounds"]["unavailability"]
    assert 0.8 < found["low"] / truth(life=2000) < 1.03
    assert 0.97 < found["high"] / truth(life=500) < 1.2


def test_percentiles():
    found = MODEL["s"].percentiles("unavailability", samples=5)
    exact = rbd.loads(TEXT.split("block")[0] + "block u { mttf = life, mttr = 0.8 h }\nsystem s = u")
    expected = exact["s"].percentiles("unavailability", samples=5)["percentiles"]["unavailability"]
    assert found["percentiles"]["unavailability"] == pytest.approx(expected, rel=0.15)
    assert any("itself an estimate" in note for note in found["notes"])
    with pytest.raises(rbd.MetricError, match="fewer `--samples`"):
        MODEL["s"].percentiles("unavailability", samples=10_000)


def test_a_curve_has_few_points_and_a_band(tmp_path):
    curves = MODEL.plot(tmp_path / "risk.svg", metrics="outage_risk", at=500)["systems"]["s"]
    assert len(curves["at"]) < 20
    last = {end: values[-1] for end, values in curves["intervals"]["outage_risk"].items()}
    assert holds(last, -math.expm1(-0.5))
    assert "95 % intervals" in (tmp_path / "risk.svg").read_text()


def test_the_options_of_the_command(cli, tmp_path):
    (path := tmp_path / "plant.rbd").write_text(TEXT)

    def run(*options):
        return cli("sweep", path, "--vary", "gap=1h", "--metric", "downtime", *options)

    def document(*options):
        return json.loads(run("--json", *options).stdout)["systems"]["s"]

    assert "runs" in document("--seed", "1", "--runs", "10")
    first, second = (document("--seed", seed, "--precision", "10%") for seed in "12")
    assert "runs" not in first
    assert first["rows"][0]["downtime"] != second["rows"][0]["downtime"]
    assert "±" in run("--precision", "10%").stdout
    run("--precision", "10%", "-o", str(tmp_path / "rows.csv"))
    (row,) = csv.DictReader((tmp_path / "rows.csv").read_text("utf-8-sig").splitlines())
    assert row["downtime method"] == "estimated"
    assert float(row["downtime low (h)"]) < float(row["downtime (h)"]) < float(row["downtime high (h)"])
    assert [run("--exact", *others).exit_code for others in ([], ["--simulate"])] == [2, 2]
