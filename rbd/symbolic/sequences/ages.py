"""The integral over the ages of events that happened in one order, and all still last.

Times the events' rates and chances, it is the long-run chance of that sequence; its slope at the youngest age is the
frequency. It is in closed form for exponential durations with one fixed one among them. Otherwise that form is
multiplied by a number, from the same integral on a grid.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rbd.engines.core.lifetimes import cumulative_hazard
from rbd.model.equipment import Distribution
from rbd.model.values import Array
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import (
    ONE,
    ZERO,
    Term,
    call,
    choice,
    definition,
    exp,
    number,
    product,
    total,
    weighted_sum,
)
from rbd.symbolic.exact.units import Translate
from rbd.symbolic.sequences.orders import Order

_GRID_POINTS = 1500
_SHIFT = 1e-5
CONSTANT = "k"


class Lasting(NamedTuple):
    """How long an event lasts, and the hold that it must outlast."""

    duration: Distribution | None
    hold: Term


class Flow(NamedTuple):
    """A long-run chance, and how often that state begins."""

    chance: Term
    frequency: Term


def largest(terms: Iterable[Term]) -> Term:
    distinct = [term for term in dict.fromkeys(terms) if term is not ZERO]
    return functools.reduce(functools.partial(call, "max"), distinct) if distinct else ZERO


def constant(value: float) -> Term:
    """A number that was found at the model's values, to three digits."""
    return definition(CONSTANT, number(Fraction(f"{value:.3g}")), "subsystem")


class Ages:
    """What is less than `slack`, relatively, is left out."""

    def __init__(self, translate: Translate, point: Point, slack: float) -> None:
        self._translate, self._point, self._slack = translate, point, slack

    def flow(self, orders: Mapping[Order, int], classes: Sequence[Lasting]) -> Flow:
        forms = {order: self._closed(order, classes) for order in orders}
        flow = Flow(*(weighted_sum((forms[order][side], n) for order, n in orders.items()) for side in (0, 1)))
        if math.isinf(self._slack) or all(self._is_closed(order, classes) for order in orders):
            return flow
        if any(len(order[-1].ending) < sum(len(stage.begun) for stage in order) for order in orders):
            return flow  # A repair that waits for a crew doesn't age.
        sums = sum(n * self._on_a_grid(order, classes) for order, n in orders.items())
        return Flow(*(self._scaled(term, float(value)) for term, value in zip(flow, np.asarray(sums), strict=True)))

    def _scaled(self, term: Term, value: float) -> Term:
        closed = self._value(term)
        if not closed or abs(value / closed - 1) <= max(self._slack, 2e-3):
            return term
        return constant(value / closed) * term

    def _value(self, term: Term) -> float:
        return float(self._point.value(term))

    def _is_closed(self, order: Order, classes: Sequence[Lasting]) -> bool:
        kinds = [[duration.kind for each in stage.begun if (duration := classes[each].duration)] for stage in order]
        holds = self._holds(order, classes)
        is_simple = {kind for stage in kinds for kind in stage} <= {"exponential", "fixed"}
        return is_simple and sum("fixed" in stage for stage in kinds) <= 1 and holds[0] is holds[-1]

    def _holds(self, order: Order, classes: Sequence[Lasting]) -> list[Term]:
        """An event is older than those after it, and so has outlasted their holds too."""
        return [largest(classes[each].hold for stage in order[k:] for each in stage.begun) for k in range(len(order))]

    def _closed(self, order: Order, classes: Sequence[Lasting]) -> Flow:
        translate = self._translate
        durations = [each.duration for each in classes]
        fixed = [
            (float(duration.mean), place)
            for place, stage in enumerate(order)
            for each in stage.begun
            if (duration := durations[each]) and duration.kind == "fixed"
        ]
        # The shortest fixed duration stays so, with any that begin with it. The others count as exponential.
        first = min(fixed)[1] if fixed else len(order)
        begun = order[first].begun if fixed else ()
        kept = [each for each in begun if (duration := durations[each]) and duration.kind == "fixed"]

        def ending(events: Iterable[int], without: Sequence[int]) -> Term:
            running = Counter(events) - Counter(without)
            return weighted_sum((translate(each.rate), n) for k, n in running.items() if (each := durations[k]))

        rates = [ending(stage.ending, kept if place >= first else ()) for place, stage in enumerate(order)]
        if fixed and (len(set(rates[first:])) < len(rates[first:]) or not set(kept) <= set(order[-1].ending)):
            first, kept, rates = len(order), [], [ending(stage.ending, ()) for stage in order]
        holds = self._holds(order, classes)
        added = [rate - earlier for rate, earlier in zip(rates, [ZERO, *rates], strict=False)]
        exponent = holds[0] * rates[-1] if holds[0] is holds[-1] else total(map(Term.__mul__, holds, added))
        outlasting = exp(-exponent) if self._value(exponent) > self._slack or math.isinf(self._slack) else ONE
        before = outlasting / product(rates[:first])
        if not kept:
            return Flow(before, before * rates[-1])
        lengths = dict.fromkeys(translate(duration.mean) for each in kept if (duration := durations[each]))
        length, hold = functools.reduce(functools.partial(call, "min"), lengths), holds[first]
        left = length if hold is ZERO else call("max", ZERO, length - hold)
        if first + 1 < len(order):
            entering = self._within(left, rates[first:-1])
        else:
            entering = ONE if hold is ZERO else choice(">", length, hold, ONE, ZERO)
        return Flow(before * self._within(left, rates[first:]), before * entering)

    def _within(self, length: Term, rates: Sequence[Term]) -> Term:
        """Stages that end at these rates, all inside one fixed time: a divided difference, or its first order."""
        if self._value(length) * max(map(self._value, rates)) <= self._slack < math.inf:
            return length ** len(rates) / number(math.factorial(len(rates)))

        def part(rate: Term) -> Term:
            alone = length if rate is ZERO else (ONE - exp(-rate * length)) / rate
            earlier = rates[: rates.index(rate)]
            gaps = product(rate - other if other in earlier else other - rate for other in rates if other is not rate)
            return number((-1) ** len(earlier)) * alone / gaps

        return total(map(part, rates))

    def _on_a_grid(self, order: Order, classes: Sequence[Lasting]) -> Array:
        """The chance and the frequency. The latter is the slope as every hold grows."""
        holds = [self._value(hold) for hold in self._holds(order, classes)]
        stages = [[duration for each in stage.begun if (duration := classes[each].duration)] for stage in order]
        means = [float(duration.mean) for stage in stages for duration in stage]
        if not min(means, default=0):
            return np.zeros(2)
        shift = _SHIFT * min(means)
        spread = np.geomspace(shift, 1e4 * max(means), _GRID_POINTS)
        edges = np.unique([0, *means, *holds, *(hold + step for hold in {0, *holds} for step in spread)])
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        older = np.ones((2, len(middles)))
        for stage, hold in zip(stages, holds, strict=True):
            hazard = sum(cumulative_hazard(d.kind, middles, lambda name, d=d: float(getattr(d, name))) for d in stage)  # type: ignore[misc]
            cells = older * np.exp(-hazard) * widths * (middles > np.array([[hold], [hold + shift]]))
            older = np.cumsum(cells[:, ::-1], axis=1)[:, ::-1] - cells / 2
        now, later = cells.sum(axis=1)
        return np.array([now, (now - later) / shift])
