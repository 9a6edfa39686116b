"""Monte Carlo samples of an input that has an interval."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from rbd.model.inputs import Deviate, Observation
from rbd.model.values import Array
from rbd.studies.uncertainty.inputs import Uncertain

_DEVIATIONS_TO_AN_END = NormalDist().inv_cdf(0.95)


def draw(uncertain: Uncertain, count: int, seed: int) -> Array:
    """The stream goes by the input's name, so every system sees the same draws, whatever else the model holds."""
    generator = np.random.default_rng([seed, *uncertain.name.encode()])
    interval = uncertain.interval
    if isinstance(interval, Deviate):
        return np.asarray(np.clip(interval.quantile(generator.random(count)), uncertain.floor, uncertain.ceiling))
    if not isinstance(interval, Observation):
        values = _from_estimate(uncertain, generator.standard_normal(count))
        return np.round(values) if uncertain.whole else values
    # The Jeffreys posterior, which counts half a failure more.
    events, exposure = interval.failures + 0.5, float(interval.exposure)
    if interval.per == "starts":
        return generator.beta(events, exposure - interval.failures + 0.5, count)
    return generator.standard_gamma(events, count) / exposure


def _from_estimate(uncertain: Uncertain, deviations: Array) -> Array:
    """Half a normal on each side of the best value, on a scale that keeps it in range: logit, logarithm or plain."""
    anchors = np.array([uncertain.interval.low, uncertain.best, uncertain.interval.high])
    floor = max(uncertain.floor, 0) if anchors[0] >= 0 else uncertain.floor
    ceiling = uncertain.ceiling

    def spread(scaled: Array) -> Array:
        low, best, high = scaled
        widths = np.where(deviations < 0, best - low, high - best)
        return np.asarray(best + deviations * widths / _DEVIATIONS_TO_AN_END)

    with np.errstate(over="ignore"):
        if not math.isfinite(floor) or anchors[0] <= floor:
            values = spread(anchors)
        elif not math.isfinite(ceiling) or anchors[-1] >= ceiling:
            values = floor + np.exp(spread(np.log(anchors - floor)))
        else:
            values = floor + (ceiling - floor) / (1 + np.exp(-spread(np.log((anchors - floor) / (ceiling - anchors)))))
    return np.clip(values, floor, ceiling)
