"""Whether a network, a decision diagram or a supply works in one state of a chain."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from rbd.engines.bdd.decision_diagram import FIRST_NODE, UP, DecisionDiagram
from rbd.engines.markov.parts import Group, Pool, State, Working
from rbd.engines.supply.dispatch import is_enough
from rbd.model.capacity import Flow, generation
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Network, Node

Rule: TypeAlias = Callable[[State, Working], bool]


def network_rule(network: Network, members: Sequence[int]) -> Rule:
    part_at = dict(enumerate(members, FIRST_MEMBER))
    after: dict[int, list[int]] = {}
    for tail, head in network.arcs():
        after.setdefault(tail, []).append(head)

    def has_path(state: State, working: Working) -> bool:
        seen, reached = {IN}, [IN]
        for vertex in reached:
            for head in after.get(vertex, ()):
                if head not in seen:
                    seen.add(head)
                    if head not in part_at or working[part_at[head]]:
                        reached.append(head)
        return OUT in seen

    return has_path


def diagram_rule(diagram: DecisionDiagram, variables: Sequence[tuple[int, int]]) -> Rule:
    """Each variable is a part and a rank: it is true while more than that many of the part work."""
    high, low = diagram.high.tolist(), diagram.low.tolist()
    asks = [(0, 0)] * len(diagram)
    for variable, nodes in diagram.levels:
        asks[nodes] = [variables[variable]] * (nodes.stop - nodes.start)

    def holds(state: State, working: Working) -> bool:
        node = diagram.root
        while node >= FIRST_NODE:
            part, rank = asks[node]
            node = high[node] if working[part] > rank else low[node]
        return node == UP

    return holds


def supply_rule(flow: Flow, load: float, placed: Mapping[Node, int], parts: Sequence[Pool | Group]) -> Rule:
    def carries_load(state: State, working: Working) -> bool:
        def loaded(standby: Node, member: Node) -> int:
            group = parts[placed[standby]]
            assert isinstance(group, Group)
            return group.places(state, working)[group.members.index(placed[member])]

        return bool(is_enough(generation(flow, lambda node: working[placed[node]], loaded), load))

    return carries_load
