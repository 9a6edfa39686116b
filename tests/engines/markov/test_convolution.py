"""A cold standby of lives that aren't exponential."""

import math

import mpmath
import pytest

import rbd
from tests.support import close, system

pytestmark = pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")


def test_against_a_direct_integral():
    s = system(
        """type a { life = weibull(shape = 0.5, scale = 300 h) }
        type b { life = weibull(shape = 3, scale = 1000 h), fts = 0.1 }
        system s = standby(a, b, switch = 0.8)"""
    )

    def reliability(t):
        ends = math.sqrt(t / 300)
        taken_over = mpmath.quad(lambda h: mpmath.exp(-h - ((t - 300 * h**2) / 1000) ** 3), [0, ends / 2, ends])
        return math.exp(-ends) + 0.8 * 0.9 * float(taken_over)

    times = [0, 1, 800, 5000]
    with pytest.warns(rbd.ApproximationWarning, match="numerically"):
        assert s.reliability(times) == close([reliability(t) for t in times], 9)


def test_tiny_chances_on_both_sides():
    s = system("type x { life = weibull(shape = 1, mean = 1 h) }\nsystem s = standby(3 * x)")
    assert s.unreliability([0, 1e-6]) == close([0, float(mpmath.gammainc(3, 0, 1e-6, regularized=True))], 9)
    assert s.reliability(50) == close(float(mpmath.gammainc(3, 50, regularized=True)), 9)


def test_the_means_add_up():
    s = system(
        """type a { life = lognormal(mean = 100 h, sigma = 1.5), fts = 0.5 }
        type x { mtbf = 1000 h }
        type b { life = weibull(shape = 8, mean = 400 h), fts = 0.2 }
        system s = standby(a, parallel(2 * x), 2 * b, switch = 0.9)"""
    )
    # A spare that doesn't start takes no second draw of the switch.
    mean = 0.5 * 100 + 0.9 * (1500 + 0.9 * (0.8 * 400 + (0.2 + 0.8 * 0.9) * 0.8 * 400))
    assert (s.mttf, s.mttff) == close((mean, mean), 9)


def test_a_spare_that_may_last_for_ever():
    s = system("type a { life = weibull(shape = 2, mean = 9 h) }\ntype b { oa = 0.9 }\nsystem s = standby(a, b)")
    assert (s.mttf, s.reliability(1e6)) == (math.inf, close(0.9))


@pytest.mark.parametrize("fts", [(0.3, 0.3), (0.9, 0.01)])
def test_spares_that_may_not_start_behind_a_switch_that_may_fail(fts):
    """Spares that don't start are skipped, and the first failed change-over is the end: a mixture of Erlang lives."""
    s = system(
        f"""type a {{ life = weibull(shape = 1, mean = 1 h) }}
        type b : a {{ fts = {fts[0]} }}
        type c : a {{ fts = {fts[1]} }}
        system s = standby(a, b, c, switch = 0.8)"""
    )
    none, both = fts[0] * fts[1], (1 - fts[0]) * (1 - fts[1])
    chance_of_lives = [
        (chance * 0.8**used * (0.2 if used < sound else 1), 1 + used)
        for sound, chance in enumerate([none, 1 - none - both, both])
        for used in range(sound + 1)
    ]

    def ended(low, high):
        return float(sum(p * mpmath.gammainc(lives, low, high, regularized=True) for p, lives in chance_of_lives))

    times = [0.01, 1, 4, 20]
    assert s.unreliability(times) == close([ended(0, t) for t in times], 8)
    assert s.reliability(times) == close([ended(t, mpmath.inf) for t in times], 8)
