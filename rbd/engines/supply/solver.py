"""The solver for a supply that no gates can stand for, alone or with all that it is tied to.

Its time moves in steps, or it has too many sums of unlike capacities.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from rbd.engines.core.capacity_gates import needs_a_table
from rbd.engines.core.chances import Bound, Chances, EvaluationContext, LongRun
from rbd.engines.supply.adequacy import adequacy
from rbd.engines.supply.bounds import differ, note_bounds, relative_error, rounded_up, rounding
from rbd.engines.supply.composition import Composition, Mission, stepped_supplies
from rbd.engines.supply.moments import Moment
from rbd.model.errors import MetricError, UndefinedError
from rbd.model.power import refuse_unrecharged
from rbd.model.structure import Node, Supply
from rbd.model.supplies import has_stocks, is_stepped
from rbd.model.values import Array


class SupplySolver:
    def __init__(self, group: Node) -> None:
        self._group = group
        self._supplies = stepped_supplies(group, needs_a_table)
        self._part = f"the {'supply' if isinstance(group, Supply) else 'part with supplies'} in `{group.name}`"
        self._last: tuple[object, Chances | MetricError, EvaluationContext] | None = None

    @cached_property
    def _composition(self) -> Composition:
        return Composition(self._group)

    def long_run(self, context: EvaluationContext) -> LongRun:
        refuse_stocks(self._supplies, long_run=True)
        bounds, bins = adequacy(self._group, "long_run").chances(Moment("long_run", context, with_frequency=True))
        (up, _), (down, frequency) = bounds.mean(axis=0)[..., 0]
        if bins and differ(bounds):
            chance, rate = relative_error(bounds[:, int(down[0] < 0.5), 0]), relative_error(bounds[:, 1, 1])
            text = (
                f"As {rounding(bins)[0]}, the long-run chance that {self._part} is down is within "
                f"{rounded_up(100 * chance)} % of the value given, and its frequency within {rounded_up(100 * rate)} %."
            )
            context.note_bound("long_run", text, Bound(max(chance, rate)))
        return LongRun(up, down, frequency)

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        refuse_stocks(self._supplies, long_run=False)
        return self._at_one_moment(Moment("from_new", context, times))

    def _at_one_moment(self, moment: Moment) -> Chances:
        bounds, bins = adequacy(self._group, moment.regime).chances(moment)
        if bins and differ(bounds):
            subject = f"the chance that {self._part} is down"
            note_bounds(moment.regime, subject, moment.times, bounds[:, 1, 0, :, 0], rounding(bins), moment.context)
        return Chances(*bounds.mean(axis=0)[:, 0, :, 0])

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        """The last answer is kept, since `reliability` and `unreliability` ask the same in turn."""
        question = (
            times.tobytes(),
            context.frugal,
            [(name, values[0]) for name, values in context.values.changes.items()],
        )
        if self._last is None or self._last[0] != question:
            own = context.without_notes()
            try:
                self._last = question, self._mission(times, own), own
            except MetricError as error:
                self._last = question, type(error)(error.diagnostics), own  # Without the frames, which hold arrays.
        _, chances, own = self._last
        if isinstance(chances, MetricError):
            raise chances
        context.notes.update(own.notes)
        context.approximations.update(own.approximations)
        context.bounds.update(own.bounds)
        return chances

    def _mission(self, times: Array, context: EvaluationContext) -> Chances:
        if not any(map(is_stepped, self._supplies)):
            return self._at_one_moment(Moment("mission", context, times))
        distinct, places = np.unique(times, return_inverse=True)
        mission = Mission(self._composition, context)
        if differ(bounds := mission.chances(distinct)):
            mission.refuse_if_wide(bounds)
            subject = f"the unreliability of {self._part}"
            note_bounds("mission", subject, distinct, bounds[:, 1], mission.approximations, context)
        up, down = bounds.mean(axis=0)
        up = np.where(down < 0.5, 1 - down, up)
        # Rounding must not make it rise.
        return Chances(np.minimum.accumulate(up)[places], np.maximum.accumulate(down)[places])


def refuse_stocks(supplies: Sequence[Supply], *, long_run: bool) -> None:
    for supply in filter(has_stocks, supplies):
        if long_run:
            refuse_unrecharged(supply)
        if supply.fuel is not None:
            fault = f"the supply in `{supply.name}` has a stock of `fuel` that is never refilled"
            raise (UndefinedError if long_run else MetricError)(
                fault, supply.span, "remove `fuel` for figures with repair"
            )
    for supply in filter(has_stocks, supplies):
        raise MetricError(
            f"the supply in `{supply.name}` has storage, for which no exact method covers repair",
            supply.span,
        )
