"""Arithmetic on profiles, and the checks on a profile that is put to use."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rbd.language.context import Context
from rbd.language.quantities import Placed, as_quantity
from rbd.model.dimensions import HOURS_PER_YEAR, NUMBER, POWER, Dimension
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import Expression, apply
from rbd.model.inputs import ANY, NOT_NEGATIVE, POSITIVE, Range
from rbd.model.loads import Profile, common_period
from rbd.model.values import Array

_STEP_BY_STEP = {"+": np.add, "-": np.subtract, "*": np.multiply, "min": np.minimum, "max": np.maximum}
_WEEK = 168
_DIGITS = 14
_LARGEST = 1e290


def operate_on_profile(operator: str, operands: Sequence[Placed], span: Span, context: Context) -> Profile:
    profiles = [each.value for each in operands if isinstance(each.value, Profile)]
    first, others = profiles[0], [each for each in operands if not isinstance(each.value, Profile)]
    if operator == "negate":
        return replace(first, readings=-first.readings)
    if others and (operator == "*" or (operator == "/" and others[0] is operands[1])):
        dimension = as_quantity(others[0], "a profile's scale").dimension
        scale = context.figure(others[0], "a profile's scale", dimension, NOT_NEGATIVE if operator == "*" else POSITIVE)
        dimension = first.dimension.times(dimension.raised(1 if operator == "*" else -1))
        return replace(first, factor=apply(operator, first.factor, scale), dimension=dimension)
    if operator not in _STEP_BY_STEP:
        mend = "profiles can be scaled, added, subtracted and multiplied, and go in `min` and `max`"
        raise ModelError(f"`{operator}` can't take this profile", span, mend)
    dimension, subject = first.dimension, f"like the other side of `{operator}`, this"
    step, count = line_up(profiles, span, context)
    figures: list[Expression] = [figure for each in profiles for figure in each.expressions()]
    terms: list[Array] = []
    for placed in operands:
        if not isinstance(placed.value, Profile):
            figures.append(context.figure(placed, subject, dimension))
            terms.append(np.full(count, float(figures[-1])))
        else:
            if operator != "*":
                _require_dimension(placed.value, placed.span, subject, dimension)
            terms.append(placed.value.on_steps(step, count))
    with np.errstate(all="ignore"):
        values = functools.reduce(_STEP_BY_STEP[operator], terms)
    if not (abs(values) <= _LARGEST).all():
        raise ModelError("this is too large", span, "check the values that go into it")
    return Profile(
        _as_decimals(values, terms) if operator in "+-" else values,
        step,
        f" {operator} ".join(each.origin for each in profiles),
        dimension=dimension.times(profiles[-1].dimension) if operator == "*" else dimension,
        start=next((each.start for each in profiles if each.start is not None), None),
        operands=tuple(dict.fromkeys(figures)),
    )


def _as_decimals(values: Array, terms: list[Array]) -> Array:
    """Rounded to the digits that the terms have, so that 0.3 kW - 0.1 kW - 0.2 kW is no load at all."""
    scale = 10 ** (_DIGITS - np.ceil(np.log10(np.abs(terms).max(axis=0).clip(1e-200))))
    return np.asarray(np.round(values * scale) / scale)


def line_up(profiles: Sequence[Profile], span: Span | None, context: Context) -> tuple[Fraction, int]:
    """Their common step and the steps in their common period, with a warning where they can hardly be meant so."""
    step, count = common_period(profiles, span)
    dated = [each for each in profiles if each.start is not None]
    spans = {each: len(each.readings) * each.step for each in profiles}
    for other in dated[1:]:
        apart = abs((other.start or 0) - (dated[0].start or 0))
        # What repeats within a week needs only the same time of day.
        if apart % (24 if min(spans[other], spans[dated[0]]) <= _WEEK else HOURS_PER_YEAR) > 1e-6:
            message = f"`{dated[0].origin}` and `{other.origin}` begin {apart:,.6g} h apart in the year"
            context.warn(
                f"{message}, but are taken to begin together", span, "let both begin at the same date and time"
            )
    long = sorted((each for each in profiles if spans[each] > _WEEK), key=spans.__getitem__)
    if long and (uneven := next((each for each in long if spans[long[-1]] % spans[each]), None)):
        lengths = " and ".join(f"`{each.origin}` {float(spans[each]):,.10g} h" for each in (uneven, long[-1]))
        context.warn(f"these profiles drift apart as they repeat: {lengths}", span, "give them one length")
    return step, count


def checked_profile(
    profile: Profile, span: Span, subject: str, dimension: Dimension, context: Context, allowed: Range = ANY
) -> Profile:
    """As `Context.figure` checks a single value."""
    _require_dimension(profile, span, subject, dimension)
    with np.errstate(all="ignore"):
        values = profile.values
    for step in (int(values.argmin()), int(values.argmax())):
        if not abs(values[step]) <= _LARGEST:
            raise ModelError("this is too large", span, "check the values that go into it")
        if not allowed.holds(float(f"{values[step]:.{_DIGITS}g}")):
            found = f"{values[step]:.12g} {dimension.base_unit}".rstrip()
            mend = "keep it within that, with `min(...)` or `max(...)` if need be"
            raise ModelError(f"{subject} must be {allowed.words}, but is {found} in step {step + 1:,}", span, mend)
    context.structural += profile.expressions()
    return profile


def _require_dimension(profile: Profile, span: Span, subject: str, dimension: Dimension) -> None:
    if profile.dimension != dimension:
        mend = {
            (POWER, NUMBER): "give its unit (for a file, add `unit = kW`) or its `peak`, or multiply it by a power",
            (NUMBER, POWER): "give shares, as in `profile([50 %, 90 %])`, or divide it by a power",
        }.get((dimension, profile.dimension), "check its units")
        raise ModelError(f"{subject} must be {dimension.words}, but each step is {profile.dimension.words}", span, mend)
