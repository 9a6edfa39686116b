"""The simulated metrics and the verdicts of one system in one design."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbd.engines.core.chances import EvaluationContext, Figure
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.requirements import judge, verdict
from rbd.engines.methods import new_context
from rbd.engines.results import ResultEvaluation
from rbd.model.definition import Requirement
from rbd.model.errors import MetricError
from rbd.model.metrics import Metric
from rbd.model.results import Operand
from rbd.model.values import Array, Indices, Values
from rbd.studies.designs.measuring import DesignEvaluator, Outcome, Refusals
from rbd.studies.designs.results import ResultsEvaluator
from rbd.studies.simulation.simulating import Simulated


@dataclass(frozen=True)
class SimulatingEvaluator(DesignEvaluator):
    def outcomes(self, values: Values) -> Iterator[tuple[Indices, Outcome]]:
        """Its design has no free axis."""
        runs, context, refusals = _Runs(self), new_context(), Refusals()
        hours = self.hours if any(metric.timed for metric in self.metrics) else ()
        estimates = [refusals.tried(metric, runs.estimate, metric, hours) for metric in self.metrics]
        verdicts = [refusals.tried(each, _verdict, runs, hours, each, context) for each in self.requirements]
        remarks = refusals.remarks(self.question, self.requirements, context)
        estimates = [each if each.ndim > 1 else np.full((3, 1, 1), np.nan) for each in estimates]
        yield (
            np.arange(1),
            Outcome(
                [each[0] for each in estimates],
                verdicts,
                replace(remarks, notes=(*remarks.notes, *runs.notes)),
                [each[1:] for each in estimates],
                ["estimated"] * len(estimates),
            ),
        )


@dataclass(frozen=True)
class SimulatingResultsEvaluator(ResultsEvaluator):
    def _evaluation(self, values: Values) -> ResultEvaluation:
        return _SimulatedResults(self)


class _SimulatedResults(ResultEvaluation):
    def __init__(self, evaluator: ResultsEvaluator) -> None:
        super().__init__(evaluator.systems, new_context())
        self._runs = functools.cache(lambda system: _Runs(replace(evaluator, compiled=evaluator.systems(system))))

    def of_operand(self, operand: Operand) -> Figure:
        runs = self._runs(operand.system)
        mean, low, high = runs.estimate(operand.metric, [float(operand.time)] if operand.time else ())[:, 0]
        self.context.notes |= {f"{operand.system}: {note}": None for note in runs.notes}
        return Figure(mean, low, high, "estimated")


class _Runs:
    """One simulation serves all the metrics that are for the same times."""

    def __init__(self, evaluator: DesignEvaluator) -> None:
        assert evaluator.question.trial
        self.compiled: CompiledSystem = evaluator.compiled
        self._trial = evaluator.question.trial
        self._simulations: dict[tuple[float, ...], Simulated] = {}
        self.notes: dict[str, None] = {}

    def estimate(self, metric: Metric, hours: Sequence[float]) -> Array:
        """Indexed by mean, low and high, by time, and by design."""
        at = tuple(hours)
        if at not in self._simulations:
            self._simulations[at] = Simulated(self.compiled, self._trial, at=at)
        result = self._simulations[at].results([metric])
        self.notes |= dict.fromkeys(result["notes"])
        records: list[dict[str, Any]] = result[metric.name] if metric.timed else [result[metric.name]]
        return np.array([[[record[part]] for record in records] for part in ("mean", "low", "high")], dtype=float)


def _verdict(runs: _Runs, hours: Sequence[float], requirement: Requirement, context: EvaluationContext) -> Array:
    """Exact where that is cheap. The cost is the simulated one, which counts repairs and surplus energy."""
    metric = requirement.metric
    if metric.regime:
        try:
            return judge(Evaluation(runs.compiled, replace(context, frugal=True)), requirement).met.astype(float)
        except MetricError:
            pass
    figures = runs.estimate(metric, [float(requirement.time)] if requirement.time else hours)[:, 0]
    target = np.array([float(requirement.target)])
    by_mean, by_low, by_high = verdict(requirement.comparison, figures, figures - target, abs(target)).met
    if by_low != by_high:
        mean, low, high = figures[:, 0]
        if np.isnan(mean) or mean == (high if metric.higher_is_better else low):
            raise MetricError("the simulation saw too few failures to tell", mend="ask for more runs")
        context.note_approximation(
            f"`{requirement.text}` is judged by the simulated mean; its interval holds the target."
        )
    return (by_low if by_low == by_high else by_mean).astype(float)  # type: ignore[no-any-return]
