"""The mean time from all new to the first system failure, while failed parts are being repaired."""

from rbd.engines.evaluation import Evaluation
from rbd.model.errors import MetricError
from rbd.model.values import Array


def mean_time_to_first_failure(evaluation: Evaluation) -> Array:
    raise MetricError("this release has no method for it")
