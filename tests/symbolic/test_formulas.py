"""Textbook results, symbols, and the options of `System.formula`."""

import math
import xml.etree.ElementTree as ElementTree

import pytest
import sympy

import rbd
from tests.benchmarks import structures
from tests.support import MODELS, close, system
from tests.support.formulas import json_value, python_function, read

PARTS = """
param m = 1000 h
param r = 6 h
param lambda = 1 / 900 h
type x { mtbf = m, mttr = r }
type y { rate = lambda, mttr = r }
type z { mtbf = 1000 h, mttr = 3 h }
type set { mtbf = 500 h, mttr = 20 h, fts = 2 %, oa = 99 %, idle_rate = 1e-4 / h, capacity = 1 MW, cost = 5 }
type linked { mtbf = 800 h, mttr = 5 h, beta = 5 %, fts = 1 % }
type worn { life = weibull(shape = 1.7, scale = 900 h), repair = lognormal(mean = 4 h, sigma = 0.5) }
type aged { life = lognormal(mean = 700 h, sigma = 0.8), repair = weibull(shape = 0.5, mean = 2 h) }
type timed { life = fixed(600 h), repair = fixed(3 h) }
type odds { unavailability = 1 % }
type rated { availability = 99 %, mtbf = 400 h }
type stated { reliability = if(t <= 2 * r, 1, 0.9) * exp(-t / 3000 h) }
block feed : z
"""
m, r, rate, t = sympy.symbols("m r lambda_ t")


def of(structure):
    return system(f"{PARTS}system s = {structure}")


@pytest.mark.parametrize(
    ("structure", "metric", "expected"),
    [
        ("x", "availability", "m/(m + r)"),
        ("x", "mttr", "r"),
        ("rated", "availability", "availability_rated"),
        ("parallel(2 * x)", "mttf", "3*m/2"),
        ("kofn(2, 3 * x)", "mttf", "5*m/6"),
        ("parallel(2 * x)", "mttff", "3*m/2 + m**2/(2*r)"),
        ("parallel(2 * x)", "mttr", "r/2"),
        ("series(2 * y)", "mtbf", "1/(2*lambda_)"),
        ("standby(x, z)", "mttff", "m + mtbf_z + m*mtbf_z/r"),
        ("standby(2 * y)", "reliability", "exp(-lambda_*t)*(1 + lambda_*t)"),
        ("worn", "mttf", "gamma(1 + 1/life_shape_worn)*life_scale_worn"),
        ("series(100_000 * x)", "availability", "A_x**100000"),
        ("parallel(3 * set, x)", "cost", "3*cost_set"),
        ("odds", "mtbf", "oo"),
    ],
)
def test_textbook_forms(structure, metric, expected):
    assert of(structure).closed_form(metric)["expression"] == expected


def test_the_leading_order_of_a_first_failure_is_that_of_its_single_points():
    found = of("series(z, standby(series(parallel(2 * series(x, y)), x), y))").closed_form("mttff", approx=True)
    assert found["expression"] == "mtbf_z"


def test_the_papers_bypass_formula_keeps_the_line_as_one_mean_time():
    s = system(f"{PARTS}type ups = series(x, y)\nsystem s = standby(ups, z)".replace("rate = lambda", "mtbf = 70 h"))
    definitions, expression = read(s.closed_form("mttff"))
    ups, utility = sympy.symbols("mtbf_ups mtbf_z")
    assert expression == ups + utility + ups * utility / r
    assert definitions == [(ups, 1 / (1 / m + 1 / sympy.Symbol("mtbf_y")))]


LONG_RUN = "unavailability mtbf mttr"
MISSION = "reliability mttf"


@pytest.mark.parametrize(
    ("structure", "metrics"),
    [
        ("standby(x, set, switch = 95 %)", "mtbf mttff unreliability mttf"),
        ("series(standby(3 * y, crews = 1), z)", f"{LONG_RUN} {MISSION} mttff"),
        ("kofn(2, x, y, z, crews = 1)", f"mtbf {MISSION} mttff"),
        ("parallel(series(feed, x), standby(feed, y))", "mttr reliability mttff"),
        ("kofn(2, 3 * linked)", f"availability mtbf {MISSION} mttff point_unavailability"),
        ("kofn(3, 2 * x, 2 * y, z)", f"{LONG_RUN} {MISSION}"),
        ("series(40 * parallel(2 * x), 6 * y)", "unavailability mttr unreliability"),
        ("parallel(2 * worn)", f"{LONG_RUN} {MISSION}"),
        ("aged", f"mtbf {MISSION}"),
        ("parallel(timed, x)", f"availability {MISSION}"),
        ("parallel(stated, rated)", MISSION),
        ("supply(3 * set, load = 2 MW)", f"unavailability {MISSION}"),
        ("series(backup(set, z, hold = 2 h), y)", "unavailability mtbf"),
        ("backup(worn, odds, hold = 3 h)", f"unavailability mtbf {MISSION}"),
        ("backup(aged, hold = 3 h)", LONG_RUN),
        ("backup(timed, hold = 1 h)", LONG_RUN),
        ("backup(x, hold = 2 h)", "mttff"),
    ],
)
def test_every_kind_of_structure_equals_the_numeric_engine(structure, metrics):
    s = of(structure)
    for metric in metrics.split():
        expected = s.evaluate(metric, at=100)[metric]
        record = s.closed_form(metric)
        assert json_value(record, t=100) == close(expected[0] if record["at"] else expected, 9), metric


def test_unlike_spares_with_equal_rates_have_a_case_of_their_own():
    s = of("standby(x, z)")
    formula = s.formula("reliability").subs({m: 1000, t: 1000})
    assert formula.subs("mtbf_z", 1000) == 2 / sympy.E
    assert sympy.expand(formula.subs("mtbf_z", 500)) == 2 / sympy.E - 1 / sympy.E**2
    assert python_function(s.formula_text("reliability", format="python"))(1000) == close(2 / math.e)
    with pytest.raises(rbd.MetricError, match="difference of rates"):
        s.formula("reliability", wrt="m")


def test_any_name_can_be_read_back():
    names = [
        "lambda",
        "E",
        "I",
        "N",
        "S",
        "gamma",
        "beta",
        "exp",
        "Max",
        "Integer",
        "Symbol",
        "math",
        "max",
        "x_1",
        "U_a",
        "mtbf_a",
        "µ",
        "Größe",
        "हिंदी",
        "None",
    ]
    s = system(
        "".join(f"param {name} = {place + 2}\n" for place, name in enumerate(names))
        + f"type a {{ mtbf = 900 h, mttr = max({' + '.join(names)}, 1) * 1 h }}\n"
        + "type b { life = weibull(shape = gamma, scale = 700 h), mttr = exp(1 / exp) * 1 h }\n"
        + "system s = series(parallel(2 * a), kofn(2, 3 * b))"
    )
    record = s.closed_form("unavailability")
    assert {"lambda_", "E", "I", "N", "S", "gamma", "beta", "Größe", "U_a"} < set(record["symbols"])
    assert len(record["symbols"]) == len(names) + 2
    assert json_value(record) == close(s.unavailability)
    assert float(s.formula("unavailability").subs(record["symbols"])) == close(s.unavailability)
    assert python_function(s.formula_text("unavailability", format="python"))() == close(s.unavailability)
    assert r"\lambda" in s.formula_text("unavailability", format="latex")


def test_symbols_are_params_or_fields_of_the_type():
    s = system("""
        param base = 4 h
        param repair = 2 * base
        param lines = 3
        type unit { mtbf = 1000 h, mttr = repair }
        block a : unit
        block b : unit { mtbf = 500 h }
        system s = series(a, b, parallel(lines * unit))""")
    record = s.closed_form()
    assert record["symbols"] == {"base": 4, "mtbf_unit": 1000, "mtbf_b": 500}
    assert record["inputs"]["mtbf_unit"] == "unit.mtbf"
    assert ["repair", "2*base"] in record["definitions"]
    assert "`lines` = 3" in record["notes"][0]
    assert s.formula(keep="repair").free_symbols == {sympy.Symbol("repair")}
    slope = s.formula(keep=["base"], wrt="repair")
    assert sympy.cancel(2 * slope - s.formula(keep=["base"]).diff("base")) == 0
    with pytest.raises(rbd.MetricError, match="shapes the structure"):
        s.formula(wrt="lines")


def test_keep_and_at_put_in_exact_values():
    s = of("parallel(x, y)")
    assert sympy.cancel(s.formula("unavailability", keep=[r]) - r**2 / (r + 1000) / (r + 900)) == 0
    assert s.formula("unavailability", keep=[]) == sympy.Rational(36, 1006 * 906)
    assert s.formula("unavailability", keep="lambda").free_symbols == {rate}
    assert of("y").formula(at="20 min") == sympy.exp(-rate / 3)
    assert of("y").formula("reliability", wrt="t") == -rate * sympy.exp(-rate * t)
    assert "a step that moves with `r`" in of("stated").closed_form("reliability", wrt="r")["notes"][0]
    with pytest.raises(rbd.ModelError, match="did you mean `lambda`"):
        s.formula(keep="lamda")


def test_a_huge_power_of_a_number_is_rounded_and_says_so():
    s = system(f"{PARTS}type cell {{ mtbf = 1e12 h, mttr = 1 h }}\nsystem s = series(1e9 * cell, x)")
    record = s.closed_form("unavailability", keep="r")
    assert json_value(record) == close(s.unavailability)
    assert "rounded" in record["notes"][-1]


@pytest.mark.parametrize(
    ("structure", "metric", "expected"),
    [
        ("parallel(2 * y)", "failure_frequency", 2 * rate**2 * r),
        ("kofn(2, 3 * y)", "availability", 1 - 3 * rate**2 * r**2),
        ("standby(x, y)", "mttff", m / (rate * r)),
        ("standby(x, y)", "unreliability", rate * t**2 / (2 * m)),
        ("series(1000 * y)", "unreliability", 1000 * rate * t),
        ("rated", "unavailability", 1 / sympy.Symbol("availability_rated") - 1),
    ],
)
def test_leading_order(structure, metric, expected):
    with pytest.warns(rbd.ApproximationWarning, match="its error"):
        assert sympy.cancel(of(structure).formula(metric, approx=True) - expected) == 0


def test_the_error_of_a_leading_order():
    s = of("parallel(2 * y)")
    record = s.closed_form("failure_frequency", approx=True)
    assert record["approximation"] == close({"exact": s.failure_frequency, "error": (1 + 6 / 900) ** 2 - 1})


def test_python_keeps_the_digits_of_a_tiny_chance():
    s = system("type p { mtbf = 1e9 h, mttr = 1 h }\nsystem s = series(500 * parallel(2 * p))")
    assert python_function(s.formula_text("unavailability", format="python"))() == close(s.unavailability)
    assert python_function(s.formula_text("unreliability", format="python"))(1) == close(s.unreliability(1))
    assert "cancel" in s.closed_form("unavailability")["notes"][0]


def test_mathml_is_well_formed():
    text = of("parallel(stated, timed)").formula_text("reliability", format="mathml")
    assert "otherwise" in "".join(ElementTree.fromstring(f"<p>{text}</p>").itertext())


def test_large_plants_keep_their_structure():
    hall = rbd.load(MODELS / "data_hall.rbd")["hall"]
    record = hall.closed_form("mtbf")
    assert {"A_generators", "U_side_a"} < {name for name, _ in record["definitions"]}
    values = {sympy.Symbol(name): sympy.Float(value, 30) for name, value in record["symbols"].items()}
    assert float(hall.formula("mtbf").xreplace(values)) == close(hall.mtbf)
    pairs = system(structures.pairs(50))
    assert python_function(pairs.formula_text("mttr", format="python"))() == close(pairs.mttr)


@pytest.mark.parametrize(
    ("structure", "metric", "reason"),
    [
        ("series(worn, x)", "mttf", "no closed form"),
        ("stated", "availability", "defines no long-run figure"),
        ("series(odds, x)", "mttr", "have no duration"),
        ("standby(x, y)", "point_availability", "no closed form"),
        ("backup(parallel(2 * x), hold = 1 h)", "availability", "source of one unit"),
        ("kofn(50_000, 100_000 * x)", "availability", "RBD_MAX_FORMULA_SIZE"),
        ("series(70 * parallel(x, y))", "mttf", "RBD_MAX_FORMULA_PRODUCTS"),
        ("kofn(2, 4 * x)", "mttff", "RBD_MAX_FORMULA_STATES"),
        ("kofn(2, x, y, z, linked)", "availability", "RBD_MAX_EXPRESSION_SIZE"),
    ],
)
def test_refusals(structure, metric, reason, monkeypatch):
    for limit, value in {"FORMULA_STATES": 1, "EXPRESSION_SIZE": 20, "FORMULA_PRODUCTS": 100}.items():
        monkeypatch.setenv(f"RBD_MAX_{limit}", str(value))
    with pytest.raises(rbd.MetricError, match=reason):
        of(structure).formula(metric)
