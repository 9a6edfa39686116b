"""The chances of units and groups at one moment, in the form that capacity tables take."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rbd.engines.core import units
from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import CompiledSystem, Evaluation, Timed
from rbd.engines.core.plan import Plan
from rbd.model.structure import Node, Unit
from rbd.model.values import Array

States: TypeAlias = Mapping[Node, Array]
"""For each unit or group, its chances by side (up, down), order and case. Order 1 of `down` is its frequency."""


class Bounded(NamedTuple):
    figures: Array
    """The pessimistic and the optimistic."""
    bins: int = 0
    """How many levels the capacities were rounded to. Zero where the two are the same."""


class Moment(NamedTuple):
    """When the chances are asked for. The cases are the designs, for each time."""

    regime: Literal["long_run"] | Timed
    context: EvaluationContext
    times: Array = np.zeros(1)
    with_frequency: bool = False

    def of_units(self, plain: Sequence[Unit]) -> dict[Node, Array]:
        """Without their common causes."""
        values = self.context.values
        if self.regime == "long_run":
            up, down, frequency = units.long_run(plain, values)
            found = np.array([[up, -frequency], [down, frequency]])[:, : 1 + self.with_frequency]
        else:
            found = np.array(getattr(units, self.regime)(plain, self.times, values))[:, None]
        return dict(zip(plain, self._spread(np.moveaxis(found, 2, 0), 3), strict=True))

    def of_system(self, compiled: CompiledSystem) -> Array:
        evaluation = Evaluation(compiled, self.context)
        if self.regime != "long_run":
            return self._spread(np.array(evaluation.over_time(self.regime, self.times))[:, None])
        up, down = evaluation.availability
        rates = [[-evaluation.frequency], [evaluation.frequency]] if self.with_frequency else [[], []]
        return self._spread(np.array([[up, *rates[0]], [down, *rates[1]]]))

    def _spread(self, chances: Array, leading: int = 2) -> Array:
        """With one axis for the cases after the `leading` ones."""
        first, designs = chances.shape[:leading], self.context.values.designs
        by_time = chances.reshape(*first, len(self.times), chances.shape[-1])
        return np.broadcast_to(by_time, (*first, len(self.times), designs)).reshape(*first, len(self.times) * designs)


def certain(works: bool, like: Array) -> Array:
    chances = np.zeros_like(like)
    chances[int(not works), 0] = 1
    return chances


def through(plan: Plan, states: States) -> Array:
    """The chances of a plan's system from its leaves', whose last axes broadcast together."""
    if not plan.leaves:
        return certain(bool(plan.forward(*np.empty((2, 0, 1))).up[-1, 0]), next(iter(states.values())))
    leaves = np.array(np.broadcast_arrays(*(states[leaf.node] for leaf in plan.leaves if leaf.node)))
    flat = leaves.reshape(*leaves.shape[:3], -1)
    table = plan.forward(flat[:, 0, 0], flat[:, 1, 0])
    result = np.zeros(flat.shape[1:])
    result[:, 0] = table.up[-1], table.down[-1]
    if flat.shape[2] > 1:
        weights = plan.birnbaum(table)[0][: len(flat)] * plan.multiplicities[: len(flat), None]
        result[1, 1] = (weights * flat[:, 1, 1]).sum(axis=0)
        result[0, 1] = -result[1, 1]
    return result.reshape(leaves.shape[1:])
