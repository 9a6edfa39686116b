"""Reports, plots over time, and differences between designs."""

from rbd.api.base import ModelBase


class Reviews(ModelBase):
    """Reports, plots over time, and differences between designs."""
