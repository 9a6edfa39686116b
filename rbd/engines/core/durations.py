"""The tail of a duration: how much of an outage is left after a hold time."""

import math
from typing import NamedTuple

from rbd.model.equipment import Distribution
from rbd.model.values import Values


class Tail(NamedTuple):
    """Of a duration D beyond a time h."""

    chance: float
    """P(D > h)."""
    excess: float
    """E[max(D - h, 0)] / E[D]."""
    whole: float
    """E[D; D > h] / E[D]."""


def tail(duration: Distribution, time: float, values: Values) -> Tail:
    if time <= 0:
        return Tail(1, 1, 1)
    if not (mean := values.scalar(duration.mean)):
        return Tail(0, 0, 0)
    share = time / mean
    if duration.kind == "exponential":
        chance = excess = math.exp(-share)
    elif duration.kind == "fixed":
        chance, excess = float(share < 1), max(0, 1 - share)
    elif duration.kind == "weibull":
        from scipy import special

        shape = values.scalar(duration.shape)
        hazard = math.exp(min(700, shape * math.log(time / values.scalar(duration.scale))))
        chance = math.exp(-hazard)
        # With a large shape the hazard underflows long before the time is negligible.
        excess = float(special.gammaincc(1 / shape, hazard)) if hazard > 1e-100 else 1 - share
    else:
        sigma = values.scalar(duration.sigma)
        standard = math.log(share) / sigma
        chance = _normal_tail(standard + sigma / 2)
        excess = max(0, _normal_tail(standard - sigma / 2) - share * chance)
    return Tail(chance, excess, excess + share * chance)


def _normal_tail(deviations: float) -> float:
    return math.erfc(deviations / math.sqrt(2)) / 2
