"""What the plots of a study share: panels, scales that suit a metric or an axis, and the notes at the foot."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rbd.model.dimensions import HOURS_PER_YEAR, RATE
from rbd.model.errors import ModelError
from rbd.model.values import Array
from rbd.render.plots.style import INK, render_plot
from rbd.render.sweeps.columns import Column, axis_labels
from rbd.render.text import numbers
from rbd.render.text.tables import printable
from rbd.studies.designs.axes import Axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis as PlotAxis
    from matplotlib.figure import Figure

_MOST_PANELS = 16
_WIDE_RANGE = 30
"""Values that span this factor or more get a logarithmic scale."""
_LETTERS_IN_AN_INCH = 15
_LINE_INCHES = 0.16


class Scale(NamedTuple):
    """How a metric is drawn. A chance near one is drawn by what it lacks, so that each nine takes equal room."""

    label: str
    logarithmic: bool
    by_complement: bool
    factor: float
    words: Callable[[float], str]

    @staticmethod
    def of(columns: Sequence[Column], label: str) -> Scale:
        metric = columns[0].metric
        values = np.concatenate([column.values for column in columns])
        if metric.complement and _is_wide(np.concatenate([column.complements for column in columns]), 10):
            return Scale(label, True, True, 1, lambda lack: numbers.percent(1 - lack, lack) if 0 < lack <= 1 else "")
        if metric.is_percentage:
            return Scale(label, False, False, 1, lambda value: f"{numbers.number(100 * value, 13)} %")
        per_year = metric.dimension == RATE or metric.is_yearly
        unit = " ".join(
            filter(None, ["" if metric.dimension == RATE else metric.dimension.base_unit, "/ yr" * per_year])
        )
        factor = HOURS_PER_YEAR if metric.dimension == RATE else 1
        return Scale(f"{label} ({unit})" if unit else label, _is_wide(values), False, factor, _tick)

    def heights(self, column: Column) -> Array:
        return self.placed(column.complements if self.by_complement else column.values)

    def interval(self, column: Column) -> list[Array]:
        return [*map(self.placed, column.complement_interval if self.by_complement else column.interval)]

    def placed(self, values: Array) -> Array:
        return np.where(np.isfinite(values), values * self.factor, np.nan)

    def apply(self, axis: PlotAxis) -> None:
        """After the data is drawn."""
        if self.logarithmic:
            (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
        axis.set_inverted(self.by_complement)
        axis.set_label_text(printable(self.label))
        self.write_ticks(axis)

    def write_ticks(self, axis: PlotAxis) -> None:
        from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

        low, high = sorted(axis.get_view_interval())
        if self.logarithmic and high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: self.words(value)))
        axis.set_minor_formatter(NullFormatter())


def _tick(value: float) -> str:
    return numbers.number(value, 10)


def _is_wide(values: Array, factor: float = _WIDE_RANGE) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and finite.min() > 0 and finite.max() >= factor * finite.min())


def axis_title(axis: Axis) -> str:
    unit = axis.measure.text if axis.measure else axis.dimension.base_unit
    return printable(f"{axis.name} ({unit})" if unit and axis.is_numeric else axis.name)


def axis_places(axis: Axis) -> Array:
    """Where each value lies along a plot's axis: at its size in its own unit, or else in turn."""
    if not axis.is_numeric:
        return np.arange(len(axis), dtype=float)
    return axis.numbers / float(axis.measure.size if axis.measure else 1)


def lay_out_axis(side: PlotAxis, axis: Axis) -> None:
    from matplotlib.ticker import MaxNLocator

    places = axis_places(axis)
    steps = np.diff(np.sort(places))
    if not axis.is_numeric:
        side.set_ticks(places, [textwrap.fill(printable(label), 20) for label in axis_labels(axis)])
    else:
        is_logarithmic = _is_wide(places) and _is_wide(steps, 5)
        Scale("", is_logarithmic, False, 1, _tick).apply(side)
        if not is_logarithmic and (places % 1 == 0).all():
            side.set_major_locator(MaxNLocator(integer=True, nbins="auto", steps=[1, 2, 5, 10]))
    side.set_label_text(axis_title(axis))


def render_panels(
    panels: Sequence[Callable[[Axes], None]], title: str, notes: Sequence[str], file_format: str, width: float = 6.5
) -> bytes:
    """Each panel in a grid, under the title and above the notes."""
    if len(panels) > _MOST_PANELS:
        raise ModelError(
            f"this plot would have {len(panels):,} panels, and {_MOST_PANELS} can be read",
            mend="choose with `--system`, `--metric` and `--at`, vary fewer inputs, or write a .csv file",
        )
    across = 1 if len(panels) == 1 else 2
    down = math.ceil(len(panels) / across)
    inches = max(8.0, width * across)
    foot = [line for note in notes for line in textwrap.wrap(printable(note), int(inches * _LETTERS_IN_AN_INCH))]
    foot_inches = _LINE_INCHES * len(foot) + 0.1
    height = 4.2 * down + 0.3 + foot_inches

    def draw(figure: Figure) -> None:
        for number, panel in enumerate(panels, 1):
            panel(figure.add_subplot(down, across, number))
        figure.suptitle(textwrap.fill(printable(title), int(inches * 10)), x=0.01, ha="left", fontweight="bold")
        figure.set_layout_engine("constrained", rect=(0, foot_inches / height, 1, 1 - foot_inches / height))
        figure.text(0.01, 0.05 / height, "\n".join(foot), va="bottom", fontsize=8, color=INK)

    return render_plot(draw, file_format, (inches, height))
