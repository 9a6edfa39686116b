"""What is left with parts forced out, and fault tolerance, against enumeration and chains written apart."""

import itertools
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rbd
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import new_context
from rbd.model.forcing import made_perfect
from tests.support import close, system
from tests.support.plants import networks, plants

any_plant = st.one_of(plants(), networks())

UNITS = """
    block u { rate = 2 / yr, mttr = 4 h, cost = 1 }
    type g { mttf = 1000 h, mttr = 50 h, fts = 1 %, cost = 10 }
    type x { mttf = 1000 h, mttr = 50 h }
"""
DOWN = 50 / 1050


def left(text, *names):
    return rbd.loads(text).with_down(names)["s"]


def known_as(plant, name):
    return name if name in plant.units else f"{name}[1]"


@settings(max_examples=40)
@given(any_plant, st.randoms(use_true_random=False))
def test_what_is_left_of_independent_units(plant, chooser):
    model = rbd.loads(plant.text)
    everything, names = frozenset(plant.units), model["s"].units
    sizes = range(len(everything) + 1)
    cuts = (k for k in sizes for cut in itertools.combinations(everything, k) if not plant.works(everything - {*cut}))
    assert model["s"].fault_tolerance == next(cuts, len(everything) + 1) - 1

    chosen = chooser.sample(names, min(len(names), chooser.randint(1, 2)))
    out = {known_as(plant, name) for name in chosen}
    rest, found = everything - out, model.with_down(chosen)["s"]
    assert found.unavailability == close(plant.up_and_down(plant.long_run_chances() | dict.fromkeys(out, (0, 1)))[1])
    points = {unit for unit in rest if plant.works(rest) and not plant.works(rest - {unit})}
    assert {known_as(plant, name) for name in found.single_points()["units"]} == points
    if plant.works(rest):
        assert {known_as(plant, cut["units"][0]) for cut in found.cuts(order=1)["cuts"]} == points

    perfect = Evaluation(CompiledSystem(made_perfect(model._definition.system("s"), chosen)), new_context())
    expected = plant.up_and_down(plant.long_run_chances() | dict.fromkeys(out, (1, 0)))[1]
    assert perfect.availability.down[0] == close(expected)


@pytest.mark.parametrize(
    ("whole", "names", "same"),
    [
        ("standby(u, g, switch = 90 %)", ["u"], "x"),
        ("standby(series(u, x), g, delay = 1 h)", ["s.x"], "x"),
        ("standby(u, 3 * g, switch = 90 %)", ["u"], "standby(x, 2 * g, switch = 90 %)"),
        ("standby(u, 3 * g)", ["s.g[2]"], "standby(u, 2 * g)"),
        ("standby(u, 4 * g, need = 2)", ["u", "s.g[1]"], "standby(2 * x, g, need = 2)"),
        ("standby(u, standby(2 * g))", ["u"], "standby(x, g)"),
        ("standby(u, standby(2 * g))", ["s.g[1]"], "standby(u, g)"),
        ("parallel(backup(u, hold = 1 yr), x)", ["u"], "x"),
        ("backup(u, x, hold = 1 h)", ["s.x"], "u"),
        ("series(isolated(u, after = 1 h), x)", ["u"], "x"),
        ("parallel(serviced(u, every = 1 yr, takes = 1 h), x)", ["u"], "x"),
        ("parallel(4 * x, crews = 1)", ["s.x[2..3]"], "parallel(2 * x, crews = 1)"),
        ("kofn(99_990, 100_000 * x)", ["s.x[77]"], "kofn(99_990, 99_999 * x)"),
        ("network { in -> u -> out, in -> x -> out }", ["u"], "x"),
    ],
)
def test_a_standby_has_changed_over_already(whole, names, same):
    found, expected = left(f"{UNITS}system s = {whole}", *names), system(f"{UNITS}system s = {same}")
    for metric in ("unavailability", "failure_frequency", "mttf", "fault_tolerance"):
        assert getattr(found, metric) == close(getattr(expected, metric))


def test_a_supply_loses_the_capacity():
    text = """
        type g { capacity = 100 kW, mttf = 1000 h, mttr = 50 h }
        block big : g { capacity = 250 kW }
        block spare : g { capacity = 300 kW }
        block plant = supply(big, 3 * g, load = 300 kW)
        system s = standby(plant, spare, switch = 50 %)
    """
    assert left(text, "big", "spare").availability == close((1 - DOWN) ** 3, 1)
    assert left(text, "big", "plant.g[1]").unavailability == close(DOWN)


SWING = (
    UNITS
    + """
    block a, b : x
    block swing = reserve(x)
    system s = standby(a, swing)
    system other = standby(b, swing)
"""
)


def test_a_rival_that_is_out_holds_the_reserve_for_good():
    assert left(SWING, "b").unavailability == close(DOWN)
    assert left(SWING, "b").single_points()["units"] == ["a"]
    assert left(SWING, "a").single_points()["units"] == ["swing.x"]
    assert [rbd.loads(SWING).with_down(["a", "b"])[name].fault_tolerance for name in ("s", "other")] == [0, -1]
    assert left(SWING.replace("reserve(x)", "reserve(x, loads = 2)"), "b").fault_tolerance == 1


def test_cut_sets_allow_for_a_reserve_that_is_taken():
    def cuts(text):
        return {"+".join(sorted(cut["units"])) for cut in system(text).cuts()["cuts"]}

    two = SWING.replace("system", "block").replace("block s ", "block one ")
    assert cuts(SWING) == {"a+b", "a+swing.x"}
    assert cuts(two + "system s = parallel(one, other)") == {"a+b+swing.x"}
    one_feed = UNITS + "block swing = reserve(x)\nsystem s = series(standby(u, swing), standby(u, swing))"
    assert system(one_feed).single_points()["units"] == ["u"]
    assert [system(one_feed.replace("(x)", f"(x, loads = {n})")).fault_tolerance for n in (1, 2)] == [0, 1]


@pytest.mark.parametrize(
    ("structure", "tolerance"),
    [
        ("standby(u, 2 * g, switch = 50 %)", 2),
        ("backup(u, x, hold = 1 yr)", 0),
        ("series(isolated(u, after = 1 h), parallel(2 * x))", 1),
        ("parallel(3 * cc)", 2),
        ("supply(3 * gen, battery, load = profile([100 kW, 200 kW]))", 1),
        ("supply(3 * battery, load = 200 kW)", 1),
        ("supply(gen, load = 200 kW)", -1),
    ],
)
def test_fault_tolerance_follows_the_structure_alone(structure, tolerance):
    types = """
        type cc : x { beta = 10 % }
        type gen { capacity = 100 kW, availability = 100 % }
        type battery { capacity = 100 kW, energy = 100 kWh }
    """
    assert system(f"{UNITS}{types}system s = {structure}").fault_tolerance == tolerance


def test_it_stays_out_through_settings_sweeps_and_pickling():
    model = rbd.loads(UNITS + "param n = 3\nsystem s = parallel(u, n * x)").with_down("u, s.x[2]")
    assert model["s"].cost == 1
    assert pickle.loads(pickle.dumps(model.with_values({"n": 4})))["s"].unavailability == close(DOWN**3)
    rows = model.sweep({"n": "1,2,3"}, metrics="unavailability")["rows"]
    assert "s.x[2]" in rows[0]["error"]
    assert [row["unavailability"] for row in rows[1:]] == close([DOWN, DOWN**2])


@pytest.mark.parametrize(
    ("name", "mend"),
    [("sied", "`side`"), ("side.x[4]", "`side.x[1..3]`"), ("x", "`side.x[1]`"), ("side.x[3..1]", "`side.x[1..3]`")],
)
def test_an_unknown_name_gets_a_suggestion(cli, name, mend):
    result = cli(
        "eval", "model.rbd", "--down", name, model=UNITS + "block side = parallel(3 * x)\nsystem s = series(side, u)"
    )
    assert result.exit_code == 2
    assert f"did you mean {mend}" in result.output.replace("one of ", "")


def test_every_command_that_takes_set_takes_down():
    from rbd.cli import commands

    for name in commands.list_commands(None):
        flags = {flag for option in commands.get_command(None, name).params for flag in option.opts}
        assert ("--set" in flags) == ("--down" in flags), name


def test_a_diagram_greys_what_is_out_and_marks_what_that_exposes():
    model = rbd.loads(UNITS + "system s = series(parallel(u, 2 * x), g)")
    assert "out of service" not in model["s"].diagram().dot()
    drawings = [model.with_down(names)["s"].diagram().svg() for names in ("u", "u, s.x[2]")]
    assert [each.count(">out<") - 1 for each in drawings] == [1, 2]  # The legend has one too.
    assert [each.count(">exposed<") for each in drawings] == [0, 2]
