"""The plan: a system's tree of independent modules.

A forward pass gives every module's probabilities, and a backward pass (reverse-mode differentiation) every Birnbaum
importance. Each is linear in the plan's size.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.engines.core.votes import VoteRule
from rbd.model.structure import Node, Unit
from rbd.model.values import Array, Indices
from rbd.model.walk import post_order

CELLS_AT_A_TIME = 8_000_000
"""Many times or designs run in batches, each of about this many numbers."""

_FREQUENCY_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False, slots=True)
class Module:
    """A part that shares nothing with the rest. With no `rule` it is a leaf, and `node` is a unit or a dependent group.

    A unit's leaf leaves out its common cause, which is a leaf of its own.
    """

    node: Node | None
    """The node that it stands for. None for a part of one."""
    rule: VoteRule | DecisionDiagram | None = None
    members: tuple[Module, ...] = ()
    """For a diagram, one for each variable; a module that stands at several is that many independent copies."""

    def counted_members(self) -> dict[Module, int]:
        """Each member, and how many independent copies of it there are."""
        if isinstance(self.rule, VoteRule):
            return dict(zip(self.members, self.rule.counts, strict=True))
        return Counter(self.members)


class Table(NamedTuple):
    """Chances with a row for each module, as in `Plan.modules`, and a column for each case."""

    up: Array
    down: Array


class _Stage(NamedTuple):
    """Modules of one height with one rule, which run as one array operation."""

    rule: VoteRule | DecisionDiagram
    rows: Indices
    member_rows: Indices

    def gather(self, chances: Array) -> Array:
        return chances[self.member_rows].reshape(len(self.member_rows), len(self.rows) * chances.shape[1])


class Plan:
    def __init__(self, system: Node, root: Module) -> None:
        self.system = system
        self.root = root
        ordered = list(post_order([root], lambda module: module.members))
        self.leaves = [module for module in ordered if module.rule is None]
        self.modules = self.leaves + [module for module in ordered if module.rule is not None]
        """The leaves, and then each other module after its members."""
        self.row = {module: row for row, module in enumerate(self.modules)}

    @cached_property
    def units(self) -> dict[int, Unit]:
        """The leaves that are units, by row. A unit that can't affect the system may be missing."""
        return {row: leaf.node for row, leaf in enumerate(self.leaves) if isinstance(leaf.node, Unit)}

    @cached_property
    def dependent_groups(self) -> dict[int, Node]:
        """The leaves that need a solver, by row."""
        return {row: leaf.node for row, leaf in enumerate(self.leaves) if leaf.node and row not in self.units}

    @cached_property
    def multiplicities(self) -> Array:
        """How many independent copies of each module the system has."""
        copies = {self.root: 1.0}
        for module in reversed(self.modules[len(self.leaves) :]):
            copies.update((member, copies[module] * count) for member, count in module.counted_members().items())
        return np.array([copies[module] for module in self.modules])

    @cached_property
    def work(self) -> int:
        """About how many numbers one case takes."""
        sizes = (len(s.rows) * (s.rule.work if isinstance(s.rule, VoteRule) else len(s.rule)) for s in self.stages)
        return len(self.modules) + sum(sizes)

    @cached_property
    def stages(self) -> list[_Stage]:
        height = dict.fromkeys(self.leaves, 0)
        groups: dict[tuple[int, VoteRule | DecisionDiagram], list[Module]] = {}
        for module in self.modules:
            if module.rule is not None:
                height[module] = 1 + max(map(height.__getitem__, module.members), default=0)
                groups.setdefault((height[module], module.rule), []).append(module)
        return [
            _Stage(
                rule,
                np.array([self.row[module] for module in modules]),
                np.array([[self.row[member] for member in module.members] for module in modules], dtype=np.intp).T,
            )
            for (_, rule), modules in sorted(groups.items(), key=lambda group: group[0][0])
        ]

    def forward(self, up: Array, down: Array) -> Table:
        """Every module's chances, from the leaves'. The last row is the system's."""
        table = Table(*np.empty((2, len(self.modules), up.shape[1])))
        table.up[: len(up)], table.down[: len(up)] = up, down
        for stage in self.stages:
            chances = stage.rule.chances(stage.gather(table.up), stage.gather(table.down))
            table.up[stage.rows], table.down[stage.rows] = (side.reshape(len(stage.rows), -1) for side in chances)
        return table

    def birnbaum(self, table: Table, *, precise: bool = False) -> tuple[Array, Array]:
        """For one copy of each module, the probability that it is critical to the system, and its rounding error.

        One backward pass gives them all. Where the error matters, `precise` removes it, at some 50 times the cost.
        """
        importance, error = np.zeros_like(table.up), np.zeros_like(table.up)
        importance[-1] = 1
        for stage in reversed(self.stages):
            up, down = stage.gather(table.up), stage.gather(table.down)
            if isinstance(stage.rule, VoteRule):
                local, local_error = stage.rule.birnbaum(up, down), np.zeros_like(up)
            elif precise:
                local, local_error = stage.rule.precise_birnbaum(up, down), np.zeros_like(up)
            else:
                local, local_error = stage.rule.birnbaum(up, down)
            shape = (*stage.member_rows.shape, table.up.shape[1])
            local, outer = local.reshape(shape), importance[stage.rows]
            error[stage.member_rows] = abs(outer) * local_error.reshape(shape) + error[stage.rows] * abs(local)
            importance[stage.member_rows] = outer * local
        return importance, error

    def frequency(self, table: Table, of_leaves: Array) -> Array:
        """The sum over the leaves of Birnbaum importance times the leaf's own frequency."""
        leaves = len(self.leaves)
        weights = self.multiplicities[:leaves, None] * of_leaves
        if not weights.any():
            return np.zeros(table.up.shape[1])
        importance, error = self.birnbaum(table)
        frequency: Array = (weights * importance[:leaves]).sum(axis=0)
        doubtful = (weights * error[:leaves]).sum(axis=0) > _FREQUENCY_TOLERANCE * frequency
        if doubtful.any():
            precise, _ = self.birnbaum(Table(table.up[:, doubtful], table.down[:, doubtful]), precise=True)
            frequency[doubtful] = (weights[:, doubtful] * precise[:leaves]).sum(axis=0)
        return frequency
