"""Metrics over time: a panel for each, a line for each system, and its range as a band."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.metrics import METRICS, Metric
from rbd.model.values import Array
from rbd.render.plots.style import COLOURS, INK, render_plot
from rbd.render.text import numbers
from rbd.render.text.metric_tables import Summaries
from rbd.render.text.tables import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_DASHES = ("-", "--", ":", "-.")
_TIME_UNITS = (("years", HOURS_PER_YEAR, 2), ("days", 24, 4), ("hours", 1, 1), ("minutes", 1 / 60, 0))
_LEGEND_LETTERS, _CAPTION_LETTERS = 100, 135
_SPREADS = ("bounds", "percentiles")
_SMALLEST = 1e-300


class _Panel(NamedTuple):
    metric: Metric
    scale: Literal["linear", "log", "nines"]

    @property
    def drawn(self) -> str:
        """Nines are drawn from the complement, which has the digits."""
        return self.metric.complement or "" if self.scale == "nines" else self.metric.name


def plot_curves(
    summaries: Summaries,
    shown: Sequence[str],
    labels: Mapping[str, str],
    title: str,
    marks: Sequence[float],
    file_format: str,
    *,
    in_words: bool = False,
) -> bytes:
    """`summaries` hold the `shown` metrics and their complements at many times. Those in `marks` get a dot.

    `in_words` leaves out the names that the language gives the metrics.
    """
    panels = [panel for name in shown for panel in _panels(METRICS[name], summaries)]
    names = {name: textwrap.fill(printable(labels[name])[:200], _LEGEND_LETTERS - 10) for name in summaries}
    columns = max(1, min(4, _LEGEND_LETTERS // (max(map(len, names.values())) + 10)))
    caption = textwrap.fill(printable(_caption(summaries, labels)), _CAPTION_LETTERS)
    lines_of_text = sum(name.count("\n") + 1 for name in names.values()) / columns + len(caption.splitlines())

    def draw(figure: Figure) -> None:
        all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        span = next(iter(summaries.values()))["at"][-1]
        unit, hours, _ = next(each for each in _TIME_UNITS if span >= each[1] * each[2])
        lines: dict[str, Line2D] = {}
        for axes, panel in zip(all_axes, panels, strict=True):
            lines |= _draw_lines(axes, panel, summaries, hours, marks)
            _scale_axis(axes, panel, summaries, in_words)
        all_axes[-1].set(xlabel=f"time ({unit})", xlim=(0, span / hours))
        if title:
            figure.suptitle(textwrap.fill(printable(title)[:200], 70), x=0.01, ha="left", size=13, weight="bold")
        drawn = [name for name in summaries if name in lines]
        legend = figure.legend(
            [lines[name] for name in drawn],
            ["-"] * len(drawn),
            loc="outside lower left",
            ncols=columns,
            alignment="left",
        )
        # Set afterwards, since matplotlib drops a label that begins with an underscore.
        for text, name in zip(legend.get_texts(), drawn, strict=True):
            text.set_text(names[name])
        legend.set_title(caption)
        legend.get_title().set_fontsize(8)

    return render_plot(draw, file_format, (8, 1.4 + 2.7 * len(panels) + 0.2 * lines_of_text))


def _panels(metric: Metric, summaries: Summaries) -> Iterator[_Panel]:
    """A linear scale hides a system that stays near certainty, and a logarithmic one flattens those that don't."""
    risks = [max(values) for summary in summaries.values() if (values := summary.get(metric.complement or metric.name))]
    rare = [risk for risk in risks if _SMALLEST < risk < 0.02]
    if metric.complement:
        if risks and (not rare or max(risks) >= 0.02):
            yield _Panel(metric, "linear")
        if rare:
            yield _Panel(metric, "nines")
    elif risks:
        yield _Panel(metric, "log" if rare and min(rare) < max(risks) / 30 else "linear")


def _band(
    summary: Mapping[str, Any], name: str, keys: Sequence[str] = (*_SPREADS, "intervals")
) -> tuple[Array, Array] | None:
    """The first of these that the figure has."""
    for key in keys:
        low, high = ("p5", "p95") if key == "percentiles" else ("low", "high")
        if (ends := summary.get(key, {}).get(name)) and ends[low] != ends[high]:
            return np.array(ends[low]), np.array(ends[high])
    return None


def _draw_lines(
    axes: Axes, panel: _Panel, summaries: Summaries, hours: float, marks: Sequence[float]
) -> dict[str, Line2D]:
    lines = {}
    least = -math.inf if panel.scale == "linear" else _SMALLEST
    for number, (name, summary) in enumerate(summaries.items()):
        if summary.get(panel.drawn) is None:
            continue
        times, values = np.array(summary["at"]), np.array(summary[panel.drawn])
        colour, dashes = COLOURS[number % len(COLOURS)], _DASHES[number // len(COLOURS) % len(_DASHES)]
        values = np.where(values > least, values, np.nan)
        (lines[name],) = axes.plot(times / hours, values, color=colour, linestyle=dashes, linewidth=1.8)
        marked = np.isin(times, marks)
        axes.plot(
            times[marked] / hours, values[marked], "o", color=colour, markersize=4, clip_on=False, in_layout=False
        )
        if band := _band(summary, panel.drawn):
            axes.fill_between(times / hours, *np.maximum(band, least), color=colour, alpha=0.16, linewidth=0)
        if summary["methods"].get(panel.drawn) == "estimated" and (ends := _band(summary, panel.drawn, ["intervals"])):
            axes.vlines(times / hours, *np.maximum(ends, least), color=colour, linewidth=1)
            axes.plot(times / hours, values, ".", color=colour, markersize=4)
    return lines


def _scale_axis(axes: Axes, panel: _Panel, summaries: Summaries, in_words: bool) -> None:
    from matplotlib.ticker import FuncFormatter, NullLocator

    def tick(value: float, _: object) -> str:
        if panel.scale == "nines":
            return numbers.percent(1 - value, value)
        return numbers.percent(value) if panel.metric.is_percentage else numbers.number(value)

    hint = {"linear": "", "log": " (logarithmic scale)", "nines": " (scale of nines)"}[panel.scale]
    name = panel.metric.name.replace("_", " ").capitalize() if in_words else panel.metric.name
    axes.set_title(f"{name}: {panel.metric.words}{hint}", size=10, color=INK)
    if panel.scale == "linear":
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, -0.01 * high), min(high, 1 + 0.01 * (1 - low)))
    else:
        first, last = _decades(panel, summaries)
        axes.set_yscale("log")
        decades = 10.0 ** np.arange(last, first - 1, -math.ceil((last - first) / 8))
        axes.set_yticks(np.outer(decades, [1, 0.5, 0.2] if last - first <= 2 else [1]).ravel())
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim((10.0**last, 10.0**first) if panel.scale == "nines" else (10.0**first, 10.0**last))
    axes.yaxis.set_major_formatter(FuncFormatter(tick))


def _decades(panel: _Panel, summaries: Summaries) -> tuple[int, int]:
    """The powers of ten that take in each curve, but for its plunge toward zero at the very start."""
    smallest, largest = 1.0, _SMALLEST
    for summary in summaries.values():
        if (values := summary.get(panel.drawn)) and max(values) > _SMALLEST:
            later = np.array(values)[np.array(summary["at"]) >= summary["at"][-1] / 25]
            smallest = min(smallest, later[later > _SMALLEST].min(initial=max(values)))
            band = _band(summary, panel.drawn)
            largest = max(largest, *values, *(band[1] if band else ()))
    last = math.ceil(math.log10(largest))
    return min(last - 1, math.floor(math.log10(smallest))), last


def _caption(summaries: Summaries, labels: Mapping[str, str]) -> str:
    banded = [summary for summary in summaries.values() if any(_band(summary, name, _SPREADS) for name in METRICS)]
    parts = []
    if banded and "bounds" in banded[0]:
        parts.append("Bands: the range from the inputs' intervals, which is not a confidence interval.")
        parts += ["Found by a search, and not guaranteed."] if any(summary["searched"] for summary in banded) else []
    elif banded:
        parts.append(f"Bands: the 5th to the 95th percentile of {banded[0]['samples']:,} samples of the inputs.")
    named = [(labels[name], summary) for name, summary in summaries.items()]
    if estimated := [name for name, summary in named if "estimated" in summary["methods"].values()]:
        marks = "bars" if banded else "bars and bands"
        parts.append(f"Estimated at the points shown, with 95 % intervals as {marks}: {', '.join(estimated)}.")
    if approximate := [name for name, summary in named if summary["approximate"] and name not in estimated]:
        parts.append(f"Approximate: {', '.join(approximate)}.")
    return " ".join(parts)
