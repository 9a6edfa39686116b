"""Which solver takes a whole."""

from rbd.engines.chances import Solver
from rbd.engines.dependence import is_dependent, tied_backups
from rbd.engines.supply.flows import is_stepped
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Balance, Node, descendants


def solver_for(whole: Node) -> Solver:
    """`whole` is a dependent node, or the least closed group around one that shares a block with the outside."""
    dependent = [node for node in descendants(whole) if is_dependent(node)]
    for node in dependent:
        if isinstance(node, Balance):
            raise MetricError(f"no exact method covers the `balance` in `{node.name}`", node.span, "use `rbd simulate`")
    if any(map(is_stepped, dependent)) and not isinstance(whole, Backup):
        from rbd.engines.supply.solver import SupplySolver

        return SupplySolver(whole)
    if backups := tied_backups(whole):
        from rbd.engines.backup import BackupSolver

        return BackupSolver(whole, backups)
    from rbd.engines.markov import ChainSolver

    return ChainSolver(whole)
