"""A system without the types of unit that hardly bear on a metric, whose exact formula is then shorter.

It serves where nothing is repaired, and failures aren't rare. Each type costs two evaluations.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.methods import new_context
from rbd.model.errors import MetricError
from rbd.model.expressions import input_names
from rbd.model.forcing import made_perfect
from rbd.model.structure import Unit, units
from rbd.symbolic.exact.units import owner_of
from rbd.symbolic.question import Question

_MOST_TYPES = 60


class Reduced(NamedTuple):
    question: Question
    perfect: list[str]
    """The types that are taken never to fail."""
    error: float


def reduced(question: Question, tolerance: float, kept: Collection[str]) -> Reduced:
    """The least important go first, while the error is within the tolerance. Those with a `kept` input stay."""
    by_type: dict[str, list[Unit]] = defaultdict(list)
    for unit in units(question.evaluation.compiled.own):
        if not set(kept) & set(input_names(unit.expressions())):
            by_type[owner_of(unit.equipment)].append(unit)
    whole = (question.complement() or question).value()

    def without(types: list[str]) -> Reduced:
        names = [unit.name for each in types for unit in by_type[each]]
        system = CompiledSystem(made_perfect(question.evaluation.compiled.own, names))
        rest = replace(question, evaluation=Evaluation(system, new_context()))
        with suppress(MetricError, ZeroDivisionError):
            return Reduced(rest, types, (rest.complement() or rest).value() / whole - 1)
        return Reduced(rest, types, float("inf"))

    best = Reduced(question, [], 0)
    alone = {each: abs(without([each]).error) for each in list(by_type)[:_MOST_TYPES]}
    for each in sorted(alone, key=alone.__getitem__):
        if alone[each] <= tolerance and abs((smaller := without([*best.perfect, each])).error) <= tolerance:
            best = smaller
    return best
