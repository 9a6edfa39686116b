"""Ranges and percentiles from the inputs' intervals."""

from rbd.api.base import SystemBase


class Uncertainty(SystemBase):
    """Ranges and percentiles from the inputs' intervals."""
