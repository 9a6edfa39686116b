"""The chance of a failure within a window that starts from the long-run state, given that the system is then up.

Each module in series is taken alone: by its chain where that is quick, and otherwise by bounds from its failure
frequency, which one pass over its plan gives for any number of cases. With m its failures for each hour up and L the
failure rate of all its units that matter, the risk in a time w is at most m w. Backward in time a failure is the end of
an outage, after which the module stays up at least until a unit fails: so the risk is at least m (1 - exp(-L w)) / L.
With exponential repairs its survival is a mixture of exponentials, and the risk at most 1 - exp(-m w).
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.core import units
from rbd.engines.core.chances import Chances
from rbd.engines.core.durations import tail
from rbd.engines.core.evaluation import CELLS_AT_A_TIME, Evaluation
from rbd.engines.core.maintenance import require_out_of_step
from rbd.engines.core.plan import Module, Plan
from rbd.engines.core.votes import VoteRule
from rbd.engines.coverage import BACKUP
from rbd.engines.markov.bounds import WORST
from rbd.engines.markov.budget import Budget
from rbd.engines.markov.first_passage import failure_from_long_run, log_survival
from rbd.engines.measures.series import in_series
from rbd.model.errors import MetricError
from rbd.model.structure import Node, Unit, descendants
from rbd.model.structure import units as units_under
from rbd.model.walk import post_order

_OUT = Module(None, VoteRule(1, ()))
_STEPS_FOR_ALL_CHAINS = 1_500_000
_STEPS_FOR_A_CHAIN, _STEPS_FOR_A_STATE = 2000, 25
_LEAST_CHAINS = 8
"""No chain takes more of the work than if there were this many."""


class Risk(NamedTuple):
    """Proven limits, which are equal where it is exact."""

    low: float
    high: float

    @property
    def value(self) -> float:
        return (self.low + self.high) / 2


def window_risks(evaluation: Evaluation, hours: float, cases: Sequence[Collection[Node]] = ((),)) -> list[Risk | None]:
    """For one design, with the nodes of each case out for good. The risk is 1 where that leaves the system down.

    None where no method here covers what is left, or where a node is not one whole module of the plan: one of several
    copies, a part of a dependent group, or a block that shares a unit. Such a case needs a structure of its own.
    """
    BACKUP.require(descendants(evaluation.compiled.system), "first_failure")
    units.check_long_run(units_under(evaluation.compiled.system), evaluation.values)
    require_out_of_step(evaluation.compiled.system)
    window = _Window(evaluation, hours)
    left = [window.without(case) for case in cases]
    window.solve({module: None for factors in left for module in factors or ()})
    return [None if factors is None else window.risk(factors) for factors in left]


class _Window:
    def __init__(self, evaluation: Evaluation, hours: float) -> None:
        self._values, self._system, self._hours = evaluation.values, evaluation.compiled.system, hours
        plan = evaluation.plan
        self._factors = in_series(plan.root)
        single = (module for module, copies in zip(plan.modules, plan.multiplicities, strict=True) if copies == 1)
        self._modules = {module.node: module for module in single if module.node}
        self._parents = {m: group for group in post_order(self._factors, _members) for m in group.members}
        self._origins: dict[Module, tuple[Module, list[Module]]] = {}
        """For each module with something out: what it was, and what is out."""
        self._logarithms: dict[Module, tuple[float, float] | None] = {_OUT: (-math.inf, -math.inf)}
        """Of each module's survival, at most and at least."""

    def without(self, nodes: Collection[Node]) -> dict[Module, int] | None:
        """The modules that are then in series."""
        if not all(node in self._modules for node in nodes):
            return None
        out = [self._modules[node] for node in nodes]
        if not all(module in self._parents or module in self._factors for module in out):
            return {_OUT: 1}
        now: dict[Module, Module] = {}
        for module in out:
            now[module] = _OUT
            while group := self._parents.get(module):
                if now.get(group) is not _OUT:
                    now[group] = _with_members(group, now)
                    self._origins[now[group]] = group, out
                module = group
        factors = self._factors.copy()
        for module in [module for module in now if module in self._factors]:
            del factors[module]
            factors |= in_series(now[module])
        return {_OUT: 1} if _OUT in factors else factors

    def risk(self, factors: dict[Module, int]) -> Risk | None:
        most = least = 0.0
        for module, count in factors.items():
            if (logarithms := self._logarithms[module]) is None:
                return None
            most, least = most + count * logarithms[0], least + count * logarithms[1]
        return Risk(0 - math.expm1(most), 0 - math.expm1(least))

    def solve(self, modules: Collection[Module]) -> None:
        groups = [module for module in modules if module is not _OUT and not _is_unit(module)]
        steps = _STEPS_FOR_ALL_CHAINS / max(len(groups), _LEAST_CHAINS)
        by_origin: dict[Module, list[Module]] = {}
        for module in modules:
            if isinstance(module.node, Unit) and module.rule is None:
                self._logarithms[module] = (self._of_unit(module.node),) * 2
            elif module is not _OUT:
                by_origin.setdefault(self._origins.get(module, (module,))[0], []).append(module)
        for origin, variants in by_origin.items():
            plan = Plan(self._system, origin)
            states = math.prod(min(1 + copies, 1e3) for copies in plan.multiplicities[: len(plan.leaves)].tolist()[:50])
            is_small = _STEPS_FOR_A_CHAIN + _STEPS_FOR_A_STATE * states <= steps
            for module, bounds in zip(variants, self._by_frequency(plan, variants), strict=True):
                is_wide = bounds is None or bounds[1] < bounds[0] * (1 + 2 * WORST)
                is_due = is_small or bounds is None or len(groups) == 1 or (is_wide and len(groups) <= _LEAST_CHAINS)
                chain = self._by_chain(module, frugal=bounds is not None and not is_wide) if is_due else None
                both = [each for each in (chain, bounds) if each]
                self._logarithms[module] = min(both, key=lambda each: each[0] - each[1], default=None)

    def _of_unit(self, unit: Unit) -> float:
        """What is left of its life outlasts the window."""
        life, values = unit.equipment.life, self._values
        if not values.scalar(unit.equipment.drawn_once.up):
            return -math.inf
        if life is None or life.kind == "exponential":
            return -self._hours * values.scalar(life.rate) if life else 0
        left = tail(life, self._hours, values).excess
        return math.log(left) if left else -math.inf

    def _by_chain(self, module: Module, *, frugal: bool) -> tuple[float, float] | None:
        try:
            chances = failure_from_long_run(module, self._hours, self._values, Budget(self._system, frugal=frugal))
        except MetricError:
            return None
        most, least = log_survival(chances).tolist()
        return most, least

    def _by_frequency(self, plan: Plan, variants: list[Module]) -> Sequence[tuple[float, float] | None]:
        kinds = [unit.equipment for unit in plan.units.values()]
        if plan.dependent_groups or any(kind.life and kind.life.kind != "exponential" for kind in kinds):
            return [None] * len(variants)
        leaves, hours = units.long_run(list(plan.units.values()), self._values), self._hours
        rates = np.array([self._values.scalar(kind.life.rate) if kind.life else 0 for kind in kinds])
        copies, found = plan.multiplicities[: len(kinds)], []
        batch = max(1, CELLS_AT_A_TIME // plan.work)
        for first in range(0, len(variants), batch):
            is_in = np.ones((len(kinds), len(variants[first : first + batch])), dtype=bool)
            for column, module in enumerate(variants[first : first + batch]):
                out = post_order(self._origins.get(module, (module, []))[1], _members)
                is_in[[plan.row[leaf] for leaf in out if leaf.rule is None and leaf in plan.row], column] = False
            table = plan.forward(leaves.up * is_in, np.where(is_in, leaves.down, 1))
            importance, error = (each[: len(kinds)] * is_in for each in plan.birnbaum(table))
            weights, up = copies * leaves.frequency[:, 0], table.up[-1]
            with np.errstate(divide="ignore", invalid="ignore"):
                fewest, most = (hours * weights @ (importance + side * error).clip(0) / up for side in (-1, 1))
                changes = hours * (copies * rates) @ (importance + error > 0)
                low = np.where(up > 0, fewest * np.where(changes > 0, -np.expm1(-changes) / changes, 1), 1)
            is_reversible = all(kind.repair.kind == "exponential" for kind in kinds if kind.repair)
            high = np.where(up > 0, -np.expm1(-most) if is_reversible else np.minimum(most, 1), 1)
            ends = np.array([np.minimum(low, high), high])
            found += [(each[0], each[1]) for each in log_survival(Chances(1 - ends, ends)).T.tolist()]
        return found


def _members(module: Module) -> tuple[Module, ...]:
    return module.members


def _is_unit(module: Module) -> bool:
    return module.rule is None and isinstance(module.node, Unit)


def _with_members(group: Module, now: dict[Module, Module]) -> Module:
    members = tuple([now.get(member, member) for member in group.members])
    if not isinstance(group.rule, VoteRule):
        return Module(None, group.rule, members)
    kept = [place for place, member in enumerate(members) if member is not _OUT]
    rule = VoteRule(group.rule.need, tuple([group.rule.counts[place] for place in kept]))
    return Module(None, rule, tuple([members[place] for place in kept])) if rule.to_fail > 0 else _OUT
