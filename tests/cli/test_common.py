"""`eval`, `check` and `examples`, and what all commands have in common."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import rbd
from tests.support import MODELS, ROOT, close

PAIR = """
param repair = 10 h
type pump { mtbf = 1000 h, mttr = repair }
system pair = parallel(2 * pump)
system once { mtbf = 50 h }
system lucky { availability = 90 % }
"""


def systems(result):
    return json.loads(result.stdout)["systems"]


def test_json_has_full_precision_null_and_infinity(cli):
    found = systems(cli("eval", "model.rbd", "--json", "--at", "24h,14d", "--set", "repair=5h", model=PAIR))
    assert found["pair"]["unavailability"] == close((5 / 1005) ** 2, 14)
    assert found["pair"]["at"] == [24, 336]
    assert len(found["pair"]["reliability"]) == 2
    assert found["once"]["availability"] is None
    assert "`once` has no repair time" in found["once"]["notes"][0]
    assert found["lucky"]["mttf"] == "Infinity"


def test_the_table_says_which_mtbf_is_which(cli):
    lines = cli("eval", "model.rbd", "--system", "pair", model=PAIR).stdout.split("\n")
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in lines if line}
    assert rows["mtbf"] == "mean up time between failures 51,000 h"
    assert rows["mttf"] == "mean time to failure, nothing repaired 1,500 h"
    assert rows["mttff"] == "mean time to first failure, with repair 51,500 h"
    assert rows["downtime"].endswith("51.52 min / yr")
    assert rows["availability"].endswith("99.9902 % (4 nines)")


def test_only_the_metrics_asked_for_are_given(cli):
    found = systems(cli("eval", "model.rbd", "--json", "--metric", "mttf", "--system", "once", model=PAIR))
    assert {name: list(summary) for name, summary in found.items()} == {
        "once": ["mttf", "at", "methods", "intervals", "notes"]
    }


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["eval", "model.rbd", "--metric", "availability"], "model.rbd:5:8: error: no `availability` for `once`"),
        (["eval", "model.rbd", "--metric", "mtfb"], "did you mean `mtbf`"),
        (["eval", "model.rbd", "--system", "pare"], "did you mean `pair`"),
        (["eval", "model.rbd", "--at", "24"], "`24 h`"),
        (["eval", "model.rbd", "--at", "-1h"], "zero or more"),
        (["eval", "model.rbd", "--set", "repair"], "needs a name and a value"),
        (["eval", "model.rbd", "--set", "repair=4"], "`4 h`"),
        (["eval", "model.rbd", "-o", "out.doc"], ".json"),
        (["eval", "model.rbd", "-o", "missing/out.json"], "can't write"),
        (["eval", "modle.rbd"], "did you mean `model.rbd`"),
        (["evl", "model.rbd"], "did you mean `eval`"),
        (["examples", "brige"], "did you mean `bridge`"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, words):
    result = cli(*arguments, model=PAIR)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_file_with_no_system_checks_but_has_nothing_to_evaluate(cli):
    assert cli("check", "model.rbd", model="type x { mtbf = 1 h }").exit_code == 0
    assert "has no system" in cli("eval", "model.rbd").stderr


def test_a_failed_command_leaves_its_output_file_alone(cli):
    Path("out.json").write_text("kept")
    assert cli("eval", "model.rbd", "--metric", "mtbf", "-o", "out.json", model=PAIR).exit_code == 2
    assert Path("out.json").read_text() == "kept"
    assert cli("eval", "model.rbd", "-o", "out.json").exit_code == 0
    assert list(json.loads(Path("out.json").read_text())["systems"]) == ["pair", "once", "lucky"]
    assert sorted(path.name for path in Path().iterdir()) == ["model.rbd", "out.json"]


def test_warnings_go_to_standard_error(cli):
    result = cli("eval", "model.rbd", "--json", model=PAIR + "param spare = 1")
    assert "model.rbd:7:7: warning: param `spare` is never used" in result.stderr
    assert systems(result)


@pytest.mark.parametrize(
    ("requirement", "status", "words"),
    [
        ("pair.mtbf >= 50_000 h", 0, "+1,000 h"),
        ("pair.mtbf >= 52_000 h", 1, "NOT MET"),
        ("once.mtbf >= 1 h", 2, "no repair time"),
    ],
)
def test_check(cli, requirement, status, words):
    result = cli("check", "model.rbd", model=f"{PAIR}require {requirement}")
    assert result.exit_code == status
    assert words in result.output


@pytest.mark.parametrize("name", rbd.examples())
def test_each_example_copies_with_its_data_and_has_no_warning(cli, name):
    assert name in cli("examples").stdout
    assert cli("examples", name).exit_code == 0
    model = rbd.load(f"{name}.rbd")
    assert model.title
    assert len(model)
    assert not model.warnings
    assert not model.cautions


def test_an_example_never_overwrites_a_users_file(cli):
    Path("bridge.rbd").write_text("mine")
    assert cli("examples", "bridge").exit_code == 2
    assert Path("bridge.rbd").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "lark", "networkx"}),
        (["eval", MODELS / "data_hall.rbd"], {"lark", "scipy", "sympy", "networkx", "matplotlib", "jinja2", "rich"}),
    ],
)
def test_heavy_libraries_load_only_where_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "rbd", *arguments]
    trace = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stderr
    imported = {line.rpartition("|")[2].strip() for line in trace.split("\n")}
    assert "click" in imported
    assert not imported & unwanted
