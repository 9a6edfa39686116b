"""Random small supplies against an enumeration of every unit's state."""

from fractions import Fraction

import numpy as np
import pytest

from rbd.engines.supply.generators import GeneratorOutage
from tests.support import system
from tests.support.supplies import random_plant

STEPS = 4


def same(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-15)


def check_outage(plant):
    reliability, unreliability, shed = plant.outage(STEPS)
    found, times = system(plant.text), np.arange(1, STEPS + 1) * float(plant.hours)
    assert found.reliability(times) == same(reliability), plant.text
    assert found.unreliability(times) == same(unreliability), plant.text
    if len(plant.sites) == 1:
        assert found.shed(times) == same(shed), plant.text
    for steps in (Fraction(1, 3), Fraction(7, 4)):
        assert found.unreliability(float(steps * plant.hours)) == same(plant.outage(steps)[1][-1]), plant.text


@pytest.mark.parametrize("seed", range(24))
def test_outage_on_generators(seed, monkeypatch):
    monkeypatch.setattr(GeneratorOutage, "_works", lambda *_: (0, 1) if seed % 2 else (1, 0))
    check_outage(random_plant(seed, constant=seed % 4 == 0))


@pytest.mark.parametrize("seed", range(20))
def test_outage_with_storage_and_fuel(seed):
    check_outage(random_plant(seed, stocks=True, constant=seed % 4 == 0, most_parts=5 + (seed % 3 == 0)))


@pytest.mark.parametrize("seed", range(12))
def test_outage_with_varying_output(seed):
    check_outage(random_plant(seed, stocks=seed % 3 > 0, constant=seed % 4 == 0, solar=True, most_parts=4 + seed % 2))


@pytest.mark.parametrize("seed", range(32))
def test_long_run(seed):
    plant = random_plant(seed, constant=seed % 3 == 0, ageing=False, solar=seed >= 20, most_parts=7)
    (down, frequency, unserved), found = plant.long_run(), system(plant.text)
    assert (found.availability, found.downtime, found.failure_frequency) == same((1 - down, down * 8760, frequency))
    if len(plant.sites) == 1:
        assert (found.unserved_energy, found.served) == same((unserved * 8760, 1 - unserved / (plant.mean_load or 1)))


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")
def test_mttf_is_the_sum_of_the_reliability(seed):
    plant = random_plant(seed, stocks=seed % 2, ageing=seed % 4 == 0, solar=seed >= 12)
    found, hours = system(plant.text), float(plant.hours)
    curve = found.reliability(np.arange(1, 1200 / hours if "0.7" in plant.text else 300 / hours) * hours)
    assert (np.diff(curve) <= 0).all()
    assert found.mttf == (np.inf if curve[-1] > 0.5 else pytest.approx(hours * curve.sum(), rel=1e-8)), plant.text
