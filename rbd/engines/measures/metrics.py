"""The metrics of a system, from an evaluation of its plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, assert_never
from weakref import WeakKeyDictionary

import numpy as np
import numpy.typing as npt

from rbd.engines.core.capacity_gates import needs_a_table
from rbd.engines.core.chances import Chances
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.plan import CELLS_AT_A_TIME
from rbd.engines.core.quadrature import area_under
from rbd.engines.cuts.single_points import require_coherent
from rbd.engines.measures.stepped_time import (
    expected_time_survived,
    fixed_chances_can_fail,
    has_steps,
    mttf_from_tables,
)
from rbd.engines.measures.upkeep import planned_downtime, running_cost
from rbd.model.cover import at_work
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.equipment import CERTAIN, Equipment
from rbd.model.errors import MetricError, UndefinedError, listing
from rbd.model.expressions import COMPARISONS, MISSION_TIME, ZERO, Expression, subexpressions
from rbd.model.metrics import METRICS, Metric, MetricName
from rbd.model.rewrites import as_series, as_vote
from rbd.model.structure import Backup, Copies, Isolated, Node, Standby, Unit, descendants, rewritten, units
from rbd.model.values import Array
from rbd.model.walk import post_order

SMALLEST = 1e-300
"""Below this a float loses its digits."""

_TIMES_IN_AN_INTEGRAL = 300
_COUNTED = ("planned_downtime", "running_cost")
"""These count events, which takes no exact method for the system's state."""
_WITH_NO_HOLD: WeakKeyDictionary[CompiledSystem, CompiledSystem] = WeakKeyDictionary()


def compute(evaluation: Evaluation, metric: Metric, times: npt.ArrayLike = ()) -> Array:
    """A value for each design, under a row for each time where the metric takes one.

    Raises `MetricError` where the metric is undefined in every design; it is `nan` where only in some.
    """
    if metric.regime == "first_failure" and (simpler := evaluation.compiled.until_first_failure):
        evaluation = Evaluation(simpler, evaluation.context)
    if metric.regime and metric.name not in _COUNTED:
        evaluation.compiled.require_exact(metric.regime)
    at = np.atleast_1d(np.asarray(times, dtype=float))
    values = evaluation.values
    columns = _TIMES_IN_AN_INTEGRAL if metric.name == "mttf" else max(1, len(at))
    batch = values.designs if values.designs == 1 else max(1, CELLS_AT_A_TIME // (evaluation.plan.work * columns))
    if values.designs > batch:
        contexts = (
            replace(evaluation.context, values=values.select(slice(start, start + batch)))
            for start in range(0, values.designs, batch)
        )
        return np.concatenate([compute(Evaluation(evaluation.compiled, c), metric, at) for c in contexts], axis=-1)
    return _dispatch(evaluation, metric.name, at)


def _undefined_where(evaluation: Evaluation, values: Array, undefined: npt.NDArray[np.bool_], reason: str) -> Array:
    if undefined.all() and evaluation.values.designs == 1:
        raise UndefinedError(reason, evaluation.plan.system.span)
    return np.where(undefined, np.nan, values)


def _underflows(evaluation: Evaluation) -> npt.NDArray[np.bool_]:
    """Where the system can be down, but with a chance too small for a float."""
    tiny = evaluation.availability.down < SMALLEST
    if tiny.any():
        can_fail = (evaluation.mean_leaves.down > 0).astype(float)
        tiny &= evaluation.plan.forward(1 - can_fail, can_fail).down[-1] > 0
    if tiny.any():
        evaluation.context.note(f"The unavailability is below {SMALLEST:g}, and may be shown as 0.")
    return tiny


def _availability(evaluation: Evaluation) -> Array:
    if (evaluation.availability.up < SMALLEST).any():
        evaluation.context.note(f"The availability is zero, or below {SMALLEST:g}.")
    return np.minimum(evaluation.availability.up, 1)


def _unavailability(evaluation: Evaluation) -> Array:
    _underflows(evaluation)
    return np.minimum(evaluation.availability.down, 1)


def _fixed_chance_units(evaluation: Evaluation) -> str:
    """Not in a standby, whose solver says which of its chances are fixed, nor in a store, which is no cause at all."""

    def members(node: Node) -> tuple[Node, ...]:
        return () if isinstance(node, Standby | Isolated) else node.members[: 1 if isinstance(node, Backup) else None]

    nodes = post_order([evaluation.compiled.system], members)
    kinds = dict.fromkeys(node.equipment for node in nodes if isinstance(node, Unit))
    return listing(f"`{equipment.name}`" for equipment in kinds if equipment.drawn_once is not CERTAIN)


def _frequency(evaluation: Evaluation) -> Array:
    if evaluation.mean_leaves.frequency.any():
        require_coherent(evaluation.plan.system)
    if names := _fixed_chance_units(evaluation):
        evaluation.context.note(f"Fixed chances (in {names}) count as downtime, but cause no failures themselves.")
    return evaluation.frequency


def _mtbf(evaluation: Evaluation) -> Array:
    up, frequency = evaluation.availability.up, _frequency(evaluation)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mtbf = up / frequency
    mtbf = _undefined_where(evaluation, mtbf, up < SMALLEST, f"the availability is zero, or below {SMALLEST:g}")
    return _undefined_where(evaluation, mtbf, _underflows(evaluation), "failures are too rare for a float to hold")


def _with_no_ride_through(evaluation: Evaluation) -> Evaluation:
    """A fixed chance outlasts any hold, and any time to switch it out."""
    system = evaluation.compiled.system
    if not any(isinstance(node, Backup | Isolated) for node in descendants(system)):
        return evaluation

    def in_the_end(node: Node) -> Node:
        if isinstance(node, Isolated):
            return as_vote(node, 0, ())
        if isinstance(node, Backup) and not isinstance(node.members[0], Copies):
            return as_series(node, node.members[0])
        return replace(node, hold=ZERO) if isinstance(node, Backup) else node

    if evaluation.compiled not in _WITH_NO_HOLD:
        _WITH_NO_HOLD[evaluation.compiled] = CompiledSystem(rewritten(system, in_the_end))
    return Evaluation(_WITH_NO_HOLD[evaluation.compiled], evaluation.context)


def _has_fixed_chances(system: Node) -> bool:
    """A spare's chance of failing to start is none: it is drawn at each demand."""
    running = at_work(system)
    return any(
        u.equipment.fixed is not CERTAIN or (u in running and u.equipment.start is not CERTAIN) for u in units(system)
    )


def _mttr(evaluation: Evaluation) -> Array:
    down, frequency = evaluation.availability.down, _frequency(evaluation)
    down = np.maximum(down - planned_downtime(evaluation) / HOURS_PER_YEAR, 0)  # A job is no failure.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mttr = down / frequency
    if not _has_fixed_chances(evaluation.compiled.system):
        fails_by_chance = np.zeros(1, dtype=bool)
    elif has_steps(evaluation.compiled.system):
        fails_by_chance = fixed_chances_can_fail(evaluation)
    else:
        fails_by_chance = _with_no_ride_through(evaluation).over_time("mission", np.zeros(1)).down[0] > 0
    names = _fixed_chance_units(evaluation)
    reason = f"fixed chances{f' (in {names})' if names else ''} alone can bring the system down, and have no duration"
    mttr = _undefined_where(evaluation, mttr, fails_by_chance, reason)
    mttr = _undefined_where(evaluation, mttr, _underflows(evaluation), "failures are too rare for a float to hold")
    return _undefined_where(
        evaluation,
        mttr,
        frequency < SMALLEST,
        "the system never goes from up to down, or too rarely for a float to hold",
    )


def _mission(evaluation: Evaluation, times: Array) -> Chances:
    if evaluation.compiled.ages:
        require_coherent(evaluation.plan.system)
    return evaluation.over_time("mission", times)


def _mttf(evaluation: Evaluation) -> Array:
    require_coherent(evaluation.plan.system)
    if has_steps(evaluation.plan.system):
        return expected_time_survived(evaluation)
    jumps = map(evaluation.values.scalar, _known_jumps(evaluation.plan.system))
    if any(map(needs_a_table, descendants(evaluation.plan.system))):
        return mttf_from_tables(evaluation, jumps)
    return area_under(lambda times: evaluation.over_time("mission", times).up, jumps)


def _known_jumps(system: Node) -> Iterator[Expression]:
    """Times where the reliability may step: fixed lives, holds, and whatever the time is compared with."""
    for node in descendants(system):
        if isinstance(node, Backup):
            yield node.hold
        elif isinstance(node, Unit) and (life := node.equipment.life) and life.kind == "fixed":
            yield life.mean
        elif isinstance(node, Unit) and node.equipment.mission_reliability:
            for step in subexpressions([node.equipment.mission_reliability]):
                if step.operator in COMPARISONS and MISSION_TIME in step.operands:
                    yield from (side for side in step.operands if not side.timed)


def _mttff(evaluation: Evaluation) -> Array:
    from rbd.engines.measures.first_failure import mean_time_to_first_failure

    require_coherent(evaluation.plan.system)
    return mean_time_to_first_failure(evaluation)


def _outage_chance(evaluation: Evaluation, times: Array, metric: Metric) -> Array:
    from rbd.engines.measures.outage_risk import outage_chance

    system = evaluation.compiled.system
    if not evaluation.compiled.ages and not any(isinstance(node, Backup) for node in descendants(system)):
        return evaluation.over_time("mission", times)[not metric.higher_is_better]
    require_coherent(system)
    return outage_chance(evaluation, times, metric)


def _shedding(evaluation: Evaluation, name: Literal["shed", "unserved_energy", "served"], times: Array) -> Array:
    from rbd.engines.measures import shedding

    return shedding.shed(evaluation, times) if name == "shed" else shedding.in_the_long_run(evaluation, name)


def _fault_tolerance(evaluation: Evaluation) -> Array:
    from rbd.engines.cuts.tolerance import fault_tolerance

    return np.full(evaluation.values.designs, float(fault_tolerance(evaluation.compiled, evaluation.context)))


def _cost(evaluation: Evaluation) -> Array:
    counts: Counter[Equipment] = Counter()
    for unit in units(evaluation.compiled.own.intact or evaluation.compiled.own):
        counts[unit.equipment] += 0 if unit.is_common_cause else unit.multiplicity
    total = np.zeros(evaluation.values.designs)
    for equipment, count in counts.items():
        if equipment.cost:
            total += count * evaluation.values.of(equipment.cost)
    unpriced = [f"`{equipment.name}`" for equipment, count in counts.items() if count and not equipment.cost]
    if unpriced and total.any():
        evaluation.context.note(f"The cost counts nothing for {listing(unpriced)}, where none is given.")
    return total


def _dispatch(evaluation: Evaluation, name: MetricName, times: Array) -> Array:
    match name:
        case "availability":
            return _availability(evaluation)
        case "unavailability":
            return _unavailability(evaluation)
        case "downtime":
            return _unavailability(evaluation) * HOURS_PER_YEAR
        case "failure_frequency":
            return _frequency(evaluation)
        case "mtbf":
            return _mtbf(evaluation)
        case "mttr":
            return _mttr(evaluation)
        case "mttf":
            return _mttf(evaluation)
        case "mttff":
            return _mttff(evaluation)
        case "outage_free" | "outage_risk":
            return _outage_chance(evaluation, times, METRICS[name])
        case "reliability":
            return _mission(evaluation, times).up
        case "unreliability":
            return _mission(evaluation, times).down
        case "point_availability":
            return evaluation.over_time("from_new", times).up
        case "point_unavailability":
            return evaluation.over_time("from_new", times).down
        case "shed" | "unserved_energy" | "served":
            return _shedding(evaluation, name, times)
        case "planned_downtime":
            return planned_downtime(evaluation)
        case "running_cost":
            return running_cost(evaluation)
        case "fault_tolerance":
            return _fault_tolerance(evaluation)
        case "cost":
            return _cost(evaluation)
        case "failures" | "mffp" | "surplus_energy":
            raise MetricError(f"only simulation gives `{name}`", mend="use `rbd simulate`")
    assert_never(name)
