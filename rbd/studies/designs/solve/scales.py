"""The values that `solve` may try for an input: whole steps, or decimals of 11 digits."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from rbd.model.definition import Definition
from rbd.model.dimensions import NUMBER, Dimension
from rbd.model.expressions import input_names
from rbd.model.values import Values

_SMALLEST = Fraction(1, 10**30)


class Scale(NamedTuple):
    own: Fraction
    """The model's value."""
    spacing: Fraction | None = None
    """For an input that sets a count: how far apart the values are that keep it whole."""
    may_be_chance: bool = False
    digits: int = 11

    @staticmethod
    def of(definition: Definition, name: str, dimension: Dimension) -> Scale:
        given = definition.inputs.get(name)
        if given is None or given.expression.timed:
            return Scale(Fraction(1, 2), None, dimension == NUMBER)
        own = Fraction(given.expression.value)
        return Scale(own, _spacing(definition, name, own) if name in definition.counting else None, dimension == NUMBER)

    def nearest(self, value: Fraction) -> Fraction:
        if self.spacing:
            return self.own + round((value - self.own) / self.spacing) * self.spacing
        return round(value / self._grain(value)) * self._grain(value)

    def between(self, low: Fraction, high: Fraction, guess: Fraction | None = None) -> Fraction | None:
        """A value strictly between two others, at the guess or halfway. None where they are neighbours."""
        if high <= 0:
            mirrored = self._replace(own=-self.own, may_be_chance=False).between(-high, -low, guess and -guess)
            return mirrored and -mirrored
        if not self.spacing and high < _SMALLEST:
            return None
        if guess is None and low >= 0 and high > 4 * low and not self.spacing:
            guess = Fraction(math.sqrt(low) * math.sqrt(high)) if low else high / 1000
        middle = (low + high) / 2 if guess is None else guess
        step = self.spacing or self._grain(middle)
        choices = (self.nearest(value) for value in (middle, middle + step, middle - step))
        return next((value for value in choices if low < value < high), None)

    def _grain(self, value: Fraction) -> Fraction:
        """A chance near one keeps the digits of what it lacks, as far as a float can."""
        is_near_one = self.may_be_chance and 0.9 < value <= 1
        size = max(1 - value, Fraction(1, 10**5)) if is_near_one else abs(value) or _SMALLEST
        return Fraction(10) ** (math.floor(math.log10(size)) + 1 - self.digits)


def _spacing(definition: Definition, name: str, own: Fraction) -> Fraction:
    """One for a count itself, two for `n / 2`, and 500 kW for `load / 500 kW`."""
    counts = [count for count in definition.counts if name in input_names([count])]
    is_whole = definition.inputs[name].dimension == NUMBER and own.denominator == 1
    step = Fraction(1) if is_whole else abs(own) or Fraction(1)

    def slopes(change: Fraction) -> list[float]:
        moved = Values({name: float(own + change)})
        return [round(abs(moved.scalar(count) - float(count)) / float(change / step), 9) for count in counts]

    if slopes(step) != slopes(2 * step) or not all(map(math.isfinite, slopes(step))):
        return step  # It isn't linear, and the values that make no whole count will be found invalid.
    ratios = [Fraction(slope).limit_denominator(10**6) for slope in slopes(step) if slope]
    if is_whole:
        return Fraction(math.lcm(*(ratio.denominator for ratio in ratios)))
    return step / min(ratios, default=1)
