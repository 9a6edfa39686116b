"""The published design questions, on the bundled models."""

import csv
import json

import pytest

import rbd
from tests.support import MODELS, close

MARKET = MODELS / "storage_market.rbd"


def test_one_sweep_gives_the_72_market_values(cli, shared):
    grid = ["market_days=50,100", "market_hours=4h,10h", "extra=0%,15%,30%", "soc=60%:80%:10%"]
    result = cli(
        "sweep", MARKET, *(f"--vary={each}" for each in grid), "--at", "8h,10h", "--metric", "reliability", "--json"
    )
    found = {
        (*row["params"].values(), hours): 100 * value
        for row in json.loads(result.stdout)["systems"]["storage"]["rows"]
        for hours, value in zip(row["at"], row["reliability"], strict=True)
    }
    _, *table = csv.reader((shared / "cases" / "storage-market.csv").read_text().splitlines())
    assert len(found) == len(table) == 72
    for *design, published, recomputed in (map(float, row) for row in table):
        assert found[tuple(design)] == pytest.approx(recomputed, abs=5.1e-5)
        assert found[tuple(design)] == pytest.approx(published, abs=0.02)


def test_the_market_example():
    found = 100 * rbd.load(MARKET)["storage"].reliability([1, 2, 4, 8, 10])
    assert found == pytest.approx([97.734, 97.720, 97.692, 97.636, 94.265], abs=5e-4)


def test_the_oversizing_whose_reserve_just_covers_the_run():
    # Beyond it the longer capacity test soon loses the target again.
    solution = rbd.load(MARKET).solve("extra", require="storage.reliability(10 h) >= 97.42 %")
    assert solution["value"] == 0.25
    assert solution["met_between"][0][1] < 0.252


def test_priority_buildings_need_four_sets_each():
    model = rbd.load(MODELS / "priority_buildings.rbd")
    assert model.solve("n")["value"] == 4
    found = [row["reliability"][0] for row in model.sweep({"n": "1:4"}, metrics="reliability")["rows"]]
    assert found == pytest.approx([0.196060, 0.758547, 0.951030, 0.990814], abs=5e-7)


def test_the_redundancy_levels_are_designs_of_the_plant():
    model = rbd.load(MODELS / "redundancy_levels.rbd")
    rows = model.sweep({"sides": "1,2", "spares": "0:2"}, system="plant", metrics=["unavailability", "cost"])["rows"]
    for row, name in zip(rows, ["n", "n_plus_1", "n_plus_2", "two_n"], strict=False):
        assert (row["unavailability"], row["cost"]) == close((model[name].unavailability, model[name].cost))
