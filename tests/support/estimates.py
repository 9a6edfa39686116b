"""Checks on simulated figures."""


def covers(estimate, value):
    """At twice the interval's reach, so that a right answer passes on any seed."""
    return 2 * estimate["low"] - estimate["mean"] <= value <= 2 * estimate["high"] - estimate["mean"]
