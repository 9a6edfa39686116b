"""What `System.contingency` found, as a table with like cases folded and the worst first."""

from __future__ import annotations

import itertools
import re
import textwrap
from collections.abc import Sequence

from rbd.model.metrics import METRICS
from rbd.render.text import numbers
from rbd.render.text.tables import PAGE_WIDTH, note_lines, printable, text_table
from rbd.results import Contingencies, Contingency, WindowRisk

_LAST_INDEX = re.compile(r"(.*)\[(\d+)\]([^\[]*)")
_OUT_WIDTH, _POINTS_WIDTH, _MOST_LINES = 34, 40, 3
_UNSEEN = 1e-3


def contingency_text(system: str, record: Contingencies, top: int) -> str:
    window, notes = numbers.mission_time(record["window"]), record["notes"]
    heading = f"{system}: what if it is out for {window}?"
    verdict = record["verdict"]
    if record["fault_tolerance"] is not None and record["up"]:
        verdict += f" Its fault tolerance is {record['fault_tolerance']:,}."
    folded = _folded(record["cases"])
    standing = _lines(record["single_points"], _POINTS_WIDTH, "already ") if record["single_points"] else ["none"]
    columns = [[["(nothing)"], [], ["up"], [_risk(record)], [], standing]]
    columns += (_cells(cases, record["outage_risk"]) for cases in folded[:top])
    rows = (row for cells in columns for row in itertools.zip_longest(*cells, fillvalue=""))
    table = text_table(["out", "cases", "system", f"risk in {window}", "ratio", "new single points"], rows, "<><>><")
    if len(folded) > top:
        notes = [*notes, f"Only the worst {top:,} of {len(folded):,} rows are shown; `--top` sets how many."]
    verdict = textwrap.fill(printable(verdict), PAGE_WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n\n".join(filter(None, [heading, table if record["up"] else "", verdict, note_lines(notes)]))


def _folded(cases: Sequence[Contingency]) -> list[list[Contingency]]:
    """Cases are alike where the table would show the same figures."""
    alike: dict[tuple[bool, float, int, int], list[Contingency]] = {}
    for case in cases:
        risk = float(f"{case['outage_risk'] or 0:.3g}")
        alike.setdefault((case["up"], -risk, -len(case["single_points"]), len(case["out"])), []).append(case)
    return [alike[key] for key in sorted(alike)]


def _cells(cases: Sequence[Contingency], usual: float | None) -> list[list[str]]:
    """The lines of each cell. The single points of the first case stand for those of the others."""
    names, first = [" + ".join(case["out"]) for case in cases], cases[0]
    cells = [_lines(names, _OUT_WIDTH), [f"{len(cases):,}"]]
    points, risk = first["single_points"], first["outage_risk"]
    ratio = f"{numbers.number(risk / usual, 2)}x" if risk and usual else ""
    if not first["up"]:
        return [*cells, ["DOWN"], *([[], []] if risk == 1 else [[_risk(first)], [ratio]]), []]
    lead = f"{len(points):,}: " if len(points) > 2 else ""
    if any(case["single_points"] != points for case in cases):
        lead = f"{len(points):,} each; for {names[0]}: "
    return [*cells, ["up"], [_risk(first)], [ratio], _lines(points, _POINTS_WIDTH, lead) if points else ["none"]]


def _risk(risk: WindowRisk) -> str:
    value, interval = risk["outage_risk"], risk["intervals"].get("outage_risk")
    if value is None:
        return "-"
    if not interval or interval["high"] - interval["low"] < _UNSEEN * value:
        return numbers.number(value, 3)
    return numbers.with_interval(METRICS["outage_risk"], value, interval)


def _lines(names: list[str], width: int, lead: str = "") -> list[str]:
    """As many of the names as fit in a few lines."""
    lines, left = [lead], len(names)
    for name, count in _with_ranges(names):
        word, rest = (f"{name},", f" and {left:,} more") if left > count else (name, "")
        is_last = len(lines) == _MOST_LINES
        if lines[-1] and len(lines[-1]) + len(word) + len(rest) * is_last > width:
            if is_last:
                lines[-1] += f"and {left:,} more"
                break
            lines.append("")
        lines[-1] += f"{word} "
        left -= count
    return [line.rstrip() for line in lines]


def _with_ranges(names: list[str]) -> list[tuple[str, int]]:
    """`genset[1..3]` for three names, with how many each stands for."""
    runs: dict[tuple[str, str], list[list[int]]] = {}
    for name in names:
        match = None if " + " in name else _LAST_INDEX.fullmatch(name)
        known = runs.setdefault((match[1], match[3]) if match else (name, " "), [])
        if match and known and known[-1][1] + 1 == int(match[2]):
            known[-1][1] += 1
        elif match:
            known.append([int(match[2])] * 2)
    found = []
    for (before, after), spans in runs.items():
        found += [(f"{before}[{a}{f'..{b}' if b > a else ''}]{after}", b - a + 1) for a, b in spans] or [(before, 1)]
    return found
