"""A simulation's results as text."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rbd.model.metrics import METRICS, Metric
from rbd.render.text import numbers
from rbd.render.text.tables import note_lines, printable, text_table

Estimate = Mapping[str, Any]
"""`mean`, `low` and `high`."""

_MEANINGS = {
    "availability": "share of the horizon up",
    "unavailability": "share of the horizon down",
    "failure_frequency": "system failures",
    "mtbf": "time up for each failure",
    "mttr": "time down for each failure",
    "cost": "purchase, repairs and surplus",
}


def estimate_cells(metric: Metric, estimate: Estimate) -> tuple[str, str]:
    """The mean and the interval. Where no failure was seen there is only a bound."""
    mean, low, high = (estimate[key] for key in ("mean", "low", "high"))
    if low == high and metric.name in ("cost", "surplus_energy"):
        return _figure(metric, mean), ""
    if high == math.inf or (metric.is_chance and mean == 1):
        bound = f"at least {_figure(metric, low)}" if low else "unknown"
        return "-" if mean is None or metric.is_chance else _figure(metric, mean), bound
    if mean == 0 and not metric.higher_is_better:
        return "none seen" if metric.name == "failures" else "-", f"at most {_figure(metric, high)}"
    if metric.complement and high == 1:
        return _figure(metric, mean), f"at least {_figure(metric, low)}"
    return "-" if mean is None else _figure(metric, mean), f"{_figure(metric, low)} to {_figure(metric, high)}"


def _figure(metric: Metric, value: float) -> str:
    return numbers.percent(value) if metric.complement else numbers.metric_value(metric, value).removesuffix(" / yr")


def _rows(result: Mapping[str, Any], hidden: Sequence[str]) -> Iterator[list[str]]:
    exact = result.get("exact", {})
    for metric in METRICS.values():
        name = metric.name
        if name not in result or name in hidden or (not metric.timed and result[name]["low"] is None):
            continue
        meaning = _MEANINGS.get(name, metric.words) + (" in a year" if name == "failure_frequency" else "")
        meaning = f"{100 * result['confidence']:g} % of running times last this" if name == "mffp" else meaning
        for place in range(len(result["at"])) if metric.timed else [None]:
            heading = name if place is None else f"{name} at {numbers.mission_time(result['at'][place])}"
            estimate = result[name] if place is None else result[name][place]
            known = "" if name not in exact else _figure(metric, exact[name] if place is None else exact[name][place])
            mark = " *" if name in result.get("long_run", ()) else "  "
            yield [heading, meaning, *estimate_cells(metric, estimate), known and known + mark]


def simulation_text(name: str, result: Mapping[str, Any], hidden: Sequence[str] = ()) -> str:
    """What `System.simulate` gives, under the system's name."""
    runs = f"{result['runs']:,} run{'s' * (result['runs'] > 1)}"
    heading = f"{printable(name)}: {runs} of {numbers.mission_time(result['horizon'])} from new, seed {result['seed']}"
    rows = list(_rows(result, hidden))
    columns = 5 if any(row[4] for row in rows) else 4
    header = ["metric", "meaning", "simulated", "95 % interval", "exact  "]
    lines = [heading, text_table(header[:columns], (row[:columns] for row in rows), "<<")]
    notes = [*result["notes"]]
    if any(row[4].endswith("*") for row in rows):
        notes.insert(0, "* In the long run. A horizon starts with all parts new, so a short one can differ.")
    return "\n\n".join(filter(None, [*lines, note_lines(notes)]))
