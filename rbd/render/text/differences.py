"""The difference between two designs, as text or as Markdown for a pull request."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rbd.model.metrics import METRICS
from rbd.model.results import Results
from rbd.render.text import numbers
from rbd.render.text.metric_tables import MetricRow, metric_rows, requirement_cells, result_cell
from rbd.render.text.tables import note_lines, printable, text_table

_SAME = 1e-10
"""Results this near each other, relatively, differ only by rounding."""


class _Section(NamedTuple):
    heading: str
    header: list[str]
    rows: list[list[str]]
    align: str
    notes: Sequence[str] = ()


def difference_text(difference: Mapping[str, Any], hidden: Sequence[str]) -> str:
    return "\n\n".join(
        part
        for section in _sections(difference, hidden)
        for part in (
            printable(section.heading),
            text_table(section.header, section.rows, section.align) if section.rows else "",
            note_lines(section.notes),
        )
        if part
    )


def difference_markdown(difference: Mapping[str, Any], hidden: Sequence[str]) -> str:
    blocks = []
    for section in _sections(difference, hidden):
        blocks.append(f"### {_escaped(section.heading)}")
        if section.rows:
            rule = ["---:" if side == ">" else "---" for side in section.align]
            rows = [section.header, rule, *([_escaped(cell) for cell in row] for row in section.rows)]
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        if section.notes:
            blocks.append("\n".join(f"- {_escaped(note)}" for note in section.notes))
    return "\n\n".join(blocks)


def _escaped(text: str) -> str:
    """Markdown that shows as the text itself. An underscore inside a word is safe as it is."""
    plain = re.sub(r"[\\`*\[\]|~$#@!]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _sections(difference: Mapping[str, Any], hidden: Sequence[str]) -> Iterator[_Section]:
    changes = [[c["what"], c["name"], c["before"] or "-", c["after"] or "-"] for c in difference["changes"]]
    heading = "Changes" if changes else "No changes in values or structure"
    yield _Section(heading, ["what", "name", "before", "after"], changes, "<<<<")
    pairs = [pair for system in difference["systems"].values() for pair in system["requirements"]]
    pairs += difference.get("requirements", ())
    if pairs:
        rows = [[pair["requirement"], _verdict(pair["before"]), _verdict(pair["after"])] for pair in pairs]
        yield _Section("Requirements", ["requirement", "before", "after"], rows, "<<<")
    if "results" in difference:
        yield _results_section(difference["results"], difference["result_details"])
    for name, system in difference["systems"].items() if set(METRICS) - set(hidden) else ():
        yield _system_section(name, system["before"], system["after"], hidden)


def _results_section(pairs: Mapping[str, Mapping[str, float | None]], sides: Mapping[str, Results]) -> _Section:
    """Which way is better isn't known of a result."""

    def change(name: str, was: float | None, now: float | None) -> str:
        if was is None or now is None or sides["before"]["units"][name] != sides["after"]["units"][name]:
            return ""
        if math.isclose(was, now, rel_tol=_SAME):
            return "same"
        ends = (
            each["intervals"].get(name, {"low": own, "high": own})
            for each, own in zip(sides.values(), (was, now), strict=True)
        )
        lows, highs = zip(*((each["low"], each["high"]) for each in ends), strict=True)
        return "within the error" if max(lows) <= min(highs) else _by_how_much("up" if now > was else "down", was, now)

    rows = [
        [name, *(result_cell(side, name) for side in sides.values()), change(name, pair["before"], pair["after"])]
        for name, pair in pairs.items()
    ]
    notes = [f"{side.title()}: {note}" for side, each in sides.items() for note in each["notes"]]
    return _Section("Results", ["result", "before", "after", "change"], rows, "<>><", notes)


def _verdict(record: Mapping[str, Any] | None) -> str:
    if record is None:
        return "-"
    verdict, _, value, _ = requirement_cells(record)
    return verdict if record["met"] is None else f"{verdict}: {value}"


def _system_section(name: str, before: Any, after: Any, hidden: Sequence[str]) -> _Section:
    blank = {"at": (before or after)["at"], "notes": []}
    sides = {"before": before or blank, "after": after or blank}
    rows = [[row.heading, *row.cells, _change(row, *sides.values())] for row in metric_rows(sides, hidden)]
    shared = [note for note in sides["before"]["notes"] if note in sides["after"]["notes"]]
    notes = [f"{side.title()}: {note}" for side, each in sides.items() for note in each["notes"] if note not in shared]
    state = " (added)" if not before else " (removed)" if not after else ""
    if before and after and all(row[-1] == "same" for row in rows):
        state = " (unchanged)"
    return _Section(f"System {name}{state}", ["metric", "before", "after", "change"], rows, "<>><", [*shared, *notes])


def _change(row: MetricRow, before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """`better` or `worse`, and by how much. A chance near one is judged by what it lacks."""
    is_near_one = row.metric.complement and all(side.get(row.metric.complement) is not None for side in (before, after))
    metric = METRICS[row.metric.complement or ""] if is_near_one else row.metric
    was, now = (side.get(metric.name) for side in (before, after))
    if was is None or now is None:
        return ""
    if row.time is not None:
        was, now = was[row.time], now[row.time]
        if is_near_one and min(was, now) > 0.5:
            metric = row.metric
            was, now = before[metric.name][row.time], after[metric.name][row.time]
    if math.isclose(was, now, rel_tol=_SAME):
        return "same"
    word = "better" if (now > was) == metric.higher_is_better else "worse"
    return _by_how_much(word, was, now) if metric is row.metric else word


def _by_how_much(word: str, was: float, now: float) -> str:
    if not (0 < min(was, now) <= max(was, now) < math.inf):
        return word
    if 0.5 < now / was < 2:
        return f"{word}, {'+' if now > was else ''}{numbers.number(100 * (now / was - 1), 3)} %"
    return f"{word}, {'x' if now > was else '/'} {numbers.number(max(now / was, was / now), 3)}"
