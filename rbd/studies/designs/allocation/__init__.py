"""Redundancy allocation: the front of stages in series, without listing every design."""
