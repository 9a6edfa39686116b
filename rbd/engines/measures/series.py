"""A system as independent modules in series. Their chances of surviving multiply, so each is solved alone."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.core.plan import Module, Plan
from rbd.engines.core.votes import VoteRule
from rbd.engines.markov.first_passage import FirstPassage
from rbd.engines.markov.rewrites import with_fatal_causes_apart
from rbd.engines.measures.stepped_time import has_steps
from rbd.model.expressions import ZERO
from rbd.model.structure import Backup, Unit, units
from rbd.model.values import Array, Values
from rbd.model.walk import post_order


class Factors(NamedTuple):
    """The modules that are in series in a system, each with its number of independent copies."""

    steady: dict[Module, int]
    """Units that fail at a constant rate, or by fixed chances alone."""
    unrepaired: dict[Module, int]
    """Other modules whose first failure no repair can put off: it is that of `reliability`."""
    repaired: dict[Module, int]


def in_series(root: Module) -> dict[Module, int]:
    found, pending = {}, [(root, 1)]
    for module, count in pending:
        if isinstance(module.rule, VoteRule) and module.rule.to_fail == 1:
            pending += [(member, count * copies) for member, copies in module.counted_members().items()]
        else:
            found[module] = count
    return found


def series_factors(plan: Plan) -> Factors:
    factors = Factors({}, {}, {})
    for module, count in in_series(plan.root).items():
        if module.rule is None and isinstance(module.node, Unit):
            life = module.node.equipment.life
            is_steady = life.kind == "exponential" if life else not module.node.equipment.mission_reliability
            (factors.steady if is_steady else factors.unrepaired)[module] = count
        else:
            (factors.repaired if _is_repaired(module) else factors.unrepaired)[module] = count
    return factors


def _is_repaired(module: Module) -> bool:
    leaves = (leaf.node for leaf in post_order([module], lambda each: each.members) if leaf.rule is None and leaf.node)
    return any(unit.equipment.repair for node in leaves for unit in ([node] if isinstance(node, Unit) else units(node)))


class Series:
    """Until the system's first failure. It keeps the chains that have been explored."""

    def __init__(self, compiled: CompiledSystem) -> None:
        self.system, plan = compiled.system, compiled.plan
        if plan.dependent_groups and not has_steps(self.system):
            untied = with_fatal_causes_apart(self.system)
            plan = plan if untied is self.system else compile_plan(untied)
        self._steady, unrepaired, repaired = series_factors(plan)
        leaves = {module: module.node for module in repaired if module.rule is None}
        self.is_repaired = bool(repaired)
        self.backups = [(node, repaired[module]) for module, node in leaves.items() if isinstance(node, Backup)]
        self.chains = [(FirstPassage(m), n) for m, n in repaired.items() if not isinstance(leaves.get(m), Backup)]
        self.unrepaired: CompiledSystem | None = None
        if counts := tuple(unrepaired.values()):
            self.unrepaired = CompiledSystem(self.system)
            self.unrepaired.plan = Plan(self.system, Module(None, VoteRule(sum(counts), counts), tuple(unrepaired)))

    def steady_figures(self, values: Values) -> tuple[Array, Array, Array]:
        """For each design: that all the steady units work at the start, that one doesn't, and their failure rate."""
        kinds = [module.node.equipment for module in self._steady if isinstance(module.node, Unit)]
        if not kinds:
            return np.ones(values.designs), np.zeros(values.designs), np.zeros(values.designs)
        counts = tuple(self._steady.values())
        up, down = (values.stack(side) for side in zip(*(kind.drawn_once for kind in kinds), strict=True))
        rates = values.stack([kind.life.rate if kind.life else ZERO for kind in kinds])
        return *VoteRule(sum(counts), counts).chances(up, down), np.array(counts, dtype=float) @ rates


_KNOWN: WeakKeyDictionary[CompiledSystem, Series] = WeakKeyDictionary()


def series_of(compiled: CompiledSystem) -> Series:
    if compiled not in _KNOWN:
        _KNOWN[compiled] = Series(compiled)
    return _KNOWN[compiled]
