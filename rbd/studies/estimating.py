"""What the studies that estimate many designs share: a first, coarse look, and a limit on the work."""

from dataclasses import replace

from rbd.model.estimation import Estimation
from rbd.model.limits import Limit, LimitError
from rbd.model.metrics import Metric

ESTIMATES = Limit("RBD_MAX_STUDY_ESTIMATES", 500, "estimates at a precision of 2 % in a study")

_COARSER, _COARSEST = 5, 0.1
_LEAST_WORK = 0.1
"""Of one at 2 %: what it takes to start."""


def coarse(estimation: Estimation) -> Estimation:
    return replace(estimation, precision=max(estimation.precision, min(_COARSER * estimation.precision, _COARSEST)))


def work_of(estimation: Estimation) -> float:
    """In estimates at 2 %. Half the width takes four times the work."""
    return max((Estimation().precision / estimation.precision) ** 2, _LEAST_WORK)


def check_work(work: float, subject: str, mend: str) -> None:
    if work > ESTIMATES.value:
        first = ESTIMATES.refusal(subject).diagnostics[0]
        raise LimitError([replace(first, mend=f"{mend}, or {first.mend}")])


def is_leading(metric: Metric) -> bool:
    """The metrics that one estimate of the long run gives together."""
    return metric.regime == "long_run" and not metric.is_costly and metric.name != "running_cost"
