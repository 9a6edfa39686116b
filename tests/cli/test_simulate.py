import json
from pathlib import Path

import pytest

import rbd

MODEL = """
    type pump { mtbf = 1000 h, mttr = 50 h, cost = 100, repair_cost = 5 }
    system pair "<b>$A&B$</b>" = parallel(2 * pump)
    system many = parallel(9 * pump)
"""


def test_json_is_what_python_gives_whatever_the_jobs(cli):
    result = cli(
        "simulate", "model.rbd", "--runs", 50, "--seed", 4, "--at", "2d,1d", "--jobs", 2, "--json", model=MODEL
    )
    pair, many = json.loads(result.stdout)["systems"].values()
    assert pair == rbd.loads(MODEL)["pair"].simulate(runs=50, seed=4, at=[48, 24])
    for name in ("availability", "failures", "mttff", "mffp", "cost", "surplus_energy"):
        assert pair[name]["low"] <= pair[name]["mean"] <= pair[name]["high"]
    assert pair["exact"]["mttff"] == pytest.approx(11_500)
    assert (many["mttff"]["mean"], many["mttff"]["high"]) == (None, "Infinity")


def test_no_failure_is_never_shown_as_certainty(cli):
    text = cli("simulate", "model.rbd", "--system", "many", "--at", "1h", "--no-exact", model=MODEL).stdout
    assert "1,000 runs of 1 yr from new, seed 0" in text
    assert "at least 99.99" in text
    assert "100 %" not in text


def test_the_plot(cli):
    grid = "system grid = balance(load = process(trend = 5 kW, sigma = 1 kW), supply = 7 kW)"
    result = cli("simulate", "model.rbd", "--runs", 30, "--horizon", "90d", "-o", "runs.svg", model=MODEL + grid)
    assert "availability" in result.stdout
    picture = Path("runs.svg").read_text(encoding="utf-8")
    for words in ("&lt;b&gt;$A&amp;B$", "Timeline", "mffp: 80 %", "No running time was seen", "supply below load"):
        assert words in picture


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--horizon 5", "add its unit"),
        ("--horizon 0h", "more than zero"),
        ("--runs 0", "from 1 up"),
        ("--seed -1", "from 0 up"),
        ("--confidence 80", "80 %"),
        ("--confidence 100%", "between 0 and 100 %"),
        ("--horizon 1e40h", "a shorter time"),
        ("--metric mfp", "did you mean `mffp`"),
        ("-o runs.xlsx", ".svg"),
    ],
)
def test_bad_input(cli, arguments, words):
    result = cli("simulate", "model.rbd", *arguments.split(), model=MODEL)
    assert result.exit_code == 2
    assert words in result.stderr
