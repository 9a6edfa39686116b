"""Integrals over the distribution of a time that is known only by its survival curve."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from rbd.engines.core.chances import Chances
from rbd.engines.core.lifetimes import cumulative_hazards
from rbd.model.equipment import Distribution
from rbd.model.errors import MetricError
from rbd.model.values import Array, Indices, Values

_DEGREE = 16
_TOLERANCE = 1e-12
_MOST_PANELS_PER_WINDOW = 200
_SPENT = 45
"""A cumulative hazard after which nothing is left."""
_QUICKEST = 1e3
"""Near zero, a function may change this much faster than elsewhere."""


@cache
def _rule(degree: int) -> tuple[Array, Array]:
    """Chebyshev points on [0, 1], and the matrix W for which g W f is the integral of g df."""
    points = -np.cos(np.pi * np.arange(degree + 1) / degree)
    basis = np.linalg.inv(chebyshev.chebvander(points, degree))
    nodes, weights = np.polynomial.legendre.leggauss(degree + 1)
    heights, slopes = chebyshev.chebval(nodes, basis), chebyshev.chebval(nodes, chebyshev.chebder(basis))
    return (points + 1) / 2, (heights * weights) @ slopes.T


def masses(duration: Distribution, limit: float, widest: float, values: Values) -> tuple[Array, Array]:
    """Times and weights whose sums give E[g(T); T <= limit], for any g that is smooth over the `widest` span."""

    def hazards(times: Array) -> Array:
        return cumulative_hazards([duration], times.ravel(), values).reshape(times.shape)

    if duration.kind == "fixed":
        mean = values.scalar(duration.mean)
        return np.array([min(mean, limit)]), np.array([float(mean <= limit)])
    edges, whole = np.append(0, limit * 0.5 ** np.arange(30, -1, -1)), min(1, hazards(np.array([limit]))[0])
    while True:
        starts, ends, before, by = edges[:-1], edges[1:], hazards(edges[:-1]), hazards(edges[1:])
        is_steep = (ends > 2 * starts) | (by > 2.5 * before) | (by > before + 4)
        matters = by * np.minimum(1, ends * _QUICKEST / widest) > 1e-14 * whole
        halved = (before < _SPENT) & ((is_steep & matters) | (ends - starts > widest)) & (ends - starts > 1e-14 * ends)
        if not halved.any():
            break
        edges = np.sort(np.append(edges, (starts + ends)[halved] / 2))
    points, rule = _rule(_DEGREE)
    times = (starts[:, None] + (ends - starts)[:, None] * points)[before < _SPENT]
    passed = hazards(times)
    return times.ravel(), ((np.exp(-passed[:, :1]) * -np.expm1(passed[:, :1] - passed)) @ rule.T).ravel()


def expectation(
    weights: Callable[[Array, Indices], Array],
    curve: Callable[[Array], Chances],
    starts: Array,
    ends: Array,
    beside: Array,
) -> Array:
    """`beside` plus E[weights(T); start < T <= end], with a row for each weight and a column for each window.

    `curve` gives the chances that T is after and by each of some times, and `weights` a row for each weight, given
    the window of each time. Panels are halved until two rules agree to 12 digits of the sum.
    """
    totals, windows = beside.copy(), np.arange(len(starts))
    (points, fine_rule), (_, coarse_rule) = _rule(_DEGREE), _rule(_DEGREE // 2)
    while len(windows):
        if len(windows) > _MOST_PANELS_PER_WINDOW * totals.shape[1]:
            raise MetricError("a backup's source has too uneven a life to integrate over")
        times = starts[:, None] + (ends - starts)[:, None] * points
        times[:, -1] = ends
        after, by = (side.reshape(times.shape) for side in curve(times.ravel()))
        passed = np.where(by[:, -1:] < after[:, :1], by - by[:, :1], after[:, :1] - after)
        heights = weights(times.ravel(), np.repeat(windows, len(points))).reshape(-1, *times.shape)
        # Only the weight's change within a panel needs a rule, so that a step in the curve costs nothing.
        change = heights - heights[:, :, -1:]
        at_end, most = heights[:, :, -1] * passed[:, -1], abs(change).max(axis=2) * abs(passed[:, -1])
        fine = np.einsum("swp,wp->sw", change, passed @ fine_rule.T)
        coarse = np.einsum("swp,wp->sw", change[:, :, ::2], passed[:, ::2] @ coarse_rule.T)
        is_instant = ends - starts <= 1e-14 * ends
        estimate = np.maximum(at_end + np.where(is_instant, 0, np.clip(fine, -most, most)), 0)
        so_far = totals.copy()
        np.add.at(so_far.T, windows, estimate.T)
        allowed = _TOLERANCE * so_far[:, windows] + 1e-290
        # Where weight and curve step between the same two points, both rules agree; a known integral shows it.
        shares = passed / np.where(passed[:, -1:] > 0, passed[:, -1:], 1)
        unresolved = most * abs(((shares**2 @ fine_rule) * shares).sum(axis=1) - 1 / 3)
        error = np.maximum(np.minimum(abs(fine - coarse), most), unresolved)
        settled = is_instant | (error <= allowed).all(axis=0)
        np.add.at(totals.T, windows[settled], estimate.T[settled])
        starts, ends, windows = starts[~settled], ends[~settled], np.tile(windows[~settled], 2)
        middles = np.where(starts > 0, np.sqrt(starts) * np.sqrt(ends), ends / 16)
        starts, ends = np.concatenate([starts, middles]), np.concatenate([middles, ends])
    return totals
