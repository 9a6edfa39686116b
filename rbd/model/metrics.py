"""The metrics: their names, dimensions, and what each means in words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from rbd.model.dimensions import ENERGY, NUMBER, RATE, TIME, Dimension
from rbd.model.errors import ModelError, Span, did_you_mean

MetricName: TypeAlias = Literal[
    "availability",
    "unavailability",
    "downtime",
    "failure_frequency",
    "mtbf",
    "mttr",
    "mttf",
    "mttff",
    "outage_free",
    "outage_risk",
    "reliability",
    "unreliability",
    "point_availability",
    "point_unavailability",
    "shed",
    "unserved_energy",
    "served",
    "planned_downtime",
    "fault_tolerance",
    "cost",
    "running_cost",
    "failures",
    "mffp",
    "surplus_energy",
]
"""Each method matches on these and ends in `assert_never`, so that mypy finds all that a new metric must be given."""

Regime: TypeAlias = Literal["long_run", "mission", "from_new", "first_failure"]
"""The stationary state; nothing repaired; repair, starting from all new; and the same until the system first fails."""


@dataclass(frozen=True)
class Metric:
    name: MetricName
    words: str
    dimension: Dimension
    higher_is_better: bool
    regime: Regime | None
    """None where it follows from the structure alone."""
    timed: bool = False
    is_chance: bool = False
    complement: MetricName | None = None
    """The metric that is one minus this, and keeps the digits where this is near one."""
    simulated: bool = False
    """Only `rbd simulate` gives it: it is about a planning horizon."""
    is_yearly: bool = False
    """An amount in a year."""
    needs_frequency: bool = False
    needs_supply: bool = False
    is_integral: bool = False
    """A mean time, which is the area under a survival curve."""
    is_monotone: bool = False
    """In a coherent system of independent units, a better unit never makes it worse."""

    @property
    def is_percentage(self) -> bool:
        return bool(self.complement) or (self.is_chance and self.needs_supply)

    @property
    def is_costly(self) -> bool:
        """It may take far longer than the others, and so is given unasked only where it doesn't."""
        return self.needs_supply or self.regime in ("from_new", "first_failure")


def _chances(up: MetricName, down: MetricName, words: tuple[str, str], regime: Regime) -> tuple[Metric, Metric]:
    """The chance of a good outcome, and its complement."""
    timed, is_monotone = regime != "long_run", regime != "first_failure"
    return (
        Metric(up, words[0], NUMBER, True, regime, timed, is_chance=True, complement=down, is_monotone=is_monotone),
        Metric(down, words[1], NUMBER, False, regime, timed, is_chance=True, is_monotone=is_monotone),
    )


METRICS: dict[str, Metric] = {
    metric.name: metric
    for metric in (
        *_chances(
            "availability", "unavailability", ("long-run share of time up", "long-run share of time down"), "long_run"
        ),
        Metric("downtime", "time down in a year", TIME, False, "long_run", is_yearly=True, is_monotone=True),
        Metric("planned_downtime", "planned work with no cover", TIME, False, "long_run", is_yearly=True),
        Metric("failure_frequency", "long-run system failures", RATE, False, "long_run", needs_frequency=True),
        Metric("mtbf", "mean up time between failures", TIME, True, "long_run", needs_frequency=True),
        Metric("mttr", "mean down time of a failure", TIME, False, "long_run", needs_frequency=True),
        Metric(
            "mttf", "mean time to failure, nothing repaired", TIME, True, "mission", is_integral=True, is_monotone=True
        ),
        Metric("mttff", "mean time to first failure, with repair", TIME, True, "first_failure", is_integral=True),
        *_chances("outage_free", "outage_risk", ("no outage, with repair", "an outage, with repair"), "first_failure"),
        *_chances(
            "reliability", "unreliability", ("no failure, nothing repaired", "a failure, nothing repaired"), "mission"
        ),
        *_chances(
            "point_availability",
            "point_unavailability",
            ("up at that time, from new", "down at that time, from new"),
            "from_new",
        ),
        Metric(
            "shed",
            "share of the load not served",
            NUMBER,
            False,
            "mission",
            timed=True,
            is_chance=True,
            needs_supply=True,
            is_monotone=True,
        ),
        Metric(
            "unserved_energy",
            "energy not served in a year",
            ENERGY,
            False,
            "long_run",
            is_yearly=True,
            needs_supply=True,
            is_monotone=True,
        ),
        Metric(
            "served",
            "long-run share of the energy served",
            NUMBER,
            True,
            "long_run",
            is_chance=True,
            needs_supply=True,
            is_monotone=True,
        ),
        Metric("fault_tolerance", "units that may be down, whichever", NUMBER, True, None),
        Metric("cost", "sum over the units", NUMBER, False, None),
        Metric("running_cost", "repairs, tests and planned work", NUMBER, False, "long_run", is_yearly=True),
        Metric("failures", "system failures in the horizon", NUMBER, False, "from_new", simulated=True),
        Metric("mffp", "minimum failure-free period", TIME, True, "from_new", simulated=True),
        Metric("surplus_energy", "surplus energy in the horizon", ENERGY, False, "from_new", simulated=True),
    )
}


_ELSEWHERE: dict[str, tuple[str, ...]] = {
    "availability": ("asai", "uptime"),
    "unavailability": ("pfd", "pfdavg", "pfd_avg", "lolp", "asui", "for", "forced_outage_rate"),
    "downtime": ("lole", "lolh", "saidi"),
    "failure_frequency": ("lolf", "saifi", "pfh", "rocof", "failure_rate"),
    "mtbf": ("mut", "mtbo"),
    "mttr": ("mdt", "lold", "caidi"),
    "outage_risk": ("risk", "probability_of_failure"),
    "unserved_energy": ("eens", "ens", "eue", "loee"),
    "served": ("eir",),
}
"""What other fields and tools call the metrics."""


def metric_named(name: str, span: Span | None = None) -> Metric:
    for ours in (metric for metric, others in _ELSEWHERE.items() if name.lower() in others):
        raise ModelError(f"there is no metric `{name}`", span, f"here it is called `{ours}`: {METRICS[ours].words}")
    if name not in METRICS:
        raise ModelError(
            f"there is no metric `{name}`", span, did_you_mean(name, METRICS, f"the metrics are {', '.join(METRICS)}")
        )
    return METRICS[name]


def metrics_named(names: str | Iterable[str] | None) -> list[Metric]:
    """From one name, several, or none."""
    return [metric_named(name) for name in ([names] if isinstance(names, str) else names or ())]
