"""Periodic tests, age replacement, `isolated` and instant repairs, against quadratures and chains written here."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import rbd
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.model.metrics import METRICS
from tests.support import close


def exact(text, metric, times=(), system="s"):
    """By the exact methods alone."""
    root = rbd.loads(text)._definition.system(system)
    values = compute(Evaluation(CompiledSystem(root), new_context()), METRICS[metric], times)[..., 0]
    return values.tolist()


TESTED = "type p { rate = 1e-4 / h, test_interval = 730 h }\n"
AGEING = "life = weibull(scale = 1000 h, shape = 2.5)"


class Unit:
    """A tested unit as a chain of working, hidden and in repair, stepped from test to test."""

    def __init__(self, rate, interval, offset, mttr):
        self.rate, self.interval, self.offset, self.mttr = rate, interval, offset, mttr
        mending = 1 / mttr if mttr else 0
        self.generator = np.array([[-rate, rate, 0], [0, 0, 0], [mending, 0, -mending]])
        self.test = np.eye(3)[[0, 2, 2] if mttr else [0, 0, 0]]
        self.cycle = linalg.expm(self.generator * interval) @ self.test
        self.settled = np.linalg.matrix_power(self.cycle, 4096)[0]

    def text(self, name):
        repair = f", mttr = {self.mttr} h" if self.mttr else ""
        tests = f"test_interval = {self.interval} h, test_offset = {self.offset} h"
        return f"block {name} {{ rate = {self.rate} / h, {tests}{repair} }}\n"

    def down(self, times):
        steps = linalg.expm(self.generator * ((times - self.offset) % self.interval)[:, None, None])
        return (self.settled @ steps)[:, 1:].sum(axis=1)

    def down_from_new(self, time):
        tests = np.arange(self.offset, time, self.interval)
        state = np.eye(3)[0]
        for start, end in itertools.pairwise([0, *tests]):
            state = state @ linalg.expm(self.generator * (end - start)) @ self.test
        return (state @ linalg.expm(self.generator * (time - max([0, *tests]))))[1:].sum()


UNITS = st.builds(
    Unit,
    st.sampled_from([1e-4, 2e-3, 0.05]),
    st.sampled_from([40, 60, 120]),
    st.sampled_from([0, 20, 140]),
    st.sampled_from([0, 5, 20, 300]),
)


@settings(max_examples=6)
@given(st.lists(UNITS, min_size=3, max_size=3))
def test_two_of_three_is_the_average_over_time_of_the_system(units):
    text = "".join(unit.text(name) for unit, name in zip(units, "abc", strict=True))
    text += "system s = parallel(series(a, b), series(b, c), series(a, c))"
    points, weights = np.polynomial.legendre.leggauss(14)
    times, weights = (np.arange(0, 120, 20)[:, None] + 10 * (points + 1)).ravel(), np.tile(weights, 6) / 12
    a, b, c = (unit.down(times) for unit in units)
    down = weights @ (a * b + b * c + a * c - 2 * a * b * c)
    critical = [b + c - 2 * b * c, a + c - 2 * a * c, a + b - 2 * a * b]
    frequency = weights @ sum(u.rate * (1 - q) * k for u, q, k in zip(units, (a, b, c), critical, strict=True))
    assert [exact(text, "unavailability"), exact(text, "failure_frequency")] == close([down, frequency])

    system = rbd.loads(text)["s"]
    found = system.importance()["units"]["a"]
    assert found["birnbaum"] == close(weights @ critical[0])
    assert found["criticality"] == close(weights @ (a * critical[0]) / down)
    assert found["fussell_vesely"] == close(weights @ (a * (b + c - b * c)) / down)
    assert found["raw"] == close(weights @ (b + c - b * c) / down)
    assert found["rrw"] == close(down / (weights @ (b * c)))
    cuts = {"".join(sorted(cut["units"])): cut["probability"] for cut in system.cuts()["cuts"]}
    assert cuts == close({"ab": weights @ (a * b), "bc": weights @ (b * c), "ac": weights @ (a * c)})


@settings(max_examples=25)
@given(UNITS)
def test_from_new_a_test_at_that_very_time_is_still_to_come(unit):
    times = [7, 120, 140, 141.5, 333]
    text = unit.text("a") + "system s = a"
    assert exact(text, "point_unavailability", times) == close([unit.down_from_new(time) for time in times])
    assert exact(text, "unavailability") == close(
        integrate.fixed_quad(unit.down, unit.offset, unit.offset + unit.interval, n=60)[0] / unit.interval
    )


def test_tiny_chances_keep_their_digits():
    text = "type p { rate = 1e-15 / h, test_interval = 1000 h, mttr = 10 h }\n"
    assert exact(text + "system s = p", "unavailability") == close(1e-15 * 510, 10)
    instant = text.replace(", mttr = 10 h", "")
    assert exact(instant + "system s = parallel(20 * p)", "unavailability") == close(1e-240 / 21, 10)


def test_a_fixed_repair_time_follows_the_test():
    text = "type p { rate = 1e-12 / h, test_interval = 100 h, repair = fixed(8 h) }\n"
    assert exact(text + "system s = p", "unavailability") == close(58e-12)
    assert exact(text + "system s = parallel(2 * p)", "unavailability") == close(1e-24 * (108**3 - 8**3) / 300, 8)


def test_intervals_in_no_simple_ratio_are_independent():
    types = TESTED + "type q { rate = 1e-4 / h, test_interval = sqrt(2) * 730 h }\n"
    pairs = [exact(types + f"system s = parallel(2 * {name})", "unavailability") for name in "pq"]
    assert exact(types + "system s = parallel(2 * p, 2 * q)", "unavailability") == close(math.prod(pairs))


def test_tests_go_with_a_common_cause_and_beside_a_standby():
    types = TESTED.replace("}", ", beta = 10 % }") + "type g { mtbf = 100 h, mttr = 10 h }\n"

    def down(time):
        own, shared = -math.expm1(-9e-5 * time), -math.expm1(-1e-5 * time)
        return (shared + (1 - shared) * own**2) * standby

    standby = exact(types + "system s = standby(2 * g)", "unavailability")
    assert standby == close(1 / 221)
    assert exact(types + "system s = parallel(2 * p, standby(2 * g))", "unavailability") == close(
        integrate.quad(down, 0, 730)[0] / 730
    )


@pytest.mark.parametrize(
    ("life", "law"),
    [
        (AGEING, stats.weibull_min(2.5, scale=1000)),
        ("life = lognormal(mean = 800 h, sigma = 0.5)", stats.lognorm(0.5, scale=800 * math.exp(-0.125))),
        ("mtbf = 900 h", stats.expon(scale=900)),
    ],
)
def test_a_replaced_unit_in_series(life, law):
    fields = "mttr = 48 h, replace_at = 500 h, replace_time = 4 h, repair_cost = 5, replace_cost = 1"
    text = f"block a {{ {life}, {fields} }}\nblock b {{ mtbf = 90 h, mttr = 10 h }}\nsystem s = series(a, b)"
    up, fails = integrate.quad(law.sf, 0, 500)[0], law.cdf(500)
    cycle = up + 48 * fails + 4 * (1 - fails)
    assert exact(text, "availability") == close(0.9 * up / cycle)
    assert exact(text, "failure_frequency") == close((0.9 * fails + up / 100) / cycle)
    assert exact(text, "planned_downtime") == close(0.9 * 8760 * 4 * (1 - fails) / cycle)
    assert exact(text.replace("series(a, b)", "a"), "mttr") == close(48)
    assert exact(text, "running_cost") == close(8760 * (4 * fails + 1) / cycle)


@pytest.mark.parametrize(
    ("life", "law"), [(AGEING, stats.weibull_min(2.5, scale=1000)), ("mtbf = 900 h", stats.expon(scale=900))]
)
def test_the_first_failure_of_a_replaced_unit(life, law):
    text = f"system s {{ {life}, mttr = 48 h, replace_at = 500 h, replace_time = 4 h }}"
    survives = law.sf(500)
    assert exact(text, "mttff") == close((integrate.quad(law.sf, 0, 500)[0] + 4 * survives) / (1 - survives), 8)
    assert exact(text, "outage_risk", [1e-3, 502, 1108]) == close(
        [law.cdf(1e-3), 1 - survives, 1 - survives**2 * law.sf(100)]
    )


@pytest.mark.parametrize(
    ("repair", "after", "felt"),
    [
        ("repair = fixed(4 h)", "30 min", 0.5),
        ("repair = fixed(4 h)", "5 h", 4),
        ("mttr = 4 h", "1 h", 4 * -math.expm1(-1 / 4)),
        ("mttr = 4 h", "exponential(mean = 1 h)", 0.8),
        ("mttr = 4 h", "weibull(scale = 1 h, shape = 2)", integrate.quad(lambda t: math.exp(-t / 4 - t * t), 0, 9)[0]),
    ],
)
def test_an_isolated_fault_is_felt_until_it_is_switched_out_or_mended(repair, after, felt):
    text = f"block a {{ mtbf = 96 h, {repair} }}\nsystem s = isolated(a, after = {after})"
    assert [exact(text, name) for name in ("unavailability", "failure_frequency", "mttr")] == close(
        [felt / 100, 0.01, felt]
    )
    assert [exact(text, name) for name in ("mttf", "mttff")] == close([96, 96])


def test_an_isolated_fault_from_new():
    def up(time):
        return (96 + 4 * math.exp(-time / 96 - time / 4)) / 100

    expected = [
        integrate.quad(lambda s, t=t: up(s) / 96 * math.exp((s - t) / 4), max(0, t - 1), t)[0] for t in (0.5, 3)
    ]
    text = "block a { mtbf = 96 h, mttr = 4 h }\nsystem s = isolated(a, after = 1 h)"
    assert exact(text, "point_unavailability", [0.5, 3]) == close(expected)


def test_an_instant_repair_is_a_failure_of_no_length():
    units = "block a { mtbf = 100 h, mttr = 0 h }\nblock b { mtbf = 90 h, mttr = 10 h }\n"
    assert [exact(units + "system s = a", name) for name in ("unavailability", "mtbf", "mttr")] == [0, 100, 0]
    assert exact(units + "system s = a", "point_availability", [0, 50]) == [1, 1]
    assert exact("system s { mtbf = 9 h, mttr = 0 h, replace_at = 5 h }", "point_availability", [50]) == [1]
    assert exact(units + "system s = parallel(a, b)", "failure_frequency") == close(0.001)
    assert exact(units + "system s = backup(a, b, hold = 1 s)", "failure_frequency") == close(0.001)


@pytest.mark.parametrize(
    ("system", "metric"),
    [
        ("parallel(2 * r)", "availability"),
        ("series(2 * r)", "availability"),
        ("r", "point_availability"),
        ("series(r, a)", "mttff"),
        ("parallel(2 * p)", "mttff"),
        ("standby(2 * p)", "availability"),
        ("parallel(2 * p, crews = 1)", "availability"),
        ("backup(p, hold = 1 h)", "availability"),
        ("isolated(p, after = 1 h)", "availability"),
        ("series(isolated(a, after = 1 h), a)", "availability"),
        ("parallel(isolated(a, after = 1 h), r)", "reliability"),
        ("standby(a, z)", "availability"),
        ("serviced(a, every = 1 yr, takes = 1 h)", "availability"),
    ],
)
def test_no_exact_method_answers_where_the_units_are_tied(system, metric):
    types = """
        type p { mtbf = 1e4 h, mttr = 8 h, test_interval = 730 h }
        type r { mtbf = 1e4 h, mttr = 8 h, replace_at = 500 h, replace_time = 4 h }
        block a { mtbf = 1e4 h, mttr = 8 h }
        block z { mtbf = 1e4 h, mttr = 0 h }
    """
    with pytest.raises(rbd.MetricError):
        exact(f"{types}\nsystem s = {system}", metric, [100])


COSTLY = """
    block u { mtbf = 100 h, mttr = 10 h, repair_cost = 1 }
    type g { mtbf = 50 h, mttr = 5 h, repair_cost = 20 }
    type t : g { test_interval = 730 h, test_cost = 3, repair_cost = 0 }
    type stocked : g { lead_time = exponential(mean = 1e-9 h), spares = 1 }
    type starts { fts = 10 %, mttr = 1e-9 h, repair_cost = 20 }
"""


@pytest.mark.parametrize(
    ("structure", "hourly"),
    [
        ("parallel(u, 3 * g)", 1 / 110 + 60 / 55),
        ("backup(u, g, hold = 1 h)", 1 / 110 + 20 / 55),
        ("parallel(2 * g, crews = 1)", 20 * (0.22 / 1.22) / 5),
        ("series(3 * standby(2 * g))", 3 * 20 * (1.1 / 1.105) / 50),
        ("parallel(2 * standby(u, starts))", 1 / 110 + 2 * 20 * 0.1 / 110),
        ("parallel(2 * stocked)", 40 / 55),
        ("standby(u, 2 * t)", None),
        ("parallel(2 * t)", 6 / 730),
        ("parallel(2 * serviced(g, every = 1 yr, takes = 1 h, cost = 876))", None),
        ("serviced(u, every = 1 yr, takes = 1 h, cost = 876)", 1 / 110 + 0.1),
    ],
)
def test_running_cost(structure, hourly):
    text = f"{COSTLY}system s = {structure}"
    if hourly is None:
        with pytest.raises(rbd.MetricError):
            exact(text, "running_cost")
    else:
        assert exact(text, "running_cost") == close(8760 * hourly, 7)


def test_planned_downtime_is_the_work_that_has_no_cover():
    types = "type ups = serviced(unit, every = 4380 h, takes = 8 h)\ntype unit { mtbf = 2e5 h, mttr = 6 h }\n"
    structures = ["ups", "parallel(2 * ups)", "series(2 * ups)"]
    up = 2e5 / (2e5 + 6)
    assert [exact(f"{types}system s = {each}", "planned_downtime") for each in structures] == close(
        [16 * up, 0, 32 * up**2]
    )


MAINTAINED = [
    "{ mtbf = 5000 h, mttr = 8 h, test_interval = 730 h }",
    "{ mtbf = 5000 h, mttr = 8 h, replace_at = 900 h, replace_time = 2 h }",
    "{ mtbf = 5000 h, mttr = 8 h, spares = 1, lead_time = exponential(mean = 500 h) }",
]


@pytest.mark.parametrize("structure", ["series(x, b)", "parallel(2 * x)", "series(isolated(b, after = 1 h), x)"])
@pytest.mark.parametrize("fields", MAINTAINED)
def test_derivatives_allow_for_maintenance_only_where_there_is_repair(fields, structure):
    def model(fields):
        return rbd.loads(f"type x {fields}\nblock b {{ mtbf = 900 h, mttr = 3 h }}\nsystem s = {structure}")

    def slopes(model, metric, at=None):
        return {name: each["derivative"] for name, each in model["s"].sensitivity(metric, at=at)["inputs"].items()}

    found, plain = model(fields), model("{ mtbf = 5000 h }")
    assert slopes(found, "reliability", 100)["x.mtbf"] == close(slopes(plain, "reliability", 100)["x.mtbf"], 5)
    if "replace" not in fields or "parallel" not in structure:
        for name, slope in slopes(found, "unavailability").items():
            if name.endswith(("mttr", "mtbf", "test_interval", "replace_at")):
                low, high = (found.with_values({name: f"{found.inputs[name] * k} h"})["s"] for k in (0.9999, 1.0001))
                assert slope == close((high.unavailability - low.unavailability) / 2e-4 / found.inputs[name], 5)


def test_optimize_finds_the_best_age_and_solve_the_longest_interval():
    model = rbd.loads(
        f"param age = 1 yr\nsystem s {{ {AGEING}, mttr = 0 h, replace_at = age, repair_cost = 5, replace_cost = 1 }}"
    )
    (best,) = model.optimize({"age": "400h:600h:1h"}, minimize="running_cost", metrics="running_cost")["rows"]
    assert [best["params"]["age"], best["running_cost"]] == close([493, 8760 * 3.46204274e-3], 7)
    model = rbd.loads(TESTED + "system s = parallel(2 * p)\nrequire s.unavailability <= 1.68230766e-3")
    assert model.solve("p.test_interval")["value"] == close(730, 7)
