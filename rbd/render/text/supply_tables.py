"""A capacity table, and the metrics of an outage by its start, as text."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from rbd.model.dimensions import MONTHS, POWER
from rbd.model.metrics import METRICS
from rbd.render.text import numbers
from rbd.render.text.driver_tables import figure_cell
from rbd.render.text.tables import note_lines, text_table
from rbd.results import Capacity, CapacityLevel

_MOST_ROWS = 40
_SIGNIFICANT = 1e-12
_WORST_SHOWN = 12


def tails_of(record: Capacity) -> tuple[list[float], list[float]]:
    """For each level, the chance of at least that, and of less."""
    chances = [level["probability"] for level in record["levels"]]
    return list(itertools.accumulate(reversed(chances)))[::-1], [level["less"] for level in record["levels"]]


def _at_least(level: CapacityLevel, chance: float) -> str:
    if "intervals" not in level or not level["less"]:
        return numbers.percent(chance, level["less"])
    ends = level["intervals"]["less"]
    return numbers.with_error(METRICS["availability"], chance, 1 - ends["high"], 1 - ends["low"], level["less"])


def capacity_text(system: str, record: Capacity) -> str:
    levels, notes, (at_least, less) = record["levels"], record["notes"], tails_of(record)
    shown: Sequence[int] = range(len(levels))
    if len(levels) > _MOST_ROWS:
        likely = [row for row in shown if less[row] + levels[row]["probability"] > _SIGNIFICANT]
        shown = sorted({likely[round(row * (len(likely) - 1) / (_MOST_ROWS - 1))] for row in range(_MOST_ROWS)})
        notes = [*notes, f"Only {len(shown)} of {len(levels):,} levels are shown; `--json` gives all."]
    rows = (
        [
            numbers.quantity(levels[row]["capacity"], POWER, 6),
            figure_cell(levels[row], "probability"),
            _at_least(levels[row], min(at_least[row], 1)),
            figure_cell(levels[row], "less"),
        ]
        for row in reversed(shown)
    )
    heading = f"{system}: long-run mean capacity {numbers.quantity(record['mean'], POWER, 6)}"
    if "intervals" in record:
        heading = f"{system}: long-run mean capacity in kW, {figure_cell(record, 'mean')}"
    table = text_table(["capacity", "chance", "at least that", "less than that"], rows, ">")
    return "\n\n".join(filter(None, [heading, table, note_lines(notes)]))


def key_text(by: str, key: int) -> str:
    return MONTHS[key - 1] if by == "month" else f"{key:02}:00" if by == "hour" else f"{key:,}"


def starts_text(system: str, summary: Mapping[str, Any], by: str, shown: Sequence[str]) -> str:
    """`summary` also has the complement of each metric that is `shown`."""
    table, notes = summary["by"], summary["notes"]
    columns = [(name, place) for name in shown if name in table for place in range(len(summary["at"]))]

    def cell(name: str, figures: Mapping[str, Any], *places: int) -> str:
        value, shortfall = figures[name], figures.get(METRICS[name].complement or "")
        for place in places:
            value, shortfall = value[place], shortfall and shortfall[place]
        return numbers.metric_value(METRICS[name], value, shortfall)

    rows: Sequence[int] = range(len(table["keys"]))
    if len(rows) > 4 * _WORST_SHOWN:
        risks = [table[name] for name in ("unreliability", "shed") if name in table]
        notes = [
            *notes,
            f"Only the worst {_WORST_SHOWN} of {len(rows):,} starts are shown; `--json` or a plot has all.",
        ]
        rows = sorted(rows, key=lambda row: [-float(f"{each[row][-1]:.10e}") for each in risks])[:_WORST_SHOWN]
    lines = [[key_text(by, table["keys"][row]), *(cell(name, table, row, at) for name, at in columns)] for row in rows]
    lines.append(["any", *(cell(name, summary, at) for name, at in columns)])
    times = [numbers.mission_time(time) for time in summary["at"]]
    worst = [
        f"The worst start for {time} is step {start['start']:,} ({start['when']}): "
        + ", ".join(f"{name} {cell(name, start)}" for name in shown if name in table)
        + "."
        for time, start in zip(times, summary["worst_starts"], strict=True)
    ]
    text = text_table([by, *(f"{name} at {times[at]}" for name, at in columns)], lines)
    return "\n\n".join(filter(None, [f"{system}: by the start of the outage", text, note_lines([*worst, *notes])]))
