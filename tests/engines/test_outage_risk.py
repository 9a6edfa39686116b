"""The chance of an outage with repair: from new, and in a window from the long run."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.linalg import expm

import rbd
from rbd.engines.measures import window
from rbd.engines.measures.window import window_risks
from rbd.model.structure import units
from tests.benchmarks import structures
from tests.engines.test_first_failure import pair_survival
from tests.support import close, system
from tests.support.chains import Chain, Rules, dependent_plant
from tests.support.plants import networks, plants

X = "type x { mtbf = 1000 h, mttr = 10 h }\n"


@pytest.mark.parametrize(
    ("text", "time", "risk"),
    [
        ("type x { mtbf = 40_000 h, mttr = 6 h }\nsystem s = parallel(2 * x)", "5 yr", 3.28253410e-4),
        ("type x { rate = 0.405 % / yr, mttr = 6.5 d }\nsystem s = kofn(17, 20 * x)", "1 yr", 2.84328966e-11),
    ],
)
def test_chains_written_apart(text, time, risk):
    assert system(text).outage_risk(time) == close(risk, 8)


def survival(chain, start, time):
    return (start[chain.up] @ expm(chain.generator[np.ix_(chain.up, chain.up)] * time)).sum()


@given(st.integers(0, 10**6))
@settings(max_examples=settings().max_examples // 2)
def test_random_dependent_plants(seed):
    plant = dependent_plant(seed)
    assume(len(Rules(plant.root, repairs=True).units) <= 5)
    s, chain = system(plant.text), Chain(plant.root, repairs=True)
    assert s.outage_free([0, 3]) == pytest.approx([survival(chain, chain.start, t) for t in (0, 3)], abs=1e-11)
    later = chain.start @ expm(chain.generator * 3000)
    (risk,) = window_risks(s._evaluation(), 3)
    assert risk.value == pytest.approx(1 - survival(chain, later / later[chain.up].sum(), 3), abs=1e-9), plant.text


def test_a_series_keeps_the_digits_of_both_chances():
    s = system(
        f"""{X}type y {{ mtbf = 1e9 h, mttr = 1 h }}
        type worn {{ life = weibull(shape = 3, scale = 1e5 h), repair = fixed(2 h), fts = 1e-20 }}
        system s = series(3 * parallel(2 * x), 1000 * parallel(2 * y), worn)"""
    )
    times = [0, 1e-6, 1, 5e5]
    with mpmath.workdps(60):
        often, seldom, sound = pair_survival(1000, 10), pair_survival(10**9, 1), 1 - mpmath.mpf("1e-20")
        free = [often(t) ** 3 * seldom(t) ** 1000 * sound * mpmath.exp(-((mpmath.mpf(t) / 1e5) ** 3)) for t in times]
        assert s.outage_risk(times) == close([float(1 - each) for each in free])
    assert s.outage_free(times) == close([float(each) for each in free])


def test_with_nothing_repaired_it_is_the_unreliability():
    s = system("type w { life = lognormal(mean = 50 h, sigma = 1) }\nsystem s = series(kofn(2, 3 * w), w)")
    assert s.outage_risk([1, 60]) == close(s.unreliability([1, 60]))


def test_a_stepped_supply_in_series_with_a_repaired_pair():
    text = f"{X}type g {{ mtbf = 100 h, capacity = 9 kW }}\nblock site = supply(2 * g, load = profile([5 kW, 12 kW]))\n"
    alone, both = system(text + "system s = site"), system(text + "system s = series(site, parallel(2 * x))")
    assert both.outage_free(24) == close(alone.reliability(24) * float(pair_survival(1000, 10)(24)))


def test_the_bound_of_an_incomplete_chain_holds(monkeypatch):
    sides = [[f"u{number}" for number in range(first, first + 7)] for first in (0, 7)]
    group = f"parallel({', '.join('series(' + ', '.join(side) + ')' for side in sides)})"
    text = f"{structures.unlike_units([*sides[0], *sides[1]])}system s = {group}"
    exact = system(text).outage_risk(500)
    monkeypatch.setenv("RBD_MAX_CHAIN_STATES", "140")
    result = system(text).evaluate("outage_risk", at=500)
    high, bound = result["outage_risk"][0], float(result["notes"][0].split("at most ")[1].split()[0])
    assert high * (1 - bound) <= exact < high


STORE = "block store { mtbf = 450 h, mttr = 50 h }\n"


def by_inclusion_and_exclusion(generator, up, ready, hold, time, terms=14):
    """Over the outages that outlast the hold: those of k at once are a block of one matrix exponential."""
    covered = generator * ~np.outer(up, ~up & ~ready)
    overdue = (covered * np.outer(up, ~up)) @ expm(generator * np.outer(~up, ~up) * hold)
    blocks, size = np.kron(np.eye(terms), covered) + np.kron(np.eye(terms, k=1), overdue), len(up)
    orders = [k for k in range(terms) if k * hold <= time]
    return 1 - sum((-1) ** k * expm(blocks * (time - k * hold))[0, k * size : (k + 1) * size].sum() for k in orders)


@pytest.mark.parametrize("repair", ["exponential(mean = 4 h)", "weibull(shape = 1, mean = 4 h)"])
def test_a_backup(repair):
    s = system(f"{STORE}block grid {{ mtbf = 100 h, repair = {repair} }}\nsystem s = backup(grid, store, hold = 6 h)")
    grid, store = np.array([[-1 / 100, 1 / 100], [1 / 4, -1 / 4]]), np.array([[-1 / 450, 1 / 450], [1 / 50, -1 / 50]])
    generator = np.kron(grid, np.eye(2)) + np.kron(np.eye(2), store)
    up, ready, times = np.repeat([True, False], 2), np.tile([True, False], 2), [2, 6, 7, 15, 500]
    result = s.evaluate("outage_risk", at=times)
    assert result["outage_risk"] == close([by_inclusion_and_exclusion(generator, up, ready, 6, t) for t in times], 9)
    assert not result["notes"]


def test_a_tiny_risk_behind_a_backup_keeps_its_digits():
    s = system("block grid { mtbf = 100 h, mttr = 1 h }\nsystem s = backup(grid, hold = 60 h)")
    outages = (8760 - 60) / 101 + 1 / 101**2
    assert s.outage_risk([59, 60, 8760]) == close([0, 0, outages * math.exp(-60)], 9)


@pytest.mark.parametrize(
    "grid",
    [
        "{ life = weibull(shape = 2, mean = 100 h), repair = lognormal(mean = 4 h, sigma = 1), fts = 10 % }",
        "{ life = lognormal(mean = 100 h, sigma = 0.5), repair = fixed(2 h) }",
        "= standby(2 * g, switch = 90 %)\ntype g { mtbf = 20 h, mttr = 9 h, fts = 10 % }",
    ],
)
def test_the_area_under_a_backups_curve_is_its_mttff(grid):
    s = system(
        f"block store {{ mtbf = 90 h, mttr = 50 h }}\nblock grid {grid}\nsystem s = backup(grid, store, hold = 6 h)"
    )
    edges = np.array([0, 6, 12, 40, 150, 400, 1200, 6000])
    points, weights = np.polynomial.legendre.leggauss(7)
    times = edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2
    risks = np.reshape(s.evaluate("outage_risk", at=times.ravel())["outage_risk"], times.shape)
    assert (1 - risks) @ weights @ np.diff(edges) / 2 == close(s.mttff, 4)


def test_backups_in_series_multiply():
    text = f"{X}type b = backup(x, hold = 2 h)\nsystem s = "
    assert system(text + "series(3 * b)").outage_free(100) == close(system(text + "b").outage_free(100) ** 3)


def window_by_enumeration(plant, out, hours):
    """Each unit is up, under repair, or down for good by its fixed chance."""
    total = free = 0
    for sound, chance in plant.states({name: (1 - fts, fts) for name, (_, _, fts) in plant.units.items()}):
        shares = {n: (life / (life + r), r / (life + r)) for n, (life, r, _) in plant.units.items()}
        shares |= {name: (0, 1) for name in plant.units if name in out or name not in sound}
        states = [(up, share) for up, share in plant.states(shares) if share and plant.works(up)]
        ups, rates = [up for up, _ in states], np.zeros((len(states),) * 2)
        for row, up in enumerate(ups):
            for name in sound - out:
                rates[row, row] -= (rate := 1 / plant.units[name][name not in up])
                if up ^ {name} in ups:
                    rates[row, ups.index(up ^ {name})] += rate
        if states and chance:
            start = np.array([share for _, share in states]) * chance
            total, free = total + start.sum(), free + (start @ expm(rates * hours)).sum()
    return 1 - free / total if total else 1


@given(plants() | networks(), st.booleans())
@settings(max_examples=settings().max_examples // 2)
def test_windows_with_each_unit_out(plant, by_chain):
    assume(len(plant.units) <= 5)
    evaluation = system(plant.text)._evaluation()
    named = [unit for unit in units(evaluation.compiled.system) if unit.name in plant.units]
    cases = [[], *([unit] for unit in named), named[:2]]
    with pytest.MonkeyPatch.context() as patch:
        if not by_chain:
            patch.setattr(window._Window, "_by_chain", lambda *_, **__: None)
        risks = window_risks(evaluation, 8, cases)
    assert risks[0]
    for case, risk in zip(cases, risks, strict=True):
        if risk:
            exact = window_by_enumeration(plant, {unit.name for unit in case}, 8)
            assert risk.low - 1e-10 <= exact <= risk.high + 1e-10
            assert risk.high - risk.low < 1e-12 or not by_chain


def test_a_window_with_a_worn_unit_in_series():
    s = system(f"{X}block w {{ life = weibull(shape = 2, scale = 50 h), mttr = 1 h }}\nsystem s = series(w, 2 * x)")
    life = stats.weibull_min(2, scale=50)
    free = integrate.quad(life.sf, 8, np.inf)[0] / life.mean() * math.exp(-16 / 1000)
    assert window_risks(s._evaluation(), 8)[0].value == close(1 - free, 8)


def test_a_window_is_left_to_others_where_no_method_here_covers_it():
    evaluation = system(f"{X}block a : x\nsystem s = series(standby(a, x), parallel(2 * x))")._evaluation()
    inside, _, copy = units(evaluation.compiled.system)
    assert window_risks(evaluation, 8, [[inside], [copy]]) == [None, None]
    assert window_risks(system(f"{X}system s = backup(x, hold = 1 h)")._evaluation(), 8) == [None]
    with pytest.raises(rbd.MetricError, match="no repair time"):
        window_risks(system("block a { mtbf = 9 h }\nsystem s = a")._evaluation(), 8)
