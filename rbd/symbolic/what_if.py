"""A system's figures as formulas that hold over a range of the inputs, for the report's live panel.

The exact ones have a switch for each independent part, so one formula covers all sets of those parts being out. Where
there is no closed form, the leading cut sequences stand in.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.core.plan import Module, Plan
from rbd.engines.core.votes import VoteRule
from rbd.engines.coverage import FORMULA
from rbd.model.copies import write_out
from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.equipment import Equipment
from rbd.model.errors import MetricError
from rbd.model.results import Operand
from rbd.model.rewrites import replaced
from rbd.model.structure import Copies, Node, Supply, Unit, descendants, in_series, units
from rbd.model.walk import post_order
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import ONE, TIME, ZERO, Term, choice, number, substituted, symbol, total, weighted_sum
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.metrics import metric_term
from rbd.symbolic.exact.rules import Form, diagram_form, vote_form
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.exact.units import Regime
from rbd.symbolic.sequences.expansion import Expansion, Gathered

LONG_RUN = ("availability", "unavailability", "downtime", "failure_frequency", "mtbf", "mttr")
MISSION = ("reliability", "unreliability")
MOST_COPIES = 64
"""Of each unit, that are named one by one."""

_MOST_SWITCHES = 400
_LARGEST_PLAN = 4_000
_MOST_TERMS = 60
_MARGIN, _SLACK = 1e-4, 1e-3
_LEAST_SHARE = 1e-5
_SOUND = Equipment("switch")


@dataclass
class Formulas:
    """The terms belong to the `workspace` that they were made in."""

    figures: dict[str, Term]
    down: Term
    """The chance of being down that the shading goes by."""
    switches: list[str] = field(default_factory=list)
    """The parts that can be taken out. The symbol `state NAME` is 1 while one is out, and -1 to make it perfect."""
    items: dict[str, str] = field(default_factory=dict)
    """For each unit, whose state makes it perfect: its own, or its dependent group's."""
    shares: dict[str, Term] = field(default_factory=dict)
    """With no switches: for each unit, the part of `down` that it has a hand in."""
    ties: list[Term] = field(default_factory=list)
    """The formulas hold only while these are zero."""


def exact_formulas(system: Node, wanted: Mapping[str, Operand], symbols: Symbols) -> Formulas:
    """Of those `wanted` that have a closed form. The first must have one, and sets what the shading goes by."""
    root, switches = _with_switches(system)
    plan = _small_plan(root)
    leaves = {leaf.node: leaf.node.name for leaf in plan.leaves if leaf.node and not leaf.node.repeats}
    groups = {group: f"group {row}" for row, group in plan.dependent_groups.items() if group in leaves}
    states = leaves | groups
    found = Formulas({}, ZERO, switches)
    held = [(unit, state) for group, state in groups.items() for unit in units(group)]
    held += [(node, state) for node, state in leaves.items() if isinstance(node, Unit) and node.title]
    found.items = {name: state for unit, state in held for name in islice(unit.names(), MOST_COPIES)}
    symbols.values |= {symbol(f"state {name}"): 0 for name in states.values()}
    symbols.values[TIME] = next((Fraction(each.time.value) for each in wanted.values() if each.time), 1)
    forms = Forms(symbols, Point(symbols.values))
    by_regime: dict[Regime, Form] = {}
    for key, (_, metric, time) in wanted.items():
        regime: Regime = "mission" if time else "long_run"
        if metric.name == "cost":
            found.figures[key] = metric_term(CompiledSystem(system), forms, "cost")
            continue
        try:
            if regime not in by_regime:
                FORMULA.require(descendants(system), regime)
                by_regime[regime] = _form(plan, forms, regime, states)
        except MetricError:
            if not found.figures:
                raise
            continue
        at = {TIME: symbols(time)} if time else {}
        if not found.figures:
            found.down = substituted(by_regime[regime].down, at)
        found.figures[key] = substituted(_figure(by_regime[regime], metric.name), at)
    found.ties = forms.ties
    return found


class Leading(NamedTuple):
    """The sums of the largest cut sequences. Nothing here measures their error."""

    down: Term
    frequency: Term
    shares: dict[str, Term]

    def scaled(self, wanted: Mapping[str, Operand], *factors: float) -> tuple[Formulas, list[Term]]:
        """The long-run figures among those `wanted`, with a factor on each sum; and the sums with theirs."""
        scales = [number(Fraction(f"{factor:.6g}")) for factor in factors]
        down, frequency = scales[0] * self.down, scales[1] * self.frequency
        form = Form(ONE - down, down, frequency)
        figures = {key: _figure(form, each.metric.name) for key, each in wanted.items() if each.metric.name in LONG_RUN}
        return Formulas(figures, self.down, shares=self.shares), [down, frequency]


def leading_formulas(system: Node, symbols: Symbols) -> Leading:
    expansion = Expansion(system, symbols, _MARGIN)
    chance = sum(term.chance for term in expansion.terms) or math.inf
    frequency = sum(term.frequency for term in expansion.terms) or math.inf
    ranked = sorted(expansion.terms, key=lambda term: -max(term.chance / chance, term.frequency / frequency))
    flows = {term: expansion.flow(term, symbols, _SLACK) for term in ranked[:_MOST_TERMS]}
    parts: dict[str, list[tuple[Term, Fraction]]] = defaultdict(list)
    for term, flow in flows.items():
        for name, share in _shares(term, expansion).items() if term.chance > _LEAST_SHARE * chance else ():
            parts[name].append((flow.chance, Fraction(f"{share:.2g}")))
    shares = {unit: weighted_sum(parts[unit.name]) for unit in units(system) if unit.name in parts}
    return Leading(
        total(flow.chance for flow in flows.values()),
        total(flow.frequency for flow in flows.values()),
        {name: share for unit, share in shares.items() for name in islice(unit.names(), MOST_COPIES)},
    )


def always_down(wanted: Mapping[str, Operand]) -> Formulas:
    form = Form(ZERO, ONE)
    return Formulas({key: _figure(form, e.metric.name) for key, e in wanted.items() if e.metric.name != "cost"}, ONE)


def _figure(form: Form, metric: str) -> Term:
    match metric:
        case "availability" | "reliability":
            return form.up
        case "downtime":
            return number(HOURS_PER_YEAR) * form.down
        case "failure_frequency":
            return form.frequency
        case "mtbf" | "mttr":
            return (form.up if metric == "mtbf" else form.down) / form.frequency
    return form.down


def _small_plan(root: Node) -> Plan:
    plan = compile_plan(root)
    if plan.work > _LARGEST_PLAN:
        raise MetricError("its formula is too long for a page")
    return plan


def _with_switches(system: Node) -> tuple[Node, list[str]]:
    """Copies are written out, and each named group gains a perfect unit in series, which bears its name."""

    def tied(root: Node, kinds: tuple[type, ...] = ()) -> set[Node]:
        groups = [*_small_plan(root).dependent_groups.values(), *(n for n in descendants(root) if isinstance(n, kinds))]
        return set(post_order((member for group in groups for member in group.members), lambda node: node.members))

    inside = tied(system)
    free = [node for node in descendants(system) if node not in inside]
    if sum(node.multiplicity for node in free if node.title) <= _MOST_SWITCHES:
        system = write_out(system, {node.repeat for node in free if isinstance(node, Copies)})
    inside, supplied = tied(system), tied(system, (Supply,))
    named = [node for node in descendants(system) if node.title and not node.repeats and node not in inside]
    groups = {node for node in named if node.members and node not in supplied and node is not system}

    def switched(old: Node, new: Node) -> Node:
        if old not in groups:
            return new
        return in_series((new, Unit(equipment=_SOUND, path=old.path)), old)

    root = replace(replaced(system, switched), intact=None)
    in_plan = {unit.name for unit in _small_plan(root).units.values()}
    return root, [node.name for node in named if (node in groups or isinstance(node, Unit)) and node.name in in_plan]


def _form(plan: Plan, forms: Forms, regime: Regime, states: Mapping[Node, str]) -> Form:
    """With no rates per hour of up time, which a part that is out doesn't have."""
    made: dict[Module, Form] = {}
    for module in plan.modules:
        if module.rule is None:
            assert module.node
            made[module] = Form(*forms.leaf(module.node, regime)[:3])
            if module.node in states:
                made[module] = _switched(made[module], symbol(f"state {states[module.node]}"))
        elif isinstance(module.rule, VoteRule):
            counts: Counter[Form] = Counter()
            for member, count in module.counted_members().items():
                counts[made[member]] += count
            made[module] = Form(*vote_form(module.rule.need, list(counts.items()), plain_parallel=False)[:3])
        else:
            made[module] = diagram_form(module.rule, [made[member] for member in module.members])
    return made[plan.root]


def _switched(form: Form, state: Term) -> Form:
    forced = (choice("<", state, ZERO, ONE, ZERO), choice(">", state, ZERO, ONE, ZERO), ZERO)
    up, down, frequency = (choice("==", state, ZERO, *sides) for sides in zip(form[:3], forced, strict=True))
    return Form(up, down, frequency)


def _shares(term: Gathered, expansion: Expansion) -> dict[str, float]:
    """In how much of a term each unit takes part, at the model's values. Copies go by their range."""
    sampled, shares = expansion.logic.sampled, defaultdict[str, float](float)
    for part in term.parts:
        for cut in part.cuts:
            weight = float(sampled.multiplicity(mode.event.node for mode in cut) / part.count) * part.chance
            for event in (mode.event for mode in cut if mode.event.kind in ("unit", "line")):
                in_line = [unit for node in event.parts for unit in units(node)]
                chances: dict[Node, float] = {unit: _rough_chance(unit) for unit in in_line} or {event.node: 1.0}
                for unit, chance in chances.items():
                    original = sampled.original.get(unit, unit)
                    share = chance / (sum(chances.values()) or 1) / original.multiplicity
                    shares[original.name] += share * weight / term.chance
    return shares


def _rough_chance(unit: Unit) -> float:
    kind = unit.equipment
    repaired = float(kind.life.rate) * float(kind.repair.mean) if kind.life and kind.repair else 0.0
    return float(kind.drawn_once.down) + repaired
