"""The chances that a source fails within a window of time while its store is up, and while it is down."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from rbd.engines.chances import Chances
from rbd.model.errors import MetricError
from rbd.model.values import Array

Curve = Callable[[Array], Chances]
"""Up and down, with nothing repaired, at each of some times."""

_DEGREE = 12
_TOLERANCE = 1e-12
_MOST_PANELS_PER_WINDOW = 200


@cache
def _rule(degree: int) -> tuple[Array, Array]:
    """Chebyshev points on [0, 1], and the matrix W for which g W f is the integral of g df."""
    points = -np.cos(np.pi * np.arange(degree + 1) / degree)
    basis = np.linalg.inv(chebyshev.chebvander(points, degree))
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    heights, slopes = chebyshev.chebval(nodes, basis), chebyshev.chebval(nodes, chebyshev.chebder(basis))
    return (points + 1) / 2, (heights * weights) @ slopes.T


def split_failures(source: Curve, store: Curve, starts: Array, ends: Array, beside: Chances) -> Chances:
    """For each window, the integrals of the store's chances over the source's distribution of failure.

    Each is added to one in `beside`, and is good to 12 digits of that sum. Panels are halved until two rules agree.
    """
    totals = np.array(beside)
    windows = np.arange(len(starts))
    (points, fine_rule), (_, coarse_rule) = _rule(_DEGREE), _rule(_DEGREE // 2)
    while len(windows):
        if len(windows) > _MOST_PANELS_PER_WINDOW * totals.shape[1]:
            raise MetricError("the source's reliability has too many steps to integrate", mend="use `rbd simulate`")
        times = starts[:, None] + (ends - starts)[:, None] * points
        times[:, -1] = ends
        up, down = (side.reshape(times.shape) for side in source(times.ravel()))
        failed = np.where(down[:, -1:] < up[:, :1], down - down[:, :1], up[:, :1] - up)
        weights = np.array(store(times.ravel())).reshape(2, *times.shape)
        # The store's state at the end of a panel bounds the integral on one side, and at its start on the other.
        at_end = weights[:, :, -1] * failed[:, -1]
        spread = abs(weights[:, :, 0] * failed[:, -1] - at_end)
        change = weights - weights[:, :, -1:]
        fine = np.einsum("swp,pq,wq->sw", change, fine_rule, failed)
        coarse = np.einsum("swp,pq,wq->sw", change[:, :, ::2], coarse_rule, failed[:, ::2])
        estimate = np.maximum(at_end + np.clip(fine, -spread, spread), 0)
        so_far = totals + np.array([np.bincount(windows, side, totals.shape[1]) for side in estimate])
        is_instant = ends - starts <= 1e-14 * ends
        settled = (np.minimum(abs(fine - coarse), spread) <= _TOLERANCE * so_far[:, windows]).all(axis=0) | is_instant
        for total, side in zip(totals, np.where(is_instant, at_end, estimate), strict=True):
            np.add.at(total, windows[settled], side[settled])
        starts, ends, windows = starts[~settled], ends[~settled], np.tile(windows[~settled], 2)
        middles = np.where(starts > 0, (starts + ends) / 2, ends / 16)
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    return Chances(*totals)
