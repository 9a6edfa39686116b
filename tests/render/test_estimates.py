"""Differences and diagrams of systems that no exact method covers."""

import re

import pytest

import rbd
from rbd.render.text import numbers

MODEL = """
param life = 900 h
type pump { life = weibull(shape = 2, mean = life), repair = lognormal(mean = 20 h, sigma = 1) }
block pumps = standby(2 * pump, crews = 1)
system s = series(pumps, valve)
block valve { mtbf = 9e6 h, mttr = 1 h }
require s.downtime <= 1000 h
"""
ROUGH = ["--metric", "downtime", "--precision", "10%"]


def change(result):
    return re.search(r"^downtime .* ±.* ±.*? %\s+(.*)$", result.stdout, re.MULTILINE)[1]


def test_a_difference_is_held_against_the_two_intervals(cli):
    slight = cli("diff", "model.rbd", "model.rbd", "--set", "life=901h", *ROUGH, model=MODEL)
    assert change(slight) == "within the error"
    assert re.search(r"met: .* ±", slight.stdout)
    large = cli("diff", "model.rbd", "model.rbd", "--set", "life=300h", *ROUGH, model=MODEL)
    assert re.fullmatch(r"worse, x [\d.]+ to [\d.]+", change(large))
    assert cli("diff", "model.rbd", "model.rbd", "--metric", "downtime", "--exact", model=MODEL).exit_code == 2


def test_a_diagram_estimates_its_headline_and_no_box():
    model = rbd.loads(MODEL).with_estimation(precision="10%")
    diagram = model["s"].diagram(depth=1)
    shown = re.findall(r"Down ([\d.]+) h / yr ±([\d.]+) %", diagram.svg())
    assert len(shown) == 1
    assert float(shown[0][0]) == pytest.approx(model["s"].evaluate("downtime")["downtime"], rel=0.05)
    assert "95 % intervals" in " ".join(diagram.notes)
    assert "Down" not in model.with_estimation(exact=True)["s"].diagram(depth=1).svg()


def test_a_figure_with_a_vast_upper_end_is_shown_by_its_lower():
    assert numbers.plus_or_minus(2.7e13, 2.2e13, 7.6e23) == "> 2.2e13"
