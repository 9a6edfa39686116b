"""Keeping what is independent out of a joint chain.

Where a block crosses the boundary of a standby or crew group, only those groups and what is in them need one chain.
Given which of them work, the rest of the whole is independent of the chain, and an ordinary plan evaluates it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rbd.engines.chances import Chances, LongRun, Setting
from rbd.engines.dependence import closed_nodes, is_dependent
from rbd.engines.evaluation import CompiledSystem, Evaluation, Timed
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.untying import stand_in
from rbd.model.copies import own_nodes, separate, shared_parts
from rbd.model.structure import Copies, Node, Standby, Supply, Unit, Vote, descendants, parts, with_parts
from rbd.model.values import Array, Indices, Values
from rbd.model.walk import Recursion, post_order, run

_MOST_SEPARATED = 4
"""More copies than this are better lumped in the chain than told apart outside it."""


class Surroundings:
    """What a chain's states mean for the whole. States that mean the same are one case.

    Here the chain is that of the whole itself, and the cases are down and up.
    """

    def __init__(self, core: Node) -> None:
        self.core = core

    def cases(self, chain: Chain) -> Indices:
        return chain.up.astype(np.intp)

    def long_run(self, chain: Chain, setting: Setting) -> LongRun:
        """For each case, with the failures that happen outside the chain."""
        return LongRun(np.array([0.0, 1]), np.array([1.0, 0]), np.zeros(2))

    def over_time(self, chain: Chain, regime: Timed, times: Array, setting: Setting) -> Chances:
        """Indexed by time and case."""
        return Chances(np.array([[0.0, 1]]), np.array([[1.0, 0]]))

    def failure_rate(self, setting: Setting) -> float:
        """A bound, in any case, on the long-run failures per hour outside the chain."""
        return 0


class _Plan(Surroundings):
    """Each node that the rest sees of the chain has a stand-in there, which each case pins up or down."""

    def __init__(self, whole: Node, seen: list[Node]) -> None:
        super().__init__(Vote(kind="kofn", need=0, members=tuple(seen), path=whole.path, span=whole.span))
        self._inputs = [f"<{number}>" for number in range(len(seen))]
        made: dict[Node, Node] = {node: stand_in(node, name) for node, name in zip(seen, self._inputs, strict=True)}
        for node in post_order([whole], lambda node: () if node in made else parts(node)):
            if node not in made:
                made[node] = with_parts(node, tuple(made[part] for part in parts(node)))
        self._compiled = CompiledSystem(made[whole])
        self._known: tuple[Chain, Array, Indices] | None = None

    def cases(self, chain: Chain) -> Indices:
        return self._patterns(chain)[1]

    def long_run(self, chain: Chain, setting: Setting) -> LongRun:
        evaluation = self._evaluation(chain, setting)
        return LongRun(*evaluation.availability, evaluation.frequency)

    def over_time(self, chain: Chain, regime: Timed, times: Array, setting: Setting) -> Chances:
        return self._evaluation(chain, setting).over_time(regime, times)

    def failure_rate(self, setting: Setting) -> float:
        evaluation = Evaluation(self._compiled, setting)
        plan = evaluation.plan
        return float(plan.multiplicities[: len(plan.leaves)] @ evaluation.long_run_leaves.frequency[:, 0])

    def _patterns(self, chain: Chain) -> tuple[Array, Indices]:
        if not self._known or self._known[0] is not chain:
            plant = chain.plant
            seen = plant.groups[plant.root].members
            # The first state, down for good, can't be reached: the core needs nothing.
            flags = np.array([plant.working(state or plant.new) for state in chain.states], dtype=float)[:, seen]
            patterns, cases = np.unique(flags, axis=0, return_inverse=True)
            self._known = chain, patterns, cases.ravel()
        return self._known[1:]

    def _evaluation(self, chain: Chain, setting: Setting) -> Evaluation:
        pinned = dict(zip(self._inputs, self._patterns(chain)[0].T, strict=True))
        return Evaluation(self._compiled, replace(setting, values=Values({**setting.values.changes, **pinned})))


def surroundings_of(whole: Node) -> Surroundings:
    # A supply needs its members' capacities, and one with a standby in it may gain by a failure.
    supplies: list[Node] = [node for node in descendants(whole) if isinstance(node, Supply)]
    supplied = post_order(supplies, parts)
    if is_dependent(whole) or isinstance(whole, Supply) or any(isinstance(node, Standby) for node in supplied):
        return Surroundings(whole)
    root = _with_few_copies_apart(whole)
    tied = _tied_nodes(root)
    inside = set(post_order(tied, parts))
    outside = [node for node in descendants(root) if node not in inside]
    if not any(isinstance(node, Unit) for node in outside):
        return Surroundings(whole)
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


def _with_few_copies_apart(whole: Node) -> Node:
    """Writes out the few copies, such as two sides, that hold tied groups, where they aren't inside one."""
    tied = _tied_nodes(whole)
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
    mentioned = (part for node in descendants(whole) if isinstance(node, Copies) for part in shared_parts(node))
    done.update((node, node) for node in post_order(mentioned, parts))
    return run(rewrite(whole))
