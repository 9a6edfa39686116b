"""The results, and the verdicts on them, in a batch of designs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from rbd.engines.core.chances import Figure
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.results import ResultEvaluation
from rbd.model.definition import Definition, Requirement
from rbd.model.metrics import Metric
from rbd.model.values import Values
from rbd.studies.designs.measuring import DesignEvaluator, Outcome


@dataclass(frozen=True)
class ResultsEvaluator(DesignEvaluator):
    """`compiled` holds all the systems that the results use."""

    definition: Definition
    systems: Callable[[str], CompiledSystem]

    def _evaluation(self, values: Values) -> ResultEvaluation:
        return ResultEvaluation(self.systems, self._context(values))

    def _attempt(self, values: Values) -> Outcome:
        evaluation = self._evaluation(values)
        exactly = ResultEvaluation(
            self.systems, replace(evaluation.context, estimation=replace(self.estimation, exact=True))
        )

        def figure(metric: Metric) -> Figure:
            is_spared = self.question.estimating and metric.name in self.question.unestimated
            found = (exactly if is_spared else evaluation).figure(self.definition.results[metric.name])
            return Figure(found.value[None], found.low[None], found.high[None], found.method)

        def required(requirement: Requirement) -> list[Figure]:
            assert requirement.result
            return [evaluation.figure(requirement.result)]

        return self._outcome(figure, required, evaluation.context)
