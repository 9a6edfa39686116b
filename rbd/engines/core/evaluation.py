"""Evaluating a plan: in the steady state, over a mission, or from new with repair.

One pass from the basic events to the top, linear in the plan's size, on arrays with a column for each time and design.
The failure frequency is the sum of each event's frequency times its Birnbaum importance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.core import units
from rbd.engines.core.chances import Chances, EvaluationContext, LongRun, Solver
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.maintenance import require_apart, require_out_of_step, require_prompt_jobs
from rbd.engines.core.periodic_tests import is_tested
from rbd.engines.core.plan import CELLS_AT_A_TIME as CELLS_AT_A_TIME
from rbd.engines.core.plan import Plan, Table
from rbd.engines.core.time_average import TimeAverage
from rbd.engines.coverage import EXACT, GROUP
from rbd.model.errors import MetricError
from rbd.model.expressions import input_names
from rbd.model.limits import Limit
from rbd.model.metrics import Regime
from rbd.model.reserves import with_rivals
from rbd.model.rewrites import until_first_failure
from rbd.model.structure import Node, Unit, descendants, expressions_under
from rbd.model.values import Array, Indices, Values

OPERATIONS = Limit("RBD_MAX_OPERATIONS", 5_000_000_000, "operations (plan size times times) in one pass")

Timed: TypeAlias = Literal["mission", "from_new"]


class CompiledSystem:
    """What is worked out once for a structure and serves every evaluation of it: its plan and its solvers."""

    def __init__(self, system: Node) -> None:
        self.own = system
        self.system = with_rivals(system)
        """With the standbys of other systems that compete for its reserves."""
        self.estimators: dict[object, Any] = {}
        """Kept by `methods`, so that figures which rest on the same runs share them."""
        self._covered: set[Regime] = set()
        self._solvers: dict[tuple[Node, Regime], Solver] = {}

    @cached_property
    def plan(self) -> Plan:
        return compile_plan(self.system)

    @cached_property
    def kinds(self) -> tuple[list[Unit], Indices]:
        """One unit of each kind of equipment, and which of them each of the plan's units is like."""
        first: dict[object, Unit] = {}
        for unit in self.plan.units.values():
            first.setdefault(unit.equipment, unit)
        place = {equipment: number for number, equipment in enumerate(first)}
        return list(first.values()), np.array([place[u.equipment] for u in self.plan.units.values()], dtype=np.intp)

    @cached_property
    def tested_rows(self) -> list[int]:
        """The plan's units that the calendar of tests ties together. Of just one, its mean will do."""
        self.require_exact("long_run")
        rows = [row for row, unit in self.plan.units.items() if is_tested(unit)]
        return rows if rows and self.plan.multiplicities[rows].sum() > 1 else []

    @cached_property
    def until_first_failure(self) -> CompiledSystem | None:
        """A simpler system that first fails when this one does, if there is one."""
        simpler = until_first_failure(self.system)
        return None if simpler is self.system else CompiledSystem(simpler)

    @cached_property
    def ages(self) -> bool:
        """Whether any unit can fail while running."""
        kinds = (node.equipment for node in descendants(self.system) if isinstance(node, Unit))
        return any(equipment.life or equipment.mission_reliability for equipment in kinds)

    def require_exact(self, regime: Regime) -> None:
        """Refuse unless some exact method allows for each field and structure in it."""
        if regime not in self._covered:
            if any(GROUP.uncovered(descendants(self.system), regime)):
                EXACT[regime].require(descendants(self.system), regime)
                require_apart(self.plan, regime)
            if regime == "long_run":
                require_out_of_step(self.system)
            self._covered.add(regime)

    def solver(self, group: Node, regime: Regime, context: EvaluationContext) -> Solver:
        if (group, regime) not in self._solvers:
            self._solvers[group, regime] = context.solver_for(group, regime)
        return self._solvers[group, regime]


class Evaluation:
    """A compiled system with values. The last axis of each result is the design."""

    def __init__(self, compiled: CompiledSystem, context: EvaluationContext) -> None:
        self.compiled = compiled
        self.context = context
        self._latest: dict[Timed, tuple[bytes, Chances]] = {}

    @property
    def plan(self) -> Plan:
        return self.compiled.plan

    @property
    def values(self) -> Values:
        return self.context.values

    @cached_property
    def mean_leaves(self) -> LongRun:
        """Each leaf's own long run, in a row for each."""
        self.compiled.require_exact("long_run")
        require_prompt_jobs(self.plan, self.values)
        of_units = units.long_run(self.compiled.kinds[0], self.values)
        return LongRun(
            *self._leaves("long_run", of_units, lambda solver, context: [side[0] for side in solver.long_run(context)])
        )

    @property
    def long_run_leaves(self) -> LongRun:
        """The same, for running the plan on. Tests tie units together by the calendar: see `long_run_cases`."""
        if tested := self.compiled.tested_rows:
            unit = self.plan.units[tested[0]]
            raise MetricError(f"no exact method gives this with the tests of `{unit.name}`", unit.span)
        return self.mean_leaves

    def long_run_cases(self) -> Iterator[tuple[Array, LongRun]]:
        """For one design: cases in which the leaves are independent, in batches, with each case's share of the time."""
        return self._time_averages[0].cases() if self.compiled.tested_rows else iter([(np.ones(1), self.mean_leaves)])

    @cached_property
    def long_run_table(self) -> Table:
        return self.plan.forward(self.long_run_leaves.up, self.long_run_leaves.down)

    @property
    def availability(self) -> Chances:
        if self.compiled.tested_rows:
            return Chances(*np.transpose([average.system[:2] for average in self._time_averages]))
        return Chances(self.long_run_table.up[-1], self.long_run_table.down[-1])

    @cached_property
    def frequency(self) -> Array:
        if self.compiled.tested_rows:
            return np.array([average.system[2] for average in self._time_averages])
        return self.plan.frequency(self.long_run_table, self.long_run_leaves.frequency)

    @cached_property
    def _time_averages(self) -> list[TimeAverage]:
        """One for each design."""
        means, rows = self.mean_leaves, self.compiled.tested_rows
        return [
            TimeAverage(self.plan, LongRun(*(side[:, [design]] for side in means)), rows, self.values.select([design]))
            for design in range(self.values.designs)
        ]

    def timed_leaves(self, regime: Timed, times: Array) -> Chances:
        """Indexed by leaf, time and design."""
        self.compiled.require_exact(regime)
        of_units = getattr(units, regime)(self.compiled.kinds[0], times, self.values)
        return Chances(*self._leaves(regime, of_units, lambda solver, context: getattr(solver, regime)(times, context)))

    def over_time(self, regime: Timed, times: Array) -> Chances:
        """Indexed by time and design. The latest answer is kept, since a chance's complement is often asked next."""
        asked = times.tobytes()
        if regime not in self._latest or self._latest[regime][0] != asked:
            self._latest[regime] = asked, self._run(regime, times)
        return Chances(*(side.copy() for side in self._latest[regime][1]))

    def _run(self, regime: Timed, times: Array) -> Chances:
        plan, designs = self.plan, self.values.designs
        OPERATIONS.check(plan.work * len(times), f"`{plan.system.name}` at {len(times):,} times", plan.system.span)
        result = Chances(*np.empty((2, len(times), designs)))
        batch = max(1, 4 * CELLS_AT_A_TIME // (plan.work * designs))
        for start in range(0, len(times), batch):
            part = times[start : start + batch]
            leaves = self.timed_leaves(regime, part)
            table = plan.forward(*(side.reshape(len(plan.leaves), len(part) * designs) for side in leaves))
            for chances, side in zip(result, table, strict=True):
                chances[start : start + batch] = np.minimum(side[-1], 1).reshape(len(part), designs)
        return result

    def _leaves(
        self,
        regime: Regime,
        of_kinds: Sequence[Array],
        solve: Callable[[Solver, EvaluationContext], Sequence[npt.ArrayLike]],
    ) -> list[Array]:
        """Lay the units' and the solvers' results out by the plan's rows."""
        plan, like = self.plan, self.compiled.kinds[1]
        if not plan.dependent_groups:
            return [side[like] for side in of_kinds]
        sides = [np.empty((len(plan.leaves), *side.shape[1:])) for side in of_kinds]
        for side, of_units in zip(sides, of_kinds, strict=True):
            side[list(plan.units)] = of_units[like]
        for row, group in plan.dependent_groups.items():
            for designs, context in self.distinct_contexts(group):
                for side, result in zip(
                    sides, solve(self.compiled.solver(group, regime, context), context), strict=True
                ):
                    side[row][..., designs] = np.asarray(result)[..., None]
        return sides

    def distinct_contexts(self, node: Node) -> list[tuple[Indices, EvaluationContext]]:
        """The designs in groups that agree on all of a node's inputs, each with a context of that one design."""
        if self.values.designs == 1:
            return [(np.array([0]), self.context)]
        changes = self.values.changes
        names = [name for name in input_names(expressions_under(node)) if name in changes]
        groups: dict[tuple[float, ...], list[int]] = {}
        for design, row in enumerate(np.array([changes[n] for n in names]).reshape(-1, self.values.designs).T.tolist()):
            groups.setdefault(tuple(row), []).append(design)
        return [
            (np.array(designs), replace(self.context, values=Values(dict(zip(names, row, strict=True)))))
            for row, designs in groups.items()
        ]


class PlanSolver:
    """Solves a group by the plan of a structure that is equivalent to it."""

    def __init__(self, equivalent: Node) -> None:
        self._compiled = CompiledSystem(equivalent)

    def long_run(self, context: EvaluationContext) -> LongRun:
        evaluation = Evaluation(self._compiled, context)
        return LongRun(*evaluation.availability, evaluation.frequency)

    def mission(self, times: Array, context: EvaluationContext) -> Chances:
        return Chances(*(side[:, 0] for side in Evaluation(self._compiled, context).over_time("mission", times)))

    def from_new(self, times: Array, context: EvaluationContext) -> Chances:
        return Chances(*(side[:, 0] for side in Evaluation(self._compiled, context).over_time("from_new", times)))
