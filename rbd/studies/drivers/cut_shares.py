"""The real share of each cut set where units depend on each other, and the cut sets with a failed change-over."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any

from rbd.engines.core.dependence import is_dependent
from rbd.engines.core.evaluation import Evaluation
from rbd.engines.cuts.items import item_name
from rbd.engines.estimation.blame import Blame, SeenCut
from rbd.engines.estimation.errors import Estimate
from rbd.model.isomorphism import CanonicalForms
from rbd.model.metrics import Metric
from rbd.model.structure import Supply, descendants
from rbd.results import ChangeOverCut, CutSet
from rbd.studies.drivers.like_units import role_of
from rbd.studies.drivers.own_chances import own_chances

_MOST_COMPARED = 40


def with_shares(
    evaluation: Evaluation, metric: Metric, time: float, listed: Sequence[CutSet], top: int, order: int | None
) -> tuple[list[CutSet], list[ChangeOverCut]]:
    """The likeliest of the `listed` cut sets and of those that the runs show. An exact chance stays."""
    blame = Blame(evaluation.compiled.system, metric, time, evaluation.context)
    place = {unit: number for number, unit in enumerate(blame.part.system.units)}
    chance_of = own_chances(blame.part.system.root, metric, time, evaluation.context)
    has_stores = any(isinstance(node, Supply) and is_dependent(node) for node in descendants(blame.part.system.root))

    @functools.cache
    def form(cut: SeenCut) -> Hashable:
        if cut.change_overs or len(place) > _MOST_COMPARED:
            return cut
        return role_of(sorted(cut.units, key=place.__getitem__), blame.part.system.root, forms)

    def estimated(cut: SeenCut) -> dict[str, Any]:
        if not cut.change_overs and not has_stores and not math.isnan(product := math.prod(map(chance_of, cut.units))):
            return {"probability": product}
        twins = alike.get(form(cut), [cut])
        chance = sum(map(blame.all_down, twins), Estimate(0.0)) / len(twins)
        low, high = chance.interval()
        interval = {"probability": {"low": low, "high": min(high, 1)}}
        return {"probability": chance.value, "methods": {"probability": "estimated"}, "intervals": interval}

    def names(cut: SeenCut) -> list[str]:
        return [unit.name for unit in sorted(cut.units, key=place.__getitem__)]

    if blame.part.plant(metric.regime or "long_run").simulator.jobs:
        evaluation.context.note("Planned work is in no cut set, so an outage that needs a job under way is in none.")
    known = {unit.name for unit in place}
    cuts: dict[frozenset[str], Any] = {frozenset(cut["units"]): dict(cut) for cut in listed}
    unsolved = {
        key: SeenCut(frozenset(map(blame.unit, key)))
        for key, cut in cuts.items()
        if cut["probability"] is None and key <= known
    }
    # Sets that can stand in for each other share their runs. Only the listed ones count, as luck didn't pick them.
    forms, alike = CanonicalForms(), dict[Hashable, list[SeenCut]]()
    for each in unsolved.values():
        alike.setdefault(form(each), []).append(each)
    for key, each in unsolved.items():
        cuts[key] |= estimated(each)
    seen = [cut for cut in blame.cut_sets() if len(cut.units) <= (order or len(place))]
    for each in [cut for cut in seen if not cut.change_overs][: 2 * top]:
        cuts.setdefault(frozenset(names(each)), {"units": names(each), **estimated(each)})
    change_overs: list[Any] = [
        {"units": names(cut), "change_overs": sorted(map(item_name, cut.change_overs)), **estimated(cut)}
        for cut in [cut for cut in seen if cut.change_overs][:top]
    ]
    return sorted(cuts.values(), key=_rank)[:top], sorted(change_overs, key=_rank)


def _rank(cut: Any) -> float:
    return -float(cut.get("if_independent", 0) if cut["probability"] is None else cut["probability"])
