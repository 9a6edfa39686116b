"""Sizing backup storage, with no model file."""

from fractions import Fraction

from rbd.language.fragments import Fragments
from rbd.model.dimensions import NUMBER, POWER, TIME, Dimension
from rbd.model.equipment import Distribution
from rbd.model.errors import ModelError
from rbd.model.expressions import number
from rbd.model.inputs import CHANCE, POSITIVE, SOME_CHANCE, Range
from rbd.results import Sizing
from rbd.studies.sizing import size_storage


def size(
    load: str | float,
    outage: str | float,
    *,
    present: str | float | None = None,
    target: str | float | None = None,
    alpha: str | float | None = None,
    storage_availability: str | float = 1,
) -> Sizing:
    """The storage that takes a load from its `present` availability to `target`: what `rbd size --json` gives.

    `alpha`, the ratio of the two unavailabilities, may stand in their place. `outage` is a distribution, such as
    `"weibull(mean = 4 h, shape = 0.5)"`, or the mean of an exponential one. Bare numbers are kW, hours and fractions.

    >>> round(rbd.size("500 kW", "4 h", present="99.9 %", target="99.99 %")["exact"]["energy"])
    4605
    """
    reader = Fragments()

    def figure(value: str | float, option: str, dimension: Dimension, allowed: Range) -> Fraction:
        text = value if isinstance(value, str) else f"{value} {dimension.base_unit}"
        return reader.figure(text, option, dimension, allowed)

    if alpha is not None and present is None and target is None:
        ratio = figure(alpha, "--alpha", NUMBER, SOME_CHANCE)
    elif alpha is None and present is not None and target is not None:
        now, wanted = 1 - figure(present, "--from", NUMBER, CHANCE), 1 - figure(target, "--to", NUMBER, CHANCE)
        if not 0 < wanted < now:
            mend = "give `--to` above `--from`, and below 100 %"
            raise ModelError("the target must be better than the present availability, and short of perfect", mend=mend)
        ratio = wanted / now
    else:
        raise ModelError("the target is missing, or given twice", mend="give `--from` and `--to`, or else `--alpha`")
    duration = reader.value(outage, "--outage") if isinstance(outage, str) else None
    if not isinstance(duration, Distribution):
        duration = Distribution.exponential(number(1 / figure(outage, "--outage", TIME, POSITIVE)))
    store = figure(storage_availability, "--storage-availability", NUMBER, SOME_CHANCE)
    return size_storage(float(figure(load, "--load", POWER, POSITIVE)), ratio, duration, store)
