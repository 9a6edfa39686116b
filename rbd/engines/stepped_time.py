"""Systems whose time moves in steps: those with a load profile, storage or a fuel stock."""

from rbd.engines.capacity_gates import is_static
from rbd.engines.evaluation import Evaluation
from rbd.model.errors import MetricError
from rbd.model.structure import Node, Supply, descendants
from rbd.model.values import Array


def has_steps(system: Node) -> bool:
    return any(isinstance(node, Supply) and not is_static(node) for node in descendants(system))


def expected_time_survived(evaluation: Evaluation) -> Array:
    raise MetricError("this release has no method for `supply`")
