"""A system's capacity table as a result."""

from __future__ import annotations

from rbd import results
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.capacity import capacity_levels
from rbd.engines.supply.bounds import rounded_up
from rbd.model.capacity import is_store, output_of
from rbd.model.structure import Supply, descendants


def capacity_record(evaluation: Evaluation) -> results.Capacity:
    """As `System.capacity` describes."""
    system, context = evaluation.compiled.system, evaluation.context
    low, high = capacity_levels(system, context)
    if low is not high:
        context.note_approximation(
            f"The levels are too many to tell apart, and are rounded down: by at most "
            f"{rounded_up(high.mean - low.mean)} kW on average. The mean is midway between its bounds."
        )
    nodes = list(descendants(system))
    if any(map(output_of, nodes)):
        context.note("Varying output counts as it is at a random step.")
    if any(is_store(node) or (isinstance(node, Supply) and node.fuel is not None) for node in nodes):
        context.note("This is the power at hand while charge and fuel last.")
    return {
        "levels": [
            {"capacity": power, "probability": chance}
            for power, chance in zip(low.power.tolist(), low.chances.tolist(), strict=True)
        ],
        "mean": (low.mean + high.mean) / 2,
        "notes": list(context.notes),
    }
