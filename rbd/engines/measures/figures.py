"""A metric by an exact or bounded method, with the interval that the noted bounds give it."""

from collections.abc import Mapping

import numpy as np

from rbd.engines.core.chances import Bound, Figure
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.model.metrics import METRICS, Metric
from rbd.model.values import Array


def exact_figure(evaluation: Evaluation, metric: Metric, times: Array) -> Figure:
    value = compute(evaluation, metric, times)
    if not (bounds := _bounds(evaluation, metric)):
        return Figure(value, value, value, "exact")
    size = np.minimum(value, 1 - value) if metric.is_chance else np.where(np.isfinite(value), value, 0)
    error = np.zeros(value.shape)
    for bound, factor in bounds:
        absolute: Array | float = 0.0
        if not isinstance(bound.absolute, Mapping):
            absolute = bound.absolute
        elif metric.timed:
            absolute = np.array([[bound.absolute.get(time, 0.0)] for time in times.tolist()])
        error += factor * (bound.relative * size + absolute)
    if not error.any():
        return Figure(value, value, value, "exact")
    return Figure(
        value, np.maximum(value - error, 0), np.minimum(value + error, 1 if metric.is_chance else np.inf), "bounded"
    )


def _bounds(evaluation: Evaluation, metric: Metric) -> list[tuple[Bound, float]]:
    """Each with how often it counts: a dependent group's, once for each copy and twice in a ratio."""
    noted = evaluation.context.bounds
    names = {
        metric.name,
        metric.complement,
        *(each.name for each in METRICS.values() if each.complement == metric.name),
    }
    own = [(bound, 1.0) for (about, _), bound in noted.items() if about in names]
    regimes = {metric.regime, "mission" if metric.regime == "first_failure" else None}
    of_groups = [bound for (about, _), bound in noted.items() if about in regimes]
    if not of_groups or (own and (metric.is_integral or metric.needs_supply)):
        return own
    if metric.regime == "first_failure" and not any(bound.relative for bound in of_groups) and not metric.timed:
        return own
    plan = evaluation.plan
    copies = float(plan.multiplicities[list(plan.dependent_groups)].max(initial=1))
    return own + [(bound, copies * (2 if metric.name in ("mtbf", "mttr") else 1)) for bound in of_groups]
