"""The mean time in each state of a large chain, as a series of Gauss-Seidel sweeps with a proven bound on its tail.

A sweep follows each run of failures up through the levels, and then each run of repairs down. It costs one pass over
the transitions, and all its terms are positive. Once each state's term is between two multiples, both below one, of
its term before, so are all later ones (Collatz and Wielandt), and the rest lies between two geometric series.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from rbd.engines.markov.budget import Budget
from rbd.model.values import Array, Indices

_MOST_SWEEPS = 300
_SETTLED = 1e-17
TAIL_ERROR = 1e-13
_NEGLIGIBLE = 1e-290


class Sweeps:
    def __init__(self, sources: Indices, targets: Indices, rates: Array, stays: Array, levels: Indices) -> None:
        """`stays` is the mean time of a visit to each state, or 0 where a visit ends the count."""
        self._order = np.argsort(levels, kind="stable")
        self._stays, self._place = stays[self._order], np.argsort(self._order)
        ends = np.append(np.flatnonzero(np.diff(levels[self._order], prepend=-1)), len(levels))
        rank = np.repeat(np.arange(len(ends) - 1, dtype=np.min_scalar_type(len(ends))), np.diff(ends))[self._place]
        rates, source_ranks, target_ranks = rates * stays[targets], rank[sources], rank[targets]
        self._passes = []
        for taken in source_ranks <= target_ranks, source_ranks >= target_ranks:
            moves = np.flatnonzero(taken & (rates > 0))
            moves = moves[np.argsort(target_ranks[moves], kind="stable")]
            by_level = np.split(moves, np.searchsorted(target_ranks[moves], np.arange(1, len(ends) - 1)))
            self._passes.append(
                [
                    (slice(first, last), self._place[sources[each]], self._place[targets[each]] - first, rates[each])
                    for (first, last), each in zip(pairwise(ends.tolist()), by_level, strict=True)
                ]
            )
        self._passes[1].reverse()
        self._steps = 30 + 12 * len(ends) + len(rates) / 250 + len(levels) / 100

    def _pass(self, direction: int, earlier: Array, entering: Array) -> Array:
        """The time in the visits that follow those `earlier`, and those `entering`, by moves in one direction."""
        held, new = earlier.copy(), entering.copy()
        for level, sources, targets, weights in self._passes[direction]:
            new[level] += np.bincount(targets, held.take(sources) * weights, level.stop - level.start)
            held[level] += new[level]
        return new

    def times(self, start: Array, budget: Budget, error: float = TAIL_ERROR) -> Array | None:
        """Given the flow into each state, and each to a relative `error`. None where the series is too slow."""
        none = np.zeros_like(self._stays)
        rising, totals = self._pass(0, none, start[self._order] * self._stays), none.copy()
        last = None
        for _ in range(_MOST_SWEEPS):
            budget.spend(self._steps)
            falling = self._pass(1, rising, none)
            term = rising + falling
            totals += term
            if not np.isfinite(totals).all():
                return None
            if (term <= _SETTLED * totals).all():
                return totals[self._place]
            if last is not None and (tail := _tail(last, rising, term, totals, error)) is not None:
                return (totals + tail)[self._place]
            last, rising = rising, self._pass(0, falling, none)
        return None


def _tail(last: Array, rising: Array, term: Array, totals: Array, error: float) -> Array | None:
    """The rest of the series, where its bounds agree."""
    with np.errstate(divide="ignore", over="ignore"):
        counted = (rising > _NEGLIGIBLE) | (last > _NEGLIGIBLE)
        ratios = rising[counted] / last[counted]
    if not len(ratios) or ratios.max() >= 1:
        return None
    low, high = (float(ratio / (1 - ratio)) for ratio in (ratios.min(), ratios.max()))
    # The ratios are rounded, which matters where they are near one.
    gap = high - low + 2e-16 * high**2
    return term * (low + high) / 2 if (term * gap <= error * (totals + term * low)).all() else None
