"""Standby groups, repair crews and first failures, as continuous-time Markov chains.

`states` turns a structure into parts, lumping copies, and says what can happen in a state; `search` explores the
states, as arrays once there are many, and `exploration` says how far; `numerics` does the arithmetic; `group_solver`
chooses between a chain and the shorter ways.
"""

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import DOWN, Chain
from rbd.engines.markov.search import chain_of

__all__ = ["DOWN", "Budget", "Chain", "chain_of"]
