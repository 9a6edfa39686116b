"""The risk of an outage in a window, for each section with each of its cases. Like cases are solved once."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.window import window_risks
from rbd.model.errors import MetricError
from rbd.model.forcing import forced_out, without_dead_branches
from rbd.model.isomorphism import CanonicalForms
from rbd.model.metrics import METRICS
from rbd.model.structure import Node
from rbd.results import WindowRisk
from rbd.studies.contingency.sections import Part, Section

CERTAIN_OUTAGE: WindowRisk = {"outage_risk": 1.0, "methods": {"outage_risk": "exact"}, "intervals": {}}

_EXACT = 1e-9
_Key: TypeAlias = tuple[Section, tuple[Part, ...]]


class _Hazard(NamedTuple):
    """Minus the logarithm of the chance of no outage, which adds up over the sections."""

    value: float
    low: float
    high: float
    is_estimated: bool = False


class Risks:
    def __init__(self, hours: float, context: EvaluationContext) -> None:
        self._hours, self._context = hours, context
        self._found: dict[_Key, _Hazard | None] = {}
        self._sections: list[Section] = []

    def solve(
        self, asked: Mapping[Section, Sequence[tuple[Part, ...]]], progress: Callable[[int, int], None] | None
    ) -> None:
        self._sections = list(asked)
        forms = CanonicalForms()
        alike: dict[Hashable, tuple[Node, list[_Key]]] = {}
        for section, cases in asked.items():
            try:
                risks = section.risks(cases, self._hours, self._context)
            except MetricError:
                risks = [None] * len(cases)
            for out, risk in zip(cases, risks, strict=True):
                if risk is not None:
                    self._found[section, out] = _hazard(risk.value, *risk)
                    continue
                left = without_dead_branches(forced_out(section.root, [part.name for part in out]))
                alike.setdefault(forms.of(left), (left, []))[1].append((section, out))
        unsolved: dict[Section, list[list[_Key]]] = {}
        for done, (left, keys) in enumerate(alike.values()):
            if progress:
                progress(done, len(alike))
            self._found |= dict.fromkeys(keys, hazard := self._of_structure(left))
            if hazard is None and self._context.estimation:
                unsolved.setdefault(keys[0][0], []).append(keys)
        for section, kinds in unsolved.items():
            self._estimate(section, kinds, progress)

    def _estimate(
        self, section: Section, kinds: Sequence[Sequence[_Key]], progress: Callable[[int, int], None] | None
    ) -> None:
        from rbd.engines.estimation import scope
        from rbd.engines.estimation.forced import estimated_window_risks

        names = [[part.name for part in keys[0][1]] for keys in kinds]
        try:
            if self._context.estimation and self._context.estimation.exact:
                scope.check(section.root, METRICS["failure_frequency"])
                self._context.note("No outage_risk where it would be an estimate: leave out `--exact`.")
                return
            figures = estimated_window_risks(
                section.root, self._hours, names, replace(self._context, progress=progress)
            )
        except MetricError as error:
            self._context.note(f"No outage_risk: {error.reason}.")
            return
        for keys, figure in zip(kinds, figures, strict=True):
            self._found |= dict.fromkeys(keys, _hazard(*(side.item() for side in figure[:3]), is_estimated=True))

    def record(self, out: Mapping[Section, tuple[Part, ...]]) -> WindowRisk:
        hazards = [hazard for s in self._sections if (hazard := self._found[s, out.get(s, ())]) is not None]
        if len(hazards) < len(self._sections):
            return {"outage_risk": None, "methods": {}, "intervals": {}}
        value, low, high = (0 - math.expm1(-sum(hazard[end] for hazard in hazards)) for end in range(3))
        is_estimated = any(hazard.is_estimated for hazard in hazards)
        if not is_estimated and high - low <= _EXACT * value:
            return {"outage_risk": value, "methods": {"outage_risk": "exact"}, "intervals": {}}
        return {
            "outage_risk": value,
            "methods": {"outage_risk": "estimated" if is_estimated else "bounded"},
            "intervals": {"outage_risk": {"low": low, "high": high}},
        }

    def _of_structure(self, left: Node) -> _Hazard | None:
        try:
            risk = window_risks(Evaluation(CompiledSystem(left), self._context), self._hours)[0]
        except MetricError:
            return None
        return risk and _hazard(risk.value, *risk)


def _hazard(value: float, low: float, high: float, *, is_estimated: bool = False) -> _Hazard:
    value, low, high = (-math.log1p(-risk) if risk < 1 else math.inf for risk in (value, low, high))
    return _Hazard(value, low, high, is_estimated)
