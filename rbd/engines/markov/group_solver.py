"""Which method takes a dependent group with standby groups or crews, in each regime."""

from functools import cached_property

from rbd.engines.core.chances import Bound, Chances, EvaluationContext, LongRun
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.markov.convolution import Curve, is_a_sum, mission_of, sum_of_lives
from rbd.engines.markov.rewrites import with_fatal_causes_apart, without_crews
from rbd.engines.markov.solver import MarkovSolver
from rbd.model.structure import Node, Standby, expressions_under, units
from rbd.model.values import Array


class ChainSolver:
    def __init__(self, group: Node) -> None:
        self._group = group
        self._sum: tuple[list[float], Curve] | None = None

    def long_run(self, context: EvaluationContext) -> LongRun:
        return self._markov.long_run(context)

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        if self._untied:
            return mission_of(Evaluation(self._untied, context), times)
        if not isinstance(self._group, Standby) or not is_a_sum(self._group, context.values):
            return self._markov.mission(times, context)
        figures = [context.values.scalar(each) for each in expressions_under(self._group)]
        if not self._sum or self._sum[0] != figures:
            self._sum = figures, sum_of_lives(self._group, context)
        context.note_bound(
            "mission",
            f"The lives in `{self._group.name}` are added up numerically: chances above 1e-20 keep about 8 digits.",
            Bound(1e-7, 1e-27),
        )
        return self._sum[1](times)

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        if not any(unit.equipment.repair for unit in units(self._group)) and is_a_sum(self._group, context.values):
            return self.mission(times, context)
        return self._markov.from_new(times, context)

    @cached_property
    def _markov(self) -> MarkovSolver:
        return MarkovSolver(self._group)

    @cached_property
    def _untied(self) -> CompiledSystem | None:
        """The group without the ties that don't matter in a mission. None where it has none."""
        untied = with_fatal_causes_apart(without_crews(self._group))
        return None if untied is self._group else CompiledSystem(untied)
