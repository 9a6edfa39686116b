"""Which figures lead, wherever a system is summed up."""

from collections.abc import Iterable

from rbd.model.definition import Requirement
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.metrics import MetricName
from rbd.model.structure import Node, Supply, descendants, units

OUTLOOK = (HOURS_PER_YEAR, 5 * HOURS_PER_YEAR)
"""Where no time is asked for, `outage_risk` is also given at these."""

_WITH_REPAIR: tuple[MetricName, ...] = ("downtime", "failure_frequency", "outage_risk")
_NOTHING_REPAIRED: tuple[MetricName, ...] = ("reliability", "unreliability", "mttf")
_WITH_NO_TIMES: tuple[MetricName, ...] = ("availability", "unavailability")


def is_repairable(system: Node) -> bool:
    """Whether something in it fails in time and is then put right."""
    kinds = [unit.equipment for unit in units(system)]
    return any(kind.life for kind in kinds) and any(kind.repair or kind.testing for kind in kinds)


def headline(system: Node, requirements: Iterable[Requirement] = ()) -> list[MetricName]:
    """Figures with nothing repaired lead only where they are the question. `requirements` are the system's own."""
    has_supply = any(isinstance(node, Supply) for node in descendants(system))
    outage: list[MetricName] = ["reliability", "shed"] if has_supply else []
    if not is_repairable(system):
        ages = any(unit.equipment.life or unit.equipment.mission_reliability for unit in units(system))
        return list(dict.fromkeys([*outage, *(_NOTHING_REPAIRED if ages else _WITH_NO_TIMES)]))
    metrics = [each.metric for each in requirements]
    required = [metric.name for metric in metrics if metric.regime == "mission"]
    if energy := [metric.name for metric in metrics if metric.needs_supply and metric.regime == "long_run"]:
        outage = energy  # A plant that is judged by its energy runs all year, and waits for no outage.
    return list(dict.fromkeys([*required, *outage, *_WITH_REPAIR]))
