"""`profile(...)`, and arithmetic on profiles."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rbd.formats.profiles import read_loads
from rbd.formats.text import decode, read_bytes
from rbd.language.arguments import Arguments
from rbd.language.context import Context
from rbd.language.quantities import Items, Placed
from rbd.language.syntax import Text
from rbd.model.dimensions import NUMBER, POWER, TIME
from rbd.model.errors import ModelError, Span
from rbd.model.expressions import number
from rbd.model.inputs import NOT_NEGATIVE, POSITIVE
from rbd.model.loads import Profile

PROFILE_PARAMETERS = ("file", "column", "unit", "step", "peak")


def profile(arguments: Arguments) -> Profile:
    recorded = read_profile(arguments)
    if "peak" not in arguments:
        return recorded
    highest = Fraction(repr(float(recorded.readings.max())))
    if not highest:
        raise ModelError("this profile is zero throughout, so it has no peak", arguments["peak"].span, "remove `peak`")
    return replace(recorded, factor=arguments.figure("peak", POWER, POSITIVE) / number(highest))


def read_profile(arguments: Arguments) -> Profile:
    """The readings that a call of `profile` or `learn` names."""
    import numpy as np

    listed, span = arguments["file"]
    step = arguments.figure("step", TIME, POSITIVE) if "step" in arguments else number(1)
    arguments.context.structural.append(step)
    if isinstance(listed, Text):
        program = arguments.context.program
        path, column = program.path_of(listed), arguments.text("column").text if "column" in arguments else None
        if (path, column) not in program.cache:
            program.cache[path, column] = read_loads(decode(read_bytes(path, span), str(path), span), column, span)
            program.paths.append(path)
        return Profile(program.cache[path, column], Fraction(step.value), listed.text)
    if not isinstance(listed, Items) or not listed.values:
        raise ModelError("a profile needs its loads", span, "write `profile([1 kW, 2 kW])`")
    loads = [arguments.context.figure(item, "a load", POWER, NOT_NEGATIVE) for item in listed.values]
    arguments.context.structural += loads
    return Profile(np.array([float(load) for load in loads]), Fraction(step.value), "inline")


def operate_on_profile(operator: str, operands: Sequence[Placed], span: Span, context: Context) -> Profile:
    """A profile times or over a number."""
    left, right = operands[0], operands[-1]
    if operator == "*" and not isinstance(left.value, Profile):
        left, right = right, left
    if operator not in ("*", "/") or not isinstance(left.value, Profile):
        raise ModelError("a profile can only be scaled", span, "write it like `25 % * profile(...)`")
    scale = context.figure(right, "a profile's scale", NUMBER, NOT_NEGATIVE if operator == "*" else POSITIVE)
    return replace(left.value, factor=left.value.factor * scale if operator == "*" else left.value.factor / scale)
