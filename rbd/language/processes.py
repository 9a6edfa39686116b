"""`process(...)` and `learn(...)`, and arithmetic on processes."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rbd.language.arguments import Arguments
from rbd.language.context import Context
from rbd.language.quantities import Items, Placed, describe
from rbd.model.dimensions import NUMBER, POWER, TIME
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import ONE, ZERO, Expression, apply
from rbd.model.inputs import NOT_NEGATIVE, POSITIVE
from rbd.model.loads import Process


def process(arguments: Arguments) -> Process:
    step = arguments.figure("step", TIME, POSITIVE) if "step" in arguments else ONE
    arguments.context.structural.append(step)
    return Process(
        trend=arguments.figure("trend", POWER, timed=True),
        sigma=arguments.figure("sigma", POWER, NOT_NEGATIVE) if "sigma" in arguments else ZERO,
        ar=_coefficients(arguments, "ar"),
        ma=_coefficients(arguments, "ma") or (ONE,),
        step=Fraction(step.value),
        origin=object(),
    )


def _coefficients(arguments: Arguments, name: str) -> tuple[Expression, ...]:
    if name not in arguments:
        return ()
    listed, span = arguments[name]
    if not isinstance(listed, Items):
        raise ModelError(f"`{name}` must be a list, not {describe(listed)}", span, f"write `{name} = [0.5, 0.2]`")
    return tuple(arguments.context.figure(item, "a coefficient", NUMBER) for item in listed.values)


def learn(arguments: Arguments) -> Process:
    raise ModelError("this release can't fit a process to a record", arguments.call.span, "write `process(...)`")


def operate_on_process(operator: str, operands: Sequence[Placed], span: Span, context: Context) -> Process:
    """A process shifted by a power, or scaled by a number."""
    left, right = operands[0], operands[-1]
    if operator in ("+", "*") and not isinstance(left.value, Process):
        left, right = right, left
    base = left.value
    if operator not in ("+", "-", "*", "/") or not isinstance(base, Process):
        raise ModelError("a process can only be shifted or scaled", span, "write `load + 20 kW` or `1.25 * load`")
    if operator in ("+", "-"):
        return replace(base, trend=apply(operator, base.trend, context.figure(right, "a margin", POWER, timed=True)))
    scale = context.figure(right, "a process's scale", NUMBER, POSITIVE)
    return replace(base, trend=apply(operator, base.trend, scale), sigma=apply(operator, base.sigma, scale))
