"""The reliability of an acyclic Markov chain (nothing repaired) in closed form: a sum of terms c t^k exp(-a t).

The states are solved in topological order by convolution, each with a term for each distinct exit rate before it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import TypeAlias

from rbd.engines.markov import DOWN
from rbd.model.walk import post_order
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import TIME, ZERO, Term, addends, choice, exp, number, total
from rbd.symbolic.exact.chains import TermChain

_Curve: TypeAlias = dict[tuple[Term, int], list[Term]]
"""For each a and k, the parts of c."""

_ALIKE = Fraction(1, 10**24)


def reliability(chain: TermChain, point: Point) -> tuple[Term, list[Term]]:
    """Also the differences of rates that are zero at the point, though their symbols differ.

    The general form divides by those, so the formula then has a case of its own for them.
    """
    rates = list(dict.fromkeys(chain.total_rate(row.values()) for row in chain.rates[DOWN + 1 :]))
    firsts = {rate: next(first for first in rates if first is rate or point.equal(first, rate)) for rate in rates}
    ties: dict[tuple[Term, Term], None] = {}

    def tied(source: Term, own: Term) -> bool:
        if source is not own and firsts[source] is firsts[own]:
            ties[source, own] = None
        return firsts[source] is firsts[own]

    special = _survival(chain, tied)
    if not ties:
        return special, []
    general = _survival(chain, lambda source, own: source is own)
    differences = list(dict.fromkeys(source - own for source, own in ties))
    if len(differences) == 1 and len(addends(differences[0])) <= 2:
        return choice("==", differences[0], ZERO, special, general), differences
    # In floats, sums that are equal may differ by their rounding.
    size = total((source + own) ** 2 for source, own in ties)
    return choice("<=", total(each**2 for each in differences), number(_ALIKE) * size, special, general), differences


def _in_order(chain: TermChain) -> list[int]:
    """The states that are up, each before those that it leads to."""
    return [state for state in post_order(chain.start, chain.rates.__getitem__) if state != DOWN][::-1]


def _survival(chain: TermChain, is_same: Callable[[Term, Term], bool]) -> Term:
    """Each state's chance is the flow into it, convolved with the chance of staying."""
    inflows: dict[int, _Curve] = {state: {} for state in range(len(chain.up))}
    survival: _Curve = {}
    for state in _in_order(chain):
        own = chain.total_rate(chain.rates[state].values())
        curve: _Curve = {(own, 0): [chain.start.get(state, ZERO)]}
        for (rate, degree), parts in inflows[state].items():
            flow = total(parts)
            if is_same(rate, own):
                curve.setdefault((rate, degree + 1), []).append(flow / number(degree + 1))
                continue
            for power in range(degree, -1, -1):
                part = flow * number(math.perm(degree, degree - power)) / -((rate - own) ** (degree - power + 1))
                curve.setdefault((rate, power), []).append(part)
            curve[own, 0].append(-part)
        for key, parts in curve.items():
            if (coefficient := total(parts)) is not ZERO:
                survival.setdefault(key, []).append(coefficient)
                for target, rate in chain.rates[state].items():
                    inflows[target].setdefault(key, []).append(rate * coefficient)
    polynomials: dict[Term, list[Term]] = {}
    for (rate, degree), parts in survival.items():
        polynomials.setdefault(rate, []).append(total(parts) * TIME**degree)
    return total(total(parts) * exp(-rate * TIME) for rate, parts in polynomials.items())


def early_unreliability(chain: TermChain) -> Term:
    """The first term of each path's series in the time: enough for the leading order, and with no differences."""
    paths: dict[int, dict[int, Term]] = {state: {0: chain.start.get(state, ZERO)} for state in range(len(chain.up))}
    for state in _in_order(chain):
        for target, rate in chain.rates[state].items():
            for steps, weight in paths[state].items():
                paths[target][steps + 1] = paths[target].get(steps + 1, ZERO) + weight * rate
    return total(weight * TIME**steps / number(math.factorial(steps)) for steps, weight in paths[DOWN].items())
