"""Importance, cut sets and single points of failure of random plants against full state enumeration."""

import math
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import close, system
from tests.support.plants import networks, plants

any_plant = st.one_of(plants(), networks())


def minimal_cut_sets(plant):
    everything = frozenset(plant.units)
    failed = {everything - up for up, _ in plant.states(plant.long_run_chances()) if not plant.works(up)}
    return {cut for cut in failed if not any(cut - {unit} in failed for unit in cut)}


def known_as(plant, name):
    """The plants number every unit of a type, and rbd only those of which there are several."""
    return name if name in plant.units else f"{name}[1]"


def expected_measures(plant, chances):
    states = [(frozenset(plant.units) - up, bool(plant.works(up)), chance) for up, chance in plant.states(chances)]
    works = {down: state for down, state, _ in states}
    total, cuts = math.fsum(chance for _, state, chance in states if not state), minimal_cut_sets(plant)
    for unit, (_, own) in chances.items():
        if_down = math.fsum(chance for down, _, chance in states if not works[down | {unit}])
        if_up = math.fsum(chance for down, _, chance in states if not works[down - {unit}])
        birnbaum = math.fsum(chance for down, _, chance in states if works[down - {unit}] != works[down | {unit}])
        holding = [cut for cut in cuts if unit in cut]
        in_a_cut = math.fsum(chance for down, _, chance in states if unit in down and any(c <= down for c in holding))
        yield (
            unit,
            [birnbaum, birnbaum * own / total, in_a_cut / total, if_down / total, total / if_up if if_up else math.inf],
        )


@given(any_plant, st.sampled_from([None, 100]))
@settings(max_examples=settings().max_examples * 2 // 3)
def test_importance(plant, at):
    chances = plant.long_run_chances() if at is None else plant.mission_chances(at)
    result = system(plant.text).importance(at=at)
    found = {known_as(plant, name): list(measures.values()) for name, measures in result["units"].items()}
    assert found.keys() == plant.units.keys()
    assert sum(entry["count"] for entry in result["ranking"]) == len(plant.units)
    if plant.works(frozenset()):
        assert all(measures == [0, None, None, None, None] for measures in found.values())
        return
    for unit, measures in expected_measures(plant, chances):
        assert found[unit] == close(measures, 9), unit


@given(any_plant, st.sampled_from([1, 2, 5, 1000]), st.sampled_from([None, 1, 2, 3]))
def test_cut_sets(plant, top, order):
    cuts, chances = minimal_cut_sets(plant), plant.long_run_chances()
    chance_of = {cut: float(math.prod(Fraction(chances[unit][1]) for unit in cut)) for cut in cuts}
    wanted = sorted((chance for cut, chance in chance_of.items() if len(cut) <= (order or math.inf)), reverse=True)
    result = system(plant.text).cuts(top=top, order=order)
    listed = [frozenset(known_as(plant, name) for name in cut["units"]) for cut in result["cuts"]]
    assert result["count"] == len(cuts)
    assert len(set(listed)) == len(listed)
    assert [cut["probability"] for cut in result["cuts"]] == close(wanted[:top])
    assert [chance_of[cut] for cut in listed] == close(wanted[:top])
    assert {frozenset([known_as(plant, name)]) for name in result["single_points"]} == {c for c in cuts if len(c) == 1}
    assert any("Only the first" in note for note in result["notes"]) == (len(wanted) > top)
