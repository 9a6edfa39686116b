"""Monte Carlo simulation."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rbd.api.base import ModelBase, SystemBase, Time, Times
from rbd.formats.text import write_file
from rbd.model.dimensions import NUMBER, TIME
from rbd.model.inputs import CHANCE, POSITIVE
from rbd.model.metrics import Metric, metrics_named

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from rbd.studies.simulation.simulating import Simulated
    from rbd.studies.simulation.trials import Trial


class Simulation(SystemBase):
    """Monte Carlo simulation."""

    def simulate(
        self,
        *,
        horizon: Time = "1 yr",
        runs: int = 1000,
        seed: int = 0,
        confidence: float | str = 0.8,
        at: Times | None = None,
        metrics: str | Iterable[str] | None = None,
        exact: bool = True,
        plot: str | os.PathLike[str] | None = None,
        executor: Executor | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[str, Any]:
        """What `rbd simulate --json` gives for this system: each metric as `{mean, low, high}` (95 %), and `notes`.

        Each run starts from new. A share `confidence` of the running times last at least `mffp`. `at` adds the metrics
        that take a time, and `mttf`. With `exact`, the key of that name has the exact values that are cheap. `plot`
        names an .svg, .png or .pdf file for the timeline and the histogram of running times. The result is the same
        on any `concurrent.futures` executor. `progress(done, total)` is called with counts of runs.
        """
        from rbd.render.plots.style import plot_format

        extension = "" if plot is None else plot_format(plot)
        asked = metrics_named(metrics)
        trial = read_trial(self._model, horizon, runs, seed, confidence)
        simulated = self._simulated(trial, asked, at, executor, progress)
        result = simulated.results(asked, exact=exact)
        if plot is not None:
            from rbd.render.plots.simulation import simulation_plot

            write_file(Path(plot), simulation_plot([simulated], extension))
        return result

    def _simulated(
        self,
        trial: Trial,
        asked: Iterable[Metric] = (),
        at: Times | None = None,
        executor: Executor | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Simulated:
        from rbd.studies.simulation.simulating import Simulated

        times = self._model._hours(() if at is None else at)
        if not len(times) and any(metric.timed for metric in asked):
            times = self._model._usual_times()
        return Simulated(self._model._compiled[self.name], trial, at=times, executor=executor, progress=progress)


def read_trial(model: ModelBase, horizon: Time, runs: int, seed: int, confidence: float | str) -> Trial:
    """From values as a user gives them. Text may use the model's params."""
    from rbd.studies.simulation.trials import Trial

    read = model._design.fragments.figure
    hours = read(horizon, "--horizon", TIME, POSITIVE) if isinstance(horizon, str) else model._hours([horizon])[0]
    share = read(confidence, "--confidence", NUMBER, CHANCE) if isinstance(confidence, str) else confidence
    return Trial(float(hours), runs, seed, float(share))
