"""The metrics of several systems side by side, and the verdicts on requirements."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rbd.model.errors import display_width
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import metric_of
from rbd.render.text import numbers
from rbd.render.text.tables import PAGE_WIDTH, note_lines, text_table
from rbd.results import Results

_LONGEST_MEANING = 60

Summaries = Mapping[str, Mapping[str, Any]]
"""What `System.evaluate` gives, for each system by name."""

_RANGE_COLUMNS = (
    ("bounds", "low", "low", "high"),
    ("bounds", "high", "high", "low"),
    ("percentiles", "p5", "5th percentile", "p95"),
    ("percentiles", "p50", "median", "p50"),
    ("percentiles", "p95", "95th percentile", "p5"),
)
"""Where a summary has each, its heading, and the column that holds its complement."""


class MetricRow(NamedTuple):
    metric: Metric
    time: int | None
    """Which of the times, for a metric that takes one."""
    heading: str
    cells: list[str]
    """One for each system; `-` where it has no value."""


def metric_rows(summaries: Summaries, hidden: Sequence[str] = ()) -> Iterator[MetricRow]:
    """A row for each metric and time at which some system has a value."""
    first = next(iter(summaries.values()))
    for metric in _in_order(summaries):
        if metric.name in hidden or all(summary.get(metric.name) is None for summary in summaries.values()):
            continue
        if not metric.timed:
            yield MetricRow(metric, None, metric.name, [_cell(summary, metric, None) for summary in summaries.values()])
            continue
        outlooks = [summary.get("outlook", {}) for summary in summaries.values()]
        later: list[float] = next((outlook["at"] for outlook in outlooks if outlook.get(metric.name)), [])
        places = [(hours, place, list(summaries.values())) for place, hours in enumerate(first["at"])]
        if more := [(hours, place, outlooks) for place, hours in enumerate(later) if hours not in first["at"]]:
            places = sorted(places + more, key=lambda each: each[0])
        for hours, place, sources in places:
            cells = [_cell(source, metric, place) for source in sources]
            yield MetricRow(metric, place, f"{metric.name} at {numbers.mission_time(hours)}", cells)


def _in_order(summaries: Summaries) -> list[Metric]:
    """Headlines first. Where they are all with repair, the figures with nothing repaired come last."""
    leading = [METRICS[name] for summary in summaries.values() for name in summary.get("headline", ())]
    is_aside = bool(leading) and all(metric.regime != "mission" for metric in leading)
    rest = sorted(METRICS.values(), key=lambda metric: is_aside and metric.regime == "mission")
    return list(dict.fromkeys([*leading, *rest]))


def _cell(
    values: Mapping[str, Any],
    metric: Metric,
    time: int | None,
    opposite: Mapping[str, Any] | None = None,
    *,
    is_rough: bool = False,
) -> str:
    """`opposite` has the complement, where that isn't among `values`: one end of a range goes with the other."""

    def pick(found: Any) -> float | None:
        return found if found is None or time is None else found[time]  # type: ignore[no-any-return]

    value, complement = pick(values.get(metric.name)), pick((opposite or values).get(metric.complement or ""))
    if value is None:
        return "-"
    if is_rough:
        return numbers.in_digits(metric, value, 2, complement)
    ends = values.get("intervals", {}).get(metric.name)
    low, high = (pick(ends[end]) if ends else value for end in ("low", "high"))
    return numbers.with_error(metric, value, value if low is None else low, value if high is None else high, complement)


def range_table(summary: Mapping[str, Any], hidden: Sequence[str] = ()) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of one system's ranges and percentiles, for the metrics that vary."""
    columns = {
        key: (heading, {name: ends[key] for name, ends in summary[group].items()}, opposite)
        for group, key, heading, opposite in _RANGE_COLUMNS
        if group in summary
    }
    rows = []
    for row in metric_rows({"": {**summary, "outlook": {}}}, hidden):
        is_rough = summary["methods"].get(row.metric.name) == "estimated"
        cells = [
            _cell(values, row.metric, row.time, columns[opposite][1], is_rough=is_rough)
            for _, values, opposite in columns.values()
        ]
        if any(
            values.get(row.metric.name) not in (None, summary[row.metric.name]) for _, values, _ in columns.values()
        ):
            rows.append([row.heading, *row.cells, *cells])
    return ["best estimate", *(heading for heading, _, _ in columns.values())], rows


def side_by_side(systems: Sequence[str], rows: Sequence[tuple[str, str, Sequence[str]]]) -> str:
    """Rows of heading, meaning and a cell for each system, in as many tables as it takes to fit the page."""
    fixed = max(display_width(row[0]) for row in rows) + max(display_width(row[1]) for row in rows) + 4
    pages: list[list[int]] = []
    room = 0
    for column, system in enumerate(systems):
        width = max(display_width(cell) for cell in [system, *(row[2][column] for row in rows)]) + 2
        if width > room + 2:
            pages.append([])
            room = PAGE_WIDTH - fixed
        pages[-1].append(column)
        room -= width
    return "\n\n".join(
        text_table(
            ["metric", "meaning", *(systems[column] for column in page)],
            ([heading, meaning, *(cells[column] for column in page)] for heading, meaning, cells in rows),
            "<<",
        )
        for page in pages
    )


def system_notes(summaries: Summaries) -> list[str]:
    """Each note once, after the systems that it is about unless that is all of them."""
    about: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        for note in dict.fromkeys([*summary["notes"], *summary.get("outlook", {}).get("notes", ())]):
            about.setdefault(note, []).append(name)
    return [note if len(names) == len(summaries) else f"{', '.join(names)}: {note}" for note, names in about.items()]


def metrics_text(summaries: Summaries, hidden: Sequence[str] = ()) -> str:
    rows = [(row.heading, row.metric.words, row.cells) for row in metric_rows(summaries, hidden)]
    sections = [side_by_side(list(summaries), rows) if rows else ""]
    for name, summary in summaries.items():
        header, ranges = range_table(summary, hidden)
        sections += [text_table([name, *header], ranges)] if ranges else []
    return "\n\n".join(filter(None, [*sections, note_lines(system_notes(summaries))]))


def result_cell(found: Results, name: str) -> str:
    if (value := found["results"].get(name)) is None:
        return "-"
    metric = metric_of({"metric": name, "unit": found["units"][name]})
    return numbers.with_interval(metric, value, found["intervals"].get(name))


def result_rows(found: Results) -> list[list[str]]:
    """The name, the meaning and the value."""
    meanings = {
        name: textwrap.shorten(words, _LONGEST_MEANING, placeholder=" ...") for name, words in found["meanings"].items()
    }
    return [[name, meanings[name], result_cell(found, name)] for name in found["results"]]


def results_text(found: Results) -> str:
    table = text_table(["result", "meaning", "value"], result_rows(found), "<<") if found["results"] else ""
    return "\n\n".join(filter(None, [table, note_lines(found["notes"])]))


def requirement_cells(record: Mapping[str, Any]) -> list[str]:
    """The verdict, the requirement, the value and the margin, from a record of `Model.check`."""
    if record["value"] is None:
        return ["UNKNOWN", record["requirement"], "-", "-"]
    metric, margin, value = metric_of(record), record["margin"], record["value"]
    shown = f"{numbers.number(100 * margin, 3)} points" if metric.is_chance else numbers.metric_value(metric, margin)
    return [
        "met" if record["met"] else "undecided" if record["met"] is None else "NOT MET",
        record["requirement"],
        numbers.with_interval(metric, value, record.get("interval"), record["complement"]),
        f"+{shown}" if margin > 0 else shown,
    ]


def requirements_text(records: Sequence[Mapping[str, Any]]) -> str:
    table = text_table(["verdict", "requirement", "value", "margin"], map(requirement_cells, records), "<<")
    notes = note_lines(f"{record['requirement']}: {note}" for record in records for note in record["notes"])
    return "\n\n".join(filter(None, [table, notes]))
