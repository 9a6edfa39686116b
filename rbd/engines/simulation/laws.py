"""How a kind of unit fails and is restored in a simulation."""

from __future__ import annotations

from enum import Enum, auto
from typing import NamedTuple

from rbd.engines.simulation.durations import Duration
from rbd.model.equipment import Equipment


class Regime(Enum):
    REPAIRED = auto()
    MISSION = auto()
    """Nothing is repaired."""


class Law(NamedTuple):
    """A duration that is None never ends."""

    dead: float = 0.0
    """The chance of being down for good from the start."""
    fails_to_start: float = 0.0
    """At each demand."""
    life: Duration | None = None
    idle_life: Duration | None = None
    repair: Duration | None = None
    repair_cost: float = 0.0
    test_interval: float = 0.0
    """Zero where failures show at once."""
    test_offset: float = 0.0


def law_of(equipment: Equipment, regime: Regime, is_spare: bool) -> Law:
    stated, idle_rate = equipment.mission_reliability, float(equipment.idle_rate)
    repair = None if regime is Regime.MISSION else Duration.of(equipment.repair)
    testing = None if regime is Regime.MISSION else equipment.testing
    return Law(
        dead=float((equipment.fixed if is_spare else equipment.drawn_once).down),
        fails_to_start=float(equipment.start.down) if is_spare else 0.0,
        life=Duration("stated", survival=stated) if stated else Duration.of(equipment.life),
        idle_life=Duration("exponential", mean=1 / idle_rate) if idle_rate else None,
        repair=repair,
        repair_cost=float(equipment.repair_cost) if (repair or testing) and equipment.repair_cost else 0.0,
        test_interval=float(testing.interval) if testing else 0.0,
        test_offset=float(testing.offset) if testing else 0.0,
    )
