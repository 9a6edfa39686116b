"""Importance of the units inside a dependent group, from the group's figure with each perfect (U0) and out (U1).

Those are exact where the group's own figure is, and that is quick. Otherwise they are estimated, as is always the
share of the cut sets that hold a unit.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbd.engines.core.chances import EvaluationContext, difference
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.estimation.blame import Blame
from rbd.engines.estimation.errors import Estimate
from rbd.engines.measures.figures import exact_figure
from rbd.model.copies import as_one_copy, write_out
from rbd.model.errors import MetricError
from rbd.model.forcing import forced_out, made_perfect, never_working, without_dead_branches
from rbd.model.isomorphism import CanonicalForms
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import Node, Unit, units
from rbd.studies.drivers.like_units import role_of
from rbd.studies.drivers.own_chances import own_chances

_MOST_COMPARED, _MOST_SOLVED, _MOST_BOUNDED, _MOST_TAKEN_OUT = 150, 40, 5, 200
UNDEFINED = Estimate(math.nan)


class Item(NamedTuple):
    """What a group means to its system."""

    total: Estimate
    birnbaum: Estimate
    criticality: Estimate
    fussell_vesely: Estimate
    rest: Estimate
    """The share of the system's figure that is left with the group perfect."""


class _Kind(NamedTuple):
    """Units that can stand in for each other."""

    units: list[Unit]
    left: Node
    form: Hashable
    """Of the group without the first of them."""


class GroupStudy:
    """`metric` is a chance of being down, or an amount of load that isn't served."""

    def __init__(self, group: Node, metric: Metric, time: float, context: EvaluationContext) -> None:
        self._metric, self._time, self._context = metric, time, context
        written = write_out(group)
        self._group = as_one_copy(written)
        self._originals = dict(zip(units(self._group), units(written), strict=True))
        self._may_estimate = bool(context.estimation and not context.estimation.exact)

    @cached_property
    def _blame(self) -> Blame:
        return Blame(self._group, self._metric, self._time, self._context)

    def _sampled(self, own: Sequence[Unit]) -> list[Unit]:
        return [self._blame.unit(unit.name) for unit in own]

    def _exactly(self, root: Node) -> Estimate:
        quiet = replace(self._context.without_notes(), frugal=True)
        figure = exact_figure(Evaluation(CompiledSystem(root), quiet), self._metric, np.array([self._time]))
        value, low, high = (side.item() for side in figure[:3])
        return Estimate(value, {}, value - low, high - value)

    @cached_property
    def _exact_total(self) -> Estimate | None:
        try:
            return self._exactly(self._group)
        except MetricError:
            if not self._may_estimate:
                raise
        return None

    @property
    def total(self) -> Estimate:
        return self._exact_total or self._blame.total

    @cached_property
    def _kinds(self) -> list[_Kind]:
        own, forms = units(self._group), CanonicalForms()
        kinds: dict[Hashable, _Kind] = {}
        for unit in own:
            if len(own) > _MOST_COMPARED:
                kinds[unit] = _Kind([unit], self._group, unit)
                continue
            left = forced_out(self._group, [unit.name])
            key = role_of([unit], self._group, forms), forms.of(left)
            kinds.setdefault(key, _Kind([], left, forms.of(without_dead_branches(left)))).units.append(unit)
        return list(kinds.values())

    def _exact_ends(self) -> list[tuple[Estimate, Estimate]] | None:
        total = self._exact_total
        # A bound means a chain too large to finish, and each kind would explore two more of those.
        is_slow = total and (total.below or total.above) and self._may_estimate and not self._metric.needs_supply
        if total and len(self._kinds) <= (_MOST_BOUNDED if is_slow else _MOST_SOLVED):
            with suppress(MetricError):
                return [
                    (self._exactly(made_perfect(self._group, [kind.units[0].name])), self._exactly(kind.left))
                    for kind in self._kinds
                ]
        return None

    def _estimated_out(self, perfect: Sequence[Estimate]) -> list[Estimate]:
        """Those that matter most, where there are too many."""
        is_fatal = [not self._metric.needs_supply and kind.left in never_working(kind.left) for kind in self._kinds]
        order = sorted(range(len(perfect)), key=lambda number: perfect[number].value)
        first = {self._kinds[n].form: self._kinds[n].units[0] for n in reversed(order) if not is_fatal[n]}
        forms = list(first)[-_MOST_TAKEN_OUT:]
        if len(forms) < len(first):
            self._context.note(f"Birnbaum and RAW are estimated for the {_MOST_TAKEN_OUT} units that matter most.")
        found = dict(zip(forms, self._blame.out(self._sampled([first[form] for form in forms])), strict=True))
        return [
            Estimate(1.0) if fatal else found.get(kind.form, UNDEFINED)
            for kind, fatal in zip(self._kinds, is_fatal, strict=True)
        ]

    def rows(self, item: Item, *, quick: bool, with_cut_sets: bool = True) -> dict[Unit, list[Estimate]]:
        """Each unit's chance of being down, and its measures. With `quick`, only what follows from U0 is estimated."""
        ends, total = self._exact_ends(), self._exact_total
        if ends is None and not self._may_estimate:
            return {}
        if ends is None or total is None:
            total = self._blame.total
            perfect = [self._blame.perfect(self._sampled(kind.units)) for kind in self._kinds]
            outs = [UNDEFINED] * len(perfect) if quick else self._estimated_out(perfect)
            ends = list(zip(perfect, outs, strict=True))
        else:  # Only the share of the cut sets is left to estimate, which isn't worth a wait.
            self._context = replace(self._context, frugal=True)
        down = (
            METRICS["unreliability" if self._metric.timed else "unavailability"]
            if self._metric.needs_supply
            else self._metric
        )
        chance_of = own_chances(self._group, down, self._time, self._context)
        found: dict[Unit, list[Estimate]] = {}
        for kind, (perfect_figure, out) in zip(self._kinds, ends, strict=True):
            kept = perfect_figure / total if total.value else Estimate(0.0)
            if kept.value > 1 >= kept.interval()[0]:  # By chance alone.
                kept = replace(kept, value=1.0)
            left, criticality = item.rest + item.criticality * kept, item.criticality * _minus(Estimate(1.0), kept)
            in_cuts = (
                UNDEFINED if quick or not with_cut_sets else self._share_of_cut_sets(kind, kept) * item.fussell_vesely
            )
            if in_cuts.value < criticality.value:
                in_cuts = replace(criticality, above=criticality.above + in_cuts.above)
            raw = item.rest + item.birnbaum * out / item.total if item.total.value else UNDEFINED
            rrw = Estimate(1.0) / left if left.value else Estimate(math.inf, below=math.inf if left.above else 0)
            row = [
                Estimate(chance_of(kind.units[0])),
                item.birnbaum * _minus(out, perfect_figure),
                criticality,
                in_cuts,
                raw,
                rrw,
            ]
            found |= {self._originals[unit]: row for unit in kind.units}
        return found

    def _share_of_cut_sets(self, kind: _Kind, kept: Estimate) -> Estimate:
        if not kept.value and not kept.above:
            return Estimate(1.0)
        if self._may_estimate and not self._metric.needs_supply:
            with suppress(MetricError):
                if self._blame.total.value:
                    return self._blame.in_a_cut_set(self._sampled(kind.units)) / self._blame.total
        return UNDEFINED


def _minus(larger: Estimate, smaller: Estimate) -> Estimate:
    return replace(larger - smaller, value=difference(larger.value, smaller.value))
