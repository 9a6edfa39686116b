"""The metrics of several systems over a span of time."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.measures.stepped_time import has_steps
from rbd.engines.methods import new_context, wants_estimate
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError, ModelError, listing
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import Logic, Supply, descendants
from rbd.model.values import Array
from rbd.studies.summary import summarize

USUAL_CURVES = ("outage_risk", "reliability", "point_availability", "shed")

_SPANS = np.array([1, 6, 24, 72, 168, 336, 720, 2160, 4320, *(HOURS_PER_YEAR * n for n in (1, 2, 5, 10, 20))], float)
_OUTAGE = 336.0
_INTERVALS = 240
_FEW_SHARES = np.array([0.001, 0.02, 0.05, *np.arange(1, 10) / 10])


def curves_of(evaluation: Evaluation, asked: Sequence[Metric], marks: Array, *, with_repair: bool) -> dict[str, Any]:
    """A summary of the `asked` metrics, each of which must be defined, or else of the usual ones that are.

    It runs to the last of the `marks`, through far fewer times where a curve has to be estimated.
    """
    for metric in asked:
        if not metric.timed:
            timed = listing((each.name for each in METRICS.values() if each.timed), len(METRICS))
            raise ModelError(f"`{metric.name}` doesn't change with time", mend=f"those that can be plotted are {timed}")
    kinds = {type(node) for node in descendants(evaluation.compiled.system)}
    # A non-coherent fault tree has no reliability.
    usual = ["point_availability" if Logic in kinds else "reliability", *["shed"] * (Supply in kinds)]
    usual += ["outage_risk"] * (with_repair and Logic not in kinds)
    metrics, estimation = asked or [METRICS[name] for name in usual], evaluation.context.estimation
    if estimation and not estimation.exact:
        exactly = Evaluation(evaluation.compiled, new_context(estimation=replace(estimation, exact=True)))
        try:
            return _curves(exactly, metrics, _times_up_to(marks), is_asked=bool(asked), gives_way=True)
        except MetricError as error:
            if not wants_estimate(error):
                raise
        return _curves(evaluation, metrics, _few_times_up_to(marks), is_asked=bool(asked))
    return _curves(evaluation, metrics, _times_up_to(marks), is_asked=bool(asked))


def _curves(
    evaluation: Evaluation, metrics: Sequence[Metric], times: Array, *, is_asked: bool, gives_way: bool = False
) -> dict[str, Any]:
    """`gives_way` raises where an estimate could give a curve."""
    curves: dict[str, Any] = {"at": times.tolist(), "methods": {}, "intervals": {}}
    left_out = []
    for metric in metrics:
        try:
            found = summarize(evaluation, [metric, *filter(None, [METRICS.get(metric.complement or "")])], times)
            curves |= found | {key: curves[key] | found[key] for key in ("methods", "intervals")}
        except MetricError as error:
            if is_asked or (gives_way and wants_estimate(error)):
                raise
            curves[metric.name] = None
            left_out.append(f"There is {error.reason}.")
    return {
        **curves,
        "approximate": bool(evaluation.context.approximations),
        "notes": [*left_out, *evaluation.context.notes],
    }


def usual_span(evaluations: Iterable[Evaluation]) -> float:
    """Two weeks for an outage. Otherwise a round time by which the middle system has most likely failed."""
    spans = []
    for evaluation in evaluations:
        if has_steps(evaluation.compiled.system):
            return _OUTAGE
        try:
            start, *later = compute(evaluation, METRICS["reliability"], [0, *_SPANS])[:, 0]
        except MetricError:
            continue
        spans.append(next((span for span, up in zip(_SPANS, later, strict=True) if up < start / 5), _SPANS[-1]))
    return float(statistics.median_high(spans or [HOURS_PER_YEAR]))


def _few_times_up_to(marks: Array) -> Array:
    return np.unique([*(marks.max() * _FEW_SHARES), *marks])


def _times_up_to(marks: Array) -> Array:
    """Even times from 0 to the last mark, more near 0 where a logarithmic axis is steep, and the marks themselves."""
    span = float(marks.max(initial=0))
    if not span:
        raise ModelError("there is no time to plot over", mend="give a time after 0, as in `--at 14d`")
    # Whole hours keep a profile's steps even.
    stride = math.ceil(span / 2 / _INTERVALS) if span >= _INTERVALS / 2 else span / _INTERVALS
    return np.unique([*np.arange(0, span, float(stride)), *(stride * 0.5 ** np.arange(1, 4)), *marks])
