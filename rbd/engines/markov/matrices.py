"""Chains that are small enough to be worked on as full matrices."""

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.numerics.transients import DENSE_STATES
from rbd.engines.markov.search import Search
from rbd.model.limits import Limit
from rbd.model.structure import Node
from rbd.model.values import Values

MATRIX_STATES = Limit("RBD_MAX_MATRIX_STATES", DENSE_STATES, "states in a chain that is needed as a full matrix")


def small_chain(node: Node, values: Values) -> Chain:
    """Of any node that shares nothing with the rest, with repair."""
    budget = Budget(node)
    search = Search(node, budget, values, repairs=True, until_failure=False)
    search.extend(MATRIX_STATES.value + 1)
    chain = search.chain()
    MATRIX_STATES.check(len(chain), f"`{node.name}`", node.span)
    if not chain.is_complete:
        raise budget.refusal()
    return chain
