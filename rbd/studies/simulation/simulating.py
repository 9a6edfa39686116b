"""Simulating one system: the entry point."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import numpy.typing as npt

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import new_context
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.model.errors import MetricError, UndefinedError
from rbd.model.metrics import METRICS, Metric
from rbd.model.power import refuse_unrecharged
from rbd.studies.simulation.estimates import Estimates
from rbd.studies.simulation.exact_reference import exact_values
from rbd.studies.simulation.intervals import Interval
from rbd.studies.simulation.trials import Progress, Sampler, Trial


class Simulated:
    """One system under a trial. Nothing is simulated until a result is asked for."""

    def __init__(
        self,
        compiled: CompiledSystem,
        trial: Trial,
        *,
        at: npt.ArrayLike = (),
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.trial, self.plant = trial, SimulatedSystem(compiled.system)
        self._at = np.asarray(at, dtype=float)
        self._evaluation = Evaluation(compiled, new_context())
        times, self._places = np.unique(self._at, return_inverse=True)
        self.estimates = Estimates(self._evaluation, Sampler(self.plant, trial.seed, executor, progress), trial, times)

    def results(self, metrics: Sequence[Metric] = (), *, exact: bool = False) -> dict[str, Any]:
        """Each metric as `{mean, low, high}`, with the trial and `notes`: what `rbd simulate --json` gives.

        A metric that takes a time has a list of them, one for each of `at`.
        """
        names = [metric.name for metric in metrics] or self._usual_metrics()
        trial, result = self.trial, {name: self._estimate(name, asked=bool(metrics)) for name in names}
        result |= {"horizon": trial.horizon, "runs": int(trial.runs), "seed": int(trial.seed)}
        result |= {"confidence": trial.confidence, "at": self._at.tolist()}
        if exact:
            result["exact"], result["long_run"] = exact_values(
                self._evaluation, self.plant, names, trial.horizon, self._at
            )
        return {**result, "notes": list(dict.fromkeys([*self._assumptions(), *self._evaluation.context.notes]))}

    def _usual_metrics(self) -> list[str]:
        is_supply = bool(self.plant.metered)
        return [
            name
            for name, metric in METRICS.items()
            if (len(self._at) or not (metric.timed or metric.regime == "mission"))
            and (is_supply or not metric.needs_supply)
            and not (metric.timed and metric.regime == "first_failure")
            and hasattr(Estimates, name)
        ]

    def _estimate(self, name: str, *, asked: bool) -> Any:
        if not hasattr(Estimates, name):
            raise MetricError(f"`{name}` is no result of a simulation", mend="`rbd eval` gives it")
        try:
            for supply in self.plant.fleets if METRICS[name].regime == "long_run" else ():
                refuse_unrecharged(supply)
        except UndefinedError as error:
            if asked:
                raise
            self._evaluation.context.note(f"No long-run figures: {error.reason}.")
            return dict.fromkeys(Interval._fields)
        estimate = getattr(self.estimates, name)
        return [_record(estimate[place]) for place in self._places] if METRICS[name].timed else _record(estimate)

    def _assumptions(self) -> list[str]:
        sides = [side for balance in self.plant.balances for side in (balance.load, balance.supply)]
        learnt = [side.finding for side in sides if side.finding]
        notes = [*learnt, *self.plant.noises.notes]
        if learnt:
            notes.append("The intervals take what was learnt as true; another record would give other figures.")
        if self.trial.runs == 1:
            notes.append("One run shows no scatter, so most intervals are as wide as can be; ask for more runs.")
        if any(math.isfinite(fleet.stock) for fleet in self.plant.fleets.values()):
            notes.append("Fuel is burnt from time 0 on, unless its supply waits in a standby, and is never refilled.")
        return notes


def _record(interval: Interval) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else float(value) for name, value in interval._asdict().items()}
