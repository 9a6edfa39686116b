"""Importance of units, and minimal cut sets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rbd import results
from rbd.api.base import SystemBase, Time
from rbd.model.inputs import whole_number
from rbd.model.metrics import metric_named

if TYPE_CHECKING:
    from rbd.studies.drivers.conditions import Condition


class Drivers(SystemBase):
    """What drives a system's chance of being down.

    That chance is the long-run unavailability, or with `at` the unreliability at that time; `metric` may choose
    `point_availability` instead. A model with no long-run figure goes by a mission, and a note says so. Results name
    their choice in `metric` and `at`. A non-coherent fault tree raises `MetricError`.
    """

    def importance(self, *, at: Time | None = None, metric: str | None = None) -> results.Importance:
        """What `rbd importance --json` gives for this system.

        `units` has each unit's `birnbaum`, `criticality`, `fussell_vesely`, `raw` and `rrw`, None where undefined.
        `ranking` has the same by falling criticality, with identical `units` together, their `count` and each one's
        `probability` of being down. `probability` is the system's. A group whose units depend on each other has an
        entry too, and `groups` has the units in each. What isn't exact has `methods` and `intervals`.

        With `metric` `served`, `unserved_energy` or `shed`, the load that goes unserved takes that chance's place.

        >>> round(system.importance()["units"]["a"]["criticality"], 3)
        0.5
        """
        from rbd.studies.drivers.importance import importance_record
        from rbd.studies.drivers.load_importance import load_importance

        if metric and metric_named(metric).needs_supply:
            time = self._model._one_time(at)
            return load_importance(self._evaluation(), metric_named(metric), None if at is None else time, time)
        return importance_record(self._evaluation(), self._condition(metric, at))

    def cuts(
        self, *, top: int = 100, order: int | None = None, at: Time | None = None, metric: str | None = None
    ) -> results.CutSets:
        """What `rbd cuts --json` gives for this system.

        `count` is that of all minimal cut sets. `cuts` has the `top` likeliest of those with at most `order` units,
        each with its `units` and the `probability` that all are down. Where they depend on each other that is
        estimated, with `methods` and `intervals`. `change_over_cuts` has those that need a change-over to fail or to
        be under way. `single_points` names every unit that is a cut set alone.

        >>> [cut["units"] for cut in system.cuts(order=2)["cuts"]]
        [['a', 'b'], ['c', 'd']]
        """
        from rbd.studies.drivers.cut_sets import cut_sets_record

        most_units = None if order is None else whole_number("order", order, 1)
        return cut_sets_record(self._evaluation(), self._condition(metric, at), whole_number("top", top, 0), most_units)

    def single_points(self, *, ranges: bool = False) -> results.SinglePoints:
        """The `units` and common-cause events whose failure alone downs the system, their `count`, and `notes`.

        This is quick whatever the structure. With `ranges`, copies go by one name: `part[1..3]`.

        >>> system.single_points()["units"]
        []
        """
        from rbd.studies.drivers.cut_sets import single_points_record

        return single_points_record(self._root, ranges=ranges)

    def _condition(self, metric: str | None, at: Time | None) -> Condition:
        from rbd.studies.drivers.conditions import Condition

        time = self._model._one_time(at)
        return Condition.choose(metric, None if at is None else time, time)
