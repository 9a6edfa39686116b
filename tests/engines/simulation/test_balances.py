import math
from statistics import NormalDist

import pytest

import rbd
from tests.support import close, system
from tests.support.estimates import covers

BELOW = NormalDist().cdf


def noise(trend, more=""):
    return f"process(trend = {trend} kW, sigma = 1 kW{more})"


def test_correlated_autoregressions_start_in_their_stationary_state():
    sides = f"load = {noise(0, ', ar = [0.95]')}, supply = {noise(2, ', ar = [0.5], ma = [1, 0.8]')}"
    result = system(f"system s = balance({sides}, correlation = 0.7)").simulate(horizon=30, runs=3000, at=[0, 1, 29])
    load = [0.95**lag for lag in range(900)]
    supply = [1, *(1.3 * 0.5**lag for lag in range(899))]
    down = BELOW(-2 / math.sqrt(sum(a * a + b * b - 1.4 * a * b for a, b in zip(load, supply, strict=True))))
    assert all(covers(each, down) for each in result["point_unavailability"])
    assert result["exact"]["unavailability"] == close(down)
    assert all(covers(result[name], result["exact"][name]) for name in ("failures", "surplus_energy", "mttr"))


def test_white_noise_in_short_steps():
    result = system(f"system s = balance(load = {noise(0, ', step = 5 min')}, supply = 1 kW)").simulate(
        horizon=2, runs=500, at=1
    )
    assert result["exact"]["failures"] == close(BELOW(-1) * (1 + 23 * BELOW(1)))
    assert covers(result["failures"], result["exact"]["failures"])
    assert covers(result["reliability"][0], BELOW(1) ** 12)


def test_sides_with_unlike_steps():
    sides = f"load = {noise(0, ', step = 15 min')}, supply = {noise(1, ', step = 40 min')}"
    assert covers(system(f"system s = balance({sides})").simulate(horizon=24, runs=99)["availability"], BELOW(0.5**0.5))
    with pytest.raises(rbd.MetricError, match="unlike steps"):
        system(f"system s = balance({sides}, correlation = 0.5)").simulate()


@pytest.mark.parametrize(
    ("structure", "availability"),
    [
        ("parallel(balance(load = load, supply = 0 kW), balance(load = load + 1 kW, supply = 1 kW))", 0.5),
        ("parallel(2 * site)", 0.75),
        ("balance(load = load, supply = load)", 1),
        ("balance(load = load, supply = load, correlation = 0.5)", 0.5),
        ("series(site, feed)", 0.5 * 0.9),
    ],
)
def test_which_noises_are_one(structure, availability):
    text = f"param load = {noise(0)}\ntype site = balance(load = load, supply = 0 kW)\n"
    text += f"block feed {{ mtbf = 0.9 h, mttr = 0.1 h }}\nsystem s = {structure}"
    assert covers(system(text).simulate(horizon=100, runs=50, metrics="availability")["availability"], availability)


def test_correlations_that_contradict_each_other():
    balances = ", ".join(f"balance(load = a, supply = b + {n} kW, correlation = 0.{n})" for n in (1, 9))
    with pytest.raises(rbd.MetricError, match="differs from what other balances imply"):
        system(f"param a = {noise(0)}\nparam b = {noise(1)}\nsystem s = series({balances})").simulate()
