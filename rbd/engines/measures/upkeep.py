"""`running_cost` and `planned_downtime`: long-run rates of repairs, tests and jobs, times their costs or lengths."""

import numpy as np

from rbd.engines.core import units as unit_figures
from rbd.engines.core.dependence import has_too_few_crews
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.core.maintenance import require_prompt_jobs
from rbd.engines.core.replacement import renewals
from rbd.engines.cuts.items import item_name
from rbd.model.capacity import is_stepped
from rbd.model.cover import covering_units
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO, Expression
from rbd.model.forcing import is_needed, loaded_nodes
from rbd.model.structure import Backup, Isolated, Node, Reserve, Serviced, Standby, Unit, descendants, units
from rbd.model.values import Array, Values
from rbd.model.walk import post_order

_LIGHT_LOAD, _REPAIRS_IN_AN_INTERVAL = 0.1, 40
"""With fewer units down on average, a job outwaits so many mean repair times with a chance below 1e-15."""


def planned_downtime(evaluation: Evaluation) -> Array:
    """Hours a year. A job that something can cover waits for it, and so is no downtime; any other is, in full."""
    system, values = evaluation.compiled.system, evaluation.values
    total = np.zeros(values.designs)
    jobs = _jobs(system)
    if not jobs:
        return total
    _require_plain_cover(system, jobs, values)
    for job in filter(lambda job: is_needed(system, job), jobs):
        if isinstance(job, Serviced):
            _require_none_missed(system, values, may_wait=any(covering_units(system, [job])))
            total += job.multiplicity * values.of(job.takes) / values.of(job.every)
        elif isinstance(job, Unit):
            _require_prompt(evaluation)
            total += (
                job.multiplicity * values.of(job.equipment.drawn_once.up) * renewals(job.equipment, values).in_a_job
            )
    return total * HOURS_PER_YEAR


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
    priced = {unit: cost for unit in units(system) if (cost := unit.equipment.repair_cost) and _costs(cost, values)}
    for (unit, cost), rate in zip(priced.items(), _repair_rates(evaluation, list(priced)), strict=True):
        total += unit.multiplicity * values.of(cost) * rate
    return total * HOURS_PER_YEAR


def _repair_rates(evaluation: Evaluation, priced: list[Unit]) -> Array:
    """For one copy of each unit. Only a standby, a crew or a stock changes how often a unit fails."""
    if not priced:
        return np.empty(0)
    nodes = descendants(evaluation.compiled.system)
    acting = (node for node in nodes if isinstance(node, Standby) or has_too_few_crews(node))
    tied = set(post_order(acting, lambda node: node.members))
    for unit in priced:
        if (
            unit in tied
            or unit.equipment.stock
            or (unit.is_common_cause and tied and unit.equipment.start is not CERTAIN)
        ):
            raise MetricError(f"no exact method counts the repairs of `{unit.name}`", unit.span)
    if any(unit.equipment.replacement for unit in priced):
        _require_prompt(evaluation)
    return unit_figures.long_run(priced, evaluation.values).frequency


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
