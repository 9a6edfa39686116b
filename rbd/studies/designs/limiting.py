"""Which parts of a system keep it from meeting a requirement."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from rbd.engines.chances import Chances
from rbd.engines.evaluation import CompiledSystem, Evaluation, Timed
from rbd.language.design import Design
from rbd.model.errors import MetricError
from rbd.model.metrics import METRICS

_LEAST_SHARE = 0.05
_MOST_PARTS = 3


def limiting_parts(design: Design, record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The chief units, or groups solved whole, each with the share of the system's failure that it accounts for.

    That is the share by which the chance of being down would fall if the part, with all its copies, never failed.
    `record` is one of `Model.check`.
    """
    metric = METRICS[record["metric"]]
    if metric.name in ("cost", "mttr") or record["comparison"].startswith(">") != metric.higher_is_better:
        return []
    evaluation = Evaluation(CompiledSystem(design.definition.system(record["system"])))
    try:
        up, down = _leaves(evaluation, record)
    except MetricError:
        return []
    plan = evaluation.plan
    table = plan.forward(up, down)
    if len(plan.leaves) < 2 or not table.down[-1, 0]:
        return []
    criticality = (plan.birnbaum(table)[0] * table.down)[:, 0] * plan.multiplicities
    parts = []
    for row in np.argsort(-criticality[: len(plan.leaves)], kind="stable")[:_MOST_PARTS]:
        is_it = (np.arange(len(up)) == row)[:, None]
        share = 1 - plan.forward(np.where(is_it, 1.0, up), np.where(is_it, 0.0, down)).down[-1, 0] / table.down[-1, 0]
        if share >= _LEAST_SHARE and (node := plan.leaves[row].node):
            parts.append({"unit": node.name, "share": float(share)})
    return sorted(parts, key=lambda part: -part["share"])


def _leaves(evaluation: Evaluation, record: Mapping[str, Any]) -> Chances:
    time = record["value"] if record["metric"] == "mttf" else record["at"]
    if time is None:
        return Chances(*evaluation.long_run_leaves[:2])
    regime: Timed = "from_new" if record["metric"].startswith("point") else "mission"
    return Chances(*(side[:, 0] for side in evaluation.timed_leaves(regime, np.array([time]))))
