"""`profile(...)`: readings from a list or a file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from rbd.language.arguments import Arguments
from rbd.language.quantities import Items, Quantity, describe
from rbd.language.syntax import Text
from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR, NUMBER, POWER, TIME
from rbd.model.errors import ModelError, did_you_mean
from rbd.model.expressions import number
from rbd.model.inputs import POSITIVE, Range
from rbd.model.loads import Profile

if TYPE_CHECKING:
    from rbd.formats.tables.headings import Measure
    from rbd.formats.tables.loads.series import Options

_FILE_OPTIONS = ("column", "register", "unit", "sheet", "gaps", "negative", "decimal", "dates")
PROFILE_PARAMETERS = ("file", "step", "peak", *_FILE_OPTIONS)

STEPS = Range("from 1 ms to 1 yr", 0.999 / 3_600_000, HOURS_PER_YEAR)
_UNITS = Range("from 1e-12 to 1e12 kW or kWh", 1e-12, 1e12)


def profile(arguments: Arguments) -> Profile:
    recorded = read_profile(arguments)
    if "peak" not in arguments:
        return recorded
    highest = Fraction(repr(float(recorded.readings.max())))
    if highest <= 0:
        raise ModelError(
            f"this profile is zero {'or less ' * (recorded.readings.min() < 0)}throughout, so it has no peak",
            arguments["peak"].span,
            "remove `peak`",
        )
    return replace(recorded, factor=arguments.figure("peak", POWER, POSITIVE) / number(highest), dimension=POWER)


def read_profile(arguments: Arguments) -> Profile:
    """The readings that a call of `profile` or `learn` names."""
    listed, span = arguments["file"]
    step = None
    if "step" in arguments:
        arguments.context.structural.append(stated := arguments.figure("step", TIME, STEPS))
        step = Fraction(stated.value)
    if isinstance(listed, Text):
        return _from_file(listed, step, arguments)
    if not isinstance(listed, Items) or not listed.values:
        raise ModelError("a profile needs its loads", span, 'write `profile("load.csv")` or `profile([1 kW, 2 kW])`')
    for name in _FILE_OPTIONS:
        if name in arguments:
            raise ModelError(f"`{name}` is for a file", arguments[name].span, "remove it; a listed load has its unit")
    are_shares = arguments.call.function.text == "profile" and all(
        isinstance(item.value, Quantity) and item.value.dimension == NUMBER for item in listed.values
    )
    dimension = NUMBER if are_shares else POWER
    figures = tuple(arguments.context.figure(item, "a load", dimension) for item in listed.values)
    arguments.context.structural += figures
    readings = np.array([float(figure) for figure in figures])
    return Profile(readings, step or Fraction(1), "inline", dimension=dimension, operands=figures)


def _from_file(file: Text, step: Fraction | None, arguments: Arguments) -> Profile:
    from rbd.formats.tables.files import read_tables
    from rbd.formats.tables.loads.record import read_record
    from rbd.formats.tables.loads.units import amount_text

    context, program = arguments.context, arguments.context.program
    path, options = program.path_of(file), _options(arguments, step)
    places = {name: placed.span for name, placed in arguments.values.items()}
    if (path, options) not in program.cache:
        decimal_comma = options.decimal == ","
        if (path, decimal_comma) not in program.cache:
            program.cache[path, decimal_comma] = read_tables(path, places["file"], decimal_comma=decimal_comma)
            program.paths.append(path)
        program.cache[path, options] = read_record(program.cache[path, decimal_comma], options, places)
    record = program.cache[path, options]
    if record.dimension != POWER and arguments.call.function.text == "learn":
        raise ModelError("this file has no unit of power or energy", places["file"], "add `unit = kW`, or W, MW or kWh")
    context.diagnostics += record.warnings
    finding = f"{file.text}: {record.finding}"
    if "peak" in arguments:
        finding += f"; scaled to a peak of {amount_text(float(arguments.figure('peak', POWER, POSITIVE)))} kW"
    context.findings.append(f"{finding}.")
    return Profile(record.readings, record.step, file.text, dimension=record.dimension, start=record.start)


def _options(arguments: Arguments, step: Fraction | None) -> Options:
    from rbd.formats.tables.loads.record import CHOICES
    from rbd.formats.tables.loads.series import Options

    gaps, negative, decimal, dates = (
        _choice(arguments, name, CHOICES[name]) for name in ("gaps", "negative", "decimal", "dates")
    )
    if arguments.call.function.text == "learn":
        negative = negative or "keep"  # A process is normal, and cutting off its tail would bias the fit.
    column, register, sheets = (_names_or_numbers(arguments, name) for name in ("column", "register", "sheet"))
    if len(sheets) > 1:
        raise ModelError("`sheet` takes one sheet", arguments["sheet"].span, "add up a `profile(...)` of each")
    sheet = sheets[0] if sheets else None
    unit = _unit(arguments) if "unit" in arguments else None
    return Options(column, register, unit, step, sheet, gaps, negative, decimal, dates, rescaled="peak" in arguments)


def _choice(arguments: Arguments, name: str, choices: Sequence[str]) -> str:
    if name not in arguments:
        return ""
    word = arguments.text(name).text
    if word.lower() not in choices:
        known = ", ".join(f'"{choice}"' for choice in choices)
        raise ModelError(
            f"`{name}` can't be `{word}`", arguments[name].span, did_you_mean(word, choices, f"it takes {known}")
        )
    return word.lower()


def _names_or_numbers(arguments: Arguments, name: str) -> tuple[str | int, ...]:
    if name not in arguments:
        return ()
    value = arguments[name].value
    listed = value.values if isinstance(value, Items) and value.values else [arguments[name]]
    count = arguments.context.count
    return tuple(each.value.text if isinstance(each.value, Text) else count(each, f"`{name}`") for each in listed)


def _unit(arguments: Arguments) -> Measure:
    """`kW`, `"kW"`, an amount such as `0.9 kW` for each 1 in the file, or `"%"`."""
    from rbd.formats.tables.headings import Measure, power_or_energy
    from rbd.formats.tables.loads.units import PERCENT

    value, span = arguments["unit"]
    if isinstance(value, Text) and value.text == "%":
        return PERCENT
    if isinstance(value, Quantity) and value.dimension in (POWER, ENERGY):
        arguments.context.structural.append(size := arguments.figure("unit", value.dimension, _UNITS))
        return Measure(Fraction(size.value), value.dimension)
    if isinstance(value, Text) and (measure := power_or_energy(value.text)):
        return measure
    found = f"`{value.text}`" if isinstance(value, Text) else describe(value)
    raise ModelError(f"`unit` must be a power or an energy, not {found}", span, "write `unit = kW`, MW or kWh")
