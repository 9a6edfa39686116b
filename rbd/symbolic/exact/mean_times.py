"""The mean time to failure in closed form, with nothing repaired and with repairs."""

from __future__ import annotations

from fractions import Fraction

from rbd.engines.backup.members import source_and_store
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.plan import Module, Plan
from rbd.engines.core.votes import VoteRule
from rbd.engines.measures.series import series_factors
from rbd.model.structure import Backup, Node, Standby, Unit, descendants
from rbd.symbolic.algebra.terms import INFINITY, ONE, ZERO, Term, foresee, number, powers, weighted_sum
from rbd.symbolic.exact import integrals
from rbd.symbolic.exact.backups import first_failure, store_form
from rbd.symbolic.exact.chains import term_chain
from rbd.symbolic.exact.elimination import mean_time
from rbd.symbolic.exact.forms import Forms, refuse_steps


def mttf(plan: Plan, forms: Forms) -> Term:
    refuse_steps(plan.system)
    root = _innermost(plan.root)
    if isinstance(root.node, Unit) and (life := root.node.equipment.life) and life.kind == "lognormal":
        return forms.translate(root.node.equipment.drawn_once.up) * forms.translate(life.mean)
    if isinstance(root.node, Backup):
        return _of_backup(root.node, forms)
    if any(isinstance(node, Standby) for group in plan.dependent_groups.values() for node in descendants(group)):
        return _by_chain(plan, forms, repairs=False)
    return _in_stages(root, forms) or integrals.area(
        forms.of_module(root, "mission", to_integrate=True).up, forms.point
    )


def mttff(plan: Plan, forms: Forms) -> Term:
    refuse_steps(plan.system)
    if not is_put_off_by_repairs(plan):
        return mttf(plan, forms)
    if isinstance(node := _innermost(plan.root).node, Backup):
        return first_failure(node, forms.translate)
    return _by_chain(plan, forms, repairs=True)


def _innermost(module: Module) -> Module:
    while module.rule == VoteRule(1, (1,)):
        module = module.members[0]
    return module


def is_put_off_by_repairs(plan: Plan) -> bool:
    return bool(series_factors(plan).repaired)


def _of_backup(backup: Backup, forms: Forms) -> Term:
    ready = store_form(backup, "mission", forms.of_node).up
    return mttf(compile_plan(source_and_store(backup)[0]), forms) + ready * forms.translate(backup.hold)


def _in_stages(group: Module, forms: Forms) -> Term | None:
    """For k of n alike with a constant rate: the mean times from each failure to the next."""
    rule = group.rule
    if not isinstance(rule, VoteRule) or len(group.members) != 1 or not 0 < rule.need <= rule.counts[0]:
        return None
    member: Node | None = group.members[0].node
    up = forms.of_module(group.members[0], "mission", to_integrate=True).up
    found = integrals.constant_rate(integrals.with_named_rate(up, (member and member.title) or "member"))
    if not found or found[0] is not ONE:
        return None
    foresee(20 * rule.to_fail)
    return number(sum(Fraction(1, working) for working in range(rule.need, rule.counts[0] + 1))) / found[1]


def _by_chain(plan: Plan, forms: Forms, *, repairs: bool) -> Term:
    """Units in series with the rest that fail at a constant rate only add to the chain's exit rates."""
    factors, translate = series_factors(plan), forms.translate
    steady = [
        (module.node.equipment, count) for module, count in factors.steady.items() if isinstance(module.node, Unit)
    ]
    sound = powers((translate(kind.drawn_once.up), count) for kind, count in steady)
    hazard = weighted_sum((translate(kind.life.rate), count) for kind, count in steady if kind.life)
    others = factors.repaired | factors.unrepaired
    rest = Module(None, VoteRule(sum(others.values()), tuple(others.values())), tuple(others))
    chain = term_chain(rest, plan.system, translate, repairs=repairs, until_failure=True)
    if hazard is ZERO and any(chain.up[state] and not row for state, row in enumerate(chain.rates)):
        return INFINITY
    return sound * mean_time(chain, hazard)
