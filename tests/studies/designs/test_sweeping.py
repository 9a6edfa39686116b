"""A sweep must give what building each design on its own gives."""

import itertools
import pickle
from concurrent.futures import Executor, Future

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.engines.supply.solver import SupplySolver
from rbd.language.design import Design
from tests.support import close

PLANT = """
    param n = 3
    param k = 2
    param repair = 8 h
    param delay = 1 h
    param up = 99.9 %
    param common = 5 %
    param shape = 2
    param guess = 1000 h
    param goal = 90 %
    param mission = 100 h
    param limit = 50 h
    type pump { mtbf = estimate(guess, low = 500 h, high = 5000 h), mttr = repair - delay, beta = common, cost = 10 }
    type valve { life = weibull(shape = shape, mean = 9000 h), mttr = if(repair > 5 h, repair, 1 h) }
    block feed { unavailability = 1 - up }
    block panel { rate = 1 / yr, mttr = 2 h }
    block timer { reliability = if(t <= limit, 1, up) }
    system s = series(kofn(k, n * series(pump, panel)), parallel(feed, valve))
    system other = series(timer, feed)
    require s.availability >= goal
    require other.reliability(mission) >= 99.8 %
"""
CHOICES = {
    "n": ["0", "1", "2", "4", "2.5"],
    "k": ["1", "3"],
    "repair": ["0.3 h", "1 h", "1.0000001 h", "5 h", "20 h"],
    "delay": ["0 h", "0.3 h", "2 h", "repair / 2"],
    "up": ["0", "50 %", "99.9999999999 %", "1 - 1e-20", "100 %", "101 %"],
    "common": ["0", "10 %", "100 %", "-1 %"],
    "shape": ["0.01", "1", "3"],
    "guess": ["100 h", "700 h", "2000 h"],
    "goal": ["50 %", "99.9 %", "2"],
    "mission": ["10 h", "50 h", "-1 h"],
    "limit": ["10 h", "200 h"],
    "panel.rate": ["0 / h", "1 / yr", "50 / yr"],
    "pump.fts": ["0", "1 %", "2 %"],
    "valve.cost": ["0", "7", "-7"],
    "valve.beta": ["0", "10 %", "20 %"],
}
METRICS = ["availability", "unavailability", "mtbf", "mttr", "unreliability", "cost"]
MODEL = rbd.loads(PLANT)

grids = st.lists(st.sampled_from(sorted(CHOICES)), min_size=1, max_size=3, unique=True).flatmap(
    lambda names: st.fixed_dictionaries(
        {name: st.lists(st.sampled_from(CHOICES[name]), min_size=2, max_size=3, unique=True) for name in names}
    )
)


def alone(model, values, metrics):
    """The row of one design, with no arrays."""
    try:
        design = model.with_values(values)
    except rbd.ModelError:
        return None
    row = {"notes": set()}
    for metric in metrics:
        try:
            summary = design["s"].evaluate(metric, at=[10, 500])
            row |= {metric: summary[metric], "notes": row["notes"] | set(summary["notes"])}
        except rbd.MetricError:
            row[metric] = None
    verdicts = [record["met"] for record in design.check()]
    return row | {"met": False if False in verdicts else None if None in verdicts else True}


def assert_same_as_alone(model, vary, metrics):
    designs = (dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values()))
    expected = [alone(model, values, metrics) for values in designs]
    if any(all(row is None or row[metric] is None for row in expected) for metric in metrics):
        with pytest.raises(rbd.ModelError):
            model.sweep(vary, system="s", metrics=metrics, at=[10, 500])
        return
    for row, own in zip(model.sweep(vary, system="s", metrics=metrics, at=[10, 500])["rows"], expected, strict=True):
        own = own or {**dict.fromkeys([*metrics, "met"]), "notes": set()}
        assert row["met"] is own["met"]
        assert own["notes"] <= set(row["notes"])
        assert bool(row["error"]) == any(own[metric] is None for metric in metrics)
        for metric in metrics:
            assert row[metric] == (None if own[metric] is None else close(own[metric], 11))


@settings(max_examples=settings().max_examples // 3)
@given(grids)
def test_arrays_equal_single_designs(vary):
    assert_same_as_alone(MODEL, vary, METRICS)


@pytest.mark.parametrize("name", CHOICES)
def test_each_awkward_value(name):
    assert_same_as_alone(MODEL, {name: CHOICES[name]}, METRICS)


def test_groups_with_solvers():
    model = rbd.loads("""
        type set { mtbf = 1000 h, mttr = 10 h }
        block grid { rate = 2 / yr, repair = weibull(shape = 0.5, mean = 4 h) }
        block plant = standby(2 * set, switch = 99 %)
        block ride = backup(grid, hold = 1 h)
        system s = series(plant, ride)
    """)
    vary = {"set.mttr": ["1 h", "20 h"], "plant.switch": ["90 %", "100 %"], "ride.hold": ["0 h", "1 h", "9 h"]}
    assert_same_as_alone(model, vary, ["unavailability", "mttf"])


def test_one_build_for_each_structure(monkeypatch):
    builds = []
    build = Design.with_terms
    monkeypatch.setattr(Design, "with_terms", lambda *arguments: builds.append(1) or build(*arguments))
    rows = MODEL.sweep({"n": "1:4", "panel.mttr": "-1h:499h"}, system="s", metrics="availability")["rows"]
    assert len(builds) < 20
    assert sum(row["availability"] is not None for row in rows) == 3 * 500
    assert "2 working members are needed, but there are only 1" in rows[7]["error"]
    assert "`mttr` must be zero or more" in rows[501]["error"]


def test_rows_are_as_in_eval_by_default():
    model = MODEL.with_estimation(exact=True)
    (row,) = model.sweep({"repair": "9 h"}, system="s")["rows"]
    expected = model.with_values({"repair": "9 h"})["s"].evaluate()
    expected = {key: value for key, value in expected.items() if key not in ("headline", "outlook")}
    assert {key: row[key] for key in expected} == expected
    assert (row["params"], row["met"], row["unmet"], row["error"]) == ({"repair": 9}, True, [], None)


def test_costly_metrics_of_a_large_sweep_must_be_asked_for():
    result = MODEL.sweep({"panel.mttr": "1h:300h"}, system="s")
    assert "mttf" not in result["rows"][0]
    assert "mttf" in result["notes"][0]


def test_times_and_requirements_follow_a_varied_param():
    model = rbd.loads("param run = 1 h\nparam goal = 0.5\ntype a { rate = 1 / h }\nsystem s = a")
    vary = {"run": "1h,2h", "goal": "0.2,0.5"}
    rows = model.sweep(vary, metrics="reliability", at="run / 2", require="s.reliability(run) > goal")["rows"]
    assert [row["at"] for row in rows] == [[0.5], [0.5], [1], [1]]
    assert rows[2]["reliability"] == close([0.36787944117144233])
    assert [row["met"] for row in rows] == [True, False, False, False]
    assert rows[1]["unmet"] == ["s.reliability(run) > goal"]


def test_a_note_goes_only_to_its_own_designs():
    model = rbd.loads("param q = 0.1\ntype a { unavailability = q }\nsystem s = parallel(40 * a)")
    rows = model.sweep({"q": "1e-10:0.1:log28"}, metrics="unavailability")["rows"]
    assert [bool(row["notes"]) for row in rows] == [row["params"]["q"] ** 40 < 1e-300 for row in rows]


def test_a_design_past_a_limit_stops_no_other(monkeypatch):
    monkeypatch.setenv("RBD_MAX_VOTE_STEPS", "20")
    model = rbd.loads("param n = 3\ntype a { availability = 0.9 }\nsystem s = kofn(2, n * a)")
    small, large = model.sweep({"n": "3,100"}, metrics="availability")["rows"]
    assert small["availability"] == close(0.972)
    assert "RBD_MAX_VOTE_STEPS" in large["error"]


def test_a_metric_that_no_design_has_is_bad_input():
    with pytest.raises(rbd.MetricError, match=r"no design has `availability`.*`timer`"):
        MODEL.sweep({"up": "0.9,0.99"}, system="other", metrics="availability")


@pytest.mark.parametrize(
    ("vary", "limit"),
    [({"n": "1:2000", "shape": "1:1000"}, "RBD_MAX_DESIGNS"), ({"n": "1:1000", "k": "1:101"}, "RBD_MAX_STUDY_BUILDS")],
)
def test_too_many_designs_are_refused(vary, limit):
    with pytest.raises(rbd.ModelError, match=limit):
        MODEL.sweep(vary, system="s", metrics="cost")


class Pickling(Executor):
    """Sends work and results through pickle, as a cluster does."""

    def submit(self, *call):
        function, *arguments = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_an_executor_changes_nothing():
    model, vary = MODEL.with_values({"shape": 3}), {"n": "1:3", "panel.mttr": "0h:2h"}
    heard = []
    options = {"system": "s", "metrics": METRICS, "require": "s.cost < 25"}
    assert model.sweep(vary, executor=Pickling(), progress=lambda *p: heard.append(p), **options) == model.sweep(
        vary, **options
    )
    assert heard == sorted(heard)
    assert heard[-1] == (9, 9)


def test_an_invalid_design_is_not_said_to_meet_anything():
    model = rbd.loads("param n = 1\ntype u { availability = 0.9 }\nsystem s = parallel(n * u)")
    assert [row["met"] for row in model.sweep({"n": "0,1"}, metrics="availability")["rows"]] == [None, True]


def test_a_solvers_refusals_cost_no_other_design_its_value(monkeypatch):
    def long_run(self, context):
        if context.values.scalar(self._group.members[0].equipment.life.mean) != 102:
            raise rbd.MetricError("too hard")
        return solved(self, context)

    solved = SupplySolver.long_run
    monkeypatch.setattr(SupplySolver, "long_run", long_run)
    model = rbd.loads(
        "block u { mtbf = 9 h, mttr = 2 h, capacity = 1 kW }\nsystem s = supply(u, load = profile([1 kW]))"
    )
    rows = model.with_estimation(exact=True).sweep({"u.mtbf": "101h:130h"}, metrics="availability")["rows"]
    assert [row["availability"] for row in rows] == [None, close(102 / 104), *[None] * 28]
