"""`process(...)` and `learn(...)`, and arithmetic on processes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from rbd.language.arguments import Arguments
from rbd.language.context import Context
from rbd.language.loads.profiles import STEPS, read_profile
from rbd.language.quantities import Items, Placed, describe
from rbd.model.dimensions import NUMBER, POWER, TIME
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import MISSION_TIME, ONE, PI, ZERO, Expression, apply, number
from rbd.model.inputs import NOT_NEGATIVE, POSITIVE, Range
from rbd.model.limits import Limit
from rbd.model.loads import Process, Profile, learnt_correlation

if TYPE_CHECKING:
    from rbd.language.loads.process_fit import Fit

COEFFICIENTS = Limit("RBD_MAX_COEFFICIENTS", 400, "coefficients in `ar` or `ma`")

_SIZES = Range("from -1e12 to 1e12", -1e12, 1e12)
_FEWEST_ROWS, _FEWEST_HOURS = 24, 48


def process(arguments: Arguments) -> Process:
    step = arguments.figure("step", TIME, STEPS) if "step" in arguments else ONE
    ar = _coefficients(arguments, "ar")
    arguments.context.structural += [step, *ar]
    if not _is_stationary([float(coefficient) for coefficient in ar]):
        raise ModelError(
            "with this `ar` the noise grows without bound, so it has no stationary state",
            arguments["ar"].span,
            "make the coefficients smaller: sizes that add up to less than 1 always do; weights on e go in `ma`",
        )
    return Process(
        trend=arguments.figure("trend", POWER, timed=True),
        sigma=arguments.figure("sigma", POWER, NOT_NEGATIVE) if "sigma" in arguments else ZERO,
        ar=ar,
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
    COEFFICIENTS.check(len(listed.values), "this list", span)
    if "sigma" not in arguments:
        raise ModelError(f"`{name}` shapes a noise that has no size", span, "add `sigma`, as in `sigma = 50 kW`")
    return tuple(arguments.context.figure(item, "a coefficient", NUMBER, _SIZES) for item in listed.values)


def _is_stationary(ar: list[float]) -> bool:
    """Whether each partial correlation is inside -1 to 1, by the Durbin-Levinson recursion run backwards."""
    while ar:
        *rest, last = ar
        if not abs(last) < 1 - 1e-9:
            return False
        ar = [(first + last * other) / (1 - last**2) for first, other in zip(rest, rest[::-1], strict=True)]
    return True


def learn(arguments: Arguments) -> Process:
    from rbd.language.loads.process_fit import fit_process

    record, context, span = read_profile(arguments), arguments.context, arguments.call.span
    rows = len(record.readings)
    if rows < _FEWEST_ROWS or rows * record.step < _FEWEST_HOURS:
        raise ModelError(
            f"{rows:,} rows over {float(rows * record.step):g} h are too few to tell a daily cycle from noise",
            span,
            f"give at least {_FEWEST_ROWS} rows over two days; a week is better",
        )
    key = "learn", record.readings.tobytes(), record.step
    if key not in context.program.cache:
        context.program.cache[key] = fit_process(record.readings, float(record.step))
    fit: Fit = context.program.cache[key]
    name = record.origin + (f", column {arguments['column'].span.text}" if "column" in arguments else "")
    learnt = _as_process(fit, record, f"Learnt from {name} ({rows:,} rows): {_in_words(fit, record.step)}")
    context.findings.append(learnt.finding)
    if fit.noise and not fit.noise.is_white:
        context.warn(
            f"no fit to {name} leaves uncorrelated residuals (Ljung-Box {_p_value(fit.noise.whiteness)})",
            span,
            "a drift, a weekly pattern or days that differ are not learnt: give a steadier stretch, or use `process`",
        )
    elif fit.noise and rows * (1 - fit.noise.ar.sum()) < 8 * fit.noise.ma.sum():
        context.warn(
            f"{name} drifts too slowly for its length to show its level and spread", span, "give a longer record"
        )
    return learnt


def _as_process(fit: Fit, record: Profile, finding: str) -> Process:
    def figure(value: float) -> Expression:
        return number(Fraction(repr(float(value))))

    trend = figure(fit.level)
    for harmonic, sizes in enumerate(fit.cycle, 1):
        angle = number(Fraction(harmonic, 12)) * PI * MISSION_TIME
        for wave, size in zip(("sin", "cos"), sizes, strict=True):
            trend += figure(size) * apply(wave, angle)
    learnt = Process(trend, figure(fit.sigma), step=record.step, origin=fit, finding=finding)
    if fit.noise is None:
        return learnt
    ar, ma, _ = fit.noise
    return replace(learnt, ar=tuple(map(figure, ar)), ma=tuple(map(figure, ma)), deviations=fit.deviations)


def _in_words(fit: Fit, step: Fraction) -> str:
    """With the fit as the language would write it."""
    trend = f"{fit.level:.5g} kW"
    for harmonic, sizes in enumerate(fit.cycle, 1):
        for wave, size in zip(("sin", "cos"), sizes, strict=True):
            if abs(size) > 1e-9 * abs(fit.level):
                trend += f" {'-' if size < 0 else '+'} {abs(size):.5g} kW * {wave}({2 * harmonic} * pi * t / 24 h)"
    cycle = "a level" + (f" and a daily cycle of order {len(fit.cycle)}" if len(fit.cycle) else "")
    if fit.noise is None:
        return f"{cycle} with no noise, process(trend = {trend})."
    ar, ma, _ = fit.noise
    terms = [f"trend = {trend}", f"sigma = {fit.sigma:.4g} kW"]
    terms += [f"ar = [{', '.join(f'{each:.4g}' for each in ar)}]"] if len(ar) else []
    terms += [f"ma = [{', '.join(f'{each:.4g}' for each in ma)}]"] if len(ma) > 1 else []
    terms += [f"step = {float(60 * step):g} min"] if step != 1 else []
    return (
        f"{cycle} with ARMA({len(ar)}, {len(ma) - 1}) noise, process({', '.join(terms)}). The residuals are "
        f"{'uncorrelated' if fit.noise.is_white else 'correlated'} "
        f"(Ljung-Box {_p_value(fit.noise.whiteness)} over {fit.noise.lags_tested} lags)."
    )


def _p_value(chance: float) -> str:
    return f"p = {chance:.2g}" if chance >= 0.001 else "p < 0.001"


def report_correlation(load: Process, supply: Process, context: Context) -> None:
    """For a balance that states none."""
    if load.origin is not supply.origin and (correlation := learnt_correlation(load, supply)) is not None:
        context.findings.append(f"Learnt a correlation of {correlation:.3f} between a load and its supply.")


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
