"""Values with a stated distribution, as Open-PSA has them. Each stands for its mean, and `--samples` draws from it."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Iterable

from rbd.language.arguments import Arguments
from rbd.language.quantities import Items, Quantity, as_quantity
from rbd.model.dimensions import NUMBER, Dimension
from rbd.model.errors import ModelError
from rbd.model.expressions import Expression, apply, number
from rbd.model.inputs import ANY, NOT_NEGATIVE, POSITIVE, Constraint, Deviate, Range

_ERROR_FACTORS = Range("1 or more", 1)
_LEVELS = Range("between 0 and 1", 0, math.nextafter(1, 0), low_open=True)
_USUAL_LEVEL = 0.95


def uniform(arguments: Arguments) -> Quantity:
    dimension = _dimension(arguments, "low")
    low, high = (arguments.figure(name, dimension, timed=True) for name in ("low", "high"))
    _require_rising(arguments, [low, high], "the lower end is above the upper")
    return _deviate(arguments, "uniform", (low + high) / number(2), dimension, [low, high])


def normal(arguments: Arguments) -> Quantity:
    dimension = _dimension(arguments, "mean")
    mean = arguments.figure("mean", dimension, timed=True)
    sigma = arguments.figure("sigma", dimension, NOT_NEGATIVE, timed=True)
    return _deviate(arguments, "normal", mean, dimension, [mean, sigma])


def lognormal(arguments: Arguments) -> Quantity:
    """The error factor is the quantile at `level` over the median."""
    dimension = _dimension(arguments, "mean")
    mean = arguments.figure("mean", dimension, NOT_NEGATIVE, timed=True)
    if arguments.one_of("error_factor", "sigma") == "sigma":
        if "level" in arguments:
            raise ModelError("`level` goes with `error_factor`", arguments["level"].span, "remove it")
        sigma = float(arguments.figure("sigma", NUMBER, NOT_NEGATIVE))
    else:
        from statistics import NormalDist

        level = float(arguments.figure("level", NUMBER, _LEVELS)) if "level" in arguments else _USUAL_LEVEL
        if not (deviations := abs(NormalDist().inv_cdf(level))):
            raise ModelError("the median has no error factor", arguments["level"].span, "the usual level is 0.95")
        sigma = math.log(arguments.figure("error_factor", NUMBER, _ERROR_FACTORS)) / deviations
    return _deviate(arguments, "lognormal", mean, dimension, [mean, sigma])


def gamma(arguments: Arguments) -> Quantity:
    dimension = _dimension(arguments, "scale")
    shape = arguments.figure("shape", NUMBER, POSITIVE, timed=True)
    scale = arguments.figure("scale", dimension, POSITIVE, timed=True)
    return _deviate(arguments, "gamma", shape * scale, dimension, [shape, scale])


def beta(arguments: Arguments) -> Quantity:
    first, second = (arguments.figure(name, NUMBER, POSITIVE, timed=True) for name in ("alpha", "beta"))
    return _deviate(arguments, "beta", first / (first + second), NUMBER, [first, second])


def histogram(arguments: Arguments) -> Quantity:
    """Each bin's chance is in proportion to its weight, and spread evenly over it."""
    bounds, weights = (arguments[name].value for name in ("bounds", "weights"))
    if not (isinstance(bounds, Items) and isinstance(weights, Items) and len(bounds.values) == len(weights.values) + 1):
        mend = "write it like `histogram_deviate([0, 0.1, 0.3], [3, 1])`"
        raise ModelError("a histogram takes a list of bounds, and a weight for each bin", arguments.call.span, mend)
    dimension, figure = as_quantity(bounds.values[-1], "a bound").dimension, arguments.context.figure
    ends = [figure(each, "a bound", dimension, ANY) for each in bounds.values]
    shares = [figure(each, "a weight", NUMBER, NOT_NEGATIVE) for each in weights.values]
    _require_rising(arguments, ends, "the bounds of a histogram must rise")
    if not any(share.value for share in shares):
        raise ModelError("a histogram needs a weight above zero", arguments["weights"].span, "check the weights")
    moments = (share * (low + high) for share, (low, high) in zip(shares, itertools.pairwise(ends), strict=True))
    mean = _sum(moments) / (number(2) * _sum(shares))
    return _deviate(arguments, "histogram", mean, dimension, [*ends, *shares])


def _dimension(arguments: Arguments, name: str) -> Dimension:
    return as_quantity(arguments[name], f"`{name}`").dimension


def _sum(figures: Iterable[Expression]) -> Expression:
    return functools.reduce(operator.add, figures)


def _require_rising(arguments: Arguments, figures: list[Expression], fault: str) -> None:
    for low, high in itertools.pairwise(figures):
        if not (width := apply("-", high, low)).timed:
            if width.value < 0:
                raise ModelError(fault, arguments.call.span, "write the smaller first")
            arguments.context.constraints.append(Constraint(width, NOT_NEGATIVE))


def _deviate(
    arguments: Arguments, law: str, mean: Expression, dimension: Dimension, parameters: Iterable[Expression | float]
) -> Quantity:
    figures = tuple(map(float, parameters))
    if any(map(math.isnan, figures)):
        arguments.context.warn("a deviate that depends on the time is read as its mean", arguments.call.span)
        return Quantity(mean, dimension)
    return Quantity(mean, dimension, interval=Deviate(law, figures))
