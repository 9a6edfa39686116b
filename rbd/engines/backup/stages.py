"""Backups on one source, and what is around them, in each stage of an outage.

Stage 0 is while the source works. The next begins with the outage, and another each time that a hold runs out. Within
a stage, a backup is just its store as it was when the outage began, or is down; so an ordinary plan evaluates it.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rbd.engines.backup.members import source_and_store, with_stocks
from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.plan import Plan
from rbd.engines.markov.rewrites import stand_in
from rbd.model.errors import MetricError
from rbd.model.structure import Backup, Node, Supply, Vote, descendants, parts, units, with_parts
from rbd.model.values import Array, Values
from rbd.model.walk import post_order

_SOURCE = "<source>"


class Stages:
    def __init__(self, group: Node, backups: list[Backup]) -> None:
        self._backups = backups
        sources, stores = zip(*map(source_and_store, backups), strict=True)
        self.source: Node = sources[0]
        self._pins = {backup: f"<hold {number}>" for number, backup in enumerate(backups)}
        made: dict[Node, Node] = {self.source: stand_in(self.source, _SOURCE)}
        for backup, store in zip(backups, stores, strict=True):
            holding = replace(stand_in(backup, self._pins[backup]), repeats=group.repeats)
            made[backup] = riding_through(backup, made[self.source], holding, *filter(None, [store]))
        around = [n for n in post_order([group], lambda n: () if n in made else parts(n)) if n not in made]
        in_stores = set(post_order(filter(None, stores), parts))
        is_one_source = len(set(sources)) == 1 and self.source.repeats == group.repeats
        if not is_one_source or with_stocks([*in_stores, *descendants(self.source)]) & with_stocks(around):
            raise self._refusal("shares a block that is not its whole source")
        for node in around:
            made[node] = with_parts(node, tuple(made[part] for part in parts(node)))
        self.compiled = CompiledSystem(made[group])
        plan, changed = self.compiled.plan, {new for old, new in made.items() if new is not old}
        in_a_group = not changed.isdisjoint(post_order(plan.dependent_groups.values(), parts))
        if in_a_group or any(made[n] is not n for n in around if is_dependent(n) or isinstance(n, Supply)):
            raise self._refusal("is tied to a `standby`, a `supply` or a group with `crews`")
        self.store_rows = store_leaves(plan, filter(None, stores))
        self.stores_age = any(CompiledSystem(store).ages for store in stores if store)

    def evaluate(self, context: EvaluationContext) -> tuple[Array, Evaluation]:
        """The outage's age at the start of each of its stages, and an evaluation with a design for every stage."""
        holds = {pin: context.values.scalar(backup.hold) for backup, pin in self._pins.items()}
        ages = np.unique([0, *holds.values()])
        pinned = {pin: np.append(True, ages < hold) for pin, hold in holds.items()}
        pinned[_SOURCE] = np.arange(len(ages) + 1) == 0
        return ages, Evaluation(self.compiled, replace(context, values=Values({**context.values.changes, **pinned})))

    def _refusal(self, fault: str) -> MetricError:
        backup = self._backups[0]
        message = f"the `backup` in `{backup.name}` {fault}, which no exact method covers"
        return MetricError(message, backup.span)


def riding_through(backup: Node, source: Node, *riding: Node) -> Vote:
    """In a backup's place: works while the source does, or all that it takes to ride through does."""
    return _group(backup, 1, source, _group(backup, len(riding), *riding))


def store_leaves(plan: Plan, stores: Iterable[Node]) -> list[int]:
    """The rows of a plan's leaves that are in the stores."""
    inside = set(post_order(stores, parts))
    return [row for row, leaf in enumerate(plan.leaves) if leaf.node and not inside.isdisjoint(units(leaf.node))]


def _group(like: Node, need: int, *members: Node) -> Vote:
    return Vote(
        kind="parallel" if need == 1 else "series",
        need=need,
        members=members,
        path=like.path,
        repeats=like.repeats,
        span=like.span,
    )
