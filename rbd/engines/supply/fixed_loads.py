"""A system with load profiles, as a mixture of systems with constant loads.

Where nothing is stored, the state at one moment depends only on that moment's loads, and on those only through the
least capacity that would carry each. So every method for constant loads serves for profiles too.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
import numpy.typing as npt

from rbd.engines.core.capacity_gates import capacity_levels, one_rating
from rbd.engines.core.chances import Chances, EvaluationContext, LongRun
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.supply.dispatch import ROUNDING, loads_of
from rbd.engines.supply.effort import allow
from rbd.engines.supply.timeline import common_places, finest_step
from rbd.model.capacity import supply_flow
from rbd.model.copies import write_out
from rbd.model.expressions import number
from rbd.model.limits import Limit
from rbd.model.loads import Profile
from rbd.model.structure import Node, Supply, Vote, counted_members, descendants
from rbd.model.values import Array, Indices

LOAD_LEVELS = Limit("RBD_MAX_LOAD_LEVELS", 2000, "distinct capacities that the load calls for")


class FixedLoads:
    def __init__(self, root: Node, supplies: Sequence[Supply]) -> None:
        self._root, self._supplies = root, supplies
        self._levels = [_levels(supply) for supply in supplies]
        self._compiled: dict[tuple[int, ...], CompiledSystem] = {}

    def _at(self, levels: Sequence[int], context: EvaluationContext) -> Evaluation:
        if (key := tuple(levels)) not in self._compiled:
            self._compiled[key] = CompiledSystem(self._rebuilt(self._root, levels))
        return Evaluation(self._compiled[key], context)

    def _rebuilt(self, root: Node, levels: Sequence[int]) -> Node:
        """`root` may be written out, so a supply is known by its load and place."""
        loads = {(s.load, s.span): own[at] for s, own, at in zip(self._supplies, self._levels, levels, strict=True)}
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
        each = zip(self._supplies, self._levels, common_places(self._supplies), strict=True)
        return np.array([_level_needed(supply, levels)[places] for supply, levels, places in each]).T

    @functools.cached_property
    def _shares(self) -> dict[tuple[int, ...], float]:
        return _tally(self._needed)

    def _mixture(self, context: EvaluationContext) -> dict[tuple[int, ...], Evaluation]:
        allow(LOAD_LEVELS, len(self._shares), self._supplies[0], context)
        return {levels: self._at(levels, context) for levels in self._shares}

    def _mean(self, figures: Sequence[Sequence[Array]]) -> Array:
        """Over the steps, from figures for each system of the mixture."""
        return np.tensordot(list(self._shares.values()), np.array(figures), 1)

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        systems = self._mixture(context).values()
        return Chances(*self._mean([system.over_time("from_new", times) for system in systems])[..., 0])

    def can_fail_at_start(self, context: EvaluationContext) -> npt.NDArray[np.bool_]:
        """For each design, whether fixed chances alone decide the system's state under some load."""
        new = [system.over_time("mission", np.zeros(1)) for system in self._mixture(context).values()]
        return np.asarray(np.any([(up[0] > 0) & (down[0] > 0) for up, down in new], axis=0))

    def long_run(self, context: EvaluationContext) -> LongRun:
        """A failure is a unit's, under the load of the moment, or a change of load that the units can't follow."""
        systems = self._mixture(context)
        up, down, frequency = self._mean([[*system.availability, system.frequency] for system in systems.values()])
        rises = {change: share for change, share in self._changes.items() if any(np.less(*change))}
        crossings = [(before, after) for before, after in rises if any(np.greater(before, after))]
        allow(LOAD_LEVELS, len(systems) + len(crossings), self._supplies[0], context)
        for (before, after), share in rises.items():
            earlier, both = systems[before].availability, systems[after].availability
            if (before, after) in crossings:
                both = Evaluation(self._both(before, after), context).availability
            lost = np.where(both.down < 0.5, both.down - earlier.down, earlier.up - both.up)
            frequency = frequency + share * lost.clip(0) / float(finest_step(self._supplies))
        return LongRun(up, down, frequency)

    @functools.cached_property
    def _changes(self) -> dict[tuple[tuple[int, ...], tuple[int, ...]], float]:
        count, shares = len(self._supplies), _tally(np.hstack([self._needed, np.roll(self._needed, -1, axis=0)]))
        return {(levels[:count], levels[count:]): share for levels, share in shares.items()}

    def _both(self, before: Sequence[int], after: Sequence[int]) -> CompiledSystem:
        """The system that works while the same units would carry both sets of loads."""
        root = write_out(self._root)
        members = (self._rebuilt(root, before), self._rebuilt(root, after))
        return CompiledSystem(Vote(kind="series", need=2, members=members, path=root.path, span=root.span))

    def slices(self, context: EvaluationContext) -> Iterator[tuple[Array, Evaluation]]:
        """For one supply, each step's kW between two levels, with the system that is down while those go unserved."""
        (supply,), (levels,) = self._supplies, self._levels
        needed, loads = _level_needed(supply, levels), loads_of(supply)
        allow(LOAD_LEVELS, needed.max(), supply, context)
        for level in range(1, needed.max() + 1):
            slice_ = np.minimum(loads, float(levels[level])) - float(levels[level - 1])
            yield np.where(needed >= level, slice_, 0), self._at([level], context)


@functools.lru_cache(maxsize=8)
def fixed_loads(root: Node, supplies: tuple[Supply, ...]) -> FixedLoads:
    """Kept for a while, since several metrics need the same plans."""
    return FixedLoads(root, supplies)


def _tally(rows: Indices) -> dict[tuple[int, ...], float]:
    distinct, counts = np.unique(rows, axis=0, return_counts=True)
    return dict(zip(map(tuple, distinct.tolist()), (counts / len(rows)).tolist(), strict=True))


def _levels(supply: Supply) -> list[Fraction]:
    """The capacities that the supply may have, from 0 to its peak load."""
    peak = Fraction(float(loads_of(supply).max()) if isinstance(supply.load, Profile) else supply.load.value)
    if rating := one_rating(supply):
        most = min(peak // rating, sum(count for _, count in counted_members(supply)))
        LOAD_LEVELS.check(most, f"the supply in `{supply.name}`", supply.span)
        return sorted({*(rating * count for count in range(most + 1)), peak})
    flow = supply_flow(supply)
    return sorted({*map(Fraction, capacity_levels(flow, peak, supply)[flow]), peak})


def _level_needed(supply: Supply, levels: Sequence[Fraction]) -> Indices:
    return np.searchsorted(np.array(levels, dtype=float), loads_of(supply) * (1 - ROUNDING))
