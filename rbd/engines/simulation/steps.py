"""Time that moves in steps."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from rbd.model.values import Array, Indices

_CELLS_AT_A_TIME = 250_000


class Steps:
    """Numbered from 0. The methods take numbers or arrays of them."""

    def __init__(self, length: Fraction) -> None:
        self.length, self.hours = length, float(length)

    def start(self, numbers: Any) -> Any:
        """Rounded only once, so that the 288th step of 5 min starts at the very float that `24 h` is."""
        return numbers * float(self.length.numerator) / float(self.length.denominator)

    def number_at(self, times: Any) -> Any:
        near = (times / self.hours).astype(np.intp) if isinstance(times, np.ndarray) else int(times / self.hours)
        return near + (self.start(near + 1) <= times) - (self.start(near) > times)

    def hours_before(self, numbers: Indices, horizon: float) -> Array:
        return np.clip(horizon - self.start(numbers), 0, self.hours)  # type: ignore[no-any-return]


def stretches(count: int, width: int) -> Iterator[Indices]:
    """The numbers of so many steps, few enough at a time that `width` values for each take little memory."""
    size = max(1, _CELLS_AT_A_TIME // width)
    for first in range(0, count, size):
        yield np.arange(first, min(first + size, count))
