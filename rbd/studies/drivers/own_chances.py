"""The chance that a unit is down, where no group acts on it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.dependence import follows_the_calendar, is_dependent
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.model.errors import MetricError
from rbd.model.metrics import Metric
from rbd.model.structure import Node, Serviced, Supply, Unit, descendants, parts
from rbd.model.walk import post_order


def acted_on_by_groups(root: Node) -> set[Node]:
    """All that is in a group which starts, stops, services or queues its members."""
    acting: list[Node] = [
        n for n in descendants(root) if isinstance(n, Serviced) or (is_dependent(n) and not isinstance(n, Supply))
    ]
    return set(post_order(acting, parts))


def own_chances(root: Node, metric: Metric, time: float, context: EvaluationContext) -> Callable[[Unit], float]:
    """Such units are independent of each other. The chance of any other is NaN."""
    acted_on, quiet = acted_on_by_groups(root), context.without_notes()

    def chance(unit: Unit) -> float:
        if unit in acted_on or follows_the_calendar(unit):
            return math.nan
        alone = Evaluation(CompiledSystem(replace(unit, common_cause=None, repeats=())), quiet)
        try:
            return float(compute(alone, metric, [time]).flat[0])
        except MetricError:
            return math.nan

    return chance
