"""Dimensions, and the units of measure. Inside the program everything is in hours and kilowatts."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple

HOURS_PER_YEAR = 8760

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


class Dimension(NamedTuple):
    """Exponents of time and of power."""

    time: int | Fraction = 0
    power: int | Fraction = 0

    def times(self, other: Dimension) -> Dimension:
        return Dimension(self.time + other.time, self.power + other.power)

    def raised(self, exponent: int | Fraction) -> Dimension:
        return Dimension(self.time * exponent, self.power * exponent)

    @property
    def words(self) -> str:
        return _WORDS.get(self) or f"a quantity in {self.base_unit.removeprefix('* ')}"

    @property
    def base_unit(self) -> str:
        """What follows a number of this dimension in a model file: `h`, `/ h`, `kWh`."""
        if self in _BASE_UNITS:
            return _BASE_UNITS[self]
        factors = (("kW", self.power), ("h", self.time))
        return " ".join(f"* {unit}" + ("" if power == 1 else f"^({power})") for unit, power in factors if power)

    @staticmethod
    def of_base_unit(unit: str) -> Dimension:
        """The inverse of `base_unit`."""
        powers = {name: Fraction(power or 1) for name, power in re.findall(r"\* (\w+)(?:\^\((\S+)\))?", unit)}
        named = (dimension for dimension, spelt in _BASE_UNITS.items() if spelt == unit)
        return next(named, Dimension(powers.get("h", 0), powers.get("kW", 0)))


NUMBER = Dimension()
TIME = Dimension(time=1)
RATE = Dimension(time=-1)
POWER = Dimension(power=1)
ENERGY = Dimension(time=1, power=1)
PRICE = Dimension(time=-1, power=-1)

_WORDS = {
    NUMBER: "a plain number",
    TIME: "a time",
    RATE: "a rate",
    POWER: "a power",
    ENERGY: "an energy",
    PRICE: "a price per energy",
}
_BASE_UNITS = {NUMBER: "", TIME: "h", RATE: "/ h", POWER: "kW", ENERGY: "kWh", PRICE: "/ kWh"}

_SPELLINGS: list[tuple[str, Fraction | int, Dimension]] = [
    ("ms", Fraction(1, 3_600_000), TIME),
    ("s sec second seconds", Fraction(1, 3600), TIME),
    ("min minute minutes", Fraction(1, 60), TIME),
    ("h hr hrs hour hours", 1, TIME),
    ("d day days", 24, TIME),
    ("wk week weeks", 168, TIME),
    ("month months", 730, TIME),
    ("yr year years", HOURS_PER_YEAR, TIME),
    ("FIT", Fraction(1, 10**9), RATE),
    ("W", Fraction(1, 1000), POWER),
    ("kW", 1, POWER),
    ("MW", 1000, POWER),
    ("GW", 10**6, POWER),
    ("Wh", Fraction(1, 1000), ENERGY),
    ("kWh", 1, ENERGY),
    ("MWh", 1000, ENERGY),
    ("GWh", 10**6, ENERGY),
    ("%", Fraction(1, 100), NUMBER),
    ("ppm", Fraction(1, 10**6), NUMBER),
]

MEASURES: dict[str, tuple[Fraction, Dimension]] = {
    spelling: (Fraction(size), dimension) for spellings, size, dimension in _SPELLINGS for spelling in spellings.split()
}
"""Each spelling of a unit of measure: its size in base units, and its dimension."""
