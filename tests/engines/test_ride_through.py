"""The long run of backups with exponential times that share blocks, standbys or crews."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import rbd
from tests.support import close, system
from tests.support.chains import Chain, Group, Unit, works

HALL = """
    block utility { rate = 2 / yr, mttr = 1.5 h }
    type genset { mttf = 1662 h, mttr = 37 h, fts = 0.13 %% }
    type feeder { mtbf = 730_000 h, mttr = 60 h }
    type battery { mtbf = 120_000 h, mttr = 12 h }
    type ups { mtbf = 250_000 h, mttr = 8 h }
    block source = standby(utility, kofn(3, 4 * genset), switch = %s)
    type side = series(backup(series(source, feeder), battery, hold = 15 min), ups)
    system s = parallel(2 * side)"""
TWO_FEEDS = """
    block u { rate = 2 / yr, mttr = 2 h }
    type g { mtbf = 1662 h, mttr = 24 h }
    system s = parallel(2 * backup(parallel(u, g), hold = 10 min))"""


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        (HALL % "99.9 %", [3.11589045e-7, 2.00785147e-7]),
        (HALL % "100 %", [2.18062951e-8, 7.59713210e-9]),
        (TWO_FEEDS, [8.39154428e-8, 4.89506750e-8]),
    ],
)
def test_halls_against_chains_written_apart(text, figures):
    result = system(text).evaluate(["unavailability", "failure_frequency", "mttr"])
    assert [result["unavailability"], result["failure_frequency"]] == close(figures, 8)
    assert result["mttr"] == close(figures[0] / figures[1], 7)
    assert set(result["methods"].values()) == {"exact"}


BLOCKS = "block a, c { rate = 0.3 / h, mttr = 1 h }\nblock b { rate = 0.1 / h, mttr = 2 h }\nsystem s = "


def down_throughout(root, *spans):
    """The chance that each node has been down for its time, the longest first, and the rate at which that ends."""
    chain = Chain(root, repairs=True)
    chances, down = chain.start @ expm(chain.generator * 3000), True
    for (node, hours), later in zip(spans, [*(hours for _, hours in spans[1:]), 0], strict=True):
        down = down & np.array([not works(node, state) for state in chain.states])
        chances = (chances * down) @ expm(chain.generator * np.outer(down, down) * (hours - later))
    return chances.sum(), chances @ chain.generator @ ~down


@pytest.mark.parametrize("crews", [None, 1])
def test_backups_on_overlapping_sources_with_unlike_holds(crews):
    a, b, c = Unit(0.3, 0, 1), Unit(0.1, 0, 0.5), Unit(0.3, 0, 1)
    first, second = Group(2, [a, b]), Group(2, [c, b])
    option = ", crews = 1" if crews else ""
    s = system(f"{BLOCKS}parallel(backup(series(a, b), hold = 1 h), backup(series(c, b), hold = 3 h){option})")
    expected = down_throughout(Group(1, [first, second], crews=crews), (second, 3), (first, 1))
    assert [s.unavailability, s.failure_frequency] == close(list(expected), 9)


def test_a_source_that_a_standby_shares():
    a, b = Unit(0.3, 0, 1), Unit(0.1, 0, 0.5)
    feed = Group(1, [a, b], is_standby=True, switch=0.9)
    s = system(f"{BLOCKS}parallel(backup(a, hold = 2 h), standby(a, b, switch = 0.9))")
    assert [s.unavailability, s.failure_frequency] == close(list(down_throughout(feed, (a, 2), (feed, 0))), 9)


def test_a_store_that_goes_down_with_its_source_is_of_no_use():
    s = system(f"{BLOCKS}backup(a, series(a, b), hold = 1 h)")
    assert [s.unavailability, s.failure_frequency] == close([0.3 / 1.3, 0.3 / 1.3])


def test_a_store_that_is_mentioned_twice_counts_as_it_was_when_the_outage_began():
    s = system(f"{BLOCKS}series(backup(a, b, hold = 1 h), b)")
    source, store = 1 / 1.3, 0.5 / 0.6
    riding = 0.3 * source * (store * -math.expm1(-1) + (1 - store) * -math.expm1(-1.6) / 1.6)
    assert s.availability == close(store * (source + riding))


def test_other_distributions_stay_outside_the_chain_or_are_refused():
    worn = TWO_FEEDS.replace("hold", "w, hold") + "\ntype w { life = %s(mean = 900 h%s), mttr = 100 h }"
    one, other = system(worn % ("weibull", ", shape = 2")), system(worn % ("exponential", ""))
    assert one.unavailability == close(other.unavailability)
    with pytest.raises(rbd.MetricError, match="isn't exponential"):
        system(TWO_FEEDS.replace("mttr = 2 h", "repair = fixed(2 h)"))._evaluation().availability  # noqa: B018


def test_past_the_limit_the_bound_holds(monkeypatch):
    monkeypatch.setenv("RBD_MAX_CHAIN_STATES", "25")
    result = system(HALL % "99.9 %").evaluate("unavailability")
    bound = float(result["notes"][0].split("at most ")[1].split()[0])
    assert 1e-8 < abs(result["unavailability"] / 3.11589045e-7 - 1) < bound
