"""`isolated` around a unit that shares nothing: each failure downs it until the repair or the switching is done."""

import numpy as np

from rbd.engines.core import units
from rbd.engines.core.chances import Chances, EvaluationContext, LongRun
from rbd.engines.core.lifetimes import cumulative_hazards, limited_mean
from rbd.engines.core.quadrature import area_under
from rbd.model.equipment import Distribution
from rbd.model.errors import MetricError
from rbd.model.structure import Isolated, Unit
from rbd.model.values import Array, Values


class IsolationSolver:
    def __init__(self, group: Isolated, unit: Unit) -> None:
        self._group, self._unit = group, unit

    def long_run(self, context: EvaluationContext) -> LongRun:
        """A unit that a fixed chance has downed was switched out long ago."""
        frequency, repair = units.long_run([self._unit], context.values).frequency[0], self._unit.equipment.repair
        down = frequency * (_mean_of_shorter(repair, self._group.after, context.values) if repair else 0)
        return LongRun(1 - down, down, frequency)

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        """Only for a single point of failure, whose first fault is the system's: see `maintenance.require_exact`."""
        return Chances(*(side[0, :, 0] for side in units.mission([self._unit], times, context.values)))

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        """Down now, less down throughout since one switching time ago."""
        group, kind, values = self._group, self._unit.equipment, context.values
        if group.after.kind != "fixed":
            raise MetricError(f"no exact method gives this where `after` in `{group.name}` isn't fixed", group.span)
        after, for_good = values.scalar(group.after.mean), values.scalar(kind.drawn_once.down)
        now, then = (units.from_new([self._unit], at, values).down[0, :, 0] for at in (times, (times - after).clip(0)))
        repair_time = values.scalar(kind.repair.mean) if kind.repair else np.inf
        throughout = for_good + (then - for_good) * (np.exp(-after / repair_time) if repair_time else 0)
        down = (now - np.where(times > after, throughout, 0)).clip(0)
        return Chances(1 - down, down)


def _mean_of_shorter(first: Distribution, second: Distribution, values: Values) -> Array:
    for one, other in (first, second), (second, first):
        if one.kind == "fixed":
            return limited_mean(other, values.of(one.mean), values)
    if first.kind == second.kind == "exponential":
        return 1 / (values.of(first.rate) + values.of(second.rate))
    return area_under(
        lambda t: np.exp(-cumulative_hazards([first], t, values) - cumulative_hazards([second], t, values))[0]
    )
