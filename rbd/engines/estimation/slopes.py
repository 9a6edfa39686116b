"""Derivatives of an estimated metric by many inputs, from one set of runs, by the score function."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.estimation.attribution import Attribution
from rbd.engines.estimation.errors import Estimate
from rbd.engines.estimation.parts import SampledPart
from rbd.engines.estimation.refinement import Effort, Goal
from rbd.engines.estimation.sampling import Plant, Sampler
from rbd.engines.estimation.survival import FOR_EVER
from rbd.model.estimation import Estimation
from rbd.model.expressions import Expression, input_names
from rbd.model.metrics import Metric
from rbd.model.structure import Node, Standby, Unit, descendants
from rbd.model.values import Array, Values

_NUDGE = 1e-6
_LONGEST_TRUNK = 1500


def relative_slopes(
    system: Node, metric: Metric, time: float, value: float, inputs: Mapping[str, float], context: EvaluationContext
) -> dict[str, Estimate]:
    """The derivative of the metric's logarithm, for those `inputs` that only scale rates, repair times and chances.

    A chance of success goes by its complement. `value` is that chance of failure, or else the metric.
    """
    estimation, regime = context.estimation or Estimation(), metric.regime
    assert regime
    part = SampledPart(system, estimation.seed)
    plant, supply = part.new_plant(regime, metric.needs_supply)
    scales, window = plant.scales, FOR_EVER if metric.name == "mttf" else part.window(regime, time, supply)
    if regime == "first_failure" and part.has_settled(regime, math.inf):
        window = min(8 * scales.memory, math.inf if metric.is_integral else time)
    elif metric.name in ("mttff", "running_cost", "planned_downtime") or (
        window * scales.event_rate > _LONGEST_TRUNK and regime != "long_run"
    ):
        return {}
    if not (weights := dict(_weights(plant, inputs))):
        return {}
    scores = Attribution(plant.simulator, plant.branches, regime, np.array(list(weights.values())), supply)
    effort = Effort.of(system, context)
    sampler = effort.start(Sampler(plant, regime, window, estimation.seed, scores, plain=metric.name == "mttf"))

    def slope(names: tuple[str, ...], column: int) -> Estimate:
        def ratio(names: tuple[str, ...]) -> Estimate:
            total = sampler.mean(np.sum([scores[name] for name in names], axis=0), 0)
            products = np.sum([scores.product(name)[:, column] for name in names], axis=0)
            return sampler.mean(products, 0) / total if total.value else Estimate(math.nan)

        return ratio(names) if regime == "mission" else ratio(names) - ratio((scores.TIME,))

    def of_input(column: int) -> Estimate:
        if metric.needs_frequency:
            failures, down = slope(("failures",), column), float(scores["downtime"].mean() + scores["planned"].mean())
            if metric.name == "mtbf":
                return slope(scores.figure_names, column) * (-down / (window - down)) - failures
            return slope(("downtime",), column) - failures if metric.name == "mttr" else failures
        if metric.name == "mttf":
            return slope(("lifetime",), column) - slope(("failures",), column)
        own = slope(scores.figure_names, column)
        if regime != "first_failure":
            return own
        # That is the slope of the rate of failure, and so of the cumulative hazard.
        return own * (-1 if metric.is_integral else -math.log1p(-value) * (1 - value) / value if 0 < value < 1 else 0)

    sizes = [1 / max(np.abs(each).max(), 1e-300) for each in weights.values()]
    effort.refine(lambda: [Goal(of_input(n) * size, 2 * estimation.precision) for n, size in enumerate(sizes)])
    found = {name: of_input(column) for column, name in enumerate(weights)}
    return {name: replace(each, above=0.0, below=0.0) for name, each in found.items() if not math.isnan(each.value)}


def _weights(plant: Plant, inputs: Mapping[str, float]) -> Iterator[tuple[str, Array]]:
    """For each input that has scores: the derivative by it of the logarithm of each figure that is scored."""
    simulator, count = plant.simulator, plant.simulator.units.count
    scored: list[tuple[int, Expression]] = []
    others: list[Expression] = []
    for number, unit in enumerate(simulator.units.nodes):
        own = list(_scored(unit, unit in plant.system.spares))
        scored += [(block * count + number, figure) for block, figure in own]
        others += _unscored(unit)
    for slot, (group, _) in enumerate(simulator.slots.pairs, simulator.slots.sites.start):
        scored.append((4 * count + slot, group.switch.down))
    for node in descendants(plant.system.root):
        if not isinstance(node, Unit):
            others += [each for each in node.expressions() if not (isinstance(node, Standby) and each in node.switch)]
    unscored, columns = set(input_names(others)), [column for column, _ in scored]
    figures = [figure for _, figure in scored]
    used = set(input_names(figures))
    for name, value in inputs.items():
        if name in used and name not in unscored and value:
            step = _NUDGE * (min(value, 1 - value) if 0.5 < value < 1 else value)
            below, above = Values({name: [value - step, value + step]}).stack(figures).T
            if ((below == above) | (below * above > 0)).all():
                weights = np.zeros(4 * count + simulator.sites)
                with np.errstate(divide="ignore", invalid="ignore"):
                    weights[columns] = np.where(below == above, 0, np.log(above / below) / (2 * step))
                yield name, weights


def _scored(unit: Unit, is_spare: bool) -> Iterator[tuple[int, Expression]]:
    kind = unit.equipment
    if kind.life and kind.life.kind == "exponential":
        yield 0, kind.life.rate
    yield 1, kind.idle_rate
    if kind.repair and kind.repair.kind != "fixed":
        yield 2, kind.repair.mean
    yield 3, (kind.fixed if is_spare else kind.drawn_once).down
    if is_spare:
        yield 4, kind.start.down


def _unscored(unit: Unit) -> list[Expression]:
    kind = unit.equipment
    life = kind.life.expressions() if kind.life and kind.life.kind != "exponential" else ()
    repair = (kind.repair.mean,) if kind.repair and kind.repair.kind == "fixed" else ()
    shapes = (kind.repair.shape, kind.repair.sigma) if kind.repair else ()
    plain = replace(kind, life=None, repair=None, cost=None, repair_cost=None)
    rest = set(plain.expressions()) - {*kind.fixed, *kind.start, kind.idle_rate}
    return [*life, *repair, *shapes, *rest]
