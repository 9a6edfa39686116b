"""Which solver takes a dependent group."""

from rbd.engines.core.chances import Solver
from rbd.engines.core.dependence import is_dependent, tied_backups
from rbd.model.capacity import is_stepped
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Balance, Node, descendants


def solver_for(group: Node) -> Solver:
    """`group` is a dependent node, or the least closed group around one that shares a block with the outside."""
    dependent = [node for node in descendants(group) if is_dependent(node)]
    for node in dependent:
        if isinstance(node, Balance):
            raise MetricError(f"no exact method covers the `balance` in `{node.name}`", node.span, "use `rbd simulate`")
    if any(map(is_stepped, dependent)) and not isinstance(group, Backup):
        from rbd.engines.supply.solver import SupplySolver

        return SupplySolver(group)
    if backups := tied_backups(group):
        from rbd.engines.backup import BackupSolver

        return BackupSolver(group, backups)
    from rbd.engines.markov import ChainSolver

    return ChainSolver(group)
