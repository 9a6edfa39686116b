"""A chain's steady state and mean time to failure in closed form, by state elimination (Grassmann, Taksar and Heyman).

It never subtracts, and takes at most cubically many operations in the states.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from rbd.engines.markov import DOWN
from rbd.model.errors import MetricError
from rbd.model.walk import post_order
from rbd.symbolic.algebra.terms import ONE, ZERO, Term, total
from rbd.symbolic.exact.chains import TermChain
from rbd.symbolic.exact.rules import Form

_NEW = -1


def mean_time(chain: TermChain, hazard: Term) -> Term:
    """Until the chain is down, or something else that fails at the rate `hazard` is."""
    rates = {state: dict(chain.rates[state]) for state in _reached(chain, chain.start) if state != DOWN}
    for row in rates.values() if hazard is not ZERO else ():
        row[DOWN] = row.get(DOWN, ZERO) + hazard
    # The mean time from a state is its `waits` and the others' times, weighted by its rates, over its total rate.
    waits = dict.fromkeys(rates, ONE) | {_NEW: ZERO}
    states, rates[_NEW] = list(rates), dict(chain.start)
    for state, shares in _removals(chain, rates, states, last=chain.start):
        for origin, share in shares.items():
            waits[origin] += share * waits[state]
    return waits[_NEW]


def long_run(chain: TermChain) -> Form:
    """Fixed chances decide once and for all which of the chain's closed parts it runs in."""
    chances: dict[int, Term] = {}
    for state, chance in chain.start.items():
        chances[chain.homes[state]] = chances.get(chain.homes[state], ZERO) + chance
    forms = [(ONE if len(chances) == 1 else chance, _closed_part(chain, home)) for home, chance in chances.items()]
    return Form(*(total(chance * form[:3][side] for chance, form in forms) for side in range(3)))


def _closed_part(chain: TermChain, home: int) -> Form:
    rates = {state: dict(chain.rates[state]) for state in _reached(chain, [home])}
    weights = {home: ONE}
    for state, shares in reversed(list(_removals(chain, rates, [state for state in rates if state != home]))):
        weights[state] = total(weights[origin] * share for origin, share in shares.items())
    up, down = (total(weight for state, weight in weights.items() if chain.up[state] == side) for side in (True, False))
    failing = total(
        weight * total(rate for target, rate in chain.rates[state].items() if not chain.up[target])
        for state, weight in weights.items()
        if chain.up[state]
    )
    return Form(up / (up + down), down / (up + down), failing / (up + down))


def _reached(chain: TermChain, starts: Collection[int]) -> list[int]:
    return sorted(post_order(starts, chain.rates.__getitem__))


def _removals(
    chain: TermChain, rates: Mapping[int, dict[int, Term]], states: list[int], last: Collection[int] = ()
) -> Iterator[tuple[int, dict[int, Term]]]:
    """Takes the states out, and gives each with the rates that led to it, over its own total rate.

    The state with the fewest paths through it goes first, which keeps the formula short. Those in `last` wait for
    the rest, so that a mean time reads as the length of a cycle over its chance of ending in failure.
    """
    origins: dict[int, dict[int, None]] = {state: {} for state in states}
    for origin, row in rates.items():
        for target in row.keys() & origins.keys():
            origins[target][origin] = None
    while origins:
        state = min(
            reversed(origins), key=lambda each: (each in last, len(origins[each]) * (len(rates[each]) ** 2 - 1))
        )
        onward, leaving = rates[state], chain.total_rate(rates[state].values())
        if leaving is ZERO:
            raise MetricError("its chain has a state that nothing ends", mend="`rbd eval` gives its value")
        shares = {origin: rates[origin].pop(state) / leaving for origin in origins.pop(state)}
        for target, rate in onward.items():
            origins.get(target, {}).pop(state, None)
            for origin, share in shares.items():
                if origin != target:
                    rates[origin][target] = rates[origin].get(target, ZERO) + share * rate
                    origins.get(target, {})[origin] = None
        yield state, shares
