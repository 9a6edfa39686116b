"""A system's metrics."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from rbd.api.base import SystemBase, Times
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.model.errors import ApproximationWarning
from rbd.model.metrics import metric_named, metrics_named
from rbd.model.values import Array
from rbd.studies.summary import summarize


class Figures(SystemBase):
    """Hours, per hour, kWh and plain fractions.

    A metric that the model doesn't define raises `MetricError`. One that isn't exact warns with its error.
    """

    @property
    def availability(self) -> float:
        """The long-run share of time up."""
        return self._untimed("availability")

    @property
    def unavailability(self) -> float:
        """The long-run share of time down."""
        return self._untimed("unavailability")

    @property
    def downtime(self) -> float:
        """Hours down in 8,760."""
        return self._untimed("downtime")

    @property
    def failure_frequency(self) -> float:
        """Long-run system failures per hour."""
        return self._untimed("failure_frequency")

    @property
    def mtbf(self) -> float:
        """The mean up time between failures."""
        return self._untimed("mtbf")

    @property
    def mttr(self) -> float:
        """The mean down time of a failure."""
        return self._untimed("mttr")

    @property
    def mttf(self) -> float:
        """The mean time to failure with nothing repaired."""
        return self._untimed("mttf")

    @property
    def mttff(self) -> float:
        """The mean time from all new to the first failure, while failed parts are being repaired."""
        return self._untimed("mttff")

    @property
    def unserved_energy(self) -> float:
        """For a supply, the long-run kWh not served in 8,760 h."""
        return self._untimed("unserved_energy")

    @property
    def cost(self) -> float:
        """The sum over the units."""
        return self._untimed("cost")

    def reliability(self, t: Times) -> Any:
        """No failure by `t`, with nothing repaired: a float for one time, and an array for several."""
        return self._timed("reliability", t)

    def unreliability(self, t: Times) -> Any:
        """A failure by `t`, with nothing repaired."""
        return self._timed("unreliability", t)

    def point_availability(self, t: Times) -> Any:
        """Up at `t`, starting from all new."""
        return self._timed("point_availability", t)

    def point_unavailability(self, t: Times) -> Any:
        """Down at `t`, starting from all new."""
        return self._timed("point_unavailability", t)

    def shed(self, t: Times) -> Any:
        """For a supply, the expected share of the load not served in the outage's step `t`."""
        return self._timed("shed", t)

    def evaluate(self, metrics: str | Iterable[str] | None = None, *, at: Times | None = None) -> dict[str, Any]:
        """What `rbd eval --json` gives for this system: each metric by name, `at` and `notes`.

        With no `metrics`, one that is undefined or costly is None, and a note says why. One asked for raises.
        """
        asked = metrics_named(metrics)
        return summarize(self._evaluation(), asked, self._model._hours_or_usual(at))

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
        context = new_context()
        values = compute(self._evaluation(context), metric_named(name), times)
        for text in context.approximations:
            warnings.warn(text, ApproximationWarning, stacklevel=4)
        return values
