"""Averages over the calendar of tests, on which units that are tested together are down together."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

_MOST_TESTS = 2000
_NODES = 8
_DOUBLINGS = 16


class Tested(NamedTuple):
    """A failure that is hidden until the next test, or with a `repair` time, one that the last test found."""

    interval: Fraction
    offset: Fraction
    repair: float = 0


class Together(NamedTuple):
    factor: float
    """The chance that all are down, over the product of their chances."""
    ages: tuple[float, ...]
    """Given that, the mean share of each one's interval that has passed."""


@functools.lru_cache(maxsize=256)
def together(units: tuple[Tested, ...]) -> Together:
    """By Gauss's rule between tests. Calendars with no short common period count as independent."""
    intervals = [unit.interval for unit in units]
    period = Fraction(math.lcm(*(t.numerator for t in intervals)), math.gcd(*(t.denominator for t in intervals)) or 1)
    if len(units) < 2 or sum(period / interval for interval in set(intervals)) > _MOST_TESTS:
        return Together(1, (2 / 3,) * len(units))
    tests = {(unit.offset + k * unit.interval) % period for unit in set(units) for k in range(period // unit.interval)}
    starts = np.array(sorted(map(float, {Fraction(0), *tests})))
    # Repairs end soon after a test, so the pieces double in length.
    shares = np.append(0, 2.0 ** np.arange(-_DOUBLINGS, 1))
    edges = starts[:, None] + np.diff(starts, append=float(period))[:, None] * shares
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    widths = np.diff(edges)[..., None]
    times, density = edges[:, :-1, None] + widths * (1 + nodes) / 2, widths * weights / 2 / float(period)
    ages = [(times - float(unit.offset)) % float(unit.interval) / float(unit.interval) for unit in units]
    for unit, age in zip(units, ages, strict=True):
        speed = float(unit.interval) / (unit.repair or 1)
        density = density * (speed * np.exp(-speed * age) / -math.expm1(-speed) if unit.repair else 2 * age)
    factor = float(density.sum())
    return Together(factor, tuple(float((density * age).sum()) / (factor or 1) for age in ages))
