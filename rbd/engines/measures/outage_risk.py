"""The chance of a system failure by each time, from all new, while failed parts are being repaired."""

from __future__ import annotations

import functools
import math

import numpy as np

from rbd.engines.core.chances import Bound, Chances, EvaluationContext
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.markov.bounds import EXACT, WORST, relative_error
from rbd.engines.markov.first_passage import budget_for, joint_survival, log_survival
from rbd.engines.measures.series import Series, series_of
from rbd.model.errors import MetricError
from rbd.model.metrics import Metric
from rbd.model.values import Array

_INVERSION_ERROR = 1e-9
"""What the inversion of a transform leaves where it goes well, as the rule of an integral does."""


def outage_chance(evaluation: Evaluation, times: Array, metric: Metric) -> Array:
    """`outage_risk` or `outage_free`, by time and design. Where it isn't exact, the risk errs on the high side."""
    series, side = series_of(evaluation.compiled), not metric.higher_is_better
    if not series.is_repaired:
        return evaluation.over_time("mission", times)[side]
    logarithm, left_out, inverted = _survival(evaluation, times.tobytes())
    chances = Chances(np.exp(logarithm), 0 - np.expm1(logarithm))
    for errors, least, how in (
        (left_out, EXACT, "comes from its likeliest states only, and may be too high"),
        (inverted, _INVERSION_ERROR, "comes from the inversion of a transform, and may be off"),
    ):
        if max(error := relative_error(errors, chances.down), relative_error(errors, chances[side])) > least:
            # In whole powers of ten, one note serves both chances, and most often all times.
            amount = f"1e{math.ceil(math.log10(error))}"
            text = f"The `outage_risk` of `{series.system.name}` {how} by at most {amount} of it."
            bound = Bound(absolute=dict(zip(times.tolist(), errors.max(axis=1).tolist(), strict=True)))
            evaluation.context.note_bound(metric.name, text, bound)
    return chances[side]


@functools.lru_cache(maxsize=1)
def _survival(evaluation: Evaluation, asked: bytes) -> tuple[Array, Array, Array]:
    """As `_with_repairs`, by time and design. Kept, since one chance's complement is often asked next."""
    series, times = series_of(evaluation.compiled), np.frombuffer(asked)
    sound, faulty, hazard = series.steady_figures(evaluation.values)
    rest = log_survival(Chances(sound, faulty)) - times[:, None] * hazard
    if series.unrepaired:
        rest += log_survival(Evaluation(series.unrepaired, evaluation.context).over_time("mission", times))
    found = np.empty((3, *rest.shape))
    for designs, context in evaluation.distinct_contexts(series.system):
        found[..., designs] = np.array(_with_repairs(series, times, rest[:, designs[0]], context))[..., None]
    return found[0], found[1], found[2]


def _with_repairs(series: Series, times: Array, rest: Array, context: EvaluationContext) -> tuple[Array, Array, Array]:
    """The logarithm of survival, given that of the `rest`. Then two errors in the chance: of chains, and of backups."""
    budget, share = budget_for(series.system, len(series.chains), frugal=context.frugal)
    inverted = np.zeros(len(times))
    for backup, count in series.backups:
        from rbd.engines.backup.first_outage import failed_by

        failed, error = failed_by(backup, times, context.values, frugal=context.frugal)
        rest, inverted = rest + count * log_survival(Chances(1 - failed, failed)), inverted + count * error
    beside = 0 - np.expm1(rest)
    passages = [(chain.by(times, context.values, beside, budget, share), count) for chain, count in series.chains]
    least, most = (rest + each for each in joint_survival(passages, budget, times)(times))
    with np.errstate(invalid="ignore"):
        left_out = np.exp(most) * -np.expm1(np.where(most > least, least - most, 0))
    if not relative_error(left_out, -np.expm1(most)) <= WORST:
        raise budget.refusal()
    if not relative_error(inverted, -np.expm1(most)) <= WORST**2:
        backup = series.backups[0][0]
        raise MetricError(f"no exact method gives this for the `backup` in `{backup.name}` at these times", backup.span)
    return least, left_out, inverted
