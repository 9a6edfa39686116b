"""The top-event probability that importance and cut sets refer to: in the steady state, or at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rbd.engines.core.chances import Chances
from rbd.engines.core.evaluation import Evaluation, Timed
from rbd.model.errors import MetricError, ModelError
from rbd.model.limits import LimitError
from rbd.model.metrics import Metric, metric_named
from rbd.model.values import Array

_Result = TypeVar("_Result")

_REGIMES: dict[str, Timed] = {"unreliability": "mission", "point_unavailability": "from_new"}


def chance_of_being_down(metric: str) -> Metric:
    """A metric that is such a chance, or else its complement."""
    chance = metric_named(metric_named(metric).complement or metric)
    if chance.name not in ("unavailability", *_REGIMES):
        mend = "choose `availability`, `reliability` or `point_availability`"
        raise ModelError(f"`{metric}` is no chance that the system is up or down", mend=mend)
    return chance


@dataclass(frozen=True)
class Condition:
    metric: str
    """`unavailability`, or `unreliability` or `point_unavailability` at `time`."""
    time: float | None = None
    fallback: float | None = None
    """The mission time to go by if the long run is undefined."""
    was_asked_for: bool = False

    @staticmethod
    def choose(metric: str | None, time: float | None, usual_time: float) -> Condition:
        if metric is None:
            return Condition("unavailability", None, usual_time) if time is None else Condition("unreliability", time)
        chance = chance_of_being_down(metric)
        if not chance.timed and time is not None:
            raise ModelError(f"`{metric}` takes no time", mend="leave out `--at`, or choose `point_availability`")
        return Condition(
            chance.name, (usual_time if time is None else time) if chance.timed else None, was_asked_for=True
        )

    def leaves(self, evaluation: Evaluation) -> Chances:
        """Each leaf's own chances, in one column. To combine them, take `cases`."""
        if self.time is None:
            return Chances(*evaluation.mean_leaves[:2])
        return Chances(*(side[:, 0] for side in evaluation.timed_leaves(_REGIMES[self.metric], np.array([self.time]))))

    def cases(self, evaluation: Evaluation) -> Iterator[tuple[Array, Chances]]:
        """Batches of cases in which the leaves are independent, with their weights. Only tests make more than one."""
        if self.time is None:
            return ((weights, Chances(*leaves[:2])) for weights, leaves in evaluation.long_run_cases())
        return iter([(np.ones(1), self.leaves(evaluation))])

    def attempt(self, work: Callable[[Condition], _Result], evaluation: Evaluation) -> tuple[Condition, _Result]:
        """The work under this condition, or else, with a note, under its fallback."""
        try:
            return self, work(self)
        except MetricError as error:
            if self.fallback is None or isinstance(error, LimitError):
                raise
            mission = Condition("unreliability", self.fallback)
            result = work(mission)
            evaluation.context.note(
                f"There is no long-run figure: {error.diagnostics[0].message}. These are for a mission of "
                f"{self.fallback:,g} h with nothing repaired; choose its length with `--at`."
            )
            return mission, result
