"""Closed forms, and the sensitivity of a metric to each input."""

from rbd.api.base import SystemBase


class Formulas(SystemBase):
    """Closed forms, and the sensitivity of a metric to each input."""
