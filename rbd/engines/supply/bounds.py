"""Telling the evaluation context of a result that lies between two bounds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rbd.engines.core.chances import Bound, EvaluationContext
from rbd.model.errors import listing
from rbd.model.metrics import MetricName, Regime
from rbd.model.values import Array

EXACT = 1e-9
"""Bounds this close, relatively, count as one value."""

_TIMES_IN_A_NOTE = 4


def differ(bounds: Array) -> bool:
    return bool((abs(bounds[0] - bounds[1]) > EXACT * abs(bounds[0] + bounds[1])).any())


def rounding(bins: int) -> list[str]:
    return [f"its unlike capacities are rounded both ways to {bins:,} levels"]


def note_bounds(
    about: Regime | MetricName,
    subject: str,
    times: Array,
    bounds: Array,
    reasons: Sequence[str],
    context: EvaluationContext,
) -> None:
    """`bounds` are on a chance, by bound and time, and then perhaps by design."""
    middles, errors = bounds.mean(axis=0), abs(bounds[0] - bounds[1]).reshape(len(times), -1).max(axis=1) / 2
    if middles.size > min(len(times), _TIMES_IN_A_NOTE):
        extent = f"within {rounded_up(errors.max())} of the value given at every time"
    else:
        extent = listing(
            f"{middle:.6g} ± {rounded_up(error)} at {time:g} h"
            for time, middle, error in zip(times, middles.ravel(), errors, strict=True)
            if error > EXACT * middle / 2
        )
    bound = Bound(absolute=dict(zip(times.tolist(), errors.tolist(), strict=True)))
    context.note_bound(about, f"As {listing(reasons)}, {subject} is {extent}.", bound)


def note_relative_bound(about: MetricName, subject: str, bounds: Array, bins: int, context: EvaluationContext) -> None:
    if bins and (error := relative_error(bounds)) > EXACT:
        text = f"As {rounding(bins)[0]}, {subject} is within {rounded_up(100 * error)} % of the value given."
        context.note_bound(about, text, Bound(error))


def relative_error(bounds: Array) -> float:
    """The largest half-width, as a share of the middle."""
    bounds = np.nan_to_num(bounds, posinf=1e300)
    total = abs(bounds[0] + bounds[1])
    return float((abs(bounds[0] - bounds[1]) / np.where(total > 0, total, 1)).max())


def rounded_up(error: float) -> str:
    """Two digits that are no less than the error."""
    unit = 10.0 ** (np.floor(np.log10(max(error, 1e-300))) - 1)
    return f"{np.ceil(error / unit) * unit:.2g}"
