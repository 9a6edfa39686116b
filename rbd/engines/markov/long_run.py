"""The long-run chance of each state of a chain, and how far off that may be where states are left out."""

import numpy as np

from rbd.engines.core.units import check_long_run, check_repaired
from rbd.engines.markov.bounds import recovery, weighted
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain, Numbers
from rbd.engines.markov.numerics.elimination import long_run_shares
from rbd.engines.markov.states.events import Events
from rbd.model.values import Array, Values


def stationary(numbers: Numbers, budget: Budget) -> Array:
    """What leaves the explored states is sent straight home."""
    transitions, homes = numbers.transitions, numbers.transitions.homes
    closed = transitions.plus(np.arange(len(homes)), homes, numbers.unexplored_rates)
    return long_run_shares(closed, budget) * transitions.totals(homes, numbers.start)[homes]


def unknown_share(chain: Chain, numbers: Numbers, chances: Array, values: Values) -> float:
    """A bound on the share of time between leaving the explored states and being home again."""
    leaks = chances * numbers.unexplored_rates
    return numbers.unexplored_start + (weighted(leaks, recovery(chain, values).times) if leaks.any() else 0)


def check_recovers(events: Events, values: Values) -> None:
    """Refuse, naming the units at fault, unless every failure is repaired."""
    space = events.space
    check_long_run([pool.unit for pool in space.pools.values()], values)
    idling = (
        number for number, pool in space.pools.items() if pool.idle_rate is not None and number in space.in_standby
    )
    check_repaired([space.pools[number].unit for number in (*idling, *events.change_overs.on_demand)])
