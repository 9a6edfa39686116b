"""Builds the parts of a plant that are simulated event by event, and runs them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from rbd.engines.simulation.events.groups import BackupPart, GatePart, ScriptedPart, StandbyPart
from rbd.engines.simulation.events.loop import Draws, Log, Loop, Part
from rbd.engines.simulation.events.supplies import SteppedSupplyPart, SupplyPart
from rbd.engines.simulation.events.units import Crew, UnitPart, Workshop
from rbd.engines.simulation.fleets import Signal
from rbd.engines.simulation.gates import Paths, logic_works
from rbd.engines.simulation.histories import History
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import Keys, Purpose
from rbd.model.structure import Backup, Balance, Logic, Network, Node, Standby, Supply, Unit, Vote, descendants, parts
from rbd.model.values import Array


class EventSimulator:
    """`scripts` has the history of each balance."""

    def __init__(
        self,
        plant: SimulatedSystem,
        regime: Regime,
        runs: Keys,
        horizon: float,
        until: float,
        scripts: Mapping[Signal, History],
    ) -> None:
        self._plant, self._regime, self._runs, self._scripts = plant, regime, runs, scripts
        self._loop = Loop(until)
        self._workshop = Workshop(self._loop, horizon)
        self._parts: dict[Node, Part] = {}
        for node in plant.driven:
            self._parts[node] = self._build(node, [self._parts[member] for member in node.members])
        self._form_crews()

    def run(self) -> tuple[dict[Signal, History], Array]:
        """The history of all that the rest of the plant depends on, and the cost of each run's repairs."""
        plant = self._plant
        outside = [node for node in descendants(plant.root) if node not in plant.driven]
        mentioned = [plant.root, *(part for node in outside for part in parts(node))]
        causes = [unit for unit in plant.units if unit.is_common_cause]
        fleets = [fleet for supply, fleet in plant.fleets.items() if supply not in plant.driven]
        signals = [*mentioned, *(signal for fleet in fleets for pool in fleet.pools.values() for signal in pool)]
        logs = {signal: log for signal in dict.fromkeys(signals) if (log := self._log(signal)) is not None}
        loads = self._loads_while_all_is_well([*mentioned, *causes])
        costs = np.zeros(len(self._runs))
        for run in range(len(self._runs)):
            self._workshop.reset()
            self._loop.simulate(run, loads)
            costs[run] = self._workshop.cost
        return {signal: self._history(log) for signal, log in logs.items()}, costs

    def _loads_while_all_is_well(self, always_loaded: list[Node]) -> list[int]:
        loads = [0] * len(self._parts)
        for node in always_loaded:
            if node in self._parts:
                loads[self._parts[node].order] = 1
        for part in reversed(self._loop.parts):
            for member in part.carried if loads[part.order] else ():
                loads[member.order] += 1
        return loads

    def _log(self, signal: Signal) -> Log | None:
        """Start to record a signal, if it is one of these parts'."""
        log: Log = []
        if isinstance(signal, tuple):
            self._standby(signal[0]).load_logs[self._parts[signal[1]]] = log
        elif signal in self._parts:
            self._parts[signal].log = log
        else:
            return None
        return log

    def _history(self, log: Log) -> History:
        moments, values = np.array([entry[0] for entry in log], dtype=complex), [entry[1] for entry in log]
        return History.of(np.ones(len(self._runs), dtype=bool), moments, np.array(values, dtype=bool))

    def _standby(self, node: Node) -> StandbyPart:
        part = self._parts[node]
        assert isinstance(part, StandbyPart)
        return part

    def _unit(self, node: Node) -> UnitPart:
        part = self._parts[node]
        assert isinstance(part, UnitPart)
        return part

    def _build(self, node: Node, members: list[Part]) -> Part:
        loop, plant = self._loop, self._plant
        match node:
            case Unit():
                cause = self._unit(node.common_cause) if node.common_cause else None
                law, streams = plant.law(node, self._regime), plant.streams(node, self._runs)
                return UnitPart(loop, cause, law, streams, self._workshop)
            case Vote(need=need):
                return GatePart(loop, members, lambda part: part.members_up >= need)
            case Standby():
                switches = Draws(plant.streams(node, self._runs), Purpose.DEMAND)
                return StandbyPart(loop, members, node.need, float(node.switch.down), switches)
            case Network():
                paths = Paths(node)
                return GatePart(loop, members, lambda _: bool(paths.lead_out([member.up for member in members])))
            case Logic():
                return GatePart(loop, members, lambda part: logic_works(node, part.members_up))
            case Backup():
                return BackupPart(loop, members, float(node.hold))
            case Balance():
                return ScriptedPart(loop, self._scripts[node])
        assert isinstance(node, Supply)
        return self._supply(node, members)

    def _supply(self, supply: Supply, members: list[Part]) -> Part:
        fleet, in_mission = self._plant.fleets[supply], self._regime is Regime.MISSION
        pools = [[self._reader(signal) for signal in pool] for pool in fleet.pools.values()]

        def counts() -> tuple[int, ...]:
            return tuple(sum(read() for read in pool) for pool in pools)

        arguments = self._loop, members, fleet, counts, self._plant.first_rows(supply, self._runs)
        in_steps = fleet.moves_in_steps(in_mission)
        part = SteppedSupplyPart(*arguments, in_mission=in_mission) if in_steps else SupplyPart(*arguments)
        for signal in (signal for pool in fleet.pools.values() for signal in pool):
            self._parts[signal[0] if isinstance(signal, tuple) else signal].watchers.append(part)
        return part

    def _reader(self, signal: Signal) -> Callable[[], bool]:
        if isinstance(signal, tuple):
            standby, member = self._standby(signal[0]), self._parts[signal[1]]
            return lambda: member in standby.loaded
        part = self._parts[signal]
        return lambda: part.up

    def _form_crews(self) -> None:
        """The outermost group with crews sets the order of its units."""
        ranked = 0
        for group in reversed(self._plant.driven):
            if isinstance(group, Vote | Standby) and group.crews is not None:
                crew = Crew(group.crews)
                for node in descendants(group):
                    if isinstance(node, Unit) and not node.is_common_cause:
                        unit, ranked = self._unit(node), ranked + 1
                        unit.priority = unit.priority or ranked
                        unit.crews.append(crew)
