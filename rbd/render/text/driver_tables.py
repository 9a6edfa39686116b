"""Importance, cut sets and single points of failure as text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from rbd.model.errors import count_of, listing
from rbd.render.text import numbers
from rbd.render.text.tables import PAGE_WIDTH, note_lines, printable, text_table

Record = Mapping[str, Any]

IMPORTANCE_HEADINGS = {
    "probability": "chance down",
    "birnbaum": "Birnbaum",
    "criticality": "criticality",
    "fussell_vesely": "Fussell-Vesely",
    "raw": "RAW",
    "rrw": "RRW",
}
_UNSERVED = {
    "served": "long-run share of the energy not served",
    "unserved_energy": "kWh not served in a year",
    "shed": "share of the load not served at {} (nothing repaired)",
}
_MOST_NAMED = 40
_NAMES_WIDTH = 70
_MOST_DIGITS = 30


def condition_words(record: Record) -> str:
    """Which chance a record of `importance` or `cuts` goes by."""
    if record["metric"] in _UNSERVED:
        return _UNSERVED[record["metric"]].format(numbers.mission_time(record["at"] or 0))
    if record["at"] is None:
        return "long-run unavailability"
    how = "nothing repaired" if record["metric"] == "unreliability" else "from new, with repair"
    return f"{record['metric'].replace('_', ' ')} at {numbers.mission_time(record['at'])} ({how})"


def importance_cells(entry: Record) -> list[str]:
    """The names, the count and a cell for each of `IMPORTANCE_HEADINGS`, from an entry of `ranking`."""
    return [listing(entry["units"]), f"{entry['count']:,}", *(figure_cell(entry, key) for key in IMPORTANCE_HEADINGS)]


def figure_cell(entry: Record, key: str) -> str:
    """With its error, where it has one."""
    if entry[key] is None:
        return "-"
    ends = entry.get("intervals", {}).get(key)
    return numbers.plus_or_minus(entry[key], ends["low"], ends["high"]) if ends else numbers.number(entry[key])


def importance_text(system: str, record: Record, top: int) -> str:
    ranking, notes = record["ranking"], record["notes"]
    if len(ranking) > top:
        notes = [*notes, f"Only the first {top:,} of {len(ranking):,} rows are shown; `--top` sets how many."]
    table = text_table(["unit", "count", *IMPORTANCE_HEADINGS.values()], map(importance_cells, ranking[:top]))
    heading = f"{system}: {condition_words(record)} {figure_cell(record, 'probability')}"
    if record["metric"] in _UNSERVED:
        notes = [*notes, "Birnbaum is how much more goes unserved with the unit out than with it perfect."]
    return _sections(heading, table, note_lines(notes))


def cut_set_count(count: int) -> str:
    """`131,282,408,400 minimal cut sets`."""
    if count < 10**_MOST_DIGITS:
        return count_of(count, "minimal cut set")
    exponent = math.floor(math.log10(count))
    return f"about {count / 10**exponent:.3f}e{exponent} minimal cut sets"


def cut_set_chance(cut: Record) -> str:
    """A chance that holds only if the units were independent has a `~`."""
    if cut["probability"] is not None:
        return figure_cell(cut, "probability")
    return f"~{numbers.number(cut['if_independent'])}" if "if_independent" in cut else "-"


def cut_sets_text(system: str, record: Record, points: Record) -> str:
    rows, cuts = [], [*record["cuts"], *record["change_over_cuts"]]
    if record["change_over_cuts"]:
        cuts.sort(key=lambda cut: -(cut["probability"] or 0))
    for rank, cut in enumerate(cuts, 1):
        change_overs = (f"the change-over of {name}" for name in cut.get("change_overs", ()))
        names = ", ".join([*cut["units"], *change_overs]) or "(none: it is always down)"
        if len(cut["units"]) > _MOST_NAMED:
            names = listing(cut["units"], _MOST_NAMED)
        first, *others = textwrap.wrap(names, _NAMES_WIDTH, break_long_words=False, break_on_hyphens=False)
        rows += [[f"{rank:,}", cut_set_chance(cut), f"{len(cut['units']):,}", first]]
        rows += [["", "", "", line] for line in others]
    return _sections(
        f"{system}: {cut_set_count(record['count'])}" + (f", by {condition_words(record)}" if rows else ""),
        text_table(["rank", "chance", "order", "units down"], rows, ">>><") if rows else "",
        single_points_text(system, points),
        note_lines(record["notes"]),
    )


def single_points_text(system: str, points: Record) -> str:
    """From a record of `System.single_points`."""
    count = points["count"]
    if not count:
        return f"{system}: no single point of failure{' found' if points['notes'] else ''}"
    names = printable(listing(points["units"], _MOST_NAMED))
    text = f"{system}: {count_of(count, 'single point')} of failure: {names}"
    return textwrap.fill(text, PAGE_WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def _sections(*sections: str) -> str:
    return "\n\n".join(filter(None, sections))
