"""A system with load profiles as a mixture of systems with constant loads, each solved on its own.

That serves where no convolution does: where supplies share many units, or a standby or a crew, with each other or the
rest. It costs a solve for each capacity that the load calls for.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rbd.engines.core.capacity_gates import capacity_levels, one_rating
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.supply.dispatch import ROUNDING, loads_of
from rbd.engines.supply.effort import allow
from rbd.engines.supply.moments import Bounded, Moment
from rbd.engines.supply.timeline import common_places, finest_step
from rbd.model.capacity import supply_flow
from rbd.model.copies import write_out
from rbd.model.errors import MetricError
from rbd.model.expressions import number
from rbd.model.limits import Limit
from rbd.model.loads import Profile
from rbd.model.structure import Node, Supply, descendants, in_series, size_of, units
from rbd.model.supplies import output_of
from rbd.model.values import Array, Indices

LOAD_LEVELS = Limit("RBD_MAX_LOAD_LEVELS", 2000, "distinct capacities that the load calls for")


class FixedLoads:
    def __init__(self, root: Node, supplies: Sequence[Supply]) -> None:
        self._root, self._supplies = root, supplies
        self.levels = [_levels(supply) for supply in supplies]
        """For each supply, the capacities that it may have, from 0 to its peak load."""
        self._compiled: dict[tuple[int, ...], CompiledSystem] = {}

    def at(self, levels: Sequence[int]) -> CompiledSystem:
        if (key := tuple(levels)) not in self._compiled:
            self._compiled[key] = CompiledSystem(self._rebuilt(self._root, levels))
        return self._compiled[key]

    def _rebuilt(self, root: Node, levels: Sequence[int]) -> Node:
        """`root` may be written out, so a supply is known by its load and place."""
        loads = {(s.load, s.span): own[at] for s, own, at in zip(self._supplies, self.levels, levels, strict=True)}
        made: dict[Node, Node] = {}
        for node in descendants(root):
            if isinstance(node, Supply) and (node.load, node.span) in loads:
                made[node] = replace(node, load=number(loads[node.load, node.span]))
            elif any(member in made for member in node.members):
                made[node] = replace(node, members=tuple(made.get(member, member) for member in node.members))
        return made[root]

    @functools.cached_property
    def _needed(self) -> Indices:
        """A row for each step of the common period, with the level that each supply's load calls for."""
        each = zip(self._supplies, self.levels, common_places(self._supplies), strict=True)
        return np.array([_level_needed(supply, levels)[places] for supply, levels, places in each]).T

    def chances(self, moment: Moment, *, by_step: bool = False) -> Bounded:
        """As `Adequacy.chances`."""
        distinct, which = np.unique(self._needed, axis=0, return_inverse=True)
        allow(LOAD_LEVELS, len(distinct), self._supplies[0], moment.context)
        solved = np.stack([moment.of_system(self.at(levels)) for levels in distinct.tolist()], axis=-1)
        chances = solved[..., which] if by_step else (solved @ np.bincount(which) / len(which))[..., None]
        if moment.with_frequency:
            chances[1, 1, :, 0] += self._overtaken(distinct, which, solved[:, 0], moment._replace(with_frequency=False))
        return Bounded(np.array([chances] * 2))

    def _overtaken(self, distinct: Indices, which: Indices, solved: Array, moment: Moment) -> Array:
        """The frequency of changes of load that the units can't follow."""
        changes, counts = np.unique([which, np.roll(which, -1)], axis=1, return_counts=True)
        rises, falls = (compare(*distinct[changes]).any(axis=1) for compare in (np.less, np.greater))
        allow(LOAD_LEVELS, len(distinct) + (rises & falls).sum(), self._supplies[0], moment.context)
        lost = np.zeros(solved.shape[1])
        for (before, after), count, crosses in zip(changes.T[rises], counts[rises], falls[rises], strict=True):
            both = moment.of_system(self._both(*distinct[[before, after]]))[:, 0] if crosses else solved[..., after]
            up, down = solved[..., before]
            lost += count * np.where(both[1] < 0.5, both[1] - down, up - both[0]).clip(0)
        return lost / len(which) / float(finest_step(self._supplies))

    def _both(self, before: Sequence[int], after: Sequence[int]) -> CompiledSystem:
        """The system that works while the same units would carry both sets of loads."""
        root = write_out(self._root)
        members = (self._rebuilt(root, before), self._rebuilt(root, after))
        return CompiledSystem(in_series(members, root))

    def unserved(self, moment: Moment, weights: Array, *, by_step: bool = False) -> Bounded:
        """As `Adequacy.unserved`. The kW between two levels go unserved while the system for the higher is down."""
        (supply,), (levels,) = self._supplies, self.levels
        needed, loads = _level_needed(supply, levels), loads_of(supply)
        allow(LOAD_LEVELS, needed.max(), supply, moment.context)
        lost = np.zeros((len(moment.times) * moment.context.values.designs, len(loads) if by_step else 1))
        for level in range(1, needed.max() + 1):
            power = weights * (np.minimum(loads, float(levels[level])) - float(levels[level - 1])) * (needed >= level)
            lost += moment.of_system(self.at([level]))[1, 0, :, None] * (power if by_step else power.mean())
        return Bounded(np.array([lost] * 2))


def _levels(supply: Supply) -> list[Fraction]:
    for unit in filter(output_of, units(supply)):
        fault = f"no exact method covers the varying output of `{unit.name}` among units that depend on each other"
        raise MetricError(fault, unit.span)
    peak = Fraction(float(loads_of(supply).max()) if isinstance(supply.load, Profile) else supply.load.value)
    if rating := one_rating(supply):
        most = min(peak // rating, size_of(supply))
        LOAD_LEVELS.check(most, f"the supply in `{supply.name}`", supply.span)
        return sorted({*(rating * count for count in range(most + 1)), peak})
    flow = supply_flow(supply)
    return sorted({*map(Fraction, capacity_levels(flow, peak, supply)[flow]), peak})


def _level_needed(supply: Supply, levels: Sequence[Fraction]) -> Indices:
    return np.searchsorted(np.array(levels, dtype=float), loads_of(supply) * (1 - ROUNDING))
