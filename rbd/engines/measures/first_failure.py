"""The mean time from all new to the first system failure, while failed parts are being repaired.

Independent modules in series survive together with the product of their own chances, so each is solved alone.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.plan import Module, Plan
from rbd.engines.core.quadrature import area_under
from rbd.engines.core.votes import VoteRule
from rbd.engines.markov.bounds import WORST, note_error
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.chain import DOWN
from rbd.engines.markov.first_passage import FirstPassage, Passage, joint_survival, mean_time
from rbd.engines.markov.matrices import MATRIX_STATES
from rbd.engines.markov.rewrites import with_fatal_causes_apart
from rbd.engines.measures.stepped_time import expected_time_survived, has_steps
from rbd.model.errors import MetricError
from rbd.model.expressions import ZERO
from rbd.model.structure import Backup, Node, Unit, units
from rbd.model.values import Array
from rbd.model.walk import post_order

_LEAST_STEPS_FOR_A_CHAIN = 500


class Factors(NamedTuple):
    """The modules that are in series in a system, each with its number of independent copies."""

    steady: dict[Module, int]
    """Units that fail at a constant rate, or by fixed chances alone."""
    unrepaired: dict[Module, int]
    """Other modules whose first failure no repair can put off: it is that of `reliability`."""
    repaired: dict[Module, int]


def series_factors(plan: Plan) -> Factors:
    factors = Factors({}, {}, {})
    pending = [(plan.root, 1)]
    for module, count in pending:
        rule, node = module.rule, module.node
        if isinstance(rule, VoteRule) and rule.to_fail == 1:
            pending += [(member, count * copies) for member, copies in module.counted_members().items()]
        elif rule is None and isinstance(node, Unit):
            life = node.equipment.life
            is_steady = life.kind == "exponential" if life else not node.equipment.mission_reliability
            (factors.steady if is_steady else factors.unrepaired)[module] = count
        else:
            (factors.repaired if _is_repaired(module) else factors.unrepaired)[module] = count
    return factors


def _is_repaired(module: Module) -> bool:
    leaves = (leaf.node for leaf in post_order([module], lambda each: each.members) if leaf.rule is None and leaf.node)
    return any(unit.equipment.repair for node in leaves for unit in ([node] if isinstance(node, Unit) else units(node)))


def mean_time_to_first_failure(evaluation: Evaluation) -> Array:
    system = evaluation.compiled.system
    if (
        evaluation.plan.dependent_groups
        and not has_steps(system)
        and (untied := with_fatal_causes_apart(system)) is not system
    ):
        evaluation = Evaluation(CompiledSystem(untied), evaluation.context)
    factors = series_factors(evaluation.plan)
    if has_steps(system):
        if factors.repaired:
            message = "no exact method covers repairs in a system with a load profile, storage or fuel"
            raise MetricError(message, system.span, "use `rbd simulate`")
        return expected_time_survived(evaluation)
    if not factors.repaired and factors.unrepaired:
        return area_under(lambda times: evaluation.over_time("mission", times).up)
    sound, hazard = _steady_figures(factors.steady, evaluation)
    if not factors.repaired:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(sound > 0, sound / hazard, 0)
    rest, means = _Rest(system, factors), np.zeros(evaluation.values.designs)
    for designs, context in evaluation.distinct_contexts(system):
        if sound[designs[0]]:
            means[designs] = sound[designs[0]] * rest.mean_time(float(hazard[designs[0]]), context)
    return means


def _steady_figures(steady: dict[Module, int], evaluation: Evaluation) -> tuple[Array, Array]:
    """For each design, the chance that all these units work at the start, and the sum of their failure rates."""
    kinds = [module.node.equipment for module in steady if isinstance(module.node, Unit)]
    values, counts = evaluation.values, tuple(steady.values())
    if not kinds:
        return np.ones(values.designs), np.zeros(values.designs)
    up, down = (values.stack(side) for side in zip(*(kind.drawn_once for kind in kinds), strict=True))
    rates = values.stack([kind.life.rate if kind.life else ZERO for kind in kinds])
    return VoteRule(sum(counts), counts).chances(up, down)[0], np.array(counts, dtype=float) @ rates


class _Rest:
    """All of a system but its steady units."""

    def __init__(self, system: Node, factors: Factors) -> None:
        self._system = system
        self._backups = [(m.node, count) for m, count in factors.repaired.items() if isinstance(m.node, Backup)]
        self._chains = [
            (FirstPassage(m), count) for m, count in factors.repaired.items() if not isinstance(m.node, Backup)
        ]
        self._unrepaired: CompiledSystem | None = None
        if counts := tuple(factors.unrepaired.values()):
            self._unrepaired = CompiledSystem(system)
            series = Module(None, VoteRule(sum(counts), counts), tuple(factors.unrepaired))
            self._unrepaired.plan = Plan(system, series)

    def mean_time(self, hazard: float, context: EvaluationContext) -> float:
        """For one design, in series with a constant `hazard`."""
        budget, share = Budget(self._system, frugal=context.frugal), 1 if len(self._chains) == 1 else 0.5
        if _LEAST_STEPS_FOR_A_CHAIN * len(self._chains) > budget.left:
            raise budget.refusal()
        passages = [(chain.passage(context.values, hazard, budget, share), count) for chain, count in self._chains]
        if self._backups:
            return self._with_a_backup(passages, hazard, context, budget)
        curves: list[Callable[[Array], Array]] = []
        if self._unrepaired:
            evaluation = Evaluation(self._unrepaired, context)
            curves.append(lambda times: evaluation.over_time("mission", times).up[:, 0])
        if not curves and [count for _, count in passages] == [1]:
            mean = mean_time(passages[0][0], hazard, budget)
        else:
            curves += [joint_survival(passages, budget), lambda times: np.exp(-hazard * times)]
            mean = float(area_under(lambda times: np.prod([curve(times) for curve in curves], axis=0)[:, None])[0])
        if shortfall := sum(count * passage.shortfall for passage, count in passages):
            if not shortfall <= WORST * mean:
                raise budget.refusal()
            note_error(
                context, "mttff", f"The `mttff` of `{self._system.name}` comes", "may be too low", shortfall / mean
            )
        return mean

    def _with_a_backup(
        self, passages: list[tuple[Passage, int]], hazard: float, context: EvaluationContext, budget: Budget
    ) -> float:
        """A backup's first failure is no chain's, so its own method must follow all that is in series with it."""
        from rbd.engines.backup import from_new

        backup = self._backups[-1][0]
        if self._unrepaired or sum(count for _, count in self._backups) > 1:
            other = "parts that aren't repaired or exponential" if self._unrepaired else "another"
            message = f"no exact method covers the `backup` in `{backup.name}` in series with {other}"
            raise MetricError(message, backup.span, "use `rbd simulate`")
        in_series, states = [from_new.constant_hazard(hazard)], 1.0
        for (numbers, _), count in passages:
            states *= float(numbers.transitions.size - 1) ** min(count, 50)
            MATRIX_STATES.check(
                max(states, count), f"what is in series with the `backup` in `{backup.name}`", backup.span
            )
            if numbers.unexplored_start or numbers.unexplored_rates.any():
                raise budget.refusal()
            rates, up = numbers.transitions.matrix(), np.arange(numbers.transitions.size) != DOWN
            in_series += [from_new.Phases(rates[np.ix_(up, up)], rates[up, DOWN], numbers.start[up], up[up])] * count
        return from_new.mean_time_to_first_failure(backup, in_series, context.values)
