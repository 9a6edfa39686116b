"""Where tests, age replacement and `isolated` leave a unit independent, so that the plan is still exact."""

import numpy as np
import numpy.typing as npt

from rbd.engines import coverage
from rbd.engines.core.periodic_tests import is_tested
from rbd.engines.core.plan import Plan
from rbd.model.cover import covering_units
from rbd.model.errors import MetricError
from rbd.model.metrics import Regime
from rbd.model.structure import Isolated, Node, Unit, descendants, units
from rbd.model.values import Values


def isolated_unit(group: Node) -> Unit | None:
    """The unit, if this dependent group is `isolated` around one that shares nothing."""
    member = group.members[0] if isinstance(group, Isolated) else None
    return member if isinstance(member, Unit) and not member.common_cause else None


def require_apart(plan: Plan, regime: Regime) -> None:
    """Refuse, before any group is solved, where one of these is inside a dependent group."""
    for row, group in plan.dependent_groups.items():
        (coverage.ISOLATION if isolated_unit(group) else coverage.GROUP).require(descendants(group), regime)
        # It works again once switched out, so with a partner the system's state at a time doesn't tell its past.
        if regime == "mission" and isolated_unit(group) and not _are_single_points(plan)[row]:
            message = f"no exact method gives this where something backs up the `isolated` in `{group.name}`"
            raise MetricError(message, group.span)


def require_out_of_step(system: Node) -> None:
    """Fixed cycles stay in step with each other and with the calendar, so in the long run they aren't independent."""
    every = units(system)
    cycling = [unit for unit in every if unit.equipment.has_a_fixed_cycle and not is_tested(unit)]
    if cycling and (sum(unit.multiplicity for unit in cycling) > 1 or any(map(is_tested, every))):
        message = f"the fixed life and repair of `{cycling[0].name}` keep it in step with other units"
        raise MetricError(message, cycling[0].span, "for planned work, write `serviced`")


def require_prompt_jobs(plan: Plan, values: Values) -> None:
    """Refuse unless each replacement begins when it falls due: it waits neither for a backup nor for another job."""
    every = units(plan.system)
    replaced = {unit: job for unit in every if (job := unit.equipment.replacement)}
    if not replaced:
        return
    take_time = values.stack([job.takes for job in replaced.values()]).any()
    if not take_time and all(_is_never_down(unit, values) for unit in every):
        return
    alone = _are_single_points(plan)
    single_points = {unit for row, unit in plan.units.items() if alone[row]}
    has_tests = any(map(is_tested, every))
    for unit, cover in zip(replaced, covering_units(plan.system, list(replaced)), strict=True):
        life = unit.equipment.life
        if cover or unit not in single_points:
            fault = "waits for what backs it up"
        elif take_time and sum(each.multiplicity for each in replaced) > 1:
            fault = "may wait for another job"
        elif is_tested(unit) or (has_tests and (not life or life.kind == "fixed" or not values.of(life.rate).all())):
            fault = "is tied to the calendar of tests"
        else:
            continue
        raise MetricError(f"no exact method covers the replacement of `{unit.name}`, which {fault}", unit.span)


def _is_never_down(unit: Unit, values: Values) -> bool:
    kind = unit.equipment
    if kind.repair:
        return not kind.testing and not kind.stock and not values.of(kind.repair.mean).any()
    return not kind.life


def _are_single_points(plan: Plan) -> npt.NDArray[np.bool_]:
    """For each module, whether the system is down whenever it is."""
    working = np.ones((len(plan.leaves), 1))
    table = plan.forward(working, 1 - working)
    return np.asarray((plan.birnbaum(table)[0] + table.down[-1])[:, 0] > 0.5)
