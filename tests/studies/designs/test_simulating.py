"""Simulated metrics in sweeps and fronts."""

import json

import pytest

import rbd

TEXT = """
    param life = 500 h
    param price = 1
    type pump { life = weibull(shape = 2, mean = life), mttr = 50 h, cost = price * life / h, repair_cost = 10 }
    system s = standby(2 * pump)
"""
MODEL = rbd.loads(TEXT)
TRIAL = {"horizon": "2000 h", "runs": 40, "seed": 7}


def test_each_row_is_that_designs_own_simulation():
    metrics = ["failures", "availability", "reliability"]
    result = MODEL.sweep({"life": "0h,200h,300h"}, metrics=metrics, at="100h,400h", **TRIAL)
    assert (result["runs"], result["seed"], result["rows"][0]["failures"]) == (40, 7, None)
    for row in result["rows"][1:]:
        system = MODEL.with_values({"life": f"{row['params']['life']} h"})["s"]
        own = system.simulate(metrics=metrics, at="100h,400h", exact=False, **TRIAL)
        assert {"mean": row["failures"], **row["intervals"]["failures"]} == own["failures"]
        assert row["intervals"]["reliability"]["low"] == [each["low"] for each in own["reliability"]]


def test_designs_share_their_random_numbers():
    cheap, dear = MODEL.sweep({"price": "1,2"}, metrics=["failures", "cost"], runs=20)["rows"]
    assert cheap["failures"] == dear["failures"] > 0
    assert dear["cost"] - cheap["cost"] == pytest.approx(1000)


def test_a_front_within_a_simulated_requirement():
    vary = {"life": "100h,300h,400h", "price": "10,20"}
    result = MODEL.optimize(vary, minimize=["cost", "failures"], require="s.failures < 2", metrics="cost", **TRIAL)
    assert [row["params"] for row in result["rows"]] == [{"life": 300, "price": 10}, {"life": 400, "price": 10}]


def test_no_failure_seen_proves_nothing(cli):
    arguments = ("--vary", "life=1e7h", "--horizon", "1d", "--runs", "10", "--metric", "availability")
    result = cli("sweep", "model.rbd", *arguments, "--require", "s.availability > 99.999 %", model=TEXT)
    assert "100 %" not in result.stdout
    assert "too few failures to tell" in " ".join(result.stdout.split())


def test_processes_change_nothing(cli):
    arguments = ("sweep", "model.rbd", "--vary", "life=200h,300h", "--metric", "failures", "--runs", "10", "--json")
    alone, pooled = (json.loads(cli(*arguments, "--jobs", jobs, model=TEXT).stdout) for jobs in (1, 2))
    assert alone == pooled
    assert alone["systems"]["s"]["rows"][0]["failures"] > 0


def test_the_horizon_is_the_same_for_all():
    with pytest.raises(rbd.ModelError, match="varied param"):
        MODEL.sweep({"life": "1h,2h"}, horizon="10 * life")


def test_a_balance_is_simulated_unasked():
    model = rbd.loads(
        "param p = 1 kW\nsystem s = balance(load = process(trend = 1 kW, sigma = 1 kW, step = 1 wk), supply = p)"
    )
    (row,) = model.sweep({"p": "1kW"}, metrics="availability")["rows"]
    assert row["availability"] == pytest.approx(0.5, abs=0.02)
