"""Checking a model's requirements."""

from collections.abc import Iterable, Mapping
from typing import cast

from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.requirements import Verdict, judge
from rbd.engines.methods import new_context
from rbd.engines.results import ResultEvaluation
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError
from rbd.results import Verdict as Record


def check_requirements(requirements: Iterable[Requirement], compiled: Mapping[str, CompiledSystem]) -> list[Record]:
    """One record for each, as `Model.check` describes."""
    return [_check(requirement, compiled) for requirement in requirements]


def _check(requirement: Requirement, compiled: Mapping[str, CompiledSystem]) -> Record:
    context = new_context()
    record = {
        "system": requirement.system,
        "requirement": requirement.text,
        "metric": requirement.metric.name,
        "at": float(requirement.time) if requirement.time else None,
        "comparison": requirement.comparison,
        "target": float(requirement.target),
        **({"unit": requirement.result.dimension.base_unit} if requirement.result else {}),
    }
    try:
        if requirement.result:
            verdict = ResultEvaluation(compiled.__getitem__, context).judge(requirement)
        else:
            verdict = judge(Evaluation(compiled[requirement.system], context), requirement)
    except MetricError as error:
        return cast(Record, {**record, **dict.fromkeys(Verdict._fields), "notes": [error.reason]})
    found = {key: None if side is None else side[0].item() for key, side in verdict._asdict().items()}
    return cast(Record, {**record, **found, "notes": list(context.approximations)})
