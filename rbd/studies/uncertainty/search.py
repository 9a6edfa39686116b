"""The least and the most of metrics within the intervals, where no direction is proven.

The search tries each input's ends, and every corner where there are few. From each extreme it then moves one input at a
time, and all that helped at once, until nothing is gained. Every value that it reports is reached at some point.
"""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Sequence

import numpy as np

from rbd.model.limits import Limit
from rbd.model.metrics import Metric
from rbd.model.values import Array
from rbd.studies.uncertainty.response import Progress, Response

SEARCHED_INPUTS = Limit("RBD_MAX_SEARCHED_INPUTS", 1_000, "inputs with intervals in a search for a range")

_STEPS = 4.0 ** -np.arange(1, 9)
"""Moves from a point inside an interval, as shares of its width."""
_NUDGE = 1 / 64
_FEW_INPUTS = 16
_LEAST_GAIN = 1e-7
_ROUNDING = 1e-11


class Search:
    """Looks for the least of each result and of its negative, which together are its `goals`."""

    def __init__(self, response: Response, metrics: Sequence[Metric], progress: Progress) -> None:
        inputs = response.inputs
        SEARCHED_INPUTS.check(len(inputs), f"`{response.name}`")
        self._response, self._metrics, self._progress = response, metrics, progress
        self._low, self._best, self._high = np.array([(each.low, each.best, each.high) for each in inputs]).T
        self._whole = np.array([each.whole for each in inputs])
        self._is_slow = response.needs_solver(metrics)
        self._effort = (300 if response.one_at_a_time(metrics) else 20_000) + 10 * len(inputs)
        self._known: dict[bytes, Array] = {}
        goals = 2 * max(row.stop for row in response.rows(metrics).values())
        self._least = np.full(goals, np.inf)
        self._leaders = np.full((goals, len(inputs)), np.nan)
        """The point from which the search for each goal goes on."""
        self._scores = np.full(goals, np.inf)

    def run(self) -> tuple[Array, Array]:
        count = len(self._best)
        if count <= (4 if self._response.one_at_a_time(self._metrics) else 10):
            self._try(np.array(list(itertools.product(*zip(self._low, self._high, strict=True)))))
        self._explore(self._best, [[low, high] for low, high in zip(self._low, self._high, strict=True)], start=True)
        visited: set[bytes] = set()
        while len(self._known) < self._effort:
            pending = (point for point in self._leaders if not np.isnan(point[0]) and point.tobytes() not in visited)
            if (point := next(pending, None)) is None:
                break
            visited.add(point.tobytes())
            self._explore(point.copy(), [self._moves(column, point[column]) for column in range(count)])
        low, negated_high = np.split(self._least, 2)
        return low, -negated_high

    def _moves(self, column: int, value: float) -> list[float]:
        low, high = self._low[column], self._high[column]
        is_thorough = len(self._best) <= _FEW_INPUTS
        moves = [low, high]
        if is_thorough and not self._is_slow:
            moves = np.linspace(low, high, 9).tolist()
        if is_thorough or low < value < high:
            steps = (high - low) * (_STEPS if low < value < high else np.array([_NUDGE]))
            moves += [*(value - steps), *(value + steps)]
        if self._whole[column]:
            moves = [*np.round(moves), value - 1, value + 1]
        return [move for move in dict.fromkeys(moves) if low <= move <= high and move != value]

    def _explore(self, point: Array, moves: list[list[float]], *, start: bool = False) -> None:
        """Try each input's moves alone, and then for each goal the best move of every input together."""
        led = np.arange(len(self._least)) if start else np.flatnonzero((self._leaders == point).all(axis=1))
        columns = np.repeat(np.arange(len(point)), list(map(len, moves)))
        probes = np.tile(point, (len(columns) + 1, 1))
        probes[np.arange(len(columns)), columns] = list(itertools.chain(*moves))
        scores = self._try(probes)[led]
        # From the start an input goes to an end even where it has no effect alone, since it may with others.
        to_beat = np.inf if start else scores[:, -1] - self._margins()[led]
        combined = np.tile(point, (len(led), 1))
        for column in np.unique(columns):
            own = np.flatnonzero(columns == column)
            better = scores[:, own].min(axis=1) < to_beat
            combined[better, column] = probes[own[scores[:, own].argmin(axis=1)], column][better]
        self._try(combined)

    def _try(self, points: Array) -> Array:
        """A row for each goal and a column for each point; infinite where there is no result."""
        keys = [hashlib.blake2b(point.tobytes(), digest_size=16).digest() for point in points]
        if fresh := {key: place for place, key in enumerate(keys) if key not in self._known}:
            results = self._response.at(points[list(fresh.values())], self._metrics)
            self._known.update(zip(fresh, results.T, strict=True))
            self._progress(min(len(self._known), self._effort), self._effort)
        results = np.array([self._known[key] for key in keys]).T
        scores = np.where(np.isnan(both := np.concatenate([results, -results])), np.inf, both)
        least = scores.min(axis=1)
        self._least = np.minimum(self._least, least)
        gained = least < self._scores - self._margins()
        self._scores[gained], self._leaders[gained] = least[gained], points[scores.argmin(axis=1)[gained]]
        return scores

    def _margins(self) -> Array:
        """For each goal, the least gain that is worth following."""
        low, negated_high = np.split(np.where(np.isfinite(self._least), self._least, 0), 2)
        return np.tile(_LEAST_GAIN * abs(low + negated_high) + _ROUNDING * np.minimum(abs(low), abs(negated_high)), 2)
