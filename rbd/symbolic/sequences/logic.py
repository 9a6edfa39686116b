"""A system as static logic, in which each barrier that can give way is a basic event beside the units.

A standby is down when its members are, or when a change-over is due and its switch fails or its gap lasts. A backup is
down when its source is, and its store is down or its hold runs out. The minimal cut sets of that logic say what must
happen; `orders` says in which order.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, assert_never

import numpy as np

from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.plan import Plan
from rbd.engines.cuts.families import Families
from rbd.engines.cuts.ranking import Ranking
from rbd.model.capacity import Ratings
from rbd.model.equipment import CERTAIN, Equipment
from rbd.model.errors import MetricError
from rbd.model.expressions import number
from rbd.model.reserves import claim_order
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
    descendants,
    kind_of,
)
from rbd.model.supplies import is_stepped
from rbd.model.walk import Recursion, run
from rbd.symbolic.sequences.roles import Roles
from rbd.symbolic.sequences.samples import Sampled

Kind: TypeAlias = Literal["unit", "line", "job", "switch", "gap", "isolation", "taken", "hold"]


@dataclass(frozen=True, eq=False)
class Event:
    """A `line` is units in series that count as one. `taken` is a reserve that other standbys needed first."""

    kind: Kind
    node: Node
    number: int
    """In written order."""
    trigger: Node | None = None
    """The gate whose going down calls on the barrier."""
    already: Node | None = None
    """A gate that must have been down before that."""
    at_once: Node | None = None
    """Or else one that goes down at the same moment."""
    parts: tuple[Node, ...] = ()
    """Of a line."""


State: TypeAlias = frozenset[Event]


class FaultLogic:
    def __init__(self, system: Node) -> None:
        self.sampled = Sampled(system)
        self.roles = Roles(system, self.sampled)
        self._members = self.sampled.members
        self.events: dict[Node, Event] = {}
        """By their leaves in the gates."""
        self._gates: dict[Node, Node] = {}
        self._rated: dict[Node, Node] = {}
        self._turns: dict[tuple[Node, int], Node] = {}
        self._plans: dict[Node, tuple[Plan, State]] = {}
        self._known: dict[tuple[Node, State], bool] = {}
        self._claims: dict[Node, list[tuple[Standby, int]]] = defaultdict(list)
        for standby in sorted((node for node in self._members if isinstance(node, Standby)), key=claim_order):
            for place, member in enumerate(self._members[standby]):
                if isinstance(member, Reserve):
                    self._claims[member].append((standby, place))
        self._root = run(self._gate(system))

    def cut_sets(self, chances: Mapping[Event, float], most: int) -> Iterator[State]:
        """By the product of the chances, the largest first."""
        plan = self._plan(self._root)[0]
        events = {leaf: self.events[leaf.node] for leaf in plan.leaves if leaf.node in self.events}
        ranked = Ranking(
            Families(plan), dict.fromkeys(plan.leaves, 0.0) | {a: chances[b] for a, b in events.items()}, most, None
        )
        return (frozenset(events[leaf] for leaf, _ in cut) for cut in ranked if all(leaf in events for leaf, _ in cut))

    def support(self, gate: Node) -> State:
        """The events that bear on a gate."""
        return self._plan(gate)[1]

    def is_down(self, gate: Node, state: State) -> bool:
        plan, support = self._plan(gate)
        key = gate, state & support
        if key not in self._known:
            down = np.array([leaf.node in self.events and self.events[leaf.node] in state for leaf in plan.leaves])
            self._known[key] = bool(plan.forward(1.0 - down[:, None], 1.0 * down[:, None]).down[-1, 0] > 0.5)
        return self._known[key]

    def turns(self, node: Node) -> list[list[Node]]:
        """It is under load while all the gates of any of these lists are down."""
        return [[self._turns[turn] for turn in turns] for turns in self.roles.turns[node]]

    def is_loaded(self, node: Node, state: State) -> bool:
        return any(all(self.is_down(gate, state) for gate in gates) for gates in self.turns(node))

    def _plan(self, gate: Node) -> tuple[Plan, State]:
        if gate not in self._plans:
            plan = compile_plan(gate)
            self._plans[gate] = plan, frozenset(self.events[u] for u in plan.units.values() if u in self.events)
        return self._plans[gate]

    def _event(self, kind: Kind, node: Node, *gates: Node | None, parts: Iterable[Node] = ()) -> Unit:
        leaf = Unit(equipment=Equipment(kind), path=node.path)
        trigger, already, at_once = (*gates, None, None, None)[:3]
        self.events[leaf] = Event(kind, node, len(self.events), trigger, already, at_once, tuple(parts))
        return leaf

    def _gate(self, node: Node) -> Recursion[Node]:
        if node not in self._gates:
            self._gates[node] = yield from self._new_gate(node)
        return self._gates[node]

    def _all(self, nodes: Iterable[Node]) -> Recursion[list[Node]]:
        gates = []
        for node in nodes:
            gates.append((yield self._gate(node)))
        return gates

    def _new_gate(self, node: Node) -> Recursion[Node]:
        if line := self.roles.lines.get(node):
            others = yield from self._all(member for member in self._members[node] if member not in line)
            return _series(self._event("line", node, parts=line), *others)
        if isinstance(node, Supply) and not is_stepped(node) and node not in self.sampled.need:
            return (yield from self._with_ratings(node, Ratings(node)))
        gates = yield from self._all(self._members.get(node, ()))  # A common cause has no entry.
        match node:
            case Unit():
                jobs = [self._event("job", node)] if node.equipment.replacement else []
                causes = yield from self._all(filter(None, [node.common_cause]))
                return _series(self._event("unit", node), *jobs, *causes)
            case Standby():
                return (yield from self._standby(node, gates))
            case Vote() | Supply() if not is_stepped(node):
                return _vote(self.sampled.need.get(node, getattr(node, "need", 0)), gates)
            case Network():
                return replace(node, members=tuple(gates), repeats=(), load_point=None, rivals=(), span=None)
            case Backup():
                return _vote(1, [gates[0], _series(self._event("hold", node, gates[0]), *gates[1:])])
            case Isolated():
                return _vote(1, [gates[0], self._event("isolation", node, gates[0])])
            case Serviced():
                return _series(self._event("job", node), gates[0])
            case Reserve():
                return gates[0]
            case Vote() | Supply() | Balance() | Logic() | Copies():
                what = "`supply` with a profile, storage or fuel" if is_stepped(node) else f"`{kind_of(node)}`"
                raise MetricError(
                    f"the {what} in `{node.name}` has no cut sequences", node.span, "`rbd eval` gives its value"
                )
        assert_never(node)

    def _standby(self, standby: Standby, gates: list[Node]) -> Recursion[Node]:
        need, barriers = self.sampled.need.get(standby, standby.need), []
        for place in range(need, len(gates)):
            self._turns[standby, place] = due = _vote(need, gates[:place])
            if isinstance(reserve := self._members[standby][place], Reserve):
                gates[place] = _series(gates[place], (yield from self._free(reserve, standby, due)))
            earlier = self._turns.get((standby, place - 1))
            faults = [self._event("switch", standby, due, earlier)] if standby.switch is not CERTAIN else []
            faults += [self._event("gap", standby, due, earlier)] if standby.delay else []
            barriers += [_vote(1, [due, _series(*faults)])] if faults else []
        return _series(_vote(need, gates), *barriers)

    def _free(self, reserve: Reserve, standby: Standby, due: Node) -> Recursion[Node]:
        """Down where enough other standbys need the reserve, and came first."""
        rivals: list[Node] = []
        ahead = 0
        for other, place in self._claims[reserve]:
            earlier = self._members[other][:place]
            inner = (node for member in earlier if not isinstance(member, Reserve) for node in descendants(member))
            if other is standby:
                ahead = len(rivals)
            elif not any(isinstance(node, Reserve) for node in inner):
                rivals.append(_vote(self.sampled.need.get(other, other.need), (yield from self._all(earlier))))
        in_use, in_use_first = (_vote(len(each) - reserve.loads + 1, each) for each in (rivals, rivals[:ahead]))
        return _vote(1, [in_use, self._event("taken", reserve, due, in_use, in_use_first)])

    def _with_ratings(self, node: Node, ratings: Ratings) -> Recursion[Node]:
        """A part of a supply whose members differ. A standby of several capacities passes them all."""
        if node in self._rated:
            return self._rated[node]
        ratings.add(node)
        made: Node
        if node in ratings.single:
            made = yield self._gate(node)
            if node in ratings.rated:
                rating = Equipment("rating", capacity=number(ratings.single[node]))
                made = _series(made, Unit(equipment=rating, path=node.path, span=node.span))
        else:
            members = []
            for member in self._members[node]:
                members.append((yield self._with_ratings(member, ratings)))
            if isinstance(node, Supply | Network):
                made = replace(node, members=tuple(members), repeats=(), rivals=())
            else:
                if isinstance(node, Standby):
                    yield self._gate(node)
                kind = node.kind if isinstance(node, Vote) else "kofn"
                made = Vote(
                    kind=kind, need=getattr(node, "need", 1), members=tuple(members), path=node.path, span=node.span
                )
        self._rated[node] = made
        return made


def _vote(need: int, gates: Iterable[Node]) -> Node:
    members = tuple(gates)
    if len(members) == need == 1:
        return members[0]
    return Vote(kind="series" if need == len(members) > 0 else "kofn", need=max(0, need), members=members)


def _series(*gates: Node) -> Node:
    distinct = list(dict.fromkeys(gates))
    return _vote(len(distinct), distinct)
