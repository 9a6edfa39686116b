"""The solver for a supply whose time moves in steps, alone or with all that it is tied to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from rbd.engines.core.chances import Chances, EvaluationContext, LongRun
from rbd.engines.supply.composition import Composition, Mission, stepped_supplies
from rbd.engines.supply.fixed_loads import FixedLoads, fixed_loads
from rbd.engines.supply.timeline import whole_steps
from rbd.model.capacity import has_stocks, step_of
from rbd.model.errors import MetricError, listing
from rbd.model.structure import Node, Supply
from rbd.model.values import Array

EXACT = 1e-9
"""Bounds this close, relatively, count as one value."""

_TIMES_IN_A_NOTE = 4


class SupplySolver:
    def __init__(self, group: Node) -> None:
        self._group = group
        self._supplies = stepped_supplies(group)
        self._last: tuple[object, Chances | MetricError, EvaluationContext] | None = None

    @cached_property
    def _composition(self) -> Composition:
        return Composition(self._group)

    def long_run(self, context: EvaluationContext) -> LongRun:
        return self._fixed_loads().long_run(context)

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        return self._fixed_loads().from_new(times, context)

    def _fixed_loads(self) -> FixedLoads:
        refuse_stocks(self._supplies)
        return fixed_loads(self._group, self._supplies)

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        """The last answer is kept, since `reliability` and `unreliability` ask the same in turn."""
        question = (
            times.tobytes(),
            context.frugal,
            [(name, values[0]) for name, values in context.values.changes.items()],
        )
        if self._last is None or self._last[0] != question:
            own = replace(context, notes={}, approximations={}, bounds={})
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
        distinct, places = np.unique(times, return_inverse=True)
        mission = Mission(self._composition, context)
        worst, best = mission.chances(distinct)
        if (abs(worst - best) > EXACT * (worst + best)).any():
            part = "supply" if isinstance(self._group, Supply) else "part with supplies"
            subject = f"the unreliability of the {part} in `{self._group.name}`"
            note_bounds(subject, distinct, best[1], worst[1], mission.approximations, context)
        for supply in self._supplies:
            if ((whole_steps(distinct, supply) == 0) & (distinct > 0)).any():
                context.note(
                    f"The supply in `{supply.name}` moves in steps of {float(step_of(supply)):.4g} h, and counts as "
                    "working until the first has ended."
                )
        up, down = (worst + best) / 2
        up = np.where(down < 0.5, 1 - down, up)
        # Rounding must not make it rise.
        return Chances(np.minimum.accumulate(up)[places], np.maximum.accumulate(down)[places])


def refuse_stocks(supplies: Sequence[Supply]) -> None:
    for supply in filter(has_stocks, supplies):
        if supply.fuel is not None:
            fault, mend = "a stock of `fuel` that is never refilled", "remove `fuel` for figures with repair"
        else:
            fault, mend = "storage, for which no exact method covers repair", "use `rbd simulate`"
        raise MetricError(f"the supply in `{supply.name}` has {fault}", supply.span, mend)


def note_bounds(
    subject: str, times: Array, low: Array, high: Array, reasons: Sequence[str], context: EvaluationContext
) -> None:
    if len(times) > _TIMES_IN_A_NOTE:
        extent = f"within {rounded_up((high - low).max() / 2)} of the value given at every time"
    else:
        extent = listing(
            f"{(least + most) / 2:.6g} ± {rounded_up((most - least) / 2)} at {time:g} h"
            for time, least, most in zip(times, low, high, strict=True)
            if most - least > EXACT * most
        )
    context.note_approximation(f"As {listing(reasons)}, {subject} is {extent}.")


def rounded_up(error: float) -> str:
    """Two digits that are no less than the error."""
    unit = 10.0 ** (np.floor(np.log10(max(error, 1e-300))) - 1)
    return f"{np.ceil(error / unit) * unit:.2g}"
