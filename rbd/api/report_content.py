"""Gathering a report's results. A section that is refused is left out, with the reason."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from rbd.api.base import Times
from rbd.api.curves import Curves
from rbd.api.drawing import draw
from rbd.api.system import System
from rbd.engines.measures.metrics import compute
from rbd.engines.measures.stepped_time import has_slow_outages, has_steps
from rbd.model.errors import MetricError
from rbd.model.metrics import METRICS
from rbd.render.plots.tornado import tornado_plot
from rbd.render.report.content import Content, LeftOut, Plot, Record, SystemDetails
from rbd.render.text.metric_choice import hidden_metrics
from rbd.studies.checking import check_requirements
from rbd.studies.headline import OUTLOOK
from rbd.studies.summary import summarize_results
from rbd.symbolic.formula import Formula

_Section = TypeVar("_Section")

_MOST_SYSTEMS = 20
_TOP_CUT_SETS = 10
_MOST_DEFINITIONS = 40
_MOST_TERMS = 600
_MOST_TORNADO_WORK = 300_000
_USEFUL_ERROR = 0.1
_LEAST_RELIABILITY = 0.01


def gather(
    model: Curves, names: Sequence[str], at: Times | None, progress: Callable[[int, int], None] | None
) -> Content:
    systems = [System(model, name) for name in names]
    summaries = {system.name: system.evaluate(at=at) for system in systems}
    details = []
    for done, system in enumerate(systems[:_MOST_SYSTEMS]):
        if progress:
            progress(done, min(len(systems), _MOST_SYSTEMS) + 1)
        details.append(_details(system, summaries[system.name], at))
    required = [each for each in model._definition.requirements if each.concerns(names)]
    return Content(
        definition=model._design.intact,
        settings=[
            *(term.span.source.text for term in model._design.settings.values()),
            *(f"{name} is out" for name in model._design.down),
        ],
        requirements=check_requirements(required, model._compiled),
        summaries=summaries,
        results=summarize_results(model._definition.results.values(), model._compiled, asked=False),
        hidden_metrics=hidden_metrics((), summaries.values(), times_given=at is not None),
        curves=_attempt(lambda: _curves(model, names[:_MOST_SYSTEMS], at, summaries)),
        details=details,
    )


def _attempt(section: Callable[[], _Section]) -> _Section | LeftOut:
    try:
        return section()
    except MetricError as error:
        return LeftOut(error.reason)


def _curves(model: Curves, names: Sequence[str], at: Times | None, summaries: Mapping[str, Record]) -> Plot:
    has_ranges = any(each.interval for name in names for each in model._definition.inputs_of(name))
    has_ranges &= not any(has_slow_outages(model._definition.systems[name]) for name in names)
    if at is None and all(summaries[name]["headline"][0] == "downtime" for name in names):
        at = OUTLOOK
    svg, curves = model._curves("svg", names, None, at, bounds=has_ranges, in_report=True)
    notes = [note for name in names for note in curves[name]["notes"] if note not in summaries[name]["notes"]]
    return Plot(svg, [note for note in notes if "confidence interval" not in note])  # The plot's caption says that.


def _details(system: System, summary: Record, at: Times | None) -> SystemDetails:
    """By the long run where there is one, and else by a mission."""
    time = None if summary["availability"] is not None else _telling_time(summary)
    has_ranges = any(each.interval for each in system._definition.inputs_of(system.name))
    importance = _attempt(lambda: system.importance(at=time))
    color = "importance" if not isinstance(importance, LeftOut) and len(importance["units"]) > 1 else None
    return SystemDetails(
        name=system.name,
        diagram=_attempt(lambda: draw(system._model, [system.name], depth=None, color=color, at=time, explained=True)),
        cuts=_attempt(lambda: _cut_sets(system, time)),
        single_points=_attempt(lambda: system.single_points(ranges=True)),
        importance=importance,
        tornado=_attempt(lambda: _tornado(system, time)),
        formulas=_formulas(system, in_long_run=time is None),
        ranges=_attempt(lambda: _ranges(system, at)) if has_ranges else None,
    )


def _ranges(system: System, at: Times | None) -> Record:
    if has_slow_outages(system._root):
        raise MetricError("the search for them would take long", mend="`rbd eval --bounds` gives them")
    return system.bounds(at=at)


def _telling_time(summary: Record) -> float:
    """Once the system has almost surely failed, no unit is critical any more."""
    chances = zip(summary["at"], summary["reliability"] or (), strict=False)
    return float(max([time for time, chance in chances if chance > _LEAST_RELIABILITY] or summary["at"]))


def _tornado(system: System, time: float | None) -> Plot:
    """Of the chance of being down, whose elasticities are of a size that a reader can use."""
    evaluation = system._evaluation()
    if time is None:
        compute(evaluation, METRICS["unavailability"])
    # A chain that is solved only in part is explored anew for each input.
    is_slow = bool(evaluation.context.approximations) if time is None else has_steps(system._root)
    if is_slow or evaluation.plan.work > _MOST_TORNADO_WORK:
        raise MetricError("it would take long", mend="`rbd sensitivity` gives it")
    study = system.sensitivity("unavailability" if time is None else "unreliability", at=time)
    return Plot(tornado_plot([(system.name, study)], "svg"), [note for note in study["notes"] if "numerical" in note])


def _cut_sets(system: System, time: float | None) -> Record:
    found = system.cuts(top=_TOP_CUT_SETS, at=time)
    return {**found, "notes": [note for note in found["notes"] if "--top" not in note]}


def _formulas(system: System, *, in_long_run: bool) -> dict[str, Formula | LeftOut]:
    """The exact one, after its far shorter leading order where that is near enough to be of use."""
    if not in_long_run:
        return {"reliability": _attempt(lambda: _formula(system, "reliability"))}
    exact = {"availability": _attempt(lambda: _formula(system, "availability"))}
    short = _attempt(lambda: _formula(system, "unavailability", leading_order=True))
    if isinstance(short, Formula) and short.approximation and abs(short.approximation.error) < _USEFUL_ERROR:
        return {"unavailability, where failures are rare": short, **exact}
    return exact


def _formula(system: System, metric: str, *, leading_order: bool = False) -> Formula:
    formula = system._formula(metric, None, None, leading_order, None)
    if len(formula.layout.definitions) > _MOST_DEFINITIONS or len(formula.layout.terms) > _MOST_TERMS:
        raise MetricError("it is too long for a page", mend="`rbd formula` gives it")
    return formula
