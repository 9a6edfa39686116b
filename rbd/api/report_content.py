"""Gathering a report's results. A part that is refused is left out, and the reason is kept."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

from rbd.api.base import Times
from rbd.api.curves import Curves
from rbd.api.system import System
from rbd.engines.measures.stepped_time import has_slow_outages, has_steps
from rbd.model.errors import MetricError
from rbd.model.isomorphism import CanonicalForms
from rbd.model.structure import descendants
from rbd.render.report.content import Content, Record, SystemDetails
from rbd.render.text.metric_choice import hidden_metrics
from rbd.studies.checking import check_requirements
from rbd.studies.headline import OUTLOOK
from rbd.studies.summary import summarize_results
from rbd.studies.what_if.causes import causes_of
from rbd.studies.what_if.panel import Panel
from rbd.symbolic.formula import Formula

_Part = TypeVar("_Part")

_MOST_SYSTEMS = 20
_TOP_CUT_SETS = 60
_MOST_DEFINITIONS, _MOST_OPERATIONS = 12, 250
_LARGEST_PLAN = 300_000
_MOST_PARTS_TAKEN_OUT = 2_000
_MOST_NODES_FOR_TERMS = 1_500
_TOLERANCE = "2%"
_LEAST_RELIABILITY = 0.01


class Gathering:
    def __init__(self, model: Curves, names: Sequence[str], at: Times | None) -> None:
        self._model, self._names, self._at = model, names, at
        self._left_out: dict[tuple[str, str], list[str]] = {}

    def content(self, title_block: Mapping[str, str], progress: Callable[[int, int], None] | None) -> Content:
        model, design, shown = self._model, self._model._design, self._names[:_MOST_SYSTEMS]
        steps = iter(range(total := len(self._names) + 2 * len(shown) + 1))

        def tick() -> None:
            if progress:
                progress(next(steps, total - 1), total)

        summaries: dict[str, Record] = {}
        for name in self._names:
            tick()
            summaries[name] = System(model, name).evaluate(at=self._at)
        if design.estimation.exact:
            self._require_headlines(summaries)
        times = {name: _telling_time(summaries[name]) for name in shown}
        panel, details = Panel(design, model._compiled, times, tick), []
        for name, *alike in self._like_systems(shown):
            tick()
            details.append(self._details(System(model, name), alike, summaries[name], times[name], panel))
        required = [each for each in design.definition.requirements if each.concerns(self._names)]
        verdicts = check_requirements(required, model._compiled, design.estimation)
        return Content(
            design=design,
            title_block=title_block,
            usual_time=model._one_time(None),
            requirements=dict(zip(required, verdicts, strict=True)),
            summaries=summaries,
            results=summarize_results(
                design.definition.results.values(), model._compiled, design.estimation, asked=False
            ),
            hidden_metrics=self._hidden(summaries),
            curves=self._attempt("curves over time", "", lambda: self._curves(shown, summaries)),
            details=details,
            panel=panel,
            left_out=self._left_out,
        )

    def _hidden(self, summaries: Mapping[str, Record]) -> list[str]:
        leads = any("reliability" in each["headline"] or each["downtime"] is None for each in summaries.values())
        hidden = hidden_metrics((), summaries.values(), times_given=self._at is not None)
        return [*hidden, *["unreliability"] * (not leads)]

    def _require_headlines(self, summaries: Mapping[str, Record]) -> None:
        """With `exact`, a report whose first figure would be an estimate is refused."""
        for name, summary in summaries.items():
            try:
                if summary[lead := summary["headline"][0]] is None:
                    System(self._model, name).evaluate(lead, at=self._at)
            except MetricError as error:
                if "`--exact`" in error.reason:
                    raise

    def _attempt(self, part: str, system: str, find: Callable[[], _Part]) -> _Part | None:
        try:
            return find()
        except MetricError as error:
            self._left_out.setdefault((part, error.diagnostics[0].message), []).append(system)
            return None

    def _like_systems(self, names: Sequence[str]) -> list[list[str]]:
        forms, alike = CanonicalForms(by_inputs=True), dict[Hashable, list[str]]()
        for name in names:
            system = self._model._compiled[name].system
            is_small = len(nodes := list(descendants(system))) <= _MOST_NODES_FOR_TERMS
            labels = frozenset(node.label or node.title for node in nodes if node is not system)
            alike.setdefault((forms.of(system), labels) if is_small else name, []).append(name)
        return list(alike.values())

    def _curves(self, names: Sequence[str], summaries: Mapping[str, Record]) -> bytes | None:
        model, at = self._model, self._at
        has_ranges = any(each.interval for name in names for each in model._definition.inputs_of(name))
        has_ranges &= not any(has_slow_outages(model._definition.systems[name]) for name in names)
        if at is None and all(summaries[name]["headline"][0] == "downtime" for name in names):
            if any(summaries[name]["methods"].get("outage_risk") == "estimated" for name in names):
                return None  # It would cost more than all the figures, and only join those of the table.
            at = OUTLOOK
        return model._curves("svg", names, None, at, bounds=has_ranges, in_report=True)[0]

    def _details(
        self, system: System, alike: list[str], summary: Record, time: float | None, panel: Panel
    ) -> SystemDetails:
        name, definition, causes = system.name, system._definition, None
        whole = self._model._compiled[name].system
        is_small = sum(1 for _ in descendants(whole)) <= _MOST_NODES_FOR_TERMS
        is_small = is_small and system._evaluation().plan.work <= _LARGEST_PLAN
        if time is None and is_small and "downtime" in summary["headline"]:
            with contextlib.suppress(MetricError):  # The cut sets say the same at greater length.
                causes = causes_of(whole, definition.inputs, summary["unavailability"])
        has_ranges = any(each.interval for each in definition.inputs_of(name))
        return SystemDetails(
            name=name,
            alike=alike,
            time=time,
            causes=causes,
            cuts=self._attempt("cut sets", name, lambda: system.cuts(top=_TOP_CUT_SETS, at=time)),
            single_points=self._attempt("single points of failure", name, lambda: system.single_points(ranges=True)),
            importance=self._attempt("importance", name, lambda: system.importance(at=time)),
            sensitivity=self._attempt("sensitivity", name, lambda: _sensitivity(system, summary, time, panel)),
            contingency=self._attempt("contingencies", name, lambda: _contingency(system)),
            ranges=self._attempt("ranges", name, lambda: self._ranges(system)) if has_ranges else None,
            formula=_formula(system, time, has_terms=bool(causes)) if is_small else None,
        )

    def _ranges(self, system: System) -> Record:
        if has_slow_outages(system._root):
            raise MetricError("the search for them would take long")
        return system.bounds(at=self._at)


def _telling_time(summary: Record) -> float | None:
    """None for the long run. Once the system has almost surely failed, no unit is critical any more."""
    if summary["availability"] is not None:
        return None
    chances = zip(summary["at"], summary["reliability"] or (), strict=False)
    return float(max([time for time, chance in chances if chance > _LEAST_RELIABILITY] or summary["at"]))


def _sensitivity(system: System, summary: Record, time: float | None, panel: Panel) -> Record:
    """Of the chance of being down, whose elasticities are of a size that a reader can use."""
    metric = "unavailability" if time is None else "unreliability"
    cases, method = panel.designs[0].systems.get(system.name), summary["methods"].get(metric)
    # A chain that is solved only in part is explored anew for each input.
    if cases and method != "exact":
        ranked = sorted(cases.elasticities.items(), key=lambda pair: -round(abs(pair[1]), 9))
        inputs: dict[str, Any] = {name: {"elasticity": size, "method": "exact"} for name, size in ranked}
        return {"at": time, "inputs": inputs, "is_approximate": not cases.is_exact}
    if method == "bounded" or (time is not None and has_steps(system._root)):
        raise MetricError("it would take long")
    if system._evaluation().plan.work > _LARGEST_PLAN:
        raise MetricError("it would take long")
    study, known = system.sensitivity(metric, at=time), system._definition.inputs
    # One that merely repeats a param would say the same twice.
    inputs = {name: each for name, each in study["inputs"].items() if not known[name].expression.operands[0].name}
    return {**study, "inputs": inputs}


def _contingency(system: System) -> Record:
    parts = sum(node.multiplicity for node in descendants(system._root) if node.title)
    if parts > _MOST_PARTS_TAKEN_OUT or system._evaluation().plan.work > _LARGEST_PLAN:
        raise MetricError("there are too many units to take each out in turn")
    return system.contingency()


def _formula(system: System, time: float | None, *, has_terms: bool) -> Formula | None:
    """A few terms, or else the exact one, where it is short enough to quote."""
    metric = "reliability" if time is not None else "downtime" if has_terms else "availability"
    for within in [_TOLERANCE] * has_terms + [None]:
        with contextlib.suppress(MetricError):
            found = system._formula(metric, None, None, False, None, within)
            is_near = not found.approximation or abs(found.approximation.error) <= (found.approximation.within or 0)
            if (
                is_near
                and len(found.layout.definitions) <= _MOST_DEFINITIONS
                and len(found.layout.terms) <= _MOST_OPERATIONS
            ):
                return found
    return None
