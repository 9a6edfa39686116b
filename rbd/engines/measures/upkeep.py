"""`running_cost` and `planned_downtime`: long-run rates of repairs, tests and jobs, times their costs or lengths."""

from dataclasses import replace

import numpy as np

from rbd.engines import coverage
from rbd.engines.core import units as unit_figures
from rbd.engines.core.dependence import has_too_few_crews, ties
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.independence import clusters
from rbd.engines.core.maintenance import require_prompt_jobs
from rbd.engines.core.replacement import renewals
from rbd.engines.cuts.items import item_name
from rbd.model.copies import shared_parts, write_out
from rbd.model.cover import covering_units
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO, Expression
from rbd.model.forcing import is_needed, loaded_nodes
from rbd.model.rewrites import as_vote
from rbd.model.structure import (
    Backup,
    Copies,
    Isolated,
    Node,
    Reserve,
    Serviced,
    Standby,
    Unit,
    bundle,
    descendants,
    rewritten,
    units,
)
from rbd.model.supplies import is_stepped
from rbd.model.values import Array, Values
from rbd.model.walk import post_order

_LIGHT_LOAD, _REPAIRS_IN_AN_INTERVAL = 0.1, 40
"""With fewer units down on average, a job outwaits so many mean repair times with a chance below 1e-15."""


def planned_downtime(evaluation: Evaluation) -> Array:
    """Hours a year in jobs that have no cover, and that begin while the system is up."""
    system, values = evaluation.compiled.system, evaluation.values
    if jobs := _jobs(system):
        _require_plain_cover(system, jobs, values)
    if not (uncovered := [job for job in jobs if is_needed(system, job)]):
        return np.zeros(values.designs)
    services = [job for job in uncovered if isinstance(job, Serviced)]
    if not services:
        _require_prompt(evaluation)
        cycles = (renewals(job.equipment, values) for job in uncovered if isinstance(job, Unit))
        odds = sum(cycle.in_a_job / cycle.up for cycle in cycles)  # At most one of them takes time.
        return np.asarray(evaluation.availability.up * odds * HOURS_PER_YEAR)
    in_standby = (node for group in descendants(system) if isinstance(group, Standby) for node in descendants(group))
    if services != jobs or any(u.equipment.testing for u in units(system)) or not set(jobs).isdisjoint(in_standby):
        raise MetricError(f"no exact method covers the planned work of `{system.name}`", system.span)
    _require_none_missed(system, values, may_wait=any(covering_units(system, jobs)))
    share = sum(job.multiplicity * values.of(job.takes) / values.of(job.every) for job in services)
    unserviced = rewritten(system, lambda node: as_vote(node, 1, node.members) if isinstance(node, Serviced) else node)
    up = Evaluation(CompiledSystem(unserviced), evaluation.context).availability.up
    return np.asarray(up * share * HOURS_PER_YEAR)


def running_cost(evaluation: Evaluation) -> Array:
    """Money a year. A test is paid for whatever the unit's state."""
    system, values = evaluation.compiled.own, evaluation.values
    total = np.zeros(values.designs)
    for node in descendants(system):
        if isinstance(node, Serviced) and _costs(node.cost, values):
            may_wait = not is_needed(system, node) or any(covering_units(system, [node]))
            _require_none_missed(evaluation.compiled.system, values, may_wait=may_wait)
            total += node.multiplicity * values.of(node.cost) / values.of(node.every)
        elif isinstance(node, Unit) and (tests := node.equipment.testing):
            total += node.multiplicity * values.of(tests.cost) / values.of(tests.interval)
        if isinstance(node, Unit) and (job := node.equipment.replacement) and _costs(job.cost, values):
            _require_prompt(evaluation)
            in_use = node.multiplicity * values.of(node.equipment.drawn_once.up)
            total += in_use * values.of(job.cost) * renewals(node.equipment, values).jobs
    return (total + _repair_costs(evaluation)) * HOURS_PER_YEAR


def _repair_costs(evaluation: Evaluation) -> Array:
    """For each hour. Only a standby, a crew or a stock changes how often a unit fails, so no other group counts."""
    system, values = evaluation.compiled.system, evaluation.values
    total = np.zeros(values.designs)

    def priced(root: Node) -> dict[Unit, Expression]:
        return {unit: cost for unit in units(root) if (cost := unit.equipment.repair_cost) and _costs(cost, values)}

    if not (own := priced(evaluation.compiled.own)):
        return total
    if len(own) < len(priced(system)):
        raise MetricError(f"no exact method counts the repairs of `{system.name}` without its rivals'", system.span)
    copies = (
        node for node in descendants(system) if isinstance(node, Copies) and any(map(_sets_rates, descendants(node)))
    )
    root = write_out(system, {node.repeat for node in copies if shared_parts(node) or _has_a_stock(node)})
    reached = post_order([root], lambda node: () if _sets_rates(node) else node.members)
    alone: dict[Unit, Expression] = {}
    for members in clusters((node for node in reached if isinstance(node, Unit) or _sets_rates(node)), ties):
        group = replace(bundle(members), path=system.path, span=system.span, repeats=members[0].repeats)
        if not any(map(_sets_rates, members)):
            alone |= priced(group)
        elif priced(group):
            total += group.multiplicity * _chain_costs(evaluation, group)
    if any(unit.equipment.replacement for unit in alone):
        _require_prompt(evaluation)
    for (unit, cost), rate in zip(
        alone.items(), unit_figures.long_run(list(alone), values).frequency if alone else (), strict=True
    ):
        total += unit.multiplicity * values.of(cost) * rate
    return total


def _sets_rates(node: Node) -> bool:
    return isinstance(node, Standby) or has_too_few_crews(node) or (isinstance(node, Unit) and _has_a_stock(node))


def _has_a_stock(root: Node) -> bool:
    return any(unit.equipment.stock for unit in units(root))


def _chain_costs(evaluation: Evaluation, group: Node) -> Array:
    from rbd.engines.markov.repair_costs import hourly_repair_cost

    coverage.CHAIN.require(descendants(group), "long_run")
    if any(member.repeats != group.repeats for member in group.members):
        raise MetricError(f"no exact method counts the repairs of the copies in `{group.name}`", group.span)
    costs = np.zeros(evaluation.values.designs)
    for designs, context in evaluation.distinct_contexts(group):
        costs[designs] = hourly_repair_cost(group, context.values)
    return costs


def _costs(cost: Expression, values: Values) -> bool:
    return cost is not ZERO and bool(values.of(cost).any())


def _jobs(system: Node) -> list[Node]:
    nodes = descendants(system)
    return [n for n in nodes if isinstance(n, Serviced) or (isinstance(n, Unit) and n.equipment.replacement)]


def _require_prompt(evaluation: Evaluation) -> None:
    evaluation.compiled.require_exact("long_run")
    require_prompt_jobs(evaluation.plan, evaluation.values)


def _require_plain_cover(system: Node, jobs: list[Node], values: Values) -> None:
    """Refuse unless the structure alone says whether a job has cover, and whether it downs the system."""
    unit_figures.check_long_run(units(system), values)
    nodes = list(descendants(system))
    timed = (node for node in nodes if isinstance(node, Backup | Isolated) or is_stepped(node))
    inside, loaded = set(post_order(timed, lambda node: node.members)), set(loaded_nodes(system))
    may_be_lost = any(
        isinstance(node, Reserve)
        or (
            isinstance(node, Unit)
            and (node.equipment.drawn_once if node in loaded else node.equipment.fixed) is not CERTAIN
        )
        for node in nodes
    )
    for job in jobs:
        if job in inside or (may_be_lost and not is_needed(system, job)):
            raise MetricError(f"no exact method says when `{item_name(job)}` has cover for its work", job.span)


def _require_none_missed(system: Node, values: Values, *, may_wait: bool) -> None:
    """A job that falls due again while it waits is done only once."""
    services = [node for node in descendants(system) if isinstance(node, Serviced)]
    kinds = [(unit.equipment, unit.multiplicity) for unit in units(system)]
    shortest = values.stack([service.every for service in services]).min(axis=0)
    work = sum(service.multiplicity * values.of(service.takes) for service in services)
    replacing = sum(count * values.of(kind.replacement.takes) for kind, count in kinds if kind.replacement)
    slack = shortest - work - replacing
    if may_wait:
        repairs = [(kind.life, kind.repair, count) for kind, count in kinds if kind.life and kind.repair]
        down = sum(count * values.of(life.rate) * values.of(repair.mean) for life, repair, count in repairs)
        longest = values.stack([ZERO, *(kind.repair.mean for kind, _ in kinds if kind.repair)]).max(axis=0)
        is_brief = not any(map(has_too_few_crews, descendants(system))) and not any(
            kind.testing or kind.stock or (kind.repair and kind.repair.kind not in ("exponential", "fixed"))
            for kind, _ in kinds
        )
        slack = np.where(is_brief & (down < _LIGHT_LOAD), slack - _REPAIRS_IN_AN_INTERVAL * longest, -1)
    if (slack < 0).any():
        raise MetricError(f"no exact method counts the jobs of `{system.name}`, which may wait long", system.span)
