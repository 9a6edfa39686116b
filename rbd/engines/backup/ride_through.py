"""The long run of backups that share anything, where all that feeds them has exponential times.

No timer is needed. One chain holds the sources; it is stationary one hold ago, and is run from then with a flag for
each backup, which is set while its source is in an outage that began since, with the store up. Failures are counted as
the restorations that end them, as no timer causes one of those. The cost is that of the chain, times the flags.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rbd.engines.backup.stages import riding_through, store_leaves
from rbd.engines.core.chances import EvaluationContext, LongRun
from rbd.engines.core.dependence import closed_nodes, has_too_few_crews, is_dependent
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import Chain
from rbd.engines.markov.conditioning import PlanConditioning, distinct_columns, long_run_figures
from rbd.engines.markov.numerics.elimination import Transitions
from rbd.engines.markov.numerics.transients import advanced
from rbd.engines.markov.rewrites import stand_in
from rbd.engines.markov.states.parts import Flags
from rbd.model.copies import own_nodes, write_out
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Copies, Node, Standby, Supply, Vote, bundle, descendants, parts, rewritten
from rbd.model.values import Array, Indices
from rbd.model.walk import post_order

_MOST_FLAGS = 30


class RideThrough(PlanConditioning):
    def __init__(self, group: Node) -> None:
        root = _with_crews_apart(group)
        root = write_out(root, {copies.repeat for copies in _tied(root) if isinstance(copies, Copies)})
        tied = _tied(root)
        self._backups = [node for node in tied if isinstance(node, Backup)]
        mentions, closed = Counter(part for node in descendants(root) for part in parts(node)), closed_nodes(root)
        stores = [store for backup in self._backups for store in backup.members[1:]]
        # Only its state at one moment matters, so a store that shares nothing stays out of the chain.
        self._own_stores = {store for store in stores if store in closed and mentions[store] == 1}
        chained: list[Node] = [node for node in tied if not isinstance(node, Backup)]
        chained += [member for backup in self._backups for member in backup.members if member not in self._own_stores]
        supplies: list[Node] = [node for node in post_order(chained, parts) if isinstance(node, Supply)]
        if len(self._backups) > _MOST_FLAGS or any(isinstance(node, Standby) for node in post_order(supplies, parts)):
            raise MetricError(f"no exact method covers the backups in `{group.name}` together", group.span)
        self._pins = {backup: f"<young {number}>" for number, backup in enumerate(self._backups)}
        self.timers = len(self._backups)
        super().__init__(root, set(post_order(chained, parts)))

    def _outside(self, node: Node, made: tuple[Node, ...]) -> Node:
        if node not in self._pins:
            return super()._outside(node, made)
        young = replace(stand_in(node, self._pins[node]), repeats=self.core.repeats)
        return riding_through(node, made[0], young, *(store for store in made[1:] if store in self._own_stores))

    def long_run(
        self, chain: Chain, transitions: Transitions, chances: Array, context: EvaluationContext, budget: Budget
    ) -> tuple[Array, bool]:
        working = self.working(chain)
        rows = dict(zip(self.seen, working, strict=True))
        down = _bits([~rows[backup.members[0]] for backup in self._backups])
        always = np.ones(len(chain), dtype=bool)
        ready = _bits([rows.get(each.members[1], always) if each.members[1:] else always for each in self._backups])
        flagged, holds = (
            _Flagged(transitions, down, ready, budget),
            [context.values.scalar(b.hold) for b in self._backups],
        )
        is_reached = chances > 0
        keys, chances = np.flatnonzero(is_reached) << _MOST_FLAGS, chances[is_reached]
        for earlier, later in pairwise(sorted({*holds, 0}, reverse=True)):
            now, moves = flagged.reached(keys, sum(1 << bit for bit, hold in enumerate(holds) if hold >= earlier))
            keys, chances = now, advanced(moves, _laid_out(chances, keys, now), earlier - later, budget)
        now, moves = flagged.reached(keys, 0)
        young = np.array([now >> bit & 1 for bit in range(self.timers)], dtype=bool)
        patterns, cases = distinct_columns(np.concatenate([working[:, now >> _MOST_FLAGS], young]))
        budget.spend(patterns.shape[1] * self.compiled.plan.work / 30)
        evaluation = self.evaluation(patterns, context, *self._pins.values())
        # A store that fails during an outage does so unnoticed.
        evaluation.long_run_leaves.frequency[store_leaves(evaluation.plan, self._own_stores)] = 0
        by_case = LongRun(*evaluation.availability, evaluation.frequency)
        if (down[chain.homes] * is_reached).any():
            context.note("A fixed chance has no duration, so a `backup` doesn't ride through one in the long run.")
        return long_run_figures(_laid_out(chances, keys, now), moves, cases, by_case)


class _Flagged:
    """The chain with flags. A state's key is its number in the plain chain, followed by a bit for each backup."""

    def __init__(self, plain: Transitions, down: Indices, ready: Indices, budget: Budget) -> None:
        """For each state, `down` has a bit for each source that is, and `ready` for each store that is up."""
        order = np.argsort(plain.sources, kind="stable")
        self._plain, self._targets, self._rates = plain, plain.targets[order], plain.rates[order]
        self._firsts = np.searchsorted(plain.sources[order], np.arange(plain.size + 1))
        self._down, self._ready, self._budget = down, ready, budget

    def reached(self, keys: Indices, settable: int) -> tuple[Indices, Transitions]:
        """The sorted keys that these lead to while only some flags can be set, and the transitions among them."""
        found, new = [], keys
        while len(new):
            states = new >> _MOST_FLAGS
            counts = self._firsts[states + 1] - self._firsts[states]
            self._budget.spend(100 + counts.sum() / 3)
            moves = np.repeat(self._firsts[states] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
            sources, targets = np.repeat(new, counts), self._targets[moves]
            begun = ~self._down[sources >> _MOST_FLAGS] & self._ready[targets] & settable
            targets = targets << _MOST_FLAGS | (sources | begun) & self._down[targets]
            found.append((sources, targets, self._rates[moves]))
            new = np.setdiff1d(targets, keys)
            keys = np.union1d(keys, new)
        sources, targets, rates = map(np.concatenate, zip(*found, strict=True))
        homes, levels = np.zeros_like(keys), self._plain.levels[keys >> _MOST_FLAGS]
        return keys, Transitions(np.searchsorted(keys, sources), np.searchsorted(keys, targets), rates, homes, levels)


def _bits(flags: list[Flags]) -> Indices:
    return (1 << np.arange(len(flags))) @ np.array(flags)  # type: ignore[no-any-return]


def _laid_out(chances: Array, keys: Indices, more: Indices) -> Array:
    return np.bincount(np.searchsorted(more, keys), chances, len(more)).astype(float)


def _with_crews_apart(group: Node) -> Node:
    """Crews know nothing of the backups among their units, and so move to a group of those units that always works."""

    def holds_a_backup(node: Node) -> bool:
        return any(isinstance(each, Backup) for each in descendants(node))

    def around_backups(top: Node) -> list[Node]:
        return list(post_order([top], lambda node: node.members if holds_a_backup(node) else ()))

    def change(node: Node) -> Node:
        if not (isinstance(node, Vote) and has_too_few_crews(node) and holds_a_backup(node)):
            return node
        repaired = bundle(each for each in around_backups(node) if not holds_a_backup(each))
        members = replace(repaired, crews=node.crews, repeats=node.repeats), replace(node, crews=None)
        return replace(node, kind="series", need=2, crews=None, members=members)

    crewed = [
        node
        for node in descendants(group)
        if isinstance(node, Vote) and has_too_few_crews(node) and holds_a_backup(node)
    ]
    copied = {each.repeat for node in crewed for each in around_backups(node) if isinstance(each, Copies)}
    return rewritten(write_out(group, copied), change) if crewed else group


def _tied(root: Node) -> list[Node]:
    """The outermost nodes that no plan can take, as they share something; and the copies that hold or feed them."""
    apart = closed_nodes(root) - {root}

    def is_tied(node: Node) -> bool:
        return node not in apart and (is_dependent(node) or isinstance(node, Supply))

    outside = list(post_order([root], lambda node: () if node in apart or is_tied(node) else node.members))
    tied = list(filter(is_tied, outside))
    holding = [node for node in outside if isinstance(node, Copies) and any(map(is_tied, own_nodes(node)))]
    feeding = [m for node in tied if isinstance(node, Backup) for m in node.members if isinstance(m, Copies)]
    return [*tied, *holding, *feeding]
