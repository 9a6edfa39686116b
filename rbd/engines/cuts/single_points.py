"""Single points of failure: the units and common-cause events that are minimal cut sets of order one.

They follow from unions and intersections up the block diagram, and in a network from its dominators. That is
polynomial, and needs no decision diagram except for a `supply`.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Sequence, Set
from typing import NamedTuple, TypeAlias, assert_never

from rbd.engines.core.compiler import compile_plan
from rbd.engines.cuts.families import all_that_can_work
from rbd.engines.cuts.items import is_always_down, is_shared_test, item_name, started_on_demand
from rbd.engines.cuts.reserves import with_reserves_as_gates
from rbd.engines.cuts.rewrites import (
    as_if_independent,
    at_its_worst_step,
    grafted,
    has_fallible_switch,
    plans_of_groups,
)
from rbd.model.errors import MetricError, listing
from rbd.model.loads import Profile
from rbd.model.reserves import with_rivals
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
    Reserve,
    Serviced,
    Standby,
    Supply,
    Unit,
    Vote,
    descendants,
    units,
)

_Points: TypeAlias = Set[Node] | None
"""The units of which any one copy downs a node. None for a node that is down even with all its units up."""


class SinglePoints(NamedTuple):
    units: list[Node]
    """In written order. Every copy of each is one."""
    notes: list[str]


def require_coherent(system: Node, wanted: str = "") -> None:
    """With `not` or `xor` a repair can fail the system, so only its state at one moment is defined."""
    for node in descendants(system):
        if isinstance(node, Logic):
            cause = f"the `{node.kind}` gate in `{node.name}` makes `{system.name}` non-coherent"
            if not wanted:
                raise MetricError(cause, node.span)
            raise MetricError(f"{cause}, so it has no {wanted}", node.span, "`rbd eval` gives its exact probability")


def single_points(system: Node) -> SinglePoints:
    require_coherent(system, "single points of failure")
    system = with_reserves_as_gates(with_rivals(system))
    found: dict[Node, _Points] = {}
    closed: list[str] = []
    has_peak = False
    always_down: dict[Node, None] = {}
    for node in descendants(system):
        if isinstance(node, Unit):
            own: set[Node] = {node, node.common_cause} if node.common_cause else {node}
            found[node] = None if any(map(is_always_down, own)) else own
            always_down.update(dict.fromkeys(filter(is_always_down, [node])))
        elif started_on_demand(node) or is_shared_test(node):
            found[node] = {node}
            always_down.pop(node.members[0], None)
        elif isinstance(node, Vote | Standby):
            found[node] = _of_vote(node, node.need, found)
        elif isinstance(node, Copies | Backup | Reserve | Isolated | Serviced):
            found[node] = found[node.members[0]]
        elif isinstance(node, Network):
            found[node] = _of_network(node, [found[member] for member in node.members])
        elif isinstance(node, Supply | Balance | Logic):
            found[node], is_sure = _of_supply(node, found) if isinstance(node, Supply) else (set(), False)
            closed += [] if is_sure else [f"`{item_name(node)}`"]
            has_peak |= is_sure and isinstance(node, Supply) and isinstance(node.load, Profile)
        else:
            assert_never(node)
    points, notes = found[system], []
    names = listing(f"`{unit.name}`" for unit in always_down if unit is not system)
    if points is None:
        cause = f"is always down, with {names}" if names else "is always down" if always_down else ""
        return SinglePoints([], [f"`{system.name}` {cause or 'is down even while all its units work'}."])
    if names:
        notes.append(f"What is always down is in no cut set, and is no cover for the rest: {names}.")
    if closed:
        notes.append(f"There may be more single points in {listing(closed)}, depending on the load or on time.")
    if has_peak:
        notes.append("A `supply` is taken at the peak of its load profile; at other hours it may bear more failures.")
    if any(isinstance(node, Backup) for node in found):
        notes.append("Failures in the source of a `backup` down it only if they outlast `hold`, or its store is down.")
    if has_fallible_switch(system):
        notes.append("A failed change-over of a `standby` is no unit, and is in no cut set; it can down its group.")
    return SinglePoints([node for node in found if node in points], notes)


def _of_vote(group: Node, need: int, found: dict[Node, _Points]) -> _Points:
    spare, lost = -need, Counter[Node]()
    for member in group.members:
        points = found[member]
        if points is None:
            continue
        if isinstance(member, Copies):
            spare += member.repeat.count
            lost.update({unit: 1 if member.repeat in unit.repeats else member.repeat.count for unit in points})
        else:
            spare += 1
            lost.update(points)
    return None if spare < 0 else {unit for unit, members in lost.items() if members > spare}


def _of_network(network: Network, of_members: Sequence[_Points]) -> _Points:
    """A unit cuts a vertex off if it downs the vertex, or cuts off all that lead to it. Each unit is a bit."""
    bits: dict[Node, int] = {}
    own = {
        vertex: -1 if points is None else sum(1 << bits.setdefault(unit, len(bits)) for unit in points)
        for vertex, points in enumerate(of_members, FIRST_MEMBER)
    }
    after: dict[int, list[int]] = {}
    for tail, head in network.arcs():
        after.setdefault(tail, []).append(head)
    cutting, pending = {IN: 0}, deque([IN])
    while pending:
        tail = pending.popleft()
        for head in after.get(tail, ()):
            fewer = cutting.get(head, -1) & (cutting[tail] | own.get(head, 0))
            if fewer != cutting.get(head, -1):
                cutting[head] = fewer
                pending.append(head)
    return {unit for unit, bit in bits.items() if cutting[OUT] >> bit & 1} if OUT in cutting else None


def _of_supply(supply: Supply, found: dict[Node, _Points]) -> tuple[_Points, bool]:
    """Capacities decide, so this takes the supply's own plan; and whether that shows them all."""
    steady = at_its_worst_step(supply)
    try:
        plan = compile_plan(as_if_independent(steady))
        plan = grafted(plan, plans_of_groups(plan))
    except MetricError:
        plan = None
    # Whatever the load and the stores, what downs every member downs the supply.
    if plan is None or plan.root.rule is None:
        return _of_vote(supply, 1, found), False
    table = all_that_can_work(plan)
    if table.up[-1, 0] < 0.5:
        return (None, True) if steady is supply else (_of_vote(supply, 1, found), False)
    critical = plan.birnbaum(table)[0][:, 0] > 0.5
    names = {item_name(unit, 0) for row, unit in plan.units.items() if critical[row]}
    points = {unit for unit in units(supply) if item_name(unit, 0) in names}
    return points, steady is supply and not plan.dependent_groups
