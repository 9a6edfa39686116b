"""Runs the parts of a system that are simulated event by event, and records what the rest depends on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.events.state import places
from rbd.engines.simulation.fleets import Signal
from rbd.engines.simulation.histories import History, moments_of
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import Keys
from rbd.model.structure import descendants, parts
from rbd.model.values import Array


class Record(NamedTuple):
    histories: dict[Signal, History]
    sound: History | None
    """Where there is planned work: true unless the system is down for another reason."""
    costs: Array
    """Of each run's repairs and jobs."""


def record(
    plant: SimulatedSystem, regime: Regime, keys: Keys, horizon: float, until: float, scripts: Mapping[Signal, History]
) -> Record:
    """`scripts` has the history of each balance."""
    simulator, runs = Simulator(plant, regime, horizon), len(keys)
    simulator.follow(scripts)
    signals = [signal for signal in _wanted(plant) if signal in simulator.row]
    rows = np.array([*(simulator.row[signal] for signal in signals), *([simulator.sound] if simulator.jobs else [])])
    state = simulator.start(keys, np.arange(runs), np.zeros(runs))
    seen, costs = np.ones((len(rows), runs), dtype=bool), np.zeros(runs)
    log = []
    while True:
        simulator.settle(state)
        values = state.up[rows]
        changed, columns = places(values != seen)
        log.append((changed * runs + state.run[columns], state.now[columns], values[changed, columns]))
        seen, times = values, state.due.min(axis=0, initial=np.inf)
        going = np.flatnonzero(times <= until)
        if len(going) < 0.8 * len(state):
            costs[state.run] = state.reals[simulator.units.cost]
            if not len(going):
                break
            state, seen, times = state.take(going), seen[:, going], times[going]
        simulator.advance(state, np.minimum(times, until))
    lanes, times, values = map(np.concatenate, zip(*log, strict=True))
    order = np.argsort(lanes, kind="stable")
    ends = np.searchsorted(lanes[order], np.arange(1, len(rows)) * runs)
    histories = [
        History.of(np.ones(runs, dtype=bool), moments_of(lanes[own] % runs, times[own]), values[own])
        for own in np.split(order, ends)
    ]
    return Record(dict(zip(signals, histories, strict=False)), histories[-1] if simulator.jobs else None, costs)


def _wanted(plant: SimulatedSystem) -> list[Signal]:
    outside = [node for node in descendants(plant.root) if node not in plant.driven]
    fleets = [fleet for supply, fleet in plant.fleets.items() if supply not in plant.driven]
    pooled = (signal for fleet in fleets for pool in fleet.pools.values() for signal in pool)
    return list(dict.fromkeys([plant.root, *(part for node in outside for part in parts(node)), *pooled]))
