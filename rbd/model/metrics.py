"""The metrics: their names, dimensions, and what each means in words."""

from collections.abc import Iterable
from dataclasses import dataclass

from rbd.model.dimensions import ENERGY, NUMBER, RATE, TIME, Dimension
from rbd.model.errors import ModelError, Span, did_you_mean


@dataclass(frozen=True)
class Metric:
    name: str
    words: str
    dimension: Dimension
    higher_is_better: bool
    timed: bool = False
    is_chance: bool = False
    complement: str | None = None
    """The metric that is one minus this, and keeps the digits where this is near one."""
    simulated: bool = False
    """Only simulation gives it."""


METRICS = {
    metric.name: metric
    for metric in (
        Metric("availability", "long-run share of time up", NUMBER, True, is_chance=True, complement="unavailability"),
        Metric("unavailability", "long-run share of time down", NUMBER, False, is_chance=True),
        Metric("downtime", "time down in a year", TIME, False),
        Metric("failure_frequency", "long-run system failures", RATE, False),
        Metric("mtbf", "mean up time between failures", TIME, True),
        Metric("mttr", "mean down time of a failure", TIME, False),
        Metric("mttf", "mean time to failure, nothing repaired", TIME, True),
        Metric("mttff", "mean time to first failure, with repair", TIME, True),
        Metric(
            "reliability",
            "no failure, nothing repaired",
            NUMBER,
            True,
            timed=True,
            is_chance=True,
            complement="unreliability",
        ),
        Metric("unreliability", "a failure, nothing repaired", NUMBER, False, timed=True, is_chance=True),
        Metric(
            "point_availability",
            "up at that time, from new",
            NUMBER,
            True,
            timed=True,
            is_chance=True,
            complement="point_unavailability",
        ),
        Metric("point_unavailability", "down at that time, from new", NUMBER, False, timed=True, is_chance=True),
        Metric("shed", "share of the load not served", NUMBER, False, timed=True, is_chance=True),
        Metric("unserved_energy", "energy not served in a year", ENERGY, False),
        Metric("cost", "sum over the units", NUMBER, False),
        Metric("failures", "system failures in the horizon", NUMBER, False, simulated=True),
        Metric("mffp", "minimum failure-free period", TIME, True, simulated=True),
        Metric("surplus_energy", "surplus energy in the horizon", ENERGY, False, simulated=True),
    )
}


def metric_named(name: str, span: Span | None = None) -> Metric:
    if name not in METRICS:
        raise ModelError(
            f"there is no metric `{name}`", span, did_you_mean(name, METRICS, f"the metrics are {', '.join(METRICS)}")
        )
    return METRICS[name]


def metrics_named(names: str | Iterable[str] | None) -> list[Metric]:
    """From one name, several, or none."""
    return [metric_named(name) for name in ([names] if isinstance(names, str) else names or ())]
