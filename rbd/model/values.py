"""Expressions as numpy arrays, for one design or for many at once."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.model.errors import MetricError
from rbd.model.expressions import ARITHMETIC, COMPARISONS, MISSION_TIME, Expression
from rbd.model.walk import post_order

Array: TypeAlias = npt.NDArray[np.float64]
Indices: TypeAlias = npt.NDArray[np.intp]


def _complement(chance: Array) -> Array:
    """One minus a chance, reading many nines as the decimal that they print as."""
    result = np.array(1 - chance)
    near_one = np.abs(result) < 1e-3
    distinct, places = np.unique(chance[near_one], return_inverse=True)
    result[near_one] = np.array([float(1 - Fraction(repr(value))) for value in distinct.tolist()])[places]
    return result


def _gamma(values: Array) -> Array:
    return np.vectorize(lambda x: math.gamma(x) if 0 < x < 171 else math.nan, otypes=[float])(values)  # type: ignore[no-any-return]


def _unknown() -> Array:
    raise MetricError("a unit's `reliability` is `unknown()`", mend="give it a figure")


_OPERATIONS: dict[str, Callable[..., Any]] = {
    **ARITHMETIC,
    **COMPARISONS,
    "complement": _complement,
    "reciprocal": np.reciprocal,
    "^": np.power,
    "if": np.where,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "gamma": _gamma,
    "unknown": _unknown,
    **{name: getattr(np, name) for name in ("ceil", "floor", "exp", "log", "sqrt", "sin", "cos")},
}


class Values:
    """The inputs' values in each of `designs` designs: the model's own, but for those in `changes`.

    `changes` maps an input's name to one value for each design, in base units. It must leave alone the inputs in
    `Definition.structural`; `Definition.constraints` says which values are in range.
    """

    def __init__(self, changes: Mapping[str, npt.ArrayLike] | None = None) -> None:
        arrays = {name: np.atleast_1d(np.asarray(values, dtype=float)) for name, values in (changes or {}).items()}
        self.designs = max(map(len, arrays.values()), default=1)
        self.changes = {name: np.broadcast_to(values, self.designs) for name, values in arrays.items()}
        self._changed: dict[Expression, Array | None] = {}

    def of(self, expression: Expression) -> Array:
        """The value in each design, or just one value where no change bears on it."""
        changed = self._changed_value(expression) if self.changes else None
        return np.array([float(expression.value)]) if changed is None else changed

    def scalar(self, expression: Expression) -> float:
        """The value in the first design."""
        return float(self.of(expression)[0]) if self.changes else float(expression.value)

    def stack(self, expressions: Sequence[Expression]) -> Array:
        """A row for each expression, and a column for each design."""
        if not self.changes:
            return np.array([float(expression.value) for expression in expressions]).reshape(-1, 1)
        rows = np.empty((len(expressions), self.designs))
        for row, expression in zip(rows, expressions, strict=True):
            row[:] = self.of(expression)
        return rows

    def over_time(self, expression: Expression, times: Array) -> Array:
        """An expression in the mission time: a row for each time, and a column for each design."""
        values = {MISSION_TIME: times.reshape(-1, 1)}
        for node in post_order([expression], lambda node: node.operands if self._follows_time(node) else ()):
            if node is not MISSION_TIME:
                timed = self._follows_time(node)
                values[node] = operate(node, [values[o] for o in node.operands]) if timed else self.of(node)
        return np.broadcast_to(values[expression], (len(times), self.designs))

    def select(self, designs: slice | Iterable[int]) -> Values:
        """Some of the designs."""
        chosen = designs if isinstance(designs, slice) else list(designs)
        return Values({name: values[chosen] for name, values in self.changes.items()})

    def _follows_time(self, node: Expression) -> bool:
        return node.timed and node.name not in self.changes

    def _changed_value(self, expression: Expression) -> Array | None:
        known = self._changed
        for node in post_order([expression], lambda node: () if node in known else node.operands):
            if node in known:
                continue
            if node.name in self.changes:
                known[node] = self.changes[node.name]
            elif all(known[operand] is None for operand in node.operands):
                known[node] = None
            else:
                operands = [(known[operand], operand) for operand in node.operands]
                known[node] = operate(node, [np.array([float(own)]) if new is None else new for new, own in operands])
        return known[expression]


def operate(node: Expression, operands: list[Array]) -> Array:
    with np.errstate(all="ignore"):
        if node.operator == "^" and abs(gap := float(node.operands[0].value - 1)) < 1e-6:
            # A float keeps few digits of a base this close to one, and a large exponent would show that.
            base, exponent = operands
            return np.where(base == float(node.operands[0]), np.exp(exponent * math.log1p(gap)), base**exponent)
        return np.asarray(_OPERATIONS[node.operator](*operands), dtype=float)
