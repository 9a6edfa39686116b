"""A study in the format that a file's extension names."""

from __future__ import annotations

from collections.abc import Sequence

from rbd.render.plots.style import PLOT_FORMATS
from rbd.render.sweeps.fronts import fronts_plot, fronts_text, with_doubts
from rbd.render.sweeps.json_rows import json_text
from rbd.render.sweeps.pivots import sweep_text
from rbd.render.sweeps.sheets import csv_text, sheet_of, workbook
from rbd.render.sweeps.sweep_plots import sweep_plot
from rbd.render.text.tables import printable
from rbd.studies.designs.findings import Sweep
from rbd.studies.designs.optimizing import Optimum
from rbd.studies.designs.rows import result_of

SHEET_FORMATS = ("csv", "xlsx")
STUDY_FORMATS = (*SHEET_FORMATS, *PLOT_FORMATS)
DOCUMENT_FORMATS = ("txt", "json", *STUDY_FORMATS)


def sweep_document(sweep: Sweep, title: str, file_format: str, plot: str | None = None) -> str | bytes:
    if file_format == "json":
        return json_text({system: result_of(sweep, system) for system in sweep.question.systems})
    if file_format in PLOT_FORMATS:
        return sweep_plot(sweep, title, file_format, plot)
    if file_format in SHEET_FORMATS:
        return _spreadsheet([(system, sweep) for system in sweep.question.systems], title, file_format)
    return _titled(title, sweep_text(sweep))


def fronts_document(optima: Sequence[Optimum], title: str, file_format: str) -> str | bytes:
    if file_format == "json":
        return json_text({optimum.system: optimum.result() for optimum in optima})
    if file_format in PLOT_FORMATS:
        return fronts_plot(optima, title, file_format)
    if file_format in SHEET_FORMATS:
        aims = [("maximize" if each.maximize else "minimize", each.text) for each in optima[0].objectives]
        return _spreadsheet([(optimum.system, with_doubts(optimum)) for optimum in optima], title, file_format, aims)
    return _titled(title, fronts_text(optima))


def _titled(title: str, text: str) -> str:
    return f"{printable(title)}\n\n{text}\n" if title else f"{text}\n"


def _spreadsheet(
    parts: Sequence[tuple[str, Sweep]], title: str, file_format: str, aims: Sequence[tuple[str, str]] = ()
) -> str | bytes:
    sheet = sheet_of(parts)
    if file_format == "csv":
        return csv_text(sheet)
    first = parts[0][1]
    about = [("model", title), *aims, *(("require", text) for text in first.requirements)]
    about += [(metric.name, metric.words) for metric in first.question.metrics]
    return workbook(sheet, about)
