"""What a repair may have to wait for: a spare part, and then a crew."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rbd.engines.core.dependence import has_too_few_crews
from rbd.engines.simulation.durations import Duration
from rbd.engines.simulation.events.state import Rows, State, in_turns, places
from rbd.engines.simulation.streams import Keys, Purpose
from rbd.model.equipment import Stock
from rbd.model.structure import Node, Standby, Unit, Vote, descendants, units
from rbd.model.values import Array, Indices
from rbd.model.walk import post_order


class Phase(IntEnum):
    WORKING = 0
    LATENT = 1
    """It failed while it waited, and counts as working until a test or a load shows that it isn't."""
    HIDDEN = 2
    """Down, and waiting for a test to find that."""
    LOST = 3
    """Down for good."""
    AWAITING_PART = 4
    REPAIR = 5
    """Its timer is set while a crew works on it."""
    REPLACEMENT = 6


def repair_ends(now: Array, work: Array) -> Array:
    """A repair that takes no time still ends after the failure, which therefore counts."""
    return np.maximum(now + work, np.nextafter(now, np.inf))


class Crews:
    """In one order of priority, each failed unit is worked on if every group around it has a crew left."""

    def __init__(self, root: Node, numbers: Mapping[Unit, int], work_left: slice) -> None:
        groups = [node for node in descendants(root) if isinstance(node, Vote | Standby) and has_too_few_crews(node)]
        outermost = [node for node in post_order([root], lambda n: () if n in groups else n.members) if node in groups]
        ranked = list(dict.fromkeys(unit for group in outermost for unit in units(group) if not unit.is_common_cause))
        self.units = np.array([numbers[unit] for unit in ranked], dtype=np.intp)
        """The first to be served comes first."""
        inside = [set(units(group)) for group in groups]
        self.needs = np.array([[unit in group for group in inside] for unit in ranked], dtype=np.int32)
        self.sizes = np.array([group.crews or 0 for group in groups])
        self._work_left = work_left

    def assign(self, state: State) -> None:
        if not len(self.units):
            return
        ranks, columns = places(state.phase[self.units] == Phase.REPAIR)
        served = np.ones(len(ranks), dtype=bool)
        crowded = np.flatnonzero(np.bincount(columns, minlength=len(state))[columns] > self.sizes.min())
        busy = np.zeros((len(state), len(self.sizes)), dtype=np.int32)
        for turn in in_turns(columns[crowded]):
            these = crowded[turn]
            wanted = busy[columns[these]] + self.needs[ranks[these]]
            served[these] = fits = (wanted <= self.sizes).all(axis=1)
            busy[columns[these[fits]]] = wanted[fits]
        changed = served != (state.due[self.units[ranks], columns] < np.inf)
        here, resumes = (self.units[ranks[changed]], columns[changed]), served[changed]
        now, work = state.now[here[1]], state.reals[self._work_left]
        work[here] = np.where(resumes, work[here], state.due[here] - now)
        state.due[here] = np.where(resumes, repair_ends(now, work[here]), np.inf)


class Shelf(NamedTuple):
    spares: int
    lead_time: Duration
    units: Indices
    orders: slice
    """A timer for each part that may be on order at once."""
    ordered: int
    """The row that counts the orders so far."""


class Stocks:
    """Each failure orders a part. With none on the shelf, repairs wait, first come first served."""

    def __init__(self, nodes: Sequence[Unit], rows: Rows, keys: Keys, since: slice, work: slice) -> None:
        users: dict[Stock, list[int]] = {}
        for number, unit in enumerate(nodes):
            if stock := unit.equipment.stock:
                users.setdefault(stock, []).append(number)
        self.shelves = [
            Shelf(
                stock.spares,
                Duration.of(stock.lead_time) or Duration("fixed"),
                np.array(numbers),
                rows("due", stock.spares + len(numbers)),
                rows("counts", 1).start,
            )
            for stock, numbers in users.items()
        ]
        self._keys, self._since, self._work = keys, since, work

    def order(self, state: State, units: Indices, columns: Indices) -> None:
        for shelf in self.shelves:
            own = np.flatnonzero(np.isin(units, shelf.units))
            here = units[own], columns[own]
            state.phase[here], state.due[here] = Phase.AWAITING_PART, np.inf
            state.reals[self._since][here] = state.now[here[1]]
            orders, ordered = state.due[shelf.orders], state.counts[shelf.ordered]
            for turn in in_turns(here[1]):
                these = here[1][turn]
                chances = state.uniforms(these, self._keys[shelf.units[:1]], Purpose.DELAY, ordered[these])
                ordered[these] += 1
                free = orders[:, these].argmax(axis=0)
                orders[free, these] = state.now[these] + shelf.lead_time.outlasted_by(chances, np.inf)
        self.hand_out(state)

    def hand_out(self, state: State) -> None:
        for shelf in self.shelves:
            waiting = state.phase[shelf.units] == Phase.AWAITING_PART
            parts = shelf.spares + waiting.sum(axis=0) - (state.due[shelf.orders] < np.inf).sum(axis=0)
            while len(columns := np.flatnonzero((parts > 0) & waiting.any(axis=0))):
                since = state.reals[self._since][shelf.units[:, None], columns]
                first = np.where(waiting[:, columns], since, np.inf).argmin(axis=0)
                waiting[first, columns] = False
                parts[columns] -= 1
                here = shelf.units[first], columns
                state.phase[here] = Phase.REPAIR
                state.due[here] = repair_ends(state.now[columns], state.reals[self._work][here])
