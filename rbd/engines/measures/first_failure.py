"""The mean time from all new to the first system failure, while failed parts are being repaired."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.core.quadrature import area_under
from rbd.engines.markov.bounds import WORST, note_error
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import DOWN
from rbd.engines.markov.first_passage import Passage, budget_for, joint_survival, mean_time
from rbd.engines.markov.matrices import MATRIX_STATES
from rbd.engines.measures.series import Series, series_of
from rbd.engines.measures.stepped_time import expected_time_survived, has_steps
from rbd.model.errors import MetricError
from rbd.model.values import Array


def mean_time_to_first_failure(evaluation: Evaluation) -> Array:
    series, system = series_of(evaluation.compiled), evaluation.compiled.system
    if has_steps(system):
        if series.is_repaired:
            message = "no exact method covers repairs in a system with a load profile, storage or fuel"
            raise MetricError(message, system.span)
        return expected_time_survived(evaluation)
    if not series.is_repaired and series.unrepaired:
        return area_under(lambda times: evaluation.over_time("mission", times).up)
    sound, _, hazard = series.steady_figures(evaluation.values)
    if not series.is_repaired:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(sound > 0, sound / hazard, 0)
    means = np.zeros(evaluation.values.designs)
    for designs, context in evaluation.distinct_contexts(system):
        if sound[designs[0]]:
            means[designs] = sound[designs[0]] * _mean_time(series, float(hazard[designs[0]]), context)
    return means


def _mean_time(series: Series, hazard: float, context: EvaluationContext) -> float:
    """For one design, whose steady units work at the start and have this constant `hazard`."""
    budget, share = budget_for(series.system, len(series.chains), frugal=context.frugal)
    passages = [(chain.for_mean(context.values, hazard, budget, share), count) for chain, count in series.chains]
    if series.backups:
        return _with_a_backup(series, passages, hazard, context, budget)
    curves: list[Callable[[Array], Array]] = []
    if series.unrepaired:
        evaluation = Evaluation(series.unrepaired, context)
        curves.append(lambda times: evaluation.over_time("mission", times).up[:, 0])
    if not curves and [count for _, count in passages] == [1]:
        mean = mean_time(passages[0][0], hazard, budget)
    else:
        logarithms = joint_survival(passages, budget)
        curves.append(lambda times: np.exp(logarithms(times)[0] - hazard * times))
        mean = float(area_under(lambda times: np.prod([curve(times) for curve in curves], axis=0)[:, None])[0])
    if shortfall := sum(count * passage.shortfall for passage, count in passages):
        if not shortfall <= WORST * mean:
            raise budget.refusal()
        note_error(context, "mttff", f"The `mttff` of `{series.system.name}` comes", "may be too low", shortfall / mean)
    return mean


def _with_a_backup(
    series: Series, passages: list[tuple[Passage, int]], hazard: float, context: EvaluationContext, budget: Budget
) -> float:
    """A backup's first failure is no chain's, so its own method must follow all that is in series with it."""
    from rbd.engines.backup import from_new
    from rbd.engines.backup.phases import Phases, constant_hazard

    backup = series.backups[-1][0]
    if series.unrepaired or sum(count for _, count in series.backups) > 1:
        other = "parts that aren't repaired or exponential" if series.unrepaired else "another"
        message = f"no exact method covers the `backup` in `{backup.name}` in series with {other}"
        raise MetricError(message, backup.span)
    in_series, states = [constant_hazard(hazard)], 1.0
    for passage, count in passages:
        numbers = passage.numbers
        states *= float(numbers.transitions.size - 1) ** min(count, 50)
        MATRIX_STATES.check(max(states, count), f"what is in series with the `backup` in `{backup.name}`", backup.span)
        if numbers.unexplored_start or numbers.unexplored_rates.any():
            raise budget.refusal()
        rates, up = numbers.transitions.matrix(), np.arange(numbers.transitions.size) != DOWN
        in_series += [Phases(rates[np.ix_(up, up)], rates[up, DOWN], numbers.start[up], up[up])] * count
    return from_new.mean_time_to_first_failure(backup, in_series, context.values)
