"""Censoring, bounds, and how often the intervals hold the truth."""

import math

import numpy as np
import pytest

from rbd.studies.simulation import estimates
from rbd.studies.simulation.first_failures import FirstFailures
from rbd.studies.simulation.intervals import mean_of, ratio_of
from tests.support import close, system
from tests.support.estimates import covers


def share_covered(interval, truth, trials=500):
    generator = np.random.default_rng(1)
    return np.mean([low <= truth <= high for _, low, high in (interval(generator) for _ in range(trials))])


@pytest.mark.parametrize(("runs", "rate"), [(2, 9), (5, 9), (10, 0.1), (1000, 0.001), (300, 0.05), (200, 9)])
def test_coverage_of_counts_downtimes_and_their_ratio(runs, rate):
    def sample(generator):
        counts = generator.poisson(rate, runs).astype(float)
        return generator.gamma(counts), counts

    assert share_covered(lambda g: mean_of(sample(g)[1], 1.0), rate) > 0.93
    assert share_covered(lambda g: mean_of(sample(g)[0], 2.0), rate) > 0.93
    assert share_covered(lambda g: ratio_of(*sample(g), 2.0), 1) > 0.93


@pytest.mark.parametrize(("runs", "reach"), [(8, 99), (30, 0.1), (30, 2), (400, 0.05), (400, 1)])
def test_coverage_of_a_censored_mean(runs, reach):
    def interval(generator):
        times = generator.exponential(1, runs)
        return FirstFailures(np.where(times < reach, times, np.inf), reach).mean()

    assert 0.93 < share_covered(interval, 1) < 0.995


def test_coverage_of_the_failure_free_period():
    """The horizon cuts off a running time in each run, and so the long ones most often."""
    plant = system("block a { mtbf = 100 h, mttr = 1 h }\nsystem s = a")
    periods = [plant.simulate(horizon=150, runs=60, seed=n, metrics="mffp", exact=False)["mffp"] for n in range(60)]
    truth = -100 * math.log(0.8)
    assert sum(each["low"] <= truth <= each["high"] for each in periods) >= 54
    assert np.mean([each["mean"] for each in periods]) == pytest.approx(truth, rel=0.1)


def test_wear_out_past_the_horizon_is_followed():
    result = system("block a { life = weibull(shape = 4, scale = 5 yr), mttr = 1 h }\nsystem s = a").simulate(
        confidence="90 %"
    )
    assert covers(result["mttff"], 43_800 * math.gamma(1.25))
    assert covers(result["mffp"], 43_800 * (-math.log(0.9)) ** 0.25)
    assert result["mttff"]["high"] < 1.05 * result["mttff"]["low"]


def test_censored_runs_are_extrapolated_without_their_bad_start(monkeypatch):
    monkeypatch.setattr(estimates, "_FOLLOWING_STEADY_RUNS", 0)
    result = system("block a { mtbf = 20 yr, mttr = 1 h, fts = 30 % }\nsystem s = a").simulate(
        runs=5000, horizon="9 wk"
    )
    assert covers(result["mttff"], 0.7 * 175_200)
    assert covers(result["mffp"], -175_200 * math.log(0.8))
    assert any("censored" in note and "assumes" in note for note in result["notes"])


def test_no_failure_gives_bounds():
    result = system("type a { mtbf = 1e6 h, repair = fixed(5 h) }\nsystem s = parallel(3 * a)").simulate()
    most = -math.log(0.025) / 1000
    assert result["failures"] == {"mean": 0, "low": 0, "high": close(most, 2)}
    assert result["unavailability"]["high"] == close(most * 5 / 8760, 2)
    assert result["mttff"] == {"mean": None, "low": close(8760 / most, 2), "high": math.inf}
    assert result["mffp"] == {"mean": None, "low": pytest.approx(-8760 / most * math.log(0.8), 0.02), "high": math.inf}


@pytest.mark.parametrize(
    ("structure", "least", "most"),
    [("a", 1e-4, 1e-3), ("parallel(3 * a)", 1e-6, 1e-5), ("standby(3 * a, switch = 99 %)", 1e-4, 1e-3)],
)
def test_the_bound_allows_for_failures_that_would_last_as_far_as_they_are_likely(structure, least, most):
    result = system(f"type a {{ mtbf = 1e9 h, mttr = 1 h, fts = 1e-4 }}\nsystem s = {structure}").simulate(runs=100)
    assert result["unavailability"]["mean"] == 0
    assert least < result["unavailability"]["high"] < most


def test_a_system_that_never_fails_or_never_works():
    half = system("block a { availability = 50 % }\nsystem s = a").simulate(runs=50)
    assert (half["mttff"]["mean"], half["mttff"]["high"]) == (None, math.inf)
    never = system("block a { availability = 0 % }\nsystem s = a").simulate(runs=50)
    assert [never[name]["mean"] for name in ("availability", "failures", "mttff", "mffp")] == [0, 1, 0, 0]
