import math

import numpy as np
import pytest

import rbd
from tests.support import close, system


@pytest.mark.parametrize(
    ("life", "mean", "failed_by_100"),
    [
        ("exponential(mean = 400 h)", 400, -math.expm1(-0.25)),
        ("weibull(shape = 2, scale = 1000 h)", 500 * math.sqrt(math.pi), -math.expm1(-0.01)),
        ("weibull(shape = 0.25, mean = 2400 h)", 2400, -math.expm1(-1)),
        ("weibull(shape = 50, scale = 200 h)", 200 * math.gamma(1.02), 2.0**-50),
        ("lognormal(mean = 100 h, sigma = 3)", 100, math.erfc(-1.5 / math.sqrt(2)) / 2),
        ("fixed(123.4 h)", 123.4, 0),
        ("exponential(mean = 1 ms)", 1 / 3.6e6, 1),
        ("exponential(mean = 1e40 h)", 1e40, 1e-38),
    ],
)
def test_lives(life, mean, failed_by_100):
    s = system(f"system s {{ life = {life}, repair = lognormal(mean = 1e-9 h, sigma = 1) }}")
    assert (s.mttf, s.mtbf, s.mttr, s.unreliability(100)) == close((mean, mean, 1e-9, failed_by_100), 11)


def test_mttf_sees_a_short_life_beside_a_long_one():
    s = system("block a { mtbf = 1000 h }\nblock b { mtbf = 1e8 h }\nsystem s = parallel(a, b)")
    assert s.mttf == close(1000 + 1e8 - 1 / (1e-3 + 1e-8), 13)


def test_fixed_chances_multiply():
    s = system("system s { mtbf = 90 h, mttr = 10 h, oa = 80 %, fts = 50 % }")
    assert (s.availability, s.reliability(90), s.mttf, s.mtbf) == close((0.36, 0.4 / math.e, 36, 90))
    with pytest.raises(rbd.MetricError, match="fixed chances"):
        _ = s.mttr


def test_mttr_is_defined_where_fixed_chances_alone_cannot_down_the_system():
    s = system("block a { mtbf = 90 h, mttr = 10 h }\nblock b { fts = 0.1 }\nsystem s = parallel(a, b)")
    assert s.mttr == close(10)
    assert s.mttf == math.inf
    assert any("cause no failures" in note for note in s.evaluate()["notes"])


def test_frequency_keeps_its_digits_beside_a_large_fixed_chance():
    s = system("""
        block f, g { unavailability = 0.1 }
        block a, b, c { mtbf = 1e9 h, mttr = 1 h }
        system s = parallel(series(a, f), series(b, f, g), series(c, f), series(b, f))""")
    assert s.failure_frequency == close(0.9 * 3 / (1e9 + 1) ** 3, 12)


def test_a_reliability_in_t():
    s = system("system s { reliability = exp(-(t / 100 h)^2) }")
    assert (s.mttf, s.unreliability(1e-7)) == close((50 * math.sqrt(math.pi), 1e-18), 11)
    with pytest.raises(rbd.MetricError, match="`s` has a `reliability` that depends on `t`"):
        _ = s.availability


def test_a_step_in_t_is_placed_exactly():
    s = system("system s { reliability = if(t / 1.15 <= 70 % * 10 h, 1, 0) }")
    assert s.reliability([8.05, 8.050001]).tolist() == [1, 0]
    assert s.mttf == close(8.05)


@pytest.mark.parametrize(("expression", "words"), [("1 - t / 5 h", "not a chance"), ("min(1, t / 50 h)", "rises")])
def test_a_reliability_that_is_none_is_refused(expression, words):
    with pytest.raises(rbd.MetricError, match=words):
        system(f"system s {{ reliability = {expression} }}").reliability([1, 10])


def test_no_repair_time_names_the_unit():
    s = system("block a { mtbf = 9 h, mttr = 1 h }\nblock pump { mtbf = 9 h }\nsystem s = series(a, pump)")
    result = s.evaluate()
    assert result["availability"] is None
    assert result["mttf"] == close(4.5)
    assert "`pump` has no repair time" in result["notes"][0]


def test_point_availability_settles_to_the_long_run():
    s = system("type x { mtbf = 90 h, mttr = 10 h }\nsystem s = series(2 * x)")
    assert s.point_availability([0, 9, 1e6]) == close(np.array([1, (0.9 + 0.1 / math.e) ** 2, 0.81]))


def test_beta_is_one_event_for_all_units_of_a_type():
    text = "type x { mtbf = 1000 h, mttr = 10 h, beta = 10 % }\ntype y : x\nblock a : x\n"
    own, common = 0.009 / 1.009, 0.001 / 1.001
    assert system(text + "system s = parallel(a, 2 * x)").unavailability == close(common + (1 - common) * own**3)
    assert system(text + "system s = parallel(x, y)").unavailability == close((common + (1 - common) * own) ** 2)
    assert system(text + "system s = parallel(2 * x)").mttf == close(2000 - 1000 / 1.9)


def test_cost_counts_a_shared_block_once():
    s = system("""
        type x { mtbf = 9 h, cost = 10 }
        block feed { mtbf = 9 h, cost = 1000 }
        system s = parallel(3 * series(feed, 2 * x), feed)""")
    assert s.cost == 1060


@pytest.mark.parametrize(
    ("requirement", "met"),
    [
        ("availability >= 81 %", True),
        ("availability > 81 %", False),
        ("availability >= 81.0000001 %", False),
        ("unavailability <= 19 %", True),
        ("downtime < 70 d", True),
        ("downtime <= 5 min / yr", False),
        ("reliability(45 h) >= 36.8 %", False),
        ("failure_frequency <= 158 / yr", True),
    ],
)
def test_requirement(requirement, met):
    model = rbd.loads(f"type x {{ mtbf = 90 h, mttr = 10 h }}\nsystem s = series(2 * x)\nrequire s.{requirement}")
    assert model.check()[0]["met"] is met


def test_a_requirement_of_many_nines_is_judged_by_its_complement():
    text = "type x { mtbf = 1e6 h, mttr = 1 h }\nsystem s = parallel(3 * x)\n"
    model = rbd.loads(text + "require s.availability >= 1 - 1e-18\nrequire s.availability >= 1 - 9e-19")
    assert [record["met"] for record in model.check()] == [True, False]
