"""Sweeps, solving for a target, and Pareto fronts."""

from rbd.api.base import ModelBase


class DesignStudies(ModelBase):
    """Sweeps, solving for a target, and Pareto fronts."""
