"""Diagrams."""

from rbd.api.base import SystemBase


class Drawing(SystemBase):
    """Diagrams."""
