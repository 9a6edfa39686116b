"""The cumulative hazards and limited means of the distributions, in closed form."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rbd.model.equipment import Distribution
from rbd.model.values import Array, Values


def cumulative_hazards(lives: Sequence[Distribution], times: Array, values: Values) -> Array:
    """Minus the logarithm of survival, indexed by life, time and design. The lives are all of one kind."""
    return _hazards(lives, times[None, :, None], values)


def cumulative_hazards_at(life: Distribution, ages: Array, values: Values) -> Array:
    """At one age for each design."""
    return np.asarray(_hazards([life], ages[None, None, :], values)[0, 0])


def limited_mean(duration: Distribution, limits: Array, values: Values) -> Array:
    """The mean of the smaller of a duration and a limit, for each design."""
    if duration.kind == "fixed":
        return np.minimum(values.of(duration.mean), limits)
    hazard = cumulative_hazards_at(duration, limits, values)
    with np.errstate(divide="ignore", invalid="ignore"):
        if duration.kind == "exponential":
            return np.where(hazard > 0, -np.expm1(-hazard) / values.of(duration.rate), limits)
        from scipy import special

        mean, sigma = values.of(duration.mean), values.of(duration.sigma)
        if duration.kind == "weibull":
            return np.where(hazard > 1e-100, mean * special.gammainc(1 / values.of(duration.shape), hazard), limits)
        return np.asarray(mean * special.ndtr(np.log(limits / mean) / sigma - sigma / 2) + limits * np.exp(-hazard))


def _hazards(lives: Sequence[Distribution], at: Array, values: Values) -> Array:
    def figures(name: str) -> Array:
        return values.stack([getattr(life, name) for life in lives])[:, None, :]

    return cumulative_hazard(lives[0].kind, at, figures)


def cumulative_hazard(kind: str, at: Any, figures: Callable[[str], Any]) -> Array:
    """`figures` gives an attribute of a `Distribution` by name, as a number or an array."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if kind == "exponential":
            return np.asarray(at * figures("rate"))
        if kind == "weibull":
            hazards = (at / figures("scale")) ** figures("shape")
        elif kind == "lognormal":
            from scipy import special

            sigma = figures("sigma")
            hazards = -special.log_ndtr(-(np.log(at / figures("mean")) / sigma + sigma / 2))
        else:
            hazards = np.where(at >= figures("mean"), np.inf, 0.0)
        share = figures("hazard_share")
        return np.where(share > 0, share * hazards, 0.0)
