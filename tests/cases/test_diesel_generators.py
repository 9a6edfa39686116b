"""Marqusee, Ericson and Jenket (NREL/TP-5C00-76553), and the two four-hour cases in REopt.jl's documentation."""

import runpy

import pytest

import rbd
from tests.support import MODELS, close, system

ENDS = [("1180 h", "0.17 %"), ("2410 h", "0.10 %")]
"""The worst and the best ends of the well-maintained sets' intervals."""

TABLE_7 = {  # Per cent with every building powered, at 1, 3, 7 and 14 days
    "very_large": [(3, 17), (0, 1), (0, 0), (0, 0)],
    "large": [(17, 41), (1, 9), (0, 0), (0, 0)],
    "medium": [(41, 64), (8, 29), (0, 6), (0, 0)],
    "small": [(84, 91), (60, 78), (32, 57), (10, 32)],
}
TABLE_8 = {  # Buildings without power, at 7 and 14 days
    160: [(11, 21), (21, 40)],
    80: [(6, 11), (11, 20)],
    40: [(3, 5), (5, 10)],
    8: [(1, 1), (1, 2)],
}
TABLE_9 = [  # Priority buildings with two sets each, and per cent with all powered at 7 and 14 days
    (16, [(75, 93), (36, 76)]),
    (40, [(48, 83), (8, 50)]),
    (8, [(86, 96), (60, 87)]),
    (20, [(69, 91), (28, 71)]),  # The report misprints 91 as 96.
    (4, [(93, 98), (77, 93)]),
    (10, [(83, 95), (53, 84)]),
    (2, [(96, 99), (88, 97)]),
]


def at_the_ends(name):
    model = rbd.load(MODELS / f"{name}.rbd")
    return [model.with_values({"well_maintained.mttf": mttf, "well_maintained.fts": fts}) for mttf, fts in ENDS]


def within_one(ranges, end):
    return pytest.approx([each[end] for each in ranges], abs=1)


def test_one_set():
    model = rbd.load(MODELS / "building_generators.rbd")
    assert model["good_set"].reliability(336) == close(0.815734, 6)
    assert model["poor_set"].reliability(12) == close(0.806574, 6)


def test_table_7():
    for end, model in enumerate(at_the_ends("four_bases")):
        for base, ranges in TABLE_7.items():
            assert 100 * model[f"{base}_one"].reliability("1 d, 3 d, 7 d, 14 d") == within_one(ranges, end)


def test_table_8():
    for end, model in enumerate(reversed(at_the_ends("building_generators"))):
        share = model["good_set"].unreliability("7 d, 14 d")
        assert 100 * share == within_one([(7, 13), (13, 25)], end)
        for buildings, ranges in TABLE_8.items():
            assert buildings * share == within_one(ranges, end)


def test_table_9():
    for end, model in enumerate(at_the_ends("building_generators")):
        for buildings, ranges in TABLE_9:
            pairs = model.with_values({"buildings": buildings})["two_each"]
            assert 100 * pairs.reliability("7 d, 14 d") == within_one(ranges, end)


def test_the_microgrid_beats_two_sets_a_building_on_every_base():
    model = rbd.load(MODELS / "four_bases.rbd")
    for base in TABLE_7:
        one, two, grid = (model[f"{base}_{design}"].reliability("14 d") for design in ("one", "two", "grid"))
        assert one < two < grid


def test_hospital(shared):
    hospital = system(f"""
        import "std:generators"
        type edg : well_maintained {{ capacity = 750 kW }}
        system s = supply(15 * edg, load = profile("{shared}/data/loads/Baltimore_Hospital.csv", peak = 10 MW))
    """)
    assert hospital.reliability([168, 336]) == pytest.approx([0.9415, 0.7062], abs=5e-5)
    assert hospital.shed(336) == pytest.approx(0.00640, abs=5e-6)


@pytest.mark.parametrize(
    ("members", "expected"), [("2 * gen", [0.8, 0.576, 0.36864]), ("2 * gen, battery", [0.98, 0.8352, 0.677888])]
)
@pytest.mark.parametrize("life", ["rate = -log(0.8) / 1 h", "reliability = 0.8 ^ (t / 1 h)"])
@pytest.mark.filterwarnings("error")
def test_four_hour_cases(members, expected, life):
    plant = system(f"""
        type gen {{ capacity = 1 kW, {life} }}
        type battery {{ capacity = 1 kW, energy = 2 kWh, charge = 50 % }}
        system s = supply({members}, load = profile([1 kW, 2 kW, 2 kW, 1 kW]))
    """)
    assert plant.reliability([1, 2, 3]) == close(expected, 12)


def test_the_synthetic_profiles_come_from_their_script():
    for name, text in runpy.run_path(str(MODELS / "synthetic_load.py"))["profiles"]().items():
        assert (MODELS / name).read_text(encoding="utf-8") == text
