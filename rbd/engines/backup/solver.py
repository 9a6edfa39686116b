"""The solver of a `backup`, or of a group in which backups share their source with each other or with the rest."""

from __future__ import annotations

import contextlib
import functools

import numpy as np

from rbd.engines.backup.outages import LongOutages, long_outages
from rbd.engines.backup.ride_through import RideThrough
from rbd.engines.backup.stages import Stages
from rbd.engines.backup.stieltjes import expectation
from rbd.engines.core.chances import Bound, Chances, EvaluationContext, LongRun
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.markov.convolution import mission_of
from rbd.engines.markov.rewrites import without_crews
from rbd.engines.markov.solver import MarkovSolver
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.structure import Backup, Node, descendants, units
from rbd.model.values import Array, Indices

BACKUP_TIMES = Limit("RBD_MAX_BACKUP_TIMES", 1_000_000, "times in one pass, which backups inside backups multiply")
NESTED_BACKUPS = Limit("RBD_MAX_NESTED_BACKUPS", 50, "backups inside one backup")


class BackupSolver:
    def __init__(self, group: Node, backups: list[Backup]) -> None:
        self._group, self._span = group, backups[0].span
        self._subject = f"the `backup` in `{backups[0].name}`"
        inside = sum(isinstance(node, Backup) for node in descendants(backups[0]))
        NESTED_BACKUPS.check(inside, self._subject, self._span)
        self._backups = backups

    @functools.cached_property
    def _stages(self) -> Stages:
        return Stages(self._group, self._backups)

    @functools.cached_property
    def _source(self) -> CompiledSystem:
        return CompiledSystem(self._stages.source)

    @functools.cached_property
    def _joint(self) -> MarkovSolver:
        return MarkovSolver(self._group, RideThrough(self._group))

    @functools.cached_property
    def _without_crews(self) -> CompiledSystem | None:
        plain = without_crews(self._group)
        return None if plain is self._group else CompiledSystem(plain)

    def long_run(self, context: EvaluationContext) -> LongRun:
        """By stages, which take any distributions; or by one chain, which takes any sharing and is exact more often."""
        staged, joint = (context.without_notes() for _ in range(2))
        try:
            found = [(self._by_stages(staged), staged)]
        except MetricError:
            return self._joint.long_run(context)
        if staged.bounds:
            with contextlib.suppress(MetricError):
                found.append((self._joint.long_run(joint), joint))
        result, best = min(found, key=lambda each: sum(bound.relative for bound in each[1].bounds.values()))
        context.notes |= best.notes
        context.approximations |= best.approximations
        context.bounds |= best.bounds
        return result

    def _by_stages(self, context: EvaluationContext) -> LongRun:
        source, (ages, stages) = Evaluation(self._source, context), self._stages.evaluate(context)
        # A store that fails during an outage does so unnoticed.
        stages.long_run_leaves.frequency[self._stages.store_rows] = 0
        beyond, frequencies, doubts = np.array([long_outages(source, age) for age in ages.tolist()]).T
        shares = np.append(source.availability.up, np.maximum(beyond - np.append(beyond[1:], 0), 0))
        falls = _falls(stages.availability)
        down = stages.availability.down[0] + falls @ beyond
        frequency = shares @ stages.frequency + falls @ frequencies
        if doubts.any():
            missed = np.minimum(doubts * ages, beyond[0] - beyond)
            doubt = falls @ doubts + abs(np.diff(stages.frequency)) @ missed
            context.note_bound(
                "long_run",
                f"The outage distribution of the source of {self._subject} is approximated: it leaves out outages that "
                f"one failure hands on to another. The unavailability of {down:.3g} there may be too low by up to "
                f"{falls @ missed:.2g}, and its frequency of {frequency:.3g} / h off by up to {doubt:.2g} / h.",
                Bound(float(max(falls @ missed / down, doubt / frequency)) if down and frequency else 0.0),
            )
        if source.over_time("mission", np.zeros(1)).down.any():
            context.note(
                f"A fixed chance has no duration, so {self._subject} doesn't ride through one in the long run."
            )
        up = 1 - down if down < 0.5 else shares @ stages.availability.up
        return LongRun(*np.array([[up], [down], [frequency]]))

    def long_outages(self, hours: float, context: EvaluationContext) -> LongOutages:
        """Of the backup's own outages, for a backup around it."""
        self._alone()
        source, (ages, stages) = Evaluation(self._source, context), self._stages.evaluate(context)
        outages = np.array([long_outages(source, hours + age) for age in ages.tolist()])
        return LongOutages(*(_falls(stages.availability) @ outages).tolist())

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        BACKUP_TIMES.check(len(times), self._subject, self._span)
        if self._without_crews:
            return mission_of(Evaluation(self._without_crews, context), times)
        source, (ages, stages) = Evaluation(self._source, context), self._stages.evaluate(context)

        def curve(at: Array) -> Chances:
            return Chances(*(side[:, 0] for side in source.over_time("mission", at)))

        # For each time and each stage after the first: the source's chances when it had to fail, to have reached it.
        starts, is_possible = np.maximum(times[:, None] - ages, 0), times[:, None] >= ages
        up, down = (side.reshape(starts.shape) for side in curve(starts.ravel()))
        before, reached = np.where(is_possible, up, 1), np.where(is_possible, down, 0)
        now = stages.over_time("mission", times)
        if not self._stages.stores_age:
            falls = _falls(now)
            return Chances(now.up[:, -1] + (falls * before).sum(axis=1), now.down[:, 0] + (falls * reached).sum(axis=1))
        leaves, store_rows = np.array(stages.timed_leaves("mission", times)), self._stages.store_rows
        unpinned = Evaluation(stages.compiled, context)

        def given_failure(stage: int, at: Array, rows: Indices) -> Array:
            """The group at the times in `rows`, with its stores as they were when the source failed, `at`."""
            mixed = leaves[..., stage].take(rows, axis=2)
            for side, then in zip(mixed, unpinned.timed_leaves("mission", at), strict=True):
                side[store_rows] = then[store_rows, :, 0]
            table = stages.plan.forward(*mixed)
            return np.array([table.up[-1], table.down[-1]])

        chances = np.array(now)[..., 0] * before[:, 0] + np.array(now)[..., -1] * reached[:, -1]
        for stage in range(1, len(ages)):
            weights = functools.partial(given_failure, stage)
            # An outage that is there from the start is ridden through too, if the store works then.
            from_start = down[:, stage] * (is_possible[:, stage - 1] & ~is_possible[:, stage])
            chances += from_start * weights(np.zeros(len(times)), np.arange(len(times)))
            chances = expectation(weights, curve, starts[:, stage], starts[:, stage - 1], chances)
        return Chances(*chances)

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        if not any(unit.equipment.repair for unit in units(self._group)):
            return self.mission(times, context)
        from rbd.engines.backup.from_new import point_availability

        return point_availability(self._alone(), times, context.values)

    def _alone(self) -> Backup:
        if not isinstance(self._group, Backup):
            message = f"no exact method gives this where {self._subject} shares a block with the rest"
            raise MetricError(message, self._span)
        return self._group


def _falls(chances: Chances) -> Array:
    """The chance that going on to each next stage, on the last axis, brings the group down. By the smaller side."""
    up, down = chances
    return np.where(down[..., 1:] < up[..., :-1], np.diff(down), -np.diff(up)).clip(0)
