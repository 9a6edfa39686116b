"""A binary decision diagram as arrays.

Shannon's decomposition from the terminals up gives the probabilities, and a pass from the root down the Birnbaum
importances. Each is linear in the nodes.
"""

from __future__ import annotations

import decimal
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from rbd.model.limits import Limit
from rbd.model.values import Array, Indices

DIAGRAM_NODES = Limit("RBD_MAX_DIAGRAM_NODES", 32_000_000, "decision-diagram nodes")

DOWN, UP, FIRST_NODE = 0, 1, 2

_ROUNDING = 4 * float(np.finfo(float).eps)
_LONG_DIGITS = 100
_CELLS_TOGETHER = 20_000
_WORTH_REMEMBERING = 1000


class Level(NamedTuple):
    variable: int
    nodes: slice


@dataclass(frozen=True, eq=False)
class DecisionDiagram:
    """A reduced, ordered diagram. A node leads to `high` if its variable works and to `low` if not.

    Levels run from the terminals up to the root. Chances have a row for each variable and a column for each case.
    """

    high: Indices
    low: Indices
    levels: tuple[Level, ...]
    root: int
    _last_case: dict[bytes, tuple[Array, Array]] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.high)

    @property
    def order(self) -> list[int]:
        """The variables that it has nodes for, from the root down."""
        return [level.variable for level in reversed(self.levels)]

    def chances(self, up: Array, down: Array) -> tuple[Array, Array]:
        """The chances that the function is true and that it is false, by sums and products alone."""
        if len(self) < _WORTH_REMEMBERING or not up.shape[1] or (up != up[:, :1]).any() or (down != down[:, :1]).any():
            return self._root_chances(up, down)
        # A fault tree of fixed chances is the same at every time and for every metric, so one pass serves them all.
        case = up[:, 0].tobytes() + down[:, 0].tobytes()
        if (known := self._last_case.get(case)) is None:
            self._last_case.clear()
            known = self._last_case[case] = self._root_chances(up[:, :1], down[:, :1])
        return known[0].repeat(up.shape[1]), known[1].repeat(up.shape[1])

    def _root_chances(self, up: Array, down: Array) -> tuple[Array, Array]:
        # Copies, or each result would keep a whole table alive.
        return self.reaching(UP, up, down)[self.root].copy(), self.reaching(DOWN, up, down)[self.root].copy()

    def birnbaum(self, up: Array, down: Array) -> tuple[Array, Array]:
        """Each variable's Birnbaum importance, and an estimate of its rounding error.

        It is a sum of differences, each taken on the side where both chances are small. Where even those nearly
        cancel, the error is large and `precise_birnbaum` is due.
        """
        importance, magnitude = self._differences(up, down)
        return importance, magnitude * _ROUNDING

    def precise_birnbaum(self, up: Array, down: Array) -> Array:
        """The same in 100-digit arithmetic."""
        with decimal.localcontext(prec=_LONG_DIGITS):
            small: Any = np.frompyfunc(decimal.Decimal, 1, 1)(np.minimum(up, down))
            long_up, long_down = np.where(up < down, small, 1 - small), np.where(up < down, 1 - small, small)
            return self._differences(long_up, long_down)[0].astype(float)

    def reaching(self, terminal: int, up: Array, down: Array) -> Array:
        """For each node, the chance of ending at the terminal."""
        chance = np.zeros((len(self), up.shape[1]), dtype=up.dtype)
        chance[terminal] = 1
        for variable, nodes in self.levels:
            if_up, if_down = chance.take(self.high[nodes], axis=0), chance.take(self.low[nodes], axis=0)
            chance[nodes] = up[variable] * if_up + down[variable] * if_down
        return chance

    def _visits(self, up: Array, down: Array) -> Array:
        """For each node, the chance of passing through it."""
        visits = np.zeros((len(self), up.shape[1]), dtype=up.dtype)
        visits[self.root] = 1
        for variable, nodes in reversed(self.levels):
            _add_at(visits, self.high[nodes], visits[nodes] * up[variable])
            _add_at(visits, self.low[nodes], visits[nodes] * down[variable])
        return visits

    def _differences(self, up: Array, down: Array) -> tuple[Array, Array]:
        works, fails, visits = self.reaching(UP, up, down), self.reaching(DOWN, up, down), self._visits(up, down)
        importance, magnitude = np.zeros_like(up), np.zeros_like(up)
        # Narrow levels go together, since each call of numpy costs as much as a thousand numbers.
        for _, group in groupby(self.levels, lambda level: level.nodes.start * up.shape[1] // _CELLS_TOGETHER):
            variables, slices = zip(*group, strict=True)
            nodes = slice(slices[0].start, slices[-1].stop)
            high, low, starts = self.high[nodes], self.low[nodes], [each.start - nodes.start for each in slices]
            mostly_down = works[high] < fails[low]
            larger = np.where(mostly_down, works[high], fails[low])
            smaller = np.where(mostly_down, works[low], fails[high])
            importance[list(variables)] = _sums(visits[nodes] * (larger - smaller), starts)
            magnitude[list(variables)] = _sums(visits[nodes] * smaller, starts)
        return importance, magnitude


def _sums(rows: Array, starts: list[int]) -> Any:
    return np.add.reduceat(rows, starts) if len(starts) > 1 else rows.sum(axis=0)


def _add_at(totals: Any, rows: Indices, amounts: Any) -> None:
    if totals.shape[1] == 1:  # numpy has a fast path for one dimension.
        np.add.at(totals[:, 0], rows, amounts[:, 0])
    elif len(rows) < totals.shape[1]:
        for row, amount in zip(rows, amounts, strict=True):
            totals[row] += amount
    else:
        np.add.at(totals, rows, amounts)
