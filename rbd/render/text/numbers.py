"""Numbers as people read them."""

import math

from rbd.model.dimensions import ENERGY, HOURS_PER_YEAR, NUMBER, POWER, RATE, TIME, Dimension
from rbd.model.metrics import Metric

_SHORT_TIMES = [("h", 1.0), ("min", 1 / 60), ("s", 1 / 3600), ("ms", 1 / 3_600_000)]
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
