"""How often a source's outages outlast a time, and by how much, in the long run."""

from __future__ import annotations

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from rbd.engines.core.chances import UNDERFLOW, EvaluationContext
from rbd.engines.core.durations import tail
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.plan import Module
from rbd.engines.core.votes import VoteRule
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.long_run import check_recovers, stationary
from rbd.engines.markov.matrices import small_chain
from rbd.engines.markov.numerics.transients import Squaring
from rbd.model.errors import MetricError
from rbd.model.structure import Node, Unit
from rbd.model.values import Array, Values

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
    def long_outages(self, hours: float, context: EvaluationContext) -> LongOutages: ...


def long_outages(source: Evaluation, hours: float) -> LongOutages:
    """Sources in parallel are down throughout a time only if each is, so each is taken on its own."""
    plan = source.plan
    branches = {plan.root: 1}
    while group := next((each for each in branches if _is_parallel(each)), None):
        count = branches.pop(group)
        branches |= {member: count * copies for member, copies in group.counted_members().items()}
    each = np.array([_of_branch(source, module, hours) for module in branches])
    rule, share, counts = VoteRule(1, tuple(branches.values())), each[:, :1], np.array(list(branches.values()))
    # The doubt counts for as long as the other branches may be down.
    longest = np.minimum(1, share + hours * each[:, 2:])
    frequency = counts @ (rule.birnbaum(1 - share, share) * each[:, 1:2])
    highest = counts @ (rule.birnbaum(1 - longest, longest) * (each[:, 1:2] + each[:, 2:]))
    return LongOutages(rule.chances(1 - share, share)[1].item(), frequency.item(), (highest - frequency).item())


def _is_parallel(module: Module) -> bool:
    is_named = all(member.node for member in module.members)
    return isinstance(module.rule, VoteRule) and module.rule.need == 1 and bool(module.members) and is_named


def _of_branch(source: Evaluation, module: Module, hours: float) -> LongOutages:
    if module.rule is None:
        return _of_leaf(source, source.plan.row[module], hours)
    if module is not source.plan.root and module.node:
        source = Evaluation(CompiledSystem(module.node), source.context)
    return _of_group(source, hours)


def _of_group(source: Evaluation, hours: float) -> LongOutages:
    """Exact where the group is a small chain, or where no unit can fail during one of its outages.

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
            return _by_chain(plan.system, hours, source.context)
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
    solver = source.compiled.solver(node, "long_run", source.context)
    if isinstance(solver, _RidesThrough):
        return solver.long_outages(hours, source.context)
    return _by_chain(node, hours, source.context)


def _of_unit(unit: Unit, frequency: float, hours: float, values: Values) -> LongOutages:
    for_good, repair = values.scalar(unit.equipment.drawn_once.down), unit.equipment.repair
    if repair is None:
        return LongOutages(for_good, 0)
    beyond = tail(repair, hours, values)
    share = for_good + frequency * values.scalar(repair.mean) * beyond.excess
    can_outlast = frequency > 0 and repair.kind != "fixed"
    return LongOutages(max(share, UNDERFLOW if can_outlast else 0), frequency * beyond.chance)


def _by_chain(node: Node, hours: float, context: EvaluationContext) -> LongOutages:
    """An outage's duration is phase-type: the time to leave the chain's down states."""
    chain = small_chain(node, context.values)
    check_recovers(chain.events, context.values)
    numbers, down = chain.numbers(context.values), ~chain.up
    rates, shares = numbers.transitions.matrix(), stationary(numbers, Budget(node))

    def still_down(start: Array) -> float:
        if not start.any():
            return 0
        return float(Squaring((rates * down[:, None])[None], start[None]).chances(np.array([hours]))[0, 0] @ down)

    return LongOutages(still_down(shares * down), still_down((shares * chain.up) @ rates * down))
