"""What a system's downtime is due to, in words: its leading cut sequences, with like ones gathered."""

from collections.abc import Mapping
from typing import NamedTuple

from rbd.model.errors import MetricError
from rbd.model.inputs import Input
from rbd.model.structure import Node
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import workspace
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.sequences.expansion import Expansion

_MARGIN, _SLACK = 1e-5, 1e-2
_MOST_TERMS = 40
_FARTHEST_OFF = 0.15


class Cause(NamedTuple):
    meaning: str
    share: float
    units: list[str]


def causes_of(system: Node, inputs: Mapping[str, Input], unavailability: float) -> list[Cause]:
    """The largest first. Raises `MetricError` where they don't add up to about the `unavailability`."""
    with workspace("it"):
        symbols = Symbols(inputs)
        expansion, point = Expansion(system, symbols, _MARGIN), Point(symbols.values)
        terms = sorted(expansion.terms, key=lambda term: -term.chance)[:_MOST_TERMS]
        sizes = {term: float(point.value(expansion.flow(term, symbols, _SLACK).chance)) for term in terms}
        whole = sum(sizes.values())
        if not unavailability or not abs(whole / unavailability - 1) <= _FARTHEST_OFF:
            raise MetricError("its leading causes don't add up to its downtime")
        found = [Cause(expansion.meaning(term), size / whole, expansion.units(term)) for term, size in sizes.items()]
    return sorted((cause for cause in found if cause.share > 0), key=lambda cause: -cause.share)
