"""The one place that picks a method, from what each declares in `coverage`."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from rbd.engines import coverage
from rbd.engines.core.capacity_gates import needs_a_table
from rbd.engines.core.chances import EvaluationContext, Figure, Solver
from rbd.engines.core.dependence import tied_backups
from rbd.engines.core.evaluation import CompiledSystem, Evaluation, PlanSolver
from rbd.engines.core.isolation import IsolationSolver
from rbd.engines.core.maintenance import isolated_unit
from rbd.engines.measures.figures import exact_figure
from rbd.model.errors import MetricError, UndefinedError
from rbd.model.estimation import Estimation
from rbd.model.metrics import Metric, Regime
from rbd.model.rewrites import without_maintenance
from rbd.model.structure import Backup, Isolated, Node, descendants
from rbd.model.values import Array, Values

_ALLOW_ESTIMATES = "leave out `--exact`"


def new_context(
    values: Values | None = None,
    *,
    frugal: bool = False,
    estimation: Estimation | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> EvaluationContext:
    return EvaluationContext(_solver_for, values or Values(), frugal, estimation, progress)


def measure(evaluation: Evaluation, metric: Metric, times: npt.ArrayLike = ()) -> Figure:
    """Exact or bounded where a method covers the system within its limits, and otherwise estimated.

    Only a context with an `estimation`, for the design as it was built, gets estimates.
    """
    at = np.atleast_1d(np.asarray(times, dtype=float))
    try:
        return exact_figure(evaluation, metric, at)
    except MetricError as refusal:
        return estimate(evaluation, metric, at, refusal)


def require_estimable(evaluation: Evaluation, metric: Metric, refusal: MetricError) -> Estimation:
    """An exact method's `refusal` stands where estimates aren't wanted or can't help."""
    estimation = evaluation.context.estimation
    if not (estimation and metric.regime) or metric.simulated or isinstance(refusal, UndefinedError):
        raise refusal
    if evaluation.values.changes and not estimation.exact:  # With `exact`, a study learns which designs to build.
        raise refusal
    evaluation.plan  # noqa: B018 - a structure that is past a limit is too large to guide an estimate
    from rbd.engines.estimation import scope

    scope.check(evaluation.compiled.system, metric)
    if estimation.exact:
        first = refusal.diagnostics[0]
        raise type(refusal)([replace(first, mend=", or ".join(filter(None, [first.mend, _ALLOW_ESTIMATES])))])
    return estimation


def estimate(evaluation: Evaluation, metric: Metric, times: Array, refusal: MetricError) -> Figure:
    """In place of an exact method's `refusal`."""
    compiled, context, estimation = (
        evaluation.compiled,
        evaluation.context,
        require_estimable(evaluation, metric, refusal),
    )
    from rbd.engines.estimation.estimator import Estimator

    if (key := (estimation.seed, estimation.looks)) not in compiled.estimators:
        evaluate = functools.cache(lambda part: Evaluation(CompiledSystem(part), new_context(frugal=True)))
        exactly = lambda part, metric, times: exact_figure(evaluate(part), metric, times)  # noqa: E731
        compiled.estimators[key] = Estimator(compiled.system, estimation.seed, exactly)
    estimator: Estimator = compiled.estimators[key]
    return estimator.figure(metric, times, context)


def wants_estimate(refusal: MetricError) -> bool:
    """Whether only `exact` kept an estimate from taking its place."""
    return refusal.diagnostics[0].mend.endswith(_ALLOW_ESTIMATES)


def _solver_for(group: Node, regime: Regime) -> Solver:
    """`group` is a dependent node, or the least closed group around one that shares a block with the outside."""
    if regime == "mission" and (plain := without_maintenance(group)) is not group:
        return PlanSolver(plain)
    nodes = list(descendants(group))
    if isinstance(group, Isolated) and (unit := isolated_unit(group)):
        coverage.ISOLATION.require(nodes, regime)
        return IsolationSolver(group, unit)
    if any(map(needs_a_table, nodes)) and not isinstance(group, Backup):
        from rbd.engines.supply.solver import SupplySolver

        coverage.SUPPLY.require(nodes, regime)
        return SupplySolver(group)
    if backups := tied_backups(group):
        from rbd.engines.backup import BackupSolver

        coverage.BACKUP.require(nodes, regime)
        return BackupSolver(group, backups)
    from rbd.engines.markov.group_solver import ChainSolver

    # A backup that shares nothing with the chain stays outside it.
    coverage.CHAIN.with_also("backup").require(nodes, regime)
    return ChainSolver(group)
