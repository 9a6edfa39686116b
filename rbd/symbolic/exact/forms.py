"""The closed form of each module of a plan, in one pass from the units up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.dependence import tied_backups
from rbd.engines.core.plan import Module
from rbd.engines.core.votes import VoteRule
from rbd.engines.markov.rewrites import without_crews
from rbd.engines.measures.stepped_time import has_steps
from rbd.model.equipment import Equipment
from rbd.model.errors import MetricError
from rbd.model.rewrites import without_maintenance
from rbd.model.structure import Backup, Node, Unit
from rbd.model.walk import post_order
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import ONE, ZERO, Term, named
from rbd.symbolic.exact import chains, elimination, integrals, missions
from rbd.symbolic.exact.backups import backup_form
from rbd.symbolic.exact.rules import Form, diagram_form, vote_form
from rbd.symbolic.exact.units import Regime, Translate, named_form, owner_of, unit_form


class Forms:
    """The forms of a system's modules. The numeric engine must have accepted the regime: its checks aren't repeated.

    `point` has the model's values, which decide between forms that hold in different cases. `tidy` is applied to the
    results of chains. With a `hazard_scale`, the forms are meant only for the leading order in it.
    """

    def __init__(
        self,
        translate: Translate,
        point: Point,
        tidy: Callable[[Term], Term] = lambda term: term,
        hazard_scale: Term = ONE,
    ) -> None:
        self.translate, self.point = translate, point
        self._tidy, self._hazard_scale = tidy, hazard_scale
        self._of_units: dict[tuple[Equipment, Regime], Form] = {}
        self.ties: list[Term] = []
        """What a form takes to stay zero, as it is at the point. Its derivatives hold only along those."""

    def of_module(self, root: Module, regime: Regime, *, frequency: bool = False, to_integrate: bool = False) -> Form:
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
                variables = [forms[m] if to_integrate else _as_variable(m, forms[m], regime) for m in module.members]
                form = diagram_form(module.rule, variables)
            title = "" if module is root else _title(module)
            if to_integrate:
                form = self._integrable(module, form.up, title)
            elif title:
                form = named_form(form, title, regime, "subsystem")
            forms[module] = self._with_rate(form) if frequency else Form(form.up, form.down)
        return forms[root]

    def of_node(self, node: Node, regime: Regime) -> Form:
        return self.of_module(compile_plan(node).root, regime, frequency=regime == "long_run")

    def leaf(self, node: Node, regime: Regime) -> Form:
        if not isinstance(node, Unit):
            return self.group(node, regime)
        if (node.equipment, regime) not in self._of_units:
            form = unit_form(node.equipment, regime, self.translate, self._hazard_scale)
            self._of_units[node.equipment, regime] = form
        return self._of_units[node.equipment, regime]

    def group(self, node: Node, regime: Regime) -> Form:
        if regime == "mission" and (plain := without_maintenance(node)) is not node:
            return self.of_node(plain, regime)
        refuse_steps(node)
        if isinstance(node, Backup):
            return backup_form(node, regime, self.of_node, self.translate)
        if shared := tied_backups(node):
            message = f"the `backup` in `{shared[0].name}` has no closed form, since it shares its source"
            raise MetricError(message, shared[0].span, "`rbd eval` gives its value")
        if regime == "from_new":
            message = f"the chain of `{node.name}` has no closed form from new"
            raise MetricError(message, node.span, "`rbd eval` gives its value")
        if regime == "long_run":
            form = elimination.long_run(
                chains.term_chain(node, node, self.translate, repairs=True, until_failure=False)
            )
            rate = self._with_rate(form).rate
            up, down, frequency = map(self._tidy, form[:3])
            return Form(up, down, frequency, rate and self._tidy(rate))
        if (independent := without_crews(node)) is not node:
            return self.of_node(independent, regime)
        chain = chains.term_chain(node, node, self.translate, repairs=False, until_failure=True)
        if self._hazard_scale is not ONE:
            down = missions.early_unreliability(chain)
            return Form(ONE - down, down)
        up, ties = missions.reliability(chain, self.point)
        self.ties += ties
        up = self._tidy(up)
        return Form(up, ONE - up)

    def _with_rate(self, form: Form) -> Form:
        """Rates add up in series, which is shorter than the frequencies. What is never up has no rate."""
        if form.rate or not self.point.value(form.up):
            return form
        return form._replace(rate=form.frequency / form.up)

    def _integrable(self, module: Module, up: Term, title: str) -> Form:
        """With `down` as one minus `up`, like terms cancel when the whole is multiplied out."""
        if isinstance(module.node, Unit):
            kind = module.node.equipment
            good = self.translate(kind.drawn_once.up)
            if good is not ZERO and up.is_definition and (kind.life or kind.mission_reliability):
                up = named(f"p_{owner_of(kind)}", good) * (up.operands[0] / good)
        elif title:
            up = integrals.with_named_rate(up, title)
        return Form(up, ONE - up)


def _title(module: Module) -> str:
    """The name of its definitions. A dependent group always has them, as a power of its bare ratio can overflow."""
    node = module.node
    if node is None or isinstance(node, Unit):
        return ""
    return node.title or ("" if module.rule else getattr(node, "kind", type(node).__name__.lower()))


def _as_variable(module: Module, form: Form, regime: Regime) -> Form:
    """A diagram mentions a variable many times, so a group with no name goes by those of its first members."""
    titles = [member.node.title for member in module.members[:3] if member.node and member.node.title]
    if not titles or _title(module):
        return form
    return named_form(form, "_".join(titles).replace(" (common cause)", "_common"), regime, "named")


def refuse_steps(node: Node) -> None:
    if has_steps(node):
        message = f"`{node.name}` has a load profile, storage or fuel, which no closed form covers"
        raise MetricError(message, node.span, "`rbd eval` gives its value")
