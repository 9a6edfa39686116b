"""Capacity tables: the chance of each level of power, and the tables of sums, minima and mixtures of independent parts.

This is the capacity-outage table of generation adequacy. A sum is a convolution, which costs the levels of the result
times those of the parts. Where levels are too many, the power that each part has lost is rounded down or up.

Chances are indexed by order, case and level. Order 1, where there is one, is how fast the chance of order 0 would
change if repairs stopped. By the product rule it passes through every step, and gives the frequency of failures.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.core import binomial
from rbd.model.limits import Limit
from rbd.model.structure import Node
from rbd.model.values import Array

CAPACITY_LEVELS = Limit("RBD_MAX_CAPACITY_LEVELS", 1_000_000, "levels in a table of capacities")

# As multiples of that limit.
_EXACT_WORK, _ROUNDED_WORK, _SORTED_SUMS, _VARYING_CELLS = 1000, 32, 0.5, 20
_DENSE_IS_QUICKER = 50

Levels: TypeAlias = npt.NDArray[np.int64]
"""Power in whole multiples of some very small unit, so that equal sums are equal."""


class Table(NamedTuple):
    levels: Levels
    """Rising."""
    chances: Array


Capacity: TypeAlias = dict[bytes, Table]
"""For each way in which varying output adds to the steps, as the bytes of its `Levels`: the table of the rest, with
chances that include that way's. The key is empty where nothing is added."""


def product(first: Array, second: Array) -> Array:
    result = first[:1] * second
    if len(result) > 1:
        result[1] += first[1] * second[0]
    return result


def output_of(key: bytes) -> Levels:
    return np.frombuffer(key or bytes(8), dtype=np.int64)


def _key(output: Levels) -> bytes:
    return output.tobytes() if output.any() else b""


def merged(tables: Iterable[Table]) -> Table:
    """Levels in any order, each with the sum of its chances. One that can't occur is left out."""
    levels, chances = (np.concatenate(side, axis=-1) for side in zip(*tables, strict=True))
    order = np.argsort(levels, kind="stable")
    levels = levels[order]
    firsts = np.flatnonzero(np.append(True, levels[1:] != levels[:-1]))
    return _trimmed(levels[firsts], np.add.reduceat(chances[..., order], firsts, axis=-1))


def _trimmed(levels: Levels, chances: Array) -> Table:
    kept = np.asarray(chances.any(axis=(0, 1)))
    kept[0] |= not kept.any()
    return Table(levels, chances) if kept.all() else Table(levels[kept], chances.compress(kept, axis=-1))


def mixture(parts: Iterable[tuple[bytes, Table]]) -> Capacity:
    found: dict[bytes, list[Table]] = {}
    for key, table in parts:
        found.setdefault(key, []).append(table)
    return {key: merged(tables) if len(tables) > 1 else tables[0] for key, tables in found.items()}


def weighted(capacity: Capacity, weight: Array) -> list[tuple[bytes, Table]]:
    return [(key, Table(levels, product(weight[..., None], chances))) for key, (levels, chances) in capacity.items()]


def tails(chances: Array) -> tuple[Array, Array]:
    """The chances of at least, and of less than, each level and one more."""
    at_least, below = np.zeros((2, *chances.shape[:-1], chances.shape[-1] + 1))
    np.cumsum(chances[..., ::-1], axis=-1, out=at_least[..., -2::-1])
    np.cumsum(chances, axis=-1, out=below[..., 1:])
    return at_least, below


class Convolver:
    """All levels from `most` up count as `most`. With `share_of_bins`, sums are rounded sooner and more."""

    def __init__(self, supply: Node, most: int, *, upward: bool, share_of_bins: float = 0) -> None:
        self._supply, self._most, self._upward, self._share = supply, most, upward, share_of_bins
        self._limit = CAPACITY_LEVELS.value
        self.bins = 0
        """The fewest that a sum was rounded to. Zero while all is exact."""
        self.widest = self.work = 1
        """The most numbers that one case has needed at once, and in all."""

    def part(self, power: Levels, up: Array, down: Array, count: int = 1) -> Capacity:
        """So many like parts that each give all their power, in each step or in all, or none."""
        chances = np.stack([down, up], axis=-1) if count == 1 else _binomial(count, up, down)
        counts, chances = _trimmed(np.arange(count + 1), chances)
        self._allow(len(counts) * len(power), len(power) > 1)
        power = np.minimum(power, self._most)
        powers = np.minimum(np.minimum(counts[:, None], self._most // np.maximum(power, 1) + 1) * power, self._most)
        if len(power) == 1:
            table = Table(powers[:, 0], chances)
            return {b"": table if 0 < count * int(power[0]) <= self._most else merged([table])}
        return _by_output(powers, chances)

    def copies(self, capacity: Capacity, count: int) -> Capacity:
        """By doubling."""
        needed = []
        while count:
            needed += [capacity] * (count % 2)
            if count := count // 2:
                capacity = self.total([capacity, capacity])
        return self.total(needed)

    def total(self, parts: Sequence[Capacity]) -> Capacity:
        steady = [part[b""] for part in parts if part.keys() == {b""}]
        varying = [part for part in parts if part.keys() != {b""}]
        return functools.reduce(self._added, [*varying, *([{b"": self._sum(steady)}] if steady else [])])

    def _added(self, first: Capacity, second: Capacity) -> Capacity:
        self._allow(len(first) * len(second) * max(map(len, [*first, *second])) // 8, varies=True)
        return mixture(
            (_key(np.minimum(output_of(one) + output_of(other), self._most)), self._sum([first[one], second[other]]))
            for one in first
            for other in second
        )

    def least(self, first: Capacity, second: Capacity) -> Capacity:
        if first.keys() == second.keys() == {b""}:
            one, other = first[b""], second[b""]
            return {b"": merged([_lower(one, other, strictly=False), _lower(other, one, strictly=True)])}
        sizes = [sum(len(table.levels) for table in each.values()) for each in (first, second)]
        self._allow(math.prod(sizes) * max(map(len, [*first, *second])) // 8, varies=True)
        (powers, chances), (others, other_chances) = _spelt_out(first), _spelt_out(second)
        pairs = product(chances[..., None], other_chances[..., None, :]).reshape(*chances.shape[:2], -1)
        return _by_output(np.minimum(powers[:, None], others).reshape(pairs.shape[-1], -1), pairs)

    def _allow(self, cells: int, varies: bool) -> None:
        subject = f"the {'varying output of the ' * varies}supply in `{self._supply.name}`"
        CAPACITY_LEVELS.check(cells / _VARYING_CELLS, subject, self._supply.span)
        self.work += cells

    def _sum(self, tables: list[Table]) -> Table:
        """On the grid that the levels lie on, or by sorting the sums, or else on a grid that is coarser than theirs."""
        if len(tables) == 1:
            return tables[0]
        short = [table.levels[: max(1, table.levels.searchsorted(self._most))] for table in tables]
        step = int(np.gcd.reduce(np.concatenate([levels - levels[0] for levels in short]))) or self._most
        span = min(self._most, sum(int(levels[-1] - levels[0]) for levels in short))
        size, terms = span // step + 1, sum(map(len, short))
        bins = int(self._limit * min(1, _ROUNDED_WORK / terms) * (self._share or 1)) or 1
        fits = size <= (bins if self._share else self._limit * min(1, _EXACT_WORK / terms))
        if not fits or size > _DENSE_IS_QUICKER * math.prod(map(len, short)):
            if (total := self._by_sorting(tables)) is not None:
                return total
            if not fits:
                self.bins, step = min(self.bins or bins, bins), -(-span // bins)
        return self._on_a_grid(tables, step)

    def _by_sorting(self, tables: list[Table]) -> Table | None:
        total, sums = tables[0], 0
        for table in tables[1:]:
            pairs = len(total.levels) * len(table.levels)
            if (sums := sums + pairs) > _SORTED_SUMS * self._limit * (self._share or 1):
                return None
            self.widest, self.work = max(self.widest, pairs), self.work + 10 * pairs
            levels = np.minimum(table.levels[:, None] + total.levels, self._most).ravel()
            chances = product(table.chances[..., None], total.chances[..., None, :])
            total = merged([Table(levels, chances.reshape(*chances.shape[:2], -1))])
        return total

    def _on_a_grid(self, tables: list[Table], step: int) -> Table:
        """Each part's grid passes through its top level, so a part that has lost nothing has no error."""
        grids = []
        # The cost is least where those that widen the table least for their number of levels come first.
        for levels, chances in sorted(tables, key=lambda table: np.ptp(table.levels) / len(table.levels)):
            top = levels[max(1, int(levels.searchsorted(self._most))) - 1]
            rounded = top - step * ((top - levels) // step if self._upward else -((levels - top) // step))
            grids.append((np.where(levels < self._most, rounded, self._most).tolist(), chances))
        lowest, total, full = 0, np.zeros((*chances.shape[:2], 1)), np.zeros(chances.shape[:2])
        total[0] = 1
        for powers, chances in grids:
            lowest += powers[0]
            room = max(0, -((lowest - self._most) // step))
            shifts = [min(room, (power - powers[0]) // step) if power < self._most else room for power in powers]
            size = total.shape[-1]
            grown = np.zeros((*full.shape, min(room, size + max(each % (room or 1) for each in shifts))))
            full = product(full, chances.sum(axis=-1))
            for place, shift in enumerate(shifts):
                chance, kept = chances[..., place, None], min(size, room - shift)
                grown[..., shift : shift + kept] += product(chance, total[..., :kept])
                if kept < size:
                    full += product(chance[..., 0], total[..., kept:].sum(axis=-1))
            total, self.work = grown, self.work + size * len(shifts)
            self.widest = max(self.widest, size)
        levels = np.append(lowest + step * np.arange(total.shape[-1]), self._most) if room else np.array([self._most])
        table = _trimmed(levels.clip(0), np.concatenate([total, full[..., None]], axis=-1))
        return merged([table]) if lowest < 0 else table


def _binomial(count: int, up: Array, down: Array) -> Array:
    chances = np.zeros((*up.shape, count + 1))
    chances[0] = binomial.masses(count, 0, count + 1, up[0], down[0]).T
    if len(up) > 1:
        falls = count * down[1, :, None] * binomial.masses(count - 1, 0, count, up[0], down[0]).T
        chances[1, :, :-1] += falls
        chances[1, :, 1:] -= falls
    return chances


def _lower(table: Table, other: Table, *, strictly: bool) -> Table:
    """That it has each of its levels, and the other has at least that, or more."""
    at_least, below = tails(other.chances)
    at_least[1:] = np.where(below[:1] < 0.5, -below[1:], at_least[1:])
    places = other.levels.searchsorted(table.levels, "right" if strictly else "left")
    return Table(table.levels, product(table.chances, at_least[..., places]))


def _spelt_out(capacity: Capacity) -> tuple[Levels, Array]:
    """The power by outcome and step, and the outcomes' chances."""
    steps = max(1, max(map(len, capacity)) // 8)
    powers = [table.levels[:, None] + np.broadcast_to(output_of(key), steps) for key, table in capacity.items()]
    return np.concatenate(powers), np.concatenate([table.chances for table in capacity.values()], axis=-1)


def _by_output(powers: Levels, chances: Array) -> Capacity:
    """From the power by outcome and step. What all steps have is a level."""
    levels = powers.min(axis=1, keepdims=True)
    return mixture((_key(row - levels[at]), Table(levels[at], chances[..., at, None])) for at, row in enumerate(powers))
