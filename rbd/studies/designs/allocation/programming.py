"""Dynamic programming over independent stages, with dominance (Kettelle, 1962). It is exact.

From the last stage back, it keeps the choices for the remaining stages that no other beats in every total that
matters, and that can still meet the requirements. It then goes forward, keeping each partial design that one of those
completes to a point of the front, so that all the designs that tie are found. The cost is the number of stages times
the options of each times the choices kept.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.model.limits import LimitError
from rbd.model.values import Array, Indices
from rbd.studies.designs.allocation.stages import InseparableError
from rbd.studies.designs.axes import DESIGNS
from rbd.studies.designs.fronts import non_dominated, ranks
from rbd.studies.uncertainty.directions import Directions

Mask = npt.NDArray[np.bool_]

_NEAR = 4e-12
"""More than the tie of a front, as the sums here are rounded another way."""
_PAIRS_AT_A_TIME = 1 << 18
_PAIRS_PER_DESIGN = 100
_MOST_COMPARED = 50_000
"""In three totals or more, comparing takes time quadratic in the number of choices."""


class Frequency(NamedTuple):
    """The rows of two totals, which pull a system's failure frequency opposite ways. It has a direction as a whole."""

    rate: int
    hazard: int

    def of(self, totals: Array, more_rate: float = 0.0) -> Array:
        return (totals[self.rate] + more_rate) * np.exp(-totals[self.hazard])  # type: ignore[no-any-return]


class Loss(NamedTuple):
    """What is to be least, as a function of the totals."""

    of: Callable[[Array], Array]
    directions: Directions


class Condition(NamedTuple):
    holds: Callable[[Array], Mask]
    directions: Directions
    """In which the totals make it harder to meet."""


class Allocation:
    """`tables` has, for each stage, a row for each total and a column for each option."""

    def __init__(
        self,
        tables: Sequence[Array],
        are_least: Sequence[bool],
        losses: Sequence[Loss],
        conditions: Sequence[Condition],
    ) -> None:
        self._tables, self._losses, self._conditions = tables, losses, conditions
        self._are_least = np.array(are_least)[:, None, None]
        self._nothing = np.where(self._are_least[:, 0], np.inf, 0.0)

    def front(self) -> Indices:
        """For each design that may be on the front, a row with the option of each stage."""
        tails = self._tails()
        if not tails[0].size:
            return np.empty((0, len(self._tables)), dtype=np.intp)
        losses = self._loss(tails[0])
        if np.isnan(losses).any():
            raise InseparableError
        is_on_front = _nearness_to(losses[:, non_dominated(losses)])
        heads, chosen = self._nothing, np.empty((1, 0), dtype=np.intp)
        for table, tail in zip(self._tables, tails[1:], strict=True):
            options = table.shape[1]
            _require_few(heads.shape[1] * options * tail.shape[1] // _PAIRS_PER_DESIGN, heads.shape[1] * options)
            heads, reaching = self._joined(heads, table), []
            for part in np.array_split(heads, 1 + heads.shape[1] * tail.shape[1] // _PAIRS_AT_A_TIME, axis=1):
                whole = self._joined(part, tail)
                good = reduce(
                    np.logical_and, (each.holds(whole) for each in self._conditions), is_on_front(self._loss(whole))
                )
                reaching.append(good.reshape(-1, tail.shape[1]).any(axis=1))
            kept = np.flatnonzero(np.concatenate(reaching))
            heads, chosen = heads[:, kept], np.column_stack([chosen[kept // options], kept % options])
        return chosen

    def totals_of(self, chosen: Indices) -> Array:
        terms = np.array([table[:, options] for table, options in zip(self._tables, chosen.T, strict=True)])
        totals: Array = np.where(self._are_least[:, 0], terms.min(axis=0), terms.sum(axis=0))
        return totals

    def is_feasible(self) -> bool:
        return bool(self._tails()[0].size)

    def feasible(self) -> int | None:
        """How many designs meet the conditions, counting those with equal totals together. None if that takes long."""
        totals, counts = self._nothing, np.ones(1, dtype=object)
        is_vast = math.prod(table.shape[1] for table in self._tables) > DESIGNS.value
        for stage in reversed(range(len(self._tables))):
            if is_vast and len(counts) > _MOST_COMPARED:
                return None
            try:
                totals, places = self._step(stage, totals)
            except InseparableError:
                return None
            counts = np.tile(counts, self._tables[stage].shape[1])[places]
            if not len(counts):
                return 0
            rows = sorted({row for each in self._open(stage) for row in _by_row(each.directions)})
            order, starts = _alike(totals[rows])
            totals, counts = totals[:, order[starts]], np.add.reduceat(counts[order], starts)
        return int(counts.sum())

    def _tails(self) -> list[Array]:
        """For each stage, the totals of the choices for it and those after it that are worth keeping."""
        tails = [self._nothing]
        for stage in reversed(range(len(self._tables))):
            tails.insert(0, self._unbeaten(self._step(stage, tails[0])[0], stage))
        return tails

    def _joined(self, first: Array, second: Array) -> Array:
        """The totals of each pair, the second counting fastest."""
        pairs = first[:, :, None], second[:, None, :]
        totals = (
            np.where(self._are_least, np.minimum(*pairs), np.add(*pairs)) if self._are_least.any() else np.add(*pairs)
        )
        return totals.reshape(len(first), -1)

    def _loss(self, totals: Array) -> Array:
        return np.array([each.of(totals) for each in self._losses])

    def _step(self, stage: int, tails: Array) -> tuple[Array, Indices]:
        """Each option with each tail, but for those that the earlier stages at their best can't bring within bounds."""
        _require_few(self._tables[stage].shape[1] * tails.shape[1])
        totals = self._joined(self._tables[stage], tails)
        places = np.arange(totals.shape[1])
        low, high = self._ends(stage)
        for condition in self._open(stage + 1):
            directions = _by_row(condition.directions)
            if all(way or low[row] == high[row] for row, way in directions.items()):
                best = np.where([[directions.get(row, 0) > 0] for row in range(len(low))], low, high)
                holds = condition.holds(self._joined(best, totals))
                totals, places = totals[:, holds], places[holds]
        return totals, places

    def _ends(self, stage: int) -> list[Array]:
        """The least and the most of each total over the stages before this one."""
        return [
            reduce(self._joined, (end(table, axis=1, keepdims=True) for table in self._tables[:stage]), self._nothing)
            for end in (np.min, np.max)
        ]

    def _open(self, stage: int) -> list[Condition]:
        """The conditions that the stages before this one can still change. The first stage has one option."""
        varies = {row for table in self._tables[:stage] for row in np.flatnonzero((table != table[:, :1]).any(axis=1))}
        is_first = stage == len(self._tables)
        return [each for each in self._conditions if is_first or varies.intersection(_by_row(each.directions))]

    def _unbeaten(self, totals: Array, stage: int) -> Array:
        """One of each kind. Where a total's direction is unknown, none beats another."""
        criteria: list[Loss | Condition] = [*self._losses, *self._open(stage)]
        ways = dict.fromkeys(pair for each in criteria for pair in each.directions.items())
        if not totals.size or not ways:
            return totals[:, :1]
        rows: list[Array] = []
        for key, way in ways:
            # A frequency is linear in the rate of the earlier stages, so the ends of that decide.
            are = (
                [key.of(totals, end[key.rate, 0]) for end in self._ends(stage)]
                if isinstance(key, Frequency)
                else [totals[key]]
            )
            rows += (each * (way or 1) for each in are)
        worse = np.array(rows)
        order, starts = _alike(worse)
        kept = order[starts]
        if all(way and (row, -way) not in ways for row, way in ways) and (len(worse) < 3 or len(kept) < _MOST_COMPARED):
            with suppress(LimitError):
                kept = kept[non_dominated(worse[:, kept])]
        return totals[:, kept]


def _by_row(directions: Directions) -> dict[int, int]:
    found: dict[int, int] = {}
    for key, way in directions.items():
        for row, own in [(key.rate, way), (key.hazard, -way)] if isinstance(key, Frequency) else [(key, way)]:
            found[row] = own if found.get(row, own) == own else 0
    return found


def _require_few(*counts: int) -> None:
    if max(counts) > DESIGNS.value:
        raise InseparableError


def _alike(rows: Array) -> tuple[Indices, Indices]:
    """An order of the columns in which equal ones are neighbours, and where each run of them starts."""
    keys = np.array([np.zeros(rows.shape[1], dtype=np.intp), *map(ranks, rows)])
    order = np.lexsort(keys)
    return order, np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))


def _nearness_to(front: Array) -> Callable[[Array], Mask]:
    """A test of which columns all but equal one of the front's."""
    ends = []
    for row in front:
        values = np.unique(row)
        reach = np.where(np.isfinite(values), abs(values), 0) * _NEAR
        low, high = values - reach, values + reach
        apart = low[1:] > high[:-1]
        ends.append((low[np.r_[True, apart]], high[np.r_[apart, True]]))

    def classes(losses: Array) -> tuple[Indices, npt.NDArray[np.uint64]]:
        places, keys = np.arange(losses.shape[1]), np.zeros(losses.shape[1], dtype=np.uint64)
        for row, (low, high) in zip(losses, ends, strict=True):
            found = np.searchsorted(low, row[places], side="right") - 1
            inside = (found >= 0) & (row[places] <= high[found])
            places, keys = places[inside], keys[inside] * np.uint64(len(low)) + found[inside].astype(np.uint64)
        return places, keys

    known = classes(front)[1]

    def is_near(losses: Array) -> Mask:
        places, keys = classes(losses)
        near = np.zeros(losses.shape[1], dtype=bool)
        near[places] = np.isin(keys, known)
        return near

    return is_near
