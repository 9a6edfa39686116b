"""Checking a model's requirements."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import cast

from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.requirements import Verdict, compare
from rbd.engines.methods import measure, new_context
from rbd.engines.results import ResultEvaluation
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError
from rbd.model.estimation import Estimation
from rbd.model.metrics import METRICS
from rbd.model.values import Values
from rbd.results import Verdict as Record

LOOKS = (1, 0.4, 0.2)
"""The precisions at which an estimate is held against its target, as shares of the one asked for."""


def check_requirements(
    requirements: Iterable[Requirement],
    compiled: Mapping[str, CompiledSystem],
    estimation: Estimation | None = None,
    *,
    looks: Sequence[float] = LOOKS,
) -> list[Record]:
    """One record for each, as `Model.check` describes."""
    return [_check(requirement, compiled, estimation, looks) for requirement in requirements]


def _figures(
    requirement: Requirement, compiled: Mapping[str, CompiledSystem], context: EvaluationContext
) -> list[Figure]:
    """The figure, and its complement where it has one."""
    if requirement.result:
        return [ResultEvaluation(compiled.__getitem__, context).figure(requirement.result)]
    evaluation, metric = Evaluation(compiled[requirement.system], context), requirement.metric
    times = [float(requirement.time)] if requirement.time else []
    return [
        measure(evaluation, each, times)
        for each in (metric, *([METRICS[metric.complement]] if metric.complement else []))
    ]


def verdicts_of(requirement: Requirement, figures: list[Figure], values: Values) -> list[Verdict]:
    """At the figure, and at each end of its interval."""
    sides = [[side.ravel() for side in figure[:3]] for figure in figures]
    shortfalls = [sides[1][side] for side in (0, 2, 1)] if len(sides) > 1 else [None] * 3
    return [
        compare(requirement, values, value, shortfall) for value, shortfall in zip(sides[0], shortfalls, strict=True)
    ]


def _check(
    requirement: Requirement,
    compiled: Mapping[str, CompiledSystem],
    estimation: Estimation | None,
    looks: Sequence[float],
) -> Record:
    record = {
        "system": requirement.system,
        "requirement": requirement.text,
        "metric": requirement.metric.name,
        "at": float(requirement.time) if requirement.time else None,
        "comparison": requirement.comparison,
        "target": float(requirement.target),
        **({"unit": requirement.result.dimension.base_unit} if requirement.result else {}),
    }
    for share in looks:
        look = estimation and replace(estimation, precision=share * estimation.precision, looks=len(looks))
        context = new_context(estimation=look)
        try:
            figures = _figures(requirement, compiled, context)
        except MetricError as error:
            return cast(Record, {**record, **dict.fromkeys(Verdict._fields), "notes": [error.reason]})
        verdict, low, high = verdicts_of(requirement, figures, context.values)
        if (is_decided := low.met[0] == high.met[0]) or figures[0].method != "estimated":
            break
    found = {key: None if side is None else side[0].item() for key, side in verdict._asdict().items()}
    found["method"], notes = figures[0].method, list(context.approximations)
    found["verdict"] = "undecided" if not is_decided else "met" if found["met"] else "not met"
    if figures[0].method != "exact":
        found["interval"] = {"low": low.value[0].item(), "high": high.value[0].item()}
    if not is_decided:
        found["met"] = None
        notes.insert(
            0,
            "The target lies inside the figure's interval"
            + ("; a finer `--precision` may decide it." if figures[0].method == "estimated" else "."),
        )
    return cast(Record, {**record, **found, "notes": notes})
