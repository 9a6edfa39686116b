"""Metrics and results as functions of a few totals over the stages, with the direction in which each total moves them.

A series works while all its independent stages do, so -log of that chance is a sum, as are its cost and 1 / mtbf.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.expressions import Expression, subexpressions
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import Result
from rbd.model.values import Array, operate
from rbd.studies.designs.allocation.programming import Frequency
from rbd.studies.designs.allocation.stages import Group, InseparableError, Tally
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.questions import complement_of
from rbd.studies.uncertainty.directions import Trend, trend_of


def tallies_for(system: str, metric: Metric, time: float | None) -> list[Tally]:
    """What a metric is made of."""
    if other := complement_of(metric):
        return [Tally(system, other if metric.complement else metric, time, "hazard")]
    hazard = Tally(system, METRICS["unavailability"], kind="hazard")
    rate = Tally(system, METRICS["failure_frequency"], kind="rate")
    known = {
        "downtime": [hazard],
        "mtbf": [rate],
        "failure_frequency": [rate, hazard],
        "cost": [Tally(system, metric)],
        "running_cost": [Tally(system, metric)],
        "fault_tolerance": [Tally(system, metric, kind="least")],
    }
    if metric.name not in known:
        raise InseparableError
    return known[metric.name]


def hours_of(time: Expression | None) -> float | None:
    return float(time) if time else None


class Function(NamedTuple):
    """Of the totals, which have a row each and a column for each design."""

    of: Callable[[Array], Array]
    trend: Trend


class Sum(NamedTuple):
    constant: float
    terms: Mapping[int, Array]
    """For the groups on which it depends, in each option."""

    def scaled(self, factor: float) -> Sum:
        return Sum(self.constant * factor, {group: term * factor for group, term in self.terms.items()})

    def plus(self, other: Sum) -> Sum:
        groups = {**self.terms, **other.terms}
        return Sum(self.constant + other.constant, {n: self.terms.get(n, 0) + other.terms.get(n, 0) for n in groups})  # type: ignore[misc]


class Totals:
    """The totals that a study's objectives and requirements need."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self._groups = groups
        self._rows: dict[tuple[bool, bytes], int] = {}
        self._terms: list[list[Array]] = []

    def tables(self) -> list[Array]:
        """For each group: a row for each total, and a column for each option."""
        return [np.array(terms) for terms in zip(*self._terms, strict=True)]

    @property
    def are_least(self) -> list[bool]:
        """Which totals are the least of their terms, and not the sum."""
        return [is_least for is_least, _ in self._rows]

    def function(self, value: Sum | Function) -> Function:
        if isinstance(value, Function):
            return value
        row = self._row(value)
        low, high = (sum(map(end, self._terms[row])) for end in (np.min, np.max))
        return Function(
            itemgetter(row), Trend(1 if low >= 0 else -1 if high <= 0 else 0, {row: 1} if low < high else {})
        )

    def _row(self, value: Sum) -> int:
        terms = [value.terms.get(n, np.zeros(len(group.options))) for n, group in enumerate(self._groups)]
        terms[0] = terms[0] + value.constant
        if not all(np.isfinite(each).all() for each in terms):
            raise InseparableError
        return self._added(terms, is_least=False)

    def _added(self, terms: list[Array], *, is_least: bool) -> int:
        row = self._rows.setdefault((is_least, np.concatenate(terms).tobytes()), len(self._rows))
        if row == len(self._terms):
            self._terms.append(terms)
        return row

    def axis(self, axis: Axis, point: Mapping[Axis, int]) -> Sum:
        for number, group in enumerate(self._groups):
            if axis in group.options[0]:
                return Sum(0.0, {number: axis.numbers[[option[axis] for option in group.options]]})
        return Sum(float(axis.numbers[point[axis]]), {})

    def tally(self, tally: Tally) -> Sum:
        terms = [group.tallies[tally] for group in self._groups]
        varying = {number: term for number, term in enumerate(terms) if (term != term[0]).any()}
        return Sum(sum(float(term[0]) for number, term in enumerate(terms) if number not in varying), varying)

    def metric(self, system: str, metric: Metric, time: float | None) -> Sum | Function:
        tallies = tallies_for(system, metric, time)
        if tallies[0].kind == "least":
            row = self._added([group.tallies[tallies[0]] for group in self._groups], is_least=True)
            return Function(itemgetter(row), Trend(0, {row: 1}))
        if tallies[0].kind == "sum":
            return self.tally(tallies[0])
        first, *others = (self.function(self.tally(each)) for each in tallies)

        def made(of: Callable[[Array], Array], slope: int) -> Function:
            return Function(of, Trend(1, dict.fromkeys(first.trend.directions, slope)))

        if others:
            key = Frequency(*(self._row(self.tally(each)) for each in tallies))
            return Function(key.of, Trend(1, {key: 1}))
        if metric.name == "mtbf":
            return made(lambda totals: 1 / first.of(totals), -1)
        if metric.complement:
            return made(lambda totals: np.exp(-first.of(totals)), -1)
        return made(lambda totals: -np.expm1(-first.of(totals)) * (HOURS_PER_YEAR if metric.is_yearly else 1), 1)

    def result(self, result: Result, point: Mapping[Axis, int]) -> Sum | Function:
        axes = {axis.name: axis for axis in point if any(axis in group.options[0] for group in self._groups)}
        known: dict[Expression, Sum | Function] = {}
        for node in subexpressions([result.expression]):
            operands = [known[each] for each in node.operands]
            if node in result.operands:
                system, metric, time = result.operands[node]
                known[node] = self.metric(system, metric, hours_of(time))
            elif node.name in axes:
                known[node] = self.axis(axes[node.name], point)
            elif not node.timed and all(isinstance(each, Sum) and not each.terms for each in operands):
                known[node] = Sum(float(node), {})
            else:
                known[node] = _as_sum(node, operands) or self._operation(node, operands)
        return known[result.expression]

    def _operation(self, node: Expression, operands: list[Sum | Function]) -> Function:
        functions = [self.function(each) for each in operands]
        trend = trend_of(node, [each.trend for each in functions])
        return Function(lambda totals: operate(node, [each.of(totals) for each in functions]), trend)


def _as_sum(node: Expression, operands: list[Sum | Function]) -> Sum | None:
    """An operation that is linear, or whose operands depend on one group alone."""
    sums = [each for each in operands if isinstance(each, Sum)]
    if len(sums) < len(operands):
        return None
    match node.operator, [bool(each.terms) for each in sums]:
        case "input", _:
            return sums[0]
        case "negate", _:
            return sums[0].scaled(-1)
        case "+" | "-", _:
            return sums[0].plus(sums[1].scaled(1 if node.operator == "+" else -1))
        case "*", [False, _]:
            return sums[1].scaled(sums[0].constant)
        case "*" | "/", [_, False] if sums[1].constant:
            return sums[0].scaled(sums[1].constant if node.operator == "*" else 1 / sums[1].constant)
    groups = {group for each in sums for group in each.terms}
    if len(groups) != 1:
        return None
    group = groups.pop()
    return Sum(0.0, {group: operate(node, [np.atleast_1d(each.constant + each.terms.get(group, 0)) for each in sums])})
