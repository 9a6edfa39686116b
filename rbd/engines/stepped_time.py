"""Systems whose time moves in steps: those with a load profile, storage or a fuel stock."""

import numpy as np

from rbd.engines.evaluation import Evaluation
from rbd.engines.supply.flows import is_stepped
from rbd.model.structure import Node, descendants
from rbd.model.values import Array


def has_steps(system: Node) -> bool:
    return any(map(is_stepped, descendants(system)))


def expected_time_survived(evaluation: Evaluation) -> Array:
    """The step times the sum of the reliability after each step."""
    from rbd.engines.supply.composition import Composition
    from rbd.engines.supply.time_survived import time_survived

    system, hours = evaluation.compiled.system, np.empty(evaluation.values.designs)
    composition = Composition(system)
    for designs, setting in evaluation.distinct_settings(system):
        hours[designs] = time_survived(composition, setting)
    return hours
