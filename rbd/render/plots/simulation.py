"""A simulation's timeline, and its histogram of running times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.limits import Limit
from rbd.model.values import Array
from rbd.render.plots.style import COLOURS, INK, render_plot
from rbd.render.text import numbers
from rbd.render.text.tables import printable
from rbd.studies.simulation.pictures import histogram, timeline
from rbd.studies.simulation.simulating import Simulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

SYSTEMS_IN_A_PLOT = Limit("RBD_MAX_PLOTTED_SYSTEMS", 30, "systems in one plot of a simulation")

_UP, _DOWN = "#dbeafe", COLOURS[1]
_COLUMNS = 500
"""An outage is drawn at least one of so many columns wide, or a short one wouldn't show."""


def simulation_plot(systems: Sequence[Simulated], file_format: str) -> bytes:
    SYSTEMS_IN_A_PLOT.check(len(systems), "this plot")
    heights = [3.6 + 2.2 * bool(each.plant.balances) for each in systems]

    def draw(figure: Figure) -> None:
        parts = figure.subfigures(len(systems), 1, squeeze=False, height_ratios=heights)
        for part, simulated in zip(parts[:, 0], systems, strict=True):
            _draw_system(part, simulated)

    return render_plot(draw, file_format, (11, sum(heights)))


def _draw_system(figure: SubFigure, simulated: Simulated) -> None:
    root, trial, shown = simulated.plant.root, simulated.trial, timeline(simulated)
    title = f"{printable(root.label or root.name)}: {trial.runs:,} runs of {numbers.mission_time(trial.horizon)}"
    figure.suptitle(f"{title}, seed {trial.seed}", x=0.01, ha="left", fontsize=13)
    grid = figure.add_gridspec(2 if shown.powers else 1, 2, height_ratios=[3, 1.8] if shown.powers else [1])
    _draw_outages(figure.add_subplot(grid[0, 0]), shown.outages, trial.horizon)
    _draw_histogram(figure.add_subplot(grid[0, 1]), simulated)
    if shown.powers:
        _draw_powers(figure.add_subplot(grid[1, :]), *shown.powers)


def _time_unit(hours: float) -> tuple[str, float]:
    return ("yr", HOURS_PER_YEAR) if hours > 3 * HOURS_PER_YEAR else ("d", 24.0) if hours > 1000 else ("h", 1.0)


def _draw_outages(axes: Axes, outages: list[Array], horizon: float) -> None:
    unit, size = _time_unit(horizon)
    axes.barh(np.arange(len(outages)) + 1, horizon / size, 0.7, color=_UP, label="up")
    for run, spans in enumerate(outages, 1):
        bars = _columns_down(spans / horizon) * horizon / size
        axes.broken_barh(bars.tolist(), (run - 0.35, 0.7), color=_DOWN, linewidth=0)
    axes.barh([1], [0], color=_DOWN, label="down (widened to show)")
    axes.set(xlim=(0, horizon / size), ylim=(len(outages) + 0.6, 0.4), xlabel=f"time ({unit})", ylabel="run")
    axes.set_yticks([run for run in range(1, len(outages) + 1) if run == 1 or run % 5 == 0])
    axes.set_title("Timeline")
    axes.grid(False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, fontsize=9)


def _columns_down(spans: Array) -> Array:
    """Start and width of each stretch of columns that holds an outage, as shares of the horizon."""
    firsts, lasts = np.floor(spans[:, 0] * _COLUMNS).astype(int), np.ceil(spans[:, 1] * _COLUMNS).astype(int)
    down = np.cumsum(np.bincount(firsts, minlength=_COLUMNS + 1) - np.bincount(lasts, minlength=_COLUMNS + 1)) > 0
    edges = np.flatnonzero(np.diff(down, prepend=False)).reshape(-1, 2)
    return np.stack([edges[:, 0], edges[:, 1] - edges[:, 0]], axis=1) / _COLUMNS


def _draw_histogram(axes: Axes, simulated: Simulated) -> None:
    axes.set_title("Running times")
    shown = histogram(simulated.estimates.running_times)
    if shown is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No running time was seen to end.", ha="center", transform=axes.transAxes)
        return
    unit, size = _time_unit(shown.edges[-1])
    further = f"{numbers.number(100 * max(0.0, 1 - shown.shares.sum()), 2)} % last longer than shown"
    edges = shown.edges / size
    axes.bar(edges[:-1], 100 * shown.shares, np.diff(edges), align="edge", color=COLOURS[0], edgecolor="white")
    axes.set(xlim=(0, edges[-1]), ylabel="share (%)")
    axes.set_xlabel(f"running time ({unit})" + (f"; {further}" if shown.shares.sum() < 0.9995 else ""))
    if (period := simulated.estimates.mffp.mean) <= shown.edges[-1]:
        label = f"mffp: {100 * simulated.trial.confidence:g} % last {numbers.number(period / size, 3)} {unit} or more"
        axes.axvline(period / size, color=INK, linestyle="--", label=label)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=9)


def _draw_powers(axes: Axes, times: Array, load: Array, supply: Array) -> None:
    axes.step(times, supply, where="post", label="supply", color=COLOURS[0], linewidth=1.2)
    axes.step(times, load, where="post", label="load", color=INK, linewidth=1.2)
    for number, step in enumerate(np.flatnonzero(supply[:-1] < load[:-1])):
        label = None if number else "supply below load"
        axes.axvspan(times[step], times[step + 1], color=_DOWN, alpha=0.35, linewidth=0, label=label)
    axes.set(xlabel="time (h)", ylabel="kW", xmargin=0)
    axes.set_title("The start of run 1")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, fontsize=9)
