"""Importance measures by unit, and ranked with identical units together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.core.plan import Plan
from rbd.engines.cuts.items import groups_among, item_name
from rbd.engines.cuts.single_points import require_coherent
from rbd.engines.measures.importance import Measures, importance_measures
from rbd.engines.measures.metrics import SMALLEST
from rbd.engines.methods import require_estimable
from rbd.model.copies import WRITTEN_OUT
from rbd.model.errors import MetricError, listing
from rbd.model.metrics import METRICS
from rbd.model.structure import Node, Unit, units
from rbd.model.values import Array
from rbd.results import Importance, ImportanceMeasures, RankedUnits
from rbd.studies.drivers.conditions import Condition

if TYPE_CHECKING:
    from rbd.engines.estimation.errors import Estimate
    from rbd.studies.drivers.estimated_importance import Rows

_Row: TypeAlias = list[float | None]
"""An item's own chance of being down, and then its measures."""

_MATCHING_BITS = 36


def importance_record(evaluation: Evaluation, condition: Condition, *, quick: bool = False) -> Importance:
    """As `System.importance` describes. With `quick`, Fussell-Vesely is left out wherever it is costly."""
    system, context = evaluation.compiled.system, evaluation.context
    require_coherent(system, "importance measures")
    condition, is_exact = condition.attempt(lambda chosen: has_exact_leaves(evaluation, chosen), evaluation)
    plan, metric, time = evaluation.plan, METRICS[condition.metric], condition.time or 0.0
    groups = groups_among(plan.dependent_groups.values())
    if not is_exact:
        from rbd.studies.drivers.estimated_importance import with_estimated_leaves

        return with_errors(
            condition.metric, condition.time, with_estimated_leaves(evaluation, metric, time, quick=quick), evaluation
        )
    total, measures = importance_measures(plan, condition.cases(evaluation), context, quick=quick)
    total = min(total, 1.0)
    figures = np.column_stack([condition.leaves(evaluation).down, *measures])
    if groups:
        from rbd.studies.drivers.estimated_importance import with_exact_leaves

        rows = with_exact_leaves(evaluation, metric, time, total, figures, quick=quick)
        return with_errors(condition.metric, condition.time, rows, evaluation)
    figures = np.vstack([figures, _idle_row(total, context)])
    return tabulated(condition.metric, condition.time, total, _rows_of_items(plan), figures, groups, context)


def has_exact_leaves(evaluation: Evaluation, condition: Condition) -> bool:
    """Raises where they can't be estimated either."""
    try:
        condition.leaves(evaluation)
    except MetricError as refusal:
        require_estimable(evaluation, METRICS[condition.metric], refusal)
        return False
    return True


def _idle_row(total: float, context: EvaluationContext) -> list[float]:
    """Of a unit that can't matter."""
    if total < SMALLEST:
        context.note(f"The chance that the system is down is zero or below {SMALLEST:g}, so no ratio to it is given.")
    ratio = 1.0 if total >= SMALLEST else math.nan
    return [math.nan, 0.0, 0 * ratio, 0 * ratio, ratio, ratio]


def with_errors(metric: str, time: float | None, rows: Rows, evaluation: Evaluation) -> Importance:
    """A group whose units have rows keeps its entry under `units`, but leaves the ranking."""
    plan, context = evaluation.plan, evaluation.context
    row_of = _rows_of_items(plan) if rows.of_leaves else {}
    estimates = [*rows.of_leaves, [], *rows.inside.values()]
    row_of |= {unit: row for row, unit in enumerate(rows.inside, len(rows.of_leaves) + 1)}
    figures = np.array([[each.value for each in row] or _idle_row(rows.total.value, context) for row in estimates])
    groups = groups_among(plan.dependent_groups.values()) if rows.of_leaves else []
    if closed := [f"`{item_name(group)}`" for group in groups if group not in rows.opened]:
        context.note(f"The units in {listing(closed)} depend on each other, so each such group counts as one item.")
    errors = [_errors(zip(("probability", *Measures._fields), row, strict=False)) for row in estimates]
    record = tabulated(metric, time, rows.total.value, row_of, figures, groups, context, errors, rows.opened)
    return cast(Importance, record | _errors([("probability", rows.total)]))


def _errors(figures: Iterable[tuple[str, Estimate]]) -> dict[str, Any]:
    """`methods` and `intervals`, where any figure has an error."""
    found: dict[str, Any] = {"methods": {}, "intervals": {}}
    for name, figure in figures:
        if not math.isnan(figure.value) and (figure.influences or figure.below or figure.above):
            low, high = figure.signed_interval() if name in ("birnbaum", "criticality") else figure.interval()
            found["methods"][name] = "estimated" if figure.influences else "bounded"
            is_share = name in ("criticality", "fussell_vesely")
            found["intervals"][name] = {"low": low, "high": min(high, 1) if is_share else high}
    return found if found["methods"] else {}


def tabulated(
    metric: str,
    time: float | None,
    total: float,
    row_of: dict[Node, int],
    figures: Array,
    groups: Sequence[Node],
    context: EvaluationContext,
    errors: Sequence[dict[str, Any]] = (),
    unranked: Sequence[Node] = (),
) -> Importance:
    """`figures` has the items' rows, with `nan` for what is undefined."""
    rows: list[_Row] = np.where(np.isnan(figures), None, figures).tolist()  # type: ignore[call-overload]
    measures = [_measures(row) for row in rows]
    for row, error in zip(measures, errors, strict=False):
        row.update(cast(ImportanceMeasures, error))
    spelt_out = sum(item.multiplicity for item in row_of) <= WRITTEN_OUT.value
    if not spelt_out:
        context.note("There are too many units to name each: one name with a range stands for its copies.")
    return {
        "metric": metric,
        "at": time,
        "probability": total,
        "units": {name: measures[row].copy() for item, row in row_of.items() for name in _names(item, spelt_out)},
        "ranking": _ranking(
            {item: row for item, row in row_of.items() if item not in unranked}, figures, rows, measures
        ),
        "groups": {name: [unit.name for unit in units(group)] for group in groups for name in _names(group, spelt_out)},
        "notes": list(context.notes),
    }


def _measures(row: _Row) -> ImportanceMeasures:
    return cast(ImportanceMeasures, dict(zip(Measures._fields, row[1:], strict=True)))


def _names(item: Node, spelt_out: bool) -> Iterable[str]:
    if spelt_out and item.repeats:
        return item.names() if item.title else (item_name(item, copy) for copy in range(item.multiplicity))
    return (item_name(item),)


def _rows_of_items(plan: Plan) -> dict[Node, int]:
    """The system's own units, and the plan's dependent groups. A unit that can't matter has the row after the leaves'.

    Where the plan has written copies out, the first of them stands for all, since copies are interchangeable.
    """
    rows: dict[Node, int] = {unit: row for row, unit in plan.units.items()}
    own = units(plan.system)
    if not all(unit in rows for unit in own):
        by_name = {item_name(unit, 0): row for row, unit in plan.units.items()}
        inside = {item_name(unit, 0) for group in plan.dependent_groups.values() for unit in units(group)}
        names = {unit: item_name(unit, 0) for unit in own}
        rows = {unit: by_name.get(name, len(plan.leaves)) for unit, name in names.items() if name not in inside}
    return {
        **{unit: rows[unit] for unit in own if unit in rows},
        **{group: row for row, group in plan.dependent_groups.items()},
    }


def _ranking(
    row_of: dict[Node, int], figures: Any, rows: Sequence[_Row], measures: Sequence[ImportanceMeasures]
) -> list[RankedUnits]:
    """Blocks, or units of one type, whose figures agree but for rounding are one entry."""
    mantissas, exponents = np.frexp(np.nan_to_num(figures, nan=-1, posinf=-2))
    rounded = np.ldexp(np.round(mantissas * 2**_MATCHING_BITS), exponents - _MATCHING_BITS).tolist()
    groups: dict[tuple[Any, ...], list[Node]] = {}
    for item, row in row_of.items():
        chance, birnbaum, criticality, *others = rounded[row]
        kind = "" if item.is_block and not (isinstance(item, Unit) and item.is_common_cause) else item.title
        groups.setdefault((-criticality, -birnbaum, chance, kind, *others), []).append(item)
    return [
        {
            "units": [item_name(item) for item in items],
            "count": sum(item.multiplicity for item in items),
            "probability": rows[row_of[items[0]]][0],
            **measures[row_of[items[0]]],
        }
        for _, items in sorted(groups.items(), key=lambda group: group[0][:2])
    ]
