import re

import numpy as np
import pytest

import rbd
from rbd.language.loads.process_fit import fit_process
from tests.support import errors_of


def arma(rows, ar, ma, seed=1):
    shocks, values = np.random.default_rng(seed).standard_normal(rows + 200), [0.0] * len(ar)
    for moved in np.convolve(shocks, ma)[: len(shocks)]:
        values.append(moved + sum(coefficient * values[-lag] for lag, coefficient in enumerate(ar, 1)))
    return np.array(values[-rows:])


def day(rows, step=1.0):
    angles = 2 * np.pi * step * np.arange(rows) / 24
    return 500 + 100 * np.sin(angles) - 30 * np.cos(2 * angles)


def learnt(tmp_path, readings):
    (tmp_path / "record.csv").write_text("load (kW)\n" + "".join(f"{each}\n" for each in readings))
    return rbd.loads('system s = balance(load = learn("record.csv", step = 1 h), supply = 620 kW)', folder=tmp_path)


@pytest.mark.parametrize(("ar", "ma", "step"), [([0.9, -0.3], [1], 1), ([0.7], [1, 0.5], 0.25), ([], [1], 1)])
def test_learn_recovers_a_known_process(ar, ma, step):
    fit = fit_process(day(1500, step) + 10 * arma(1500, ar, ma), step)
    assert fit.level == pytest.approx(500, abs=4)
    assert fit.cycle == pytest.approx(np.array([[100, 0], [0, -30]]), abs=5)
    assert fit.sigma == pytest.approx(10, rel=0.05)
    assert (fit.noise.ar, fit.noise.ma) == (pytest.approx(ar, abs=0.06), pytest.approx(ma, abs=0.06))
    assert fit.noise.is_white


def test_what_learn_says_is_the_process_that_it_uses(tmp_path):
    model = learnt(tmp_path, day(120) + 10 * arma(120, [0.6], [1]))
    assert not model.warnings
    assert "residuals are uncorrelated" in model.findings[-1]
    written = re.search(r"process\(.*\)(?=\. The)", model.findings[-1])[0]
    restated = rbd.loads(f"system s = balance(load = {written}, supply = 620 kW)")
    first, second = (each["s"].simulate(runs=2, metrics="failures") for each in (model, restated))
    assert first["exact"]["failures"] == pytest.approx(second["exact"]["failures"], rel=0.005)
    assert model.findings[-1] in first["notes"]


def test_a_record_with_no_noise(tmp_path):
    assert "no noise, process(trend = 500 kW + 100 kW * sin(2 * pi" in learnt(tmp_path, day(48)).findings[-1]


@pytest.mark.parametrize(
    ("extra", "words"),
    [(40 * (np.arange(336) % 11 == 0), "leaves uncorrelated"), (np.cumsum(arma(336, [], [3], 2)), "drifts too slowly")],
    ids=["another cycle", "a drift"],
)
def test_a_poor_fit_warns(tmp_path, extra, words):
    (warning,) = learnt(tmp_path, day(336) + arma(336, [], [1]) + extra).warnings
    assert words in warning.message


def test_too_short_a_record(tmp_path):
    with pytest.raises(rbd.ModelError, match="too few"):
        learnt(tmp_path, day(30))


@pytest.mark.parametrize("ar", ["1", "-1", "0.5, 0.5", "1.2, -0.1", "0.2, 0.3, 0.6", "0, -1.1"])
def test_noise_must_be_stationary(ar):
    (error,) = errors_of(f"param p = process(trend = 1 kW, sigma = 1 kW, ar = [{ar}])")
    assert "no stationary state" in error.message


def test_large_coefficients_can_be_stationary_and_are_checked_when_set():
    model = rbd.loads("param a = 1.5\nparam p = process(trend = 1 kW, sigma = 1 kW, ar = [a, -0.7])")
    with pytest.raises(rbd.ModelError, match="no stationary state"):
        model.with_values({"a": 1.8})
