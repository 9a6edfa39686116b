"""The values that a slider stops at: round ones around the model's own, in the unit that it is written in."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rbd.model.definition import Definition
from rbd.model.dimensions import MEASURES, NUMBER, RATE, TIME
from rbd.model.inputs import Input
from rbd.model.values import Values

_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_NEAR_ONE = 0.9


class Stop(NamedTuple):
    value: float
    text: str
    """As `--set` takes it."""


def stops_of(each: Input, definition: Definition, span: float) -> list[Stop]:
    """From `span` times less to `span` times more, of the value or of what a chance near one lacks."""
    value, size = float(each.expression), _unit_of(each)[0]
    is_mirrored = each.dimension == NUMBER and _NEAR_ONE <= value < 1 and not _allowed(each, definition, [1.001])
    shown = abs(1 - value if is_mirrored else value) / size
    if not 0 < shown < math.inf:
        return _stops(each, [])
    decade = math.floor(math.log10(shown))
    rounds = (step * 10.0**power for power in range(decade - 2, decade + 3) for step in _ROUND)
    sizes = [near * size for near in rounds if shown / span / 1.001 <= near <= shown * span * 1.001]
    values = [1 - near if is_mirrored else math.copysign(near, value) for near in sizes]
    return _stops(each, _allowed(each, definition, values))


def structural_stops(each: Input, definition: Definition) -> list[Stop]:
    """A few, since each is a design of its own."""
    value = float(each.expression)
    if each.name in definition.counting or (each.dimension == NUMBER and value.is_integer()):
        return _stops(each, [value - 1, value + 1, value + 2])
    return _stops(each, [value * factor for factor in (0.8, 1.2, 1.5)])


def _stops(each: Input, others: Iterable[float]) -> list[Stop]:
    own, (size, unit) = float(each.expression), _unit_of(each)
    values = sorted({own, *(other for other in others if not math.isclose(other, own, rel_tol=1e-11))})
    return [Stop(value, f"{value / size:.{12 if value != own else 10}g} {unit}".strip()) for value in values]


def _allowed(each: Input, definition: Definition, values: list[float]) -> list[float]:
    changed, holds = Values({each.name: values}), np.ones(len(values), dtype=bool)
    for expression, allowed in definition.constraints if values else ():
        if not expression.timed:
            holds &= allowed.holds(changed.of(expression))
    return [value for value, is_allowed in zip(values, holds, strict=True) if is_allowed]


def _unit_of(each: Input) -> tuple[float, str]:
    """Its size in base units, and its spelling."""
    for word in re.findall(r"[A-Za-z]+|%", each.text):
        size, dimension = MEASURES.get(word, (1, None))
        if dimension == each.dimension:
            return float(size), word
        if dimension == TIME and each.dimension == RATE:
            return 1 / float(size), f"/ {word}"
    return 1.0, each.dimension.base_unit
