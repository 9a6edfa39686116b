"""The types of the results. Each is a plain dict, shaped as its command's JSON; later releases may add keys.

Numbers are hours, per hour, kW, kWh and plain fractions. None stands for what is undefined.
"""

from typing import Generic, Literal, NotRequired, TypeAlias, TypedDict, TypeVar

from rbd.model.estimation import Method

_Value = TypeVar("_Value")
_Timed = TypeVar("_Timed")


class BySystem(TypedDict, Generic[_Value]):
    systems: dict[str, _Value]


class ByMetric(TypedDict, Generic[_Value, _Timed], total=False):
    """An entry for each metric that was asked for. That of a metric with times has a figure for each of `at`."""

    availability: _Value
    unavailability: _Value
    downtime: _Value
    planned_downtime: _Value
    failure_frequency: _Value
    mtbf: _Value
    mttr: _Value
    mttf: _Value
    mttff: _Value
    outage_free: _Timed
    outage_risk: _Timed
    reliability: _Timed
    unreliability: _Timed
    point_availability: _Timed
    point_unavailability: _Timed
    shed: _Timed
    unserved_energy: _Value
    served: _Value
    fault_tolerance: _Value
    cost: _Value
    running_cost: _Value
    failures: _Value
    mffp: _Value
    surplus_energy: _Value


class Interval(TypedDict, Generic[_Value]):
    low: _Value
    high: _Value


Intervals: TypeAlias = ByMetric[Interval[float | None], Interval[list[float] | None]]


class Percentiles(TypedDict, Generic[_Value]):
    p5: _Value
    p50: _Value
    p95: _Value
    mean: _Value


class ByStart(TypedDict):
    """Each metric has a row for each key, and a column for each of `at`."""

    keys: list[int]
    """Steps from 0, hours of the day from 0, or months from 1."""
    reliability: NotRequired[list[list[float]]]
    unreliability: NotRequired[list[list[float]]]
    shed: NotRequired[list[list[float]]]


class WorstStart(TypedDict):
    start: int
    when: str
    reliability: NotRequired[float]
    unreliability: NotRequired[float]
    shed: NotRequired[float]


class WithErrors(TypedDict):
    """By the name of each figure that isn't exact."""

    methods: NotRequired[dict[str, Method]]
    intervals: NotRequired[dict[str, Interval[float]]]


class CapacityLevel(WithErrors):
    capacity: float
    probability: float
    less: float
    """The chance of a lower level."""


class Capacity(WithErrors):
    """`System.capacity`."""

    levels: list[CapacityLevel]
    mean: float
    notes: list[str]


class Outlook(ByMetric[float | None, list[float] | None]):
    """Where neither metrics nor times were asked for: a repairable system's `outage_risk` at 1 and 5 years."""

    at: list[float]
    methods: ByMetric[Method, Method]
    intervals: Intervals
    notes: list[str]


class Summary(ByMetric[float | None, list[float] | None]):
    """`System.evaluate`, `bounds` and `percentiles`."""

    at: list[float]
    methods: ByMetric[Method, Method]
    intervals: Intervals
    notes: list[str]
    headline: NotRequired[list[str]]
    """Where no metric was asked for: those that lead."""
    outlook: NotRequired[Outlook]
    bounds: NotRequired[ByMetric[Interval[float], Interval[list[float]]]]
    searched: NotRequired[list[str]]
    by: NotRequired[ByStart]
    worst_starts: NotRequired[list[WorstStart]]
    percentiles: NotRequired[ByMetric[Percentiles[float], Percentiles[list[float]]]]
    samples: NotRequired[int]
    seed: NotRequired[int]


class Curves(Summary):
    """One system of `Model.plot`."""

    approximate: bool


class Results(TypedDict):
    """`Model.evaluate_results`. Each key but `notes` is by the result's name."""

    results: dict[str, float | None]
    methods: dict[str, str]
    intervals: dict[str, dict[str, float]]
    units: dict[str, str]
    meanings: dict[str, str]
    notes: list[str]


class Verdict(TypedDict):
    """One requirement of `Model.check`. For one on a result, `system` is empty and `unit` is that of its figures."""

    system: str
    requirement: str
    metric: str
    at: float | None
    comparison: str
    target: float
    unit: NotRequired[str]
    met: bool | None
    value: float | None
    margin: float | None
    complement: float | None
    verdict: NotRequired[Literal["met", "not met", "undecided"]]
    method: NotRequired[Method]
    interval: NotRequired[Interval[float]]
    notes: list[str]


class Input(TypedDict):
    """`Model.input`."""

    value: float | None
    unit: str
    text: str


class ImportanceMeasures(WithErrors):
    birnbaum: float | None
    criticality: float | None
    fussell_vesely: float | None
    raw: float | None
    rrw: float | None


class RankedUnits(ImportanceMeasures):
    units: list[str]
    count: int
    probability: float | None


class Importance(WithErrors):
    """`System.importance`."""

    metric: str
    at: float | None
    probability: float
    units: dict[str, ImportanceMeasures]
    ranking: list[RankedUnits]
    groups: dict[str, list[str]]
    notes: list[str]


class CutSet(WithErrors):
    units: list[str]
    probability: float | None
    if_independent: NotRequired[float]


class ChangeOverCut(CutSet):
    change_overs: list[str]
    """The standbys whose change-over fails, or is still under way."""


class CutSets(TypedDict):
    """`System.cuts`."""

    metric: str
    at: float | None
    count: int
    cuts: list[CutSet]
    change_over_cuts: list[ChangeOverCut]
    single_points: list[str]
    notes: list[str]


class SinglePoints(TypedDict):
    """`System.single_points`."""

    count: int
    units: list[str]
    notes: list[str]


class WindowRisk(TypedDict):
    outage_risk: float | None
    methods: dict[str, str]
    intervals: dict[str, Interval[float]]


class Contingency(WindowRisk):
    out: list[str]
    up: bool
    single_points: list[str]


class Contingencies(WindowRisk):
    """`System.contingency`."""

    window: float
    order: int
    fault_tolerance: int | None
    up: bool
    single_points: list[str]
    cases: list[Contingency]
    verdict: str
    notes: list[str]


class Approximation(TypedDict):
    exact: float
    error: float


class FormulaTerm(TypedDict):
    expression: str
    share: float
    meaning: str


class ClosedForm(TypedDict):
    """`System.closed_form`."""

    metric: str
    expression: str
    definitions: list[list[str]]
    symbols: dict[str, float]
    inputs: dict[str, str]
    value: float
    at: float | None
    wrt: NotRequired[str]
    approximation: NotRequired[Approximation]
    terms: NotRequired[list[FormulaTerm]]
    notes: list[str]


class Neighbour(TypedDict):
    interval: NotRequired[Interval[float]]
    value: float
    result: float


class InputSensitivity(TypedDict):
    value: float
    derivative: float | None
    elasticity: float | None
    method: str
    error: NotRequired[float]
    one_sided: NotRequired[bool]
    below: NotRequired[Neighbour | None]
    above: NotRequired[Neighbour | None]


class Sensitivity(WithErrors):
    """`System.sensitivity`."""

    metric: str
    unit: NotRequired[str]
    at: float | None
    value: float
    inputs: dict[str, InputSensitivity]
    notes: list[str]


class Estimate(Interval[float | None]):
    """A simulated figure with its 95 % interval."""

    mean: float | None


class Simulation(ByMetric[Estimate, list[Estimate]]):
    """`System.simulate`."""

    horizon: float
    runs: int
    seed: int
    confidence: float
    at: list[float]
    exact: NotRequired[ByMetric[float, list[float]]]
    long_run: NotRequired[list[str]]
    notes: list[str]


class Row(ByMetric[float | None, list[float] | None]):
    """One design of a study."""

    params: dict[str, float | str]
    results: NotRequired[dict[str, float | None]]
    methods: dict[str, Method]
    intervals: Intervals
    at: list[float]
    met: bool | None
    unmet: list[str]
    error: str | None
    notes: list[str]


class _Designs(TypedDict, Generic[_Value]):
    rows: list[_Value]
    requirements: list[str]
    notes: list[str]
    horizon: NotRequired[float]
    runs: NotRequired[int]
    seed: NotRequired[int]
    confidence: NotRequired[float]


class Sweep(_Designs[Row]):
    """`Model.sweep`."""


class FrontRow(Row):
    objectives: dict[str, float | None]
    settled: bool
    """Whether it is on the front wherever in their intervals the figures lie."""


class Contender(TypedDict):
    """A design that the intervals allow to be on the front."""

    params: dict[str, float | str]


class Front(_Designs[FrontRow]):
    """`Model.optimize`."""

    designs: int
    feasible: int | None
    contenders: list[Contender]


class Bottleneck(TypedDict):
    unit: str
    share: float


Solution = TypedDict(
    "Solution",
    {
        "for": str,
        "value": float | None,
        "best": float,
        "interval": NotRequired[Interval[float | None]],
        "met_between": list[list[float | None]],
        "requirements": list[Verdict],
        "limited_by": list[Bottleneck],
        "notes": list[str],
    },
)
"""`Model.solve`."""


class BeforeAndAfter(TypedDict, Generic[_Value]):
    before: _Value | None
    after: _Value | None


class Change(BeforeAndAfter[str]):
    what: str
    name: str


class VerdictChange(BeforeAndAfter[Verdict]):
    requirement: str


class SystemChange(BeforeAndAfter[Summary]):
    requirements: list[VerdictChange]


class Difference(BySystem[SystemChange]):
    """`Model.diff`."""

    changes: list[Change]
    results: NotRequired[dict[str, BeforeAndAfter[float]]]
    result_details: NotRequired[BeforeAndAfter[dict[str, object]]]
    requirements: NotRequired[list[VerdictChange]]


class Storage(TypedDict):
    duration: float
    energy: float


class StorageByRule(Storage):
    hold: float


class Sizing(TypedDict):
    """`size`."""

    power: float
    alpha: float
    criteria: dict[str, StorageByRule]
    recommended: str
    exact: Storage | None
    notes: list[str]
