"""A Markov chain with symbolic rates, lumped (states with the same transitions merged) as far as the symbols allow."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from rbd.engines.core.plan import Module
from rbd.engines.markov import DOWN, Budget, chain_of
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Node, Unit, counted_members, descendants, is_series
from rbd.symbolic.algebra.terms import ZERO, Term, addends, total, weighted_sum
from rbd.symbolic.exact.units import Translate, named_rate

FORMULA_STATES = Limit("RBD_MAX_FORMULA_STATES", 500, "states in a Markov chain for a formula")

_STEPS_FOR_A_STATE = 1000

_Sums: TypeAlias = Sequence[tuple[dict[Term, Fraction], Term]]


class TermChain(NamedTuple):
    """State `DOWN` is down for good."""

    rates: list[dict[int, Term]]
    """From each state, to each other."""
    start: dict[int, Term]
    up: list[bool]
    homes: list[int]
    """For each state, the one that it keeps returning to where all is repaired."""
    sums: _Sums = ()

    def total_rate(self, rates: Iterable[Term]) -> Term:
        """Their sum, in which the rates of all the units of a named series go by its name."""
        parts = dict(addends(total(rates)))
        for whole, name in self.sums:
            if (times := min(parts.get(part, 0) / weight for part, weight in whole.items())) > 0:
                parts |= {part: parts[part] - times * weight for part, weight in whole.items()}
                parts[name] = parts.get(name, 0) + times
        return weighted_sum(parts.items())


def term_chain(
    source: Node | Module, subject: Node, translate: Translate, *, repairs: bool, until_failure: bool
) -> TermChain:
    """`subject` is the node that the source is, or is part of."""
    budget = Budget(subject)
    budget.states = FORMULA_STATES.value
    budget.left = budget.states * _STEPS_FOR_A_STATE
    try:
        chain = chain_of(source, budget, repairs=repairs, until_failure=until_failure)
    except LimitError:
        raise FORMULA_STATES.refusal(f"`{subject.name}`", subject.span) from None
    rates: list[dict[int, Term]] = [{} for _ in range(len(chain))]
    for (origin, target), rate in chain.rates().items():
        if translate(rate) is not ZERO:
            rates[origin][target] = translate(rate)
    start = {state: translate(chance) for state, chance in chain.starting_chances().items()}
    homes = [state != DOWN for state in range(len(chain))] if until_failure else chain.homes.tolist()
    lumped = _lumped(TermChain(rates, start, chain.up.tolist(), homes))
    lumped = lumped._replace(sums=sorted(_series_rates(subject, translate), key=lambda pair: -len(pair[0])))
    return lumped._replace(rates=[{to: lumped.total_rate([rate]) for to, rate in row.items()} for row in lumped.rates])


def _lumped(chain: TermChain) -> TermChain:
    """Merge states with the same future, such as those of a line whose parts all take as long to repair."""

    def leaving(state: int) -> dict[int, Term]:
        pairs = ((lump[target], rate) for target, rate in chain.rates[state].items() if lump[target] != lump[state])
        return _sums(pairs)

    states = range(len(chain.up))
    lump = _numbered(zip(chain.up, chain.homes, strict=True))
    while (finer := _numbered((lump[state], frozenset(leaving(state).items())) for state in states)) != lump:
        lump = finer
    firsts = [lump.index(each) for each in range(max(lump) + 1)]
    return TermChain(
        [leaving(state) for state in firsts],
        _sums((lump[state], chance) for state, chance in chain.start.items()),
        [chain.up[state] for state in firsts],
        [lump[chain.homes[state]] for state in firsts],
    )


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _sums(pairs: Iterable[tuple[int, Term]]) -> dict[int, Term]:
    parts: dict[int, list[Term]] = {}
    for state, term in pairs:
        parts.setdefault(state, []).append(term)
    return {state: total(terms) for state, terms in parts.items()}


def _series_rates(subject: Node, translate: Translate) -> Iterator[tuple[dict[Term, Fraction], Term]]:
    """For each named series of units: the parts of its failure rate, and that rate under the subsystem's name."""
    rates: dict[Node, Term] = {}
    for node in descendants(subject):
        if isinstance(node, Unit):
            rates[node] = translate(node.equipment.life.rate) if node.equipment.life else ZERO
        elif is_series(node) and all(m in rates for m, _ in counted_members(node)):
            rates[node] = rate = weighted_sum((rates[member], count) for member, count in counted_members(node))
            if node.title and node is not subject and len(addends(rate)) > 1:
                yield {part: Fraction(weight) for part, weight in addends(rate)}, named_rate(node.title, rate, "mtbf")
