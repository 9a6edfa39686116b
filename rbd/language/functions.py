"""The built-in functions that make distributions, uncertain values and loads."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from rbd.language import deviates
from rbd.language.arguments import Arguments
from rbd.language.loads.processes import learn, process
from rbd.language.loads.profiles import PROFILE_PARAMETERS, profile
from rbd.language.quantities import Quantity, Value, as_quantity
from rbd.model.dimensions import NUMBER, RATE, TIME
from rbd.model.equipment import Distribution
from rbd.model.errors import ModelError
from rbd.model.expressions import ONE, UNKNOWN, apply, number, reciprocal
from rbd.model.inputs import POSITIVE, Estimate, Observation, Range

_WEIBULL_SHAPES = Range("from 0.05 to 1000", math.nextafter(0.05, 0), 1000)
_LOGNORMAL_SIGMAS = Range("more than zero and at most 10", 0, 10, low_open=True)


def _exponential(arguments: Arguments) -> Distribution:
    return Distribution.exponential(reciprocal(arguments.figure("mean", TIME, POSITIVE)))


def _weibull(arguments: Arguments) -> Distribution:
    shape = arguments.figure("shape", NUMBER, _WEIBULL_SHAPES)
    given = arguments.one_of("scale", "mean")
    time = arguments.figure(given, TIME, POSITIVE)
    mean_over_scale = apply("gamma", ONE + ONE / shape)
    mean, scale = (time * mean_over_scale, time) if given == "scale" else (time, time / mean_over_scale)
    return Distribution("weibull", mean, reciprocal(mean), shape=shape, scale=scale)


def _lognormal(arguments: Arguments) -> Distribution:
    mean = arguments.figure("mean", TIME, POSITIVE)
    return Distribution("lognormal", mean, reciprocal(mean), sigma=arguments.figure("sigma", NUMBER, _LOGNORMAL_SIGMAS))


def _fixed(arguments: Arguments) -> Distribution:
    duration = arguments.figure("duration", TIME, POSITIVE)
    return Distribution.fixed(duration)


def _estimate(arguments: Arguments) -> Quantity:
    dimension = as_quantity(arguments["best"], "the best value").dimension
    low, best, high = (arguments.figure(name, dimension) for name in ("low", "best", "high"))
    if not low.value <= best.value <= high.value:
        raise ModelError(
            "the best value is not between `low` and `high`", arguments.call.span, "write the smaller end as `low`"
        )
    arguments.context.structural += [low, high]
    return Quantity(best, dimension, interval=Estimate(float(low), float(high)))


def _observed(arguments: Arguments) -> Quantity:
    failures = arguments.count("failures", 0)
    counted = number(failures or Fraction(1, 2))
    if arguments.one_of("starts", "time") == "time":
        time = arguments.figure("time", TIME, POSITIVE)
        arguments.context.structural.append(time)
        return Quantity(counted / time, RATE, interval=Observation(failures, Fraction(time.value), "time"))
    starts = arguments.count("starts")
    if failures > starts:
        raise ModelError("there are more failures than starts", arguments["failures"].span, "check the counts")
    return Quantity(counted / number(starts), interval=Observation(failures, Fraction(starts), "starts"))


class Function(NamedTuple):
    build: Callable[[Arguments], Value]
    parameters: tuple[str, ...]
    positional: int = 0
    """How many of the first parameters may go unnamed."""
    settable: tuple[str, ...] = ()
    """The parameters that are inputs of their own, such as `pump.life.shape`."""


FUNCTIONS = {
    "exponential": Function(_exponential, ("mean",), 1, ("mean",)),
    "weibull": Function(_weibull, ("shape", "scale", "mean"), 0, ("shape", "scale", "mean")),
    "lognormal": Function(_lognormal, ("mean", "sigma"), 0, ("mean", "sigma")),
    "fixed": Function(_fixed, ("duration",), 1, ("duration",)),
    "estimate": Function(_estimate, ("best", "low", "high"), 1),
    "observed": Function(_observed, ("failures", "starts", "time")),
    "uniform_deviate": Function(deviates.uniform, ("low", "high"), 2),
    "normal_deviate": Function(deviates.normal, ("mean", "sigma"), 2),
    "lognormal_deviate": Function(deviates.lognormal, ("mean", "error_factor", "level", "sigma"), 3),
    "gamma_deviate": Function(deviates.gamma, ("shape", "scale"), 2),
    "beta_deviate": Function(deviates.beta, ("alpha", "beta"), 2),
    "histogram_deviate": Function(deviates.histogram, ("bounds", "weights"), 2),
    "unknown": Function(lambda _: Quantity(UNKNOWN), ()),
    "profile": Function(profile, PROFILE_PARAMETERS, 1, ("peak",)),
    "process": Function(process, ("trend", "sigma", "ar", "ma", "step"), 0, ("sigma",)),
    "learn": Function(learn, tuple(name for name in PROFILE_PARAMETERS if name != "peak"), 1),
}
