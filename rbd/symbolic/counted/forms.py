"""Closed forms in the number of copies: powers for series and parallel groups, and binomial sums for k of n.

Such a group stands in the rest of the plan as one unit. Where its copies share a few blocks or a common cause, they
are independent given the states of those, and the formula has a case for each.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.core.plan import Module
from rbd.model.copies import shared_parts
from rbd.model.equipment import CERTAIN, Chance, Equipment
from rbd.model.errors import MetricError
from rbd.model.expressions import ONE as CERTAINLY
from rbd.model.expressions import ZERO as NEVER
from rbd.model.expressions import Expression
from rbd.model.rewrites import replaced
from rbd.model.structure import Copies, Network, Node, Unit, Vote, descendants, is_series, parts, units
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import (
    ONE,
    ZERO,
    Term,
    call,
    choice,
    foresee,
    index,
    number,
    product,
    subterms,
    summed,
    total,
)
from rbd.symbolic.counted.counts import need_of
from rbd.symbolic.exact import integrals
from rbd.symbolic.exact.forms import Forms
from rbd.symbolic.exact.metrics import CHANCES, FREQUENCIES, metric_term
from rbd.symbolic.exact.rules import Form
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.exact.units import Regime, named_form

Counted: TypeAlias = Sequence[tuple[Form, Term]]

_MOST_SHARED = 4
_MOST_WRITTEN_OUT = 4


class CountedForms(Forms):
    """`counts` are as in `Counts`."""

    def __init__(self, system: Node, counts: Mapping[Node, Expression], symbols: Symbols, point: Point) -> None:
        super().__init__(symbols, point)
        self._compiled, self._counts = CompiledSystem(system), counts
        self._nodes = list(descendants(system))
        self._groups = {node for node in self._nodes if any(each in counts for each in _with_copies(node))}
        self._stand_ins: dict[Node, Form] = {}
        taken = {name.rpartition(".")[2] for name in symbols.inputs}
        self._indices = [name for name in ["j", "i", *(f"j{k}" for k in range(2, 99))] if name not in taken]
        self._sums = 0

    def metric(self, name: str) -> Term:
        system = self._compiled.system
        if name == "cost":
            return self._over_the_units(lambda kind: kind.cost)
        if name in ("mttf", "mttff"):
            return self._mean_time(system, repairs=name == "mttff")
        if name not in CHANCES and name not in FREQUENCIES:
            raise MetricError(f"the `{name}` has no formula in a count")
        return metric_term(self._compiled, self, name)

    def of_module(self, root: Module, regime: Regime, *, frequency: bool = False, to_integrate: bool = False) -> Form:
        if root is not self._compiled.plan.root:
            return super().of_module(root, regime, frequency=frequency, to_integrate=to_integrate)
        return self._given(self._shared(), {}, regime)

    def leaf(self, node: Node, regime: Regime) -> Form:
        return self._stand_ins.get(node) or super().leaf(node, regime)

    def _count(self, member: Node) -> Term:
        if not isinstance(member, Copies):
            return ONE
        return self.translate(self._counts[member]) if member in self._counts else number(member.repeat.count)

    def _need(self, group: Node) -> Term:
        if group in self._counts:
            return self.translate(self._counts[group])
        return total(map(self._count, group.members)) if is_series(group) else number(need_of(group) or 1)

    def _over_the_units(self, figure: Callable[[Equipment], Expression | None]) -> Term:
        copies = {node.repeat: self._count(node) for node in self._nodes if isinstance(node, Copies)}
        return total(
            self.translate(each) * product(copies[repeat] for repeat in unit.repeats)
            for unit in units(self._compiled.system)
            if (each := figure(unit.equipment))
        )

    def _mean_time(self, group: Node, *, repairs: bool) -> Term:
        """For a series, or k of n alike, at constant rates: the mean times from each failure to the next."""
        kinds = [unit.equipment for unit in units(group)]
        is_steady = all(each.drawn_once is CERTAIN and each.life and each.life.kind == "exponential" for each in kinds)
        in_series = (isinstance(n, Unit | Copies) or is_series(n) for n in self._nodes)
        if is_steady and all(in_series):
            return ONE / self._over_the_units(lambda kind: kind.life.rate if kind.life else None)
        while isinstance(group, Vote) and len(group.members) == 1 and not isinstance(group.members[0], Copies):
            group = group.members[0]
        if is_steady and self._groups == {group} and isinstance(group.members[0], Copies) and not self._shared():
            member, count, need = group.members[0].members[0], self._count(group.members[0]), self._need(group)
            up = self.of_module(compile_plan(member).root, "mission", to_integrate=True).up
            found = len(group.members) == 1 and integrals.constant_rate(
                integrals.with_named_rate(up, member.title or "member")
            )
            j, i = map(index, self._indices[:2])
            if found and not (repairs and any(kind.repair for kind in kinds)):
                return summed(ONE / j, j, need, count) / found[1]
            if found and isinstance(member, Unit) and (repair := member.equipment.repair):
                # From i down to one more takes the chance of at most i over the flow out of i.
                odds = found[1] * self.translate(repair.mean)
                before = summed(
                    call("binomial", count, j) * call("^", odds, j - i) * _at_most(j, i), j, ZERO, count - need
                )
                return summed(before / (call("binomial", count, i) * (count - i)), i, ZERO, count - need) / found[1]
        raise MetricError("a mean time follows a count only in a series, or k of n alike, at constant rates")

    def _shared(self) -> list[Node]:
        """What the members of the groups share with each other or the rest."""
        parents: dict[Node, list[Node]] = defaultdict(list)
        for node in self._nodes:
            for part in parts(node):
                parents[part].append(node)

        def mentioned_outside(root: Node) -> list[Node]:
            inside = list(descendants(root))
            within = set(inside)
            return [node for node in inside[:-1] if not within.issuperset(parents[node])]

        shared: dict[Node, None] = {}
        for member in (member for node in self._nodes if node in self._groups for member in node.members):
            shared |= dict.fromkeys(shared_parts(member) if isinstance(member, Copies) else [])
            shared |= dict.fromkeys([*mentioned_outside(member), *[member] * (len(parents[member]) > 1)])
        touched = {*self._groups, *shared}
        for node in self._nodes:
            if node in self._groups or not touched.isdisjoint(parts(node)):
                is_gate = isinstance(node, Unit | Copies | Network | Vote) and not getattr(node, "crews", None)
                if not is_gate and not (node in self._groups and need_of(node)):
                    raise MetricError(f"the copies in `{node.name}` depend on each other")
                touched.add(node)
        for node in shared:
            if (
                len(shared) > _MOST_SHARED
                or node.repeats
                or mentioned_outside(node)
                or self._groups & {*descendants(node)}
            ):
                raise MetricError(f"the copies share too much with the rest, such as `{node.name}`")
        return list(shared)

    def _given(self, shared: list[Node], states: dict[Node, bool], regime: Regime) -> Form:
        """By Shannon's expansion in each of the shared parts."""
        if not shared:
            return self._with_stand_ins(states, regime)
        own = self.of_node(shared[0], regime)
        if_up, if_down = (self._given(shared[1:], states | {shared[0]: works}, regime) for works in (True, False))
        critical = if_up.up if if_down.up is ZERO else if_down.down - if_up.down
        up, down, frequency = (own.up * a + own.down * b for a, b in zip(if_up[:3], if_down[:3], strict=True))
        return Form(up, down, frequency + own.frequency * critical)

    def _with_stand_ins(self, states: dict[Node, bool], regime: Regime) -> Form:
        system = self._compiled.system

        def change(old: Node, new: Node) -> Node:
            if old in states:
                fixed = CERTAIN if states[old] else Chance(NEVER, CERTAINLY)
                capacity = old.equipment.capacity if isinstance(old, Unit) else None
                return Unit(
                    equipment=Equipment(old.title, fixed=fixed, capacity=capacity), path=old.path, is_block=True
                )
            if old not in self._groups:
                return new
            each = [member.members[0] if isinstance(member, Copies) else member for member in new.members]
            members = [(self._named(m, regime), self._count(count)) for m, count in zip(each, old.members, strict=True)]
            form = self._vote(self._need(old), members)
            stand_in = Unit(equipment=Equipment(old.title), path=old.path, repeats=old.repeats, is_block=old.is_block)
            self._stand_ins[stand_in] = (
                form if old is system else named_form(form, old.title or "group", regime, "subsystem")
            )
            return stand_in

        return self.of_node(replaced(system, change), regime)

    def _named(self, member: Node, regime: Regime) -> Form:
        form = self.of_node(member, regime)
        return form if form.up.is_definition else named_form(form, member.title or "member", regime, "subsystem")

    def _vote(self, need: Term, members: Counted) -> Form:
        needs_all, needs_one = need is total(count for _, count in members), need is ONE
        if needs_all or needs_one:
            sides = [(form if needs_all else Form(form.down, form.up, form.frequency), n) for form, n in members]
            every = product(_power(form.up, count) for form, count in sides)
            changes = (
                count
                * form.frequency
                * product(_power(other.up, n - number(k == place)) for k, (other, n) in enumerate(sides))
                for place, (form, count) in enumerate(sides)
            )
            return Form(*((every, ONE - every) if needs_all else (ONE - every, every)), total(changes))
        need -= total(count for form, count in members if form.down is ZERO)
        live = [(form, count) for form, count in members if ZERO not in form[:2]]
        if not live:
            up = choice("<=", need, ZERO, ONE, ZERO) if any(form.down is ZERO for form, _ in members) else ZERO
            return Form(up, ONE - up)
        inner = {term.name for form, _ in live for term in subterms(*form[:3]) if term.kind == "index"}
        self._indices.sort(key=inner.__contains__)  # A member's own sums keep their indices.
        spares, is_alone = total(count for _, count in live) - need, len(live) == len(members) == 1

        def too_many(form: Form, count: Term, left: Term) -> Term:
            return self._between(form, count, left + ONE if is_alone else call("max", ZERO, left + ONE), count)

        entering = (
            count * form.frequency * self._failed([*live[:k], *live[k + 1 :], (form, count - ONE)], spares, _exactly)
            for k, (form, count) in enumerate(live)
            if form.frequency is not ZERO
        )
        up = self._failed(live, spares, lambda form, count, left: self._between(form, count, ZERO, left))
        return Form(up, self._failed(live, spares, too_many), total(entering))

    def _between(self, form: Form, count: Term, least: Term, most: Term) -> Term:
        """That from so many to so many of the copies are down."""
        failed = index(self._indices[self._sums])
        if not self._sums:
            return summed(_exactly(form, count, failed), failed, least, most)
        inside = _at_most(failed, most) if least is ZERO else _at_most(least, failed)
        return summed(_exactly(form, count, failed) * inside, failed, ZERO, count)

    def _failed(self, members: Counted, spares: Term, last: Callable[[Form, Term, Term], Term]) -> Term:
        """A sum over how many of each member but one are down. `last` takes that one, and the spares that are left."""
        (form, count), *rest = sorted(members, key=lambda member: member[1].kind != "number")
        if not rest:
            return last(form, count, spares)
        if count.kind == "number" and count.value <= _MOST_WRITTEN_OUT:
            foresee(math.prod(1 + int(each.value) for _, each in members if each.kind == "number"))
            cases = map(number, range(int(count.value) + 1))
            return total(_exactly(form, count, each) * self._failed(rest, spares - each, last) for each in cases)
        failed = index(self._indices[self._sums])
        self._sums += 1
        inner = self._failed(rest, spares - failed, last)
        self._sums -= 1
        return summed(_exactly(form, count, failed) * inner, failed, ZERO, count)


def _with_copies(node: Node) -> list[Node]:
    return (
        [] if isinstance(node, Copies) else [node, *(member for member in node.members if isinstance(member, Copies))]
    )


def _power(base: Term, count: Term) -> Term:
    """A count is at least one."""
    return ZERO if base is ZERO and count is not ZERO else call("^", base, count)


def _at_most(first: Term, second: Term) -> Term:
    """One or zero, for whole numbers. It stands for an inner sum's limit, with which sympy's `doit` goes wrong."""
    return call("min", ONE, call("max", ZERO, second - first + ONE))


def _exactly(form: Form, count: Term, failed: Term) -> Term:
    return call("binomial", count, failed) * call("^", form.down, failed) * call("^", form.up, count - failed)
