"""Which figures lead, in JSON, the table and the report."""

import re
from pathlib import Path

import pytest

import rbd
from tests.support import close, system

PAIR = "type x { mtbf = 40_000 h, mttr = 6 h, capacity = 1 kW }\nsystem s = parallel(2 * x)\n"


def test_the_outlook_leaves_the_released_times_alone():
    s = system(PAIR)
    result = s.evaluate()
    assert result["at"] == [24, 8760]
    assert len(result["reliability"]) == len(result["outage_risk"]) == 2
    assert result["outlook"]["at"] == [8760, 43_800]
    assert result["outlook"]["outage_risk"] == close([result["outage_risk"][1], 3.28253410e-4], 8)
    assert "outlook" not in s.evaluate(at="1 d")


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (PAIR, ["downtime", "failure_frequency", "outage_risk at 24 h", "outage_risk at 1 yr", "outage_risk at 5 yr"]),
        (PAIR + "require s.reliability(14 d) >= 99 %", ["reliability at 14 d", "downtime"]),
        (PAIR.replace("parallel(2 * x)", "supply(2 * x, load = 1 kW)"), ["reliability at 24 h"]),
        (
            PAIR.replace("parallel(2 * x)", "supply(2 * x, load = 1 kW)") + "require s.served > 99 %",
            ["served", "downtime"],
        ),
        (PAIR.replace("mttr = 6 h, ", ""), ["reliability at 24 h"]),
    ],
)
def test_what_leads_the_table(text, rows, cli):
    Path("m.rbd").write_text(text)
    output = cli("eval", "m.rbd").output
    assert [line.split("  ")[0] for line in output.splitlines()[2:]][: len(rows)] == rows
    assert ("outage_risk at" in output) == ("mttr" in text)


def test_the_report_leads_with_repair(cli):
    Path("m.rbd").write_text(PAIR)
    cli("report", "m.rbd", "-o", "m.html")
    page = re.sub(r"</?span[^>]*>", "", Path("m.html").read_text(encoding="utf-8"))
    (lead,) = re.findall(r"<p>(?:<strong>[^<]*</strong> )?(The expected downtime is [^<]*)</p>", page)
    assert re.search(r"Outages come .* at least one outage is .* within 1 yr and .* within 5 yr", lead)
    assert "nothing repaired" not in lead


@pytest.mark.parametrize(
    ("theirs", "ours"), [("LOLE", "downtime"), ("eens", "unserved_energy"), ("pfd", "unavailability")]
)
def test_another_fields_name_points_to_ours(theirs, ours):
    with pytest.raises(rbd.ModelError, match=f"called `{ours}`"):
        system(PAIR).evaluate(theirs)
