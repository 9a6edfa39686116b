"""A rising function from its Laplace transform: the Fourier series on the Bromwich line, with a smooth cut-off.

The abscissae are those of Choudhury, Lucantoni and Whitt (1994). A smooth function takes some 200 of them.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.model.values import Array, Indices

Complex: TypeAlias = npt.NDArray[np.inexact[Any]]

_DAMPING = 33
"""The function's later values come in, times exp(-this)."""
_HALF_PERIOD = 3
"""In multiples of the time. A longer one magnifies rounding less, and takes more terms."""
_LEAST_TERMS, _MOST_TERMS = 128, 13_000
_TOLERANCE = 1e-10
_ROUNDING = 2e-15


def octaves(times: Array) -> Iterator[Indices]:
    """The places of the positive times, in groups that are near enough to be inverted together."""
    left = np.flatnonzero(times > 0)
    while len(left):
        is_near = times[left] > times[left].max() / 2
        yield left[is_near]
        left = left[~is_near]


def invert(transform: Callable[[Complex], Complex], times: Array, waves: float = 0) -> tuple[Array, Array]:
    """The value at each time of one octave, and its estimated error. It may go through so many `waves` by the last.

    `transform` is given evenly spaced abscissae.
    """
    last, period = float(times.max()), 2 * _HALF_PERIOD * float(times.max())
    terms = int(max(_LEAST_TERMS * last / times.min(), 10 * _HALF_PERIOD * min(waves, _MOST_TERMS)))
    if 1.5 * terms > _MOST_TERMS:
        return np.zeros(len(times)), np.full(len(times), np.inf)
    slow = 1 / (period + last)
    aliasing = math.exp(1 - _DAMPING) * slow * abs(transform(np.array([slow], dtype=complex))[0])
    samples, scale = np.empty(0, dtype=complex), np.exp(_DAMPING * times / period) / period
    while True:
        counts = np.arange(int(1.5 * terms))
        new = counts[len(samples) :]
        samples = np.append(samples, transform((_DAMPING + 2j * np.pi * new) / period) * np.where(new, 2, 1))
        series = (samples * np.exp(2j * np.pi * (np.outer(times / period, counts) % 1))).real * scale[:, None]
        coarse, fine = (series[:, :count] @ _cut_off(count) for count in (terms, len(counts)))
        floor, terms = aliasing + _ROUNDING * abs(series).sum(axis=1), 2 * terms
        if (abs(fine - coarse) <= _TOLERANCE * fine + floor).all() or 1.5 * terms > _MOST_TERMS:
            return np.maximum(fine, 0), 2 * abs(fine - coarse) + floor


def _cut_off(terms: int) -> Array:
    return np.array([math.erfc(12 * count / terms - 6) / 2 for count in range(terms)])
