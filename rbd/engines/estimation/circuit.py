"""A plan as one arithmetic circuit of Shannon expansions, differentiated in reverse mode.

It gives up the plan's care for the last digits, which an importance function doesn't need, and is several times as
fast on many cases. The cost is a few operations for each node and case.
"""

from __future__ import annotations

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.engines.core.plan import Plan
from rbd.engines.core.votes import VoteRule
from rbd.model.values import Array, Indices


class _Level(NamedTuple):
    nodes: slice
    operands: Indices
    """Three rows: the condition, and what follows if that is up, and if it is down."""
    uses: Any
    """A sparse matrix that adds up, for each node, the derivatives with respect to it as an operand."""


class Circuit:
    """Each node is a chance of being down. The first are the plan's leaves, and then the constants one and zero."""

    def __init__(self, plan: Plan) -> None:
        self._leaves = len(plan.leaves)
        self._down, self._up = self._leaves, self._leaves + 1
        self._depth = [0] * (self._leaves + 2)
        self._made: dict[tuple[int, int, int], int] = {}
        node = {leaf: row for row, leaf in enumerate(plan.leaves)}
        for module in plan.modules[self._leaves :]:
            members = [node[member] for member in module.members]
            if isinstance(module.rule, DecisionDiagram):
                node[module] = self._diagram(module.rule, members)
            elif module.rule:
                node[module] = self._vote(module.rule, members)
        order = np.argsort(self._depth, kind="stable")
        place = np.argsort(order)
        self._root, self.size = place[node[plan.root]], len(order)
        first = self._leaves + 2
        operands = place[np.array(list(self._made), dtype=np.intp).reshape(-1, 3)[order[first:] - first]].T
        uses = sparse.csr_array(
            (np.ones(operands.size), (operands.ravel(), np.arange(operands.size))), (self.size, operands.size)
        )
        self._leaf_uses, self.levels = uses[: self._leaves], []
        for _, same in groupby(np.sort(self._depth)[first:]):
            nodes = slice(first, first := first + len(list(same)))
            own = operands[:, nodes.start - self._leaves - 2 : nodes.stop - self._leaves - 2]
            self.levels.append(_Level(nodes, own, uses[nodes]))

    def _choice(self, condition: int, if_up: int, if_down: int) -> int:
        if if_up == if_down or (if_up, if_down) == (self._up, self._down):
            return if_up if if_up == if_down else condition
        if (key := (condition, if_up, if_down)) not in self._made:
            self._made[key] = len(self._depth)
            self._depth.append(1 + max(self._depth[each] for each in key))
        return self._made[key]

    def _diagram(self, diagram: DecisionDiagram, members: list[int]) -> int:
        nodes = [self._down, self._up, *[0] * (len(diagram) - 2)]
        high, low = diagram.high.tolist(), diagram.low.tolist()
        for variable, level in diagram.levels:
            for each in range(level.start, level.stop):
                nodes[each] = self._choice(members[variable], nodes[high[each]], nodes[low[each]])
        return nodes[diagram.root]

    def _vote(self, rule: VoteRule, counted: list[int]) -> int:
        members = [member for member, count in zip(counted, rule.counts, strict=True) for _ in range(count)]
        if min(rule.need, rule.to_fail) <= 0:
            return self._up if rule.need <= 0 else self._down
        while 1 in (rule.need, rule.to_fail) and len(members) > 1:  # In pairs, which keeps the circuit shallow.
            pairs = zip(members[::2], members[1::2], strict=False)
            joined = [
                self._choice(a, self._up, b) if rule.need == 1 else self._choice(a, b, self._down) for a, b in pairs
            ]
            members = joined + members[2 * len(joined) :]
        if len(members) == 1:
            return members[0]
        # By how many more must fail, among the members from here on.
        later: dict[int, int] = {}
        for left, member in enumerate(reversed(members), 1):
            counts = range(max(1, rule.to_fail - (len(members) - left)), min(rule.to_fail, left) + 1)
            later = {
                n: self._choice(member, later.get(n, self._up), later[n - 1] if n > 1 else self._down) for n in counts
            }
        return later[rule.to_fail]

    def run(self, chances: Array) -> tuple[Array, Array]:
        """From each leaf's chance of being down: the system's, and each leaf's Birnbaum importance."""
        cases, first = chances.shape[1], self._leaves + 2
        table, slopes = np.empty((self.size, cases)), np.empty((3, self.size - first, cases))
        table[: self._leaves], table[self._down], table[self._up] = chances, 1, 0
        for nodes, (condition, if_up, if_down), _ in self.levels:
            own = slice(nodes.start - first, nodes.stop - first)
            chance, difference = table.take(condition, axis=0, out=slopes[2, own], mode="clip"), slopes[0, own]
            base = table.take(if_up, axis=0)
            np.subtract(table.take(if_down, axis=0), base, out=difference)
            np.add(base, np.multiply(chance, difference, out=table[nodes]), out=table[nodes])
        by_operand = slopes.reshape(-1, cases)
        for nodes, _, uses in reversed(self.levels):
            own, weight = slice(nodes.start - first, nodes.stop - first), uses @ by_operand
            if nodes.start <= self._root < nodes.stop:
                weight[self._root - nodes.start] = 1
            slopes[0, own] *= weight
            slopes[2, own] *= weight
            np.subtract(weight, slopes[2, own], out=slopes[1, own])
        importance = np.asarray(self._leaf_uses @ by_operand)
        if self._root < self._leaves:
            importance[self._root] = 1
        return table[self._root], importance
