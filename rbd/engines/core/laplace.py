"""A rising function from its Laplace transform: the Fourier series on the Bromwich line, with a smooth cut-off.

The abscissae are those of Choudhury, Lucantoni and Whitt (1994). A smooth function takes some 200 of them.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

Complex: TypeAlias = npt.NDArray[np.inexact[Any]]

_DAMPING = 33
"""The function's later values come in, times exp(-this)."""
_HALF_PERIOD = 3
"""In multiples of the time. A longer one magnifies rounding less, and takes more terms."""
_LEAST_TERMS, _MOST_TERMS = 128, 13_000
_TOLERANCE = 1e-10
_ROUNDING = 2e-15


def invert(transform: Callable[[Complex], Complex], time: float, waves: float = 0) -> tuple[float, float]:
    """The value at a positive time, and its estimated error. Up to then it may go through so many `waves`."""
    terms, period = max(_LEAST_TERMS, int(10 * _HALF_PERIOD * min(waves, _MOST_TERMS))), 2 * _HALF_PERIOD * time
    if 1.5 * terms > _MOST_TERMS:
        return 0, math.inf
    slow = 1 / (period + time)
    aliasing = math.exp(1 - _DAMPING) * slow * abs(transform(np.array([slow], dtype=complex))[0])
    series = np.empty(0)
    while True:
        counts = np.arange(len(series), int(1.5 * terms))
        turns = np.exp(1j * np.pi * (counts % (2 * _HALF_PERIOD)) / _HALF_PERIOD)
        more = transform((_DAMPING + 2j * np.pi * counts) / period) * turns * np.where(counts, 2, 1)
        series = np.append(series, more.real * math.exp(_DAMPING * time / period) / period)
        coarse, fine = (float(series[:count] @ _cut_off(count)) for count in (terms, len(series)))
        floor, terms = aliasing + _ROUNDING * float(abs(series).sum()), 2 * terms
        if abs(fine - coarse) <= _TOLERANCE * fine + floor or 1.5 * terms > _MOST_TERMS:
            return max(fine, 0), 2 * abs(fine - coarse) + floor


def _cut_off(terms: int) -> npt.NDArray[np.float64]:
    return np.array([math.erfc(12 * count / terms - 6) / 2 for count in range(terms)])
