"""Which method takes a whole with standby groups or crews, in each regime."""

from functools import cached_property

from rbd.engines.chances import Chances, LongRun, Setting
from rbd.engines.evaluation import CompiledSystem, Evaluation
from rbd.engines.markov.convolution import Curve, is_a_sum, mission_of, sum_of_lives
from rbd.engines.markov.solver import MarkovSolver
from rbd.engines.markov.untying import with_fatal_causes_apart, without_crews
from rbd.model.structure import Node, Standby, expressions_under, units
from rbd.model.values import Array


class ChainSolver:
    def __init__(self, whole: Node) -> None:
        self._whole = whole
        self._sum: tuple[list[float], Curve] | None = None

    def long_run(self, setting: Setting) -> LongRun:
        return self._markov.long_run(setting)

    def mission(self, times: Array, setting: Setting) -> Chances:
        if self._untied:
            return mission_of(Evaluation(self._untied, setting), times)
        if not isinstance(self._whole, Standby) or not is_a_sum(self._whole, setting.values):
            return self._markov.mission(times, setting)
        figures = [setting.values.scalar(each) for each in expressions_under(self._whole)]
        if not self._sum or self._sum[0] != figures:
            self._sum = figures, sum_of_lives(self._whole, setting)
        setting.note_approximation(
            f"The lives in `{self._whole.name}` are added up numerically: chances above 1e-20 keep about 8 digits."
        )
        return self._sum[1](times)

    def from_new(self, times: Array, setting: Setting) -> Chances:
        if not any(unit.equipment.repair for unit in units(self._whole)) and is_a_sum(self._whole, setting.values):
            return self.mission(times, setting)
        return self._markov.from_new(times, setting)

    @cached_property
    def _markov(self) -> MarkovSolver:
        return MarkovSolver(self._whole)

    @cached_property
    def _untied(self) -> CompiledSystem | None:
        """The whole without the ties that don't matter in a mission. None where it has none."""
        untied = with_fatal_causes_apart(without_crews(self._whole))
        return None if untied is self._whole else CompiledSystem(untied)
