"""The solver of a `backup` whose source and store share nothing."""

from __future__ import annotations

import numpy as np

from rbd.engines.backup.members import source_and_store
from rbd.engines.backup.outages import LongOutages, long_outages
from rbd.engines.backup.stieltjes import expectation
from rbd.engines.chances import Chances, LongRun, Setting
from rbd.engines.evaluation import CompiledSystem, Evaluation
from rbd.model.limits import Limit
from rbd.model.structure import Backup, descendants, units
from rbd.model.values import Array

BACKUP_TIMES = Limit("RBD_MAX_BACKUP_TIMES", 1_000_000, "times in one pass, which backups inside backups multiply")
NESTED_BACKUPS = Limit("RBD_MAX_NESTED_BACKUPS", 50, "backups inside one backup")


class BackupSolver:
    def __init__(self, backup: Backup) -> None:
        self._backup = backup
        self._subject = f"the `backup` in `{backup.name}`"
        inside = sum(isinstance(node, Backup) for node in descendants(backup))
        NESTED_BACKUPS.check(inside, self._subject, backup.span)
        source, store = source_and_store(backup)
        self._source, self._store = CompiledSystem(source), CompiledSystem(store) if store else None

    def long_run(self, setting: Setting) -> LongRun:
        source = Evaluation(self._source, setting)
        down, frequency, doubt = self._long_outages(source, 0)
        if doubt:
            missed = min(doubt * setting.values.scalar(self._backup.hold), source.availability.down[0] - down)
            setting.note_approximation(
                f"The outage distribution of the source of {self._subject} is approximated: it leaves out outages that "
                f"one failure hands on to another. The backup's unavailability of {down:.3g} may be too low by up to "
                f"{missed:.2g}, and its frequency of {frequency:.3g} / h off by up to {doubt:.2g} / h."
            )
        if source.over_time("mission", np.zeros(1)).down.any():
            setting.note(
                f"A fixed chance has no duration, so {self._subject} doesn't ride through one in the long run."
            )
        up = 1 - down if down < 0.5 else source.availability.up[0] + max(0, source.availability.down[0] - down)
        return LongRun(*np.array([[up], [down], [frequency]]))

    def long_outages(self, hours: float, setting: Setting) -> LongOutages:
        """Of the backup's own outages, for a backup around it."""
        return self._long_outages(Evaluation(self._source, setting), hours)

    def _long_outages(self, source: Evaluation, hours: float) -> LongOutages:
        setting = source.setting
        outages = np.array(long_outages(source, hours + setting.values.scalar(self._backup.hold)))
        if self._store:
            ready, unready = Evaluation(self._store, setting).availability
            outages = ready * outages + unready * np.array(long_outages(source, hours))
        return LongOutages(*outages.tolist())

    def mission(self, times: Array, setting: Setting) -> Chances:
        BACKUP_TIMES.check(len(times), self._subject, self._backup.span)

        def curve(compiled: CompiledSystem | None, at: Array) -> Chances:
            if compiled is None:
                return Chances(np.ones(len(at)), np.zeros(len(at)))
            return Chances(*(side[:, 0] for side in Evaluation(compiled, setting).over_time("mission", at)))

        hold = setting.values.scalar(self._backup.hold)
        starts = np.maximum(times - hold, 0)
        now, then = np.split(np.array(curve(self._source, np.concatenate([times, starts]))), 2, axis=1)
        ready, unready = curve(self._store, np.zeros(1))
        is_early = times < hold
        if not (self._store and self._store.ages):
            delayed = np.where(is_early, [[1.0], [0.0]], then)
            return Chances(*(ready * delayed + unready * now))
        # An outage that is there from the start is ridden through too, if the store works then.
        beside = np.array([now[0] + is_early * ready * then[1], then[1] * np.where(is_early, unready, 1)])
        return Chances(
            *expectation(
                lambda at: np.array(curve(self._store, at)), lambda at: curve(self._source, at), starts, times, beside
            )
        )

    def from_new(self, times: Array, setting: Setting) -> Chances:
        if not any(unit.equipment.repair for unit in units(self._backup)):
            return self.mission(times, setting)
        from rbd.engines.backup.from_new import point_availability

        return point_availability(self._backup, times, setting.values)
