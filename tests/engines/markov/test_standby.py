"""Standby groups and crews against closed forms, at sizes and stiffnesses that only lumping and care can take."""

import math
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import rbd
from rbd.engines.markov.budget import CHAIN_STATES, STEPS_FOR_A_STATE, Budget
from rbd.engines.markov.search import Search
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.model.metrics import METRICS
from rbd.model.values import Values
from tests.support import close, system

X = "type x { mtbf = 1000 h, mttr = 10 h }\n"


def birth_and_death(failing, repairing, units, tolerated):
    """Exact unavailability, frequency and mttff, from the rates with each number of units down."""
    weights = [Fraction(1)]
    for down in range(units):
        weights.append(weights[-1] * failing(down) / repairing(down + 1))
    first_failure = sum(sum(weights[: down + 1]) / (weights[down] * failing(down)) for down in range(tolerated + 1))
    down, frequency = sum(weights[tolerated + 1 :]), weights[tolerated] * failing(tolerated)
    return [float(down / sum(weights)), float(frequency / sum(weights)), float(first_failure)]


@pytest.mark.parametrize(
    ("structure", "units", "need", "running", "crews"),
    [
        ("standby(200 * x, need = 190)", 200, 190, 190, 200),
        ("standby(6 * x, need = 2, crews = 2)", 6, 2, 2, 2),
        ("kofn(95, 100 * x, crews = 2)", 100, 95, 100, 2),
        ("kofn(390, 400 * x, crews = 1)", 400, 390, 400, 1),
        (f"kofn(20, {', '.join(['x'] * 30)}, crews = 2)", 30, 20, 30, 2),
    ],
)
def test_fleets(structure, units, need, running, crews):
    s = system(f"{X}system s = {structure}")
    assert [s.unavailability, s.failure_frequency, s.mttff] == close(
        birth_and_death(
            lambda down: Fraction(min(running, units - down), 1000),
            lambda down: Fraction(min(crews, down), 10),
            units,
            units - need,
        )
    )


def test_blocks_of_one_type_are_lumped():
    names = ", ".join(f"g{number}" for number in range(40))
    named = system(f"{X}block {names} : x\nsystem s = standby({names}, need = 30)")
    assert named.unavailability == close(system(f"{X}system s = standby(40 * x, need = 30)").unavailability)


def test_a_stiff_chain_keeps_its_digits():
    s = system("type x { mtbf = 1e6 h, mttr = 1 h }\nsystem s = standby(4 * x, crews = 1)")
    exact = birth_and_death(lambda down: Fraction(1, 10**6), lambda down: 1, 4, 3)
    assert exact[0] < 1e-24
    assert [s.unavailability, s.failure_frequency, s.mttff] == close(exact, 12)
    with mpmath.workdps(80):
        rates = mpmath.zeros(5)
        for down in range(4):
            rates[down, down + 1], rates[down + 1, down] = mpmath.mpf(10) ** -6, 1
        rates -= mpmath.diag(rates * mpmath.ones(5, 1))
        expected = [float(mpmath.expm(rates * time)[0, 4]) for time in (0.001, 1, 20)]
    assert s.point_unavailability([0.001, 1, 20, 1e290]) == close([*expected, exact[0]], 12)


def test_a_mission_keeps_its_digits_at_both_ends():
    s, times = system(f"{X}system s = standby(3 * x)"), [1e-3, 1000, 3e5]
    assert s.unreliability(times) == close(
        [float(mpmath.gammainc(3, 0, t / 1000, regularized=True)) for t in times], 12
    )
    assert s.reliability(times) == close([float(mpmath.gammainc(3, t / 1000, regularized=True)) for t in times], 11)
    assert list(s.reliability([0, 1e290])) == [1, 0]


def test_a_large_chain_over_time():
    """A standby whose members age as fast while they wait is a k-of-n group."""
    blocks = "".join(
        f"block u{n} {{ rate = {n + 1} / 100 h, idle_rate = {n + 1} / 100 h, mttr = {1 + n / 4} h }}\n"
        for n in range(9)
    )
    members = ", ".join(f"u{n}" for n in range(9))
    hot, static = (system(f"{blocks}system s = {s}") for s in (f"standby({members}, need = 2)", f"kofn(2, {members})"))
    times = [0, 0.01, 3, 50, 1e4, 1e200]
    assert hot.point_unavailability(times) == close(static.point_unavailability(times))
    assert [hot.unavailability, hot.failure_frequency, hot.mttf] == close(
        [static.unavailability, static.failure_frequency, static.mttf]
    )


def test_the_switch_and_the_start():
    s = system(f"{X}type g : x {{ fts = 2 %, oa = 90 % }}\nsystem s = standby(x, g, switch = 95 %)")
    takes_over = 0.95 * 0.98 * 0.9
    assert s.reliability(1000) == close((1 + takes_over) / math.e)
    assert s.mttf == close(1000 * (1 + takes_over))


def test_a_network_as_a_member():
    blocks = f"{X}block a, b, c, d, e : x\nsystem s = standby(%s, x)"
    network = "network {\njunction p, q\nin -> a -> p -> c -> out\nin -> b -> q -> d -> out\np -- e -- q\n}"
    paths = "parallel(series(a, c), series(b, d), series(a, e, d), series(b, e, c))"
    one, other = system(blocks % network), system(blocks % paths)
    assert one.mttf == close(1000 * (49 / 60 + 1))
    assert [one.unavailability, one.mttff] == close([other.unavailability, other.mttff])


@pytest.mark.parametrize(
    ("supply", "same"),
    [
        ("standby(supply(3 * small, load = 2 kW), x)", "standby(kofn(2, 3 * x), x)"),
        ("standby(supply(big, 2 * small, load = 2 kW), x)", "standby(parallel(x, series(2 * x)), x)"),
        ("supply(parallel(4 * small, crews = 1), load = 3 kW)", "kofn(3, 4 * x, crews = 1)"),
        ("supply(standby(big, small), load = 1 kW)", "standby(2 * x)"),
        ("supply(standby(big, small), load = 2 kW)", "x"),
    ],
)
def test_a_supply_in_a_chain(supply, same):
    types = f"{X}type small : x {{ capacity = 1 kW }}\ntype big : x {{ capacity = 2 kW }}\nsystem s = "
    one, other = system(types + supply), system(types + same)
    assert [one.unavailability, one.mtbf, one.mttf, one.mttff] == close(
        [other.unavailability, other.mtbf, other.mttf, other.mttff]
    )


def test_only_the_tied_groups_of_a_dependent_group_need_a_chain():
    parts = "".join(f"type p{n} {{ life = weibull(shape = 2, mean = {n + 1}e5 h), mttr = 5 h }}\n" for n in range(30))
    side = f"series(standby(u, x), {', '.join(f'p{n}' for n in range(30))})"
    s = system(f"{X}{parts}block u : x\nsystem s = parallel(2 * {side})")
    feeds = rbd.loads(f"{X}block u : x\nsystem one = standby(u, x)\nsystem any = parallel(2 * standby(u, x))")
    rest = math.prod(1 / (1 + 5 / ((n + 1) * 1e5)) for n in range(30))
    both = 2 * feeds["one"].availability - feeds["any"].availability
    assert s.unavailability == close(1 - 2 * feeds["one"].availability * rest + both * rest**2, 8)


def test_a_common_cause_that_alone_is_fatal_ties_nothing_until_the_first_failure():
    types = "type g { mtbf = 1000 h, mttr = 10 h, beta = 10 % }\ntype own { rate = 0.9 / 1000 h, mttr = 10 h }\n"
    tied = system(types + "system s = series(160 * standby(2 * g))")
    apart = system(types + "block cause { mtbf = 10_000 h }\nsystem s = series(cause, 160 * standby(2 * own))")
    assert [tied.reliability(100), tied.mttff] == close([apart.reliability(100), apart.mttff])


def test_crews_that_never_bind_or_have_nothing_to_do():
    worn = "type w { life = weibull(shape = 2, scale = 1000 h), repair = fixed(10 h) }\nsystem s = "
    free = system(worn + "parallel(2 * w)")
    assert system(worn + "parallel(2 * w, crews = 2)").unavailability == close(free.unavailability)
    assert system(worn + "parallel(2 * w, crews = 1)").mttf == close(free.mttf)


def test_many_designs_at_once():
    text = "param life = 900 h\nparam works = 1\ntype x { mtbf = life, mttr = 10 h }\n"
    model = rbd.loads(text + "system s = series(standby(2 * x, switch = works), x)")
    changes = {"life": [500, 500, 2000], "works": [1, 0.9, 0.9]}
    for name in ("unavailability", "mttf", "mttff"):
        together = compute(model["s"]._evaluation(new_context(Values(changes))), METRICS[name])
        designs = (model.with_values({"life": f"{h} h", "works": p}) for h, p in zip(*changes.values(), strict=True))
        assert together == close([getattr(design["s"], name) for design in designs])


@pytest.mark.parametrize(
    ("spare", "metric", "words"),
    [
        (
            "{ life = weibull(shape = 2, mean = 9 h), mttr = 1 h }",
            "availability",
            "`b` has a life that isn't",
        ),
        (
            "{ life = weibull(shape = 2, mean = 9 h), idle_rate = 1 / yr }",
            "mttf",
            "`b` has a life that isn't",
        ),
        ("{ mtbf = 9 h, repair = fixed(1 h) }", "mttff", "`b` has a repair time that isn't"),
        ("{ reliability = exp(-t / 9 h) }", "reliability", "`b` has a `reliability` that depends"),
        ("{ mtbf = 9 h }", "availability", "`b` has no repair time"),
        ("{ fts = 1 % }", "availability", "`b` has no repair time"),
        ("{ idle_rate = 1 / yr }", "availability", "`b` has no repair time"),
        ("= backup(x, hold = 1 h)", "availability", "`backup` in `b`"),
    ],
)
def test_refusals_name_the_unit(spare, metric, words):
    with pytest.raises(rbd.MetricError) as raised:
        system(f"{X}block b {spare}\nsystem s = standby(x, b)").evaluate(metric)
    assert re.search(words, raised.value.reason)


def stated_bound(result):
    (bound,) = re.findall(r"by at most (\S+) of it", " ".join(result["notes"]))
    return float(bound)


@pytest.mark.parametrize("metric", ["unavailability", "failure_frequency", "mttff", "point_unavailability"])
@pytest.mark.parametrize("options", ["", ", crews = 1"])
def test_past_the_limit_the_stated_bound_holds(metric, options, monkeypatch):
    types = "".join(f"type p{n} {{ mtbf = {n + 1}000 h, mttr = {n + 1} h }}\n" for n in range(3))
    text = f"{types}system s = standby(2 * parallel(2 * series(p0, p1)), p2, switch = 0.9{options})"
    exact = np.ravel(system(text).evaluate(metric, at=5)[metric])[0]
    monkeypatch.setenv("RBD_MAX_CHAIN_STATES", "40" if metric == "mttff" else "100")
    result = system(text).evaluate(metric, at=5)
    assert 0 < abs(exact / np.ravel(result[metric])[0] - 1) <= stated_bound(result) <= 0.01


def test_a_chain_far_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setenv("RBD_MAX_CHAIN_STATES", "100")
    with pytest.raises(rbd.MetricError, match="RBD_MAX_CHAIN_STATES"):
        system(f"{X}system s = kofn(4, 12 * series(x, x), crews = 2)").evaluate("availability")


def test_a_hopeless_chain_is_refused_early(monkeypatch):
    spent, spend = [], Budget.spend
    monkeypatch.setattr(Budget, "spend", lambda budget, steps: (spent.append(steps), spend(budget, steps)))
    units = "".join(f"block u{n} {{ mtbf = {1000 + n} h, mttr = 10 h }}\n" for n in range(60))
    s = system(f"{units}system s = kofn(30, {', '.join(f'u{n}' for n in range(60))})")
    with pytest.raises(rbd.MetricError, match="RBD_MAX_CHAIN_STATES"):
        compute(s._evaluation(new_context()), METRICS["mttff"])
    assert sum(spent) < CHAIN_STATES.default * STEPS_FOR_A_STATE / 4


def test_an_unavailability_too_small_for_a_float_is_no_endless_mtbf():
    result = system(f"{X}system s = standby(200 * x)").evaluate()
    assert (result["mtbf"], result["mttff"]) == (None, None)
    assert "too rare for a float" in " ".join(result["notes"])


def test_an_incomplete_chain_is_explored_once_for_many_designs(monkeypatch):
    units = "".join(f"block u{n} {{ mtbf = life + {n} h, mttr = {n + 1} h }}\n" for n in range(8))
    model = rbd.loads(
        f"param life = 1e4 h\n{units}system s = kofn(7, {', '.join(f'u{n}' for n in range(8))}, crews = 1)"
    )
    lives = [1e4, 2e4, 5e4]
    exact = [model.with_values({"life": f"{hours} h"})["s"].unavailability for hours in lives]
    searches, start = [], Search.__init__
    monkeypatch.setattr(Search, "__init__", lambda *given, **named: searches.append(start(*given, **named)))
    monkeypatch.setenv("RBD_MAX_CHAIN_STATES", "120")
    context = new_context(Values({"life": lives}))
    assert compute(model["s"]._evaluation(context), METRICS["unavailability"]) == close(exact, 4)
    assert context.bounds
    assert len(searches) == 1
