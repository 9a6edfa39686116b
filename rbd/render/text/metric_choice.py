"""Which metrics a table needs, and which it shows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rbd.model.metrics import METRICS, metric_named


def with_complements(asked: Sequence[str]) -> list[str]:
    """A table needs the complement of a chance near one to show its nines."""
    return [*asked, *filter(None, (metric_named(name).complement for name in asked))]


def hidden_metrics(
    asked: Sequence[str], summaries: Iterable[Mapping[str, Any]], *, times_given: bool, fault_tree: bool = False
) -> list[str]:
    """Those that weren't asked for; or, where none was, those that would tell a reader nothing."""
    if asked:
        return [name for name in METRICS if name not in asked]
    listed = list(summaries)
    is_shown = {
        **{
            name: any(summary[name] for summary in listed)
            for name in ("cost", "running_cost", "planned_downtime", "fault_tolerance")
        },
        "outage_free": False,
        # With nothing repaired it is the unreliability.
        "outage_risk": any(
            "outage_risk" in each["headline"] if "headline" in each else each["outage_risk"] != each["unreliability"]
            for each in listed
        ),
        "point_availability": times_given,
        # It is what the tools for fault trees call the top event's probability.
        "point_unavailability": fault_tree
        and any(summary["point_unavailability"] not in (None, summary["unreliability"]) for summary in listed),
    }
    return [name for name, shown in is_shown.items() if not shown]
