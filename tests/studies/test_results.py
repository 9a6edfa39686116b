"""`result`, wherever a metric goes, against closed forms."""

import json

import numpy as np
import pytest
import sympy
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.cli import commands
from rbd.engines.core.chances import Figure
from rbd.engines.methods import new_context
from rbd.engines.results import ResultEvaluation
from tests.support import close, errors_of

TEXT = """
param repair = 10 h
param n = 2
param price = 50 / h
type pump { mtbf = 990 h, mttr = repair, cost = 300 }
system one : pump
system bank = parallel(n * pump)
result lost "Lost production" = price * (one.downtime + bank.downtime)
result total = bank.cost + lost
result risk = 1 - one.reliability(99 h) * one.reliability(2 * repair)
require total <= 6000
"""
FEEDER = """
param n = 4
param section_rate = [0.2, 0.1, 0.3, 0.2]
param lateral_rate = [0.2, 0.6, 0.4, 0.2]
param users = [1000, 800, 700, 500]
type line(faults, time) { rate = faults / yr, repair = fixed(time) }
block section[i] : line(section_rate[i], 4 h) for i in 1..n
block lateral[i] : line(lateral_rate[i], 2 h) for i in 1..n
block feeder = network {
  in -> section[1]
  section[i] -> section[i + 1] for i in 1..n - 1
  section[i] -> lateral[i] for i in 1..n
}
system load[i] = series(fed(feeder, lateral[i]), isolated(section[j], after = 30 min) for j in i + 1..n) for i in 1..n
system all = series(load[i] for i in 1..n)
result saifi = sum(users[i] * load[i].failure_frequency for i in 1..n) / sum(users[i] for i in 1..n)
result saidi = sum(users[i] * load[i].downtime for i in 1..n) / sum(users[i] for i in 1..n)
require saifi <= 1.2 / yr
require saidi <= 3 h / yr
require load[i].downtime <= 3 h for i in 1..n
"""
RADIAL = FEEDER.replace(", isolated(section[j], after = 30 min) for j in i + 1..n", "")
MODEL = rbd.loads(TEXT)


def total(repair=10, n=2):
    down = repair / (990 + repair)
    return 300 * n + 50 * 8760 * (down + down**n)


def run(tmp_path, *arguments, text=TEXT, status=0):
    (tmp_path / "m.rbd").write_text(text)
    outcome = CliRunner().invoke(commands, [arguments[0], str(tmp_path / "m.rbd"), *map(str, arguments[1:])])
    assert outcome.exit_code == status, outcome.output
    return json.loads(outcome.stdout) if "--json" in arguments else outcome.output


def test_values():
    assert MODEL.results == close({"lost": total() - 600, "total": total(), "risk": 1 - np.exp(-119 / 990)})


def test_the_indices_of_a_feeder_whose_far_faults_are_switched_out():
    """The figures to first order are good to 0.1 %."""
    model = rbd.loads(FEEDER)
    loads = [model[f"load[{number}]"] for number in range(1, 5)]
    assert [8760 * load.failure_frequency for load in loads] == close([1.0, 1.4, 1.2, 1.0], 3)
    assert [load.downtime for load in loads] == close([1.5, 2.65, 3.3, 3.6], 3)
    found = model.evaluate_results()
    assert found["results"] == close({"saifi": 1.1533 / 8760, "saidi": 2.5767}, 3)
    assert found["methods"] == {"saifi": "exact", "saidi": "exact"}
    plain = "system s = series(section[1], lateral[1], isolated(section[j], after = 30 min) for j in 2..4)"
    assert loads[0].downtime == close(rbd.loads(FEEDER + plain)["s"].downtime)


def test_one_minus_a_chance_keeps_its_digits():
    model = rbd.loads("type x { unavailability = 1e-6 }\nsystem s = parallel(3 * x)\nresult r = 1 - s.availability")
    assert model.results == close({"r": 1e-18})


def test_one_that_is_undefined_is_none_unless_asked_for():
    model = rbd.loads("system s { mtbf = 9 h }\nresult a = s.mttr\nresult b = s.cost / s.cost\nresult c = s.mttf")
    assert model.results == {"a": None, "b": None, "c": close(9)}
    with pytest.raises(rbd.MetricError, match="no `a`: there is no `mttr` for `s`"):
        model.evaluate_results("a")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("result r = one.downtime + one.cost", "must be a time"),
        ("result r = one.reliability", "takes one time"),
        ("result r = one.reliability(one.mttf)", "can't depend on a metric"),
        ("result r = one.cost * t", "can't depend on the time"),
        ("result r = pump.cost", "`pump` is a type"),
        ("result r = 2 * r", "defined by itself"),
        ("result r = [1]", "must be a number"),
        ("result mtbf = 1", "which is a metric"),
        ("param p = lost", "not known until the model is solved"),
        ("param p = one.cost\nresult r = p", "not known until the model is solved"),
        ("require lost < 1 h", "must be a plain number"),
        ("require one.cost < bank.cost", "not known until the model is solved"),
        ("require 2 * lost < 1", "on a system's metric, or on a result"),
    ],
)
def test_errors(text, message):
    assert [message in error.message for error in errors_of(TEXT + text)] == [True]


def test_eval_check_and_diff(tmp_path):
    assert run(tmp_path, "eval", "--json")["results"] == MODEL.results
    table = run(tmp_path, "eval", "--metric", "lost")
    assert [" ".join(line.split()) for line in table.splitlines()[2:]] == ["lost Lost production 4,424"]
    (verdict,) = run(tmp_path, "check", "--json", "--set", "repair=20h", status=1)["requirements"]
    assert verdict["margin"] == close(6000 - total(20))
    change = run(tmp_path, "diff", tmp_path / "m.rbd", "--set", "n=3", "--json")
    assert change["results"]["total"] == close({"before": total(), "after": total(n=3)})
    assert "up, +5.11 %" in run(tmp_path, "diff", tmp_path / "m.rbd", "--set", "n=3", "--metric", "total")


def test_the_report_shows_them():
    assert "Lost production" in MODEL.report(systems="one").partition('<section id="metrics">')[2].partition("<h3>")[0]


def test_sweep_solve_and_optimize():
    rows = MODEL.sweep({"n": "1:3", "repair": "5h,20h"}, metrics="total")["rows"]
    expected = [total(**row["params"]) for row in rows]
    assert [row["results"]["total"] for row in rows] == close(expected)
    assert [row["met"] for row in rows] == [value <= 6000 for value in expected]
    assert total(MODEL.solve("repair")["value"]) == close(6000, 8)
    (best,) = MODEL.optimize({"n": "1:5"}, minimize="total")["rows"]
    assert best["params"] == {"n": min(range(1, 6), key=lambda n: total(n=n))}


def test_a_simulated_study_gives_intervals():
    (row,) = MODEL.sweep({"n": "2"}, metrics="lost", runs=200)["rows"]
    ends = row["intervals"]["lost"]
    assert ends["low"] < total() - 600 < ends["high"] < 1.5 * ends["low"]


def test_formula_and_sensitivity():
    system = MODEL["one"]
    repair = sympy.Symbol("repair")
    formula = system.formula("total", keep="repair")
    assert sympy.simplify(formula - total(repair)) == 0
    assert float(system.formula("risk", keep="repair").subs(repair, 30)) == close(1 - np.exp(-159 / 990))
    assert system.closed_form("lost", approx=True)["value"] == close(50 * 8760 * 10 / 990 * (1 + 10 / 990))
    inputs = system.sensitivity("total")["inputs"]
    assert (inputs["repair"]["derivative"], inputs["repair"]["method"]) == (
        close(float(formula.diff().subs(repair, 10))),
        "exact",
    )
    assert inputs["price"]["derivative"] == close((total() - 600) / 50)
    assert inputs["n"]["above"]["result"] == close(total(n=3))
    assert system.sensitivity("risk")["inputs"]["repair"]["derivative"] == close(2 / 990 * np.exp(-119 / 990), 6)


def test_a_study_may_change_how_many_systems_and_requirements_there_are():
    model = rbd.loads(RADIAL)
    rows = model.sweep({"n": "2:4"}, metrics=["saidi", "downtime"], system="load[3]")["rows"]
    assert [row["results"]["saidi"] for row in rows] == close(
        [model.with_values({"n": n}).results["saidi"] for n in (2, 3, 4)]
    )
    assert [row["downtime"] is None for row in rows] == [True, False, False]
    assert [row["unmet"] for row in rows] == [[], *[["load[i].downtime <= 3 h for i in 1..n"]] * 2]
    assert model.check("load[4]")[-1]["requirement"] == "load[4].downtime <= 3 h"


@given(
    st.sampled_from(["a + b", "a - b", "a * b", "a / b", "(a - b)^2", "max(a, b)", "if(a < b, a, 2)", "sin(5 * a)"]),
    st.lists(st.lists(st.integers(-9, 9), min_size=3, max_size=3).map(sorted), min_size=2, max_size=2),
)
@settings(max_examples=40)
def test_an_interval_holds_every_value_that_its_metrics_allow(text, ends):
    text = text.replace("a,", "x.cost,").replace("a ", "x.cost ").replace("a)", "x.cost)").replace("b", "y.cost")
    result = rbd.loads(f"system x, y {{ mtbf = 1 h }}\nresult r = {text}")._definition.results["r"]

    def figure(method, place):
        class Given(ResultEvaluation):
            def of_operand(self, operand):
                low, inside, high = np.array(ends[operand.system == "y"])[:, None] + 0.5
                return Figure({"low": low, "inside": inside}[place], low, high, method)

        return Given(None, new_context()).figure(result)

    found = figure("estimated", "low")
    assert found.method == "estimated"
    assert found.low <= figure("exact", "inside").value <= found.high
