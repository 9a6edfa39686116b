"""The expected time survived by a system with stepped supplies: the step times the sum of R after each step.

That is one linear system where nothing ages and fuel is unlimited, and otherwise a sum step by step.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from rbd.engines.core.chances import Bound, EvaluationContext
from rbd.engines.core.quadrature import area_under
from rbd.engines.supply.bounds import EXACT, rounded_up
from rbd.engines.supply.composition import Answer, Composition, Mission, whole_survival
from rbd.engines.supply.fleet_builder import constant_rate
from rbd.engines.supply.outage import FOR_EVER, Outage
from rbd.engines.supply.timeline import finest_step
from rbd.model.errors import MetricError, listing
from rbd.model.structure import Supply, units
from rbd.model.values import Array

_FIRST_STEPS = 64
_FEW_STEPS = 50
"""Below this, the part of a step that isn't counted may be a hundredth of the whole."""
_SUMMED_STEPS = 50_000
_WIDEST = 0.02
"""A sum that was cut short is refused if the rest may be more than this share of it."""
_RATES_IN_A_DECADE = 6
_NEGLIGIBLE = 1e-13

Curve: TypeAlias = Callable[[Array], Array]
"""From counts of steps in any order to R, with a column for each bound."""


def time_survived(composition: Composition, context: EvaluationContext) -> float:
    mission, hours = Mission(composition, context), float(finest_step(composition.supplies))
    if _curve(mission, _everlasting, 1)(np.array([FOR_EVER]))[0, 0]:
        return np.inf
    member = mission.members[0]
    bounds = None
    if composition.is_single and not member.optional and member.outages[0].settles:
        bounds = _by_settling(mission, hours, context)
    low, high = hours * (_by_stepping(mission, hours) if bounds is None else bounds)
    if high == np.inf and low < high:
        raise MetricError("no exact method tells whether the supply can last for ever", member.supply.span)
    if low < high * (1 - EXACT):
        reasons = mission.approximations or ["a part of the sum over the steps is only bounded"]
        context.note_bound(
            "mttf",
            f"As {listing(reasons)}, the mttf of `{composition.plan.system.name}` is "
            f"{(low + high) / 2:.6g} ± {rounded_up((high - low) / 2)} h.",
            Bound(absolute=float(high - low) / 2),
        )
    if 0 < high < _FEW_STEPS * hours or (not high and mission.chances(np.array([hours * 1e-6]))[1, 0, 0]):
        context.note(f"The mttf of `{composition.plan.system.name}` counts only whole steps of {hours:.4g} h.")
    return float(low + high) / 2


def _curve(mission: Mission, answer: Answer, hours: float) -> Curve:
    """For an answer to which the start makes no difference."""

    def curve(steps: Array) -> Array:
        distinct, places = np.unique(steps, return_inverse=True)
        return mission.chances(distinct * hours, answer, by_start=False)[:, 0, places].T

    return curve


def _constant(up: float) -> Answer:
    return lambda supply, outage, times: itertools.repeat(np.array([[[up], [1 - up]]] * 2))


def _everlasting(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
    return _constant(outage.everlasting)(supply, outage, times)


def _sum_beyond(curve: Curve, first: int) -> Array:
    """Bounds on the sum of a falling curve over the steps after `first`: term by term, and then by its area."""
    counts = np.geomspace(1, _SUMMED_STEPS, 20).round()
    probes = curve(first + counts)[:, 1]
    if not probes[0]:
        return np.zeros(2)
    count = min(counts[probes <= _NEGLIGIBLE * probes[0]], default=counts[-1])
    terms = curve(first + np.arange(1.0, count + 1))
    area = area_under(lambda steps: curve(first + count + steps))
    return terms.sum(axis=0) + area - [terms[-1, 0], 0]  # type: ignore[no-any-return]


def _most_added(curve: Curve, first: int) -> float:
    """What the supplies can add after `first` steps, from the gap between the bounds at a rising sequence of steps."""
    steps = first * 1.2 ** np.arange(600)
    gaps = np.diff(curve(steps))[:, 0].clip(0)
    return float(np.maximum(gaps[:-1], gaps[1:]) @ np.diff(steps))


def _by_settling(mission: Mission, hours: float, context: EvaluationContext) -> Array | None:
    """For one ageless supply, R is a(n) + b(n) times the supply's. With b as a sum of exponentials, that has a sum."""
    outage = mission.members[0].outages[0]
    without, with_it = (_curve(mission, _constant(up), hours) for up in (0.0, 1.0))
    own = outage.steps_survived(np.zeros(1))[:, 0]
    slowest = min(outage.fleet.hazards(hours)[outage.fleet.hazards(hours) > 0], default=0)
    last = 1e30 if own[1] == np.inf else max(100 * own[1], 100 / slowest if slowest else 100)
    steps = np.unique(np.geomspace(1, last, 4000).round())
    weights = (with_it(steps) - without(steps))[:, 0]
    for rates in _trial_rates(mission, hours, steps, weights, context):
        terms = np.exp(-np.outer(steps, rates))
        factors = np.linalg.lstsq(terms, weights - weights[-1], rcond=1e-12)[0]
        factors[0] += weights[-1]
        if (misfit := abs(terms @ factors - weights).max()) < _NEGLIGIBLE:
            break
    needed = abs(factors) > 1e-14
    sums = np.column_stack([own, outage.steps_survived(rates[1:])])[:, needed]
    if not np.isfinite(sums).all():
        return np.full(2, np.inf) if own[0] == np.inf and weights[-1] > 0 else None
    total = _sum_beyond(without, 0) + sums @ factors[needed]
    error = 0 if misfit < _NEGLIGIBLE else 2 * misfit * own[1]
    return total + np.array([-error, error]) if error <= 1e-6 * total[0] else None


def _trial_rates(
    mission: Mission, hours: float, steps: Array, weights: Array, context: EvaluationContext
) -> Iterator[Array]:
    """Rates for each step, from 0: none more, those that the other blocks' rates add up to, and then a fine grid."""
    yield np.zeros(1)
    composition = mission.composition
    others = {
        *composition.plan.units.values(),
        *composition.crossing,
        *(u for n in composition.others for u in units(n)),
    }
    rates = [(hours * (constant_rate(unit, context.values) or 0), unit.multiplicity) for unit in others]
    yield np.array([0, sum(rate * count for rate, count in rates)])
    sums = np.zeros(1)
    for rate, count in sorted(rates):
        sums = np.unique(sums[:, None] + rate * np.arange(min(count, 64) + 1))[:65]
    if len(sums) <= 64:
        yield sums
    fastest = 30 / steps[np.argmax(abs(weights - weights[0]) > 0.01 * weights.max()) or -1]
    decades = np.log10(fastest * steps[-1])
    yield np.append(0, np.geomspace(1 / steps[-1], fastest, int(decades * _RATES_IN_A_DECADE)))


def _by_stepping(mission: Mission, hours: float) -> Array:
    """Sum R step by step, half as far again each round, until what the supplies can add is too small to count."""
    count = _FIRST_STEPS
    summed, beyond = _sum_between(mission, hours, 0, count)
    while _most_added(beyond, count) > EXACT / 10 * summed[0]:
        try:
            more, beyond = _sum_between(mission, hours, count, count * 3 // 2)
        except MetricError:
            if _most_added(beyond, count) > _WIDEST * summed[0]:
                raise
            return summed + _sum_beyond(beyond, count)
        summed, count = summed + more, count * 3 // 2
    return summed + _sum_beyond(_curve(mission, _constant(0.0), hours), count)


def _sum_between(mission: Mission, hours: float, done: int, count: int) -> tuple[Array, Curve]:
    """The sum over the steps after `done` up to `count`, and bounds on R after them."""
    mission.allow_steps(count)
    reached: dict[Outage, float] = {}

    def remembered(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
        for number, chances in enumerate(whole_survival(supply, outage, times), 1):
            if number == len(times):
                reached[outage] = chances[1, 0].max()
            yield chances

    def beyond(supply: Supply, outage: Outage, times: Array) -> Iterator[Array]:
        ceiling = outage.ceiling(times)
        up = np.column_stack([np.zeros(len(times)), np.minimum(reached[outage], ceiling)])
        return iter(np.stack([up, 1 - up], axis=-1)[..., None])

    summed = mission.chances(np.arange(done + 1, count + 1, dtype=np.float64) * hours, remembered)[:, 0].sum(axis=1)
    return summed, _curve(mission, beyond, hours)
