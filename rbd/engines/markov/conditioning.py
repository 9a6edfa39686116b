"""Keeping what is independent out of a joint chain.

Where a block crosses the boundary of a standby or crew group, only those groups and what is in them need one chain.
Given which of them work, the rest of the group is independent of the chain, and an ordinary plan evaluates it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rbd.engines.core.chances import Chances, EvaluationContext, LongRun
from rbd.engines.core.dependence import closed_nodes, is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation, Timed
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.rewrites import stand_in
from rbd.model.copies import own_nodes, separate, shared_parts
from rbd.model.structure import Copies, Node, Standby, Supply, Unit, Vote, descendants, parts, with_parts
from rbd.model.values import Array, Indices, Values
from rbd.model.walk import Recursion, post_order, run

_MOST_SEPARATED = 4
"""More copies than this are better lumped in the chain than told apart outside it."""


class Conditioning:
    """What a chain's states mean for the group. States that mean the same are one case.

    Here the chain is that of the group itself, and the cases are down and up.
    """

    def __init__(self, core: Node) -> None:
        self.core = core

    def cases(self, chain: Chain) -> Indices:
        return chain.up.astype(np.intp)

    def long_run(self, chain: Chain, context: EvaluationContext) -> LongRun:
        """For each case, with the failures that happen outside the chain."""
        return LongRun(np.array([0.0, 1]), np.array([1.0, 0]), np.zeros(2))

    def over_time(self, chain: Chain, regime: Timed, times: Array, context: EvaluationContext) -> Chances:
        """Indexed by time and case."""
        return Chances(np.array([[0.0, 1]]), np.array([[1.0, 0]]))

    def failure_rate(self, context: EvaluationContext) -> float:
        """A bound, in any case, on the long-run failures per hour outside the chain."""
        return 0


class _Plan(Conditioning):
    """Each node that the rest sees of the chain has a stand-in there, which each case pins up or down."""

    def __init__(self, group: Node, seen: list[Node]) -> None:
        super().__init__(Vote(kind="kofn", need=0, members=tuple(seen), path=group.path, span=group.span))
        self._inputs = [f"<{number}>" for number in range(len(seen))]
        made: dict[Node, Node] = {node: stand_in(node, name) for node, name in zip(seen, self._inputs, strict=True)}
        for node in post_order([group], lambda node: () if node in made else parts(node)):
            if node not in made:
                made[node] = with_parts(node, tuple(made[part] for part in parts(node)))
        self._compiled = CompiledSystem(made[group])
        self._known: tuple[Chain, Array, Indices] | None = None

    def cases(self, chain: Chain) -> Indices:
        return self._patterns(chain)[1]

    def long_run(self, chain: Chain, context: EvaluationContext) -> LongRun:
        evaluation = self._evaluation(chain, context)
        return LongRun(*evaluation.availability, evaluation.frequency)

    def over_time(self, chain: Chain, regime: Timed, times: Array, context: EvaluationContext) -> Chances:
        return self._evaluation(chain, context).over_time(regime, times)

    def failure_rate(self, context: EvaluationContext) -> float:
        evaluation = Evaluation(self._compiled, context)
        plan = evaluation.plan
        return float(plan.multiplicities[: len(plan.leaves)] @ evaluation.long_run_leaves.frequency[:, 0])

    def _patterns(self, chain: Chain) -> tuple[Array, Indices]:
        if not self._known or self._known[0] is not chain:
            space = chain.space
            seen = space.groups[space.root].members
            # The first state, down for good, can't be reached: the core needs nothing.
            flags = np.array([space.working(state or space.new) for state in chain.states], dtype=float)[:, seen]
            patterns, cases = np.unique(flags, axis=0, return_inverse=True)
            self._known = chain, patterns, cases.ravel()
        return self._known[1:]

    def _evaluation(self, chain: Chain, context: EvaluationContext) -> Evaluation:
        pinned = dict(zip(self._inputs, self._patterns(chain)[0].T, strict=True))
        return Evaluation(self._compiled, replace(context, values=Values({**context.values.changes, **pinned})))


def conditioning_of(group: Node) -> Conditioning:
    # A supply needs its members' capacities, and one with a standby in it may gain by a failure.
    supplies: list[Node] = [node for node in descendants(group) if isinstance(node, Supply)]
    supplied = post_order(supplies, parts)
    if is_dependent(group) or isinstance(group, Supply) or any(isinstance(node, Standby) for node in supplied):
        return Conditioning(group)
    root = _with_few_copies_apart(group)
    tied = _tied_nodes(root)
    inside = set(post_order(tied, parts))
    outside = [node for node in descendants(root) if node not in inside]
    if not any(isinstance(node, Unit) for node in outside):
        return Conditioning(group)
    return _Plan(root, list(dict.fromkeys(part for node in outside for part in parts(node) if part in inside)))


def _tied_nodes(root: Node) -> set[Node]:
    """The groups that must be in the chain: those that share something, and those that hold copies of such."""
    closed = closed_nodes(root)
    tied: set[Node] = set()
    for node in post_order([root], lambda node: () if node in closed and node is not root else node.members):
        copied = (own for member in node.members if isinstance(member, Copies) for own in own_nodes(member))
        if (node not in closed and (is_dependent(node) or isinstance(node, Supply))) or not tied.isdisjoint(copied):
            tied.add(node)
    return tied


def _with_few_copies_apart(group: Node) -> Node:
    """Writes out the few copies, such as two sides, that hold tied groups, where they aren't inside one."""
    tied = _tied_nodes(group)
    chained = {node for node in tied if is_dependent(node) or isinstance(node, Supply)}
    done: dict[Node, Node] = {node: node for node in post_order(chained, parts)}

    def rewrite(node: Node) -> Recursion[Node]:
        if node not in done:
            members: list[Node] = []
            for member in node.members:
                if isinstance(member, Copies) and member.repeat.count <= _MOST_SEPARATED and holds_tied(member):
                    members += separate(member)
                else:
                    members.append(member if isinstance(member, Copies) else (yield rewrite(member)))
            done[node] = node if tuple(members) == node.members else replace(node, members=tuple(members))
        return done[node]

    def holds_tied(copies: Copies) -> bool:
        return not tied.isdisjoint(own_nodes(copies))

    # A block that copies mention must stay the very node that they mention.
    mentioned = (part for node in descendants(group) if isinstance(node, Copies) for part in shared_parts(node))
    done.update((node, node) for node in post_order(mentioned, parts))
    return run(rewrite(group))
