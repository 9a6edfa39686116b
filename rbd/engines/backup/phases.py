"""A backup's source, its store and what is in series with it, as small Markov chains that run side by side."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.markov.matrices import MATRIX_STATES, small_chain
from rbd.engines.markov.numerics.transients import Squaring
from rbd.model.structure import Backup, Node, Unit, is_series
from rbd.model.values import Array, Values


class Phases(NamedTuple):
    """A Markov chain that may stop. `rates` has zeros on its diagonal."""

    rates: Array
    exits: Array
    start: Array
    up: npt.NDArray[np.bool_]

    def beside(self, other: Phases) -> Phases:
        """Both at once, independently. The result is up where this one is."""
        rates = np.kron(self.rates, np.eye(len(other.up))) + np.kron(np.eye(len(self.up)), other.rates)
        exits = np.add.outer(self.exits, other.exits).ravel()
        return Phases(rates, exits, np.outer(self.start, other.start).ravel(), np.repeat(self.up, len(other.up)))


def constant_hazard(hazard: float) -> Phases:
    return Phases(np.zeros((1, 1)), np.array([hazard]), np.ones(1), np.ones(1, dtype=bool))


def phases_of(node: Node | None, values: Values) -> Phases:
    if node is None:
        return constant_hazard(0)
    chain = small_chain(node, values)
    numbers = chain.numbers(values)
    rates, start = numbers.transitions.matrix(), numbers.start
    kept = reached_from(rates, start)
    return Phases(rates[np.ix_(kept, kept)], np.zeros(kept.sum()), start[kept], chain.up[kept])


def reached_from(rates: Array, start: Array) -> npt.NDArray[np.bool_]:
    reached = start > 0
    while (more := (reached @ rates > 0) & ~reached).any():
        reached |= more
    return reached


def together(backup: Backup, chains: Sequence[Phases], weight: int = 1) -> Phases:
    size = math.prod(len(chain.up) for chain in chains)
    MATRIX_STATES.check(size * weight, f"the `backup` in `{backup.name}`", backup.span)
    return functools.reduce(Phases.beside, chains)


def transition_chances(rates: Array, time: float) -> Array:
    """Indexed by the first state and the last."""
    return Squaring(rates[None], np.eye(len(rates))[:1]).matrix(time)


def renewal_unit(source: Node, values: Values) -> Unit | None:
    """The source, where it is one unit that no chain describes."""
    while is_series(source) and source.need == 1:
        source = source.members[0]
    if not isinstance(source, Unit) or source.common_cause or source.equipment.stock:
        return None
    life, repair = source.equipment.life, source.equipment.repair
    if life is None or not values.scalar(life.rate):
        return None
    return source if life.kind != "exponential" or repair is None or repair.kind != "exponential" else None
