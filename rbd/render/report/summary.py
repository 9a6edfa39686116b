"""The report's summary, in sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import count_of, listing
from rbd.render.report.content import Content, Record, SystemDetails
from rbd.render.report.words import Labels, capitalized, count_in, joined, requirement_words
from rbd.render.text import numbers
from rbd.render.text.metric_tables import result_cell

_MOST_SYSTEMS = 6
_NEGLIGIBLE = 0.005
_THINGS = 3


class Statement(NamedTuple):
    """`subject` names the systems that it holds for, unless that is all of them."""

    subject: str
    text: str
    items: tuple[str, ...] = ()


def performance(content: Content, labels: Labels) -> list[Statement]:
    """Of many systems, only the best and the worst."""
    summaries = dict(content.summaries)
    if len(summaries) <= _MOST_SYSTEMS:
        return _folded({name: (" ".join(_figures(each, labels)), ()) for name, each in summaries.items()}, labels)
    sizes = {name: each["unavailability"] for name, each in summaries.items() if each["unavailability"] is not None}
    sizes = sizes or {name: each["unreliability"][-1] for name, each in summaries.items() if each["unreliability"]}
    ends = {min(sizes, key=sizes.__getitem__): "best", max(sizes, key=sizes.__getitem__): "worst"} if sizes else {}
    return [
        Statement(f"{labels.of(name)}, the {end} of the {len(sizes):,}", " ".join(_figures(summaries[name], labels)))
        for name, end in ends.items()
    ]


def results(content: Content) -> list[Statement]:
    declared, found = content.design.definition.results, content.results
    names = [name for name, value in found["results"].items() if value is not None][:_MOST_SYSTEMS]
    items = tuple(f"{declared[name].label or name}: {result_cell(found, name)}." for name in names)
    return [Statement("", "", items)] if items else []


def verdicts(content: Content, labels: Labels) -> Statement:
    records = content.requirements
    if not records:
        return Statement("", "The model states no requirements.")
    others = [
        f"{'Not met' if record['met'] is False else 'Undecided'}. {requirement_words(requirement, labels)}."
        for requirement, record in records.items()
        if not record["met"]
    ]
    if len(records) == 1:
        ((requirement, record),) = records.items()
        word = "undecided" if record["met"] is None else "met" if record["met"] else "not met"
        return Statement("", f"The one requirement is {word} ({requirement_words(requirement, labels)}).")
    if not others:
        return Statement("", f"{'Both' if len(records) == 2 else f'All {len(records):,}'} requirements are met.")
    met = len(records) - len(others)
    more = [f"The table of requirements has {len(others) - _MOST_SYSTEMS:,} more."] * (len(others) > _MOST_SYSTEMS)
    text = f"{met or 'None'} of the {len(records):,} requirements {'are' if met > 1 else 'is'} met."
    return Statement("", text, (*others[:_MOST_SYSTEMS], *more))


def drivers(content: Content, labels: Labels) -> list[Statement]:
    """Systems with the same three, in the same order, share them, with the range of the shares."""
    alike: dict[tuple[tuple[str, str], ...], dict[str, list[float]]] = {}
    for details in content.details:
        if found := list(_things(details, labels))[:_THINGS]:
            alike.setdefault(tuple(each[:2] for each in found), {})[details.name] = [each[2] for each in found]
    statements = []
    for things, shares in list(alike.items())[:_MOST_SYSTEMS]:
        ranges = (dict.fromkeys(map(share, (min(each), max(each)))) for each in zip(*shares.values(), strict=True))
        items = (
            f"{what}: {form.format(' to '.join(ends))}." for (what, form), ends in zip(things, ranges, strict=True)
        )
        statements.append(Statement(_subject(list(shares), len(content.summaries), labels), "", tuple(items)))
    return statements


def maintenance(content: Content, labels: Labels) -> list[Statement]:
    texts = {each.name: (_maintenance(each, labels), ()) for each in content.details if each.contingency}
    return _folded(texts, labels, len(content.summaries))[:_MOST_SYSTEMS]


def share(value: float) -> str:
    return (
        "under 0.1 %" if value < 0.001 else "over 99 %" if 0.995 <= value < 1 else f"{numbers.number(100 * value, 2)} %"
    )


def _folded(texts: Mapping[str, tuple[str, tuple[str, ...]]], labels: Labels, among: int = 0) -> list[Statement]:
    alike: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name, text in texts.items():
        alike.setdefault(text, []).append(name)
    return [Statement(_subject(names, among, labels), *text) for text, names in alike.items()]


def _subject(names: Sequence[str], among: int, labels: Labels) -> str:
    return "" if len(names) == among else joined(map(labels.of, names), _MOST_SYSTEMS)


def _figures(summary: Record, labels: Labels) -> Iterator[str]:
    def said(metric: str, place: int | None = None, source: Record = summary) -> str:
        ends = source.get("intervals", {}).get(metric) or {"low": source[metric], "high": source[metric]}
        value, low, high = (each if place is None else each[place] for each in (source[metric], *ends.values()))
        write = {"downtime": _time, "mttr": _time, "failure_frequency": _frequency}.get(metric, _chance)
        if low is None or high is None or high - low <= _NEGLIGIBLE * min(value, abs(1 - value) or 1):
            return write(value, 3)
        digits = 3 if high - low < 0.1 * value and write(value, 2)[0] in "12" else 2
        return f"{write(value, digits)} ({' to '.join(dict.fromkeys([write(low, digits), write(high, digits)]))})"

    leads, has_long_run = summary["headline"], summary["downtime"] is not None
    times = [numbers.mission_time(time) for time in summary["at"]]
    is_mission = "reliability" in leads or "unreliability" in leads or not has_long_run
    if is_mission and summary["unreliability"]:
        chances = (f"{said('unreliability', place)} within {time}" for place, time in enumerate(times))
        yield f"With nothing repaired, the chance of failing is {listing(chances, 6)}."
    if has_long_run and "downtime" in leads:
        yield f"The expected downtime is {said('downtime')} a year."
        if summary["failure_frequency"] and summary["mttr"] is not None:
            yield f"Outages come {_how_often(summary['failure_frequency'])} and last {said('mttr')} on average."
    elif has_long_run:
        yield f"The chance of being down is {said('unavailability')}."
    source = summary["outlook"] if summary.get("outlook", {}).get("outage_risk") else summary
    if "outage_risk" in leads and source["outage_risk"]:
        chances = (
            f"{said('outage_risk', place, source)} within {numbers.mission_time(time)}"
            for place, time in enumerate(source["at"])
        )
        yield f"The chance of at least one outage is {listing(chances, 6)}."
    if not has_long_run and not summary["unreliability"]:
        reasons = (note.partition(": ")[2] for note in summary["notes"] if note.startswith("No "))
        yield f"It has no figures, since {labels.reworded(next(reasons, 'the model defines none.'))}"


def _time(hours: float, digits: int) -> str:
    return numbers.duration(hours, digits)


def _frequency(per_hour: float, digits: int) -> str:
    return numbers.number(per_hour * HOURS_PER_YEAR, digits)


def _how_often(per_hour: float) -> str:
    yearly = per_hour * HOURS_PER_YEAR
    if yearly > 0.67:
        return "about once a year" if yearly < 1.05 and yearly > 0.95 else f"about {_rounded(yearly)} times a year"
    return f"about once in {_rounded(1 / yearly)} years"


def _chance(chance: float, digits: int) -> str:
    if 0 < chance < 1e-4:
        return f"1 in {_rounded(1 / chance)}" if chance > 1e-12 else numbers.number(chance, 2)
    if 0.9995 < chance < 1:
        return "over 99.9 %"
    return f"{numbers.number(100 * chance, max(digits, 3 * (chance > 0.9)))} %"


def _rounded(value: float) -> str:
    return numbers.number(float(f"{value:.2g}")) if math.isfinite(value) else "infinite"


def _things(details: SystemDetails, labels: Labels) -> Iterator[tuple[str, str, float]]:
    if details.causes:
        yield from ((capitalized(cause.meaning), "{} of the downtime", cause.share) for cause in details.causes)
        return
    for entry in details.importance["ranking"] if details.importance else ():
        if (entry["criticality"] or 0) > 0:
            which = "any one of them" if entry["count"] > 1 else "it"
            form = f"the chance of being down would fall by {{}} if {which} never failed"
            yield capitalized(labels.gathered(entry["units"])), form, entry["criticality"]


def _maintenance(details: SystemDetails, labels: Labels) -> str:
    assert details.contingency
    if not details.contingency["up"]:
        return "The system is down with nothing more taken out."
    cases = (case for case in details.contingency["cases"] if not case["up"])
    needed = [case["out"][0] for case in cases if labels.is_unit(case["out"][0])]
    if not needed:
        return "Every unit can be taken out for maintenance, one at a time, with the system still up."
    count = sum(map(count_in, needed))
    lead = (
        f"Not every unit can be maintained with the system up. {'One unit' if count == 1 else count_of(count, 'unit')}"
    )
    return f"{lead} can't be taken out without an outage: {labels.gathered(needed)}."
