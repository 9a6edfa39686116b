"""Narrowing a gap between two values tried by `solve`, where the figures have intervals.

The target is then crossed somewhere in a band. The search ends at a value on each side whose interval is just clear of
the target. It aims at those by a straight line in the logarithms, as a rare outage goes with a power of each input.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from rbd.model.results import metric_of

Record = Mapping[str, Any]

_AIM, _JUST_CLEAR, _FAR_CLEAR = 1.25, 1.6, 2.0
"""Margins, in half-widths of the interval."""


def allowance(record: Record) -> float:
    target: float = abs(record["target"])
    return min(target, 1 - target) if metric_of(record).is_chance else target


def error_of(record: Record) -> float:
    """How far its interval reaches toward the target."""
    if "interval" not in record:
        return 0.0
    is_above = (record["margin"] > 0) == record["comparison"].startswith(">")
    error: float = abs(record["value"] - record["interval"]["low" if is_above else "high"])
    return 0.0 if math.isnan(error) else error


def is_near(record: Record) -> bool:
    """Whether an estimate is too near its target for a coarse look to stand."""
    return record.get("method") == "estimated" and abs(record["margin"]) < _FAR_CLEAR * error_of(record)


def is_just_clear(record: Record) -> bool:
    return record["met"] is not None and abs(record["margin"]) <= _JUST_CLEAR * error_of(record)


def aim(ends: list[tuple[Fraction, Record]], side: int, precision: float) -> Fraction | None:
    """Where the interval should be just clear, on the side that meets the target (1) or that misses it (-1)."""
    (low, first), (high, second) = ends
    nearest = min(first, second, key=lambda record: abs(record["margin"]))
    if not allowance(first) or not allowance(second):
        return None
    width = error_of(nearest) / allowance(nearest)
    if nearest.get("method") == "estimated" and not is_near(nearest):
        width = precision
    # The figure, or what a chance lacks, is the allowance times 1 + way * share.
    is_mirrored = metric_of(first).is_chance and first["target"] > 0.5
    way = 1 if first["comparison"].startswith(">") != is_mirrored else -1
    shares = [*(record["margin"] / allowance(record) for record in (first, second)), side * _AIM * width]
    if not all(-1 < way * share < math.inf for share in shares) or shares[0] == shares[1]:
        return None
    start, end, goal = (math.log1p(way * share) for share in shares)
    part = (goal - start) / (end - start)
    if not 0 < part < 1:
        return None
    return Fraction(float(low) * float(high / low) ** part) if low > 0 else low + (high - low) * Fraction(part)
