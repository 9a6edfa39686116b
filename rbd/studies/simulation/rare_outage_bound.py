"""How much downtime an outage of a kind that no run has shown could add."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rbd.engines.core import units
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import new_context
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.model.equipment import CERTAIN, Chance, Equipment
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO, number
from rbd.model.structure import Backup, Balance, Logic, Node, Standby, Supply, Unit, Vote, descendants
from rbd.model.values import Values

_MOST_PARTS = 400


def unseen_outage(plant: SimulatedSystem, horizon: float, runs: int) -> float:
    """In hours: the longest repair or swing of noise, or the horizon as far as lasting failures are likely."""
    repairs = (plant.law(unit, Regime.REPAIRED).repair for unit in plant.units)
    lengths = [repair.mean_in_progress for repair in repairs if repair]
    lengths += [float(noise.step) * (len(noise.ma) + 1 / (1 - noise.ar.sum())) for noise in plant.noises.clusters]
    waits = [float(kind.testing.interval) for unit in plant.units if (kind := unit.equipment).testing]
    waits += [float(kind.stock.lead_time.mean) for unit in plant.units if (kind := unit.equipment).stock]
    lengths += [max(lengths, default=0) + max(waits)] if waits else []
    if not lengths or any(isinstance(node, Logic) for node in plant.nodes):
        return horizon
    return min(horizon, max(*lengths, *map(float, plant.steps), horizon * runs * _chance_of_lasting(plant, horizon)))


def _chance_of_lasting(plant: SimulatedSystem, horizon: float) -> float:
    """At most about the chance that failures which are never mended bring the system down by themselves."""
    chances = {unit: _stays_down(plant, unit, horizon) for unit in plant.units}
    if not any(chances.values()) or len(plant.nodes) > _MOST_PARTS:
        return sum(chance * unit.multiplicity for unit, chance in chances.items())
    plain: dict[Node, Node] = {}
    for node in descendants(plant.root):
        plain[node] = _plain(node, plain, chances)
    try:
        return float(Evaluation(CompiledSystem(plain[plant.root]), new_context()).availability.down[0])
    except MetricError:
        return 1.0


def _stays_down(plant: SimulatedSystem, unit: Unit, horizon: float) -> float:
    law = plant.law(unit, Regime.REPAIRED)
    if law.repair or not (law.life or law.idle_life or law.fails_to_start):
        return law.dead
    if law.idle_life or law.fails_to_start:
        return 1.0
    return float(units.mission([unit], np.array([horizon]), Values()).down.item())


def _plain(node: Node, plain: dict[Node, Node], chances: dict[Unit, float]) -> Node:
    """A node that is just as likely to stay down, or more so, with nothing in it that takes time."""
    members = tuple(plain[member] for member in node.members)
    match node:
        case Unit(equipment=kind):
            fixed = Chance.of_failure(number(Fraction(chances[node])))
            equipment = Equipment(
                kind.name, fixed=fixed, capacity=ZERO if kind.energy or kind.output else kind.capacity
            )
            cause = plain.get(node.common_cause) if node.common_cause else None
            return replace(node, equipment=equipment, common_cause=cause if isinstance(cause, Unit) else None)
        case Standby():
            relied_on = members if node.switch is CERTAIN else members[: node.need]
            return Vote(kind="kofn", need=node.need, members=relied_on, span=node.span)
        case Backup():
            return Vote(kind="series", need=1, members=members[:1], repeats=node.repeats)
        case Balance():
            return Unit(equipment=Equipment("balance"))
        case Supply():
            return replace(node, members=members, fuel=None)
        case Vote():
            return replace(node, members=members, crews=None)
    return replace(node, members=members)
