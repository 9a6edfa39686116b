"""A sweep as lines or as heat maps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rbd.model.errors import ModelError
from rbd.model.values import Indices
from rbd.render.plots.style import COLOURS, INK
from rbd.render.sweeps.charts import Scale, axis_places, lay_out_axis, render_panels
from rbd.render.sweeps.columns import Column, axis_labels, columns_by_system, notes_of_systems
from rbd.render.text.tables import printable
from rbd.studies.designs.findings import Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT_KINDS = ("lines", "heat")

_STYLES = ("-", "--", ":", "-.")
_MOST_MARKERS = 60
_MOST_WRITTEN = (8, 14)
"""Columns and rows of a heat map whose cells show their values."""
_MOST_TICKS = 12


class _Slice(NamedTuple):
    """The designs that agree on all but the plotted axes."""

    label: str
    places: Indices


def sweep_plot(sweep: Sweep, title: str, file_format: str, kind: str | None = None) -> bytes:
    """By default a heat map where the second longest axis has more values than there are colours for lines."""
    shape = sweep.grid.shape
    longest = sorted(range(len(shape)), key=lambda axis: -shape[axis])
    if kind is None:
        kind = "heat" if len(shape) > 1 and shape[longest[1]] > len(COLOURS) else "lines"
    if kind not in PLOT_KINDS:
        raise ModelError(f"there is no plot `{kind}`", mend=f"choose {' or '.join(PLOT_KINDS)}")
    if kind == "heat" and len(shape) < 2:
        raise ModelError("a heat map needs two varied inputs", mend="vary another, or draw lines")
    columns = [column for own in columns_by_system(sweep).values() for column in own]
    columns = [column for column in columns if not column.is_empty]
    if kind == "heat":
        panels, key = list(_heat_maps(sweep, columns, *sorted(longest[:2]))), "The designs that are not hatched meet"
    else:
        across = max(longest, key=lambda axis: (sweep.grid.axes[axis].is_numeric and shape[axis] > 1, shape[axis]))
        panels, key = list(_line_plots(sweep, columns, across)), "Filled points meet"
    notes = [f"{key} {' and '.join(sweep.requirements)}."] if sweep.requirements else []
    if any(each.undecided for each in sweep.remarked(sweep.question.systems[0])):
        notes.append("An undecided design is drawn as one that doesn't.")
    if kind == "lines" and any(column.has_intervals for column in columns):
        notes.append("Bands are the figures' intervals.")
    if any(np.isinf(column.values).any() for column in columns):
        notes.append("Infinite values are not drawn.")
    return render_panels(panels, title, [*notes, *notes_of_systems(sweep)], file_format, 7.5)


def _slices(sweep: Sweep, plotted: Sequence[int]) -> list[_Slice]:
    grid = sweep.grid
    others = [axis for number, axis in enumerate(grid.axes) if number not in plotted]
    places = np.moveaxis(np.arange(grid.size).reshape(grid.shape), plotted, range(-len(plotted), 0))
    labels = itertools.product(*([f"{axis.name} = {label}" for label in axis_labels(axis)] for axis in others))
    stacked = places.reshape(-1, *(grid.shape[axis] for axis in plotted))
    return [_Slice(", ".join(label), own) for label, own in zip(labels, stacked, strict=True)]


def _line_plots(sweep: Sweep, columns: Sequence[Column], across: int) -> Iterator[Callable[[Axes], None]]:
    """A panel for each metric, or for each of its systems and times where other inputs make the lines."""
    slices = _slices(sweep, [across])
    if len(slices) > len(COLOURS) * len(_STYLES):
        raise ModelError(f"{len(slices):,} lines can't be told apart", mend="add `--plot heat`, or vary fewer inputs")
    for metric in sweep.question.metrics:
        own = [column for column in columns if column.metric is metric]
        for together in [own] if len(slices) == 1 and 0 < len(own) <= len(COLOURS) else [[column] for column in own]:
            yield partial(_draw_lines, together, slices, across)


def _draw_lines(columns: Sequence[Column], slices: Sequence[_Slice], across: int, axes: Axes) -> None:
    sweep = columns[0].sweep
    systems, headings = {column.owner for column in columns}, {column.heading for column in columns}
    scale = Scale.of(columns, columns[0].heading if len(headings) == 1 else columns[0].metric.name)
    order = np.argsort(axis_places(sweep.grid.axes[across]))
    along, met = axis_places(sweep.grid.axes[across])[order], sweep.findings.met == 1
    lines, labels = [], []
    for number, (column, part) in enumerate(itertools.product(columns, slices)):
        colour, places = COLOURS[number % len(COLOURS)], part.places[order]
        heights = scale.heights(column)[places]
        lines += axes.plot(along, heights, color=colour, linestyle=_STYLES[number // len(COLOURS)])
        if column.has_intervals:
            low, high = scale.interval(column)
            axes.fill_between(along, low[places], high[places], color=colour, alpha=0.2, lw=0)
        shown = slice(None, None, -(-len(along) // _MOST_MARKERS))
        faces = np.where(met[places][shown], colour, "white").tolist()
        axes.scatter(along[shown], heights[shown], s=24, c=faces, edgecolors=colour, zorder=3)
        words = [column.owner * (len(systems) > 1), column.heading * (len(headings) > 1), part.label]
        labels.append(printable(", ".join(filter(None, words))))
    scale.apply(axes.yaxis)
    lay_out_axis(axes.xaxis, sweep.grid.axes[across])
    axes.set_title(", ".join(filter(None, [columns[0].owner * (len(systems) == 1), labels[0] * (len(lines) == 1)])))
    if len(lines) > 1:
        axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8 if len(lines) < 20 else 6)


def _heat_maps(sweep: Sweep, columns: Sequence[Column], down: int, across: int) -> Iterator[Callable[[Axes], None]]:
    for column in columns:
        for part in _slices(sweep, [down, across]):
            yield partial(_draw_heat_map, column, part, down, across)


def _draw_heat_map(column: Column, part: _Slice, down: int, across: int, axes: Axes) -> None:
    from matplotlib.colors import LogNorm, Normalize

    sweep, scale = column.sweep, Scale.of([column], column.heading)
    heights = scale.heights(column)
    known = heights[~np.isnan(heights)] if not np.isnan(heights).all() else np.ones(1)
    norm = (LogNorm if scale.logarithmic else Normalize)(known.min(), known.max())
    # Brighter is better.
    colours = "viridis" if column.metric.higher_is_better != scale.by_complement else "viridis_r"
    image = axes.imshow(
        heights[part.places], cmap=colours, norm=norm, origin="lower", aspect="auto", interpolation="none"
    )
    bar = axes.figure.colorbar(image, ax=axes, label=scale.label)
    bar.ax.yaxis.set_inverted(scale.by_complement)
    scale.write_ticks(bar.ax.yaxis)
    for side, axis in ((axes.xaxis, sweep.grid.axes[across]), (axes.yaxis, sweep.grid.axes[down])):
        every = -(-len(axis) // (_MOST_TICKS if side is axes.yaxis else _MOST_WRITTEN[0]))
        side.set_ticks(range(0, len(axis), every), [*map(printable, axis_labels(axis)[::every])])
        side.set_label_text(printable(axis.name))
    axes.grid(False)
    axes.set_title(printable(", ".join(filter(None, [column.owner, part.label]))))
    _hatch(axes, sweep.findings.met[part.places] != 1)
    if part.places.shape[1] <= _MOST_WRITTEN[0] and part.places.shape[0] <= _MOST_WRITTEN[1]:
        cells = column.cells(brief=True)
        backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        for (row, place), design in np.ndenumerate(part.places):
            text = cells[design].replace(" (", "\n(").replace(" ±", "\n±")
            axes.text(place, row, text, ha="center", va="center", fontsize=6.5, color=INK, bbox=backing)


def _hatch(axes: Axes, marked: np.ndarray[tuple[int, ...], np.dtype[np.bool_]]) -> None:
    """One shape for each run of marked cells in a row."""
    from matplotlib.collections import PolyCollection

    edges = np.argwhere(np.diff(marked, axis=1, prepend=False, append=False)).reshape(-1, 2, 2) - 0.5
    boxes = [[(left, row), (right, row), (right, row + 1), (left, row + 1)] for (row, left), (_, right) in edges]
    axes.add_collection(PolyCollection(boxes, facecolor="none", edgecolor="white", linewidth=0, hatch="///"), False)
