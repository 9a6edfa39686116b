"""k-of-n groups too large to enumerate, against exact rational arithmetic."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rbd
from tests.support import close, system


def exactly_working(fleets):
    """The chance of each number of working units, for fleets of (count, mtbf), all with a repair of one hour."""
    ways = [1]
    for count, mtbf in fleets:
        for _ in range(count):
            ways = [down + mtbf * up for down, up in zip([*ways, 0], [0, *ways], strict=True)]
    return [Fraction(each, sum(ways)) for each in ways]


@given(
    st.lists(st.tuples(st.sampled_from([1, 1, 2, 7, 12]), st.sampled_from([1, 9, 10**4])), min_size=1, max_size=5),
    st.data(),
)
def test_mixed_fleets(fleets, data):
    need = data.draw(st.integers(1, sum(count for count, _ in fleets)))
    types = "".join(f"type t{n} {{ mtbf = {mtbf} h, mttr = 1 h }}\n" for n, (_, mtbf) in enumerate(fleets))
    s = system(
        types + f"system s = kofn({need}, {', '.join(f'{count} * t{n}' for n, (count, _) in enumerate(fleets))})"
    )
    chances = exactly_working(fleets)
    assert (s.availability, s.unavailability) == close((float(sum(chances[need:])), float(sum(chances[:need]))), 12)
    # Each failure is matched by a repair, out of a state with one working unit too few.
    repairs = chances[need - 1] * (len(chances) - need)
    assert s.failure_frequency == close(float(repairs), 12)


@pytest.mark.parametrize("members", ["100_000 * x", "60_000 * x, 39_999 * x, x"])
@pytest.mark.parametrize("spare", [5, 100, 200])
def test_huge_fleets(members, spare):
    s = system(f"type x {{ mtbf = 999 h, mttr = 1 h }}\nsystem s = kofn({100_000 - spare}, {members})")
    with mpmath.workdps(60):
        q = mpmath.mpf(1) / 1000
        terms = [math.comb(100_000, down) * q**down * (1 - q) ** (100_000 - down) for down in range(spare + 2)]
        up = sum(terms[:-1])
        expected = (float(up), float(1 - up), float(terms[-1] * (spare + 1)))
    assert (s.availability, s.unavailability, s.failure_frequency) == close(expected, 11)


def test_mttf_of_k_of_n_is_a_harmonic_sum():
    s = system("type x { mtbf = 1000 h }\nsystem s = kofn(500, 1000 * x)")
    assert s.mttf == close(math.fsum(1000 / working for working in range(500, 1001)), 12)


def test_a_long_series():
    s = system("type x { mtbf = 1e9 h, mttr = 1 h }\nsystem s = series(100_000 * x)")
    assert (s.mtbf, s.mttf, s.unavailability) == close((1e4, 1e4, -math.expm1(-1e5 * math.log1p(1e-9))), 12)


def test_an_unavailability_too_small_for_a_float_is_said_to_be():
    s = system("type x { mtbf = 1e6 h, mttr = 1 h }\nsystem s = parallel(100 * x)")
    result = s.evaluate()
    assert (result["unavailability"], result["mtbf"]) == (0, None)
    assert any("below 1e-300" in note for note in result["notes"])
    with pytest.raises(rbd.MetricError, match="too rare"):
        _ = s.mtbf
