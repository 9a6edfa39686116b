"""A derivative by finite differences with Richardson extrapolation, which also estimates its error.

It takes a few evaluations for each step size tried.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from rbd.model.values import Array

Sample: TypeAlias = Callable[[Array], Array]
"""The function at some points: `nan` where it isn't defined. A second row is by a cruder method, to show its error."""

_OFFSETS = np.array([0, -1, -0.5, 0.5, 1])
_FIRST_STEP, _SHRINKING, _ROUNDS = 1e-3, 30, 3
_NOISE = 1e-13
_GOOD_ENOUGH, _ROUGH = 1e-5, 1e-2


class Slope(NamedTuple):
    derivative: float
    """`nan` at a step or a corner."""
    error: float
    one_sided: bool = False


def find_slope(sample: Sample, value: float, scale: float) -> Slope:
    """Central differences with Richardson's extrapolation, or one-sided ones at the end of a range.

    The function is taken to be smooth over a small part of `scale`. Where it turns out not to be, the step shrinks.
    """
    best = Slope(np.nan, np.inf)
    for attempt in range(_ROUNDS):
        step = scale * _FIRST_STEP / _SHRINKING**attempt
        heights = sample(value + step * _OFFSETS)
        noise = 8 * _NOISE * abs(heights[0, 0]) / step
        defined = np.isfinite(heights[0])
        if defined.all():
            slopes, error, one_sided = *_central(heights, step), False
        elif defined[0] and (defined[1:3].all() or defined[3:].all()):
            side = step if defined[3:].all() else -step
            slopes, error, one_sided = *_one_sided(sample(value + side * np.arange(4) / 3), side / 3), True
        else:
            continue
        if not one_sided and not np.ptp(heights[0]):
            return Slope(0.0, 0.0)
        is_smooth = error <= _ROUGH * abs(slopes[0]) + 10 * noise
        is_settled = error <= _GOOD_ENOUGH * abs(slopes[0]) + noise
        error += noise + np.ptp(slopes)
        if is_smooth and error < best.error:
            best = Slope(float(slopes[0]) if abs(slopes[0]) > noise else 0.0, float(error), one_sided)
        if is_settled:
            break
    return best


def _central(heights: Array, step: float) -> tuple[Array, float]:
    """At a corner the two sides' own slopes differ, which counts as error."""
    middle, far_left, left, right, far_right = heights.T
    coarse, fine = (far_right - far_left) / (2 * step), (right - left) / step
    corner = (4 * (left + right) - 6 * middle - far_left - far_right) / step
    return (4 * fine - coarse) / 3, float(abs(fine - coarse)[0] / 3 + abs(corner[0]))


def _one_sided(heights: Array, step: float) -> tuple[Array, float]:
    first, second, third = (np.diff(heights, order)[:, 0] / step for order in (1, 2, 3))
    return first - second / 2 + third / 3, float(abs(third[0]))
