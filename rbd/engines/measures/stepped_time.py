"""Systems whose time moves in steps: those with a load profile, storage or a fuel stock."""

import functools
from collections.abc import Iterable

import numpy as np
import numpy.typing as npt

from rbd.engines.core.evaluation import Evaluation
from rbd.engines.core.quadrature import area_under
from rbd.model.errors import MetricError
from rbd.model.structure import Node, Supply, descendants
from rbd.model.supplies import has_stocks, is_stepped, output_of, period_of
from rbd.model.values import Array

_WIDEST = 0.25
_MANY_STEPS = 1000


def has_steps(system: Node) -> bool:
    return any(map(is_stepped, descendants(system)))


def has_slow_outages(system: Node) -> bool:
    """Whether each outage takes about a second: with stocks or varying output, from every step of a long profile."""
    supplies = (node for node in descendants(system) if isinstance(node, Supply) and period_of(node)[1] > _MANY_STEPS)
    return any(has_stocks(supply) or any(map(output_of, descendants(supply))) for supply in supplies)


def fixed_chances_can_fail(evaluation: Evaluation) -> npt.NDArray[np.bool_]:
    """For each design, whether fixed chances alone can bring the system down under some load of its profiles."""
    from rbd.engines.supply.adequacy import adequacy
    from rbd.engines.supply.moments import Moment

    new = adequacy(evaluation.compiled.system, "mission").chances(Moment("mission", evaluation.context), by_step=True)
    return np.asarray((new.figures[0, :, 0] > 0).all(axis=0).any(axis=-1))


def mttf_from_tables(evaluation: Evaluation, jumps: Iterable[float]) -> Array:
    """With constant loads and too many sums of capacities for gates: the area under each bound on the reliability."""
    from rbd.engines.supply.adequacy import adequacy
    from rbd.engines.supply.bounds import note_relative_bound, relative_error
    from rbd.engines.supply.moments import Moment

    system, context, bins = evaluation.compiled.system, evaluation.context, []

    def bounds(times: Array) -> Array:
        found = adequacy(system, "mission").chances(Moment("mission", context, times))
        bins.append(found.bins)
        return np.hstack(list(found.figures[:, 0, 0].reshape(2, len(times), -1)))

    areas = area_under(bounds, jumps).reshape(2, -1)
    if relative_error(areas) > _WIDEST:
        raise MetricError(f"rounding the capacities in `{system.name}` leaves its mttf too uncertain", system.span)
    note_relative_bound("mttf", f"the mttf of `{system.name}`", areas, max(bins), context)
    return np.asarray(areas.mean(axis=0))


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
