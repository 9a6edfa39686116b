"""Sizing storage for an availability target, after Mitra, "Reliability-Based Sizing of Backup Storage" (2010)."""

import math
from collections.abc import Callable
from fractions import Fraction

from rbd.engines.core.durations import Tail, tail
from rbd.model.equipment import Distribution
from rbd.model.values import Values
from rbd.results import Sizing, StorageByRule

CRITERIA: dict[str, Callable[[Tail], float]] = {
    "outages": lambda beyond: beyond.chance,
    "downtime": lambda beyond: beyond.whole,
    "unavailability": lambda beyond: beyond.excess,
}
"""What each criterion brings down to alpha."""

RECOMMENDED = "unavailability"


def size_storage(load: float, alpha: Fraction, outage: Distribution, store: Fraction) -> Sizing:
    """`alpha` is the target unavailability over the present one, and `store` the store's own availability."""
    criteria: dict[str, StorageByRule] = {}
    for name in CRITERIA:
        hold = hold_time(name, float(alpha), outage)
        criteria[name] = {"hold": hold, "duration": hold / store, "energy": load * hold / store}
    floor = 1 - store
    exact = hold_time(RECOMMENDED, float((alpha - floor) / store), outage) if alpha >= floor else math.inf
    by_rule = float(floor + store * tail(outage, criteria[RECOMMENDED]["duration"], Values()).excess)
    return {
        "power": load,
        "alpha": float(alpha),
        "criteria": criteria,
        "recommended": RECOMMENDED,
        "exact": {"duration": exact, "energy": load * exact} if math.isfinite(exact) else None,
        "notes": _warnings(float(floor), by_rule, exact) if floor else [],
    }


def hold_time(criterion: str, alpha: float, outage: Distribution) -> float:
    """The shortest hold that brings the criterion down to `alpha`."""
    mean = float(outage.mean)
    if outage.kind == "fixed":
        return mean * (1 - alpha) if criterion == "unavailability" else mean
    if not alpha:
        return math.inf
    from scipy import optimize

    def above_target(logarithm: float) -> float:
        return CRITERIA[criterion](tail(outage, mean * math.exp(logarithm), Values())) / alpha - 1

    if above_target(-600) <= 0:
        return 0.0
    return mean * math.exp(optimize.brentq(above_target, -600, 600, xtol=1e-15, maxiter=2000))


def _warnings(floor: float, by_rule: float, exact: float) -> list[str]:
    outcome = (
        f"Meeting the target exactly takes a duration of {exact:.6g} h."
        if math.isfinite(exact)
        else "No size of this store meets the target: it needs a more available or a redundant store."
    )
    return [
        f"Warning: a store that is down {100 * floor:.6g} % of the time can never get below alpha = {floor:.6g}.",
        f"Dividing by its availability is a rule of thumb: the recommended size reaches alpha = {by_rule:.4g}.",
        outcome,
    ]
