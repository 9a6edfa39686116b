"""Conversion to and from Open-PSA."""

from rbd.api.base import ModelBase


class Exchange(ModelBase):
    """Conversion to and from Open-PSA."""
