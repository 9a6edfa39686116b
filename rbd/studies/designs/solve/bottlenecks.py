"""The bottlenecks of a system that misses a requirement: the units whose perfection would lower its risk most.

Criticality importance picks the candidates, and each then takes one evaluation.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from rbd.engines.core.evaluation import CompiledSystem, Evaluation, Timed
from rbd.engines.methods import new_context
from rbd.language.design import Design
from rbd.model.errors import MetricError
from rbd.model.forcing import made_perfect
from rbd.model.metrics import METRICS
from rbd.model.reserves import with_rivals
from rbd.model.structure import Node, Unit, units
from rbd.model.values import Array

_LEAST_SHARE = 0.05
_MOST_SUSPECTS = 8
_MOST_NAMED = 3


class _Moment(NamedTuple):
    """When a system's being down counts against a requirement."""

    regime: Timed
    time: float | None
    """None for the long run."""

    def leaves(self, evaluation: Evaluation) -> list[Array]:
        if self.time is None:
            return list(evaluation.mean_leaves[:2])
        return [side[:, 0] for side in evaluation.timed_leaves(self.regime, np.array([self.time]))]

    def chance_down(self, system: Node) -> float:
        evaluation = Evaluation(CompiledSystem(system), new_context())
        if self.time is None:
            return float(evaluation.availability.down[0])
        return float(evaluation.plan.forward(*self.leaves(evaluation)).down[-1, 0])


def bottleneck_units(design: Design, record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The chief units, each with the share by which the chance of failure would fall if it never failed.

    `record` is one of `Model.check`.
    """
    metric = METRICS[record["metric"]]
    if not metric.regime or metric.name == "mttr" or record["comparison"].startswith(">") != metric.higher_is_better:
        return []
    system = design.definition.system(record["system"])
    time = min(record["value"], 1e290) if metric.name == "mttf" else record["at"]
    moment = _Moment("from_new" if metric.regime == "from_new" else "mission", time)
    shares = {}
    with suppress(MetricError):
        down = moment.chance_down(system)
        for unit in _candidates(system, moment) if down and len(units(system)) > 1 else ():
            shares[unit.name] = 1 - moment.chance_down(made_perfect(system, [unit.name])) / down
    chief = sorted(shares, key=lambda name: -shares[name])[:_MOST_NAMED]
    return [{"unit": name, "share": shares[name]} for name in chief if shares[name] >= _LEAST_SHARE]


def _candidates(system: Node, moment: _Moment) -> list[Unit]:
    """The units of the plan's most critical leaves."""
    evaluation = Evaluation(CompiledSystem(system), new_context())
    plan = evaluation.plan
    table = plan.forward(*moment.leaves(evaluation))
    criticality = (plan.birnbaum(table)[0] * table.down)[:, 0] * plan.multiplicities
    nodes = (plan.leaves[row].node for row in np.argsort(-criticality[: len(plan.leaves)], kind="stable"))
    inside = (unit for node in nodes if node for unit in ([node] if isinstance(node, Unit) else units(node)))
    # Where the plan has written copies out, each stands for the model's unit that it was made from.
    own = {key: unit for unit in units(with_rivals(system)) for key in (unit, _origin(unit))}
    return list(dict.fromkeys(own.get(unit) or own[_origin(unit)] for unit in islice(inside, _MOST_SUSPECTS)))


def _origin(unit: Unit) -> tuple[object, ...]:
    return unit.span, *(part for part in unit.path if isinstance(part, str))
