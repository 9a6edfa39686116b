"""Monte Carlo simulation."""

from rbd.api.base import SystemBase


class Simulation(SystemBase):
    """Monte Carlo simulation."""
