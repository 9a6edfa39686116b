"""Which method takes a whole with standby groups or crews, in each regime."""

from dataclasses import replace
from functools import cached_property

from rbd.engines.chances import Chances, LongRun, Setting
from rbd.engines.evaluation import CompiledSystem, Evaluation
from rbd.engines.markov.solver import MarkovSolver
from rbd.model.structure import Node, Vote, descendants
from rbd.model.values import Array


class ChainSolver:
    def __init__(self, whole: Node) -> None:
        self._whole = whole
        self._solver = MarkovSolver(whole)

    def long_run(self, setting: Setting) -> LongRun:
        return self._solver.long_run(setting)

    def mission(self, times: Array, setting: Setting) -> Chances:
        if self._without_crews:
            return Chances(
                *(side[:, 0] for side in Evaluation(self._without_crews, setting).over_time("mission", times))
            )
        return self._solver.mission(times, setting)

    def from_new(self, times: Array, setting: Setting) -> Chances:
        return self._solver.from_new(times, setting)

    @cached_property
    def _without_crews(self) -> CompiledSystem | None:
        """With nothing repaired, crews tie nothing together. None where there are none to take away."""
        stripped = without_crews(self._whole)
        return None if stripped is self._whole else CompiledSystem(stripped)


def without_crews(root: Node) -> Node:
    made: dict[Node, Node] = {}
    for node in descendants(root):
        members = tuple(made[member] for member in node.members)
        if isinstance(node, Vote) and node.crews is not None:
            made[node] = replace(node, members=members, crews=None)
        else:
            made[node] = node if members == node.members else replace(node, members=members)
    return made[root]
