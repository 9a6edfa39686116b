"""All the metrics of a system at once, with a note for each that is left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rbd.engines.core.chances import Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.figures import exact_figure
from rbd.engines.measures.stepped_time import has_steps
from rbd.engines.methods import estimate, measure, new_context
from rbd.engines.results import ResultEvaluation
from rbd.model.errors import MetricError, listing, prefixed
from rbd.model.estimation import Estimation, Method
from rbd.model.limits import LimitError
from rbd.model.metrics import METRICS, Metric
from rbd.model.results import Result
from rbd.model.structure import Node, Supply, descendants, units
from rbd.model.values import Array
from rbd.results import Results
from rbd.studies.headline import OUTLOOK, headline

USUAL_METRICS = [metric for metric in METRICS.values() if not metric.simulated]
UNSAID = ("point_unavailability", "outage_free")
"""That one of these is left out goes without saying, beside its complement."""

_OUTAGE = ("outage_free", "outage_risk")
_LARGEST_PLAN_FOR_AN_INTEGRAL = 1_000_000
_LARGEST_PLAN = 3000
"""Beyond what its units account for. A larger one is slow to steer an estimate."""
_MOST_UNITS, _MOST_UNITS_FOR_A_HEADLINE = 200, 4000
"""Unlike ones. With more, even to split the system for an estimate takes more than a moment."""


def usual_metrics(system: Node) -> dict[Metric, bool]:
    """The metrics to give where none is asked for, each with whether to give it only where that is cheap."""
    has_supply = any(isinstance(node, Supply) for node in descendants(system))
    is_stepped = has_supply and has_steps(system)
    return {
        metric: (is_stepped and not (metric.regime == "mission" and metric.timed)) or metric.is_costly
        for metric in USUAL_METRICS
        if has_supply or not metric.needs_supply
    }


def outlook(evaluation: Evaluation) -> dict[str, Any]:
    return summarize(evaluation, (), np.array(OUTLOOK, dtype=float), among=[METRICS["outage_risk"]])


def summarize(
    evaluation: Evaluation, asked: Sequence[Metric], times: Array, *, among: Sequence[Metric] = USUAL_METRICS
) -> dict[str, Any]:
    """The `asked` metrics, each of which must be defined, or else all the usual ones, None where they aren't."""
    system = evaluation.compiled.system
    frugal = Evaluation(evaluation.compiled, replace(evaluation.context, frugal=True))
    usual = {} if asked else usual_metrics(system)
    if any(metric.regime for metric in asked or among):
        evaluation.plan  # noqa: B018 - a structure that is past a limit is an error, not a note on each metric
    result: dict[str, Any] = {}
    methods: dict[str, Method] = {}
    intervals: dict[str, Any] = {}
    left_out: dict[str, list[str]] = {}
    for metric in asked or among:
        result[metric.name] = None
        if not asked and metric not in usual:
            continue
        try:
            is_headline = metric.name in _OUTAGE and "outage_risk" in headline(system)[:3]
            figure = (
                measure(evaluation, metric, times)
                if asked
                else _unasked(evaluation, frugal, metric, times, usual[metric], is_headline)
            )
            value, low, high = (side[..., 0].tolist() for side in figure[:3])
            result[metric.name], methods[metric.name] = value, figure.method
            if figure.method != "exact":
                intervals[metric.name] = {"low": low, "high": high}
        except MetricError as error:
            if asked:
                raise prefixed(error, f"no `{metric.name}` for `{system.name}`", system.span) from None
            if metric.name not in UNSAID:
                left_out.setdefault(error.reason, []).append(metric.name)
    notes = [f"No {listing(names, len(names))}: {reason}." for reason, names in left_out.items()]
    return {
        **result,
        "at": times.tolist(),
        "methods": methods,
        "intervals": intervals,
        "notes": [*notes, *evaluation.context.notes],
    }


def _unasked(
    evaluation: Evaluation, frugal: Evaluation, metric: Metric, times: Array, is_costly: bool, is_headline: bool
) -> Figure:
    """A figure that is merely shown gets only a moment, whether for an exact method or for an estimate."""
    try:
        if metric.is_integral:
            _check_integral_is_cheap(evaluation)
        return exact_figure(frugal if is_costly else evaluation, metric, times)
    except MetricError as refusal:
        most = _MOST_UNITS_FOR_A_HEADLINE if is_headline else _MOST_UNITS
        count = len(units(evaluation.compiled.system))
        if isinstance(refusal, LimitError) and (count > most or evaluation.plan.work > _LARGEST_PLAN + 10 * count):
            raise
        if is_headline and isinstance(refusal, LimitError):
            with suppress(MetricError):
                return exact_figure(evaluation, metric, times)
        leads = (
            is_headline
            or (metric.regime == "long_run" and not is_costly)
            or not (_is_repaired(system := evaluation.compiled.system) or (is_costly and has_steps(system)))
        )
        return estimate(evaluation if leads and not isinstance(refusal, LimitError) else frugal, metric, times, refusal)


def _is_repaired(system: Node) -> bool:
    return any(unit.equipment.repair or unit.equipment.testing for unit in units(system)) and not has_steps(system)


def summarize_results(
    results: Iterable[Result],
    compiled: Mapping[str, CompiledSystem],
    estimation: Estimation | None = None,
    *,
    asked: bool,
) -> Results:
    """One that is undefined is None, with a note, unless it was `asked` for."""
    evaluation = ResultEvaluation(compiled.__getitem__, new_context(estimation=estimation))
    found: Results = {"results": {}, "methods": {}, "intervals": {}, "units": {}, "meanings": {}, "notes": []}
    for result in results:
        name = result.name
        found["units"][name], found["meanings"][name] = result.dimension.base_unit, result.metric.words
        try:
            value, low, high, method = evaluation.figure(result)
        except MetricError as error:
            if asked:
                raise prefixed(error, f"no `{name}`") from None
            found["results"][name] = None
            found["notes"].append(f"No {name}: {error.reason}.")
            continue
        found["results"][name], found["methods"][name] = float(value[0]), method
        if method != "exact":
            found["intervals"][name] = {"low": float(low[0]), "high": float(high[0])}
    found["notes"] += evaluation.context.notes
    return found


def _check_integral_is_cheap(evaluation: Evaluation) -> None:
    """It runs the plan some hundreds of times."""
    if evaluation.plan.work > _LARGEST_PLAN_FOR_AN_INTEGRAL and evaluation.compiled.ages:
        raise LimitError("it takes more than a moment for so large a system", mend="ask for it with `--metric`")
