"""Whether a requirement is met, and by what margin."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.measures.metrics import compute
from rbd.model.definition import Requirement
from rbd.model.expressions import complement
from rbd.model.metrics import METRICS, Metric
from rbd.model.values import Array, Values

_TIE = 1e-12
"""A value this near its target, relatively, equals it: results are good to 12 digits."""


class Verdict(NamedTuple):
    """Arrays with one entry for each design."""

    met: npt.NDArray[np.bool_]
    value: Array
    margin: Array
    """How far the value is on the right side of the target, in the metric's unit. Negative where it falls short."""
    complement: Array | None = None
    """One minus the value, for a chance that can be near one."""


def judge(evaluation: Evaluation, requirement: Requirement) -> Verdict:
    """`evaluation` is of the requirement's system. Chances near one are compared by their complements."""
    metric = requirement.metric
    value = _value(evaluation, requirement, metric)
    shortfall = _value(evaluation, requirement, METRICS[metric.complement]) if metric.complement else None
    return compare(requirement, evaluation.values, value, shortfall)


def compare(requirement: Requirement, values: Values, value: Array, shortfall: Array | None) -> Verdict:
    """`shortfall` is the value's complement, where it has one."""
    target = values.of(requirement.target)
    with np.errstate(invalid="ignore"):
        excess, scale = value - target, abs(target)
    if shortfall is None:
        return verdict(requirement.comparison, value, excess, scale)
    allowed = values.of(complement(requirement.target))
    excess, scale = np.where(target > 0.5, allowed - shortfall, excess), np.minimum(scale, allowed)
    return verdict(requirement.comparison, value, excess, scale)._replace(complement=shortfall)


def verdict(comparison: str, value: Array, excess: Array, scale: Array) -> Verdict:
    """From the value's excess over the target, and the size of the numbers whose difference that is."""
    margin = np.where(abs(excess) <= _TIE * scale, 0.0, excess if comparison.startswith(">") else -excess)
    return Verdict(margin >= 0 if comparison.endswith("=") else margin > 0, value, margin)


def _value(evaluation: Evaluation, requirement: Requirement, metric: Metric) -> Array:
    if requirement.time is None:
        return compute(evaluation, metric)
    designs = evaluation.values.designs
    times, which = np.unique(np.broadcast_to(evaluation.values.of(requirement.time), designs), return_inverse=True)
    return compute(evaluation, metric, times)[which, np.arange(designs)]
