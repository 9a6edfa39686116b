"""`rbd capacity` and `rbd eval --by`."""

import json
from pathlib import Path

import pytest

SITE = """
    type gen { capacity = 50 kW, mttf = 10 h, mttr = 1 h }
    type pv { capacity = profile([0 kW, 50 kW], step = 12 h), availability = 100 % }
    system pumps = supply(3 * gen, load = 100 kW)
    system solar = supply(gen, pv, load = 50 kW)
    system plain { mtbf = 10 h, mttr = 1 h }
"""


def test_capacity(cli):
    result = cli("capacity", "model.rbd", model=SITE)
    assert "pumps: long-run mean capacity 136.364 kW" in result.stdout
    assert ["100", "kW", "0.2254", "97.671", "%", "0.02329"] in [line.split() for line in result.stdout.splitlines()]
    assert "`plain` is left out: a path through `plain`" in result.stderr
    assert cli("capacity", "model.rbd", "--system", "plain").exit_code == 2
    levels = json.loads(cli("capacity", "model.rbd", "--json").stdout)["systems"]["solar"]["levels"]
    assert [level["probability"] for level in levels] == pytest.approx([1 / 22, 11 / 22, 10 / 22])


def test_by_hour(cli):
    text = cli("eval", "model.rbd", "--by", "hour", "--at", "12h", model=SITE).stdout
    assert ["12:00", "100", "%", "0", "%"] in [line.split() for line in text.splitlines()]
    assert "The worst start for 12 h is step 0 (00:00): reliability 30.119 %" in text
    assert "`plain` has no profile" in text
    assert cli("eval", "model.rbd", "--by", "hour", "--metric", "downtime").exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "words"), [("capacity", "mean 136.4 kW"), ("eval --by start", "worst start: 00:00")]
)
def test_plots(cli, arguments, words):
    assert cli(*arguments.split(), "model.rbd", "-o", "plot.svg", model=SITE).exit_code == 0
    assert words in Path("plot.svg").read_text(encoding="utf-8")


def test_simulating_stores_alone_shows_no_long_run(cli):
    model = "block b { capacity = 500 kW, energy = 125 kWh }\nsystem s = supply(b, load = 500 kW)"
    text = cli("simulate", "model.rbd", "--runs", "5", "--horizon", "1d", model=model).stdout
    assert "nothing recharges" in text
    assert "downtime" not in text
