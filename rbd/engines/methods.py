"""The one place that picks a method, from what each declares in `coverage`."""

from rbd.engines import coverage
from rbd.engines.core.capacity_gates import needs_a_table
from rbd.engines.core.chances import EvaluationContext, Solver
from rbd.engines.core.dependence import tied_backups
from rbd.engines.core.evaluation import PlanSolver
from rbd.engines.core.isolation import IsolationSolver
from rbd.engines.core.maintenance import isolated_unit
from rbd.model.metrics import Regime
from rbd.model.rewrites import without_maintenance
from rbd.model.structure import Backup, Isolated, Node, descendants
from rbd.model.values import Values


def new_context(values: Values | None = None, *, frugal: bool = False) -> EvaluationContext:
    return EvaluationContext(_solver_for, values or Values(), frugal)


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
    from rbd.engines.markov import ChainSolver

    # A backup that shares nothing with the chain stays outside it.
    coverage.CHAIN.with_also("backup").require(nodes, regime)
    return ChainSolver(group)
