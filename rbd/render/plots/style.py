"""What all plots share: one style, and files that are the same byte for byte each time."""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rbd.formats.extensions import format_of
from rbd.render.text.numbers import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_FORMATS = ("svg", "png", "pdf")

INK = "#1f2937"
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""

_NO_DATES: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_STYLE: dict[Any, Any] = {
    "axes.edgecolor": INK,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "font.size": 10,
    "grid.color": "#e2e8f0",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "rbd",
    "text.parse_math": False,  # A `$` in a user's label is a dollar.
}


def plot_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's extension names."""
    return format_of(path, PLOT_FORMATS, "a plot")


def render_plot(draw: Callable[[Figure], None], file_format: str, inches: tuple[float, float] = (8, 4.5)) -> bytes:
    """Call `draw` on a new figure, and return the file."""
    import matplotlib.style
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    with matplotlib.style.context(["default", _STYLE | {"axes.prop_cycle": cycler(color=COLOURS)}]):
        figure = Figure(figsize=inches, layout="constrained")
        draw(figure)
        for axes in figure.axes:
            _plain_logarithmic_ticks(axes)
        file = io.BytesIO()
        with warnings.catch_warnings():
            if file_format == "svg":  # Its text stays text, which the viewer's own fonts draw.
                warnings.filterwarnings("ignore", "Glyph .* missing from font")
            figure.savefig(file, format=file_format, dpi=150, metadata=_NO_DATES[file_format])
    return file.getvalue()


def _plain_logarithmic_ticks(axes: Axes) -> None:
    """matplotlib's own labels for such an axis are typeset mathematics, which is switched off here."""
    from matplotlib.ticker import FuncFormatter, LogFormatter

    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            low, high = sorted(axis.get_view_interval())
            axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 3)))
            labelled = high < 10 * low
            axis.set_minor_formatter(FuncFormatter(lambda value, _, shown=labelled: number(value, 3) if shown else ""))
