"""Importance measures by unit, and ranked with identical units together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.core.plan import Plan
from rbd.engines.cuts.items import groups_among, item_name
from rbd.engines.cuts.single_points import require_coherent
from rbd.engines.measures.importance import Measures, importance_measures
from rbd.engines.measures.metrics import SMALLEST
from rbd.model.copies import WRITTEN_OUT
from rbd.model.errors import listing
from rbd.model.structure import Node, Unit, units
from rbd.model.values import Array
from rbd.results import Importance, ImportanceMeasures, RankedUnits
from rbd.studies.conditions import Condition

_Row: TypeAlias = list[float | None]
"""An item's own chance of being down, and then its measures."""

_MATCHING_BITS = 36


def importance_record(evaluation: Evaluation, condition: Condition, *, quick: bool = False) -> Importance:
    """As `System.importance` describes. With `quick`, Fussell-Vesely is left out wherever it is costly."""
    system, context = evaluation.compiled.system, evaluation.context
    require_coherent(system, "importance measures")
    plan = evaluation.plan
    condition, leaves = condition.attempt(lambda chosen: chosen.leaves(evaluation), evaluation)
    total, measures = importance_measures(plan, condition.cases(evaluation), context, quick=quick)
    total = min(total, 1.0)
    if total < SMALLEST:
        context.note(f"The chance that the system is down is zero or below {SMALLEST:g}, so no ratio to it is given.")
    ratio = 1.0 if total >= SMALLEST else math.nan
    idle = [math.nan, 0.0, 0 * ratio, 0 * ratio, ratio, ratio]
    figures = np.vstack([np.column_stack([leaves.down, *measures]), idle])
    if groups := groups_among(plan.dependent_groups.values()):
        named = listing(f"`{item_name(group)}`" for group in groups)
        context.note(f"The units in {named} depend on each other, so each such group counts as one item.")
    return tabulated(condition.metric, condition.time, total, _rows_of_items(plan), figures, groups, context)


def tabulated(
    metric: str,
    time: float | None,
    total: float,
    row_of: dict[Node, int],
    figures: Array,
    groups: Sequence[Node],
    context: EvaluationContext,
) -> Importance:
    """`figures` has the items' rows, with `nan` for what is undefined."""
    rows: list[_Row] = np.where(np.isnan(figures), None, figures).tolist()  # type: ignore[call-overload]
    spelt_out = sum(item.multiplicity for item in row_of) <= WRITTEN_OUT.value
    if not spelt_out:
        context.note("There are too many units to name each: one name with a range stands for its copies.")
    return {
        "metric": metric,
        "at": time,
        "probability": total,
        "units": {name: _measures(rows[row]) for item, row in row_of.items() for name in _names(item, spelt_out)},
        "ranking": _ranking(row_of, figures, rows),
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


def _ranking(row_of: dict[Node, int], figures: Any, rows: Sequence[_Row]) -> list[RankedUnits]:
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
            **_measures(rows[row_of[items[0]]]),
        }
        for _, items in sorted(groups.items(), key=lambda group: group[0][:2])
    ]
