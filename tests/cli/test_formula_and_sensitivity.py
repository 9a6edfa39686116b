import json
import runpy
from pathlib import Path

import pytest

from tests.support import close
from tests.support.formulas import json_value

MODEL = """
param repair = 10 h
param lines = 2
type pump { mtbf = 1000 h, mttr = repair }
system pair = parallel(lines * pump)
system one = pump
"""


def systems(result):
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)["systems"]


def test_json_of_every_system_with_settings(cli):
    found = systems(cli("formula", "model.rbd", "--metric", "mtbf", "--set", "repair=5h", "--json", model=MODEL))
    assert found["one"]["expression"] == "mtbf_pump"
    assert found["pair"]["symbols"] == {"repair": 5, "mtbf_pump": 1000}
    assert (json_value(found["pair"]), found["pair"]["value"]) == close((101_000, 101_000))


def test_several_metrics_and_times(cli):
    arguments = ["model.rbd", "--system", "one", "--metric", "mttf,reliability", "--at", "1h,2h", "--json"]
    for command in ("formula", "sensitivity"):
        first = systems(cli(command, *arguments, model=MODEL))["one"]
        asked = [(each["metric"], each["at"]) for each in [first, *first["others"]]]
        assert asked == [("mttf", None), ("reliability", 1), ("reliability", 2)]


def test_with_no_metric_each_system_gets_what_it_has(cli):
    text = f"""{MODEL}type set {{ mttf = 100 h }}
        system mission = set
        system ridden = backup(pair, hold = 1 h)"""
    result = cli("formula", "model.rbd", "--json", model=text)
    found = systems(result)
    assert (found["mission"]["metric"], found["mission"]["expression"]) == ("reliability", "exp(-t/mttf_set)")
    assert found["ridden"]["expression"] is None
    assert "one unit" in result.stderr
    assert cli("formula", "model.rbd", "--metric", "availability").exit_code == 2


def test_a_python_file_runs(cli):
    assert cli("formula", "model.rbd", "--metric", "mttf", "-o", "out.py", model=MODEL).exit_code == 0
    assert runpy.run_path("out.py")["pair_mttf"](mtbf_pump=10) == 15


@pytest.mark.parametrize(
    "arguments",
    [
        ["formula", "--wrt", "lines"],
        ["formula", "--wrt", "t"],
        ["formula", "--keep", "nothing"],
        ["formula", "--within", "1"],
        ["formula", "--metric", "mffp"],
        ["formula", "--format", "latex", "-o", "out.py"],
        ["sensitivity", "-o", "out.bmp"],
        ["sensitivity", "--at", "5"],
    ],
)
def test_bad_input(cli, arguments):
    result = cli(arguments[0], "model.rbd", "--system", "pair", *arguments[1:], model=MODEL)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "error" in result.stderr


def test_within_adds_terms_to_the_json(cli):
    result = cli("formula", "model.rbd", "--metric", "unavailability", "--within", "5%", "--json", model=MODEL)
    record = json.loads(result.stdout)["systems"]["pair"]
    assert record["terms"] == [{"expression": "repair**2/mtbf_pump**2", "share": 1, "meaning": "both pumps down"}]
    assert record["approximation"] == {"exact": close(1 / 101**2), "error": close(1.01**2 - 1)}


def test_the_tornado_has_a_bar_for_each_input_that_matters(cli):
    assert cli("sensitivity", "model.rbd", "--metric", "mtbf", "-o", "tornado.svg", model=MODEL).exit_code == 0
    picture = Path("tornado.svg").read_text(encoding="utf-8")
    assert (picture.count(">pump.mtbf<"), picture.count(">repair<"), picture.count(">lines<")) == (2, 1, 0)
    assert ">+1.98<" in picture
