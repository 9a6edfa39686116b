"""`backup`, against closed forms and scipy's integrals."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import rbd
from tests.support import close, system

OUTAGES = {
    "exponential(mean = 4 h)": stats.expon(scale=4),
    "weibull(shape = 0.5, mean = 4 h)": stats.weibull_min(0.5, scale=2),
    "weibull(shape = 3, scale = 5 h)": stats.weibull_min(3, scale=5),
    "lognormal(mean = 4 h, sigma = 1)": stats.lognorm(1, scale=4 * math.exp(-0.5)),
}
STORE = "block store { mtbf = 450 h, mttr = 50 h }\n"


def integral(function, start, end):
    return integrate.quad(function, start, end, epsabs=0, epsrel=1e-12, limit=500)[0]


@pytest.mark.parametrize("outage", OUTAGES)
def test_long_run_with_a_store_that_can_be_down(outage):
    s = system(STORE + f"block grid {{ mtbf = 100 h, repair = {outage} }}\nsystem s = backup(grid, store, hold = 6 h)")
    duration = OUTAGES[outage]
    cycle = 100 + duration.mean()
    down = (0.1 * duration.mean() + 0.9 * integral(duration.sf, 6, np.inf)) / cycle
    assert (s.unavailability, s.availability) == close((down, 1 - down))
    assert s.failure_frequency == close((0.1 + 0.9 * duration.sf(6)) / cycle)


@pytest.mark.parametrize(("hold", "down", "failures"), [(0, 4, 1), (3, 1, 1), (4, 0, 0), (5, 0, 0)])
def test_a_fixed_outage(hold, down, failures):
    s = system(f"block grid {{ mtbf = 96 h, repair = fixed(4 h) }}\nsystem s = backup(grid, hold = {hold} h)")
    assert (s.unavailability, s.failure_frequency) == close((down / 100, failures / 100))


def test_parallel_sources_are_exact_for_any_distribution():
    s = system("""
        block a { mtbf = 96 h, repair = fixed(4 h) }
        block b { mtbf = 90 h, mttr = 10 h }
        system s = backup(parallel(a, b), hold = 1 h)""")
    assert s.unavailability == close(0.03 * 0.1 * math.exp(-0.1))
    assert s.failure_frequency == close((0.01 * 0.1 + 0.03 * 0.01) * math.exp(-0.1))
    assert not s.evaluate("availability")["notes"]


SERIES = "block a { mtbf = 50 h, mttr = 2 h }\nblock b { mtbf = 80 h, %s }\nsystem s = backup(series(a, b), hold = 5 h)"


def test_a_series_source_is_exact_where_it_is_a_chain():
    a, b = np.array([[-1 / 50, 1 / 50], [1 / 2, -1 / 2]]), np.array([[-1 / 80, 1 / 80], [1 / 10, -1 / 10]])
    generator = np.kron(a, np.eye(2)) + np.kron(np.eye(2), b)
    shares = np.kron([50 / 52, 2 / 52], [80 / 90, 10 / 90])
    still_down = linalg.expm(generator[1:, 1:] * 5).sum(axis=1)
    s = system(SERIES % "mttr = 10 h")
    assert s.unavailability == close(shares[1:] @ still_down)
    assert s.failure_frequency == close(shares[0] * generator[0, 1:] @ still_down)


def test_any_other_source_is_said_to_be_approximated_within_a_true_bound():
    exact = system(SERIES % "mttr = 10 h")
    same = system(SERIES % "repair = weibull(shape = 1, mean = 10 h)")
    with pytest.warns(rbd.ApproximationWarning, match="approximated") as caught:
        down, frequency = same.unavailability, same.failure_frequency
    words = str(caught[0].message).replace(",", "").split()
    missed, doubt = (
        float(words[place + 1]) for place in range(len(words)) if words[place - 1 : place + 1] == ["up", "to"]
    )
    assert down < exact.unavailability < down + missed
    assert abs(frequency - exact.failure_frequency) < doubt


def test_a_chain_in_parallel_with_any_unit_is_exact():
    text = SERIES % "mttr = 10 h"
    grid = "block grid { mtbf = 92 h, repair = fixed(8 h) }\n"
    both = system(grid + text.replace("series(a, b)", "parallel(grid, series(a, b))"))
    assert both.unavailability == close(0.03 * system(text).unavailability)


def test_holds_add_up():
    text = STORE + "block grid { mtbf = 100 h, repair = lognormal(mean = 4 h, sigma = 1) }\nsystem s = %s"
    nested, single = (
        system(text % s) for s in ("backup(backup(grid, hold = 2 h), hold = 3 h)", "backup(grid, hold = 5 h)")
    )
    assert (nested.unavailability, nested.mttr, nested.mttf) == close((single.unavailability, single.mttr, 105))


def test_with_nothing_repaired_the_source_is_delayed():
    s = system("block grid { mtbf = 100 h, fts = 10 % }\nsystem s = backup(grid, hold = 8 h)")
    assert s.reliability([0, 7.99, 8, 108]) == close(np.array([1, 1, 0.9, 0.9 / math.e]))
    assert (s.mttf, s.mttff) == close((98, 98))


@pytest.mark.parametrize("shape", [0.5, 1, 4])
@pytest.mark.parametrize("t", [1e-3, 5, 8, 300])
def test_a_store_that_ages_counts_as_it_is_when_the_source_fails(shape, t):
    s = system(f"""
        block grid {{ life = weibull(shape = {shape}, scale = 200 h) }}
        block store {{ mtbf = 500 h }}
        system s = backup(grid, store, hold = 8 h)""")
    life, start = stats.weibull_min(shape, scale=200), max(0, t - 8)
    unprotected = integral(lambda share: -math.expm1(-life.ppf(share) / 500), life.cdf(start), life.cdf(t))
    assert s.unreliability(t) == close(life.cdf(start) + unprotected, 9)
    assert s.reliability(t) == close(life.sf(start) - unprotected, 9)


def test_mttf_with_a_store_that_ages():
    s = system("block grid { mtbf = 100 h }\nblock store { mtbf = 300 h }\nsystem s = backup(grid, store, hold = 8 h)")
    assert s.mttf == close(100 + 8 * 0.75)


@pytest.mark.parametrize("outage", OUTAGES)
@pytest.mark.parametrize("life", ["exponential(mean = 100 h)", "weibull(shape = 2, mean = 100 h)"])
def test_mttff_counts_the_outages_ridden_through(outage, life):
    s = system(f"block grid {{ life = {life}, repair = {outage} }}\nsystem s = backup(grid, hold = 6 h)")
    duration = OUTAGES[outage]
    assert s.mttff == close((100 + integral(duration.sf, 0, 6)) / duration.sf(6))


def test_mttff_in_series_with_a_bus():
    s = system("""
        block grid { mtbf = 100 h, repair = fixed(4 h) }
        block bus { mtbf = 1000 h, mttr = 1 h }
        system s = series(bus, backup(grid, hold = 3 h))""")
    assert s.mttff == close(1000 * (1 - 10 / 11 * math.exp(-0.003)))


def test_both_routes_to_mttff_agree_with_a_repaired_store_and_pair():
    text = (
        STORE
        + """
        block grid { mtbf = 100 h, repair = %s, fts = 5 %% }
        type pump { mtbf = 200 h, mttr = 20 h }
        system s = series(parallel(2 * pump), backup(grid, store, hold = 6 h))"""
    )
    by_chain, by_cycles = (
        system(text % d).mttff for d in ("exponential(mean = 4 h)", "weibull(shape = 1, mean = 4 h)")
    )
    assert by_chain == close(by_cycles)


def test_mttff_with_no_hold_is_the_sources():
    assert system(
        STORE + "type x { mtbf = 1000 h, mttr = 10 h }\nsystem s = backup(parallel(2 * x), store, hold = 0 h)"
    ).mttff == close(51_500)


@pytest.mark.parametrize("t", [2, 6, 20, 1e5])
def test_point_availability(t):
    s = system(STORE + "block grid { mtbf = 100 h, mttr = 4 h }\nsystem s = backup(grid, store, hold = 6 h)")

    def down(mtbf, mttr, at):
        return -mttr / (mtbf + mttr) * math.expm1(-at * (1 / mtbf + 1 / mttr))

    def unprotected(at):
        return (1 - down(100, 4, at)) / 100 * down(450, 50, at) * math.exp(-(t - at) / 4)

    start = max(0, t - 6)
    assert s.point_unavailability(t) == close(down(100, 4, start) * math.exp(-1.5) + integral(unprotected, start, t), 9)


def test_from_new_with_a_store_that_is_never_repaired():
    text = "block grid { mtbf = 100 h, mttr = 4 h }\nblock store { mtbf = 500 h%s }\n"
    never, slowly = (system(text % r + "system s = backup(grid, store, hold = 6 h)") for r in ("", ", mttr = 1e16 h"))
    assert (never.mttff, never.point_unavailability(50)) == close((slowly.mttff, slowly.point_unavailability(50)))


def test_a_fixed_chance_in_the_source_leaves_no_mttr():
    with pytest.raises(rbd.MetricError, match="fixed chances"):
        _ = system("block set { mtbf = 300 h, mttr = 20 h, fts = 5 % }\nsystem s = backup(set, hold = 2 h)").mttr


TWO_SIDES = """
    block grid { mtbf = 100 h, repair = weibull(shape = 0.5, mean = 4 h) }
    type battery { mtbf = 450 h, mttr = 50 h }
    type inverter { mtbf = 190 h, mttr = 10 h }
    system s = parallel(
        series(backup(grid, battery, hold = 2 h), inverter), series(backup(grid, battery, hold = 6 h), inverter)
    )"""


def test_two_backups_on_one_utility_in_the_long_run():
    outage, s = OUTAGES["weibull(shape = 0.5, mean = 4 h)"], system(TWO_SIDES)
    shares = np.array([100, integral(outage.sf, 0, 2), integral(outage.sf, 2, 6), integral(outage.sf, 6, np.inf)]) / 104
    side = 0.9 * 0.95
    down = np.array([0.05**2, (1 - side) ** 2, 1 - side, 1])
    by_inverters = np.array([2 * 0.95 * 0.05, 2 * side * (1 - side), side, 0]) / 190
    assert s.unavailability == close(shares @ down)
    assert s.failure_frequency == close(shares @ by_inverters + outage.sf([0, 2, 6]) @ np.diff(down) / 104)


@pytest.mark.parametrize("t", [1, 4, 50])
def test_two_backups_on_one_utility_over_a_mission(t):
    inverter = math.exp(-t / 190)

    def served(at, sides):
        return (1 - (1 - math.exp(-at / 450) * inverter) ** sides) * math.exp(-at / 100) / 100

    both, one = max(0, t - 2), max(0, t - 6)
    riding = integral(lambda at: served(at, 2), both, t) + integral(lambda at: served(at, 1), one, both)
    assert system(TWO_SIDES).reliability(t) == close(math.exp(-t / 100) * (1 - (1 - inverter) ** 2) + riding)


def test_two_backups_on_one_utility_have_no_formula():
    with pytest.raises(rbd.MetricError, match="shares its source"):
        system(TWO_SIDES).formula("availability")


def test_a_bypass_from_the_backups_own_source():
    s = system("""
        block grid { mtbf = 96 h, repair = fixed(4 h) }
        type inverter { availability = 90 % }
        system s = parallel(grid, 2 * series(backup(grid, hold = 3 h), inverter))""")
    assert (s.unavailability, s.mttf) == close((0.01 + 0.03 * 0.01, 96 + 3 * 0.99))


def test_a_hold_that_is_outlasted_too_rarely_for_a_float_gives_no_endless_mtbf():
    with pytest.raises(rbd.MetricError, match="too rare"):
        _ = system("block grid { mtbf = 100 h, mttr = 1 h }\nsystem s = backup(grid, hold = 1000 h)").mtbf


def test_mttr_compiles_nothing_on_a_second_call(monkeypatch):
    s = system("type x { mtbf = 1000 h, mttr = 10 h }\nsystem s = backup(x, x, hold = 2 h)")
    first = s.mttr
    monkeypatch.setattr("rbd.engines.core.evaluation.compile_plan", None)
    assert s.mttr == first
