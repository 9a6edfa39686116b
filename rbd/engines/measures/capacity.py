"""The long-run distribution of the power that a system can pass."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.coverage import CONVOLUTION
from rbd.engines.measures.shedding import the_supply
from rbd.engines.supply.capacity_tables import Capacity, Convolver, Table, merged, output_of
from rbd.engines.supply.distribution import Distribution, Entangled, NeedsWritingOut
from rbd.engines.supply.moments import Moment
from rbd.model.capacity import UNLIMITED, Ratings
from rbd.model.copies import write_out
from rbd.model.errors import UndefinedError
from rbd.model.expressions import number
from rbd.model.rewrites import as_vote
from rbd.model.structure import Node, Supply, descendants, rewritten
from rbd.model.values import Array

_SHARE_OF_BINS = 0.01


class Levels(NamedTuple):
    power: Array
    """kW, rising."""
    chances: Array

    @property
    def mean(self) -> float:
        return float(self.power @ self.chances)


def _as_a_supply(system: Node) -> Supply:
    """One with no limit to its load. A supply inside it passes all that its members do."""
    if any(isinstance(node, Supply) for node in descendants(system)):
        supply = the_supply(system)
        system = rewritten(system, lambda node: as_vote(node, 1, node.members) if node is supply else node)
    return Supply(members=(system,), load=number(UNLIMITED), path=system.path, span=system.span)


def limited_distribution(system: Node) -> Distribution:
    """Nothing is solved yet. Raises `UndefinedError` where no capacity limits the system."""
    distribution = _distribution(_as_a_supply(system))
    if distribution.most * distribution.unit > UNLIMITED / 2 or not Ratings(distribution.supply).rated:
        fault = f"a path through `{system.name}` has no `capacity`, so nothing limits its power"
        raise UndefinedError(fault, system.span, "state one for a block on each path, as in `capacity = 750 kW`")
    return distribution


def capacity_levels(system: Node, context: EvaluationContext) -> tuple[Levels, Levels]:
    """Rounded down and rounded up; the same twice where it is exact."""
    distribution = limited_distribution(system)
    plan, states = distribution.plan_for(frozenset()), distribution.states(Moment("long_run", context))

    def rounded(upward: bool, share: float) -> tuple[Levels, int]:
        convolver = Convolver(distribution.supply, distribution.most, upward=upward, share_of_bins=share)
        levels, chances = _over_the_steps(distribution.capacity(plan, states, convolver, {}), convolver)
        return Levels(distribution.power_of(levels), chances[0, 0]), convolver.bins

    exact, bins = rounded(False, 0)
    return (rounded(False, _SHARE_OF_BINS)[0], rounded(True, _SHARE_OF_BINS)[0]) if bins else (exact, exact)


def _distribution(supply: Supply) -> Distribution:
    is_tied = any(CONVOLUTION.uncovered(descendants(supply), "long_run"))
    try:
        try:
            distribution = Distribution(supply, supply, (), np.inf, whole=is_tied)
        except NeedsWritingOut:
            written = write_out(supply)
            assert isinstance(written, Supply)
            distribution = Distribution(written, written, (), np.inf)
        distribution.plan_for(frozenset())
    except Entangled:
        return Distribution(supply, supply, (), np.inf, whole=True)
    return distribution


def _over_the_steps(capacity: Capacity, convolver: Convolver) -> Table:
    """At a step that is chosen at random."""
    tables = []
    for key, table in capacity.items():
        outputs, counts = np.unique(output_of(key), return_counts=True)
        varying = Table(outputs, (counts / counts.sum())[None, None])
        tables.append(convolver.total([{b"": table}, {b"": varying}])[b""])
    return merged(tables)
