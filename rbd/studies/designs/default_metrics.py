"""The metrics and times of a study whose options name none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import measure, new_context, wants_estimate
from rbd.language.design import Design
from rbd.language.quantities import Quantity
from rbd.model.dimensions import TIME
from rbd.model.errors import MetricError, listing
from rbd.model.estimation import Estimation
from rbd.model.expressions import Expression, input_names
from rbd.model.inputs import NOT_NEGATIVE
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import ResultMetric
from rbd.model.structure import Balance, descendants, units
from rbd.studies.designs.grid import Grid
from rbd.studies.designs.questions import MissionTime, Question, RequiredTime
from rbd.studies.estimating import ESTIMATES, is_leading, work_of
from rbd.studies.summary import USUAL_METRICS

_MOST_DESIGNS = {
    "mttf": 200,
    "mttff": 30,
    "outage_free": 30,
    "outage_risk": 30,
    "point_availability": 200,
    "point_unavailability": 200,
}
"""For the metrics that take long: in how many designs they are still given by default."""
_FEW_ESTIMATES = 10
"""With no more than these, a study estimates all that `rbd eval` would."""
_SIMULATED = ("availability", "failures", "mttff", "mffp", "cost", "surplus_energy")


def read_time(design: Design, grid: Grid, text: str) -> MissionTime:
    """Hours, or the text itself where it uses a varied param."""
    hours = float(design.fragments.figure(text, "--at", TIME, NOT_NEGATIVE))
    value = design.fragments.value(text, "--at")
    return text if isinstance(value, Quantity) and _varied_in(value.expression, grid) else hours


def required_times(design: Design, grid: Grid, question: Question) -> list[MissionTime]:
    """The distinct times of the requirements, in rising order."""
    times: dict[tuple[float, tuple[str, ...]], MissionTime] = {}
    for requirement in question.requirements(design):
        if requirement.time:
            hours, varied = float(requirement.time), _varied_in(requirement.time, grid)
            times.setdefault((hours, varied), RequiredTime(requirement.text) if varied else hours)
    return [times[key] for key in sorted(times)]


def _varied_in(expression: Expression, grid: Grid) -> tuple[str, ...]:
    names = input_names([expression])
    return tuple(axis.name for axis in grid.axes if axis.name in names)


def with_usual_metrics(design: Design, question: Question, designs: int) -> tuple[Question, list[str]]:
    """Also those that `rbd eval` or `rbd simulate` gives by default, and a note on any that are left out."""
    if question.trial:
        return _with_optional(question, [METRICS[name] for name in _SIMULATED]), []
    spared = [name for name, most in _MOST_DESIGNS.items() if designs > most and METRICS[name] not in question.metrics]
    usual = [metric for metric in USUAL_METRICS if metric.name not in spared]
    notes = [f"Computed only if asked for, in so many designs: {listing(spared)}."] if spared else []
    question = _with_optional(question, usual)
    work = designs * len(question.systems) * work_of(design.estimation)
    unestimated = (
        metric.name
        for metric in (*question.metrics, *(each.metric for each in design.definition.results.values()))
        if metric.name in question.optional or metric not in question.metrics
        if work > (ESTIMATES.value if is_leading(metric) or isinstance(metric, ResultMetric) else _FEW_ESTIMATES)
    )
    return replace(question, frugal=True, unestimated=frozenset(unestimated)), notes


def with_headline_metrics(design: Design, question: Question, timed: bool) -> Question:
    """The few that a table or a plot shows by default. `timed` says that times were asked for."""
    roots = [design.definition.systems[name] for name in question.systems]
    names = [each.metric.name for each in question.requirements(design) if each.system in question.systems]
    if question.trial:
        names += ["availability", "failures", "mffp"]
    if timed and not any(METRICS[name].timed for name in names):
        names.append("reliability")
    if not set(names) - {"cost"}:
        names += ["availability" if _has_availability(CompiledSystem(root)) else "reliability" for root in roots]
    is_priced = any(unit.equipment.cost for root in roots for unit in units(root))
    has_surplus = any(has_balance(design, name) for name in question.systems)
    names += ["cost"] if is_priced or (question.trial and has_surplus) else []
    return _with_optional(question, [metric for metric in METRICS.values() if metric.name in names])


def with_results(design: Design, question: Question) -> Question:
    """Also the model's results, last. Those that need a simulation come only with one."""
    results = (each.metric for each in design.definition.results.values())
    others = [each for each in results if each not in question.metrics and (question.trial or not each.simulated)]
    optional = question.optional.union(metric.name for metric in others)
    return replace(question, metrics=(*question.metrics, *others), optional=optional)


def has_balance(design: Design, system: str) -> bool:
    return any(isinstance(node, Balance) for node in descendants(design.definition.system(system)))


def _has_availability(compiled: CompiledSystem) -> bool:
    try:
        measure(Evaluation(compiled, new_context(estimation=Estimation(exact=True))), METRICS["availability"])
    except MetricError as error:
        return wants_estimate(error)
    return True


def _with_optional(question: Question, metrics: Sequence[Metric]) -> Question:
    optional = question.optional.union(metric.name for metric in metrics if metric not in question.metrics)
    return replace(question, metrics=tuple(dict.fromkeys([*metrics, *question.metrics])), optional=optional)
