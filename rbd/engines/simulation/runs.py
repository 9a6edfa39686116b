"""Some runs of a plant: the history of each part, from the units out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import assert_never

import numpy as np

from rbd.engines.simulation import gates
from rbd.engines.simulation.balances import as_felt, balance_history
from rbd.engines.simulation.events.recording import record
from rbd.engines.simulation.fleets import Signal
from rbd.engines.simulation.histories import History
from rbd.engines.simulation.laws import Regime
from rbd.engines.simulation.renewals import renewal_history
from rbd.engines.simulation.simulated_system import SimulatedSystem
from rbd.engines.simulation.streams import Keys
from rbd.engines.simulation.supplies import Server, Service, Span, Surroundings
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
    counted_members,
)


class Runs:
    """The arrays have an entry for each run."""

    def __init__(self, plant: SimulatedSystem, regime: Regime, keys: Keys, span: Span) -> None:
        self._plant, self._regime, self.keys, self._horizon = plant, regime, keys, span.horizon
        self._span, self._reach = span, plant.reach(span.until)
        self.running_cost, self.surplus = np.zeros((2, len(keys)))
        self.service: Service | None = None
        """That of the supply whose load is the system's."""
        self.histories: dict[Signal, History] = {balance: self._balance(balance) for balance in plant.balances}
        sound = None
        if plant.driven:
            histories, sound, cost = record(plant, regime, keys, span.horizon, self._reach, self.histories)
            self.histories |= histories
            self.running_cost += cost + _cost_of_tests(plant, regime, span.horizon)
        last = set(plant.metered)
        self._derive(n for n in plant.nodes if not (n in plant.driven or n in last or isinstance(n, Balance)))
        self._derive(plant.metered)
        self.system = self.histories[plant.root].before(np.nextafter(span.until, np.inf))
        self.sound = sound.before(np.nextafter(span.until, np.inf)) if sound else self.system
        """False while the system has failed: while it is down, but not for planned work."""

    def _derive(self, nodes: Iterable[Node]) -> None:
        for node in nodes:
            self.histories[node] = self._history(node)

    def _history(self, node: Node) -> History:
        lanes = len(self.keys) * node.multiplicity
        members = [self.histories[member] for member, _ in counted_members(node)]
        match node:
            case Unit(common_cause=cause):
                own = self._unit(node)
                return gates.vote([own, self.histories[cause]], 2, lanes) if cause else own
            case Vote():
                return gates.vote(members, node.need, lanes)
            case Network():
                return gates.network(node, members, lanes)
            case Logic():
                return gates.logic(node, members, lanes)
            case Backup():
                return gates.backup(members, float(node.hold), lanes, self._reach)
            case Supply():
                return self._supply(node)
            case Copies() | Balance() | Standby() | Reserve() | Isolated() | Serviced():
                raise TypeError(f"the history of {node!r} doesn't follow from its members'")
        assert_never(node)

    def _unit(self, unit: Unit) -> History:
        law = self._plant.law(unit, self._regime)
        history, failures = renewal_history(law, self._plant.streams(unit, self.keys), self._reach)
        if law.repair_cost:
            runs = failures.real[failures.imag < self._horizon].astype(np.intp) // unit.multiplicity
            self.running_cost += law.repair_cost * np.bincount(runs, minlength=len(self.keys))
        return history

    def _balance(self, balance: Balance) -> History:
        history, surplus = balance_history(balance, self._plant.noises, self.keys, self._horizon, self._reach)
        self.surplus += surplus
        self.running_cost += float(balance.price) * surplus
        return as_felt(history, self._regime)

    def _supply(self, supply: Supply) -> History:
        plant, in_mission = self._plant, self._regime is Regime.MISSION
        fleet, is_metered = plant.fleets[supply], supply in plant.metered[:1]
        has_surroundings = is_metered and len(plant.metered) > 1
        surroundings = Surroundings(self._system_if(True), self._system_if(False)) if has_surroundings else None
        server = Server(fleet, self.histories, plant.first_rows(supply, self.keys), self._span, surroundings)
        in_steps = fleet.moves_in_steps(in_mission)
        service = server.in_steps(late=in_mission) if in_steps else server.continuously()
        self.service = service if is_metered else self.service
        return service.up.latched() if in_steps and in_mission else service.up

    def _system_if(self, supply_is_up: bool) -> History:
        supply, *around = self._plant.metered
        self.histories[supply] = History.merged(np.full(len(self.keys), supply_is_up), [])
        self._derive(around)
        return self.histories[self._plant.root]


def _cost_of_tests(plant: SimulatedSystem, regime: Regime, horizon: float) -> float:
    """Of those after time 0, and up to the horizon."""
    tests = plant.paid_tests if regime is Regime.REPAIRED else []
    return sum(
        float(cost) * (max(0, math.floor((horizon - float(offset)) / float(interval)) + 1) - (not offset.value))
        for interval, offset, cost in tests
    )
