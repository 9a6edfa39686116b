"""Mitra, "Reliability-Based Sizing of Backup Storage" (2010)."""

import json

import pytest

import rbd
from tests.support import close, system

EXAMPLE = ["--load", "500kW", "--from", "99.99%", "--to", "99.999%", "--outage", "weibull(mean = 4 h, shape = 0.5)"]


@pytest.mark.parametrize(
    ("outage", "holds"),
    [
        ("exponential(mean = 1 h)", [2.302585, 3.889720, 2.302585]),
        ("weibull(mean = 1 h, shape = 0.5)", [2.650949, 14.163547, 7.564961]),
        ("lognormal(mean = 1 h, sigma = 1)", [2.184860, 5.939064, 3.190998]),
        ("fixed(1 h)", [1, 1, 0.9]),
    ],
)
def test_holds_by_the_three_criteria(outage, holds):
    criteria = rbd.size(1, outage, alpha=0.1)["criteria"]
    assert [criteria[name]["hold"] for name in ("outages", "downtime", "unavailability")] == pytest.approx(
        holds, abs=5e-7
    )


@pytest.mark.parametrize("outage", ["weibull(mean = 4 h, shape = 3)", "lognormal(mean = 4 h, sigma = 2)", "fixed(4 h)"])
def test_the_exact_size_meets_the_target_in_a_model(outage):
    sized = rbd.size("1 MW", outage, present="99 %", target="99.9 %", storage_availability="95 %")
    s = system(f"""
        block grid {{ availability = 99 %, repair = {outage} }}
        block store {{ availability = 95 % }}
        system s = backup(grid, store, hold = {sized["exact"]["duration"]} h)""")
    assert s.unavailability == close(0.001)


def test_the_command_allows_for_the_store_and_warns_of_its_floor(cli):
    sized = json.loads(cli("size", *EXAMPLE, "--storage-availability", "90%", "--json").stdout)
    hold = 4 * 7.564961
    assert sized["power"] == 500
    assert sized["criteria"]["unavailability"] == close(
        {"hold": hold, "duration": hold / 0.9, "energy": hold / 0.0018}, 6
    )
    assert sized["exact"] is None
    text = cli("size", *EXAMPLE, "--storage-availability", "90%").stdout
    assert "unavailability (recommended)" in text
    assert "never get below alpha = 0.1" in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--alpha", "0.1"], "given twice"),
        (["--to", "99%"], "must be better"),
        (["--to", "99.999"], "`99.999 %`"),
        (["--load", "500"], "`500 kW`"),
        (["--outage", "4"], "`4 h`"),
        (["--storage-availability", "0"], "more than 0"),
    ],
)
def test_mistake(cli, arguments, words):
    result = cli("size", *EXAMPLE, *arguments)
    assert result.exit_code == 2
    assert words in result.stderr
