"""What the repairs in a dependent group cost in the long run: each move of its chain, times what fails in it."""

import math

import numpy as np

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.exploration import Exploration
from rbd.engines.markov.long_run import check_recovers, stationary
from rbd.model.structure import Node
from rbd.model.values import Values


def hourly_repair_cost(group: Node, values: Values) -> float:
    """Only from a whole chain that is quick to solve."""
    budget = Budget(group, frugal=True)

    def solve(chain: Chain) -> tuple[float, float]:
        if not chain.is_complete:
            return math.nan, math.inf
        owed = np.zeros(len(chain))
        for pool in chain.space.pools.values():
            if pool.unit.equipment.repair_cost:
                owed += values.scalar(pool.unit.equipment.repair_cost) * chain.states[pool.failed]
        numbers = chain.numbers(values)
        moves = numbers.transitions
        charged = (owed[moves.targets] - owed[moves.sources]).clip(0)
        return float(stationary(numbers, budget)[moves.sources] @ (moves.rates * charged)), 0

    exploration = Exploration(group, repairs=True, until_failure=False)
    cost, error = exploration.refine(values, budget, solve, check=lambda events: check_recovers(events, values))
    if error:
        raise budget.refusal()
    return cost
