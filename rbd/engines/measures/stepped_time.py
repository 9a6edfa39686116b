"""Systems whose time moves in steps: those with a load profile, storage or a fuel stock."""

import functools

import numpy as np
import numpy.typing as npt

from rbd.engines.core.evaluation import Evaluation
from rbd.model.capacity import is_stepped
from rbd.model.structure import Node, descendants
from rbd.model.values import Array


def has_steps(system: Node) -> bool:
    return any(map(is_stepped, descendants(system)))


def fixed_chances_can_fail(evaluation: Evaluation) -> npt.NDArray[np.bool_]:
    """For each design, whether fixed chances alone can bring the system down under some load of its profiles."""
    from rbd.engines.supply.composition import stepped_supplies
    from rbd.engines.supply.fixed_loads import fixed_loads

    system = evaluation.compiled.system
    return fixed_loads(system, stepped_supplies(system)).can_fail_at_start(evaluation.context)


@functools.lru_cache(maxsize=1)
def expected_time_survived(evaluation: Evaluation) -> Array:
    """The step times the sum of the reliability after each step. Kept, since `mttff` may be the same."""
    from rbd.engines.supply.composition import Composition
    from rbd.engines.supply.time_survived import time_survived

    system, hours = evaluation.compiled.system, np.empty(evaluation.values.designs)
    composition = Composition(system)
    for designs, context in evaluation.distinct_contexts(system):
        hours[designs] = time_survived(composition, context)
    return hours
