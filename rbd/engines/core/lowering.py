"""Translating a block diagram into Boolean gates.

Identical copies stay one gate with a count wherever they are independent, or become so once what they share is factored
out. The cost is then linear in the diagram as written, not in the number of units.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import assert_never

from rbd.engines.core.capacity_gates import lower_supply, one_rating
from rbd.engines.core.dependence import Dependence, find_dependence
from rbd.engines.core.gates import Gate, members_of, once, parallel, series, vote
from rbd.model.capacity import Flow, supply_flow
from rbd.model.copies import own_nodes, separate, shared_parts
from rbd.model.rewrites import as_series
from rbd.model.structure import (
    Backup,
    Balance,
    Copies,
    Isolated,
    Logic,
    Network,
    Node,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
)
from rbd.model.walk import Recursion, post_order


class Lowering:
    def __init__(self, root: Node, dependent_groups: Collection[Node] | None = None) -> None:
        """`dependent_groups` names the nodes to keep as leaves, in place of those that depend on a solver."""
        self._dependence = find_dependence(root) if dependent_groups is None else Dependence(set(dependent_groups))
        self._gates: dict[Node, Gate] = {}
        self._separated: dict[Copies, list[Node]] = {}
        self._flows: dict[Supply, Flow] = {}
        # Copies that a supply tells apart must be those same nodes wherever else they are mentioned.
        for node in post_order([root], lambda node: () if node in self._dependence.dependent_groups else node.members):
            if isinstance(node, Supply) and node not in self._dependence.dependent_groups and not one_rating(node):
                self.flow(node)

    def flow(self, supply: Supply) -> Flow:
        if supply not in self._flows:
            self._flows[supply] = supply_flow(supply, self._separate)
        return self._flows[supply]

    def gate(self, node: Node) -> Recursion[Gate]:
        if node not in self._gates:
            self._gates[node] = yield from self._lower(node)
        return self._gates[node]

    def _lower(self, node: Node) -> Recursion[Gate]:
        if node in self._dependence.dependent_groups:
            # A leaf that is a bare unit counts as independent, even of its own spare parts.
            return Gate("leaf", node=as_series(node, node) if isinstance(node, Unit) else node)
        match node:
            case Unit():
                own = Gate("leaf", node=node)
                return series(once([(yield self.gate(node.common_cause)), own])) if node.common_cause else own
            case Vote():
                return (yield from self.vote(node, self._dependence.regrouped.get(node, node.members)))
            case Supply():
                return (yield from lower_supply(node, self))
            case Serviced():  # Its jobs are another method's business: see `coverage`.
                return series(once((yield from self._members(node))), node)
            case Network():
                from rbd.engines.core.networks import lower_network

                return lower_network(node, (yield from self._members(node)))
            case Logic():
                members = yield from self._members(node)
                return Gate(node.kind, members, [1] * len(members), node=node)
            case Copies() | Standby() | Reserve() | Isolated() | Backup() | Balance():
                raise TypeError(f"{node!r} has no gate of its own")
        assert_never(node)

    def _members(self, group: Node) -> Recursion[list[Gate]]:
        gates = []
        for member in group.members:
            gates.append((yield self.gate(member)))
        return gates

    def vote(self, group: Vote, members: Collection[Node]) -> Recursion[Gate]:
        counted: list[tuple[Gate, int]] = []
        for member in members:
            if not isinstance(member, Copies):
                counted.append((self._gates.get(member) or (yield self.gate(member)), 1))
                continue
            if member in self._separated:
                counted += once((yield from self.separately(member)))
                continue
            copy, count = (yield self.gate(member.members[0])), member.repeat.count
            if not shared_parts(member):
                counted.append((copy, count))
            elif (factors := _factor(copy, member)) and group.kind == "series":
                counted += [*once(factors[0]), (factors[1], count)]
            elif factors and len(members) == 1:
                return series(once([*factors[0], vote(group.need, [(factors[1], count)])]), group)
            elif factors and group.kind == "parallel":
                counted.append((series(once([*factors[0], parallel([(factors[1], count)])])), 1))
            else:
                counted += once((yield from self.separately(member)))
        if group.kind == "kofn":
            return vote(group.need, counted, group)
        return series(counted, group) if group.kind == "series" else parallel(counted, group)

    def separately(self, copies: Copies) -> Recursion[list[Gate]]:
        """A gate for each copy."""
        gates = []
        for copy in self._separate(copies):
            gates.append((yield self.gate(copy)))
        return gates

    def _separate(self, copies: Copies) -> list[Node]:
        if copies not in self._separated:
            self._separated[copies] = separate(copies)
            dependence = self._dependence
            if any(node in dependence.dependent_groups or node in dependence.regrouped for node in own_nodes(copies)):
                for found in map(find_dependence, self._separated[copies]):
                    dependence.dependent_groups |= found.dependent_groups
                    dependence.regrouped |= found.regrouped
        return self._separated[copies]


def _factor(copy: Gate, copies: Copies) -> tuple[list[Gate], Gate] | None:
    """A copy as what all copies share, in series with what is its own; None if it has no such form."""
    own: set[Gate] = set()
    shared: set[Gate] = set()
    for gate in post_order([copy], members_of):
        if gate.kind == "leaf":
            assert gate.node
            (own if copies.repeat in gate.node.repeats else shared).add(gate)
        elif own.issuperset(gate.members):
            own.add(gate)
        elif shared.issuperset(gate.members):
            shared.add(gate)
    factors: dict[Gate, int] = {}
    for gate in post_order([copy], lambda gate: () if gate in own or gate in shared else gate.members):
        if gate not in own and gate not in shared:
            if not gate.is_series:
                return None
            factors.update(zip(gate.members, gate.counts, strict=True))
    private = [(gate, count) for gate, count in factors.items() if gate in own]
    if not private:
        return None
    alone = len(private) == 1 and private[0][1] == 1
    return [gate for gate in factors if gate in shared], private[0][0] if alone else series(private)
