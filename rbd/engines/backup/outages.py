"""How often a source's outages outlast a time, and by how much, in the long run."""

from __future__ import annotations

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from rbd.engines.chances import Setting
from rbd.engines.durations import tail
from rbd.engines.evaluation import Evaluation
from rbd.model.errors import MetricError
from rbd.model.structure import Node, Unit
from rbd.model.values import Values

_NEGLIGIBLE = 1e-13


class LongOutages(NamedTuple):
    share: float
    """The share of time that the source has been down for longer than the time."""
    frequency: float
    """Outages per hour that last longer than it."""
    doubt: float = 0
    """At most how far off `frequency` is. `share` may be too low by this times the time."""


@runtime_checkable
class _RidesThrough(Protocol):
    def long_outages(self, hours: float, setting: Setting) -> LongOutages: ...


def long_outages(source: Evaluation, hours: float) -> LongOutages:
    """Exact where no unit can fail during an outage, as in a parallel group, or where the source is a small chain.

    Otherwise it counts an outage as long only if one cut set stays down throughout, and so misses those that one
    failure hands on to the next. They are fewer than the failures that happen during an outage.
    """
    plan = source.plan
    leaves = len(plan.leaves)
    weights = plan.multiplicities[:leaves] * source.long_run_leaves.frequency[:, 0]
    # A leaf fails while the system is down as often as it fails, times the chance of that given that it is up.
    birnbaum = plan.birnbaum(source.long_run_table)[0][:leaves, 0]
    down = float(source.availability.down[0])
    given_up = down - source.long_run_leaves.down[:, 0] * birnbaum
    overlaps = float(weights @ np.where(given_up > _NEGLIGIBLE * down, given_up, 0)) if hours else 0
    if overlaps:
        try:
            return _by_chain(plan.system, hours, source.setting)
        except MetricError:
            pass
    each = np.array([_of_leaf(source, row, hours) for row in range(leaves)]).reshape(leaves, 3)
    table = plan.forward(1 - each[:, :1], each[:, :1])
    importance = plan.multiplicities[:leaves] * plan.birnbaum(table, precise=len(plan.modules) < 100)[0][:leaves, 0]
    doubt = overlaps + float(plan.multiplicities[:leaves] @ each[:, 2])
    return LongOutages(float(table.down[-1, 0]), float(importance @ each[:, 1]), doubt)


def _of_leaf(source: Evaluation, row: int, hours: float) -> LongOutages:
    node = source.plan.leaves[row].node
    assert node
    if isinstance(node, Unit):
        return _of_unit(node, float(source.long_run_leaves.frequency[row, 0]), hours, source.values)
    solver = source.compiled.solver(node)
    if isinstance(solver, _RidesThrough):
        return solver.long_outages(hours, source.setting)
    return _by_chain(node, hours, source.setting)


def _of_unit(unit: Unit, frequency: float, hours: float, values: Values) -> LongOutages:
    for_good, repair = values.scalar(unit.equipment.drawn_once.down), unit.equipment.repair
    if repair is None:
        return LongOutages(for_good, 0)
    beyond = tail(repair, hours, values)
    return LongOutages(for_good + frequency * values.scalar(repair.mean) * beyond.excess, frequency * beyond.chance)


def _by_chain(node: Node, hours: float, setting: Setting) -> LongOutages:
    """An outage's duration is phase-type: the time to leave the chain's down states."""
    from rbd.engines.markov import process_of, transient

    generator, up, _, stationary = process_of(node, setting.values)
    until_repair = generator * ~up[:, None]
    beginnings = (stationary * up) @ generator * ~up
    share, frequency = (
        transient(until_repair, start, np.array([hours]))[0] @ ~up for start in (stationary * ~up, beginnings)
    )
    return LongOutages(float(share), float(frequency))
