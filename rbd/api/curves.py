"""Plots of the metrics over time."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np

from rbd import results
from rbd.api.base import ModelBase, Times
from rbd.engines.methods import new_context
from rbd.formats.text import write_file
from rbd.model.errors import MetricError, ModelError
from rbd.studies.headline import headline


class Curves(ModelBase):
    def plot(
        self,
        path: str | os.PathLike[str],
        *,
        systems: str | Iterable[str] | None = None,
        metrics: str | Iterable[str] | None = None,
        at: Times | None = None,
        bounds: bool = False,
        samples: int | None = None,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
    ) -> results.BySystem[results.Curves]:
        """Plot the metrics over time, up to the last of `at`, to a .svg, .png or .pdf file.

        `bounds` or `samples` adds bands. Returns what was plotted, as `{"systems": {name: {"at": ..., ...}}}`.

        >>> curves = model.plot("bridge.svg", at="14 d")["systems"]["bridge"]
        >>> curves["at"][-1], round(curves["reliability"][-1], 2)
        (336.0, 0.82)
        """
        from rbd.render.plots.style import plot_format

        file_format = plot_format(path)
        content, summaries = self._curves(
            file_format, systems, metrics, at, bounds=bounds, samples=samples, seed=seed, progress=progress
        )
        write_file(path, content)
        return {"systems": cast("dict[str, results.Curves]", summaries)}

    def _leads_with_repair(self, name: str) -> bool:
        required = [each for each in self._definition.requirements if each.system == name]
        return headline(self._definition.systems[name], required)[0] == "downtime"

    def _curves(
        self,
        file_format: str,
        systems: str | Iterable[str] | None = None,
        metrics: str | Iterable[str] | None = None,
        at: Times | None = None,
        *,
        bounds: bool = False,
        samples: int | None = None,
        seed: int = 0,
        progress: Callable[[int, int], None] | None = None,
        in_report: bool = False,
    ) -> tuple[bytes, dict[str, dict[str, Any]]]:
        """The file, and each system's curves with their `notes`. Raises `MetricError` where no system has one."""
        from rbd.render.plots.curves import plot_curves
        from rbd.studies.curves import USUAL_CURVES, curves_of, usual_span
        from rbd.studies.uncertainty.ranges import Ranges

        if bounds and samples is not None:
            raise ModelError("a plot has one band for each curve", mend="ask for either bounds or samples")
        names = self._system_names(systems)
        asked = self._definition.system_metrics(metrics)
        required = [float(each.time) for each in self._definition.requirements if each.time and each.system in names]
        marks = np.array(required) if at is None else self._hours(at)
        ends = marks if at is not None or marks.any() else np.array([usual_span(map(self._evaluation, names))])
        estimation = (self.with_estimation(seed=seed) if seed else self)._design.estimation
        summaries = {}
        for name in names:
            evaluation = self._evaluation(name, new_context(estimation=estimation, progress=progress))
            summaries[name] = curves_of(evaluation, asked, ends, with_repair=self._leads_with_repair(name))
        shown = list(dict.fromkeys([metric.name for metric in asked] or USUAL_CURVES))
        if not asked and all(summary.get("outage_risk") for summary in summaries.values()):
            shown.remove("reliability")
        if not any(summary.get(name) for summary in summaries.values() for name in shown):
            raise MetricError("there is no curve to plot", mend=summaries[names[0]]["notes"][0])
        for name in names if bounds or samples is not None else ():
            wanted = [] if in_report else shown
            ranges = Ranges(self._design, name, self._compiled[name], summaries[name], asked=bool(asked), wanted=wanted)
            summaries[name] = ranges.add(bounds=bounds, samples=samples, seed=seed, progress=progress)
        labels = {name: self._definition.systems[name].label or name for name in names}
        title = "" if in_report else self._definition.title
        return plot_curves(summaries, shown, labels, title, marks.tolist(), file_format, in_words=in_report), summaries
