"""Green Button XML, the interval data of North American utilities (NAESB REQ.21, ESPI).

An Atom feed whose links tie each IntervalBlock to a MeterReading, and that to the ReadingType that has its unit.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from rbd.formats.elements import Element
from rbd.formats.tables.table import CELLS, Stored, Table, quote
from rbd.model.errors import ModelError

_UNITS = {72: "Wh", 38: "W", 31: "J", 61: "VA", 63: "var", 71: "VAh", 73: "varh", 169: "therm", 119: "ft3", 42: "m3"}
_DIRECTIONS = {0: "delivered", 1: "delivered", 4: "net", 19: "received", 20: "total"}
_ELECTRICITY = (0, 1, 2)
_RUNNING_TOTALS = (1, 2, 3, 9, 13, 14)
_AGAIN = "download the file again"


class _Resource(NamedTuple):
    element: Element
    links: dict[str, list[str]]
    """Those of its entry, by relation."""

    def holds(self, other: _Resource) -> bool:
        """Whether it links to the other, or to the collection that the other is in."""
        theirs = [*other.links["self"], *other.links["up"]]
        below = tuple(f"{link}/" for link in self.links["self"])
        return any(link in self.links["related"] or link.startswith(below) for link in theirs)


def read_green_button(root: Element) -> list[Table]:
    """A table of times and readings for each meter and type of reading."""
    resources: dict[str, list[_Resource]] = defaultdict(list)
    for resource in _resources(root):
        resources[resource.element.tag].append(resource)
    if not resources["IntervalBlock"]:
        mend = "give Green Button data with intervals, or a CSV or xlsx file"
        raise ModelError("this XML has no `<IntervalBlock>` of readings", root.span, mend)
    blocks: dict[tuple[Element | None, Element], list[Element]] = defaultdict(list)
    for block in resources["IntervalBlock"]:
        reading = next((each for each in resources["MeterReading"] if each.holds(block)), None)
        point = next((each.element for each in resources["UsagePoint"] if reading and each.holds(reading)), None)
        blocks[point, _reading_type(block, reading, resources)].append(block.element)
    zone = next((_integer(each.element, "tzOffset") for each in resources["LocalTimeParameters"]), None) or 0
    return [_stream(kind, each, zone) for (_, kind), each in blocks.items()]


def _resources(root: Element) -> Iterator[_Resource]:
    pending: list[_Resource] = [_Resource(root, defaultdict(list))]
    while pending:
        element, links = pending.pop()
        if element.tag in ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock", "LocalTimeParameters"):
            yield _Resource(element, links)
        if element.tag == "entry":
            links = defaultdict(list)
            for link in _children(element, "link"):
                links[link.attributes.get("rel", "")].append(link.attributes.get("href", "").strip().rstrip("/"))
        if element.tag != "IntervalBlock":
            pending += [_Resource(child, links) for child in reversed(element.children)]


def _reading_type(block: _Resource, reading: _Resource | None, resources: dict[str, list[_Resource]]) -> Element:
    kinds = resources["ReadingType"]
    linked = [kind for kind in kinds if reading and set(kind.links["self"]) & set(reading.links["related"])]
    linked = linked or [kind for kind in kinds if reading and reading.holds(kind)]
    if len(linked or kinds) == 1:
        return (linked or kinds)[0].element
    # With no links, the order tells only where each type is followed by its own blocks.
    ordered = sorted((each.element for each in kinds + resources["IntervalBlock"]), key=lambda each: each.span.start)
    if not re.fullmatch("(RI+)+", "".join(each.tag[0] for each in ordered)):
        raise ModelError("no `<ReadingType>` gives the unit of this block", block.element.span, _AGAIN)
    return [kind.element for kind in kinds if kind.element.span.start < block.element.span.start][-1]


def _stream(kind: Element, blocks: list[Element], zone: int) -> Table:
    code, exponent = _integer(kind, "uom"), _integer(kind, "powerOfTenMultiplier") or 0
    if code is None or abs(exponent) > 12:
        raise ModelError("this `<ReadingType>` has no usable unit", kind.span, _AGAIN)
    unit, flow = _UNITS.get(code, f"unit {code}"), _integer(kind, "flowDirection") or 0
    is_electric = (_integer(kind, "commodity") or 0) in _ELECTRICITY
    name = _DIRECTIONS.get(flow, f"direction {flow}") if is_electric else "gas or other"
    heading = f"{name}{' cumulative' * (_integer(kind, 'accumulationBehaviour') in _RUNNING_TOTALS)} ({unit})"
    readings: dict[tuple[int, int, str], Element] = {}  # Blocks may overlap, and repeat a reading.
    for block in blocks:
        start = next((_integer(interval, "start") for interval in _children(block, "interval")), None)
        length = _integer(kind, "intervalLength")
        for reading in _children(block, "IntervalReading"):
            for period in _children(reading, "timePeriod"):
                start, length = _integer(period, "start"), _integer(period, "duration") or length
            if start is None or not length or length < 0:
                raise ModelError("this reading has no start or no duration", reading.span, _AGAIN)
            value = _number(reading, "value")
            readings[start + zone, length, "" if value is None else f"{value.scaleb(exponent):f}"] = reading
            start += length
    CELLS.check(3 * len(readings), f"`{kind.span.source.name}`", kind.span)
    ordered = sorted(readings)
    rows = [
        ["Start", "Duration (s)", heading],
        *([str(at), str(length), Stored(value)] for at, length, value in ordered),
    ]
    spans = [kind.span, *(readings[key].span for key in ordered)]
    return Table(
        kind.span.source,
        rows,
        list(range(len(rows))),
        ",",
        places=lambda row, _: spans[row],
        remark="Green Button",
        load=2,
    )


def _children(element: Element, tag: str) -> list[Element]:
    return [child for child in element.children if child.tag == tag]


def _number(element: Element, tag: str) -> Decimal | None:
    for child in _children(element, tag):
        if text := "".join(child.text).strip():
            if not re.fullmatch(r"[-+]?[0-9]{1,18}(\.[0-9]{0,18})?", text):
                raise ModelError(f"{quote(text)} is no number", child.span, _AGAIN)
            return Decimal(text)
    return None


def _integer(element: Element, tag: str) -> int | None:
    number = _number(element, tag)
    return None if number is None else int(number)
