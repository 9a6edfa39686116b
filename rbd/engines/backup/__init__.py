"""`backup`: a store that rides through the source's shorter outages."""

from rbd.engines.backup.solver import BackupSolver

__all__ = ["BackupSolver"]
