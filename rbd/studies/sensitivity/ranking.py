"""The derivative and elasticity of a metric for every input, ranked."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, cast

from rbd.model.dimensions import NUMBER, RATE
from rbd.model.errors import MetricError, listing
from rbd.model.expressions import STEPS, input_names, subexpressions
from rbd.model.inputs import Input
from rbd.model.limits import Limit
from rbd.results import InputSensitivity, Sensitivity
from rbd.studies.sensitivity.differences import find_slope
from rbd.studies.sensitivity.probes import Probe
from rbd.symbolic.gradients import exact_derivatives
from rbd.symbolic.question import Question, ResultQuestion
from rbd.symbolic.results import result_derivatives

DIFFERENCES = Limit("RBD_MAX_DIFFERENCES", 1_000_000, "steps (inputs times units) for numerical derivatives")

_UNITS_FOR_A_SOLVER = 20
_STEP_ASIDE = 0.1
_SMALL_RATE = 1e-4


def sensitivity_record(question: Question, progress: Callable[[int, int], None] | None = None) -> Sensitivity:
    """As `System.sensitivity` describes."""
    definition = question.design.definition
    with question.refusing("sensitivity of"):
        value = question.value()
        if math.isinf(value):
            raise MetricError("it is infinite")
        shaping = question.shaping
        used = {each.name for each in question.inputs}.union(shaping)
        inputs = [each for each in definition.inputs.values() if each.name in used and not each.expression.timed]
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
        record["unit"] = question.metric.dimension.base_unit  # type: ignore[typeddict-unknown-key]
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
            slope = find_slope(lambda points: self._probe.nearby(name, points), value, self._scale(each))
            derivative = self._sign * slope.derivative
            details = {"method": "numerical", "error": slope.error, **({"one_sided": True} if slope.one_sided else {})}
        if name not in self._counts and (math.isnan(derivative) or (not derivative and name in self._stepped)):
            aside = _STEP_ASIDE * self._scale(each)
            details = self._neighbours("step", name, value - aside, value + aside)
        elasticity = derivative * value / self._value if self._value else math.nan
        figures = {"value": value, "derivative": _defined(derivative), "elasticity": _defined(elasticity)}
        return cast(InputSensitivity, figures | details)

    def _scale(self, each: Input) -> float:
        """How far the input may move before the metric is quite different. For 99.99 % that is 0.01 %."""
        value = float(each.expression)
        ranges = (constraint.range for constraint in self._probe.constraints.get(each.name, ()))
        if each.dimension == NUMBER and 0.5 < value < 1 and any(allowed.high == 1 for allowed in ranges):
            return max(1 - value, 1e-6)
        return abs(value) or (_SMALL_RATE if each.dimension == RATE else 1.0)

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
