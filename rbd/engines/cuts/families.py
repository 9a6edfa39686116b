"""A module's minimal cut sets as a zero-suppressed decision diagram, by Rauzy's algorithm.

It takes one set difference for each node of the binary decision diagram, however many cut sets there are.
"""

from __future__ import annotations

from collections.abc import Set
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from rbd.engines.bdd.decision_diagram import DOWN, UP, DecisionDiagram
from rbd.engines.core.plan import Module, Plan, Table
from rbd.engines.core.votes import VoteRule
from rbd.engines.cuts.items import is_always_down
from rbd.model.limits import Limit
from rbd.model.structure import Node

if TYPE_CHECKING:
    from oxidd.zbdd import ZBDDFunction

CUT_SET_NODES = Limit("RBD_MAX_CUT_SET_NODES", 6_000_000, "nodes in a diagram of cut sets")

NO_SETS, EMPTY_SET = DOWN, UP

# Working out a family takes several times as many nodes as the family has in the end.
_WORKING_ROOM = 5
_LEAST_ROOM, _LIKELY_ROOM = 1 << 14, 32
_LARGEST_CACHE = 1 << 22


@dataclass(eq=False)
class Family:
    """A node stands for the sets of `taken`, each with its `variable` added, and the sets of `passed`.

    The first two nodes are `NO_SETS` and `EMPTY_SET`, and each other comes after those that it leads to.
    """

    variable: list[int] = field(default_factory=lambda: [-1, -1])
    taken: list[int] = field(default_factory=lambda: [NO_SETS, EMPTY_SET])
    passed: list[int] = field(default_factory=lambda: [NO_SETS, EMPTY_SET])
    root: int = NO_SETS

    def inner_nodes(self) -> zip[tuple[int, int, int]]:
        return zip(self.variable[2:], self.taken[2:], self.passed[2:], strict=True)


def all_that_can_work(plan: Plan, *, by_structure_alone: bool = False) -> Table:
    """With every leaf up, but for the units that are always down, unless `by_structure_alone`."""
    can_work = [by_structure_alone or not is_always_down(leaf.node) for leaf in plan.leaves]
    working = np.array(can_work, dtype=float).reshape(-1, 1)
    return plan.forward(working, 1 - working)


class Families:
    """The cut sets of each module of a plan. A member that is down whatever its units do belongs to none."""

    def __init__(self, plan: Plan, *, by_structure_alone: bool = False) -> None:
        """Nor does a unit that is always down, unless `by_structure_alone`."""
        self.plan = plan
        table = all_that_can_work(plan, by_structure_alone=by_structure_alone)
        self.never_up = {plan.modules[row] for row in np.flatnonzero(table.up < 0.5)}
        self._of_diagrams: dict[tuple[DecisionDiagram, frozenset[int]], Family] = {}

    def of_vote(self, module: Module) -> tuple[int, dict[Module, int]]:
        """How many members a cut set takes, and the copies of each member to take them from."""
        assert isinstance(module.rule, VoteRule)
        members = module.counted_members()
        lost = sum(members.pop(member) for member in self.never_up.intersection(members))
        return max(0, module.rule.to_fail - lost), members

    def lost_variables(self, module: Module) -> frozenset[int]:
        return frozenset(number for number, member in enumerate(module.members) if member in self.never_up)

    def of_diagram(self, module: Module) -> Family:
        from rbd.engines.bdd.export import export

        assert isinstance(module.rule, DecisionDiagram)
        key = module.rule, self.lost_variables(module)
        if key not in self._of_diagrams:
            sets, _ = export([minimal_cut_sets(*key, self.plan.system)], module.rule.order)
            _check_size(len(sets), self.plan.system)
            variables = [-1, -1]
            for variable, nodes in sets.levels:
                variables += [variable] * (nodes.stop - nodes.start)
            self._of_diagrams[key] = Family(variables, sets.high.tolist(), sets.low.tolist(), sets.root)
        return self._of_diagrams[key]


def _check_size(nodes: int, system: Node) -> None:
    CUT_SET_NODES.check(nodes, f"`{system.name}`", system.span)


def minimal_cut_sets(diagram: DecisionDiagram, lost: Set[int], system: Node, spare_room: int = 0) -> ZBDDFunction:
    """Those of a coherent function with the `lost` (always failed) variables down. Levels are as in `diagram.order`.

    Their manager has `spare_room` for more nodes.
    """
    from oxidd.util import DDMemoryError

    _check_size(len(diagram), system)
    most = _WORKING_ROOM * CUT_SET_NODES.value
    # A manager reserves all its room at once and is slow to give it back, so the first has only what is likely needed.
    for capacity in sorted({min(most, _LEAST_ROOM + _LIKELY_ROOM * len(diagram)), most}):
        with suppress(DDMemoryError):
            return _by_rauzy(diagram, lost, capacity, spare_room)
    raise CUT_SET_NODES.refusal(f"`{system.name}`", system.span)


def _by_rauzy(diagram: DecisionDiagram, lost: Set[int], capacity: int, spare_room: int) -> ZBDDFunction:
    """A minimal cut set holds a node's variable if the rest is one with that variable down, but not with it up."""
    from oxidd.zbdd import ZBDDManager

    from rbd.engines.bdd.export import new_manager

    manager = new_manager(ZBDDManager, len(diagram.levels), capacity + spare_room, min(capacity // 4, _LARGEST_CACHE))
    made = [manager.base(), manager.empty()]
    for height, (variable, nodes) in enumerate(diagram.levels, 1):
        node = manager.singleton(len(diagram.levels) - height).make_node
        branches = zip(diagram.high[nodes].tolist(), diagram.low[nodes].tolist(), strict=True)
        if variable in lost:
            made += [made[down] for _, down in branches]
        else:
            made += [node(made[down] - made[up], made[up]) for up, down in branches]
    return made[diagram.root]


def combinations(size: int, variables: int) -> Family:
    """Every set of `size` of so many variables."""
    family = Family()
    # The node that takes so many more from the variables after this one.
    later = {0: EMPTY_SET}
    for variable in reversed(range(variables)):
        here = {0: EMPTY_SET}
        for wanted in range(max(1, size - variable), min(size, variables - variable) + 1):
            here[wanted] = len(family.variable)
            family.variable.append(variable)
            family.taken.append(later[wanted - 1])
            family.passed.append(later.get(wanted, NO_SETS))
        later = here
    family.root = later.get(size, NO_SETS)
    return family
