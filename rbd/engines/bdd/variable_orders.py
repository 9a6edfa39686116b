"""Heuristic variable orders for a binary decision diagram: depth-first ones, and Minato's dynamic weights.

No one heuristic suits every structure. The first order takes one traversal, and the others up to one for each variable.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.model.walk import post_order

# Past these the two rules that look afresh after each variable cost more than they are likely to save.
_MOST_CELLS = 200_000_000
_MOST_WEIGHINGS = 3_000_000


class Step(NamedTuple):
    """A gate of a circuit. Its `members` number the variables first, and then the earlier steps."""

    kind: str
    need: int
    members: tuple[int, ...]
    diagram: DecisionDiagram | None


class Circuit:
    """Its function is the last step's. A step that is a diagram keeps its members in their own order."""

    def __init__(self, variables: int, steps: Sequence[Step]) -> None:
        self.variables, self.steps = variables, steps
        self._members = [*[()] * variables, *(step.members for step in steps)]
        self._keeps_order = {item for item, step in enumerate(steps, variables) if step.diagram}
        self._root = len(self._members) - 1
        self.uses = Counter(member for step in steps for member in step.members)

    def quick_order(self) -> tuple[int, ...]:
        """Depth first, the most shared member first."""
        return self._depth_first(lambda item: -self.uses[item])

    def contending_orders(self) -> list[tuple[int, ...]]:
        size = [1.0] * self.variables
        for step in self.steps:
            size.append(min(1e300, sum(size[member] for member in step.members)))
        can_overlap = self.variables * len(self._members) <= _MOST_CELLS
        can_weigh = self.variables * self.uses.total() <= _MOST_WEIGHINGS and not self._keeps_order
        orders = [
            self._by_overlap() if can_overlap else self._depth_first(size.__getitem__),
            self._by_weight() if can_weigh else self.quick_order(),
            self._depth_first(lambda item: (-size[item], -self.uses[item])),
        ]
        return list(dict.fromkeys(orders))

    def _depth_first(self, key: Callable[[int], float | tuple[float, float]]) -> tuple[int, ...]:
        def members(item: int) -> Sequence[int]:
            return self._members[item] if item in self._keeps_order else sorted(self._members[item], key=key)

        return tuple(item for item in post_order([self._root], members) if item < self.variables)

    def _by_overlap(self) -> tuple[int, ...]:
        """Depth first, always into the member that has the largest share of its variables placed, or else the least."""
        holds = np.eye(len(self._members), self.variables, dtype=bool)
        for item in range(self.variables, len(holds)):
            for member in self._members[item]:
                holds[item] |= holds[member]
        sizes = holds.sum(axis=1)
        unplaced = sizes.copy()
        ties = list(zip(sizes.tolist(), (-weight for weight in _weights(self._members, self.variables)), strict=True))
        order, pending = [], [np.array([self._root])]
        in_own_order = [False]
        while pending:
            members = pending[-1] = pending[-1][unplaced[pending[-1]] > 0]
            if not len(members):
                del pending[-1], in_own_order[-1]
                continue
            item = int(members[0 if in_own_order[-1] else (unplaced[members] / sizes[members]).argmin()])
            if item < self.variables:
                order.append(item)
                unplaced -= holds[:, item]
            else:
                in_own_order.append(item in self._keeps_order)
                inside = self._members[item]
                pending.append(
                    np.array(inside if in_own_order[-1] else sorted(inside, key=ties.__getitem__), dtype=int)
                )
        return tuple(order)

    def _by_weight(self) -> tuple[int, ...]:
        """Minato's dynamic weights: place the heaviest variable, take it out of the circuit, and weigh again."""
        members = [list(each) for each in self._members]
        parents: list[list[int]] = [[] for _ in members]
        for item, inside in enumerate(members):
            for member in inside:
                parents[member].append(item)
        order: list[int] = []
        unplaced = list(range(self.variables))
        while unplaced:
            order.append(max(unplaced, key=_weights(members, self.variables).__getitem__))
            unplaced.remove(order[-1])
            gone = [order[-1]]
            for item in gone:
                for parent in parents[item]:
                    members[parent].remove(item)
                    if not members[parent]:
                        gone.append(parent)
        return tuple(order)


def _weights(members: Sequence[Sequence[int]], variables: int) -> list[float]:
    """The root weighs one, and each step shares its weight equally among its members."""
    weights = [0.0] * (len(members) - 1) + [1.0]
    for item in range(len(members) - 1, variables - 1, -1):
        if inside := members[item]:
            share = weights[item] / len(inside)
            for member in inside:
                weights[member] += share
    return weights
