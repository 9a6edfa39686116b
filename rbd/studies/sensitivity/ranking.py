"""The derivative and elasticity of a metric for every input, ranked."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from rbd.engines.measures.figures import exact_figure
from rbd.model.errors import MetricError, listing
from rbd.model.expressions import STEPS, input_names, subexpressions
from rbd.model.inputs import Input
from rbd.model.limits import Limit
from rbd.model.metrics import METRICS
from rbd.model.structure import Supply, descendants
from rbd.results import InputSensitivity, Sensitivity
from rbd.studies.sensitivity.differences import find_slope
from rbd.studies.sensitivity.probes import Probe
from rbd.symbolic.gradients import exact_derivatives
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.results import result_derivatives

DIFFERENCES = Limit("RBD_MAX_DIFFERENCES", 1_000_000, "steps (inputs times units) for numerical derivatives")

_UNITS_FOR_A_SOLVER = 20
_STEP_ASIDE = 0.1
_FEW_INPUTS, _WIDE_BOUND = 12, 2e-4


def sensitivity_record(question: Question, progress: Callable[[int, int], None] | None = None) -> Sensitivity:
    """As `System.sensitivity` describes."""
    with question.refusing("sensitivity of"):
        if question.is_estimated or _is_too_large_for_differences(question):
            return _estimated_record(question, progress)
        value = question.value()
        if math.isinf(value):
            raise MetricError("it is infinite")
        shaping = question.shaping
        inputs = _inputs(question, shaping)
        smooth = [each.name for each in inputs if each.name not in shaping]
        is_result = isinstance(question, ResultQuestion)
        exact = (
            result_derivatives(question, smooth)
            if isinstance(question, ResultQuestion)
            else exact_derivatives(question, smooth)
        )
        study = _Study(question, value, exact, shaping)
        study.check_work([each.name for each in inputs if each.name not in exact])
        entries = {}
        for done, each in enumerate(inputs, 1):
            entries[each.name] = study.entry(each)
            if progress:
                progress(done, len(inputs))
    record: Sensitivity = {
        "metric": question.metric.name,
        "at": question.time if question.metric.timed else None,
        "value": value,
        "inputs": dict(sorted(entries.items(), key=lambda pair: _rank(pair[1]))),
        "notes": [*question.evaluation.context.notes, *_notes(entries)],
    }
    if is_result:
        record["unit"] = question.metric.dimension.base_unit
    return record


def _inputs(question: Question, shaping: list[str]) -> list[Input]:
    used = {each.name for each in question.inputs}.union(shaping)
    return [
        each for each in question.design.definition.inputs.values() if each.name in used and not each.expression.timed
    ]


def _is_too_large_for_differences(question: Question) -> bool:
    """A chain that was cut short would be solved again for each input, where one set of runs serves them all."""
    estimation, metric = question.design.estimation, question.metric
    if isinstance(question, ResultQuestion) or estimation.exact or metric.regime != "long_run":
        return False
    if len(question.inputs) <= _FEW_INPUTS or any(isinstance(node, Supply) for node in descendants(question.system)):
        return False
    small = METRICS[metric.complement] if metric.complement and metric.higher_is_better else metric
    value, low, high, _ = exact_figure(question.evaluation, small, np.zeros(1))
    return bool(high - low > _WIDE_BOUND * value)


def _estimated_record(question: Question, progress: Callable[[int, int], None] | None) -> Sensitivity:
    from rbd.studies.sensitivity.estimated import EstimatedStudy, ResultStudy

    inputs, probe = _inputs(question, question.shaping), Probe(question)
    study: EstimatedStudy | ResultStudy
    if isinstance(question, ResultQuestion):
        study = ResultStudy(
            question, {key: sensitivity_record(part) for key, part in question.parts.items()}, probe.scale
        )
    else:
        study = EstimatedStudy(question, inputs, probe.scale)
    entries = {}
    for done, each in enumerate(inputs, 1):
        entries[each.name] = cast(InputSensitivity, study.entry(each))
        if progress:
            progress(done, len(inputs))
    value, low, high = (side.item() for side in study.figure[:3])
    question.evaluation.context.note_estimates()
    record: Sensitivity = {
        "metric": question.metric.name,
        "at": question.time if question.metric.timed else None,
        "value": value,
        "methods": {"value": study.figure.method},
        "intervals": {"value": {"low": low, "high": high}},
        "inputs": dict(sorted(entries.items(), key=lambda pair: _rank(pair[1]))),
        "notes": [*question.evaluation.context.notes, *_notes(entries)],
    }
    if isinstance(question, ResultQuestion):
        record["unit"] = question.metric.dimension.base_unit
    return record


class _Study:
    def __init__(self, question: Question, value: float, exact: dict[str, float], shaping: list[str]) -> None:
        self._question, self._value, self._exact = question, value, exact
        # Differences of a chance near one would lose the digits that its complement has.
        small = question.complement() if value > 0.5 else None
        self._probe, self._sign = Probe(small or question), -1 if small else 1
        steps = (each for each in subexpressions(question.expressions) if each.operator in STEPS)
        self._stepped = {*shaping, *input_names(steps)}
        self._counts = question.design.definition.counting.intersection(shaping)

    def check_work(self, names: list[str]) -> None:
        structural = self._question.design.definition.structural
        whole = [name for name in names if name in structural or not self._probe.tangent]
        if whole:
            question, steps = self._question, 0
            for part in question.parts.values() if isinstance(question, ResultQuestion) else [question]:
                plan = part.evaluation.plan
                solved = plan.leaves if part.metric.is_integral else plan.dependent_groups
                steps += len(plan.leaves) + _UNITS_FOR_A_SOLVER * len(solved)
            DIFFERENCES.check(len(whole) * steps, "it")

    def entry(self, each: Input) -> InputSensitivity:
        name, value = each.name, float(each.expression)
        details: dict[str, Any] = {"method": "exact"}
        derivative = self._exact.get(name, math.nan)
        if name in self._counts:
            details = self._neighbours("count", name, value - 1, value + 1)
        elif name not in self._exact:
            slope = find_slope(lambda points: self._probe.nearby(name, points), value, self._probe.scale(each))
            derivative = self._sign * slope.derivative
            details = {"method": "numerical", "error": slope.error, **({"one_sided": True} if slope.one_sided else {})}
        if name not in self._counts and (math.isnan(derivative) or (not derivative and name in self._stepped)):
            aside = _STEP_ASIDE * self._probe.scale(each)
            details = self._neighbours("step", name, value - aside, value + aside)
        elasticity = derivative * value / self._value if self._value else math.nan
        figures = {"value": value, "derivative": _defined(derivative), "elasticity": _defined(elasticity)}
        return cast(InputSensitivity, figures | details)

    def _neighbours(self, method: str, name: str, below: float, above: float) -> dict[str, Any]:
        sides = {"below": float(f"{below:.14g}"), "above": float(f"{above:.14g}")}
        results = {side: self._probe.rebuilt(name, point, self._question.metric) for side, point in sides.items()}
        return {"method": method} | {
            side: None if math.isnan(results[side]) else {"value": point, "result": results[side]}
            for side, point in sides.items()
        }


def _defined(value: float) -> float | None:
    return None if math.isnan(value) else value + 0.0


def _rank(entry: InputSensitivity) -> tuple[float, bool, bool]:
    """Elasticities that agree but for rounding keep the order in which their inputs are written."""
    return -float(f"{abs(entry['elasticity'] or 0):.9e}"), not entry["derivative"], entry["derivative"] is None


def _notes(entries: dict[str, InputSensitivity]) -> list[str]:
    def those(key: str, value: object) -> str:
        return listing(f"`{name}`" for name, entry in entries.items() if entry.get(key) == value)

    sentences = {
        those("method", "numerical"): "The derivatives by {} are numerical, each with an estimate of its error.",
        those("method", "count"): "A count has no derivative, so the result of one less and one more is given: {}.",
        those("method", "step"): "The result moves in steps or turns a corner with {}, so nearby results are given.",
    }
    notes = [sentence.format(names) for names, sentence in sentences.items() if names]
    if names := those("one_sided", True):
        notes.append(f"At the end of its range, the derivative by {names} is one-sided.")
    return notes
