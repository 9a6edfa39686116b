"""Closed forms of k-of-n groups, in O(members x k) operations, and of decision diagrams, linear in their nodes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from rbd.engines.bdd.decision_diagram import DecisionDiagram
from rbd.symbolic.algebra.terms import ONE, ZERO, Term, foresee, named, number, powers, product, total, weighted_sum

_MOST_NESTED = 6
_MOST_COPIES_WRITTEN_OUT = 16
_LONGEST_TAIL = 100


class Form(NamedTuple):
    """A module's chances and, in the long run, its failures per hour. `rate` is those per hour of up time."""

    up: Term
    down: Term
    frequency: Term = ZERO
    rate: Term | None = None


Counted = Sequence[tuple[Form, int]]


def vote_form(need: int, members: Counted, *, plain_parallel: bool) -> Form:
    """With `plain_parallel`, a parallel group is up unless all are down, which loses the digits of a tiny `up`."""
    size = sum(count for _, count in members)
    if not 0 < need <= size:
        return Form(ONE, ZERO) if need <= 0 else Form(ZERO, ONE)
    if need == size:
        up, down, frequency = _all(members)
        rates = [(form.rate, count) for form, count in members if form.rate]
        if len(rates) < len(members):
            return Form(up, down, frequency)
        rate = weighted_sum(rates)
        return Form(up, down, up * rate, rate)
    if need == 1:
        down, up, frequency = _all([(Form(form.down, form.up, form.frequency), count) for form, count in members])
        return Form(ONE - down if plain_parallel else up, down, frequency)
    return _at_least(need, members)


def _all(members: Counted) -> tuple[Term, Term, Term]:
    """That all are up, that one isn't, and how often that changes."""
    every = powers((form.up, count) for form, count in members)
    parts = [_copies(form, count) for form, count in members]
    while len(parts) > _MOST_NESTED:
        groups = (parts[start : start + _MOST_NESTED] for start in range(0, len(parts), _MOST_NESTED))
        parts = [Form(*(named("", side) for side in _few(group)[:3])) for group in groups]
    return every, *_few(parts)[1:3]


def _copies(form: Form, count: int) -> Form:
    if count <= _MOST_COPIES_WRITTEN_OUT:
        down = form.down * _geometric_sum(form.up, count)
    else:
        down = ONE - (ONE - form.down) ** count
    return Form(form.up**count, down, number(count) * form.frequency * form.up ** (count - 1))


def _geometric_sum(ratio: Term, count: int) -> Term:
    """1 + r + ... + r^(count - 1), in factors where it has them."""
    if count % 2:
        return total(ratio**power for power in range(count))
    return _geometric_sum(ratio, count // 2) * (ONE + ratio ** (count // 2))


def _few(parts: list[Form]) -> Form:
    down = ZERO
    for part in reversed(parts):
        down = part.down + part.up * down
    frequency = total(
        product(other.frequency if place == changing else other.up for place, other in enumerate(parts))
        for changing, part in enumerate(parts)
        if part.frequency is not ZERO
    )
    return Form(product(part.up for part in parts), down, frequency)


def _at_least(need: int, members: Counted) -> Form:
    """Each member in turn joins those after it, for every number that may still be needed of them."""
    size = sum(count for _, count in members)
    narrowest = min(need, size - need + 1)
    foresee(4 * narrowest * (1 + sum(min(count, narrowest) for _, count in members[:-1])))
    later: dict[int, Form] = {}
    exactly = {0: ONE}
    taken = 0
    for form, count in reversed(members):
        joined, masses = {}, {}
        for needed in range(max(1, need - (size - taken - count)), min(need, taken + count) + 1):
            undecided = range(max(0, needed - taken), min(count, needed - 1) + 1)
            rest = [(_mass(form, count, working), later[needed - working]) for working in undecided]
            flows = [
                number(count) * form.frequency * _mass(form, count - 1, working - 1) * exactly[needed - working]
                for working in range(max(1, needed - taken), min(count, needed) + 1)
                if form.frequency is not ZERO
            ]
            joined[needed] = Form(
                _tail(form, count, needed) + total(mass * after.up for mass, after in rest),
                _head(form, count, needed - taken) + total(mass * after.down for mass, after in rest),
                total([*flows, *(mass * after.frequency for mass, after in rest)]),
            )
            masses[needed - 1] = total(
                _mass(form, count, working) * exactly[needed - 1 - working]
                for working in range(max(0, needed - 1 - taken), min(count, needed - 1) + 1)
            )
        taken += count
        later, exactly = joined, masses | {taken: exactly.get(taken - count, ZERO) * form.up**count}
    return later[need]


def _mass(form: Form, count: int, working: int) -> Term:
    foresee(min(working, count - working))
    return number(math.comb(count, working)) * form.up**working * form.down ** (count - working)


def _tail(form: Form, count: int, least: int) -> Term:
    """That at least so many of the copies work. Where that is a long sum and its complement isn't, it is the latter."""
    if count - least > max(_LONGEST_TAIL, 2 * least):
        return ONE - _head(form, count, least)
    foresee((count - least) * max(4, count // 100))
    spares = range(count - least, -1, -1)
    ways = (
        (form.up**spare * form.down ** (count - least - spare), math.comb(count, least + spare)) for spare in spares
    )
    return form.up**least * weighted_sum(ways)


def _head(form: Form, count: int, fewer_than: int) -> Term:
    return _tail(Form(form.down, form.up), count, count - fewer_than + 1)


def diagram_form(diagram: DecisionDiagram, variables: Sequence[Form]) -> Form:
    """Shannon's expansion at each node, from the terminals up."""
    foresee(8 * len(diagram))
    forms = [Form(ZERO, ONE), Form(ONE, ZERO)]
    for variable, nodes in diagram.levels:
        own = variables[variable]
        for high, low in zip(diagram.high[nodes].tolist(), diagram.low[nodes].tolist(), strict=True):
            if_up, if_down = forms[high], forms[low]
            frequency = own.up * if_up.frequency + own.down * if_down.frequency
            if own.frequency is not ZERO:
                frequency += own.frequency * (if_up.up if if_down.up is ZERO else if_down.down - if_up.down)
            up, down = own.up * if_up.up + own.down * if_down.up, own.down * if_down.down + own.up * if_up.down
            forms.append(Form(up, down, frequency))
    return forms[diagram.root]
