"""What the members of a `supply` can give."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from rbd.engines.simulation.steps import Steps
from rbd.engines.supply.dispatch import Step, Stores, dispatch, loads_of
from rbd.model.capacity import (
    Flow,
    flows_under,
    generation,
    has_stocks,
    is_stepped,
    is_store,
    step_of,
    store_powers,
    supply_flow,
)
from rbd.model.structure import Node, Supply, bundle
from rbd.model.values import Array

Signal: TypeAlias = Node | tuple[Node, Node]
"""A node, for whether it is up; or a standby and a member, for whether that is under load."""


class Fleet:
    """What a supply's members can give."""

    def __init__(self, supply: Supply) -> None:
        self.loads, self.steps = loads_of(supply), Steps(step_of(supply))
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
        self.energy, self._efficiency, share = (
            np.array([float(getattr(store, name)) for store in stores]).reshape(-1, 1)
            for name in ("energy", "efficiency", "charge")
        )
        self.first_charge = share * self.energy

    def _pooled(self, root: Flow) -> Flow:
        """Sets of one size become one term, so that the work grows with the sizes and not with the sets."""
        sizes: dict[Fraction, list[Signal]] = {}
        terms = []
        for term in root.parts if root.kind == "sum" else [root]:
            if term.kind == "works" and term.node and not is_store(term.node):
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

    def power(self, counts: Mapping[Signal, Any]) -> Array:
        """The kW of the generators, and under that of each store."""
        asked = self._flow, counts.__getitem__, lambda standby, member: counts[standby, member]
        return np.array([generation(*asked), *store_powers(*asked).values()], dtype=float)

    def dispatch(self, load: Any, power: Array, charge: Array, fuel: Any) -> Step:
        stores = Stores(power[1:], self.energy, self._efficiency)
        return dispatch(load, power[0], stores, charge, fuel, self.stock, self.steps.hours)
