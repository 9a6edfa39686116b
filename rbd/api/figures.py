"""A system's metrics."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Protocol, cast, overload

import numpy as np

from rbd.api.base import SystemBase, Time, Times
from rbd.engines.methods import measure
from rbd.model.errors import ApproximationWarning, listing
from rbd.model.metrics import metric_named
from rbd.model.values import Array


class _OverTime(Protocol):
    @overload
    def __call__(self, t: float) -> float: ...
    @overload
    def __call__(self, t: str) -> float | Array: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, t: Iterable[Time]) -> Array: ...


def _float_or_array(method: Callable[[Figures, Times], float | Array]) -> _OverTime:
    """The overloads of every metric that takes a time, written once. Text may list several times."""
    return cast(_OverTime, method)


class Figures(SystemBase):
    """Hours, per hour, kWh and plain fractions.

    A metric that the model doesn't define raises `MetricError`. One that isn't exact warns with its error.
    """

    @property
    def availability(self) -> float:
        """The long-run share of time up.

        >>> round(system.availability, 6)
        0.999802
        """
        return self._untimed("availability")

    @property
    def unavailability(self) -> float:
        """The long-run share of time down.

        >>> round(system.unavailability, 6)
        0.000198
        """
        return self._untimed("unavailability")

    @property
    def downtime(self) -> float:
        """Hours down in 8,760.

        >>> round(system.downtime, 2)
        1.73
        """
        return self._untimed("downtime")

    @property
    def planned_downtime(self) -> float:
        """Those of the hours down that are planned work with nothing to cover for it.

        >>> system.planned_downtime
        0.0
        """
        return self._untimed("planned_downtime")

    @property
    def failure_frequency(self) -> float:
        """Long-run system failures per hour.

        >>> round(system.failure_frequency * 8760, 3)
        0.348
        """
        return self._untimed("failure_frequency")

    @property
    def mtbf(self) -> float:
        """The mean up time between failures.

        >>> round(system.mtbf)
        25136
        """
        return self._untimed("mtbf")

    @property
    def mttr(self) -> float:
        """The mean down time of a failure.

        >>> round(system.mttr, 2)
        4.98
        """
        return self._untimed("mttr")

    @property
    def mttf(self) -> float:
        """The mean time to failure with nothing repaired.

        >>> round(system.mttf, 1)
        816.7
        """
        return self._untimed("mttf")

    @property
    def mttff(self) -> float:
        """The mean time from all new to the first failure, while failed parts are being repaired.

        >>> round(system.mttff)
        25395
        """
        return self._untimed("mttff")

    @property
    def unserved_energy(self) -> float:
        """For a supply, the long-run kWh not served in 8,760 h.

        >>> round(site.unserved_energy)
        2745
        """
        return self._untimed("unserved_energy")

    @property
    def served(self) -> float:
        """For a supply, the long-run share of the energy called for that is served.

        >>> round(site.served, 4)
        0.9995
        """
        return self._untimed("served")

    @property
    def fault_tolerance(self) -> int:
        """How many units may be down at once, whichever they are, with the system still up. -1 if it is never up.

        >>> system.fault_tolerance
        1
        """
        return int(self._untimed("fault_tolerance"))

    @property
    def running_cost(self) -> float:
        """Long-run money a year: repairs, tests, replacements and services.

        >>> round(rbd.loads("system s { rate = 2 / yr, mttr = 0 h, repair_cost = 300 }")["s"].running_cost)
        600
        """
        return self._untimed("running_cost")

    @property
    def cost(self) -> float:
        """The sum over the units.

        >>> hall.cost
        6440000.0
        """
        return self._untimed("cost")

    @_float_or_array
    def outage_risk(self, t: Times) -> float | Array:
        """At least one system failure by `t`, from all new, while failed parts are being repaired.

        >>> system.outage_risk(["1 yr", "5 yr"]).round(3)
        array([0.292, 0.822])
        """
        return self._timed("outage_risk", t)

    @_float_or_array
    def outage_free(self, t: Times) -> float | Array:
        """No system failure by `t`, from all new, while failed parts are being repaired.

        >>> round(system.outage_free("1 yr"), 3)
        0.708
        """
        return self._timed("outage_free", t)

    @_float_or_array
    def reliability(self, t: Times) -> float | Array:
        """No failure by `t`, with nothing repaired: a float for one time, and an array for several.

        >>> system.reliability([24, "14 d"]).round(4)
        array([0.9989, 0.82  ])
        """
        return self._timed("reliability", t)

    @_float_or_array
    def unreliability(self, t: Times) -> float | Array:
        """A failure by `t`, with nothing repaired.

        >>> round(system.unreliability("1 d"), 5)
        0.00115
        """
        return self._timed("unreliability", t)

    @_float_or_array
    def point_availability(self, t: Times) -> float | Array:
        """Up at `t`, starting from all new.

        >>> round(system.point_availability(24), 6)
        0.999836
        """
        return self._timed("point_availability", t)

    @_float_or_array
    def point_unavailability(self, t: Times) -> float | Array:
        """Down at `t`, starting from all new.

        >>> round(system.point_unavailability(24), 6)
        0.000164
        """
        return self._timed("point_unavailability", t)

    @_float_or_array
    def shed(self, t: Times) -> float | Array:
        """For a supply, the expected share of the load not served in the outage's step `t`.

        >>> round(site.shed("3 d"), 5)
        0.00147
        """
        return self._timed("shed", t)

    def _untimed(self, name: str) -> float:
        return float(self._compute(name, np.empty(0))[0])

    def _timed(self, name: str, times: Times) -> float | Array:
        values = self._compute(name, self._model._hours(times))[:, 0]
        if isinstance(times, np.ndarray):
            return values.reshape(times.shape)
        return (
            float(values[0])
            if len(values) == 1 and (isinstance(times, str) or not isinstance(times, Iterable))
            else values
        )

    def _compute(self, name: str, times: Array) -> Array:
        evaluation = self._evaluation()
        value, low, high, method = measure(evaluation, metric_named(name), times)
        texts = list(evaluation.context.approximations)
        if method == "estimated":
            ends = [
                f"{least:.10g} to {most:.10g}"
                for least, most in zip(low.ravel().tolist(), high.ravel().tolist(), strict=True)
            ]
            texts = [f"The `{name}` of `{self.name}` is estimated. Its 95 % interval: {listing(ends)}."]
        for text in texts:
            warnings.warn(text, ApproximationWarning, stacklevel=4)
        return value
