"""A node's chain as plain matrices, and accurate arithmetic on them."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import chain_of
from rbd.engines.markov.solver import check_recovers, stationary
from rbd.engines.markov.transients import DENSE_STATES, Squaring
from rbd.model.limits import Limit
from rbd.model.structure import Node
from rbd.model.values import Array, Values

MATRIX_STATES = Limit("RBD_MAX_MATRIX_STATES", DENSE_STATES, "states in a chain that is needed as a full matrix")


class Process(NamedTuple):
    """State 0 is down for good, by fixed chances; it has no way in or out, and most often no chance."""

    generator: Array
    up: npt.NDArray[np.bool_]
    start: Array
    stationary: Array


def process_of(node: Node, values: Values) -> Process:
    """Any node that shares nothing with the rest, with repair. Raises `MetricError` where it has no long run."""
    budget = Budget(node)
    budget.states = min(budget.states, 2 * MATRIX_STATES.value)
    chain = chain_of(node, budget, values)
    MATRIX_STATES.check(len(chain), f"`{node.name}`", node.span)
    check_recovers(chain.events, node, values)
    numbers = chain.numbers(values)
    rates = numbers.transitions.matrix()
    return Process(rates - np.diag(rates.sum(axis=1)), chain.up, numbers.start, stationary(numbers, budget))


def transient(rates: Array, start: Array, times: Array) -> Array:
    """The chance of each state (a column) at each time (a row). The diagonal of `rates` is ignored."""
    return Squaring(rates[None], start[None]).chances(times)[0] if start.any() else np.zeros((len(times), len(start)))
