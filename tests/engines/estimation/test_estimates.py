"""The estimator against exact methods, closed forms and plain simulation."""

import json
import math

import pytest

import rbd
from tests.support import close, estimable
from tests.support.forced import FAMILIES, forced_estimate, trial, unanswered
from tests.support.mixtures import CHAINS, mixture

pytestmark = pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")

SITE = """
    block utility { rate = 2 / yr, repair = lognormal(mean = 1.5 h, sigma = 1) }
    block spare { availability = 100 % }
    system s = standby(utility, spare, switch = 99 %)
"""
SITE_DOWN = 0.01 * 1.5 / (4380 + 1.5)


def holds(figure, truth):
    """At one and a half times the interval's reach, so that a right answer passes on any processor."""
    value, low, high = figure
    return value - 1.5 * (value - low) <= truth <= value + 1.5 * (high - value)


def figure_of(record, name):
    return record[name], record["intervals"][name]["low"], record["intervals"][name]["high"]


def test_forced_estimates_hold_the_exact_figure():
    families = [family for family in FAMILIES if family != "large"]
    trials = list(filter(None, (trial(seed, families[seed % len(families)], 0.1) for seed in range(60))))
    assert len(trials) >= 25
    assert sum(each.miss > 1 for each in trials) <= 3
    assert max(each.miss for each in trials) < 2


@pytest.mark.parametrize("seed", [1, 7])
def test_a_random_mixture_gets_every_metric_that_it_defines(seed):
    assert unanswered(mixture(seed), "50%") == {}


@pytest.mark.parametrize("seed", range(10))
def test_chains_agree_with_plain_simulation(seed):
    plant = estimable(mixture(seed, (*CHAINS, "backup"), laws=0, extras=("idle_rate", "beta"), life=100))
    exact = plant.evaluate(metrics=["unavailability"])
    mean, low, high = plant.simulate(horizon=8000, runs=40, metrics=["unavailability"], exact=False)[
        "unavailability"
    ].values()
    assert 2 * low - mean <= exact["unavailability"] <= 2 * high - mean


@pytest.mark.parametrize("metric", ["failure_frequency", "mttff", "outage_risk"])
def test_a_failure_that_comes_when_a_hold_runs_out_is_found(metric):
    pair = estimable("""
        block a { mtbf = 3e6 h, mttr = 2 h }
        block b { mtbf = 5e5 h, mttr = 10 h }
        system s = backup(parallel(a, b), hold = 4 h)
    """)
    rate = 12 / 1.5e12 * math.exp(-0.6 * 4)
    truth = {"failure_frequency": rate, "mttff": 1 / rate, "outage_risk": rate * 8760}[metric]
    assert holds(forced_estimate(pair, metric, 8760, precision=0.04), truth)


def test_a_heavy_tailed_hall():
    hall = estimable("""
        block utility { rate = 2 / yr, repair = weibull(mean = 1.5 h, shape = 0.5) }
        type genset { mttf = 1662 h, mttr = 37 h, fts = 0.13 % }
        type feeder { mtbf = 730_000 h, mttr = 60 h }
        type ups { mtbf = 250_000 h, mttr = 8 h }
        block source = standby(utility, kofn(3, 4 * genset))
        type side = series(backup(series(source, feeder), hold = 15 min), ups)
        system s = parallel(2 * side)
    """).evaluate(metrics=["unavailability", "failure_frequency"])
    for name, truth in {"unavailability": 4.8460e-8, "failure_frequency": 1.0176e-8}.items():
        value, low, high = figure_of(hall, name)
        assert holds((value, low, high), truth)
        assert high - low < 0.041 * value


def test_fixed_cycles_stay_in_step():
    pair = estimable("type m { life = fixed(4372 h), repair = fixed(8 h) }\nsystem s = parallel(2 * m)")
    assert holds(figure_of(pair.evaluate(metrics=["downtime"]), "downtime"), 16)


def test_a_block_that_two_crew_groups_share():
    plant = estimable("""
        block b { mtbf = 300 h, mttr = 20 h }
        type x { mtbf = 100 h, mttr = 30 h }
        system s = series(parallel(b, x, crews = 1), parallel(x, b, crews = 1))
    """)
    assert plant.unavailability == close(0.0367, 2)
    assert holds(forced_estimate(plant, "unavailability", precision=0.05), plant.unavailability)


def test_nothing_has_failed_at_time_zero():
    record = estimable(SITE).evaluate(metrics=["outage_risk", "point_unavailability", "unreliability"], at=[0])
    assert record["outage_risk"] == record["point_unavailability"] == record["unreliability"] == [0]


def test_a_seed_gives_one_result_and_python_warns():
    with pytest.warns(rbd.ApproximationWarning):
        first, again, other = (rbd.loads(SITE).with_estimation(seed=seed)["s"].unavailability for seed in (0, 0, 1))
    assert first == again != other
    assert first == pytest.approx(SITE_DOWN, rel=0.04)


def test_precision_and_exact(cli):
    asked = cli("eval", "model.rbd", "--metric", "unavailability", "--precision", "0.7%", "--json", model=SITE)
    value, low, high = figure_of(json.loads(asked.stdout)["systems"]["s"], "unavailability")
    assert holds((value, low, high), SITE_DOWN)
    assert high - low < 0.0145 * value
    assert cli("eval", "model.rbd", "--metric", "unavailability", "--exact").exit_code == 2


@pytest.mark.parametrize(("factor", "status"), [(1.03, 0), (0.97, 1), (1, 2)])
def test_a_verdict_waits_until_the_target_is_outside_the_interval(cli, monkeypatch, factor, status):
    monkeypatch.setenv("RBD_MAX_ESTIMATE_WORK", "200000000")
    assert (
        cli("check", "model.rbd", model=f"{SITE}require s.unavailability <= {factor * SITE_DOWN}").exit_code == status
    )


def test_standbys_inside_one_another_may_claim_one_reserve():
    plant = estimable("""
        type x { mtbf = 1000 h, mttr = 10 h }
        block a, b, c : x
        block swing = reserve(c)
        system s = standby(series(standby(a, swing), standby(b, swing)), swing)
    """)
    assert holds(forced_estimate(plant, "unavailability", precision=0.1), plant.unavailability)
