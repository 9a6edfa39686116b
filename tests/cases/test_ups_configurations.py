"""The summary table of "UPS Reliability and System Configurations" (MGE UPS Systems), and pitfalls of its kind."""

import json

import pytest

import rbd
from tests.support import MODELS, close, system

RECOMPUTED = {
    "one_line": (30_657, 182_008, 260_010),
    "both_needed": (15_328, 111_268, 175_706),
    "one_of_two": (249_205, 411_645, 449_079),
    "two_of_three": (165_610, 378_072, 427_219),
    "one_battery": (185_000, 387_728, 433_660),
}
X = "type x { mtbf = 1000 h, mttr = 10 h }\n"


def test_the_table_shows_by_default(cli):
    systems = json.loads(cli("eval", MODELS / "ups_configurations.rbd", "--json").output)["systems"]
    assert {name: round(figures["mttff"]) for name, figures in systems.items()} == {
        **{
            name + bypass: hours
            for name, row in RECOMPUTED.items()
            for bypass, hours in zip(("", "_medium", "_high"), row, strict=True)
        },
        "isolated_redundant": 499_812,
        "matrix_switch": 182_008,
    }


def test_the_lines_without_bypass():
    model = rbd.load(MODELS / "ups_lines.rbd")
    for name in list(RECOMPUTED)[:4]:
        assert round(model[name].mttff) == RECOMPUTED[name][0]


def test_the_bypass_formula_is_that_of_a_standby():
    ups = 1 / (1 / 100_000 + 1 / 120_000 + 1 / 70_000)
    assert system('import "std:ups"\nsystem s = standby(line, medium_utility)').mttff == close(ups + 50 + ups * 50 / 6)
    in_parallel = system('import "std:ups"\nsystem s = series(parallel(line, medium_utility), static_switch)')
    assert in_parallel.mtbf == close(111_252, 4)


def test_three_meanings_of_mtbf():
    s = system(f"{X}system s = parallel(2 * x)")
    assert (s.mttf, s.mtbf, s.mttff) == close((1500, 51_000, 51_500))


def test_the_first_failure_of_a_bridge():
    links = "junction p, q\nin -> x -> p -> x -> out\nin -> x -> q -> x -> out\np -- x -- q"
    assert round(system(f"{X}system s = network {{\n{links}\n}}").mttff, 1) == 25_395.2


@pytest.mark.parametrize(("group", "reliability"), [("standby", 0.7357589), ("parallel", 0.6004236)])
def test_standby_is_not_parallel(group, reliability):
    assert round(system(f"{X}system s = {group}(2 * x)").reliability(1000), 7) == reliability
