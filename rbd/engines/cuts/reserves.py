"""A `reserve` as plain gates, for cut sets: a set of failures is a cut if some order of them downs the system.

There is one copy of the structure for each choice of the standbys that came first, so the cost multiplies over the
reserves of one dependent group.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rbd.engines.core.dependence import find_dependence
from rbd.model.copies import write_out
from rbd.model.limits import Limit
from rbd.model.rewrites import as_vote
from rbd.model.structure import (
    Copies,
    Node,
    Reserve,
    Standby,
    Vote,
    counted_members,
    descendants,
    is_series,
    with_parts,
)
from rbd.model.walk import Recursion, run

RESERVE_CHOICES = Limit("RBD_MAX_RESERVE_CHOICES", 2_000, "ways to share out the reserves of one group, for cut sets")


def with_reserves_as_gates(root: Node) -> Node:
    """The very root, if it has no reserve."""
    if not any(isinstance(node, Reserve) for node in descendants(root)):
        return root
    dependence, made = find_dependence(root), dict[Node, Node]()

    def rewrite(node: Node) -> Recursion[Node]:
        if node in dependence.dependent_groups:
            return made[node] if node in made else made.setdefault(node, _in_every_order(node))
        if node not in made:
            members = []
            for member in dependence.regrouped.get(node, node.members):
                members.append((yield rewrite(member)))
            made[node] = replace(node, members=tuple(members)) if members else node
            if node in dependence.regrouped and is_series(node):
                made[node] = replace(node, members=tuple(members), need=sum(n for _, n in counted_members(made[node])))
        return made[node]

    return run(rewrite(root))


def _in_every_order(group: Node) -> Node:
    # A group that holds a reserve is made several times, and counted copies can be in only one.
    holding: set[Node] = set()
    for node in descendants(group):
        if isinstance(node, Reserve) or not holding.isdisjoint(node.members):
            holding.add(node)
    group = write_out(
        group, {member.repeat for node in holding for member in node.members if isinstance(member, Copies)}
    )
    contested = {reserve: standbys for reserve, standbys in _claims(group).items() if len(standbys) > reserve.loads}
    ways = math.prod(1 + math.comb(len(standbys), reserve.loads) for reserve, standbys in contested.items())
    RESERVE_CHOICES.check(ways, f"`{group.name}`", group.span)
    choices = ([(), *itertools.combinations(standbys, reserve.loads)] for reserve, standbys in contested.items())
    cases = tuple(_given(group, dict(zip(contested, each, strict=True))) for each in itertools.product(*choices))
    return cases[0] if ways == 1 else replace(as_vote(group, ways, cases), kind="series", title="")


def _claims(group: Node) -> dict[Reserve, list[Standby]]:
    claims: dict[Reserve, list[Standby]] = {}
    for node in descendants(group):
        for member in dict.fromkeys(node.members):
            if isinstance(node, Standby) and isinstance(member, Reserve):
                claims.setdefault(member, []).append(node)
    return claims


def _given(group: Node, holders: Mapping[Node, Sequence[Standby]]) -> Node:
    """Down where these standbys all need their reserves, and the group is down while the others go without."""
    made: dict[Node, Node] = {}

    def has(standby: Node, member: Node) -> bool:
        return not holders.get(member) or standby in holders[member]

    def earlier(standby: Standby, reserve: Node) -> Vote:
        members = (made[m] for m in standby.members[: standby.members.index(reserve)] if has(standby, m))
        return as_vote(standby, standby.need, tuple(members))

    for node in descendants(group):
        members = tuple(made[member] for member in node.members if has(node, member))
        made[node] = with_parts(node, members) if node.members else node
        if isinstance(node, Reserve):
            made[node] = as_vote(node, 1, members)
    sufficient = [earlier(standby, reserve) for reserve, standbys in holders.items() for standby in standbys]
    return as_vote(group, 1, (made[group], *sufficient)) if sufficient else made[group]
