"""95 % intervals that hold for rare failures and for few runs, where a mean give or take two errors does not."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from scipy import special

from rbd.model.values import Array

TAIL = 0.025


class Interval(NamedTuple):
    mean: float
    """`nan` where there are only bounds."""
    low: float
    high: float

    def scaled(self, factor: float, offset: float = 0.0) -> Interval:
        low, high = sorted((offset + factor * self.low, offset + factor * self.high))
        return Interval(offset + factor * self.mean, low, high)

    @property
    def complement(self) -> Interval:
        return self.scaled(-1, 1)


def exactly(value: float) -> Interval:
    return Interval(value, value, value)


def few_runs_factor(runs: int) -> float:
    """Student's allowance, on a variance, for its having been estimated from so few."""
    return float(special.stdtrit(runs - 1, TAIL) / special.ndtri(TAIL)) ** 2


def mean_of(values: Array, unseen: float, most: float = math.inf) -> Interval:
    """The mean of values from 0 to `most`. `unseen` is what one more event would add to one of them."""
    runs, mean = len(values), float(values.mean())
    if mean > most / 2:
        return mean_of(np.maximum(most - values, 0), unseen, most).scaled(-1, most)._replace(mean=mean)
    return mean_from_sums(
        runs, mean, float(((values - mean) ** 2).sum()), max(unseen, float(values.max()) - mean), most
    )


def mean_from_sums(runs: int, mean: float, scatter: float, unseen: float, most: float) -> Interval:
    """Fay and Feuer's gamma interval, whose upper end allows for one more event than was seen.

    For a rare event it is the exact Poisson interval, and for many runs the normal one. `scatter` is the sum of the
    squared deviations.
    """
    if runs == 1:
        return Interval(mean, 0.0, most)
    # A few runs may happen to come out alike, so their allowance also takes in a scatter of one event.
    total, factor = runs * mean, few_runs_factor(runs)
    variance, allowance = factor * scatter * runs / (runs - 1), (factor - 1) / 2
    low = _gamma_quantile(total, variance + allowance * min(unseen, total) ** 2, TAIL)
    high = _gamma_quantile(total + unseen, variance + (allowance + 1) * unseen**2, 1 - TAIL)
    # However alike the runs came out, so large a share of others might have had one event less.
    low = min(low / runs, mean - (1 - TAIL ** (1 / runs)) * min(unseen, mean))
    return Interval(mean, low, max(min(high / runs, most), mean))


def _gamma_quantile(mean: float, variance: float, level: float) -> float:
    if variance <= (1e-9 * mean) ** 2 or not mean:
        return mean
    # Below a shape of one the upper quantile turns back towards zero, as no bound should.
    shape = mean**2 / variance if level < 0.5 else max(1.0, mean**2 / variance)
    return float(special.gammaincinv(shape, level)) * math.sqrt(variance / shape)


def chance_bounds(successes: npt.ArrayLike, trials: npt.ArrayLike) -> tuple[Array, Array]:
    """Clopper and Pearson's. The counts need not be whole."""
    good, bad = np.asarray(successes, dtype=float), np.subtract(trials, successes, dtype=float)
    low = np.where(good > 0, special.betaincinv(np.maximum(good, 1e-9), bad + 1, TAIL), 0.0)
    return low, np.where(bad > 0, special.betaincinv(good + 1, np.maximum(bad, 1e-9), 1 - TAIL), 1.0)


def chance_of(successes: int, trials: int) -> Interval:
    low, high = chance_bounds(successes, trials)
    return Interval(successes / trials, float(low), float(high))


def mean_wait(exposure: float, events: int) -> Interval:
    """For events at a constant rate: the exact Poisson interval."""
    low = exposure / float(special.gammaincinv(events + 1, 1 - TAIL))
    if not events:
        return Interval(math.nan, low, math.inf)
    return Interval(exposure / events, low, exposure / float(special.gammaincinv(events, TAIL)))


def ratio_of(amounts: Array, counts: Array, unseen: float) -> Interval:
    """The mean amount for each thing counted, from each run's sums. With few things, as if they were exponential.

    The upper end allows for rare things, of the amount `unseen`, that no run had.
    """
    things, runs = float(counts.sum()), int(np.count_nonzero(counts))
    if not things:
        return Interval(math.nan, 0.0, math.inf)
    ratio = float(amounts.sum()) / things
    if runs == 1 or not ratio:
        return Interval(ratio, 0.0, math.inf)
    relative_variance = float(((amounts / ratio - counts) ** 2).sum()) / things**2 * runs / (runs - 1)
    shape = 1 / (relative_variance + 4 / (things * runs))
    low, high = (ratio * shape / float(special.gammaincinv(shape, level)) for level in (1 - TAIL, TAIL))
    return Interval(ratio, low, max(high, ratio - math.log(TAIL) * unseen / things))
