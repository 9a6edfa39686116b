"""Puts the parts of a system together, and moves many runs of it from event to event."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, assert_never

import numpy as np

from rbd.engines.simulation.durations import Duration
from rbd.engines.simulation.events.gates import Backups, Delays, Function, Isolations, Script, Stage, Votes
from rbd.engines.simulation.events.jobs import Jobs
from rbd.engines.simulation.events.repairs import Phase
from rbd.engines.simulation.events.standby import Slots, Standbys
from rbd.engines.simulation.events.state import Demands, Flags, Instant, Rows, State, places
from rbd.engines.simulation.events.supplies import SupplyStage
from rbd.engines.simulation.events.units import Units
from rbd.engines.simulation.fleets import Signal
from rbd.engines.simulation.histories import History
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import Keys, branch
from rbd.model.equipment import Distribution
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
)
from rbd.model.values import Array, Indices
from rbd.model.walk import post_order


class Simulator:
    """Of the parts in `plant.driven`. Costs are added up until `horizon`."""

    def __init__(self, plant: SimulatedSystem, regime: Regime, horizon: float = math.inf) -> None:
        self.plant, self.regime = plant, regime
        self.rows = rows = Rows()
        self.units = units = Units(plant, regime, rows, horizon)
        self.row: dict[Signal, int] = {}
        """In `State.up`."""
        self.in_service: dict[Serviced, int] = {}
        self.supplies: dict[Supply, SupplyStage] = {}
        self.delays: list[tuple[Delays, list[Node]]] = []
        """With the standby or `isolated` that each timer belongs to."""
        self._scripts: dict[Node, Script] = {}
        batches = self._batches()
        standbys = [[node for node in batch if isinstance(node, Standby)] for batch in batches]
        self.slots = slots = Slots(plant.root, list(filter(None, standbys)), rows)
        for number, (group, place) in enumerate(slots.pairs, slots.carrying.start):
            self.row[group, group.members[place]] = number
        self._stages = [self._stage(batch) for batch in batches]
        self._unit_reach, self._supply_reach = slots.reach(units.nodes), slots.reach(list(self.supplies))
        self._tried = rows("flags", units.count if slots.count else 0)
        self.jobs: Jobs | None = None
        self.sound = self.row.get(plant.root, -1)
        """The row of `up` that is false while the system has failed: while it is down, but not for planned work."""
        if regime is Regime.REPAIRED and plant.has_jobs:
            self.jobs, self.sound = Jobs(plant, self.in_service, units, rows, self.works_with), rows("up", 1).start
        self.sites, self.stage_count = rows("sites", 0).start, len(self._stages)
        fallible = any(group.switch.down.value for group, _ in slots.pairs) or units.fails_to_start.any()
        self.draws_on_demand = bool(fallible or any(delays.long_chances.any() for delays, _ in self.delays))

    def _batches(self) -> list[list[Node]]:
        """The groups that need a stage, like ones together and members first. Gives each node its row."""
        height: dict[Node, int] = {}
        batches: dict[tuple[Any, ...], list[Node]] = {}
        earlier = _earlier_claimants(self.plant.driven)

        def before(node: Node) -> list[Node]:
            return [*self._inputs(node), *earlier.get(node, ())]

        for node in post_order(list(self.plant.driven), before):
            height[node] = max((height[each] + 1 for each in before(node)), default=0)
            if isinstance(node, Unit) and not node.common_cause:
                self.row[node] = self.units.number[node]
            elif self._passes_through(node):
                self.row[node], height[node] = self.row[node.members[0]], height[node.members[0]]
            else:
                self.row[node] = self.rows("up", 1).start
                if isinstance(node, Serviced):
                    self.in_service[node] = self.rows("up", 1).start
                batches.setdefault((height[node], *_shape(node)), []).append(node)
        return [batches[key] for key in sorted(batches, key=lambda key: key[0])]

    @staticmethod
    def _inputs(node: Node) -> Sequence[Node]:
        return [node.common_cause] if isinstance(node, Unit) and node.common_cause else node.members

    def _passes_through(self, node: Node) -> bool:
        is_lone = isinstance(node, Vote) and node.need == len(node.members) == 1
        return is_lone or isinstance(node, Reserve) or (isinstance(node, Serviced) and self.regime is Regime.MISSION)

    def _stage(self, batch: list[Node]) -> Stage:
        first, rows = batch[0], self.rows
        own = np.array([self.row[node] for node in batch])
        members = np.array([[self.row[each] for each in self._inputs(node)] for node in batch], dtype=np.intp).T
        match first:
            case Unit() | Serviced():
                second = [self.units.number[n] if isinstance(n, Unit) else self.in_service[n] for n in batch]  # type: ignore[index]
                return Votes(own, np.vstack([members, second]), 2)
            case Vote():
                return Votes(own, members, first.need)
            case Network() | Logic():
                return Function(own[0], members[:, 0], first)
            case Backup():
                return Backups(own, members, np.array([float(n.hold) for n in batch if isinstance(n, Backup)]), rows)
            case Isolated():
                after = [(node, node.after) for node in batch if isinstance(node, Isolated)]
                return Isolations(own, members[0], self._delays(after), rows)
            case Standby():
                groups = [node for node in batch if isinstance(node, Standby)]
                gaps = [(group, group.delay) for _ in first.members for group in groups if group.delay]
                keys, delays = np.concatenate(list(map(self.plant.key, groups))), self._delays(gaps) if gaps else None
                return Standbys(groups, self.row, keys, self.slots, delays, rows, self._start_members)
            case Supply():
                fleet, in_mission = self.plant.fleets[first], self.regime is Regime.MISSION
                return self.supplies.setdefault(
                    first, SupplyStage(own[0], fleet, self.row, rows, in_mission=in_mission)
                )
            case Balance():
                return self._scripts.setdefault(first, Script(own[0], rows))
            case Copies() | Reserve():
                raise TypeError(f"{first!r} has no stage")
        assert_never(first)

    def _delays(self, timers: Sequence[tuple[Node, Distribution]]) -> Delays:
        owners = [node for node, _ in timers]
        keys = branch(np.concatenate(list(map(self.plant.key, owners))), np.arange(len(owners)) // len(set(owners)))
        durations = [Duration.of(each) or Duration("fixed") for _, each in timers]
        delays = Delays(self.rows, durations, keys, [self.plant.shortest_holds.get(node, 0.0) for node in owners])
        self.delays.append((delays, owners))
        return delays

    def follow(self, scripts: Mapping[Signal, History]) -> None:
        """Take each balance's history, with a lane for each run."""
        for balance, script in self._scripts.items():
            script.history = scripts[balance]

    def start(self, keys: Keys, runs: Indices, now: Array, dead: Flags | None = None) -> State:
        """Runs that begin with all new, but for the `dead`, which are otherwise drawn. It is yet to be settled."""
        state = self.rows.blank(keys, runs, now)
        self.slots.start(state)
        state.flags[self.units.loaded] = self._loads(state)
        self.units.start(state, dead)
        for supply, stage in self.supplies.items():
            stage.start(state, self.plant.first_rows(supply, keys))
        if self.jobs:
            self.jobs.start(state)
        return state

    def advance(self, state: State, times: Array) -> tuple[Indices, Indices]:
        """Move each run on to its time, at most that of its next event. Gives the units that failed."""
        state.now = times
        fired = state.due <= times
        np.putmask(state.due, fired, np.inf)
        units, columns = places(fired[: self.units.count])
        failing = state.phase[units, columns] == Phase.WORKING
        self.units.wake(state, units, columns)
        self.units.stocks.hand_out(state)
        if self.jobs:
            self.jobs.wake(state, fired)
        return units[failing], columns[failing]

    def settle(self, state: State) -> list[Demands]:
        """Let every group act on what has happened, until none has more to do. Gives what that drew."""
        instant, units = Instant(state), self.units
        if self.slots.count:  # A unit that was running just before isn't started.
            state.flags[self._tried] = state.flags[units.loaded] & units.may_wait[:, None]
        while any(stage.act(instant) for stage in self._stages) or self._shift_loads(state):
            pass
        for delays, _ in self.delays:
            delays.draw(instant)
        units.crews.assign(state)
        if self.jobs:
            self.jobs.schedule(state)
            planned = state.flags[self.jobs.uncovered] & state.up[self.sound]
            state.up[self.sound] = state.up[self.row[self.plant.root]] | planned
        state.is_planned[:], state.script[:] = False, 0
        return instant.demands

    def _loads(self, state: State) -> Flags:
        slots = self.slots.under_load(state)
        loaded = self._supply_reach.through(slots) | self._supply_reach.always[:, None]
        for stage, flags in zip(self.supplies.values(), loaded, strict=True):
            state.flags[stage.loaded] = flags
        return self._unit_reach.through(slots) | self._unit_reach.always[:, None]

    def _shift_loads(self, state: State) -> bool:
        if not self.slots.count:
            return False
        supplies = [stage.loaded for stage in self.supplies.values()]
        before = state.flags[supplies]
        return self.units.set_loads(state, self._loads(state)) or bool((before != state.flags[supplies]).any())

    def _start_members(self, instant: Instant, slots: Flags) -> bool:
        state = instant.state
        called = self._unit_reach.through(self.slots.passed_down(state, slots))
        return self.units.try_to_start(instant, called, state.flags[self._tried])

    def works_with(self, up: Flags) -> Flags:
        """Whether the system would work for good, from the rows of its units and services."""
        for stage in self._stages:
            stage.steady(up)
        return up[self.row[self.plant.root]]  # type: ignore[no-any-return]


def _shape(node: Node) -> tuple[Any, ...]:
    """What groups must agree on to be one stage."""
    if isinstance(node, Network | Logic | Supply | Balance) or any(isinstance(each, Reserve) for each in node.members):
        return (node,)
    return type(node), len(node.members), getattr(node, "need", 0), bool(getattr(node, "delay", None))


def _earlier_claimants(nodes: Mapping[Node, None]) -> dict[Node, list[Node]]:
    """Standbys that claim a reserve at one instant are served in written order, so each acts after the one before."""
    claimants = [n for n in nodes if isinstance(n, Standby) and any(isinstance(m, Reserve) for m in n.members)]
    inner = {node for group in claimants for node in descendants(group) if node is not group}
    ordered = sorted((group for group in claimants if group not in inner), key=claim_order)
    return {group: [previous] for previous, group in pairwise(ordered)}
