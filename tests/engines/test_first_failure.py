"""`mttff` of systems with independent repairs."""

import math
import re
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings

import rbd
from tests.benchmarks import structures
from tests.support import MODELS, ROOT, close, system
from tests.support.plants import networks, plants

X = "type x { mtbf = 1000 h, mttr = 10 h }\n"


def by_enumeration(plant):
    """In 50 digits, as these chains are stiff. A unit that is down by a fixed chance stays so."""
    total = 0
    chances = {name: (1 - fts, fts) for name, (_, _, fts) in plant.units.items()}
    for sound, chance in plant.states(chances):
        if not chance or not plant.works(sound):
            continue
        states = [up for up, _ in plant.states(chances) if up <= sound and plant.works(up)]
        if frozenset() in states:
            return math.inf
        with mpmath.workdps(50):
            rates = mpmath.zeros(len(states))
            for row, up in enumerate(states):
                for name in sound:
                    rate = 1 / mpmath.mpf(plant.units[name][name not in up])
                    rates[row, row] += rate
                    if up ^ {name} in states:
                        rates[row, states.index(up ^ {name})] -= rate
            total += chance * mpmath.lu_solve(rates, mpmath.ones(len(states), 1))[states.index(sound)]
    return float(total)


@given(plants() | networks())
@settings(max_examples=settings().max_examples // 2)
def test_random_plants(plant):
    assume(len(plant.units) <= 5)
    assert system(plant.text).mttff == close(by_enumeration(plant))


def pair_survival(life, repair):
    rate, mending = 1 / mpmath.mpf(life), 1 / mpmath.mpf(repair)
    fast = (3 * rate + mending + mpmath.sqrt(rate**2 + 6 * rate * mending + mending**2)) / 2
    slow = 2 * rate**2 / fast
    return lambda t: (fast * mpmath.exp(-slow * t) - slow * mpmath.exp(-fast * t)) / (fast - slow)


def test_a_series_is_the_product_of_its_modules():
    s = system(
        f"""{X}type y {{ mtbf = 1e6 h, mttr = 1 h }}
        type worn {{ life = weibull(shape = 2, scale = 500 h), repair = fixed(2 h), oa = 0.9 }}
        system s = series(300 * parallel(2 * x), 1_000_000 * parallel(2 * y), worn, x)"""
    )
    often, seldom = pair_survival(1000, 10), pair_survival(10**6, 1)
    with mpmath.workdps(25):
        area = mpmath.quad(
            lambda t: often(t) ** 300 * seldom(t) ** 10**6 * 0.9 * mpmath.exp(-((t / 500) ** 2) - t / 1000),
            [0, 1, 10, 100, 1000, 5000],
        )
    assert s.mttff == close(float(area))


def test_stiff_modules_in_series():
    stiff = "type y { mtbf = 1e8 h, mttr = 1 h }\nsystem s = "
    assert system(stiff + "series(4 * parallel(3 * y))").mttff == close(system(stiff + "parallel(3 * y)").mttff / 4)


def test_a_long_series():
    assert system(structures.long_series()).mttff == close(1e4)


def test_a_common_cause_is_in_series():
    s = system(f"{X}type c : x {{ beta = 10 % }}\nsystem s = parallel(2 * c)")
    survival = pair_survival(1000 / 0.9, 10)
    assert s.mttff == close(float(mpmath.quad(lambda t: survival(t) * mpmath.exp(-t / 1e4), [0, 100, 1e4, 1e6])))


def test_with_nothing_repaired_it_is_the_mttf():
    s = system("type w { life = lognormal(mean = 50 h, sigma = 1) }\nsystem s = series(kofn(2, 3 * w), w)")
    assert s.mttff == close(s.mttf)


def test_a_spare_that_is_never_repaired():
    s = system(f"{X}type once {{ mtbf = 1000 h }}\nsystem s = parallel(x, once)")
    times = np.linalg.solve([[0.002, -0.001, -0.001], [-0.1, 0.101, 0], [0, 0, 0.001]], np.ones(3))
    assert s.mttff == close(times[0])


def test_it_may_be_endless_or_nothing():
    assert system(f"{X}block sure {{ availability = 0.5 }}\nsystem s = parallel(x, sure)").mttff == math.inf
    assert system(f"{X}block none {{ availability = 0 }}\nsystem s = series(parallel(2 * x), none)").mttff == 0


def test_a_backup_in_series_with_a_chain():
    s = system(f"{X}system s = series(backup(x, hold = 0 h), parallel(2 * x))")
    assert s.mttff == close(system(f"{X}system s = series(x, parallel(2 * x))").mttff)
    with pytest.raises(rbd.MetricError, match="in series with another"):
        system(f"{X}system s = series(2 * backup(x, hold = 1 h))").evaluate("mttff")


def test_other_distributions_with_repair_are_refused():
    s = system("type w { life = weibull(shape = 2, mean = 9 h), mttr = 1 h }\nsystem s = parallel(2 * w)")
    with pytest.raises(rbd.MetricError, match="`w` has a life that isn't exponential"):
        s.evaluate("mttff")


def mttff_and_bound(result):
    bounds = re.findall(r"too low by at most (\S+) of it", " ".join(result["notes"]))
    return result["mttff"], sum(map(float, bounds))


def test_the_bound_holds_in_a_series(monkeypatch):
    sides = [[f"u{number}" for number in range(first, first + 7)] for first in (0, 7)]
    group = f"parallel({', '.join('series(' + ', '.join(side) + ')' for side in sides)})"
    text = f"{X}{structures.unlike_units([*sides[0], *sides[1]])}system s = series({group}, parallel(2 * x))"
    exact = system(text).mttff
    monkeypatch.setenv("RBD_MAX_CHAIN_STATES", "190")
    low, bound = mttff_and_bound(system(text).evaluate("mttff"))
    assert low < exact <= low * (1 + bound)


def test_the_data_hall():
    hall = rbd.load(MODELS / "data_hall.rbd")["hall"]
    (rough, rough_bound), (fine, fine_bound) = (mttff_and_bound(hall.evaluate(asked)) for asked in (None, "mttff"))
    assert fine_bound <= 1e-9 < rough_bound <= 1e-4
    assert rough < fine <= rough * (1 + rough_bound)


def test_by_default_a_costly_one_is_left_out():
    result = system(structures.unlike_vote(20, 40)).evaluate()
    assert result["mttff"] is None
    assert any("mttff" in note and "--metric" in note for note in result["notes"])


def test_a_small_case_needs_no_scipy():
    text = f"{X}system s = series(standby(2 * x), kofn(2, 3 * x, crews = 1))"
    script = f"import sys, rbd; assert rbd.loads({text!r})['s'].evaluate()['mttff']; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=False).returncode == 0
