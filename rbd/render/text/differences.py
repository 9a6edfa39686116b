"""The difference between two designs, as text or as Markdown for a pull request."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rbd.model.metrics import METRICS
from rbd.render.text import numbers
from rbd.render.text.metric_tables import MetricRow, metric_rows, requirement_cells, result_cell
from rbd.render.text.tables import note_lines, printable, text_table
from rbd.results import Results

_SAME = 1e-10
"""Results this near each other, relatively, differ only by rounding."""
_WITHIN = "within the error"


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
        ends = [_ends(each, name, None, own) for each, own in zip(sides.values(), (was, now), strict=True)]
        return _WITHIN if _overlap(*ends) else _by_how_much("up" if now > was else "down", was, now, ends)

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
    return verdict if record["value"] is None else f"{verdict}: {value}"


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
    ends = [_ends(before, metric.name, row.time, was), _ends(after, metric.name, row.time, now)]
    if _overlap(*ends):
        return _WITHIN
    word = "better" if (now > was) == metric.higher_is_better else "worse"
    return _by_how_much(word, was, now, ends) if metric is row.metric else word


def _ends(side: Mapping[str, Any], name: str, time: int | None, value: float) -> tuple[float, float]:
    interval = side.get("intervals", {}).get(name)
    if not interval:
        return value, value
    low, high = (interval[end] if time is None else interval[end][time] for end in ("low", "high"))
    return low, high


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    return max(first[0], second[0]) <= min(first[1], second[1])


def _by_how_much(word: str, was: float, now: float, ends: Sequence[tuple[float, float]]) -> str:
    """A range, where the two intervals leave the second digit open."""
    if not all(0 < end < math.inf for end in (was, now, *ends[0], *ends[1])):
        return word
    ratios = [ends[1][0] / ends[0][1], ends[1][1] / ends[0][0]][:: 1 if now > was else -1]
    is_open = abs(math.log(ratios[1] / ratios[0])) > 0.02 * min(1, abs(math.log(now / was)))
    ratios, digits = (ratios, 2) if is_open else ([now / was], 3)
    if 0.5 < now / was < 2:
        shares = (f"{'+' if now > was else ''}{numbers.number(100 * (ratio - 1), digits)}" for ratio in ratios)
        return f"{word}, {' to '.join(dict.fromkeys(shares))} %"
    factors = (numbers.number(max(ratio, 1 / ratio), digits) for ratio in ratios)
    return f"{word}, {'x' if now > was else '/'} {' to '.join(dict.fromkeys(factors))}"
