"""Running a plan on terms, to a metric."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from rbd.engines.evaluation import CompiledSystem
from rbd.engines.plan import Module
from rbd.engines.votes import VoteRule
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.equipment import Equipment
from rbd.model.errors import MetricError
from rbd.model.structure import Node, Unit, units
from rbd.model.walk import post_order
from rbd.symbolic import integrals
from rbd.symbolic.points import Point
from rbd.symbolic.rules import Form, diagram_form, vote_form
from rbd.symbolic.terms import INFINITY, ONE, ZERO, Term, foresee, named, number, weighted_sum
from rbd.symbolic.units import Regime, Translate, named_form, owner_of, unit_form

CHANCES: dict[str, tuple[Regime, bool, int]] = {
    "availability": ("long_run", True, 1),
    "unavailability": ("long_run", False, 1),
    "downtime": ("long_run", False, HOURS_PER_YEAR),
    "reliability": ("mission", True, 1),
    "unreliability": ("mission", False, 1),
    "point_availability": ("from_new", True, 1),
    "point_unavailability": ("from_new", False, 1),
}
"""The metrics that are a multiple of a chance: its regime, whether it is that of being up, and the multiple."""
FREQUENCIES = ("failure_frequency", "mtbf", "mttr")


class Derivation:
    """One system's formulas. The numeric engine must have accepted the metric: its checks aren't made again here.

    `point` has the model's values, which decide between forms that hold in different cases.
    """

    def __init__(self, compiled: CompiledSystem, translate: Translate, point: Point, hazard_scale: Term = ONE) -> None:
        self.compiled = compiled
        self.translate = translate
        self.point = point
        self._unit_form: Callable[[Equipment, Regime], Form] = cache(
            lambda kind, regime: unit_form(kind, regime, translate, hazard_scale)
        )

    def metric(self, name: str) -> Term:
        if name in CHANCES:
            regime, is_up, multiple = CHANCES[name]
            form = self.form(self.compiled.plan.root, regime)
            return number(multiple) * (form.up if is_up else form.down)
        if name in FREQUENCIES:
            form = self.form(self.compiled.plan.root, "long_run", with_frequency=True)
            if name == "mtbf":
                return INFINITY if form.frequency is ZERO else ONE / (form.rate or form.frequency / form.up)
            return form.down / form.frequency if name == "mttr" else form.frequency
        if name == "mttf":
            return self._mttf()
        if name == "cost":
            physical = (unit for unit in units(self.compiled.system) if not unit.is_common_cause)
            return weighted_sum(
                (self.translate(u.equipment.cost), u.multiplicity) for u in physical if u.equipment.cost
            )
        raise MetricError("it has no closed form", mend="`rbd eval` gives its value")

    def leaf(self, node: Node, regime: Regime) -> Form:
        if isinstance(node, Unit):
            return self._unit_form(node.equipment, regime)
        return self.whole(node, regime)

    def whole(self, node: Node, regime: Regime) -> Form:
        raise MetricError(f"`{node.name}` has no closed form", node.span)

    def form(self, root: Module, regime: Regime, *, with_frequency: bool = False, to_integrate: bool = False) -> Form:
        forms: dict[Module, Form] = {}
        for module in post_order([root], lambda module: module.members):
            if module.rule is None:
                assert module.node
                form = self.leaf(module.node, regime)
            elif isinstance(module.rule, VoteRule):
                counts: Counter[Form] = Counter()
                for member, count in module.counted_members().items():
                    counts[forms[member]] += count
                form = vote_form(module.rule.need, list(counts.items()), plain_parallel=regime != "mission")
            else:
                form = diagram_form(module.rule, [forms[member] for member in module.members])
            title = module.node.title if module.node and not isinstance(module.node, Unit) else ""
            title = "" if module.node is self.compiled.system or module is root else title
            if to_integrate:
                form = self._integrable(module, form.up, title)
            elif title:
                form = named_form(form, title, regime, "subsystem")
            forms[module] = self._with_rate(form) if with_frequency else Form(form.up, form.down)
        return forms[root]

    def _with_rate(self, form: Form) -> Form:
        """Rates add up in series, which is shorter than the frequencies. What is never up has no rate."""
        if form.rate or not self.point.value(form.up):
            return form
        return form._replace(rate=form.frequency / form.up)

    def _integrable(self, module: Module, up: Term, title: str) -> Form:
        """With `down` as one minus `up`, like terms cancel when the whole is multiplied out."""
        if isinstance(module.node, Unit) and up.operands:
            kind = module.node.equipment
            good = self.translate(kind.drawn_once.up)
            if good is not ZERO and up.is_definition and (kind.life or kind.mission_reliability):
                up = named(f"p_{owner_of(kind)}", good) * (up.operands[0] / good)
        elif title:
            up = integrals.with_named_rate(up, title)
        return Form(up, ONE - up)

    def _mttf(self) -> Term:
        root = self.compiled.plan.root
        while isinstance(root.rule, VoteRule) and root.rule == VoteRule(1, (1,)):
            root = root.members[0]
        if isinstance(root.node, Unit) and (life := root.node.equipment.life) and life.kind == "lognormal":
            return self.translate(root.node.equipment.drawn_once.up) * self.translate(life.mean)
        return self._stages(root) or integrals.area(self.form(root, "mission", to_integrate=True).up, self.point)

    def _stages(self, group: Module) -> Term | None:
        """For k of n alike with a constant rate: the mean times from each failure to the next."""
        rule = group.rule
        if not isinstance(rule, VoteRule) or len(group.members) != 1 or not 0 < rule.need <= rule.counts[0]:
            return None
        member = group.members[0]
        up = self.form(member, "mission", to_integrate=True).up
        found = integrals.constant_rate(integrals.with_named_rate(up, (member.node and member.node.title) or "member"))
        if not found or found[0] is not ONE:
            return None
        foresee(20 * rule.to_fail)
        return number(sum(Fraction(1, working) for working in range(rule.need, rule.counts[0] + 1))) / found[1]
