"""Modular decomposition of the structure function (Dutuit and Rauzy), from gates to a plan.

Finding the modules is linear in the gates. Only a module with shared events needs a binary decision diagram, which can
be exponential in its size.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.engines.core.gates import Gate, members_of, parallel, series
from rbd.engines.core.independence import clusters, find_modules
from rbd.engines.core.lowering import Lowering
from rbd.engines.core.plan import Module, Plan
from rbd.engines.core.votes import VoteRule
from rbd.model.copies import WRITTEN_OUT
from rbd.model.limits import Limit
from rbd.model.structure import Node
from rbd.model.walk import Recursion, post_order, run

VOTE_STEPS = Limit("RBD_MAX_VOTE_STEPS", 100_000_000, "steps (unlike members times k) in a k-of-n group")


def compile_plan(system: Node, dependent_groups: Collection[Node] | None = None) -> Plan:
    """`dependent_groups` names the nodes to keep as leaves, in place of those that need a solver."""
    return compile_gate(system, run(Lowering(system, dependent_groups).gate(system)))


def compile_gate(system: Node, root: Gate) -> Plan:
    return Plan(system, run(_Compiler(system, root).module(root)))


class _Compiler:
    def __init__(self, system: Node, root: Gate) -> None:
        self._system = system
        self._parents = Counter(member for gate in post_order([root], members_of) for member in gate.members)
        is_tree = max(self._parents.values(), default=1) == 1
        self._modules = {root, *self._parents} if is_tree else find_modules(root, members_of)
        self._diagrams: dict[object, DecisionDiagram] = {}

    def module(self, gate: Gate) -> Recursion[Module]:
        """The module of a gate that shares nothing."""
        if gate.kind == "leaf":
            return Module(gate.node)
        if not self._members_are_independent(gate):
            self._simplify(gate)
        if gate.kind in ("vote", "diagram") and self._members_are_independent(gate):
            variables, rule = gate.members, gate.diagram or self._vote_rule(gate)
        else:
            variables, rule = self._diagram(gate)
        modules: dict[Gate, Module] = {}
        for variable in dict.fromkeys(variables):
            modules[variable] = Module(variable.node) if variable.kind == "leaf" else (yield self.module(variable))
        return Module(gate.node, rule, tuple(modules[variable] for variable in variables))

    def _vote_rule(self, gate: Gate) -> VoteRule:
        rule = VoteRule(gate.need, tuple(gate.counts))
        if gate.need > 1 and rule.to_fail > 1:
            VOTE_STEPS.check(rule.work, f"a group in `{self._system.name}`", (gate.node or self._system).span)
        return rule

    def _members_are_independent(self, gate: Gate) -> bool:
        return all(member in self._modules and self._parents[member] == 1 for member in gate.members)

    def _inner_gates(self, top: Gate) -> list[Gate]:
        """The gates of a module down to the modules inside it, members first."""
        return list(post_order([top], lambda gate: (member for member in gate.members if member not in self._modules)))

    def _simplify(self, top: Gate) -> None:
        """Merge like gates, and gather what is independent into modules of its own."""
        for gate in self._inner_gates(top):
            self._merge_like_members(gate)
        if top.is_series or top.is_parallel:
            groups = clusters(top.members, lambda gate: () if gate in self._modules else gate.members)
            if len(groups) > 1:
                self._gather(top, groups)
                return
        self._merge_common_events(self._inner_gates(top))

    def _merge_common_events(self, gates: list[Gate]) -> None:
        """Modules that are only ever together, and always in series or always in parallel, become one."""
        places: dict[Gate, list[Gate]] = {}
        for gate in gates:
            for member in gate.members:
                if member in self._modules:
                    places.setdefault(member, []).append(gate)
        companions: dict[tuple[Gate, ...], list[Gate]] = {}
        for member, parents in places.items():
            companions.setdefault(tuple(parents), []).append(member)
        in_series, in_parallel = ({g for g in gates if g.is_series}, {g for g in gates if g.is_parallel})
        replacements: dict[Gate, tuple[Gate, int]] = {}
        for shared_by, group in companions.items():
            if in_series.issuperset(shared_by) or in_parallel.issuperset(shared_by):
                first = shared_by[0]
                counts = dict(zip(first.members, first.counts, strict=True)) if len(shared_by) == 1 else {}
                counted = [(member, counts.get(member, 1)) for member in group]
                replacements |= self._enclose(counted, in_series.issuperset(shared_by), len(shared_by))
        for gate in gates:
            if not replacements.keys().isdisjoint(gate.members):
                _substitute(gate, replacements)

    def _enclose(self, group: list[tuple[Gate, int]], in_series: bool, parents: int) -> dict[Gate, tuple[Gate, int]]:
        """A module of its own for a group that shares nothing, to replace each of its members."""
        if len(group) == 1 and group[0][1] == 1:
            return {}
        inner = (series if in_series else parallel)(group)
        self._modules.add(inner)
        self._parents[inner] = parents
        for member in inner.members:
            self._parents[member] -= parents - 1
        return dict.fromkeys(inner.members, (inner, 1))

    def _merge_like_members(self, gate: Gate) -> None:
        if not (gate.is_series or gate.is_parallel):
            return
        in_series = gate.is_series
        merged: list[tuple[Gate, int]] = []
        for member, count in zip(gate.members, gate.counts, strict=True):
            alike = member.is_series if in_series else member.is_parallel
            absorbed = alike and member not in self._modules and self._parents[member] == 1
            merged += zip(member.members, member.counts, strict=True) if absorbed else [(member, count)]
        self._parents.subtract(member for member, _ in merged)
        self._parents.update(dict(merged).keys())
        _set_members(gate, merged, in_series)

    def _gather(self, gate: Gate, groups: list[list[Gate]]) -> None:
        """Put each group of a series or parallel gate's members, which shares nothing, under a gate of its own."""
        counts = dict(zip(gate.members, gate.counts, strict=True))
        replacements: dict[Gate, tuple[Gate, int]] = {}
        for group in groups:
            replacements |= self._enclose([(member, counts[member]) for member in group], gate.is_series, 1)
            if len(group) == 1 and self._parents[group[0]] == 1:
                self._modules.add(group[0])
        _substitute(gate, replacements)

    def _diagram(self, top: Gate) -> tuple[list[Gate], DecisionDiagram]:
        """The variables of a module, and its function of them. Modules of the same shape get the same diagram."""
        from rbd.engines.bdd.builder import build_diagram
        from rbd.engines.bdd.variable_orders import Circuit, Step

        gates = self._inner_gates(top)
        variables: list[Gate] = []
        numbers: dict[Gate, range] = {}
        for gate in gates:
            for member, count in zip(gate.members, gate.counts, strict=True):
                if member in self._modules and member not in numbers:
                    if count > 1:
                        WRITTEN_OUT.check(count, f"a group in `{self._system.name}`", (gate.node or self._system).span)
                    numbers[member] = range(len(variables), len(variables) + count)
                    variables += [member] * count
        numbers.update((gate, range(number, number + 1)) for number, gate in enumerate(gates, len(variables)))
        steps = tuple(
            Step(gate.kind, gate.need, tuple(n for member in gate.members for n in numbers[member]), gate.diagram)
            for gate in gates
        )
        if steps not in self._diagrams:
            self._diagrams[steps] = build_diagram(Circuit(len(variables), steps), self._system)
        return variables, self._diagrams[steps]


def _set_members(gate: Gate, counted: list[tuple[Gate, int]], in_series: bool) -> None:
    rebuilt = series(counted) if in_series else parallel(counted)
    gate.members, gate.counts, gate.need = rebuilt.members, rebuilt.counts, rebuilt.need


def _substitute(gate: Gate, replacements: dict[Gate, tuple[Gate, int]]) -> None:
    counted = [
        replacements.get(member, (member, count)) for member, count in zip(gate.members, gate.counts, strict=True)
    ]
    _set_members(gate, counted, gate.is_series)
