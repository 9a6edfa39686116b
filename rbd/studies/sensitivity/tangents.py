"""A metric to first order in its units' own figures, where it has no closed form of a usable size.

With the Birnbaum importances as weights, moving an input costs only the few units that it bears on.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rbd.engines.core import units
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.core.plan import CELLS_AT_A_TIME, Table
from rbd.model.expressions import input_names
from rbd.model.structure import Unit
from rbd.model.values import Array, Values
from rbd.symbolic.exact.metrics import FREQUENCIES
from rbd.symbolic.question import Question

_WORTH_IT = 200
"""With a plan of less work than this, evaluating the metric itself is quick enough."""
_SHIFT = 1e-5
_TIME_STEPS = (1 / 16, 1 / 64, 1 / 256)
_TOLERANCE = 1e-8


class Tangent:
    """`figures` are indexed by unit, figure and design; `weights` by method (fine, crude), leaf and figure."""

    def __init__(self, evaluation: Evaluation, weights: Array, figures: Callable[[Sequence[Unit], Values], Array]):
        self._kinds, like = evaluation.compiled.kinds
        self._figures = figures
        self._weights = np.zeros((len(self._kinds), 2, weights.shape[2]))
        np.add.at(self._weights, like, weights.swapaxes(0, 1) * evaluation.plan.multiplicities[: len(like), None, None])
        self._users: dict[str, list[int]] = {}
        for place, unit in enumerate(self._kinds):
            for name in input_names(unit.expressions()):
                self._users.setdefault(name, []).append(place)

    def __call__(self, name: str, values: Values) -> Array:
        places = self._users.get(name, [])
        figures = self._figures([self._kinds[place] for place in places], values)
        return np.asarray(np.einsum("umf,ufd->md", self._weights[places], figures))


def find_tangent(question: Question) -> Tangent | None:
    evaluation = question.evaluation
    if (
        question.metric.name not in ("mttf", *FREQUENCIES)
        or evaluation.plan.dependent_groups
        or evaluation.plan.work < _WORTH_IT
    ):
        return None
    if question.metric.name in FREQUENCIES:
        return _long_run_tangent(question)
    kinds = [unit.equipment for unit in evaluation.compiled.kinds[0]]
    if any(kind.mission_reliability or (kind.life and kind.life.kind == "fixed") for kind in kinds):
        return None
    return _mttf_tangent(evaluation, question.value())


def _importances(evaluation: Evaluation, up: Array, down: Array) -> tuple[Table, Array]:
    table = evaluation.plan.forward(up, down)
    return table, evaluation.plan.birnbaum(table)[0][: len(up)]


def _long_run_tangent(question: Question) -> Tangent | None:
    """The frequency's slope in a unit's chance is the slope of that unit's importance along all their frequencies."""
    evaluation = question.evaluation
    if evaluation.compiled.tested_rows or any(unit.equipment.replacement for unit in evaluation.compiled.kinds[0]):
        return None
    up, down, frequencies = evaluation.long_run_leaves
    if not evaluation.frequency[0]:
        return None
    cycling = frequencies > 0
    shift = _SHIFT * float((np.minimum(up, down)[cycling] / frequencies[cycling]).min())
    moves = shift * frequencies * np.array([0, 1, -1, 2, -2])
    importance = _importances(evaluation, up - moves, down + moves)[1].T
    bends = np.array([importance[1] - importance[2], (importance[3] - importance[4]) / 2]) / (2 * shift)
    frequency, (available, unavailable) = evaluation.frequency[0], (side[0] for side in evaluation.availability)
    by_down, by_frequency = {
        "failure_frequency": (0, 1),
        "mtbf": (-1 / frequency, -available / frequency / frequency),
        "mttr": (1 / frequency, -unavailable / frequency / frequency),
    }[question.metric.name]
    weights = np.broadcast_arrays(by_down * importance[0] + by_frequency * bends, by_frequency * importance[0])
    return Tangent(
        evaluation, np.stack(weights, axis=2), lambda some, values: np.stack(units.long_run(some, values)[1:], axis=1)
    )


def _mttf_tangent(evaluation: Evaluation, mttf: float) -> Tangent | None:
    """The trapezoid rule on times that crowd around the mean, made fine enough to give the area itself."""
    if not mttf:
        return None
    for step in _TIME_STEPS:
        places = np.arange(-6.2, 5.5, step)
        times = mttf * np.exp(np.sinh(places) / 10)
        batch = max(1, CELLS_AT_A_TIME // evaluation.plan.work)
        curves, importances = [], []
        for start in range(0, len(times), batch):
            leaves = evaluation.timed_leaves("mission", times[start : start + batch])
            table, importance = _importances(evaluation, leaves.up[..., 0], leaves.down[..., 0])
            curves.append(table.up[-1])
            importances.append(importance)
        widths = step * times * np.cosh(places) / 10 * np.array([np.ones(len(times)), np.arange(len(times)) % 2 * 2])
        if (abs(widths @ np.concatenate(curves) / mttf - 1) < _TOLERANCE).all():
            weights = -widths[:, None, :] * np.concatenate(importances, axis=1)
            return Tangent(evaluation, weights, lambda some, values: units.mission(some, times, values).down)  # noqa: B023
    return None
