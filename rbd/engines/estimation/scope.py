"""Which figures a model defines at all. The estimator takes over from any other refusal."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rbd.engines.core import units as unit_checks
from rbd.engines.core.compiler import compile_plan
from rbd.engines.cuts.rewrites import as_if_independent
from rbd.engines.cuts.single_points import require_coherent
from rbd.engines.simulation.durations import over_time
from rbd.model.cover import at_work, first_members
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.metrics import Metric
from rbd.model.structure import Balance, Node, Standby, Supply, Unit, descendants, rewritten, units
from rbd.model.supplies import is_stepped
from rbd.model.values import Values
from rbd.model.walk import post_order

_PERIODS = (12.0, 24.0, 168.0, 730.0, 8760.0, 61_320.0)


def trend_period(balance: Balance) -> float | None:
    """After which its trends repeat: zero where they are constant, and None where they don't."""
    trends = [side.trend for side in (balance.load, balance.supply) if side.trend.timed]
    times = np.geomspace(0.37, 1e5, 200)
    for period in _PERIODS if trends else ():
        if all(np.allclose(over_time(each, times), over_time(each, times + period), 1e-7, 1e-7) for each in trends):
            return period
    return None if trends else 0.0


def check(system: Node, metric: Metric) -> None:
    """Raises `MetricError` where the model doesn't define the metric."""
    kinds = {unit.equipment: unit for unit in units(system)}
    unit_checks.mission([unit for kind, unit in kinds.items() if kind.mission_reliability], np.zeros(1), Values())
    can_change = any(kind.life or kind.mission_reliability for kind in kinds)
    is_a_state = metric.regime in ("long_run", "from_new") and not metric.needs_frequency
    if metric.is_integral or (can_change and not is_a_state):
        require_coherent(system, f"`{metric.name}`")
    if metric.needs_supply:
        metered_supply(system)
    if metric.regime == "long_run":
        check_long_run(system)
    if metric.name == "mttr" and _fixed_chances_can_down(system):
        raise MetricError("fixed chances alone can bring the system down, and have no duration", system.span)


def moves_in_steps(system: Node) -> bool:
    return any(map(is_stepped, descendants(system)))


def metered_supply(system: Node) -> Supply:
    """The one whose load is the system's."""
    outermost = post_order([system], lambda node: () if isinstance(node, Supply) else node.members)
    supplies = [node for node in outermost if isinstance(node, Supply)]
    if len(supplies) != 1 or supplies[0].multiplicity > 1:
        fault = f"`{system.name}` has {'more than one' if supplies else 'no'} `supply`, so no one load is the system's"
        raise MetricError(fault, system.span, "declare a `supply` as a system, and ask for it there")
    return supplies[0]


def _fixed_chances_can_down(system: Node) -> bool:
    running = at_work(system)

    def is_drawn_once(node: Node | None) -> bool:
        if not isinstance(node, Unit):
            return False
        return bool((node.equipment.drawn_once if node in running else node.equipment.fixed).down.value)

    def relied_on(node: Node) -> Node:
        """Where the switch can fail, the spares may never come in."""
        return (
            replace(node, members=tuple(first_members(node)) or node.members)
            if isinstance(node, Standby) and node.switch.down.value
            else node
        )

    if not any(map(is_drawn_once, descendants(system))):
        return False
    places = {unit.span for unit in units(system) if is_drawn_once(unit)}  # Copies that are written out keep theirs.
    plan = compile_plan(as_if_independent(rewritten(system, relied_on)))
    inside = ([node] if isinstance(node, Unit) else units(node) for leaf in plan.leaves if (node := leaf.node))
    down = np.array([float(any(unit.span in places for unit in each)) for each in inside]).reshape(-1, 1)
    return bool(plan.forward(1 - down, down).down[-1, 0] > 0.5)


def check_long_run(system: Node) -> None:
    nodes, members = list(descendants(system)), units(system)
    running = at_work(system)
    standbys: list[Node] = [node for node in nodes if isinstance(node, Standby)]
    in_standby = set(post_order(standbys, lambda node: node.members))

    def needs_a_repair_time(unit: Unit) -> bool:
        kind, waits = unit.equipment, unit in in_standby
        if kind.life and kind.life.rate.value:
            return waits or not kind.testing
        return waits and bool(
            kind.idle_rate.value or (unit not in running and kind.start is not CERTAIN and kind.start.down.value)
        )

    unit_checks.check_long_run([unit for unit in members if unit.equipment.mission_reliability], Values())
    unit_checks.check_repaired(list(filter(needs_a_repair_time, members)))
    for node in nodes:
        if isinstance(node, Supply) and node.fuel is not None and float(node.fuel) < math.inf:
            raise MetricError(f"nothing refills the fuel in `{node.name}`, so it has no long run", node.span)
        if isinstance(node, Balance) and trend_period(node) is None:
            fault = f"a trend in `{node.name}` doesn't repeat by the day, the week or the year, so it has no long run"
            raise MetricError(fault, node.span, "`rbd simulate` gives its figures over a planning horizon")
