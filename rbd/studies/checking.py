"""Checking a model's requirements."""

from collections.abc import Iterable, Mapping
from typing import cast

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.requirements import Verdict, judge
from rbd.engines.methods import new_context
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError
from rbd.results import Verdict as Record


def check_requirements(requirements: Iterable[Requirement], compiled: Mapping[str, CompiledSystem]) -> list[Record]:
    """One record for each, as `Model.check` describes."""
    return [
        _check(requirement, Evaluation(compiled[requirement.system], new_context())) for requirement in requirements
    ]


def _check(requirement: Requirement, evaluation: Evaluation) -> Record:
    record = {
        "system": requirement.system,
        "requirement": requirement.text,
        "metric": requirement.metric.name,
        "at": float(requirement.time) if requirement.time else None,
        "comparison": requirement.comparison,
        "target": float(requirement.target),
    }
    try:
        verdict = judge(evaluation, requirement)
    except MetricError as error:
        return cast(Record, {**record, **dict.fromkeys(Verdict._fields), "notes": [error.reason]})
    found = {key: None if side is None else side[0].item() for key, side in verdict._asdict().items()}
    return cast(Record, {**record, **found, "notes": list(evaluation.context.approximations)})
