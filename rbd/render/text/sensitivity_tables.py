"""A sensitivity study as a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rbd.model.dimensions import Dimension
from rbd.model.errors import listing
from rbd.model.metrics import Metric
from rbd.model.results import metric_of
from rbd.render.text import numbers
from rbd.render.text.tables import note_lines, printable, text_table
from rbd.results import Sensitivity


def study_subject(study: Mapping[str, Any]) -> str:
    """`mtbf`, or `reliability at 14 d`, for what `System.sensitivity` gives."""
    return str(study["metric"]) + ("" if study["at"] is None else f" at {numbers.mission_time(study['at'])}")


def study_title(system: str, study: Mapping[str, Any]) -> str:
    """A result has no system."""
    return study_subject(study) if "unit" in study else f"{system}: {study_subject(study)}"


def sensitivity_text(system: str, study: Sensitivity, units: Mapping[str, str], top: int) -> str:
    """`units` has each input's base unit."""
    metric = metric_of(study)
    entries = study["inputs"]
    stepped = {name: entry for name, entry in entries.items() if "above" in entry}
    smooth = [name for name, entry in entries.items() if name not in stepped and entry["derivative"]]
    idle = [f"`{name}`" for name, entry in entries.items() if name not in stepped and entry["derivative"] == 0]
    figure = numbers.with_interval(metric, study["value"], study.get("intervals", {}).get("value"))
    sections = [f"{printable(study_title(system, study))} is {figure}"]
    notes = []
    if smooth:
        rows = (_smooth_row(name, Dimension.of_base_unit(units[name]), entries[name], metric) for name in smooth[:top])
        sections.append(text_table(["input", "value", "elasticity", "derivative", "", "method"], rows, "<>>><<"))
        notes.append(f"An elasticity is the change in {metric.name}, in %, for each 1 % more of the input.")
    if stepped:
        rows = (
            _stepped_row(name, Dimension.of_base_unit(units[name]), entry, metric) for name, entry in stepped.items()
        )
        sections.append(text_table(["input", "value", "kind", "with less", "with more"], rows, "<><<<"))
    if len(smooth) > top:
        notes.append(f"{len(smooth) - top:,} more inputs matter less: see `--top` or `--json`.")
    if idle:
        notes.append(f"No effect: {listing(idle, 8)}.")
    return "\n\n".join(filter(None, [*sections, note_lines([*notes, *study["notes"]])]))


def _smooth_row(name: str, dimension: Dimension, entry: Mapping[str, Any], metric: Metric) -> list[str]:
    elasticity, derivative = entry["elasticity"], entry["derivative"]
    above, below = metric.dimension.base_unit, dimension.base_unit
    unit = " per ".join(f"1 {unit}" if unit.startswith("/") else unit for unit in (above, below)) if below else above
    if entry["method"] == "estimated":
        share = entry["error"] / derivative
        shown = [
            "-" if each is None else numbers.plus_or_minus(each, each - abs(share * each), each + abs(share * each))
            for each in (elasticity, derivative)
        ]
        return [name, numbers.quantity(entry["value"], dimension, 6), *shown, unit.strip(), "estimated"]
    error = f", within {numbers.number(entry['error'], 1)}" if "error" in entry else ""
    return [
        name,
        numbers.quantity(entry["value"], dimension, 6),
        "-" if elasticity is None else f"{'+' if elasticity > 0 else ''}{numbers.number(elasticity)}",
        numbers.number(derivative),
        unit.strip(),
        entry["method"] + error,
    ]


def _stepped_row(name: str, dimension: Dimension, entry: Mapping[str, Any], metric: Metric) -> list[str]:
    def side(near: Mapping[str, Any] | None) -> str:
        if near is None:
            return "not possible"
        figure = numbers.with_interval(metric, near["result"], near.get("interval"))
        return f"{numbers.quantity(near['value'], dimension, 6)}: {figure}"

    value = numbers.quantity(entry["value"], dimension, 6)
    return [name, value, entry["method"], side(entry["below"]), side(entry["above"])]
