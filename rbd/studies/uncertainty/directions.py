"""Proving that a metric is monotone in each input, by propagating signs in one pass over the expressions.

A system of independent units with no `not` or `xor` is better where any unit is better. So an input has one direction
if every figure that it feeds moves one way with it, and all those make their units better, or all worse.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from rbd.engines.core.dependence import is_dependent
from rbd.model.definition import Definition
from rbd.model.equipment import Distribution, Equipment
from rbd.model.expressions import Expression, subexpressions
from rbd.model.fields import FIELDS
from rbd.model.metrics import Metric
from rbd.model.structure import Logic, Node, Serviced, Supply, descendants, units
from rbd.studies.uncertainty.inputs import Uncertain

Directions: TypeAlias = Mapping[Any, int]
"""For each input that has a bearing: 1 where the result never falls with it, -1 where it never rises, or else 0."""

_RISING = ("input", "+", "min", "max", "log")


class Trend(NamedTuple):
    sign: int
    """Of the value: 1 where it is never negative, -1 where it is never positive, or else 0."""
    directions: Directions


class Monotonicity:
    def __init__(self, definition: Definition, system: Node, inputs: Sequence[Uncertain]) -> None:
        self._inputs = {each.name: each for each in inputs}
        self._kinds = list(dict.fromkeys(unit.equipment for unit in units(system)))
        self._is_coherent = all(map(_is_monotone, descendants(system)))
        self._never_negative = {expression for expression, allowed in definition.constraints if allowed.low >= 0}
        self._trends: dict[Expression, Trend] = {}

    def directions(self, metric: Metric) -> Directions | None:
        """Which way each input makes the metric better. None where that isn't certain."""
        if any(each.structural for each in self._inputs.values()):
            return None
        if metric.name != "cost" and not (self._is_coherent and metric.is_monotone):
            return None
        found = self.merits(metric)
        return found if all(found.values()) else None

    def merits(self, metric: Metric) -> Directions:
        """Which way each input makes the units better."""
        if metric.name == "cost":
            figures = [(kind.cost, -1) for kind in self._kinds if kind.cost]
        else:
            figures = [figure for kind in self._kinds for figure in _merits(kind, metric.regime != "mission")]
        for node in subexpressions(expression for expression, _ in figures):
            if node not in self._trends:
                self._trends[node] = self._trend(node)
        return _merged((self._trends[expression], merit) for expression, merit in figures)

    def _trend(self, node: Expression) -> Trend:
        if uncertain := self._inputs.get(node.name):
            return Trend(1 if uncertain.low >= 0 else -1 if uncertain.high <= 0 else 0, {node.name: 1})
        operands = [self._trends[operand] for operand in node.operands]
        if not node.timed and not any(operand.directions for operand in operands):
            return Trend(1 if node.value >= 0 else -1, {})
        trend = trend_of(node, operands)
        return trend._replace(sign=1) if node in self._never_negative else trend


def trend_of(node: Expression, operands: list[Trend]) -> Trend:
    sign, slopes = _rule(node, operands)
    return Trend(sign, _merged(zip(operands, slopes, strict=True)))


def _is_monotone(node: Node) -> bool:
    """A supply's sets are independent, but a failure that spares its fuel or its battery may help later."""
    if isinstance(node, Supply):
        return not node.fuel and not any(unit.equipment.energy for unit in units(node))
    return not isinstance(node, Logic | Serviced) and not is_dependent(node)


def _merits(kind: Equipment, with_repair: bool) -> Iterator[tuple[Expression, int]]:
    """A unit's figures, each with 1 where more is better, -1 where it is worse, and 0 where that depends."""
    yield from ((kind.fixed.up, FIELDS["availability"].better), (kind.start.up, FIELDS["oa"].better))
    if kind.mission_reliability:
        yield kind.mission_reliability, FIELDS["reliability"].better
    if life := kind.life:
        yield from ((life.rate, FIELDS["rate"].better), (life.hazard_share, -1), (life.shape, 0), (life.sigma, 0))
    if kind.repair and with_repair:
        yield kind.repair.mean, FIELDS["repair"].better
    for name, figure in kind.fields.items():
        if FIELDS[name].is_maintenance and with_repair:
            for each in figure.expressions() if isinstance(figure, Distribution) else [figure]:
                yield each, FIELDS[name].better


def _rule(node: Expression, operands: list[Trend]) -> tuple[int, list[int]]:
    """The sign of an operation's value, and of its slope in each operand."""
    signs = [operand.sign for operand in operands]
    match node.operator:
        case "time" | "exp" | "sqrt":
            return 1, [1] * len(signs)
        case operator if operator in _RISING:
            return signs[0] if len(set(signs)) == 1 and operator != "log" else 0, [1] * len(signs)
        case "-":
            return signs[0] if signs[0] == -signs[1] else 0, [1, -1]
        case "negate":
            return -signs[0], [-1]
        case "complement":
            return 1, [-1]
        case "*":
            return signs[0] * signs[1], signs[::-1]
        case "/":
            return signs[0] * signs[1], [signs[1], -signs[0] * abs(signs[1])]
        case "reciprocal":
            return signs[0], [-abs(signs[0])]
        case "^" if signs[0] == 1:
            return 1, [signs[1], 0]
    return 0, [0] * len(signs)


def _merged(parts: Iterable[tuple[Trend, int]]) -> Directions:
    merged: dict[Hashable, int] = {}
    for trend, slope in parts:
        for name, direction in trend.directions.items():
            merged[name] = direction * slope if merged.get(name, direction * slope) == direction * slope else 0
    return merged
