"""A Pareto front as a table and as a plot."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rbd.model.errors import listing
from rbd.model.values import Array
from rbd.render.plots.style import COLOURS, INK
from rbd.render.sweeps.charts import Scale, axis_places, lay_out_axis, render_panels
from rbd.render.sweeps.columns import Column, columns_of, design_labels, merged_notes, notes_of
from rbd.render.sweeps.pivots import list_table
from rbd.render.text.tables import note_lines, printable
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.findings import Sweep
from rbd.studies.designs.fronts import Objective
from rbd.studies.designs.optimizing import Optimum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS, _LONGEST_LABEL = 16, 36
_MOST_VECTOR_POINTS = 2000


def fronts_text(optima: Sequence[Optimum]) -> str:
    sections = []
    for optimum in optima:
        front = optimum.front
        aims = [_column(optimum, front, each) for each in optimum.objectives if not isinstance(each.subject, Axis)]
        others = [c for c in columns_of(front, optimum.system) if c.metric not in [aim.metric for aim in aims]]
        table = list_table(front, [*aims, *others], marked=False, system=optimum.system) if len(front.designs) else ""
        sections += [
            "\n".join(filter(None, [_headline(optimum), table])),
            note_lines(notes_of(with_doubts(optimum), optimum.system)),
        ]
    return "\n\n".join(filter(None, sections))


def with_doubts(optimum: Optimum) -> Sweep:
    """The front, with notes on the places that the intervals leave open."""

    def named(sweep: Sweep) -> str:
        names = [axis.name for axis in sweep.grid.axes]
        designs = (map(" = ".join, zip(names, row, strict=True)) for row in zip(*design_labels(sweep), strict=True))
        return listing((f"({', '.join(each)})" if names[1:] else "".join(each) for each in designs), 6)

    front, place = optimum.front, "be best" if len(optimum.objectives) == 1 else "be on the front"
    notes = [] if optimum.settled.all() else [f"{named(front.take(np.flatnonzero(~optimum.settled)))} may be beaten"]
    notes += [f"{named(optimum.contenders)} may {place}"] if len(optimum.contenders.designs) else []
    note = f"Left open by the intervals: {'; '.join(notes)}."
    return front._replace(notes=(note, *front.notes)) if notes else front


def _headline(optimum: Optimum) -> str:
    count, total = len(optimum.front.designs), optimum.front.grid.size
    if not count:
        qualifies = "is sure to qualify" if len(optimum.contenders.designs) else "qualifies"
        return f"{optimum.owner}: none of the {total:,} designs {qualifies}"
    aims = listing((f"{'greatest' if each.maximize else 'least'} {each.text}" for each in optimum.objectives), 12)
    found = "the best design has" if count == 1 else f"{count:,} designs tie for"
    if len(optimum.objectives) > 1:
        found = f"{count:,} design{' is' if count == 1 else 's are'} on the front of"
    within = f"; {optimum.feasible or 0:,} of {total:,} meet the requirements"
    is_counted = optimum.front.requirements and optimum.feasible
    return printable(f"{optimum.owner}: {found} {aims}{within if is_counted else f', of {total:,}'}")


def _column(optimum: Optimum, sweep: Sweep, objective: Objective) -> Column:
    assert not isinstance(objective.subject, Axis)
    return Column(sweep, objective.system or optimum.system, objective.subject, objective.row)


def fronts_plot(optima: Sequence[Optimum], title: str, file_format: str) -> bytes:
    """A panel for each pair of objectives. One objective alone is drawn against the longest other axis."""
    panels = []
    for optimum in optima:
        objectives = list(optimum.objectives)
        if len(objectives) == 1:
            longest = max(optimum.front.grid.axes, key=lambda axis: (axis is not objectives[0].subject, len(axis)))
            objectives.insert(0, Objective(longest.name, False, longest))
        panels += [partial(_draw_front, optimum, pair) for pair in itertools.combinations(objectives, 2)]
    requirements = optima[0].front.requirements
    notes = [f"Required: {' and '.join(requirements)}."] if requirements else []
    notes += merged_notes({optimum.system: notes_of(with_doubts(optimum), optimum.system) for optimum in optima})
    return render_panels(panels, title, notes, file_format, 7.5)


def _draw_front(optimum: Optimum, pair: Sequence[Objective], axes: Axes) -> None:
    everything, front = optimum.everything, optimum.front
    x, y = (_places(optimum, everything, objective) for objective in pair)
    feasible = np.isin(np.arange(len(x)), optimum.candidates)
    many = len(x) > _MOST_VECTOR_POINTS
    is_open = np.isin(everything.designs, optimum.contenders.designs)
    if is_open.any():
        axes.scatter(x[is_open], y[is_open], s=40, c="white", edgecolors=COLOURS[1], zorder=2, label="left open")
    if not (feasible | is_open).all():
        axes.scatter(
            x[~feasible & ~is_open],
            y[~feasible & ~is_open],
            s=14,
            c="#cbd5e1",
            marker="x",
            label="not within the requirements",
            rasterized=many,
        )
    if (feasible & ~is_open).sum() > len(front.designs):
        axes.scatter(x[feasible & ~is_open], y[feasible & ~is_open], s=14, c="#64748b", label="beaten", rasterized=many)
    places = np.searchsorted(everything.designs, front.designs)
    x, y = x[places], y[places]
    if len(optimum.objectives) == 2:
        axes.plot(x, y, color=COLOURS[1], linewidth=0.8, linestyle=":")
    axes.scatter(
        x,
        y,
        s=40 if len(x) <= 3 * _MOST_LABELS else 8,
        c=COLOURS[1],
        zorder=3,
        label="best" if len(optimum.objectives) == 1 else "on the front",
    )
    for objective, side, across in zip(pair, (axes.xaxis, axes.yaxis), (y, x), strict=True):
        if isinstance(objective.subject, Axis):
            lay_out_axis(side, objective.subject)
            continue
        scale, column = _scale(optimum, objective), _column(optimum, front, objective)
        if column.has_intervals:
            low, high = scale.interval(column)
            (axes.hlines if side is axes.xaxis else axes.vlines)(across, low, high, color=COLOURS[1])
        scale.apply(side)
    axes.margins(0.1)
    names = _name_points(axes, front, x, y)
    axes.set_title(optimum.owner)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4, fontsize=8, title=names, title_fontsize=8)


def _scale(optimum: Optimum, objective: Objective) -> Scale:
    column = _column(optimum, optimum.everything, objective)
    return Scale.of([column], f"{objective.system}.{column.heading}" if objective.system else column.heading)


def _places(optimum: Optimum, sweep: Sweep, objective: Objective) -> Array:
    if isinstance(objective.subject, Axis):
        return axis_places(objective.subject)[sweep.grid.positions(sweep.designs, objective.subject)]
    scale, column = _scale(optimum, objective), _column(optimum, sweep, objective)
    return scale.heights(column) if scale.by_complement else scale.placed(objective.values(sweep, optimum.system))


def _name_points(axes: Axes, front: Sweep, x: Array, y: Array) -> str | None:
    """Write their values by as many designs as have room, and return what those values are."""
    axes.autoscale_view()
    spots = (axes.transScale + axes.transLimits).transform(np.column_stack([x, y]))
    taken: list[tuple[Array, int]] = []
    for place, labels in enumerate(zip(*design_labels(front), strict=True)):
        text, spot = printable(", ".join(labels)), spots[place]
        is_clear = all(
            abs(spot[1] - other[1]) > 0.05 or abs(spot[0] - other[0]) > 0.007 * (len(text) + length)
            for other, length in taken
        )
        if is_clear and np.isfinite(spot).all() and len(taken) < _MOST_LABELS and len(text) <= _LONGEST_LABEL:
            axes.annotate(
                text, (x[place], y[place]), (0, 6), textcoords="offset points", ha="center", size=7, color=INK
            )
            taken.append((spot, len(text)))
    return printable(f"labels: {', '.join(axis.name for axis in front.grid.axes)}") if taken else None
