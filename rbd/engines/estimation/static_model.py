"""A fault tree that says roughly when a system is down, with time folded into its basic events.

Ride-through and change-overs depend on how long a unit has been down, so a unit has one event for each range of ages
of its outage that matters. A failed switch, a late change-over and an empty stock are events too.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Literal, NamedTuple, assert_never

import numpy as np

from rbd.engines.core.capacity_gates import Thresholds
from rbd.engines.core.compiler import compile_gate
from rbd.engines.core.gates import Gate, once, vote
from rbd.engines.core.networks import lower_network
from rbd.engines.estimation.circuit import Circuit
from rbd.engines.simulation.durations import Duration
from rbd.engines.simulation.events.simulator import Simulator
from rbd.engines.simulation.laws import Regime
from rbd.model.capacity import Flow, flows_under, supply_flow
from rbd.model.equipment import Distribution, Equipment
from rbd.model.limits import Limit
from rbd.model.power import passed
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
    units,
)
from rbd.model.supplies import is_store, output_of
from rbd.model.walk import Recursion, run

_LARGEST = Limit(
    "RBD_MAX_GUIDE_NODES", 300_000, "nodes in the importance function of an estimate; past it the runs are plain"
)

_TELLING = 0.3
"""An age matters where fewer than this share of a unit's outages reach it."""
_SPARES_FOLLOWED = 4
_UNKNOWN_CHANCE = 0.05
_LOAD_QUANTILES = (1.0, 0.9, 0.5, 0.1)
_NO_EQUIPMENT = Equipment("")


class Event(NamedTuple):
    """By `kind`, `owner` is: a unit; a unit that waits for a part; a stock; a slot; a row of `up`; and nothing.

    A `pending` event has its chance until that row is down, and a `flagged` one is certain from then on.
    """

    kind: Literal["down", "waiting", "empty", "switch", "pending", "flagged", "job", "late", "constant"]
    owner: int = 0
    chance: float = 0.0
    youngest: float = 0.0
    oldest: float = math.inf


class StaticModel:
    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._units = simulator, simulator.units
        self._in_mission = simulator.regime is Regime.MISSION
        self._asked: list[set[float]] = [set() for _ in self._units.nodes]
        self._ages: list[list[float]] = [[0.0]] * self._units.count
        self._build()
        self._ages = [self._telling_ages(unit, asked) for unit, asked in enumerate(self._asked)]
        plan = compile_gate(simulator.plant.root, self._build())
        _LARGEST.check(plan.work, "the static model")
        self.circuit = Circuit(plan)
        events = {gate.node: event for event, gate in self._leaves.items()}
        self.events = [events[leaf.node] for leaf in plan.leaves]

    def _build(self) -> Gate:
        self._leaves: dict[Event, Gate] = {}
        self._gates: dict[tuple[object, ...], Gate] = {}
        return run(self._works(self._simulator.plant.root, 0.0))

    def _telling_ages(self, unit: int, asked: set[float]) -> list[float]:
        """Negative ones were asked for as an upper limit, which matters where most outages pass it."""
        repair, kept = self._units.repairs.each[unit], [0.0]
        for age in sorted(asked, key=abs):
            passing = float(np.exp(repair.hazard(kept[-1]) - repair.hazard(abs(age)))) if repair.mean else 0.0
            if abs(age) > kept[-1] and (passing > _TELLING if age < 0 else passing < _TELLING):
                kept.append(abs(age))
                if not passing:
                    break
        return kept

    def _leaf(self, event: Event) -> Gate:
        if event not in self._leaves:
            self._leaves[event] = Gate("leaf", node=Unit(equipment=_NO_EQUIPMENT))
        return self._leaves[event]

    def _vote(self, need: int, members: Sequence[Gate]) -> Gate:
        """Like gates are one, so that an age that doesn't matter adds nothing."""
        if need == len(members) == 1:
            return members[0]
        return self._gates.setdefault((need, *members), vote(need, once(members)))

    def _all(self, members: Iterable[Gate]) -> Gate:
        distinct = list(dict.fromkeys(members))
        return self._vote(len(distinct), distinct)

    def _any(self, members: Iterable[Gate]) -> Gate:
        return self._vote(1, list(dict.fromkeys(members)))

    def _classes(self, unit: Unit, youngest: float, oldest: float) -> list[Gate]:
        number = self._units.number[unit]
        self._asked[number].add(youngest or (-oldest if oldest < math.inf else 0.0))
        ranges = pairwise([*self._ages[number], math.inf])
        return [
            self._leaf(Event("down", number, 0, low, high)) for low, high in ranges if high > youngest and low < oldest
        ]

    def _works(self, node: Node, age: float) -> Recursion[Gate]:
        """True unless the node has been down for at least `age`."""
        if (node, age) not in self._gates:
            self._gates[node, age] = yield from self._lower(node, age)
        return self._gates[node, age]

    def _each(self, members: Iterable[Node], age: float) -> Recursion[list[Gate]]:
        gates = []
        for member in members:
            gates.append((yield self._works(member, age)))
        return gates

    def _lower(self, node: Node, age: float) -> Recursion[Gate]:
        simulator = self._simulator
        match node:
            case Unit():
                cause = yield from self._each(filter(None, [node.common_cause]), age)
                return self._all([*self._classes(node, age, math.inf), *cause, *self._supplied(node)])
            case Vote():
                members = yield from self._each(node.members, age)
                return self._all(members) if node.need == len(members) else self._vote(node.need, members)
            case Reserve():
                return (yield from self._works(node.members[0], age))
            case Serviced():
                job = [self._leaf(Event("job", simulator.in_service[node]))] if node in simulator.in_service else []
                return self._all([(yield self._works(node.members[0], age)), *job])
            case Isolated():
                return (yield from self._after_a_delay(node, node.members[0], node.after, age))
            case Backup():
                return (yield from self._backup(node, age))
            case Standby():
                return (yield from self._standby(node, age))
            case Supply():
                return (yield from self._supply(node, age))
            case Balance():
                return self._leaf(Event("flagged", simulator.row[node], _UNKNOWN_CHANCE))
            case Network():
                members = yield from self._each(node.members, age)
                if (node, *members) not in self._gates:
                    self._gates[node, *members] = lower_network(node, members)
                return self._gates[node, *members]
            case Logic():
                members = yield from self._each(node.members, age)
                return Gate(node.kind, members, [1] * len(members))
            case Copies():
                raise TypeError(f"{node!r} isn't written out")
        assert_never(node)

    def _supplied(self, unit: Unit) -> list[Gate]:
        number = self._units.number[unit]
        shelves = (place for place, shelf in enumerate(self._units.stocks.shelves) if number in shelf.units)
        return [
            self._any([self._leaf(Event("waiting", number)), self._leaf(Event("empty", place))]) for place in shelves
        ]

    def _backup(self, node: Backup, age: float) -> Recursion[Gate]:
        held = yield self._works(node.members[0], age + float(node.hold))
        source, *stores = yield from self._each(node.members, age)
        if source is held or not stores:
            return held  # type: ignore[no-any-return]
        uncovered = self._leaf(Event("flagged", self._simulator.row[node]))
        return self._all([held, self._any([source, self._all([*stores, uncovered])])])

    def _after_a_delay(self, owner: Node, member: Node, delay: Distribution, age: float) -> Recursion[Gate]:
        """True unless the member is down, and a timer that began then has run for `age` and is still running."""
        duration = Duration.of(delay) or Duration("fixed")
        if not (chance := float(duration.survival_at(age))):
            return self._vote(0, [])
        works = yield self._works(member, age)
        if self._in_mission:
            return self._any([works, self._leaf(Event("pending", self._simulator.row[member], chance))])
        lag = sum(float(node.hold) for node in descendants(member) if isinstance(node, Backup))
        oldest = lag + duration.mean + (0 if duration.kind == "fixed" else age)
        all_old = self._all(gate for unit in units(member) for gate in self._classes(unit, 0, oldest))
        late = [self._leaf(Event("late", self._simulator.row[owner], chance))] if chance < _TELLING else []
        return self._any([works, all_old, *late])

    def _standby(self, node: Standby, age: float) -> Recursion[Gate]:
        works = yield from self._each(node.members, age)
        available = []
        for member, gate in zip(node.members, works, strict=True):
            rivals = (yield from self._unclaimed(member, node, age)) if isinstance(member, Reserve) else []
            available.append(self._all([gate, *rivals]))
        gates = [self._vote(node.need, available)]
        for place, member in enumerate(node.members[:-1][: node.need + _SPARES_FOLLOWED]):
            faults = [(yield from self._after_a_delay(node, member, node.delay, age))] if node.delay else []
            if chance := float(node.switch.down):
                switch = Event("switch", self._simulator.slots.number[node, place], chance)
                faults.append(self._any([works[place], self._leaf(switch)]))
            unneeded = [self._vote(node.need, available[:place])] if place >= node.need else []
            gates += [self._any([*unneeded, self._all(faults)])] if faults else []
        return self._all(gates)

    def _unclaimed(self, reserve: Reserve, asking: Standby, age: float) -> Recursion[list[Gate]]:
        """True while fewer of the other standbys need the reserve than it can carry."""
        content = []
        for group, place in self._simulator.slots.pairs:
            if group.members[place] is reserve and group is not asking:
                # A member that may draw on a reserve itself is left out, since it could lead back here.
                own = (m for m in group.members[:place] if not any(isinstance(n, Reserve) for n in descendants(m)))
                gates = yield from self._each(own, age)
                content += [self._vote(group.need, gates)] if len(gates) >= group.need else []
        return [self._vote(len(content) - reserve.loads + 1, content)] if len(content) >= reserve.loads else []

    def _supply(self, node: Supply, age: float) -> Recursion[Gate]:
        """Short at one of a few levels of the load net of varying output: with its stores, or less surely without."""
        fleet, flow = self._simulator.plant.fleets[node], supply_flow(node)
        gates: list[Gate] = []
        working = {pool: len(signals) for pool, signals in fleet.pools.items()}
        net = fleet.loads - fleet.sources(working, np.arange(len(fleet.loads)))[1]
        levels = np.unique(np.quantile(net, _LOAD_QUANTILES, method="higher")).tolist()
        for with_stores, likelihood in [(True, 1.0), (False, 4 * _UNKNOWN_CHANCE)][: 1 + bool(len(fleet.energy))]:
            firm = _firm(flow, with_stores)
            most = float(passed(firm, lambda _: 1, lambda *_: 1)[firm])
            for level in (level for level in levels if 0 < level <= most * (1 + 1e-9)):
                power, share = Fraction(f"{level:.12g}"), likelihood * float((net >= level).mean())
                enough = yield Thresholds(firm, power, node, lambda each: self._works(each, age)).at_least(firm, power)
                gates.append(
                    self._any([enough, self._leaf(Event("constant", len(gates), share))]) if share < 1 else enough
                )
        return self._all(gates)


def _firm(root: Flow, with_stores: bool) -> Flow:
    made: dict[Flow, Flow] = {}
    for flow in flows_under(root):
        if flow.kind == "works" and (output_of(flow.node) or (is_store(flow.node) and not with_stores)):
            made[flow] = replace(flow, rating=Fraction(0))
        else:
            made[flow] = replace(flow, parts=tuple(made[part] for part in flow.parts))
    return made[root]
