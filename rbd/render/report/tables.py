"""A system's tables, in labels, with like things in one row."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rbd.model.errors import count_of
from rbd.model.metrics import METRICS
from rbd.render.report.content import Record, SystemDetails
from rbd.render.report.summary import share
from rbd.render.report.words import Labels, capitalized, count_in, joined, metric_title, titled
from rbd.render.text import driver_tables, metric_tables, numbers

_MOST_ROWS, _MOST_CASES, _MOST_KINDS = 8, 16, 10
_LEAST_SHARE, _LEAST_ELASTICITY = 0.001, 0.005


class Row(NamedTuple):
    cells: list[str]
    bar: float | None = None
    """From -1 to 1."""
    units: Sequence[str] = ()
    """Those to light in the diagrams."""
    is_alarming: bool = False


@dataclass
class Table:
    """`align` has `<` or `>` for each column."""

    title: str
    lead: str
    header: list[str]
    align: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    same_as: str = ""
    """The system under which it stands already."""


def tables_of(details: SystemDetails, labels: Labels, hidden: Sequence[str]) -> Iterator[Table]:
    if details.causes:
        rows = [
            Row([capitalized(cause.meaning), share(cause.share)], cause.share, cause.units)
            for rank, cause in enumerate(details.causes[:_MOST_ROWS])
            if cause.share >= _LEAST_SHARE or rank < 3
        ]
        lead = "The leading ways of going down, with their approximate shares."
        yield Table("Causes of downtime", lead, ["Cause", "Share"], "<>", rows)
    if details.cuts:
        yield _cut_sets(details.cuts, details.single_points, labels)
    if details.importance:
        yield _importance(details.importance, labels)
    if details.sensitivity:
        yield _sensitivity(details.sensitivity, labels)
    if details.contingency and details.contingency["up"]:
        yield _contingency(details.contingency, labels)
    if details.ranges:
        header, cells = metric_tables.range_table(details.ranges, hidden)
        lead = "With every uncertain input anywhere in its 90 % interval."
        rows = [Row([titled(heading), *figures]) for heading, *figures in cells]
        yield Table("Ranges", lead, ["Figure", *map(capitalized, header)], "<>>>", rows, details.ranges["notes"])


def _ends(entry: Record, key: str) -> tuple[float, float]:
    ends = entry.get("intervals", {}).get(key) or {"low": entry[key] or 0.0, "high": entry[key] or 0.0}
    return 0.995 * ends["low"], 1.005 * ends["high"]


def _gathered(entries: Sequence[Record], key: str, kind: Callable[[Record], object]) -> list[list[Record]]:
    """Those of one kind whose figures can't be told apart, in the order given."""
    kinds: dict[object, list[list[Record]]] = {}
    groups = []
    for entry in entries:
        (low, high), known = _ends(entry, key), kinds.setdefault(kind(entry), [])
        for group in known:
            if any(low <= ends[1] and ends[0] <= high for ends in (_ends(group[0], key), _ends(group[-1], key))):
                group.append(entry)
                break
        else:
            known.append([entry])
            groups.append(known[-1])
    return groups


def _is_lost(entry: Record, key: str) -> bool:
    """Whether its error is as large as it is."""
    ends = entry.get("intervals", {}).get(key)
    return bool(ends and max(ends["high"] - entry[key], entry[key] - ends["low"]) >= abs(entry[key]))


def _figure(entries: Sequence[Record], key: str) -> str:
    """That of the middle one, with its error where that shows in three digits."""
    entry = entries[len(entries) // 2]
    if entry[key] is None:
        return "–"
    ends = entry.get("intervals", {}).get(key)
    if ends and _is_lost(entry, key) and math.isfinite(ends["high"]):
        return f"< {numbers.number(1.05 * ends['high'], 2)}" if ends["high"] < 0.95 else "–"
    is_plain = not ends or ends["high"] - ends["low"] <= 0.004 * abs(entry[key])
    return numbers.number(entry[key], 3) if is_plain else driver_tables.figure_cell(entry, key)


def _cut_sets(record: Record, points: Record | None, labels: Labels) -> Table:
    def words(cut: Record, *, placed: bool = False) -> str:
        units = labels.gathered(sorted(cut["units"], key=labels.kind), placed=placed, most=12)
        count = len(cut.get("change_overs", ()))
        switches = f", with {'a change-over' if count == 1 else f'{count} change-overs'} failed or under way"
        return capitalized(units or "None: it is always down") + switches * bool(count)

    cuts = [*record["cuts"], *record["change_over_cuts"]]
    if record["change_over_cuts"]:
        cuts.sort(key=lambda cut: -(cut["probability"] or 0))
    groups, is_cut_short = _gathered(cuts, "probability", words), record["count"] > len(record["cuts"])
    seen = [group for group in groups if not _is_lost(group[len(group) // 2], "probability")] or groups
    rows = [
        Row(
            [
                words(group[0], placed=len(group) == 1),
                f"{len(group):,}{' or more' * (is_cut_short and any(cut is record['cuts'][-1] for cut in group))}",
                _figure(group, "probability"),
            ],
            units=list(dict.fromkeys(unit for cut in group for unit in cut["units"])),
        )
        for group in seen[:_MOST_ROWS]
    ]
    lead = "A cut set is a least set of units whose failure downs the system. "
    lead += f"There {'is' if record['count'] == 1 else 'are'} {driver_tables.cut_set_count(record['count'])}"
    lead += "; these are the likeliest." if is_cut_short or len(groups) > len(rows) else "."
    lead += " Those too rare for the estimate to resolve are left out." * (len(seen) < len(groups))
    if points and points["count"]:
        named = labels.gathered(points["units"], most=12)
        lead += f" The system has {count_of(points['count'], 'single point')} of failure: {named}."
    elif points:
        lead += f" No single point of failure {'was found' if points['notes'] else 'exists'}."
    header = ["Units down", "Like sets", f"Each one's {driver_tables.condition_words(record)}"]
    return Table("Cut sets", lead, header, "<>>", rows)


def _importance(record: Record, labels: Labels) -> Table:
    groups = _gathered(record["ranking"], "criticality", lambda entry: frozenset(map(labels.kind, entry["units"])))
    listed = [[name for entry in group for name in entry["units"]] for group in groups]
    kinds, rows = Counter(labels.kind(names[0]) for names in listed), []
    for group, names in zip(groups[:_MOST_ROWS], listed, strict=False):
        is_one_of_several = kinds[labels.kind(names[0])] > 1 and len(names) <= 2
        words = joined(map(labels.of, names), 2) if is_one_of_several else labels.gathered(names)
        figures = (_figure(group, key) for key in ("criticality", "birnbaum", "fussell_vesely", "raw", "rrw"))
        rows.append(Row([capitalized(words), *figures], units=names))
    lead = (
        f"Of each unit, by {driver_tables.condition_words(record)}. Criticality is the share of it that would go if the"
        " unit never failed. It would grow RAW times with the unit out, and shrink RRW times with the unit perfect."
    )
    lead += " The units not listed matter less." * (len(groups) > _MOST_ROWS)
    return Table(
        "Importance", lead, ["Unit", "Criticality", "Birnbaum", "Fussell-Vesely", "RAW", "RRW"], "<>>>>>", rows
    )


def _sensitivity(study: Record, labels: Labels) -> Table:
    sizes = [
        (name, each) for name, each in study["inputs"].items() if abs(each["elasticity"] or 0) >= _LEAST_ELASTICITY
    ]
    largest, rows = max((abs(each["elasticity"]) for _, each in sizes), default=1), []
    for name, each in sizes[:_MOST_ROWS]:
        size = each["elasticity"]
        error = abs(size * each["error"] / each["derivative"]) if each["method"] == "estimated" else 0
        text = numbers.plus_or_minus(size, size - error, size + error) if error else numbers.number(size, 2)
        rows.append(Row([labels.of_input(name), f"{'+' * (size > 0)}{text} %"], size / largest))
    subject = "the downtime"
    if study["at"] is not None:
        subject = f"the chance of failing within {numbers.mission_time(study['at'])}"
    lead = f"How {subject} changes when an input is 1 % higher."
    lead += " These come from the leading causes, and are approximate." * study.get("is_approximate", False)
    return Table("Sensitivity", lead, ["Input", "Change"], "<>", rows)


def _contingency(record: Record, labels: Labels) -> Table:
    def points(case: Record, *, placed: bool = False) -> str:
        return labels.gathered(sorted(case["single_points"], key=labels.kind), placed=placed, most=5)

    def out(names: list[str]) -> str:
        kinds: dict[str, list[str]] = {}
        for name in sorted(names, key=labels.kind):
            kinds.setdefault(labels.kind(name), []).append(name)
        words = (
            labels.of(each[0]) if len(each) == 1 else f"{kind} (any of {sum(map(count_in, each)):,})"
            for kind, each in kinds.items()
        )
        *others, last = (listed := list(words))[:_MOST_KINDS]
        rest = f" or {len(listed) - _MOST_KINDS:,} more kinds" * (len(listed) > _MOST_KINDS)
        return ", ".join([*others, last]) + rest if rest or not others else f"{', '.join(others)} or {last}"

    window, usual = numbers.mission_time(record["window"]), record["outage_risk"]
    cases = sorted(record["cases"], key=lambda case: (case["up"], -(case["outage_risk"] or 0)))
    groups = _gathered(cases, "outage_risk", lambda case: (case["up"], points(case)))
    rows = [Row(["Nothing", "up", _figure([record], "outage_risk"), "", ""])]
    for group in groups[:_MOST_CASES]:
        named, risk = out([case["out"][0] for case in group]), group[len(group) // 2]["outage_risk"]
        if not group[0]["up"]:
            rows.append(Row([named, "DOWN", "", "", ""], is_alarming=True))
            continue
        ratio = f"× {numbers.number(float(f'{risk / usual:.2g}'))}" if risk and usual else ""
        rows.append(
            Row([named, "up", _figure(group, "outage_risk"), ratio, points(group[0], placed=len(group) == 1) or "none"])
        )
    lead = f"Each unit or block taken out alone for {window}, the worst first."
    lead += f" The other {len(groups) - _MOST_CASES:,} cases carry less risk." * (len(groups) > _MOST_CASES)
    header = ["Out of service", "System", metric_title(METRICS["outage_risk"], record["window"]), "Against usual"]
    return Table("Contingencies", lead, [*header, "New single points of failure"], "<<>><", rows)
