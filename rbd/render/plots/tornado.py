"""The tornado plot: the inputs with the largest elasticities, one pair of bars each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rbd.model.errors import ModelError, listing
from rbd.render.plots.style import COLOURS, INK, PLOT_FORMATS, render_plot
from rbd.render.text import numbers
from rbd.render.text.sensitivity_tables import study_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

USUAL_BARS = 15

_MOST_BARS, _MOST_PANELS = 100, 20
_LONGEST_NAME = 44
_INCHES_A_BAR, _INCHES_A_PANEL = 0.27, 1.3


def tornado_plot(studies: Sequence[tuple[str, Mapping[str, Any]]], file_format: str, top: int = USUAL_BARS) -> bytes:
    """A panel for each system's name with what `System.sensitivity` gave for it."""
    if file_format not in PLOT_FORMATS:
        raise ModelError(f"there is no format `{file_format}`", mend=f"the formats are {listing(PLOT_FORMATS)}")
    if len(studies) > _MOST_PANELS:
        raise ModelError(f"a plot holds at most {_MOST_PANELS} panels", mend="choose fewer with `--system`")
    top = min(top, _MOST_BARS)
    heights = [_INCHES_A_PANEL + _INCHES_A_BAR * max(2, min(top, len(_ranked(study)))) for _, study in studies]

    def draw(figure: Figure) -> None:
        panels = figure.subplots(len(studies), squeeze=False, height_ratios=[each - 1 for each in heights])
        for axes, (system, study) in zip(panels[:, 0], studies, strict=True):
            _draw_panel(axes, system, study, top)

    return render_plot(draw, file_format, (8, sum(heights)))


def _ranked(study: Mapping[str, Any]) -> list[tuple[str, Mapping[str, Any]]]:
    return [(name, entry) for name, entry in study["inputs"].items() if entry["elasticity"]]


def _draw_panel(axes: Axes, system: str, study: Mapping[str, Any], top: int) -> None:
    ranked = _ranked(study)
    axes.set_title(study_title(_shortened(system), study))
    if not ranked:
        axes.set_axis_off()
        axes.text(0, 0.5, "No input has an elasticity.")
        return
    shown = ranked[:top]
    places, sizes = range(len(shown)), [entry["elasticity"] for _, entry in shown]
    axes.barh(places, sizes, 0.7, color=COLOURS[0], label="input 1 % higher")
    axes.barh(places, [-size for size in sizes], 0.7, color=COLOURS[4], label="input 1 % lower")
    for place, size, (_, entry) in zip(places, sizes, shown, strict=True):
        label = f"{'+' if size > 0 else ''}{numbers.number(size, 3)}{'*' if entry['method'] == 'numerical' else ''}"
        offset, side = (3, "left") if size > 0 else (-3, "right")
        axes.annotate(label, (size, place), (offset, 0), textcoords="offset points", ha=side, va="center", fontsize=8)
    axes.set_yticks(places, [_shortened(name) for name, _ in shown])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.set_xlim(-1.3 * abs(sizes[0]), 1.3 * abs(sizes[0]))
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=6)
    axes.xaxis.set_major_formatter(lambda value, _: numbers.number(value, 3))
    remarks = [f"the largest {top} of {len(ranked):,}"] if len(ranked) > top else []
    remarks += ["* numerical"] if any(entry["method"] == "numerical" for _, entry in shown) else []
    remarks += ["counts and steps not shown"] if any("above" in entry for entry in study["inputs"].values()) else []
    axes.set_xlabel("\n".join(filter(None, [f"change in {study['metric']}, in % (elasticity)", "; ".join(remarks)])))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, fontsize=8, labelspacing=0.1)


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 3]}...{name[-half:]}"
