"""Keeps the table of docs/guide/data-centres.md true, by far fewer runs than made it."""

import math
import re

import pytest

import rbd
from tests.support import MODELS, ROOT


def column_of(name):
    page = (ROOT / "docs/guide/data-centres.md").read_text(encoding="utf-8")
    rows = [line.strip("| ").split(" | ") for line in page.splitlines() if line.startswith("| ")]
    (place,) = (place for place, heading in enumerate(rows[0]) if f"`{name}`" in heading)
    return {metric[1]: row[place] for row in rows if (metric := re.search(r"`(\w+)`", row[0]))}


def interval(cell):
    value, error = map(float, re.fullmatch(r"([\d.]+) \S+ ±([\d.]+) %", cell).groups())
    return value * (1 - error / 100), value * (1 + error / 100)


@pytest.mark.parametrize("name", ["hall_2n", "campus", "catcher_hall"])
def test_a_design_s_column(name):
    shown = column_of(name)
    hall = rbd.load(MODELS / f"{name}.rbd").with_estimation(precision="30%")[name]
    found = hall.evaluate(["downtime", "failure_frequency", "planned_downtime", "fault_tolerance", "cost"])
    for metric in ("planned_downtime", "fault_tolerance", "cost"):
        assert shown[metric] == f"{found[metric]:,.0f}"

    # The risk follows from the frequency, which saves its own runs: repairs are short beside five years.
    scales = {
        "downtime": ("downtime", lambda hours: 3600 * hours),
        "outage_risk": ("failure_frequency", lambda rate: -100 * math.expm1(-5 * 8760 * rate)),
    }
    for row, (metric, scale) in scales.items():
        low, high = interval(shown[row])
        ends = found["intervals"][metric]
        assert scale(ends["low"]) < 1.1 * high
        assert scale(ends["high"]) > 0.9 * low
