"""Systems whose time moves in steps: those with a load profile, storage or a fuel stock."""

from rbd.engines.evaluation import Evaluation
from rbd.engines.supply.flows import is_stepped
from rbd.model.errors import MetricError
from rbd.model.structure import Node, descendants
from rbd.model.values import Array


def has_steps(system: Node) -> bool:
    return any(map(is_stepped, descendants(system)))


def expected_time_survived(evaluation: Evaluation) -> Array:
    raise MetricError("this release has no method for `supply`")
