"""Whether a network, a decision diagram or a supply works, in one state of a chain or in many at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rbd.engines.bdd.decision_diagram import FIRST_NODE, UP, DecisionDiagram
from rbd.engines.markov.states.parts import Counts, Flags, Group, Pool, State, Working
from rbd.engines.markov.states.queues import Claim
from rbd.engines.supply.dispatch import is_enough
from rbd.model.capacity import Flow
from rbd.model.power import generation
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Network, Node


class NetworkRule:
    def __init__(self, network: Network, members: Sequence[int]) -> None:
        self._part_at = dict(enumerate(members, FIRST_MEMBER))
        self._after: dict[int, list[int]] = {}
        for tail, head in network.arcs():
            self._after.setdefault(tail, []).append(head)

    def __call__(self, state: State, working: Working) -> bool:
        seen, reached, part_at = {IN}, [IN], self._part_at
        for vertex in reached:
            for head in self._after.get(vertex, ()):
                if head not in seen:
                    seen.add(head)
                    if head not in part_at or working[part_at[head]]:
                        reached.append(head)
        return OUT in seen

    def in_bulk(self, states: Counts, working: Counts) -> Flags:
        nowhere = np.zeros(working.shape[1], dtype=bool)
        reached, due = {IN: ~nowhere}, {IN: None}
        while due:
            del due[tail := next(iter(due))]
            for head in self._after.get(tail, ()):
                fed = reached[tail] & (working[self._part_at[head]] > 0) if head in self._part_at else reached[tail]
                if (fed & ~reached.setdefault(head, nowhere)).any():
                    reached[head], due[head] = reached[head] | fed, None
        return reached.get(OUT, nowhere)


class DiagramRule:
    def __init__(self, diagram: DecisionDiagram, variables: Sequence[tuple[int, int]]) -> None:
        """Each variable is a part and a rank: it is true while more than that many of the part work."""
        self._diagram = diagram
        self._high, self._low = diagram.high.tolist(), diagram.low.tolist()
        self._variables = variables
        self._asks = [(0, 0)] * len(diagram)
        for variable, nodes in diagram.levels:
            self._asks[nodes] = [variables[variable]] * (nodes.stop - nodes.start)

    def __call__(self, state: State, working: Working) -> bool:
        node, asks, high, low = self._diagram.root, self._asks, self._high, self._low
        while node >= FIRST_NODE:
            part, rank = asks[node]
            node = high[node] if working[part] > rank else low[node]
        return node == UP

    def in_bulk(self, states: Counts, working: Counts) -> Flags:
        diagram = self._diagram
        at = np.full(working.shape[1], diagram.root)
        for variable, nodes in reversed(diagram.levels):
            here = np.flatnonzero((at >= nodes.start) & (at < nodes.stop))
            part, rank = self._variables[variable]
            at[here] = np.where(working[part, here] > rank, diagram.high[at[here]], diagram.low[at[here]])
        return np.asarray(at == UP)


class SupplyRule:
    def __init__(self, flow: Flow, load: float, placed: Mapping[Node, int], parts: Sequence[Pool | Group]) -> None:
        self._flow, self._load, self._placed, self._parts = flow, load, placed, parts

    def __call__(self, state: State, working: Working) -> bool:
        def loaded(standby: Node, member: Node) -> int:
            group = self._parts[self._placed[standby]]
            assert isinstance(group, Group)
            rules = [getattr(self._parts[each], "rule", None) for each in group.members]
            seen = [r.reserve if isinstance(r, Claim) else each for r, each in zip(rules, group.members, strict=True)]
            return group.places(state, working)[seen.index(self._placed[member])]

        return bool(self._carries_load(working, loaded))

    def in_bulk(self, states: Counts, working: Counts) -> Flags:
        """Of a supply with no standby in it."""
        return np.asarray(self._carries_load(working, None))

    def _carries_load(self, working: Working | Counts, loaded: Any) -> Any:
        return is_enough(generation(self._flow, lambda node: working[self._placed[node]], loaded), self._load)
