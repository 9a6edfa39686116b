"""A `balance` of two processes: its history in many runs at once, and the exact means of one on its own."""

from typing import NamedTuple

import numpy as np

from rbd.engines.simulation.durations import over_time
from rbd.engines.simulation.histories import History, moments_of
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.noises import SIDES, Noise, Noises, Series
from rbd.engines.simulation.steps import stretches
from rbd.engines.simulation.streams import Keys
from rbd.engines.supply.dispatch import ROUNDING
from rbd.model.errors import MetricError
from rbd.model.structure import Balance
from rbd.model.values import Array

_NOISE_ROUNDING = 1e-9
_MOST_STEPS_SHOWN = 1000


def balance_history(
    balance: Balance, noises: Noises, runs: Keys, horizon: float, until: float
) -> tuple[History, Array]:
    """And each run's surplus before the horizon, in kWh. Both sides hold their values from the start of a step."""
    steps, weights = noises.steps(balance), _weights(balance, noises)
    series = {cluster: Series(cluster, runs) for cluster in dict.fromkeys(map(noises.clusters.get, weights)) if cluster}
    surplus, pieces = np.zeros(len(runs)), []
    for numbers in stretches(steps.number_at(until) + 1, len(runs)):
        times = steps.start(numbers)
        trend, rounding = _trend(balance, times)
        margin = np.repeat(trend[None], len(runs), axis=0)
        for cluster, drawn in series.items():
            for noise, values in drawn.at(numbers // int(cluster.noises[0].step / steps.length)).items():
                margin += weights.get(noise, 0.0) * values
        pieces.append(History.changes_in(margin >= -rounding, times))
        surplus += (np.maximum(margin, 0) * steps.hours_before(numbers, horizon)).sum(axis=1)
    return History.merged(np.ones(len(runs), dtype=bool), pieces), surplus


def as_felt(history: History, regime: Regime) -> History:
    """In a mission a balance that has failed stays failed, and a step that only begins at t is no part of one to t."""
    if regime is not Regime.MISSION:
        return history
    history = history.latched()
    return history._replace(moments=moments_of(history.lanes, np.nextafter(history.times, np.inf)))


def first_powers(balance: Balance, noises: Noises, run: Keys, hours: float) -> tuple[Array, Array, Array]:
    """The times of the first steps of one run, and the load and the supply in each."""
    steps = noises.steps(balance)
    numbers = np.arange(min(_MOST_STEPS_SHOWN, steps.number_at(hours)) + 1)
    times, powers = steps.start(numbers), []
    for side in SIDES:
        process = getattr(balance, side)
        powers.append(over_time(process.trend, times))
        if noise := noises.of.get((balance, side)):
            drawn = Series(noises.clusters[noise], run).at(numbers // int(noise.step / steps.length))
            powers[-1] = powers[-1] + float(process.sigma) * drawn[noise][0]
    return times, powers[0], powers[1]


def _weights(balance: Balance, noises: Noises) -> dict[Noise, float]:
    """What each noise counts for in supply minus load."""
    weights: dict[Noise, float] = {}
    for side, sign in zip(SIDES, (-1, 1), strict=True):
        if noise := noises.of.get((balance, side)):
            weights[noise] = weights.get(noise, 0.0) + sign * float(getattr(balance, side).sigma)
    return weights


def _trend(balance: Balance, times: Array) -> tuple[Array, Array]:
    """Supply minus load without the noise, and the shortfall that is only rounding."""
    load, supply = over_time(balance.load.trend, times), over_time(balance.supply.trend, times)
    if (undefined := ~(np.isfinite(load) & np.isfinite(supply))).any():
        raise MetricError(
            f"a trend in `{balance.name}` is undefined at t = {times[undefined][0]:g} h",
            balance.span,
            "give it a value at every time from 0 on",
        )
    return supply - load, ROUNDING * abs(load) + _NOISE_ROUNDING * float(balance.load.sigma)


class BalanceMeans(NamedTuple):
    downtime: float
    failures: float
    surplus: float


def exact_means(balance: Balance, noises: Noises, horizon: float) -> BalanceMeans | None:
    """Over the horizon, from the joint normal law of two steps in a row. None with no noise, or with unlike steps."""
    from scipy import special

    weights, steps = _weights(balance, noises), noises.steps(balance)
    variance, covariance = _autocovariances(weights, noises)
    if any(noise.step != steps.length for noise in weights) or variance <= 1e-12 * sum(w * w for w in weights.values()):
        return None
    spread, correlation = variance**0.5, covariance / variance
    downtime = failures = surplus = 0.0
    before = np.empty(0)
    for numbers in stretches(steps.number_at(np.nextafter(horizon, 0)) + 1, 1):
        hours = steps.hours_before(numbers, horizon)
        level = _trend(balance, steps.start(numbers))[0] / spread
        downtime += special.ndtr(-level) @ hours
        surplus += spread * (level * special.ndtr(level) + np.exp(-(level**2) / 2) / np.sqrt(2 * np.pi)) @ hours
        levels = np.append(before, level)
        failures += _both_below(levels[:-1], -levels[1:], -correlation).sum()
        failures += 0 if len(before) else special.ndtr(-level[0])
        before = level[-1:]
    return BalanceMeans(float(downtime), float(failures), float(surplus))


def _autocovariances(weights: dict[Noise, float], noises: Noises) -> tuple[float, float]:
    """Of supply minus load, at lags 0 and 1."""
    variance = covariance = 0.0
    for cluster in dict.fromkeys(noises.clusters[noise] for noise in weights):
        lags = [max(len(noise.ar), len(noise.ma) + 1) for noise in cluster.noises]
        now = np.concatenate(
            [
                weights.get(noise, 0.0) * np.pad(noise.ma, (0, count - len(noise.ma)))
                for noise, count in zip(cluster.noises, lags, strict=True)
            ]
        )
        state = cluster.covariance(lags)
        variance += now @ state @ now
        covariance += now @ state @ np.roll(now, 1)
    return variance, covariance


def _both_below(first: Array, second: Array, correlation: float) -> Array:
    """The bivariate normal distribution function, by Owen's formula."""
    from scipy import special

    h, k = (np.where(abs(level) < 1e-100, 1e-100, level) for level in (first, second))
    root = np.sqrt(1 - correlation**2)
    wedges = special.owens_t(h, (k / h - correlation) / root) + special.owens_t(k, (h / k - correlation) / root)
    # Each form adds the small tails alone, which keeps their digits.
    apart = special.ndtr(np.minimum(h, k)) - special.ndtr(-np.maximum(h, k))
    return np.asarray(np.maximum(np.where(h * k < 0, apart, special.ndtr(h) + special.ndtr(k)) / 2 - wedges, 0))
