"""What the members of a `supply` can give, and one step of it in many runs at once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rbd.engines.simulation.steps import Steps
from rbd.engines.supply.dispatch import Step, Stores, dispatch, loads_of, on_steps_of, surplus_of
from rbd.model.capacity import Flow, flows_under, supply_flow
from rbd.model.power import Generation, generation_in_steps, store_powers
from rbd.model.structure import Node, Supply, bundle
from rbd.model.supplies import has_stocks, is_stepped, is_store, output_of, step_of
from rbd.model.values import Array, Indices

Signal: TypeAlias = Node | tuple[Node, Node]
"""A node, for whether it is up; or a standby and a member, for whether that is under load."""


class Served(NamedTuple):
    """One step, with an entry for each run. All but the stocks are kW."""

    capacity: Array
    """What the working members could give for an instant, with stores that aren't empty."""
    load: Array
    """Never below zero."""
    unserved: Array
    """Exactly zero where the load is met."""
    charge: Array
    """kWh afterwards, with a row for each store."""
    fuel: Array


class Fleet:
    """A row is a step of the supply's period, in which all its profiles repeat; rows past the last wrap around."""

    def __init__(self, supply: Supply) -> None:
        self.loads, self.steps = loads_of(supply), Steps(step_of(supply))
        self._surplus = surplus_of(supply)
        self.peak = float(self.loads.max())
        self.is_stepped, self.has_stocks = is_stepped(supply), has_stocks(supply)
        self.stock = math.inf if supply.fuel is None else float(supply.fuel)
        self.pools: dict[Signal, list[Signal]] = {}
        """Each figure that `power` asks for is the number of these signals that are true."""
        self._flow = self._pooled(supply_flow(supply))
        for flow in flows_under(self._flow):
            if flow.node:
                signal = (flow.standby, flow.node) if flow.standby else flow.node
                self.pools.setdefault(signal, [signal])
        stores = [unit.equipment for unit in store_powers(self._flow, lambda _: 1, lambda *_: 1)]
        self.energy, self._efficiency = (
            np.array([float(getattr(store, name)) for store in stores]).reshape(-1, 1)
            for name in ("energy", "efficiency")
        )
        shares = [on_steps_of(supply, store.charge_profile or float(store.charge)) for store in stores]
        self.first_charge = np.reshape(shares, (-1, len(self.loads))) * self.energy
        """kWh by store, and by the row at which a run starts."""
        outputs = filter(None, (output_of(flow.node) for flow in flows_under(self._flow)))
        self._outputs = {output: on_steps_of(supply, output) for output in outputs}
        self.varies = bool(self._outputs or (stores and self._surplus.any()) or any(s.charge_profile for s in stores))
        """Whether more than the load depends on the row."""
        self._name = supply.name

    def _pooled(self, root: Flow) -> Flow:
        """Sets of one size become one term, so that the work grows with the sizes and not with the sets."""
        sizes: dict[Fraction, list[Signal]] = {}
        terms = []
        for term in root.parts if root.kind == "sum" else [root]:
            if term.kind == "works" and term.node and not is_store(term.node) and not output_of(term.node):
                if term.rating not in sizes:
                    pool = bundle()
                    self.pools[pool] = sizes[term.rating] = []
                    terms.append(replace(term, node=pool))
                sizes[term.rating].append(term.node)
            else:
                terms.append(term)
        return Flow("sum", tuple(terms), is_rated=True)

    def moves_in_steps(self, in_mission: bool) -> bool:
        """As in the exact methods: with repair and no stocks, only the load does."""
        return self.has_stocks or (self.is_stepped and in_mission)

    def serve(self, counts: Mapping[Signal, Any], rows: Indices, charge: Array, fuel: Any, hours: Any = None) -> Served:
        """One step, or its first `hours`. `counts` has how many signals of each of `pools` are true, by run."""
        loads, power = self.loads.take(rows, mode="wrap"), self.sources(counts, rows)
        capacity = power[0] + (power[2:] * (charge > 0)).sum(axis=0)
        return Served(capacity, loads, *self.step(loads, power, charge, fuel, hours))

    def sources(self, counts: Mapping[Signal, Any], rows: Any) -> Array:
        """The kW of all but the stores; under that the free part of it; and then each store's."""
        asked = self._flow, counts.__getitem__, lambda standby, member: counts[standby, member]
        given = generation_in_steps(*asked, lambda output: self._outputs[output].take(rows, mode="wrap"))
        surplus = self._surplus.take(rows, mode="wrap") if self.varies else np.zeros(np.shape(rows))
        stores = store_powers(*asked).values() if len(self.energy) else ()
        return np.array(np.broadcast_arrays(*(side + surplus for side in given), *stores), dtype=float)

    def step(self, load: Any, power: Array, charge: Array, fuel: Any, hours: Any = None) -> Step:
        """With the `power` that `sources` gives."""
        stores, hours = Stores(power[2:], self.energy, self._efficiency), self.steps.hours if hours is None else hours
        return dispatch(load, Generation(*power[:2]), stores, charge, fuel, self.stock, hours)
