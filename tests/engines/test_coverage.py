"""No method ignores a field or a structure: each is run on a small plant with and without each feature.

The result must change, or the method must refuse, which passes the question on. Only a feature that is declared to have
no bearing may leave the result as it was, and then it must.
"""

import functools
import re
import typing
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pytest

import rbd
from rbd.engines import coverage
from rbd.engines.coverage import Coverage, features
from rbd.formats.text import separate_run
from rbd.model.fields import FIELDS
from rbd.model.structure import Logic, Node, descendants
from tests.support import close


class Plant(NamedTuple):
    """A block, written with `{}` for what is varied. The second variant has the feature, or another value of it."""

    structure: str
    fields: str
    variants: tuple[str, str]

    def texts(self, system):
        for variant in self.variants:
            fields, structure = (text.replace("{}", variant) for text in (self.fields, self.structure))
            rating = "" if "capacity" in fields else ", capacity = 2 kW"
            yield f"{SURROUNDINGS}type part {{ {fields}{rating} }}\nblock x = {structure}\nsystem s = {system}"


SURROUNDINGS = """
type other { mtbf = 300 h, mttr = 20 h, capacity = 1 kW }
type store { capacity = 1 kW, energy = 30 kWh }
type plain { mtbf = 500 h, mttr = 30 h }
param demand = profile([1 kW, 2 kW], step = 20 h)
"""
REPAIRED = "mtbf = 100 h, mttr = 20 h"


def added(field, structure="part", to=REPAIRED):
    return Plant(structure, to + "{}", ("", f", {field}"))


def varied(fields, first, second, structure="part"):
    return Plant(structure, fields, (first, second))


def built(without, with_it, fields=REPAIRED):
    return Plant("{}", fields, (without, with_it))


PAIR, STANDBY = "parallel(2 * part)", "standby(part, part)"
STORED, STORE = "supply(other, part, load = 1 kW)", "capacity = 1 kW, energy = 30 kWh"
TESTED, REPLACED = f"{REPAIRED}, test_interval = 30 h", f"{REPAIRED}, replace_at = 30 h, replace_time = 5 h"
PLANTS = {
    "capacity": varied(REPAIRED + ", capacity = {}", "2 kW", "1 kW", "supply(2 * part, load = 2 kW)"),
    "energy": added("energy = 30 kWh", STORED, REPAIRED + ", capacity = 1 kW"),
    "mtbf": varied("mtbf = {}, mttr = 20 h", "100 h", "50 h"),
    "mttf": varied("mttf = {}, mttr = 20 h", "100 h", "50 h"),
    "rate": varied("rate = {}, mttr = 20 h", "0.01 / h", "0.02 / h"),
    "life": varied("life = exponential(mean = {}), mttr = 20 h", "100 h", "50 h"),
    "idle_rate": added("idle_rate = 0.01 / h", STANDBY),
    "mttr": varied("mtbf = 100 h, mttr = {}", "20 h", "60 h", PAIR),
    "repair": varied("mtbf = 100 h, repair = exponential(mean = {})", "20 h", "60 h", PAIR),
    "availability": varied("availability = {}", "0.9", "0.5"),
    "unavailability": varied("unavailability = {}", "0.1", "0.5"),
    "reliability": varied("reliability = {}", "0.9", "0.5"),
    "oa": added("oa = 0.5"),
    "fts": added("fts = 0.5"),
    "beta": added("beta = 0.5", PAIR),
    "efficiency": added("efficiency = 0.5", STORED, STORE),
    "charge": added("charge = 0.25", STORED, STORE),
    "test_interval": added("test_interval = 30 h"),
    "test_offset": added("test_offset = 10 h", to=TESTED),
    "replace_at": varied(REPAIRED + ", replace_at = {}, replace_time = 5 h", "1000 h", "30 h"),
    "replace_time": added("replace_time = 5 h", to=f"{REPAIRED}, replace_at = 30 h"),
    "spares": added("spares = 1", PAIR, f"{REPAIRED}, lead_time = exponential(mean = 50 h)"),
    "lead_time": added("lead_time = exponential(mean = 50 h)", PAIR),
    "cost": added("cost = 7"),
    "repair_cost": added("repair_cost = 7"),
    "test_cost": added("test_cost = 7", to=TESTED),
    "replace_cost": added("replace_cost = 7", to=REPLACED),
    "source": added('source = "a handbook"'),
    "series": built("part", "series(2 * part)"),
    "parallel": built("part", PAIR),
    "kofn": built("parallel(3 * part)", "kofn(2, 3 * part)"),
    "network": built("part", "network { in -> part -> part -> out }"),
    "supply": built(PAIR, "supply(2 * part, load = 3 kW)"),
    "stepped supply": built("supply(2 * part, load = 2 kW)", "supply(2 * part, load = 2 * demand)"),
    "standby": built(PAIR, STANDBY),
    "crews": built("parallel(3 * part)", "kofn(1, 3 * part, crews = 1)"),
    "delay": built(STANDBY, "standby(part, part, delay = 10 h)"),
    "reserve": built(
        "series(standby(part, y), standby(part, y))\nblock y = part",
        "series(standby(part, y), standby(part, y))\nblock y = reserve(part)",
    ),
    "isolated": built("part", "isolated(part, after = 5 h)"),
    "serviced": built("part", "serviced(part, every = 40 h, takes = 10 h)"),
    "backup": built("part", "backup(part, plain, hold = 10 h)"),
    "balance": built(
        "part", "series(part, balance(load = process(trend = 1 kW, sigma = 1 kW, step = 20 h), supply = 2 kW))"
    ),
}

TIME = 85
METRICS = {
    "long_run": "unavailability",
    "from_new": "point_unavailability",
    "mission": "unreliability",
    "first_failure": "outage_risk",
}


def exact(system, regime):
    figure = getattr(system, METRICS[regime])
    return figure if regime == "long_run" else figure(TIME)


def simulated(system, regime):
    found = system.simulate(runs=50, horizon=150, at=[33, 65, TIME], metrics=METRICS[regime], exact=False)[
        METRICS[regime]
    ]
    return found["mean"] if regime == "long_run" else [each["mean"] for each in found]


def by_formula(system, regime):
    return float(system.formula(METRICS[regime], keep=[], at=None if regime == "long_run" else TIME))


def by_fault_tree(system, regime):
    metric = METRICS[regime].replace("un", "")
    with separate_run():
        Path("tree.xml").write_text(system._model.to_open_psa(metric=metric), encoding="utf-8")
        return rbd.load("tree.xml")["s"].point_unavailability(TIME)


def mean_capacity(system, regime):
    return system.capacity()["mean"]


class Method(NamedTuple):
    name: str
    """Of its declaration in `coverage`."""
    system: str
    """Puts the block `x` in this method's hands."""
    regimes: tuple[str, ...] = tuple(METRICS)
    run: Callable = exact


OVER_TIME = ("long_run", "from_new", "mission")
METHODS = [
    Method("EXACT", "x"),
    Method("PLAN", "kofn(2, x, 2 * plain)", ("long_run",)),
    Method("PLAN", "supply(x, other, load = 2 kW)", ("long_run",)),
    Method("CHAIN", "standby(x, plain)"),
    Method("GROUP", "parallel(x, 2 * plain, crews = 2)", ("long_run",)),
    Method("BACKUP", "backup(x, plain, hold = 5 h)"),
    Method("SUPPLY", "supply(x, other, store, load = demand)", ("mission",)),
    Method("CONVOLUTION", "supply(x, other, load = demand)", OVER_TIME),
    Method("CONVOLUTION", "parallel(x, other)", ("long_run",), mean_capacity),
    Method("ISOLATION", "isolated(part, after = 5 h)"),
    Method("FORMULA", "x", OVER_TIME, by_formula),
    Method("FAULT_TREE", "x", OVER_TIME, by_fault_tree),
    Method("SIMULATION", "x", run=simulated),
]


def has_no_bearing(feature, method, regime):
    """Beside what the method itself declares."""
    if regime == "mission" and feature in ("mttr", "repair", "crews"):
        return True
    if regime == "long_run" and feature == "test_offset" and method.run is not simulated:
        return True  # Of a lone tested unit.
    if regime in ("mission", "first_failure") and feature == "isolated":
        return True  # Of a single point, whose failure is felt at once.
    if regime == "first_failure" and feature in ("test_interval", "test_offset"):
        return True  # Likewise.
    if method.name == "ISOLATION" and feature in ("availability", "unavailability", "reliability"):
        return regime in ("long_run", "from_new")  # What is down for good has been switched out.
    return method.run is mean_capacity and feature in ("energy", "efficiency", "charge", "supply", "stepped supply")


@functools.cache
def loaded(text):
    return rbd.loads(text).with_estimation(exact=True)["s"]


def declared(method, regime):
    found = getattr(coverage, method.name)
    return found[regime] if isinstance(found, dict) else found


@pytest.mark.filterwarnings("ignore::rbd.ApproximationWarning")
@pytest.mark.parametrize(
    ("method", "regime"),
    [pytest.param(each, regime, id=f"{each.name}-{regime}") for each in METHODS for regime in each.regimes],
)
def test_a_method_heeds_each_feature_or_passes_it_on(method, regime, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = functools.cache(lambda text: method.run(loaded(text), regime))
    ignored, heeded = set(), set()
    for feature, plant in PLANTS.items():
        if "x" not in re.findall(r"\w+", method.system) and plant.structure != "part":
            continue
        if method.name == "BACKUP" and plant.structure == STORED:
            continue  # It hands the supply to that solver, at many times, which takes seconds.
        without, with_it = plant.texts(method.system)
        with suppress(rbd.MetricError):
            (ignored if result(with_it) == close(result(without)) else heeded).add(feature)
    idle = declared(method, regime).irrelevant | (MAINTENANCE if regime == "mission" else set())
    assert {each for each in ignored - idle if not has_no_bearing(each, method, regime)} == set()
    assert heeded & idle == set()
    assert "mtbf" in heeded
    if method.run is simulated:
        assert ignored | heeded == PLANTS.keys(), "the simulator has nothing to pass a question on to"


MAINTENANCE = {"serviced", *(name for name, field in FIELDS.items() if field.is_maintenance)}
FROM_FAULT_TREES = {"not", "xor"}
"""No model file can spell these. tests/formats holds them to the enumeration of states."""


def test_every_field_and_kind_of_structure_has_a_plant():
    assert FIELDS.keys() <= PLANTS.keys()
    nodes = []
    for feature, plant in PLANTS.items():
        own = list(descendants(loaded(list(plant.texts("x"))[1])._evaluation().compiled.system))
        assert feature in {each for node in own for each in features(node)} or FIELDS[feature].takes == "text"
        nodes += own
    assert {type(node) for node in nodes} | {Logic} == set(typing.get_args(Node))


def test_every_method_is_run_and_declares_only_features_that_have_a_plant():
    declarations = {name: each for name, each in vars(coverage).items() if isinstance(each, Coverage | dict)}
    assert {method.name for method in METHODS} == declarations.keys() - {"FIELDS", "__annotations__", "__builtins__"}
    for method in METHODS:
        for regime in method.regimes:
            assert declared(method, regime).covers <= PLANTS.keys() | FROM_FAULT_TREES
    assert coverage.SIMULATION.covers | coverage.SIMULATION.irrelevant == PLANTS.keys() | FROM_FAULT_TREES
