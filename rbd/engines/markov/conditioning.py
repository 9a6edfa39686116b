"""Keeping what is independent out of a joint chain.

Where a block crosses the boundary of a standby or crew group, only those groups and what is in them need one chain.
Given which of them work, the rest of the group is independent of the chain, and an ordinary plan evaluates it.
"""

from __future__ import annotations

from collections.abc import Container
from dataclasses import replace

import numpy as np

from rbd.engines.core.chances import Chances, EvaluationContext, LongRun
from rbd.engines.core.dependence import closed_nodes, is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation, Timed
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.numerics.elimination import Transitions
from rbd.engines.markov.rewrites import stand_in
from rbd.engines.markov.states.parts import Flags
from rbd.engines.markov.states.state_arrays import StateArrays
from rbd.model.copies import own_nodes, separate, shared_parts
from rbd.model.structure import Copies, Node, Standby, Supply, bundle, descendants, parts, units, with_parts
from rbd.model.values import Array, Indices, Values
from rbd.model.walk import Recursion, post_order, run

_MOST_SEPARATED = 4
"""More copies than this are better lumped in the chain than told apart outside it."""


def long_run_figures(chances: Array, moves: Transitions, cases: Indices, by_case: LongRun) -> tuple[Array, bool]:
    """Up, down and the frequency, counted as restorations; and whether any transition is one."""
    up, down, frequency = (side[cases] for side in by_case)
    sources, targets = moves.sources, moves.targets
    changes = np.flatnonzero(cases[sources] != cases[targets])
    sources, targets = sources[changes], targets[changes]
    # Each difference is taken on the side where both chances are small.
    rises = np.where(down[sources] < up[targets], down[sources] - down[targets], up[targets] - up[sources]).clip(0)
    restorations = chances[sources] @ (moves.rates[changes] * rises)
    return np.array([chances @ up, chances @ down, chances @ frequency + restorations]), bool(rises.any())


def distinct_columns(flags: Flags) -> tuple[Flags, Indices]:
    """Each that occurs, and which of them each column is."""
    kinds = np.zeros(flags.shape[1], dtype=np.intp)
    for row in np.packbits(flags, axis=0):
        _, firsts, kinds = np.unique(256 * kinds + row, return_index=True, return_inverse=True)
    return flags[:, firsts], kinds


class Conditioning:
    """What a chain's states mean for the group. States that mean the same are one case.

    Here the chain is that of the group itself, and the cases are down and up.
    """

    timers = 0
    """How many failures of the group may follow later from one in the chain."""

    def __init__(self, core: Node) -> None:
        self.core = core

    def cases(self, chain: Chain) -> Indices:
        return chain.up.astype(np.intp)

    def long_run(
        self, chain: Chain, transitions: Transitions, chances: Array, context: EvaluationContext, budget: Budget
    ) -> tuple[Array, bool]:
        """As `long_run_figures`, from the chain's long-run `chances`."""
        return long_run_figures(chances, transitions, self.cases(chain), self._long_run_by_case(chain, context))

    def _long_run_by_case(self, chain: Chain, context: EvaluationContext) -> LongRun:
        """With the failures that happen outside the chain."""
        return LongRun(np.array([0.0, 1]), np.array([1.0, 0]), np.zeros(2))

    def over_time(self, chain: Chain, regime: Timed, times: Array, context: EvaluationContext) -> Chances:
        """Indexed by time and case."""
        return Chances(np.array([[0.0, 1]]), np.array([[1.0, 0]]))

    def failure_rate(self, context: EvaluationContext) -> float:
        """A bound, in any case, on the long-run failures per hour outside the chain."""
        return 0


class PlanConditioning(Conditioning):
    """Each node that the rest sees of the chain has a stand-in there, which each case pins up or down."""

    def __init__(self, group: Node, inside: Container[Node]) -> None:
        nodes = list(post_order([group], lambda node: () if node in inside else parts(node)))
        self.seen = [node for node in nodes if node in inside]
        """In written order, which sets the order of repairs."""
        super().__init__(replace(bundle(self.seen), path=group.path, repeats=group.repeats, span=group.span))
        self._inputs = [f"<{number}>" for number in range(len(self.seen))]
        made: dict[Node, Node] = {node: stand_in(node, pin) for node, pin in zip(self.seen, self._inputs, strict=True)}
        for node in nodes:
            if node not in made:
                made[node] = self._outside(node, tuple(made[part] for part in parts(node)))
        self.compiled = CompiledSystem(made[group])
        self._known: tuple[Chain, Flags, Indices] | None = None

    def _outside(self, node: Node, made: tuple[Node, ...]) -> Node:
        """What stands for a node outside the chain, given what stands for its parts."""
        return with_parts(node, made)

    def cases(self, chain: Chain) -> Indices:
        return self._patterns(chain)[1]

    def _long_run_by_case(self, chain: Chain, context: EvaluationContext) -> LongRun:
        evaluation = self.evaluation(self._patterns(chain)[0], context)
        return LongRun(*evaluation.availability, evaluation.frequency)

    def over_time(self, chain: Chain, regime: Timed, times: Array, context: EvaluationContext) -> Chances:
        return self.evaluation(self._patterns(chain)[0], context).over_time(regime, times)

    def failure_rate(self, context: EvaluationContext) -> float:
        evaluation = Evaluation(self.compiled, context)
        plan = evaluation.plan
        return float(plan.multiplicities[: len(plan.leaves)] @ evaluation.long_run_leaves.frequency[:, 0])

    def working(self, chain: Chain) -> Flags:
        """A row for each node that is seen, and a column for each state."""
        space = chain.space
        return StateArrays(space).working(chain.states)[space.groups[space.root].members] > 0

    def _patterns(self, chain: Chain) -> tuple[Flags, Indices]:
        if not self._known or self._known[0] is not chain:
            self._known = chain, *distinct_columns(self.working(chain))
        return self._known[1:]

    def evaluation(self, patterns: Flags, context: EvaluationContext, *more_pins: str) -> Evaluation:
        """With a design for each column."""
        pinned = dict(zip([*self._inputs, *more_pins], patterns, strict=True))
        return Evaluation(self.compiled, replace(context, values=Values({**context.values.changes, **pinned})))


def conditioning_of(group: Node) -> Conditioning:
    # A supply needs its members' capacities, and one with a standby in it may gain by a failure.
    supplies: list[Node] = [node for node in descendants(group) if isinstance(node, Supply)]
    supplied = post_order(supplies, parts)
    if is_dependent(group) or isinstance(group, Supply) or any(isinstance(node, Standby) for node in supplied):
        return Conditioning(group)
    root = _with_few_copies_apart(group)
    inside = set(post_order(_tied_nodes(root), parts))
    if not inside or inside.issuperset(units(root)):
        return Conditioning(group)
    return PlanConditioning(root, inside)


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
