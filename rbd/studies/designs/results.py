"""The results, and the verdicts on them, in a batch of designs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.methods import new_context
from rbd.engines.results import ResultEvaluation
from rbd.model.definition import Definition, Requirement
from rbd.model.metrics import Metric
from rbd.model.values import Array, Values
from rbd.studies.designs.measuring import DesignEvaluator, Outcome, Refusals


@dataclass(frozen=True)
class ResultsEvaluator(DesignEvaluator):
    """`compiled` holds all the systems that the results use."""

    definition: Definition
    systems: Callable[[str], CompiledSystem]

    def _evaluation(self, values: Values) -> ResultEvaluation:
        return ResultEvaluation(self.systems, new_context(values))

    def _attempt(self, values: Values) -> Outcome:
        evaluation, refusals = self._evaluation(values), Refusals()

        def figure(metric: Metric) -> Array:
            return np.array(evaluation.figure(self.definition.results[metric.name])[:3])[:, None]

        def verdict(requirement: Requirement) -> Array:
            found = evaluation.judge(requirement)
            return np.where(np.isnan(found.value), np.nan, found.met)

        figures = [refusals.tried(metric, figure, metric) for metric in self.metrics]
        figures = [each if each.ndim > 1 else np.full((3, 1, 1), np.nan) for each in figures]
        verdicts = [refusals.tried(each, verdict, each) for each in self.requirements]
        remarks = refusals.remarks(self.question, self.requirements, evaluation.context)
        return Outcome([each[0] for each in figures], verdicts, remarks, [each[1:] for each in figures])
