"""Boxes coloured by importance."""

import re
from typing import NamedTuple

from rbd.engines.cuts.single_points import single_points
from rbd.model.structure import Node, Unit, units
from rbd.render.diagram.shapes import WHITE
from rbd.render.text.driver_tables import Record, condition_words
from rbd.render.text.numbers import number
from rbd.results import Importance

SCALE = (
    (0.0, "#ffffe5", "under 0.1 %"),
    (0.001, "#fff3b0", "0.1 to 1 %"),
    (0.01, "#fed976", "1 to 10 %"),
    (0.1, "#feb24c", "10 to 50 %"),
    (0.5, "#f5823a", "50 % or more"),
)
"""The least criticality of each colour. Each is darker than the last, so the order shows with no colour vision."""

_REST_OF_A_RANGE = re.compile(r"\.\.\d+(?=\])")


class Shade(NamedTuple):
    fill: str
    lines: list[str]


class Shading:
    """A system's criticalities, and its single points of failure."""

    def __init__(self, importance: Importance, system: Node) -> None:
        points = single_points(system)
        self.words = f"Criticality: the share of the {condition_words(importance)} in which the unit is critical"
        self.notes: list[str] = [*importance["notes"], *points.notes]
        self._single_points = {_first_copy(unit.name) for unit in points.units}
        grouped = {
            _first_copy(name): importance["units"][group]
            for group, names in importance["groups"].items()
            for name in names
        }
        self._entries: dict[str, Record] = {
            _first_copy(name): entry for entry in importance["ranking"] for name in entry["units"]
        }
        self._grouped = frozenset(grouped.keys() - self._entries.keys())
        self._entries = {**grouped, **self._entries}

    def is_single_point(self, unit: Unit) -> bool:
        return _first_copy(unit.name) in self._single_points

    def of(self, node: Node, count: int) -> Shade:
        """A box takes the colour of the most critical thing that it stands for."""
        entries = ((unit, self._entries.get(_first_copy(unit.name))) for unit in units(node))
        known = {unit: entry for unit, entry in entries if entry and entry["criticality"] is not None}
        if not known:
            return Shade(WHITE, [])
        highest = max(known.values(), key=lambda entry: entry["criticality"])
        fill = next(colour for least, colour, _ in reversed(SCALE) if max(highest["criticality"], 0) >= least)
        if not isinstance(node, Unit):
            return Shade(fill, [f"Top criticality {_share(highest)}"])
        if _first_copy(node.name) in self._grouped:
            return Shade(fill, [f"Group's criticality {_share(known[node])}"] if node in known else [])
        each = " each" if node.repeats and count > 1 else ""
        lines = {node: f"Criticality {{}}{each}", node.common_cause: "β event's {}"}
        return Shade(fill, [line.format(_share(known[unit])) for unit, line in lines.items() if unit in known])


def _first_copy(name: str) -> str:
    """Copies are interchangeable, and results name either the first of them or their range."""
    return _REST_OF_A_RANGE.sub("", name)


def _share(entry: Record) -> str:
    """With its error, where that shows in two digits."""
    criticality, ends = entry["criticality"], entry.get("intervals", {}).get("criticality")
    if ends and (error := max(ends["high"] - criticality, criticality - ends["low"])) > 0.005 * abs(criticality):
        if ends["high"] < 1e-4 or error >= criticality:
            return f"< {number(100 * max(ends['high'], 1e-4), 2)} %"
        return f"({number(100 * criticality, 2)} ±{number(100 * error, 1)}) %"
    if 0 < criticality < 1e-4 or 0.99 < criticality < 1 - 1e-9:
        return "< 0.01 %" if criticality < 0.5 else "> 99 %"
    return f"{number(100 * criticality, 2)} %"
