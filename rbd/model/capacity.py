"""The power that a supply's members pass, as a tree of minima and sums.

A working series passes its smallest stated capacity, and any other working group the sum over its loaded members.
A block with a capacity that several members share is factored out, so that it limits their sum. A network is
the parallel group of its paths, so what it passes is its maximum flow.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from rbd.model.copies import separate, shared_parts
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.structure import (
    FIRST_MEMBER,
    IN,
    OUT,
    Backup,
    Balance,
    Copies,
    Isolated,
    Logic,
    Network,
    Node,
    Repeat,
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    counted_members,
    descendants,
    is_series,
)
from rbd.model.supplies import is_stepped, is_store, output_of
from rbd.model.walk import Recursion, post_order, run

NETWORK_ROUTES = Limit("RBD_MAX_NETWORK_ROUTES", 5000, "routes through a network with capacities")

UNLIMITED = Fraction(10**30)
"""What a part with no stated capacity passes."""


@dataclass(frozen=True, eq=False, slots=True)
class Flow:
    """`works` passes `rating` while `node` works; `loaded` is open while `standby` has `node` under load.

    Only where a method asks for them: `copies` is the sum of `repeat` of its part, and `group` all that `node` passes.
    """

    kind: Literal["works", "loaded", "least", "sum", "copies", "group"]
    parts: tuple[Flow, ...] = ()
    node: Node | None = None
    rating: Fraction = UNLIMITED
    standby: Node | None = None
    is_rated: bool = False
    """Something in it has a capacity or is storage."""
    repeat: Repeat | None = None

    @property
    def count(self) -> int:
        return self.repeat.count if self.repeat else 1


def flows_under(root: Flow) -> list[Flow]:
    """Each once, parts first."""
    return list(post_order([root], lambda flow: flow.parts))


class Ratings:
    """Which of a supply's parts have a capacity, and which pass either all of one capacity or nothing."""

    def __init__(self, supply: Supply) -> None:
        self.rated: set[Node] = set()
        for node in descendants(supply):
            stated = isinstance(node, Unit) and (node.equipment.capacity is not None or is_store(node))
            if stated or not self.rated.isdisjoint(node.members):
                self.rated.add(node)
        mentions = Counter(member for node in self.rated for member in node.members)
        mentions.update(part for node in self.rated if isinstance(node, Copies) for part in shared_parts(node))
        # Known by their place in the text, which separated copies keep.
        self._shared = {node.span for node in self.rated if mentions[node] > 1}
        self.single: dict[Node, Fraction] = {}
        self.add(supply)

    def add(self, root: Node) -> None:
        """Take in a part of the supply, such as a separated copy."""
        for node in post_order([root], lambda node: () if node in self.single else node.members):
            if isinstance(node, Unit):
                capacity = node.equipment.capacity
                self.single[node] = UNLIMITED if capacity is None else Fraction(capacity.value)
                if capacity is not None or is_store(node):
                    self.rated.add(node)
            elif self.rated.isdisjoint(node.members):
                self.single[node] = UNLIMITED
            else:
                self.rated.add(node)
                if (rating := self._single_rating(node)) is not None:
                    self.single[node] = rating

    def of_members(self, group: Node) -> list[Fraction] | None:
        """The capacity of each counted member, where each has just one and has it to itself."""
        members = [member for member, _ in counted_members(group)]
        if any(
            m not in self.single or is_store(m) or output_of(m) or (m in self.rated and m.span in self._shared)
            for m in members
        ):
            return None
        return [self.single[member] for member in members]

    def _single_rating(self, group: Node) -> Fraction | None:
        if isinstance(group, Unit | Copies | Network | Supply | Balance | Logic):
            return None
        if not (ratings := self.of_members(group)):
            return None
        if isinstance(group, Reserve | Isolated | Serviced):
            return ratings[0]
        if isinstance(group, Backup):
            return min(ratings) if len(set(ratings) - {UNLIMITED}) == 1 and ratings[0] < UNLIMITED else None
        counts = [count for _, count in counted_members(group)]
        if is_series(group):
            return min(ratings)
        if group.need == sum(counts):
            return sum((count * rating for count, rating in zip(counts, ratings, strict=True)), Fraction(0))
        return group.need * ratings[0] if isinstance(group, Standby) and len(set(ratings)) == 1 else None


def supply_flow(
    supply: Supply, copies_of: Callable[[Copies], list[Node]] = separate, kept: Container[Node] = ()
) -> Flow:
    """Raises `MetricError` where the members' capacities don't combine by minima and sums.

    The copies in `kept` stay counted, and the groups in it aren't opened.
    """
    ratings = Ratings(supply)
    made: dict[Node, Flow] = {}

    def members_of(group: Node) -> Recursion[list[Flow]]:
        flows = []
        for written in group.members:
            if isinstance(written, Copies) and written in kept:
                copy = yield flow_of(written.members[0])
                flows.append(Flow("copies", (copy,), is_rated=True, repeat=written.repeat))
                continue
            for member in copies_of(written) if isinstance(written, Copies) else [written]:
                ratings.add(member)
                if member not in made:
                    made[member] = yield flow_of(member)
                in_turn = [Flow("loaded", node=member, standby=group)] if isinstance(group, Standby) else []
                flows.append(_least([*in_turn, made[member]]))
        return flows

    def flow_of(node: Node) -> Recursion[Flow]:
        if node in kept:
            return Flow("group", node=node, is_rated=True)
        if node in ratings.single:
            return Flow("works", node=node, rating=ratings.single[node], is_rated=node in ratings.rated)
        if not isinstance(node, Vote | Standby | Supply | Network | Reserve | Serviced) or is_stepped(node):
            raise MetricError(
                f"the `{type(node).__name__.lower()}` in `{node.name}` holds capacities, but passes no defined power",
                node.span,
                "inside a `supply`, combine what has a capacity with series, parallel, kofn, standby or a network",
            )
        flows = yield from members_of(node)
        if isinstance(node, Network):
            flows = list(_path_flows(node, flows))
        if is_series(node):
            return _least(flows)
        total = yield _sum(flows)
        any_will_do = isinstance(node, Network) or (isinstance(node, Vote) and node.need == 1)
        return total if any_will_do else _least([Flow("works", node=node), total])

    root = run(_sum(run(members_of(supply))))
    _refuse_repeats(root, supply)
    return root


def _path_flows(network: Network, members: list[Flow]) -> Iterator[Flow]:
    """What each path from `in` to `out` would pass alone. One with a short cut adds nothing."""
    onward: dict[int, list[int]] = {}
    for tail, head in dict.fromkeys(network.arcs()):
        onward.setdefault(tail, []).append(head)
    flows, routes = dict(enumerate(members, FIRST_MEMBER)), [[IN]]
    for route in routes:
        sooner = {head for vertex in route[:-1] for head in onward[vertex]}
        routes += ([*route, head] for head in onward.get(route[-1], ()) if head not in sooner)
        NETWORK_ROUTES.check(len(routes), f"`{network.name}`", network.span)
        if route[-1] == OUT:
            path = _least(flows[vertex] for vertex in route if vertex in flows)
            if not path.is_rated:
                fault = f"a path through the network in `{network.name}` feeds a `supply`, but has no `capacity`"
                raise MetricError(fault, network.span, "state one for a block on each path")
            yield path


def _joined(kind: Literal["least", "sum"], flows: list[Flow]) -> Flow:
    return flows[0] if len(flows) == 1 else Flow(kind, tuple(flows), is_rated=any(flow.is_rated for flow in flows))


def _flattened(kind: str, flows: Iterable[Flow]) -> list[Flow]:
    return [part for flow in flows for part in (flow.parts if flow.kind == kind else [flow])]


def _least(flows: Iterable[Flow]) -> Flow:
    return _joined("least", list(dict.fromkeys(_flattened("least", flows))))


def _sum(flows: Iterable[Flow]) -> Recursion[Flow]:
    """min(a, shared) + min(b, shared) becomes min(shared, a + b)."""
    terms = [_flattened("least", [term]) for term in _flattened("sum", flows)]
    while mentions := Counter(factor for term in terms for factor in term if factor.is_rated).most_common(1):
        shared, count = mentions[0]
        if count == 1:
            break
        rests = [[factor for factor in term if factor is not shared] for term in terms if shared in term]
        behind = [(yield _sum(map(_least, rests)))] if all(rests) else []
        terms = [[shared, *behind], *(term for term in terms if shared not in term)]
    return _joined("sum", [_least(term) for term in terms])


def _refuse_repeats(root: Flow, supply: Supply) -> None:
    mentions = Counter(part for flow in flows_under(root) for part in flow.parts if part.is_rated)
    for flow, count in mentions.items():
        if count > 1:
            block = next(each.node for each in flows_under(flow) if each.node and each.is_rated)
            raise MetricError(
                f"the members of the supply in `{supply.name}` share the capacity of `{block.name}` in a way that no "
                "series and parallel groups express",
                supply.span,
                "for one load, write one standby of them all, as in `standby(a, b, spare, need = 2)`"
                if isinstance(block, Reserve)
                else "write it once, in series with a `parallel(...)` of all that feeds through it",
            )
