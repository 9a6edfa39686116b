"""The cumulative hazards of the life distributions, in closed form."""

from collections.abc import Sequence

import numpy as np

from rbd.model.equipment import Distribution
from rbd.model.values import Array, Values


def cumulative_hazards(lives: Sequence[Distribution], times: Array, values: Values) -> Array:
    """Minus the logarithm of survival, indexed by life, time and design. The lives are all of one kind."""

    def figures(name: str) -> Array:
        return values.stack([getattr(life, name) for life in lives])[:, None, :]

    kind, at = lives[0].kind, times[None, :, None]
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        if kind == "exponential":
            return at * figures("rate")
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
