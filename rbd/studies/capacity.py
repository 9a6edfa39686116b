"""A system's capacity table as a result."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rbd import results
from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.capacity import capacity_levels, limited_distribution
from rbd.engines.methods import measure, require_estimable
from rbd.engines.supply.bounds import rounded_up
from rbd.engines.supply.fixed_loads import FixedLoads
from rbd.model.errors import MetricError
from rbd.model.estimation import Method
from rbd.model.expressions import number
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS
from rbd.model.structure import Node, Supply, descendants
from rbd.model.supplies import is_store, output_of
from rbd.model.values import Array

ESTIMATED_LEVELS = Limit("RBD_MAX_ESTIMATED_LEVELS", 50, "levels of capacity to solve one by one")


def capacity_record(evaluation: Evaluation) -> results.Capacity:
    """As `System.capacity` describes."""
    system, context = evaluation.compiled.own, evaluation.context
    nodes = list(descendants(system))
    if any(map(output_of, nodes)):
        context.note("Varying output counts as it is at a random step.")
    if any(is_store(node) or (isinstance(node, Supply) and node.fuel is not None) for node in nodes):
        context.note("This is the power at hand while charge and fuel last.")
    is_steady = not any(is_store(node) or output_of(node) for node in nodes)
    if system.rivals:
        if not is_steady:
            fault = f"no method gives the capacity of `{system.name}`, with storage or varying output and a `reserve`"
            raise MetricError(f"{fault} that other systems share", system.span)
        return _level_by_level(system, context)
    try:
        low, high = capacity_levels(system, context)
    except MetricError as refusal:
        if not is_steady:
            raise
        require_estimable(evaluation, METRICS["unavailability"], refusal)
        return _level_by_level(system, context)
    if low is not high:
        context.note_approximation(
            f"The levels are too many to tell apart, and are rounded down: by at most "
            f"{rounded_up(high.mean - low.mean)} kW on average. The mean is midway between its bounds."
        )
    return {"levels": _levels(low.power, low.chances), "mean": (low.mean + high.mean) / 2, "notes": list(context.notes)}


def _levels(power: Array, chances: Array) -> list[results.CapacityLevel]:
    columns = power.tolist(), chances.tolist(), [0.0, *np.cumsum(chances[:-1]).tolist()]
    return [{"capacity": kw, "probability": chance, "less": less} for kw, chance, less in zip(*columns, strict=True)]


def _level_by_level(system: Node, context: EvaluationContext) -> results.Capacity:
    """The chance of less than a level is the unavailability with that as the load, which no unit or job heeds."""
    supply = limited_distribution(replace(system, rivals=())).supply
    levels = FixedLoads(supply, [supply]).levels[0][:-1]
    ESTIMATED_LEVELS.check(len(levels), f"`{supply.name}`", supply.span)
    systems = (CompiledSystem(replace(supply, load=number(level), rivals=system.rivals)) for level in levels[1:])
    figures: list[Figure] = [measure(Evaluation(each, context), METRICS["unavailability"]) for each in systems]
    less, low, high = np.array([[0.0] * 3, *([end.item() for end in each[:3]] for each in figures), [1.0] * 3]).T
    # Each has runs of its own, so two that are close may come out in the wrong order.
    less = np.maximum.accumulate(less)
    high, power = np.maximum(high, less), np.array(levels, dtype=float)
    rows = _levels(power, np.diff(less))
    mean, most, least = (float(np.diff(power) @ (1 - each[1:-1])) for each in (less, low, high))
    record: results.Capacity = {"levels": rows, "mean": mean, "notes": list(context.notes)}
    if not (methods := {figure.method for figure in figures} - {"exact"}):
        return record
    method: Method = "estimated" if "estimated" in methods else "bounded"
    for place, row in enumerate(rows):
        row["intervals"] = {
            "probability": _interval(max(low[place + 1] - high[place], 0), high[place + 1] - low[place]),
            "less": _interval(low[place], high[place]),
        }
        row["methods"] = dict.fromkeys(row["intervals"], method)
    return {**record, "methods": {"mean": method}, "intervals": {"mean": _interval(least, most)}}


def _interval(low: float, high: float) -> results.Interval[float]:
    return {"low": float(low), "high": float(high)}
