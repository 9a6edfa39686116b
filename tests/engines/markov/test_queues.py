"""Reserves and spare parts against published figures, and against chains in which each queue is a list."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import rbd
from tests.support import close, system

SWING = """
    type x { mtbf = 1000 h, mttr = 50 h }
    block a, b : x
    block swing = reserve(x)
    block first = standby(a, swing)
    block second = standby(b, swing)
"""


def test_each_of_two_loads_on_a_swing_unit_feels_the_other():
    model = rbd.loads(SWING + "system one = first\nsystem other = second\nsystem both = series(first, second)")
    for name in "one", "other":
        assert [model[name].unavailability, model[name].failure_frequency] == close([2.33768192e-3, 9.27531860e-5], 8)
    assert [model["both"].unavailability, model["both"].mttff] == close([4.59995475e-3, 6000], 8)
    assert model["both"].mttf == close(1000)


def test_a_reserve_for_all_its_loads_is_a_plain_block():
    text = SWING + "system s = series(first, second)"
    ample, plain = system(text.replace("(x)", "(x, loads = 2)")), system(text.replace("= reserve(x)", ": x"))
    assert [ample.unavailability, ample.mttff] == close([plain.unavailability, plain.mttff])


def test_many_like_loads_are_lumped():
    s = system(SWING + "system s = series(30 * standby(x, swing))")
    # A second failure, of any of the 30 units then running, comes before the repair with a chance of 0.6.
    assert s.mttff == close((1 / 0.03 + 1 / 0.05) / 0.6)
    assert not s.evaluate("unavailability")["notes"]


@pytest.mark.parametrize(("spares", "unavailability"), [(0, 3.99055440e-4), (1, 5.64244608e-6)])
def test_two_transformers_with_a_long_lead_time(spares, unavailability):
    kind = f"type t {{ mtbf = 50 yr, mttr = 168 h, spares = {spares}, lead_time = exponential(mean = 1 yr) }}\n"
    assert system(kind + "system s = parallel(2 * t)").unavailability == close(unavailability, 8)


def test_one_unit_with_no_spare_waits_for_each_part():
    kind = "type t { mtbf = 90 h, mttr = 4 h, lead_time = exponential(mean = 6 h) }\nsystem s = "
    assert [system(kind + "t").unavailability, system(kind + "t").mttf] == close([0.1, 90])
    beside = "backup(t, w, hold = 0 h)\ntype w { life = weibull(shape = 2, mean = 9 h), mttr = 1 h }"
    assert system(kind + beside).unavailability == close(0.1)


def figures(start, moves, is_up):
    """Unavailability, failure frequency and mttff."""
    states, rates = [start], []
    for source, state in enumerate(states):
        for after, rate in moves(state):
            states += [after] if after not in states else []
            rates.append((source, states.index(after), rate))
    matrix, up = np.zeros((len(states),) * 2), np.array([is_up(state) for state in states])
    for source, target, rate in rates:
        matrix[source, target] += rate
    matrix -= np.diag(matrix.sum(axis=1))
    chances = expm(matrix * 3000)[0]
    first = np.linalg.solve(-matrix[np.ix_(up, up)], np.ones(up.sum()))[0]
    return [chances[~up].sum(), (chances[up] @ matrix[np.ix_(up, ~up)]).sum(), first]


def assert_figures(s, expected):
    assert [s.unavailability, s.failure_frequency, s.mttff] == close(expected, 8)


class Standbys:
    """Each is a string of one-letter units; a capital is a reserve. A state is the failed, the stuck and the queues."""

    def __init__(self, standbys, loads, switch, fts):
        self.standbys, self.loads, self.switch, self.fts = standbys, loads, switch, fts

    def carrier(self, turn, state):
        failed, stuck, queue = state
        for unit in self.standbys[turn] if turn not in dict(stuck) else "":
            line = [*(who for what, who in queue if what == unit), turn]
            if unit not in failed and (unit.islower() or line.index(turn) < self.loads):
                return unit
        return None

    def queued(self, state):
        for turn, units in [*enumerate(self.standbys)] * 3:
            for unit in filter(str.isupper, units):
                failed, stuck, queue = state
                carrier = self.carrier(turn, state)
                needs = (
                    dict(stuck)[turn] == unit
                    if turn in dict(stuck)
                    else units.index(unit) <= units.find(carrier or units[-1])
                )
                if needs != ((unit, turn) in queue):
                    queue = [*queue, (unit, turn)] if needs else [each for each in queue if each != (unit, turn)]
                    state = failed, stuck, tuple(sorted(queue, key=lambda each: each[0]))
        return state

    def change_overs(self, state, due, running):
        """`due` has each standby that has lost its unit, and that unit unless the switch has already worked."""
        if not due:
            yield self.queued(state), 1
            return
        (turn, lost), (failed, stuck, queue) = due[0], state
        unit, outcomes = self.carrier(turn, state), []
        if unit is None:
            outcomes = [(state, due[1:], running, 1)]
        elif lost:
            outcomes = [(state, [(turn, None), *due[1:]], running, self.switch)]
            outcomes.append(((failed, stuck | {(turn, lost)}, queue), due[1:], running, 1 - self.switch))
        else:
            if unit.isupper() and (unit, turn) not in queue:
                queue = tuple(sorted([*queue, (unit, turn)], key=lambda each: each[0]))
            bad = self.fts * (unit.isupper() and unit not in running)
            outcomes = [((failed, stuck, queue), due[1:], running | {unit}, 1 - bad)]
            outcomes.append(((failed | {unit}, stuck, queue), due, running, bad))
        for *later, chance in outcomes:
            yield from ((end, chance * more) for end, more in (self.change_overs(*later) if chance else ()))

    def moves(self, state):
        failed, stuck, queue = state
        carriers = [self.carrier(turn, state) for turn in range(len(self.standbys))]
        for unit in set(filter(None, carriers)):
            due = [(turn, unit) for turn, carrier in enumerate(carriers) if carrier == unit]
            for end, chance in self.change_overs((failed | {unit}, stuck, queue), due, set(carriers)):
                yield end, chance * (0.2 if unit.isupper() else 0.3)
        for unit in failed:
            yield self.queued((failed - {unit}, frozenset(each for each in stuck if each[1] != unit), queue)), 1


LAYOUTS = [["aR", "bR", "cR"], ["aRg", "bR"], ["agR", "bR"], ["aRS", "bSR"], ["aRS", "bR", "cS"], ["uR", "uR", "bR"]]


@given(
    st.sampled_from(LAYOUTS), st.sampled_from([1, 2]), st.sampled_from([1, 0.8]), st.sampled_from([0, 0.25]), st.data()
)
@settings(max_examples=settings().max_examples // 2)
def test_standbys_that_compete(standbys, loads, switch, fts, data):
    text = f"""block a, b, c, g, u {{ rate = 0.3 / h, mttr = 1 h }}
        type r {{ rate = 0.2 / h, mttr = 1 h, fts = {fts} }}
        block R = reserve(r, loads = {loads})
        block S = reserve(r, loads = {loads})
    """ + "".join(f"system s{n} = standby({', '.join(each)}, switch = {switch})\n" for n, each in enumerate(standbys))
    rules, asked = Standbys(standbys, loads, switch, fts), data.draw(st.integers(0, len(standbys) - 1))
    expected = figures((frozenset(), frozenset(), ()), rules.moves, lambda state: bool(rules.carrier(asked, state)))
    assert_figures(rbd.loads(text)[f"s{asked}"], expected)


def test_like_loads_against_loads_told_apart():
    text = "type x { rate = 0.3 / h, mttr = 1 h }\nblock R = reserve({ rate = 0.2 / h, mttr = 1 h })\nsystem s = "
    rules = Standbys(["aR", "bR", "cR"], 1, 0.8, 0)
    start = frozenset(), frozenset(), ()
    expected = figures(start, rules.moves, lambda state: sum(bool(rules.carrier(n, state)) for n in range(3)) > 1)
    text = text.replace("({ rate = 0.2 / h, mttr = 1 h })", "(r)\ntype r { rate = 0.2 / h, mttr = 1 h }")
    assert_figures(system(text + "kofn(2, 3 * standby(x, R, switch = 0.8))"), expected)


STOCKED = {
    "series(parallel(2 * t), parallel(t, t))": (None, lambda up: up & {0, 1} and up & {2, 3}),
    "parallel(2 * series(t, t))": (None, lambda up: up >= {0, 1} or up >= {2, 3}),
    "kofn(2, 4 * t, crews = 1)": (1, lambda up: len(up) >= 2),
    "parallel(t, kofn(2, 3 * t), crews = 1)": (1, lambda up: 0 in up or len(up) >= 2),
}


@pytest.mark.parametrize("spares", [0, 2])
@pytest.mark.parametrize("structure", STOCKED)
def test_units_that_draw_on_one_stock(structure, spares):
    crews, works = STOCKED[structure]

    def moves(state):
        on_order, waiting, repairing = state
        for unit in {0, 1, 2, 3} - {*waiting, *repairing}:
            has_part = on_order < spares
            yield (
                (on_order + 1, waiting if has_part else (*waiting, unit), repairing | ({unit} if has_part else set())),
                0.2,
            )
        if on_order:
            yield (on_order - 1, waiting[1:], repairing | set(waiting[:1])), on_order * 0.5
        yield from (((on_order, waiting, repairing - {unit}), 1) for unit in sorted(repairing)[:crews])

    expected = figures((0, (), frozenset()), moves, lambda state: bool(works({0, 1, 2, 3} - {*state[1], *state[2]})))
    kind = f"type t {{ rate = 0.2 / h, mttr = 1 h, spares = {spares}, lead_time = exponential(mean = 2 h) }}\n"
    assert_figures(system(f"{kind}system s = {structure}"), expected)


def test_a_spare_that_fails_to_start_takes_a_part():
    text = """block u { rate = 1 / h, mttr = 1e-7 h }
        type g { fts = 0.5, mttr = 1 h, lead_time = exponential(mean = 3 h) }
        system s = standby(u, g)"""
    # It fails to start every 2 h that it is up, and is then down for 4 h.
    assert system(text).failure_frequency == close(2 / 3 + 1 / 3 * 0.5, 6)


@pytest.mark.parametrize("members", ["2 * t", "t, t", "series(t, link), series(t, link)"])
def test_a_group_inside_a_supply_keeps_its_ties(members):
    parts = (
        "type t { mtbf = 100 h, mttr = 20 h, capacity = 2 kW, lead_time = exponential(mean = 50 h) }\n"
        "block link = standby(2 * plain)\ntype plain { mtbf = 90 h, mttr = 9 h }\n"
        "block small { mtbf = 300 h, mttr = 20 h, capacity = 1 kW }\n"
    )
    nested = system(f"{parts}system s = supply(parallel({members}), small, load = 4 kW)")
    assert nested.availability == close(system(f"{parts}system s = series({members})").availability)
