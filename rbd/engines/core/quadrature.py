"""The mean time to failure as the area under a survival curve, by adaptive Clenshaw-Curtis quadrature.

Twelve digits take some hundreds of points of the curve.
"""

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np
import numpy.typing as npt

from rbd.model.errors import MetricError
from rbd.model.values import Array

_TOLERANCE = 1e-12
_INTERVALS = 32
_FAR, _FARTHEST = 1e145, 1e290
_DECADES_AT_A_TIME = 10
_MOST_PANELS = 5000


@cache
def _clenshaw_curtis(intervals: int) -> tuple[Array, Array]:
    """Points and weights on [0, 1]. Every other point belongs to the rule of half the size."""
    angles = np.pi * np.arange(intervals + 1) / intervals
    orders = np.arange(1, intervals // 2 + 1)[:, None]
    terms = np.where(2 * orders == intervals, 1, 2) * np.cos(2 * orders * angles) / (4 * orders**2 - 1)
    weights = (1 - terms.sum(axis=0)) / intervals
    weights[[0, -1]] /= 2
    return (1 - np.cos(angles)) / 2, weights


def area_under(survival: Callable[[Array], Array], jumps: Iterable[float] = ()) -> Array:
    """The integral from 0 to infinity of a curve that never rises, for each design. It may be infinite.

    `survival` gives a row for each time and a column for each design. Panels are halved until two nested
    Clenshaw-Curtis rules agree; all panels of a round go in one call, which scipy's integrators can't do.
    `jumps` are times where the curve is known to step, which only saves rounds.
    """
    times, curve, endless = _scan(survival)
    rectangles = times[:, None] * curve
    least_area = rectangles.max(axis=0)
    finite = ~endless & (least_area > 0)
    total = np.where(endless, np.inf, 0.0)
    if not finite.any():
        return total
    allowed = np.where(finite, _TOLERANCE * least_area, np.inf)
    # A panel for each decade, or a fall could hide between two points; but one will do while the curve is flat.
    first = max(0, int(((curve[0] - curve) * times[:, None] > allowed).any(axis=1).argmax()) - 1)
    last = min(len(times) - 1, int(np.flatnonzero((rectangles > allowed / 1e4).any(axis=1))[-1]) + 1)
    inner = [side for jump in jumps if 0 < jump < times[last] for side in (jump * (1 - 1e-14), jump * (1 + 1e-14))]
    edges = np.unique([0.0, *times[first : last + 1], *inner])
    starts, ends = edges[:-1], edges[1:]
    points, fine_weights = _clenshaw_curtis(_INTERVALS)
    coarse_weights = _clenshaw_curtis(_INTERVALS // 2)[1]
    while len(starts):
        if len(starts) > _MOST_PANELS:
            raise MetricError("the reliability curve has too many steps to integrate")
        widths = (ends - starts)[:, None]
        at = np.minimum(starts[:, None] + widths * points, ends[:, None])
        heights = survival(at.ravel()).reshape(*at.shape, -1)
        fine = widths * np.einsum("p,npd->nd", fine_weights, heights)
        coarse = widths * np.einsum("p,npd->nd", coarse_weights, heights[:, ::2])
        settled = (abs(fine - coarse) <= allowed).all(axis=1)
        total += np.where(finite, fine[settled].sum(axis=0), 0)
        starts, ends = starts[~settled], ends[~settled]
        middles = np.where(starts > 0, np.sqrt(starts) * np.sqrt(ends), ends / 8)
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    return total


def _decades(first: float, count: int) -> Array:
    return np.asarray(first * 10.0 ** np.arange(count), dtype=float)


def _scan(survival: Callable[[Array], Array]) -> tuple[Array, Array, npt.NDArray[np.bool_]]:
    """The curve at 0 and at each power of ten where it matters, and for each design whether its area is infinite."""
    times = _decades(1e-6, 2 * _DECADES_AT_A_TIME)
    first = survival(np.array([0, *times, _FAR, _FARTHEST]))
    start, curve, (far, farthest) = first[0], first[1:-2], first[-2:]
    endless = (farthest > 0) & (farthest * _FARTHEST >= far * _FAR * (1 - 1e-9))

    def largest_rectangle() -> Array:
        return np.asarray((times[:, None] * curve).max(axis=0))

    while ((start - curve[0]) * times[0] > _TOLERANCE * largest_rectangle()).any() and times[0] > 1 / _FAR:
        earlier = _decades(times[0] / 10**_DECADES_AT_A_TIME, _DECADES_AT_A_TIME)
        times, curve = np.concatenate([earlier, times]), np.concatenate([survival(earlier), curve])
    while (~endless & (times[-1] * curve[-1] > _TOLERANCE / 1e4 * largest_rectangle())).any():
        if times[-1] > _FAR:
            raise MetricError("the reliability falls too slowly for the area under it to be found")
        later = _decades(10 * times[-1], _DECADES_AT_A_TIME)
        times, curve = np.concatenate([times, later]), np.concatenate([curve, survival(later)])
    return np.concatenate([[0], times]), np.concatenate([[start], curve]), endless
