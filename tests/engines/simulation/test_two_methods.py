"""The methods on arrays and the event-driven one take the same random numbers, so they must agree run by run."""

import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rbd
from rbd.engines.simulation.batches import Batch
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from tests.support import system

PARTS = """
    type a { life = weibull(shape = 2, mean = 40 h), mttr = 9 h, fts = 10 %, beta = 20 %, capacity = 1 kW }
    type b { life = lognormal(mean = 30 h, sigma = 1), repair = fixed(4 h), capacity = 2 kW, repair_cost = 3 }
    type c { reliability = 0.9 * exp(-(t / 150 h)^2), capacity = 1 kW }
    block p { life = fixed(13 h), repair = fixed(4 h), capacity = 2 kW, repair_cost = 1 }
    block q { mtbf = 25 h, mttr = 10 h, idle_rate = 1 / 50 h }
    type rack = parallel(2 * leg) with { block feed : b, type leg = series(feed, a, q) }
"""
GROUPS = [
    "series({})",
    "parallel({}, 2 * a)",
    "kofn(2, {}, 2 * b)",
    "kofn(2, {}, c, crews = 1)",
    "standby({}, a, switch = 80 %)",
    "backup(series({}), q, hold = 4 h)",
    "parallel({}, 2 * rack)",
    "parallel({}, supply(standby(a, b), 2 * a, p, load = 4 kW))",
    "series({}, supply(2 * a, series(q, b), load = profile([1 kW, 3 kW, 2 kW, 0 kW], step = 20 min)))",
    "parallel({}, balance(load = process(trend = 5 kW, sigma = 1 kW, ma = [1, 0.5]), supply = 6 kW))",
    "parallel({}, network {{ in -> a -> q -> out, in -> p -> b -> out, q -- c -- p }})",
]
structures = st.recursive(
    st.sampled_from("abcpq"),
    lambda inner: st.builds(
        lambda group, members: group.format(", ".join(members)),
        st.sampled_from(GROUPS),
        st.lists(inner, min_size=1, max_size=2, unique=True),
    ),
    max_leaves=4,
)


def totals(plant, regime, runs=range(6), horizon=90.0):
    """Without the unserved energy, which only the methods on arrays give."""
    return np.array(Batch(plant, regime, 1, np.array(runs), horizon, np.empty(0)).outcome().totals[:-1])


@settings(max_examples=30)
@given(structures, st.sampled_from([Regime.REPAIRED, Regime.MISSION]))
def test_random_plants(structure, regime):
    try:
        root = system(f"{PARTS}system s = {structure}")._root
    except rbd.ModelError:
        assume(False)
    assert totals(SimulatedSystem(root), regime) == pytest.approx(
        totals(SimulatedSystem(root, all_events=True), regime)
    )


@pytest.mark.parametrize("stock", ["", ", fuel = 70 kWh"])
@pytest.mark.parametrize("load", ["2 kW", "profile([1 kW, 3 kW, 2 kW, 1 kW, 0 kW])"])
def test_storage_and_fuel_through_a_mission(load, stock):
    root = system(
        "type set { mtbf = 60 h, capacity = 1 kW }\n"
        "type battery { capacity = 2 kW, energy = 6 kWh, efficiency = 90 %, charge = 50 %, mtbf = 200 h }\n"
        f"system s = supply(3 * set, battery, load = {load}{stock})"
    )._root
    on_arrays = totals(SimulatedSystem(root), Regime.MISSION, range(20))
    assert len(set(on_arrays[0])) > 5
    assert on_arrays == pytest.approx(totals(SimulatedSystem(root, all_events=True), Regime.MISSION, range(20)))


def test_a_run_is_the_same_in_any_batch_and_under_a_longer_horizon():
    plant = SimulatedSystem(
        system(f"{PARTS}system s = series({', '.join(group.format('b') for group in GROUPS)})")._root
    )
    together = totals(plant, Regime.REPAIRED)
    assert (together[:, [1, 4]] == totals(plant, Regime.REPAIRED, [1, 4])).all()
    assert (together[0] == totals(plant, Regime.REPAIRED, horizon=200.0)[0]).all()


def test_a_deep_plant_pickles():
    levels = "".join(f"type level{n + 1} = series(level{n}, part)\n" for n in range(400))
    plant = SimulatedSystem(
        system(
            "type part { mtbf = 1e5 h }\ntype level0 { reliability = exp(-t / 50 h) }\n"
            + levels
            + "system s = level400"
        )._root
    )
    assert (totals(pickle.loads(pickle.dumps(plant)), Regime.MISSION) == totals(plant, Regime.MISSION)).all()


def test_a_unit_keeps_its_luck_when_others_are_added_or_its_figures_change():
    def lives(count, mtbf):
        root = system(f"type a {{ mtbf = {mtbf} h }}\nsystem s = parallel({count} * a)")._root
        return totals(SimulatedSystem(root), Regime.MISSION, range(200), 1e9)[0]

    assert lives(2, 200) == pytest.approx(2 * lives(2, 100))
    assert (lives(3, 100) >= lives(2, 100)).all()
    assert 100 < (lives(3, 100) == lives(2, 100)).sum() < 165
