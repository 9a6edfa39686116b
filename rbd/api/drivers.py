"""Importance of units, and minimal cut sets."""

from rbd.api.base import SystemBase


class Drivers(SystemBase):
    """Importance of units, and minimal cut sets."""
