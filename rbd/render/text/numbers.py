"""Numbers as people read them."""

import math
from collections.abc import Mapping
from typing import Any

from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR, NUMBER, POWER, RATE, TIME, Dimension
from rbd.model.metrics import Metric

_SHORT_TIMES = [("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600), ("ms", 1 / 3_600_000)]
_WIDE = 0.3
_MOST_NINES_IN_DIGITS = 9


def number(value: float, digits: int = 4) -> str:
    """`1,234,567`, `0.01235` or `1.235e-7`: at least `digits` significant ones, and plain ASCII."""
    if not math.isfinite(value):
        return "undefined" if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    if not 1e-3 <= abs(value) < 1e12:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{_trimmed(mantissa)}e{int(exponent)}"
    return _trimmed(f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}")


def _trimmed(text: str) -> str:
    return text.rstrip("0").rstrip(".") if "." in text else text


def duration(hours: float, digits: int = 4) -> str:
    """In hours, or in the largest smaller unit of which there is at least one."""
    if not math.isfinite(hours):
        return number(hours)
    unit, size = next(((u, s) for u, s in _SHORT_TIMES if abs(hours) >= s or not hours), _SHORT_TIMES[-1])
    return f"{number(hours / size, digits)} {unit}"


def mission_time(hours: float) -> str:
    """A time that someone chose, as they would say it: `14 d`, `1 yr`, `10 h`."""
    for unit, size, least in (("yr", HOURS_PER_YEAR, 1), ("d", 24, 2)):
        if hours >= least * size and hours % size == 0:
            return f"{number(hours / size)} {unit}"
    return duration(hours, 6)


def nines(shortfall: float) -> str:
    """`5.3 nines` for a chance that is `shortfall` below one. Rounded down, so that it never flatters."""
    return f"{math.floor(-10 * math.log10(shortfall) + 1e-9) / 10:g} nines"


def percent(chance: float, shortfall: float | None = None) -> str:
    """A chance with enough digits to show three of what it lacks. It reads 100 % only where it is certain."""
    shortfall = 1 - chance if shortfall is None else shortfall
    if not math.isfinite(chance):
        return number(chance)
    if shortfall <= 0 or chance < 0.9:
        return f"{number(100 * chance, 5)} %"
    leading = math.floor(-math.log10(shortfall))
    if leading > _MOST_NINES_IN_DIGITS:
        return f"1 - {number(shortfall, 3)}"
    return f"{_trimmed(f'{100 * chance:.{max(3, leading + 1)}f}')} %"


def quantity(value: float, dimension: Dimension, digits: int = 4) -> str:
    """Any figure, with a fitting unit."""
    if dimension == TIME:
        return duration(value, digits)
    if dimension in (POWER, ENERGY) and 1e4 <= abs(value) < math.inf:
        return f"{number(value / 1000, digits)} {dimension.base_unit.replace('k', 'M')}"
    if dimension == NUMBER or not math.isfinite(value):
        return number(value, digits)
    return f"{number(value, digits)} {dimension.base_unit}"


def metric_value(metric: Metric, value: float, shortfall: float | None = None) -> str:
    """A metric's value. `shortfall` is its complement, where that was computed."""
    if metric.complement:
        shortfall = 1 - value if shortfall is None else shortfall
        return percent(value, shortfall) + (f" ({nines(shortfall)})" if 0 < shortfall <= 0.01 else "")
    if metric.is_percentage:
        return percent(value, round(1 - value, 12))
    if metric.dimension == RATE:
        return f"{number(value * HOURS_PER_YEAR)} / yr"
    if metric.is_yearly:
        return f"{quantity(value, metric.dimension)} / yr"
    return quantity(value, metric.dimension)


def with_error(metric: Metric, value: float, low: float, high: float, shortfall: float | None = None) -> str:
    """`11.5 s / yr ±1.8 %`, with no digit that the error voids. A wide interval is given by its ends."""
    if low == high:
        return metric_value(metric, value, shortfall)
    is_mirrored = metric.is_percentage and value > 0.5
    size = (1 - value if shortfall is None else shortfall) if is_mirrored else abs(value)
    error = max(high - value, value - low)

    def shown(figure: float, digits: int) -> str:
        return in_digits(metric, figure, digits, shortfall if figure == value else None)

    if not 0 < size < math.inf:
        is_least = value == math.inf or is_mirrored
        return f"at least {shown(low, 2)}" if is_least else f"at most {shown(high, 2)}"
    if error > _WIDE * size:
        return f"{shown(value, 1 if error > size else 2)} ({shown(low, 2)} to {shown(high, 2)})"
    digits = 1 + max(1, math.floor(math.log10(size)) - math.floor(math.log10(error)), round(-math.log10(error / size)))
    if metric.is_percentage:
        return f"{shown(value, digits)} ±{number(_rounded_up(100 * error), 2)} points"
    return f"{shown(value, digits)} ±{number(_rounded_up(100 * error / size), 2)} %"


def with_interval(metric: Metric, value: float, ends: Mapping[str, Any] | None, shortfall: float | None = None) -> str:
    """The same from a result's interval, which an exact figure lacks."""
    low, high = (ends["low"], ends["high"]) if ends else (value, value)
    return with_error(metric, value, low, high, shortfall)


def in_digits(metric: Metric, value: float, digits: int, shortfall: float | None = None) -> str:
    """Rounded as it is shown, which may be in other units, or by what a chance lacks."""
    if metric.is_percentage and value > 0.5:
        rest = _rounded(1 - value if shortfall is None else shortfall, digits)
        return metric_value(metric, 1 - rest, rest)
    scale = HOURS_PER_YEAR if metric.dimension == RATE else 1.0
    if metric.dimension == TIME:
        scale = 1 / next((each for _, each in _SHORT_TIMES if abs(value) >= each), _SHORT_TIMES[-1][1])
    return metric_value(metric, _rounded(value * scale, digits) / scale)


def plus_or_minus(value: float, low: float, high: float) -> str:
    """A plain number and its error: `0.958 ±0.004`, or `3.1e-7 ±2.4 %` for a very small or large one."""
    error = max(high - value, value - low)
    if not error or math.isnan(error):
        return number(value)
    if not math.isfinite(value):
        return f"> {number(_rounded(low, 2))}" if low > 0 else "not seen"
    if low >= 0 and (not value or (10 * value < high < 1)):
        return f"< {number(_rounded_up(high), 2)}"
    if not math.isfinite(error) or (low > 0 and error > 10 * value):
        return f"> {number(_rounded(low, 2))}"
    digits = math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)) + 1
    digits *= bool(value)
    if digits < 1 or 1e-3 <= abs(value) < 100:
        return f"{number(_rounded(value, digits), digits) if digits > 0 else 0} ±{number(_rounded_up(error), 2)}"
    digits = min(max(digits, 2), 6)
    return f"{number(_rounded(value, digits), digits)} ±{number(_rounded_up(100 * error / abs(value)), 2)} %"


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{min(digits, 17) - 1}e}")


def _rounded_up(error: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(error)) - 1)
    return float(math.ceil(error / unit - 1e-9) * unit)
