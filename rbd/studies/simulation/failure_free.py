"""The minimum failure-free period: a low percentile of the running times, some of which are cut off.

Those that the horizon cuts off are censored, and all are tallied in bins of under 0.8 %. The interval allows for the
likeness of running times within a run.
"""

from __future__ import annotations

import math

import numpy as np

from rbd.engines.simulation.running_times import Bins
from rbd.model.values import Array
from rbd.studies.simulation.first_failures import FirstFailures
from rbd.studies.simulation.intervals import Interval, chance_bounds, few_runs_factor

_ROUNDING = 1e-12


def survival(bins: Bins) -> Array:
    """Kaplan and Meier's share of the running times that outlast each bin."""
    return np.cumprod(1 - bins.ended.sum(axis=0) / _at_risk(bins).sum(axis=0))


def _at_risk(bins: Bins) -> Array:
    return np.cumsum((bins.ended + bins.cut_off)[:, ::-1], axis=1, dtype=float)[:, ::-1]


def failure_free_period(bins: Bins, confidence: float, first: FirstFailures) -> Interval:
    """Where too few running times end, the rest are taken to end as `first` says that its censored runs would."""
    if not len(bins.least):
        return Interval(0.0, 0.0, math.inf if len(first.times) < 10 else 0.0)
    shares = survival(bins)
    counts = _effective_counts(bins, shares)
    lows, highs = chance_bounds(shares * counts, counts)
    rest = first.remaining_life if first.censored else Interval(math.nan, 0.0, math.inf)

    def crossing(curve: Array, edges: Array, remaining_life: float) -> float:
        below = np.flatnonzero(curve <= confidence + _ROUNDING)
        if len(below):
            return float(edges[below[0]])
        return max(first.reach * bool(first.censored), float(bins.most[-1])) + remaining_life * math.log(
            curve[-1] / confidence
        )

    before = np.append(1.0, shares[:-1])
    through = np.clip((before - confidence) / np.maximum(before - shares, _ROUNDING), 0, 1)
    mean = crossing(shares, bins.least + through * (bins.most - bins.least), rest.mean)
    # With so few running times that none might have been short, nothing bounds it from below.
    too_few = chance_bounds(counts[0], counts[0])[0] <= confidence
    low = 0.0 if too_few else crossing(lows, bins.least, rest.low)
    return Interval(mean, min(low, mean) if mean == mean else low, crossing(highs, bins.most, rest.high))


def _effective_counts(bins: Bins, shares: Array) -> Array:
    """How many independent running times, none cut off, would tell as much about each share."""
    at_risk, ended = _at_risk(bins), bins.ended.sum(axis=0)
    total = at_risk.sum(axis=0)
    counts: Array = total / np.append(1.0, shares[:-1])  # Peto's.
    groups = int(np.count_nonzero(at_risk[:, 0]))
    if groups < 2:
        return counts
    pulls = np.cumsum((bins.ended - at_risk * ended / total) / np.maximum(total - ended, 1), axis=1)
    relative_variance = (pulls**2).sum(axis=0) * groups / (groups - 1) * few_runs_factor(groups)
    known = (relative_variance > 0) & (shares > 0)
    counts[known] = np.minimum(counts[known], (1 - shares[known]) / (shares[known] * relative_variance[known]))
    return counts
