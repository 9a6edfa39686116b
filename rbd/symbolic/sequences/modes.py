"""The ways in which a basic event can come about."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

from rbd.engines.core.units import check_long_run
from rbd.model.equipment import CERTAIN, Distribution, Equipment
from rbd.model.errors import MetricError
from rbd.model.expressions import ONE, apply
from rbd.model.structure import Isolated, Serviced, Standby, Unit, units
from rbd.model.values import Values
from rbd.symbolic.sequences.logic import Event, FaultLogic

How: TypeAlias = Literal[
    "down",  # For any reason, where it doesn't matter since when.
    "fixed",
    "running",
    "idle",
    "start",
    "revealed",  # A spare's hidden failure, which a change-over reveals.
    "hidden",
    "found",  # In repair after a test.
    "waiting",  # For a part.
    "job",
    "switch",
    "gap",
    "isolation",
    "taken",
    "hold",
]

AT_A_RATE = frozenset({"running", "idle", "waiting", "job"})
ON_DEMAND = frozenset({"start", "revealed", "switch", "gap", "isolation", "taken"})
_SHORTEST = 1e-3


class Mode(NamedTuple):
    event: Event
    how: How

    @property
    def equipment(self) -> Equipment:
        assert isinstance(self.event.node, Unit)
        return self.event.node.equipment


def modes_of(event: Event, logic: FaultLogic) -> dict[Mode, float]:
    """Each with a rough chance that is seldom too low, to rank the cut sets by."""
    node = event.node
    match event.kind:
        case "unit":
            assert isinstance(node, Unit)
            return {Mode(event, how): chance for how, chance in _of_unit(node, logic).items() if chance}
        case "line":
            chances = (sum(_of_unit(unit, logic).values()) for part in event.parts for unit in units(part))
            return {Mode(event, "down"): sum(chances)}
        case "job":
            job = node.equipment.replacement if isinstance(node, Unit) else None
            takes, every = (
                (node.takes, node.every) if isinstance(node, Serviced) else (job.takes, job.age) if job else (0, 1)
            )
            return {Mode(event, "job"): float(takes) / float(every)}
        case "switch":
            assert isinstance(node, Standby)
            return {Mode(event, "switch"): float(node.switch.down)}
    return {Mode(event, event.kind): 1.0}


def _of_unit(unit: Unit, logic: FaultLogic) -> dict[How, float]:
    kind, roles = unit.equipment, logic.roles
    is_spare = roles.is_spare(unit)
    is_started = is_spare or unit in roles.started_together
    if not kind.repair or kind.mission_reliability:
        check_long_run([unit], Values())
    rate, idle = float(life_of(kind).rate) if kind.life else 0.0, float(kind.idle_rate) * is_spare
    if not kind.repair and unit in roles.in_standbys and (rate or idle or (is_started and kind.start.down.value)):
        raise MetricError(f"`{kind.name}` has no repair time", unit.span, "add `mttr` for figures with repair")
    repair = max(_SHORTEST, float(repair_of(kind).mean))
    chances: dict[How, float] = {"fixed": float((kind.fixed if is_started else kind.drawn_once).down)}
    if kind.testing and unit not in roles.in_standbys:
        return chances | {"hidden": rate * float(kind.testing.interval), "found": rate * repair * bool(kind.repair)}
    if unit not in roles.timed and not kind.stock:
        return {"down": chances["fixed"] + rate * repair}
    chances |= {"running": rate * repair, "idle": idle * repair, "start": float(kind.start.down) * is_started}
    if kind.testing:
        chances["revealed"] = idle * float(kind.testing.interval)
    if kind.stock and kind.stock.spares:
        chances["waiting"] = rate * float(kind.stock.lead_time.mean)
    return chances


_AT_ONCE = Distribution.fixed(CERTAIN.down)


def life_of(kind: Equipment) -> Distribution:
    """A share of a Weibull life's hazard, as `beta` leaves it, is a longer Weibull life."""
    life = kind.life
    assert life
    if life.kind != "weibull" or life.hazard_share is ONE:
        return life
    faster = apply("^", life.hazard_share, ONE / life.shape)
    return replace(life, mean=life.mean / faster, rate=life.rate * faster, scale=life.scale / faster, hazard_share=ONE)


def repair_of(kind: Equipment) -> Distribution:
    """With no stock, each repair first waits for its part."""
    repair = kind.repair or _AT_ONCE
    if kind.stock and not kind.stock.spares:
        lead = kind.stock.lead_time
        mean = lead.mean + repair.mean
        is_fixed = lead.kind == "fixed" and lead.mean.value > repair.mean.value
        return Distribution.fixed(mean) if is_fixed else Distribution.exponential(CERTAIN.up / mean)
    return repair


def duration_of(mode: Mode) -> Distribution | None:
    """None for a barrier that stays down as long as it is called on."""
    node = mode.event.node
    match mode.how, node:
        case "gap", Standby():
            return node.delay
        case "isolation", Isolated():
            return node.after
        case "job", Serviced():
            return Distribution.fixed(node.takes)
        case "job", Unit(equipment=Equipment(replacement=job)) if job:
            return Distribution.fixed(job.takes)
        case "hidden", Unit(equipment=Equipment(testing=testing)) if testing:
            return Distribution.fixed(testing.interval)
        case "running" | "idle" | "start" | "revealed", Unit():
            return repair_of(node.equipment)
    return None
