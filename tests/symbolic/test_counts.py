"""Formulas in a count, and `System.equations`."""

import xml.etree.ElementTree as ElementTree

import pytest
import sympy

import rbd
from tests.support import MODELS, close
from tests.support.formulas import json_value, python_function

PARTS = """
param n = 3
param k = 2
type x { mtbf = 1000 h, mttr = 30 h, cost = 5, capacity = 1 MW }
type y { rate = 1 / 700 h, mttr = 50 h, fts = 2 % }
type linked { mtbf = 800 h, mttr = 5 h, beta = 5 % }
block feed : y
"""
n, k = sympy.symbols("n k")


def model(structure, **values):
    return rbd.loads(f"{PARTS}\nsystem s = {structure}").with_values(values)


@pytest.mark.parametrize(
    "structure",
    [
        "parallel(n * x)",
        "series(n * x, y)",
        "kofn(k, n * series(x, y))",
        "series(y, kofn(n - 1, n * x))",
        "kofn(ceil(n / 2), n * x, 2 * y)",
        "kofn(k, x, y, y, linked)",
        "kofn(k, n * linked)",
        "parallel(kofn(2, n * series(feed, x)), series(feed, y))",
        "parallel(k * kofn(2, (n + 1) * standby(x, y)))",
        "kofn(k, (k + 1) * kofn(2, (n + 1) * x))",
        "supply(n * x, load = 1.5 MW)",
    ],
)
def test_it_holds_for_other_counts(structure):
    other = model(structure, n=6, k=3)["s"]
    for metric, wanted in [
        ("unavailability", other.unavailability),
        ("failure_frequency", other.failure_frequency),
        ("reliability", other.reliability(300)),
    ]:
        formula = model(structure)["s"].derive(metric, keep="n,k", at=300)
        counts = {name: value for name, value in {"n": 6, "k": 3}.items() if name in formula.record()["symbols"]}
        assert python_function(formula.text("python"))(**counts) == close(wanted, 7)
        assert not any("`n`" in note or "`k`" in note for note in formula.record()["notes"])


def test_textbook_forms():
    group = model("kofn(k, n * x)")["s"]
    found = group.formula("availability", keep=[n, k])
    assert found.has(sympy.Sum, sympy.binomial)
    assert float(found.subs({n: 7, k: 5}).doit()) == close(model("kofn(k, n * x)", n=7, k=5)["s"].availability)
    assert json_value(group.closed_form("unavailability", keep="n")) == close(group.unavailability)
    assert group.formula("mttf", keep=[n, k]).subs({n: 3, k: 1}).doit() == sympy.Rational(11_000, 6)
    assert group.formula("cost", keep=n) == 5 * n
    assert model("parallel(n * x)", n=1)["s"].formula("unavailability", keep=n) == sympy.Rational(3, 103) ** n
    assert r"\sum" in group.formula_text(keep=n, format="latex")
    ElementTree.fromstring(f"<all>{group.formula_text(keep=n, format='mathml')}</all>")


@pytest.mark.parametrize("structure", ["kofn(k, n * x)", "parallel(n * x)", "series(x, n * series(x, k * linked))"])
@pytest.mark.parametrize("metric", ["mttf", "mttff"])
def test_mean_times(structure, metric):
    formula, wanted = model(structure)["s"].derive(metric, keep="n"), getattr(model(structure, n=6)["s"], metric)
    assert python_function(formula.text("python"))(n=6) == close(wanted)
    assert float(model(structure)["s"].formula(metric, keep="n").subs(n, 6).doit()) == close(wanted)


@pytest.mark.parametrize("structure", ["kofn(ceil(n / 2), n * x, 2 * y)", "kofn(k, n * x, n * y)"])
def test_sympy_works_out_sums_over_unlike_members(structure):
    found = model(structure)["s"].formula("unavailability", keep="n,k").subs({n: 5, k: 4}).doit()
    assert float(found) == close(model(structure, n=5, k=4)["s"].unavailability)


def test_a_derivative_of_a_sum():
    slope = model("kofn(k, n * x)")["s"].formula("unavailability", keep=n, wrt="x.mttr")
    wanted = model("kofn(k, n * x)", n=5)["s"].sensitivity("unavailability")["inputs"]["x.mttr"]["derivative"]
    assert float(slope.subs(n, 5).doit()) == close(wanted)


def test_counts_inside_a_network():
    hall = rbd.load(MODELS / "data_hall.rbd")
    function = python_function(hall["hall"].formula_text("downtime", keep="sets,modules", format="python"))
    assert function(sets=5, modules=3) == close(hall.with_values({"sets": 5, "modules": 3})["hall"].downtime)


@pytest.mark.parametrize(
    "structure",
    ["standby(n * x)", "parallel(n * x, crews = 1)", "series(x for i in 1..n)", "parallel(n * standby(feed, x))"],
)
def test_dependent_copies_stay_a_number(structure):
    record = model(structure)["s"].closed_form("unavailability", keep="n")
    assert "n" not in record["symbols"]
    assert any(note.startswith("There is no formula in `n`") for note in record["notes"])


def test_equations_give_the_figure_where_one_expression_is_refused(monkeypatch):
    hall = rbd.load(MODELS / "data_hall.rbd")["hall"]
    monkeypatch.setenv("RBD_MAX_EXPRESSION_SIZE", "50")
    with pytest.raises(rbd.MetricError, match="one sympy expression"):
        hall.formula("downtime")
    known = {sympy.Symbol(name): sympy.Float(value) for name, value in hall.closed_form("downtime")["symbols"].items()}
    for equation in hall.equations("downtime"):
        known[equation.lhs] = equation.rhs.xreplace(known)
    assert equation.lhs == sympy.Symbol("downtime")
    assert float(known[equation.lhs]) == close(hall.downtime)


def test_an_equation_keeps_the_metric_apart_from_a_param_of_its_name():
    pair = rbd.loads("param mttf = 9 h\ntype x { mttf = mttf }\nsystem pair = parallel(2 * x)")["pair"]
    assert pair.equations("mttf") == [sympy.Eq(sympy.Symbol("mttf_pair"), 3 * sympy.Symbol("mttf") / 2)]
