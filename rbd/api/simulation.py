"""Monte Carlo simulation."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, cast

from rbd import results
from rbd.api.base import ModelBase, SystemBase, Time, Times
from rbd.formats.text import write_file
from rbd.model.dimensions import NUMBER, TIME
from rbd.model.inputs import CHANCE, POSITIVE

if TYPE_CHECKING:
    from concurrent.futures import Executor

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
    ) -> results.Simulation:
        """What `rbd simulate --json` gives for this system: each metric as `{mean, low, high}` (95 %), and `notes`.

        Each run starts from new. A share `confidence` of the running times last at least `mffp`. `at` adds the metrics
        that take a time, and `mttf`. With `exact`, the key of that name has the exact values that are cheap. `plot`
        names an .svg, .png or .pdf file for the timeline and the histogram of running times. The result is the same
        on any `concurrent.futures` executor. `progress(done, total)` is called with counts of runs.

        >>> failures = system.simulate(runs=2000, metrics="failures")["failures"]
        >>> 0.25 < failures["low"] < failures["mean"] < failures["high"] < 0.45
        True
        """
        trial = read_trial(self._model, horizon, runs, seed, confidence)
        return _simulate(self._model, [self._name], trial, at, metrics, exact, plot, executor, progress)[self._name]


class ModelSimulation(ModelBase):
    """Monte Carlo simulation of several systems."""

    def simulate(
        self,
        systems: str | Iterable[str] | None = None,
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
    ) -> results.BySystem[results.Simulation]:
        """`System.simulate` for the named systems, or all, with one `plot` of them.

        >>> model.simulate(runs=100, metrics="mtbf")["systems"]["bridge"]["runs"]
        100
        """
        trial, names = read_trial(self, horizon, runs, seed, confidence), self._system_names(systems)
        return {"systems": _simulate(self, names, trial, at, metrics, exact, plot, executor, progress)}


def _simulate(
    model: ModelBase,
    names: Iterable[str],
    trial: Trial,
    at: Times | None,
    metrics: str | Iterable[str] | None,
    exact: bool,
    plot: str | os.PathLike[str] | None,
    executor: Executor | None,
    progress: Callable[[int, int], None] | None,
) -> dict[str, results.Simulation]:
    from rbd.render.plots.simulation import simulation_plot
    from rbd.render.plots.style import plot_format
    from rbd.studies.simulation.simulating import Simulated

    extension = "" if plot is None else plot_format(plot)
    asked, times = model._definition.system_metrics(metrics), model._hours(() if at is None else at)
    if not len(times) and any(metric.timed for metric in asked):
        times = model._usual_times()
    found, plotted = {}, []
    for name in names:
        simulated = Simulated(model._compiled[name], trial, at=times, executor=executor, progress=progress)
        found[name] = cast("results.Simulation", simulated.results(asked, exact=exact))
        plotted += [simulated] if extension else []
    if plot is not None:
        write_file(plot, simulation_plot(plotted, extension))
    return found


def read_trial(model: ModelBase, horizon: Time, runs: int, seed: int, confidence: float | str) -> Trial:
    """From values as a user gives them. Text may use the model's params."""
    from rbd.studies.simulation.trials import Trial

    read = model._design.fragments.figure
    hours = read(horizon, "--horizon", TIME, POSITIVE) if isinstance(horizon, str) else model._hours([horizon])[0]
    share = read(confidence, "--confidence", NUMBER, CHANCE) if isinstance(confidence, str) else confidence
    return Trial(float(hours), runs, seed, float(share))
