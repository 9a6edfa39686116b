"""What the groups around a unit make of it: a spare, a store, one of a crew's charges, or part of a plain line."""

from __future__ import annotations

from collections import Counter, defaultdict
from fractions import Fraction
from typing import TypeAlias

from rbd.model.equipment import CERTAIN, Stock
from rbd.model.structure import Backup, Isolated, Network, Node, Serviced, Standby, Supply, Unit, Vote, is_series
from rbd.model.walk import post_order
from rbd.symbolic.sequences.samples import Sampled

Turn: TypeAlias = tuple[Node, int]
"""A standby, and the place of one of its spares."""

_ALWAYS: list[tuple[Turn, ...]] = [()]
_MOST_WAYS_TO_BE_LOADED = 64


class Roles:
    def __init__(self, system: Node, sampled: Sampled) -> None:
        self._sampled, members = sampled, sampled.members
        found = [node for node in sampled.nodes if isinstance(node, Unit)]
        self.turns = self._turns(system)
        """A node is under load while all the turns of any of these tuples have come."""
        self.crews: dict[Node, list[tuple[Node, int]]] = defaultdict(list)
        for group in sampled.nodes:
            if isinstance(group, Vote | Standby) and group.crews:
                for node in sampled.under([group]):
                    self.crews[node].append((group, group.crews))
        fed = set(post_order([system], lambda node: members[node][:1] if isinstance(node, Backup) else members[node]))
        self.in_stores = _with_causes(set(sampled.nodes)) - _with_causes(fed)
        self.in_standbys = _with_causes(sampled.under(node for node in sampled.nodes if isinstance(node, Standby)))
        has_jobs = any(isinstance(n, Serviced) for n in sampled.nodes) or any(u.equipment.replacement for u in found)
        timing = (node for node in sampled.nodes if has_jobs or isinstance(node, Standby | Backup | Isolated))
        self.timed = _with_causes(sampled.under(timing)) | set(self.crews)
        """The nodes for which it matters when they failed."""
        self.started_together: dict[Node, list[Unit]] = {}
        """The common causes whose share of `fts` is drawn in a change-over, with their units."""
        for cause in dict.fromkeys(unit.common_cause for unit in found if unit.common_cause):
            self.turns[cause] = _ALWAYS
            started = [unit for unit in found if unit.common_cause is cause and unit.equipment.start is not CERTAIN]
            standbys = [{standby for turns in self.turns[unit] for standby, _ in turns} for unit in started]
            if started and all(map(self.is_spare, started)) and set.intersection(*standbys):
                self.started_together[cause] = started
        self.stocked: dict[Stock, list[tuple[Unit, Fraction]]] = defaultdict(list)
        """The units that draw on each stock while all is well, and how many each stands for."""
        for unit in found:
            if unit.equipment.stock and not self.is_spare(unit):
                self.stocked[unit.equipment.stock].append((unit, sampled.multiplicity([unit])))
        self.lines = self._lines()
        """For a series inside a redundant group, its members that can count as one."""

    def is_spare(self, node: Node) -> bool:
        return self.turns[node] != _ALWAYS

    def _turns(self, system: Node) -> dict[Node, list[tuple[Turn, ...]]]:
        turns: dict[Node, list[tuple[Turn, ...]]] = {system: _ALWAYS}
        for group in reversed(self._sampled.nodes):
            for place, member in enumerate(self._sampled.members[group]):
                waits = isinstance(group, Standby) and place >= self._sampled.need.get(group, group.need)
                own = [(*each, (group, place)) for each in turns[group]] if waits else turns[group]
                ways = list(dict.fromkeys([*turns.get(member, ()), *own]))
                turns[member] = _ALWAYS if () in ways else ways[:_MOST_WAYS_TO_BE_LOADED]
        return turns

    def _lines(self) -> dict[Node, list[Node]]:
        sampled, members = self._sampled, self._sampled.members
        mentions = Counter(member for group in sampled.nodes for member in members[group])
        redundant = sampled.under(
            node
            for node in sampled.nodes
            if isinstance(node, Network) or sampled.need.get(node, 0) < len(members[node])
        )
        rated = sampled.under(node for node in sampled.nodes if isinstance(node, Supply) and node not in sampled.need)
        plain: set[Node] = set()
        lines: dict[Node, list[Node]] = {}
        for node in sampled.nodes:
            if node in self.timed or node in rated:
                continue
            if isinstance(node, Unit):
                kind = node.equipment
                plain.update([] if node.common_cause or kind.testing or kind.stock else [node])
            elif is_series(node) and tuple(members[node]) == node.members:
                parts = [member for member in members[node] if member in plain and mentions[member] == 1]
                plain.update([node] if len(parts) == len(members[node]) else [])
                if len(parts) > 1 and node in redundant:
                    lines[node] = parts
        return lines


def _with_causes(nodes: set[Node]) -> set[Node]:
    return nodes | {node.common_cause for node in nodes if isinstance(node, Unit) and node.common_cause}
