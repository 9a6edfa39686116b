"""Each metric of a system as an estimate."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

import numpy as np

from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.estimation import scope
from rbd.engines.estimation.errors import Estimate, any_of
from rbd.engines.estimation.factors import as_one_factor, series_factors
from rbd.engines.estimation.parts import ExactPart, Part, SampledPart
from rbd.engines.estimation.refinement import WORK, Effort, Goal
from rbd.engines.estimation.survival import FOR_EVER
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.estimation import Estimation
from rbd.model.limits import LimitError
from rbd.model.metrics import Metric, MetricName, Regime
from rbd.model.structure import Node
from rbd.model.values import Array

_MOST_UNITS_UNASKED = 500
_MOST_FACTORS = 24
_TIMES_APART = 6
"""With more times than this, neighbours share their runs."""


class _LongRun(NamedTuple):
    down: Estimate
    frequency: Estimate
    planned: Estimate


class Estimator:
    """`exactly` gives a part's metric by an exact or bounded method, or raises."""

    def __init__(self, system: Node, seed: int, exactly: Callable[[Node, Metric, Array], Figure]) -> None:
        self._system = system
        self._sampled: Callable[[Node], SampledPart] = functools.cache(lambda node: SampledPart(node, seed))
        self._exact = functools.cache(lambda node: ExactPart(node, exactly))
        self._factors = functools.cache(self._find_factors)
        self._refinements: set[Hashable] = set()

    def _find_factors(self, regime: Regime) -> list[tuple[Part, int]]:
        factors = series_factors(self._system)
        if factors == [(factors[0][0], 1)]:
            return [(self._sampled(self._system), 1)]
        exact = {node for node, _ in factors if self._exact(node).covers(regime)}
        alone = [node for node, copies in factors if node not in exact and copies == 1]
        if len(alone) > _MOST_FACTORS:
            factors = [
                *(factor for factor in factors if factor[0] not in alone),
                (as_one_factor(self._system, alone), 1),
            ]
        return [(self._exact(node) if node in exact else self._sampled(node), copies) for node, copies in factors]

    def figure(self, metric: Metric, times: Array, context: EvaluationContext) -> Figure:
        """Of a metric that the model defines: see `scope`. Raises `MetricError` past a limit."""
        estimation = context.estimation or Estimation()
        self._precision = estimation.precision
        self._allowance = Effort.of(self._system, context, 1 / max(1, len(times) * metric.timed / _TIMES_APART))
        if context.frugal and metric.regime:
            largest = max(
                (part.size for part, _ in self._factors(metric.regime) if isinstance(part, SampledPart)), default=0
            )
            if largest > _MOST_UNITS_UNASKED:
                raise LimitError("it takes more than a moment for so large a system", mend="ask for it with `--metric`")
        estimates = self._estimates(metric.name, times)
        rows = np.array([_ends(each, metric, estimation.looks) for each in estimates]).T
        _note(context, metric, rows, self._precision)
        if metric.is_chance and metric.higher_is_better:
            rows = 1 - rows[[0, 2, 1]]
        value, low, high = rows[:, :, None] if metric.timed else rows
        return Figure(value, low, high, "estimated")

    def _effort(self, *figure: Hashable) -> Effort:
        """Metrics that follow from one figure, such as a chance and its complement, share its allowance."""
        key = (*figure, self._precision, self._allowance.allowed)
        is_used = key in self._refinements
        self._refinements.add(key)
        return replace(self._allowance, spent=self._allowance.allowed * is_used)

    def _estimates(self, name: MetricName, times: Array) -> Sequence[Estimate]:
        match name:
            case "availability" | "unavailability":
                return [self._long_run().down]
            case "downtime":
                return [self._long_run().down * HOURS_PER_YEAR]
            case "failure_frequency":
                return [self._long_run().frequency]
            case "mtbf":
                down, frequency, _ = self._long_run()
                if down.value >= 1:
                    raise MetricError("the availability is zero, as far as was seen", self._system.span)
                return [_time_for_each(1 - down, frequency)]
            case "mttr":
                down, frequency, planned = self._long_run()
                if not frequency.value:
                    raise MetricError("the system was never seen to go from up to down", self._system.span)
                return [(down - planned) / frequency]
            case "planned_downtime" | "running_cost" | "unserved_energy" | "served":
                return [
                    self._refined(name, functools.partial(self._sampled(self._system).amount, name), name == "served")
                ]
            case "mttf" | "mttff":
                return [self._mean_time("mission" if name == "mttf" else "first_failure")]
            case "reliability" | "unreliability":
                return self._chances("mission", times)
            case "outage_free" | "outage_risk":
                return self._chances("first_failure", times)
            case "point_availability" | "point_unavailability":
                return self._chances("from_new", times)
            case "shed":
                whole = self._sampled(self._system)
                return [
                    self._refined((name, time), functools.partial(whole.shed, time), True) for time in times.tolist()
                ]
            case "cost" | "fault_tolerance" | "failures" | "mffp" | "surplus_energy":
                raise MetricError(f"`{name}` is never estimated")
        assert_never(name)

    def _refined(self, figure: Hashable, find: Callable[[Effort], Estimate], is_chance: bool = False) -> Estimate:
        effort = self._effort(figure)
        effort.refine(lambda: [Goal.relative(find(effort), self._precision, is_chance=is_chance)])
        return find(effort)

    def _long_run(self) -> _LongRun:
        effort, factors = self._effort("long_run"), self._factors("long_run")

        def find() -> _LongRun:
            figures = [(_LongRun(*part.long_run(effort)), copies) for part, copies in factors]
            down = any_of((each.down, copies) for each, copies in figures)
            if len(figures) == figures[0][1] == 1:
                return figures[0][0]._replace(down=down)
            rates = [each.frequency / (1 - each.down) * copies for each, copies in figures if each.down.value < 1]
            planned = any_of((each.planned, copies) for each, copies in figures)
            return _LongRun(down, sum(rates, Estimate(0.0)) * (1 - down), planned)

        def goals() -> list[Goal]:
            down, frequency, _ = find()
            return [Goal.relative(down, self._precision, is_chance=True), Goal.relative(frequency, self._precision)]

        effort.refine(goals)
        return find()

    def _chances(self, regime: Regime, times: Array) -> list[Estimate]:
        factors, found, reach = self._factors(regime), {}, math.inf

        def find(time: float, reach: float, effort: Effort) -> Estimate:
            return any_of((part.chance(regime, time, reach, effort), copies) for part, copies in factors)

        # Figures that rest on the same runs come out the same, whichever is asked for first.
        sampled = [part for part, _ in factors if isinstance(part, SampledPart)]
        if any(part.has_settled(regime, time) for part in sampled for time in times.tolist()):
            self._share_runs(regime)
        for time in sorted(set(times.tolist()), reverse=True):
            shares = len(times) > _TIMES_APART and regime != "from_new" and 3 * time >= reach
            reach = reach if shares else time
            found[time] = self._refined((regime, time), functools.partial(find, time, reach), True)
        return [found[time] for time in times.tolist()]

    def _share_runs(self, regime: Regime) -> None:
        factors = self._factors(regime)
        if regime == "from_new" and not self._allowance.frugal:
            self._long_run()
        elif regime == "first_failure":
            time = max(HOURS_PER_YEAR, *(3 * part.memory() for part, _ in factors if isinstance(part, SampledPart)))
            effort = self._effort(regime)

            def goals() -> list[Goal]:
                risk = any_of((part.chance(regime, time, time, effort), copies) for part, copies in factors)
                return [Goal.relative(risk, 0.95 * self._precision)]

            effort.refine(goals)

    def _mean_time(self, regime: Regime) -> Estimate:
        """The area under the product of the factors' survival curves."""
        whole = self._sampled(self._system)
        factors = [(whole, 1)] if regime == "mission" and scope.moves_in_steps(self._system) else self._factors(regime)
        if not any(isinstance(part, SampledPart) for part, _ in factors):
            factors = [(whole, 1)]

        elif all(part.has_settled(regime, math.inf) for part, _ in factors if isinstance(part, SampledPart)):
            self._share_runs(regime)

        def find(effort: Effort) -> Estimate:
            def others(own: Part, times: Array) -> Array:
                counted = ((part, copies - (part is own)) for part, copies in factors)
                curves = [part.curve(regime, times, effort) ** copies for part, copies in counted if copies]
                return np.prod([np.ones(len(times)), *curves], axis=0)  # type: ignore[no-any-return]

            areas = [
                (copies, part.mean_time(regime, functools.partial(others, part), effort))
                for part, copies in factors
                if isinstance(part, SampledPart)
            ]
            return Estimate.function(areas[0][1].value, areas)

        return self._refined((regime, math.inf), find)


def _note(context: EvaluationContext, metric: Metric, rows: Array, precision: float) -> None:
    """`rows` has the figures, and the ends of their intervals."""
    context.note_estimates()
    with np.errstate(invalid="ignore"):
        sizes = np.minimum(rows[0], 1 - rows[0]) if metric.is_chance else rows[0]
        is_wide = (rows[2] - rows[1] > 2.2 * precision * sizes) | (np.isinf(rows[2]) & np.isfinite(rows[1]))
    if not is_wide.any() or metric.name in ("mtbf", "mttr"):
        return
    if context.frugal:
        context.note("A lesser figure gets less work, and may have a wider interval, unless `--metric` asks for it.")
    else:
        context.note_approximation(
            "Where an interval is wider than the precision asked for, the limit on work came first, or the plant ages "
            f"over more events than can be followed. A finer `--precision`, or {WORK.variable}, allows more work."
        )


def _time_for_each(share: Estimate, rate: Estimate) -> Estimate:
    if rate.value:
        return share / rate
    return Estimate(FOR_EVER * 1e4, rate.influences, FOR_EVER * 1e4 - share.value / rate.above if rate.above else 0.0)


def _ends(estimate: Estimate, metric: Metric, looks: int) -> tuple[float, float, float]:
    """The figure, and its interval."""
    low, high = estimate.interval(looks)
    if metric.is_chance:
        return min(estimate.value, 1), min(low, 1), min(high, 1)
    if estimate.value >= FOR_EVER / 1e4:
        return math.inf, math.inf if low >= FOR_EVER / 1e4 else low, math.inf
    return estimate.value, low, high
