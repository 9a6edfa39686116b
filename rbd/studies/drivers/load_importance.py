"""Importance for the load that goes unserved: the metric anew with each unit perfect (U0), and with it out (U1).

That is two evaluations for each kind of unit in each place. Copies that can stand in for each other count once.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rbd.engines.core.chances import EvaluationContext, difference
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.cuts.items import item_name
from rbd.engines.measures.metrics import SMALLEST, compute
from rbd.engines.measures.shedding import energy_called_for, the_supply
from rbd.engines.methods import measure, require_estimable
from rbd.engines.supply.dispatch import loads_of
from rbd.model.copies import write_out
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.errors import MetricError, ModelError
from rbd.model.forcing import forced_out, made_perfect
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import Copies, Node, Standby, Supply, Vote, descendants, parts, units
from rbd.model.walk import post_order
from rbd.results import Importance
from rbd.studies.drivers.importance import tabulated, with_errors
from rbd.studies.drivers.own_chances import acted_on_by_groups

FORCED_UNITS = Limit("RBD_MAX_FORCED_UNITS", 500, "unlike units, for the importance for unserved load")


def load_importance(evaluation: Evaluation, metric: Metric, time: float | None, usual_time: float) -> Importance:
    """For `served` the measures go by the share that is not served."""
    if time is not None and not metric.timed:
        raise ModelError(f"`{metric.name}` takes no time", mend="leave out `--at`, or choose `shed`")
    at, context = usual_time if time is None else time, evaluation.context
    own = evaluation.compiled.own
    system, loads = _with_turns_written_out(own), loads_of(the_supply(own))
    lost = METRICS["unserved_energy"] if metric.name == "served" else metric
    everything = float((loads > 0).mean()) if metric.timed else energy_called_for(own)
    scale = 1 / (everything or 1) if metric.name == "served" else 1
    down = METRICS["unreliability" if metric.timed else "unavailability"]

    def figure(root: Node, which: Metric, circumstances: EvaluationContext) -> float:
        if which.needs_supply and not any(isinstance(node, Supply) for node in descendants(root)):
            return everything * figure(root, down, circumstances)  # What is out was all that the supply had.
        return float(measure(Evaluation(CompiledSystem(root), circumstances), which, [at]).value.flat[0])

    try:
        total, listed = (
            scale * float(compute(Evaluation(CompiledSystem(own), context), lost, [at]).flat[0]),
            units(system),
        )
    except MetricError as refusal:
        require_estimable(evaluation, lost, refusal)
        return _estimated(evaluation, metric, lost, at, scale * (1 if metric.timed else HOURS_PER_YEAR))
    FORCED_UNITS.check(len(listed), f"`{system.name}`", system.span)
    acted_on, quiet = acted_on_by_groups(system), context.without_notes()
    divisor, rows = total if total >= SMALLEST else math.nan, []
    for unit in listed:
        name = item_name(unit, 0)
        perfect, out = (scale * figure(change(own, [name]), lost, quiet) for change in (made_perfect, forced_out))
        alone = replace(unit, common_cause=None, repeats=())
        chance = math.nan if unit in acted_on else figure(alone, down, quiet)
        worth = divisor / perfect if perfect else divisor * math.inf
        birnbaum, criticality = difference(out, perfect), difference(total, perfect) / divisor
        rows.append([chance, birnbaum, criticality, math.nan, out / divisor, worth])
    if quiet.approximations:
        context.note_approximation(
            "The figures with a unit perfect or out are approximate too, and so are their differences."
        )
    if math.isnan(divisor):
        context.note("No load goes unserved, so no ratio to it is given.")
    row_of: dict[Node, int] = {unit: row for row, unit in enumerate(listed)}
    return tabulated(metric.name, at if metric.timed else None, total, row_of, np.array(rows), [], context)


def _estimated(evaluation: Evaluation, metric: Metric, lost: Metric, time: float, scale: float) -> Importance:
    from rbd.engines.estimation.errors import Estimate
    from rbd.studies.drivers.estimated_importance import Rows
    from rbd.studies.drivers.unit_importance import UNDEFINED, GroupStudy, Item

    study = GroupStudy(evaluation.compiled.system, lost, time, evaluation.context)
    whole = Item(study.total * scale, Estimate(scale), Estimate(1.0), UNDEFINED, Estimate(0.0))
    rows: dict[Node, list[Estimate]] = dict(study.rows(whole, quick=False, with_cut_sets=False).items())
    return with_errors(metric.name, time if metric.timed else None, Rows(whole.total, [], rows, []), evaluation)


def _with_turns_written_out(system: Node) -> Node:
    """In a standby or under crews, copies take turns, and so differ."""
    ordered: Iterable[Node] = (
        n for n in descendants(system) if isinstance(n, Standby) or (isinstance(n, Vote) and n.crews)
    )
    return write_out(system, {node.repeat for node in post_order(ordered, parts) if isinstance(node, Copies)})
