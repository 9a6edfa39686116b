"""How much a simulation will take, worked out beforehand: to size its batches, and to refuse a hopeless one."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from rbd.engines.simulation.laws import Law, Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.model.errors import MetricError
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Balance, Copies, Network, Node, Serviced, Supply, Unit, descendants, parts

EVENTS = Limit("RBD_MAX_EVENTS", 3_000_000_000, "events in a simulation, weighted by what each takes")
EVENTS_IN_A_RUN = Limit("RBD_MAX_RUN_EVENTS", 10_000_000, "events in one run")

_EVENTS_IN_A_BATCH = 250_000
_RUNS_IN_LOCK_STEP, _EVENTS_IN_LOCK_STEP = 2000, 6_000_000
"""Runs in lock step pay only where there are many."""
_MOST_RUNS_IN_A_BATCH = 20_000
_LONGEST = 1e30
_LONGEST_IN_REPAIR_TIMES = 1e13
"""Past this, a float's rounding of the clock is no longer small beside a repair."""

# The time that each takes, in events of an independent unit.
_DRIVEN_EVENT, _DRIVEN_PART, _LOCK_STEP = 4.0, 0.05, 2000.0
_QUIET_COPY = 0.2
_STEP = 0.3
_NOISE = 150.0
_DISPATCH = 500.0
_PART_IN_A_BATCH = 1000.0


class Workload(NamedTuple):
    size: float
    """The events of one run that are in memory together."""
    run_work: float
    batch_work: float
    """What a batch takes however few runs it has."""
    in_lock_step: bool

    @property
    def runs_in_a_batch(self) -> int:
        usual = min(_MOST_RUNS_IN_A_BATCH, _EVENTS_IN_A_BATCH // self.size)
        return int(max(1, usual, min(_RUNS_IN_LOCK_STEP, _EVENTS_IN_LOCK_STEP // self.size) * self.in_lock_step))

    def work(self, runs: int) -> float:
        return runs * self.run_work + math.ceil(runs / self.runs_in_a_batch) * self.batch_work


def workload(plant: SimulatedSystem, regime: Regime, until: float) -> Workload:
    changes = _changes(plant, regime, plant.reach(until))
    size, run_work, batch_work = 1.0, 1.0, _PART_IN_A_BATCH * len(plant.nodes)
    for node in plant.nodes:
        # Changes pass up through groups, but few get far; what counts is their source, and where they fan out.
        shared = [part for part in parts(node) if part.multiplicity < node.multiplicity]
        events = sum(changes[part] for part in ([node] if isinstance(node, Unit) else []) + shared)
        if node in plant.driven:
            events += _jobs(node, regime, until)
            size += events + 4
            run_work += (_DRIVEN_EVENT + _DRIVEN_PART * len(plant.driven)) * (events + _QUIET_COPY)
            batch_work += _LOCK_STEP * events
        else:
            size += node.multiplicity * (events + 0.5)
            run_work += node.multiplicity * (events + _QUIET_COPY)
            run_work += changes[node] * len(node.members) * _QUIET_COPY if isinstance(node, Network) else 0
        steps = _steps(plant, node, until)
        if isinstance(node, Balance):
            size, run_work = size + steps / 8 + _NOISE, run_work + steps * _STEP + _NOISE
        elif steps and isinstance(node, Supply):
            dispatches = steps * _DISPATCH * plant.fleets[node].has_stocks
            size, run_work = size + steps / 40, run_work + steps * _STEP
            # One that is driven mostly rests, and steps only while something happens.
            batch_work += min(steps, 20 * (changes[node] + 1)) * _LOCK_STEP if node in plant.driven else dispatches
    return Workload(size, run_work, batch_work, bool(plant.driven))


def _jobs(node: Node, regime: Regime, until: float) -> float:
    """Their events: each falls due, begins and ends."""
    replacement = node.equipment.replacement if isinstance(node, Unit) else None
    every = node.every if isinstance(node, Serviced) else replacement and replacement.age
    return 3 * until / float(every) if every and regime is Regime.REPAIRED else 0.0


def _steps(plant: SimulatedSystem, node: Node, until: float) -> float:
    if isinstance(node, Balance):
        return until / plant.noises.steps(node).hours
    return until / plant.fleets[node].steps.hours if isinstance(node, Supply) and plant.fleets[node].is_stepped else 0


def _changes(plant: SimulatedSystem, regime: Regime, until: float) -> dict[Node, float]:
    """At most about how often one copy of each part changes in a run."""

    @functools.cache
    def of_unit(law: Law) -> float:
        lives = [life.mean_within(until) for life in (law.life, law.idle_life) if life]
        if not lives:
            return 0.0
        if law.repair is None:
            return float(min(lives) < 0.99 * until)
        cycle = min(lives) + law.repair.mean_within(until)
        shortest = min(life.mean for life in (law.life, law.idle_life) if life)
        return 2 * until / max(cycle if min(lives) < 0.9 * until else shortest, 1e-300)

    changes: dict[Node, float] = {unit: of_unit(plant.law(unit, regime)) for unit in plant.units}
    total = sum(count * unit.multiplicity for unit, count in changes.items())
    for node in descendants(plant.root):
        if not isinstance(node, Unit):
            copies = node.repeat.count if isinstance(node, Copies) else 1
            changes[node] = min(total, copies * sum(changes[member] for member in node.members))
    return changes


def check_workload(plant: SimulatedSystem, regime: Regime, until: float, runs: int) -> Workload:
    """Raises `MetricError` for a simulation that is past a limit."""
    if until > _LONGEST:
        raise MetricError(f"a simulation can't go on past {_LONGEST:g} h", mend="ask for a shorter time")
    load, system = workload(plant, regime, until), plant.root
    for limit, amount in ((EVENTS_IN_A_RUN, load.size), (EVENTS, load.work(runs))):
        if amount > limit.value:
            refusal = limit.refusal(f"simulating `{system.name}`, at about {amount:.2g},").diagnostics[0]
            less = "a shorter horizon" if limit is EVENTS_IN_A_RUN else "fewer runs or a shorter horizon"
            raise LimitError(refusal.message, system.span, f"ask for {less}, or {refusal.mend}")
    for unit in plant.units:
        repair = plant.law(unit, regime).repair
        if repair and repair.mean and until > _LONGEST_IN_REPAIR_TIMES * repair.mean:
            message = f"over so long a time, rounding would hide the repairs of `{unit.equipment.name}`"
            raise MetricError(message, unit.span, "shorten the horizon")
    return load
