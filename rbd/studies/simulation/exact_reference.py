"""The exact values to set beside simulated ones, where they are cheap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.simulation.balances import exact_means
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError
from rbd.model.metrics import METRICS
from rbd.model.structure import Balance, Vote
from rbd.model.values import Array

_MOST_PARTS = 1000


def exact_values(
    evaluation: Evaluation, plant: SimulatedSystem, names: Sequence[str], horizon: float, at: Array
) -> tuple[dict[str, Any], list[str]]:
    """By name, and the names of those that are for the long run and not for this horizon from new."""
    if len(plant.balances) == 1 and all(isinstance(n, Vote) and len(n.members) == 1 for n in plant.nodes[1:]):
        values = _of_balance(plant.balances[0], plant, horizon)
        return {name: values[name] for name in names if name in values}, []
    if len(plant.nodes) > _MOST_PARTS:
        return {}, []
    values = {}
    frugal = Evaluation(evaluation.compiled, replace(evaluation.context.without_notes(), frugal=True))
    for name in names:
        if name != "failures" and (METRICS[name].simulated or not METRICS[name].regime):
            continue
        metric, factor = (METRICS["failure_frequency"], horizon) if name == "failures" else (METRICS[name], 1.0)
        try:
            values[name] = (factor * compute(frugal, metric, at))[..., 0].tolist()
        except MetricError:
            continue
    for text in frugal.context.approximations:
        evaluation.context.note(f"Of the exact values: {text}")
    return values, [name for name in values if METRICS[name].regime == "long_run" or name == "failures"]


def _of_balance(balance: Balance, plant: SimulatedSystem, horizon: float) -> dict[str, float]:
    means = exact_means(balance, plant.noises, horizon)
    if means is None:
        return {}
    down = means.downtime / horizon
    values = {
        "availability": 1 - down,
        "unavailability": down,
        "downtime": down * HOURS_PER_YEAR,
        "failures": means.failures,
        "failure_frequency": means.failures / horizon,
        "surplus_energy": means.surplus,
        "cost": float(balance.price) * means.surplus,
    }
    if means.failures:
        values |= {"mtbf": (horizon - means.downtime) / means.failures, "mttr": means.downtime / means.failures}
    return values
