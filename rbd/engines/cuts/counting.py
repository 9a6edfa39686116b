"""The exact number of minimal cut sets, by dynamic programming over the modules.

The cost is linear in a module's zero-suppressed diagram, and at most members times k squared for a k-of-n group. No cut
set is listed.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

from rbd.engines.core.votes import VoteRule
from rbd.engines.cuts.families import Families, Family
from rbd.model.limits import Limit

# Python itself reads and writes no integer of over 4,300 digits unless it is told to.
COUNT_DIGITS = Limit("RBD_MAX_COUNT_DIGITS", 4_000, "digits in a count of cut sets")


def count_cut_sets(families: Families) -> int:
    """A cut set of a module takes one cut set from each of some members, and these share nothing."""
    plan, most = families.plan, COUNT_DIGITS.value

    def check(digits: float) -> None:
        if digits > most:
            raise COUNT_DIGITS.refusal(f"`{plan.system.name}`", plan.system.span)

    counts = dict.fromkeys(plan.leaves, 1)
    for module in plan.modules[len(plan.leaves) :]:
        if isinstance(module.rule, VoteRule):
            size, members = families.of_vote(module)
            alike: Counter[int] = Counter()
            for member, copies in members.items():
                alike[counts[member]] += copies
            del alike[0]
            counts[module] = _choices(size, alike, check)
        else:
            counts[module] = _weighted(families.of_diagram(module), [counts[member] for member in module.members])
        check(math.log10(counts[module] or 1))
    return counts[plan.root]


def _weighted(family: Family, weights: Sequence[int]) -> int:
    counts = [0, 1]
    for variable, taken, passed in family.inner_nodes():
        counts.append(weights[variable] * counts[taken] + counts[passed])
    return counts[family.root]


def _choices(size: int, alike: Mapping[int, int], check: Callable[[float], None]) -> int:
    """The ways to take `size` members and a cut set of each, where `alike[n]` members have n cut sets."""
    remaining = sum(alike.values())
    if size > remaining:
        return 0
    check((math.lgamma(remaining + 1) - math.lgamma(size + 1) - math.lgamma(remaining - size + 1)) / math.log(10))
    ways = {0: 1}
    for each, members in alike.items():
        remaining -= members
        fewest, most = max(0, size - remaining - max(ways)), min(members, size - min(ways))
        check(most * math.log10(each))
        terms = {fewest: math.comb(members, fewest) * each**fewest}
        for more in range(fewest, most):
            terms[more + 1] = terms[more] * each * (members - more) // (more + 1)
        grown: Counter[int] = Counter()
        for taken, count in ways.items():
            for more in range(max(0, size - remaining - taken), min(members, size - taken) + 1):
                grown[taken + more] += count * terms[more]
        ways = grown
    return ways[size]
