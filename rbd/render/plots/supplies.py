"""Plots of capacity tables, and of the metrics of an outage by its start."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rbd.model.dimensions import MONTHS, POWER
from rbd.model.metrics import METRICS
from rbd.render.plots.style import COLOURS, INK, render_plot
from rbd.render.text import numbers
from rbd.render.text.supply_tables import tails_of
from rbd.render.text.tables import printable
from rbd.results import Capacity

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_DASHES = ("-", "--", ":", "-.")
_RAREST = 1e-12
_FEW_KEYS = 48
_AXIS_NAMES = {
    "start": "step at which the outage starts",
    "hour": "hour at which the outage starts",
    "month": "month in which the outage starts",
}


def _style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number // len(COLOURS) % len(_DASHES)]}


def _finish(figure: Figure, title: str, lines: Sequence[tuple[str, Line2D]], caption: str) -> None:
    if title:
        figure.suptitle(textwrap.fill(printable(title)[:200], 70), x=0.01, ha="left", size=13, weight="bold")
    names = [textwrap.fill(printable(name)[:200], 90) for name, _ in lines]
    columns = 2 if max(map(len, names)) < 45 else 1
    legend = figure.legend(
        [line for _, line in lines], ["-"] * len(lines), loc="outside lower left", ncols=columns, alignment="left"
    )
    # Set afterwards, since matplotlib drops a label that begins with an underscore.
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
    legend.set_title(caption)
    legend.get_title().set_fontsize(8)


def _as_percent(axes: Axes) -> None:
    from matplotlib.ticker import FuncFormatter

    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: numbers.percent(value, round(1 - value, 12))))


def plot_capacities(records: Mapping[str, Capacity], labels: Mapping[str, str], title: str, file_format: str) -> bytes:
    """The chance of at least each capacity, and under it that of less, on a scale that shows the rare."""
    top = max(record["levels"][-1]["capacity"] for record in records.values()) or 1
    unit, size = ("MW", 1000) if top >= 1e4 else ("kW", 1)

    def draw(figure: Figure) -> None:
        upper, lower = figure.subplots(2, sharex=True)
        lines, least, rarest = [], top, 1.0
        for number, (name, record) in enumerate(records.items()):
            at_least, less = (np.array(side) for side in tails_of(record))
            power = np.array([0, *(level["capacity"] for level in record["levels"]), 1.04 * top])
            (line,) = upper.step(power / size, [1, *at_least, 0], where="pre", **_style(number))
            short = np.array([0, *less, 1])
            lower.step(power / size, short.clip(1e-300), where="pre", **_style(number))
            lines.append((f"{labels[name]}: mean {numbers.quantity(record['mean'], POWER)}", line))
            least, rarest = min(least, power[np.argmax(short > _RAREST) - 1]), min(rarest, short[short > _RAREST].min())
        upper.set_title("long-run chance of at least that capacity", size=10, color=INK)
        _as_percent(upper)
        lower.set_title("chance of less (logarithmic scale)", size=10, color=INK)
        lower.set(
            yscale="log", ylim=(rarest / 10, 2), xlim=(least / size, 1.04 * top / size), xlabel=f"capacity ({unit})"
        )
        _finish(figure, title, lines, "")

    return render_plot(draw, file_format, (8, 6.4 + 0.2 * len(records)))


def plot_starts(
    summaries: Mapping[str, Mapping[str, Any]],
    by: str,
    shown: Sequence[str],
    labels: Mapping[str, str],
    title: str,
    file_format: str,
) -> bytes:
    """A panel for each metric, and a line for each system and time."""
    metrics = [name for name in shown if any(name in summary["by"] for summary in summaries.values())]
    curves = [(name, place) for name, summary in summaries.items() for place in range(len(summary["at"]))]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(metrics), sharex=True, squeeze=False)[:, 0]
        lines: dict[tuple[str, int], tuple[str, Line2D]] = {}
        for axes, metric in zip(panels, metrics, strict=True):
            for number, (name, place) in enumerate(curves):
                table, worst = summaries[name]["by"], summaries[name]["worst_starts"][place]
                if metric not in table:
                    continue
                is_few = len(table["keys"]) <= _FEW_KEYS
                shape = (
                    {"marker": "o", "markersize": 4}
                    if is_few
                    else {"linewidth": 0.7 if len(table["keys"]) > 1000 else 1.4}
                )
                (line,) = axes.plot(table["keys"], np.array(table[metric])[:, place], **_style(number), **shape)
                if by == "start":
                    axes.plot(
                        worst["start"], worst[metric], "o", color=line.get_color(), markersize=9, fillstyle="none"
                    )
                time = numbers.mission_time(summaries[name]["at"][place])
                lines[name, place] = f"{labels[name]}, {time} (worst start: {worst['when']})", line
            axes.set_title(f"{metric}: {METRICS[metric].words}", size=10, color=INK)
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, -0.02 * high), min(high, 1 + 0.02 * (1 - low)))
            _as_percent(axes)
        panels[-1].set_xlabel(_AXIS_NAMES[by])
        if by == "month":
            panels[-1].set_xticks(range(1, 13), [month[:3] for month in MONTHS])
        elif by == "hour":
            panels[-1].set_xticks(range(0, 24, 3), [f"{hour:02}:00" for hour in range(0, 24, 3)])
        else:
            panels[-1].locator_params(axis="x", integer=True)
        _finish(figure, title, list(lines.values()), "Rings: the worst starts." if by == "start" else "")

    return render_plot(draw, file_format, (8, 1.4 + 2.7 * len(metrics) + 0.22 * len(curves)))
