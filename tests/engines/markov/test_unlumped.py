"""Standby groups, crews and common causes against a chain with every unit apart."""

from unittest import mock

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rbd.engines.markov import search
from tests.support import system
from tests.support.chains import Chain, Group, Rules, Unit, dependent_plant


def explored(in_bulk):
    return mock.patch.object(search, "WIDE", 0 if in_bulk else 10**9)


def assert_matches(text, root):
    s, repaired, unrepaired = system(text), Chain(root, repairs=True), Chain(root, repairs=False)
    assert [s.availability, s.failure_frequency, s.point_availability(2), s.mttff, s.reliability(2), s.mttf] == (
        pytest.approx(
            [
                *repaired.long_run(),
                repaired.up_at(2),
                repaired.mean_time_to_failure(),
                unrepaired.up_at(2),
                unrepaired.mean_time_to_failure(),
            ],
            rel=1e-9,
            abs=1e-13,
        )
    ), text


@given(st.integers(0, 10**6), st.booleans())
def test_random_plants(seed, in_bulk):
    plant = dependent_plant(seed)
    rules = Rules(plant.root, repairs=True)
    assume(len(rules.units) + sum(unit.fts > 0 for unit in rules.units) / 2 <= 7)
    with explored(in_bulk):
        assert_matches(plant.text, plant.root)


TYPES = """
type a { rate = 0.3 / h, mttr = 1 h }
type g { rate = 0.1 / h, mttr = 0.5 h, fts = 0.25, idle_rate = 0.02 / h }
block u : a
"""


def a():
    return Unit(0.3, 0, 1)


def g():
    return Unit(0.1, 0.02, 2, 0.25)


def standby(*members, need=1, **options):
    return Group(need, list(members), is_standby=True, **options)


def parallel(*members, **options):
    return Group(1, list(members), **options)


def series(*members):
    return Group(len(members), list(members))


CASES = {
    "standby(4 * g, need = 2)": lambda u: standby(g(), g(), g(), g(), need=2),
    "standby(4 * g, need = 2, switch = 0.8)": lambda u: standby(g(), g(), g(), g(), need=2, switch=0.8),
    "standby(a, a, a, switch = 0.8, crews = 1)": lambda u: standby(a(), a(), a(), switch=0.8, crews=1),
    "standby(a, standby(g, 2 * a, switch = 0.5))": lambda u: standby(a(), standby(g(), a(), a(), switch=0.5)),
    "standby(3 * series(a, a), switch = 0.8)": lambda u: standby(*(series(a(), a()) for _ in "123"), switch=0.8),
    "standby(2 * parallel(2 * a))": lambda u: standby(parallel(a(), a()), parallel(a(), a())),
    "parallel(3 * series(a, a), crews = 1)": lambda u: parallel(*(series(a(), a()) for _ in "123"), crews=1),
    "parallel(2 * standby(2 * g), a)": lambda u: parallel(standby(g(), g()), standby(g(), g()), a()),
    "parallel(2 * series(standby(u, g), a))": lambda u: parallel(*(series(standby(u, g()), a()) for _ in "12")),
    "parallel(5 * standby(u, a), g)": lambda u: parallel(*(standby(u, a()) for _ in "12345"), g()),
    "kofn(2, u, standby(a, u), a)": lambda u: Group(2, [u, standby(a(), u), a()]),
    "kofn(2, u, a, parallel(a, u, crews = 1))": lambda u: Group(2, [u, a(), parallel(a(), u, crews=1)]),
    "parallel(a, standby(standby(u, a), standby(a, u)))": lambda u: parallel(
        a(), standby(standby(u, a()), standby(a(), u))
    ),
}


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize("structure", CASES)
def test_each_way_of_lumping_and_sharing(structure, in_bulk):
    with explored(in_bulk):
        assert_matches(f"{TYPES}system s = {structure}", CASES[structure](a()))


@pytest.mark.parametrize("in_bulk", [False, True])
def test_a_block_that_two_crew_groups_share_keeps_its_first_place(in_bulk):
    u = a()
    first, second = parallel(u, g(), crews=1), parallel(g(), u, crews=1)
    text = "system s = series(parallel(u, g, crews = 1), parallel(parallel(g, u, crews = 1), a))"
    with explored(in_bulk):
        assert_matches(TYPES + text, series(first, parallel(second, a())))


def test_a_closed_standby_inside_a_dependent_group_keeps_its_members():
    u, v = a(), a()
    closed = standby(a(), parallel(standby(v, a()), v))
    text = "block v : a\nsystem s = kofn(2, u, standby(u, a), standby(a, parallel(standby(v, a), v)))"
    assert_matches(TYPES + text, Group(2, [u, standby(u, a()), closed]))


def test_a_common_cause_of_spares_draws_at_each_demand():
    cause = Unit(0.02, 0, 2, 0.05)
    spares = [Unit(0.08, 0.02, 2, 0.2, cause=cause) for _ in "12"]
    assert_matches(f"{TYPES}type c : g {{ beta = 0.2 }}\nsystem s = standby(a, 2 * c)", standby(a(), *spares))
