"""The long-run chance and the frequency of one cut set, with a mode for each event, to first order."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from rbd.model.equipment import Distribution, Equipment, Stock
from rbd.model.expressions import number as figure
from rbd.model.structure import Backup, Node, Serviced, Standby, Unit, units
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import ONE, ZERO, Term, named, number, product, quotient, total, weighted_sum
from rbd.symbolic.exact.backups import excess
from rbd.symbolic.exact.rules import vote_form
from rbd.symbolic.exact.units import Translate, named_form, owner_of, survival, unit_form
from rbd.symbolic.sequences.ages import Ages, Flow, Lasting, constant, largest
from rbd.symbolic.sequences.calendars import Tested, together
from rbd.symbolic.sequences.logic import Event, FaultLogic
from rbd.symbolic.sequences.modes import AT_A_RATE, Mode, duration_of, life_of, repair_of
from rbd.symbolic.sequences.orders import orders_of, tied_groups

_NEVER = Flow(ZERO, ZERO)


class CutChances:
    """A factor that is within `slack` of one is left out."""

    def __init__(self, logic: FaultLogic, translate: Translate, point: Point, slack: float) -> None:
        self._logic, self._translate, self._point, self._slack = logic, translate, point, slack
        self._ages = Ages(translate, point, slack)
        self._durations: dict[object, Distribution | None] = {}
        self._steady: dict[Event, Flow] = {}

    def of(self, cut: Sequence[Mode]) -> Flow:
        logic = self._logic
        holds = self._holds(cut)
        waits = Counter(stock for mode in cut if mode.how == "waiting" and (stock := mode.equipment.stock))
        parts = [(self._of_group(group, cut, holds, waits), group[0]) for group in tied_groups(cut, logic)]
        if any(part == _NEVER for part, _ in parts):
            return _NEVER
        parts += [(self.steady(mode.event), mode) for mode in cut if mode.how == "down"]
        parts += [(Flow(self._fixed(mode.event), ZERO), mode) for mode in cut if mode.how == "fixed"]
        parts += [self._of_tests(tested)] if (tested := [m for m in cut if m.how in ("hidden", "found")]) else []
        # A store counts as it was when the outage began, so its repair doesn't end that.
        flows = [Flow(part.chance, ZERO) if mode.event.node in logic.roles.in_stores else part for part, mode in parts]
        flows += [Flow(self._out_of_stock(stock, count), ZERO) for stock, count in waits.items()]
        return self._all(flows)

    def steady(self, event: Event) -> Flow:
        """Of a line, or a unit that always runs, whatever else is down."""
        if event not in self._steady:
            kinds = [unit.equipment for part in event.parts or [event.node] for unit in units(part)]
            self._steady[event] = self._in_series(kinds, line_name(event)) if event.parts else self._alone(kinds[-1])
        return self._steady[event]

    def _matters(self, term: Term) -> bool:
        return float(self._point.value(term)) > self._slack

    def _all(self, flows: list[Flow]) -> Flow:
        chance = product(flow.chance for flow in flows)
        ending = [flow for flow in flows if flow.frequency is not ZERO]
        if len(ending) > 1 and self._point.value(chance):
            return Flow(chance, chance * total(flow.frequency / flow.chance for flow in ending))
        places = range(len(flows))
        return Flow(chance, total(product(flows[k][k == place] for k in places) for place in places))

    def _alone(self, kind: Equipment) -> Flow:
        rate = self._translate(life_of(kind).rate) if kind.life else ZERO
        repair, fixed = self._translate(repair_of(kind).mean), self._translate(kind.drawn_once.down)
        down, name = fixed + rate * repair, owner_of(kind)
        if not self._matters(down) or rate is ZERO or not repair_of(kind).mean.value:
            return Flow(down if fixed is ZERO else named(f"U_{name}", down), rate)
        form = unit_form(replace(kind, life=life_of(kind), repair=repair_of(kind)), "long_run", self._translate)
        return Flow(form.down, form.down / repair if fixed is ZERO else named(f"f_{name}", form.frequency))

    def _working(self, kind: Equipment) -> Term:
        """The share of the time that a unit isn't in repair."""
        failed, working = quotient(self._translate(life_of(kind).rate) * self._translate(repair_of(kind).mean))
        return named(f"A_{owner_of(kind)}", working / (working + failed))

    def _in_series(self, kinds: list[Equipment], name: str) -> Flow:
        rough = [self._alone(kind) for kind in kinds]
        down, frequency = (total(side) for side in zip(*rough, strict=True))
        if self._matters(down):
            forms = Counter(unit_form(kind, "long_run", self._translate) for kind in kinds)
            return Flow(
                *named_form(vote_form(len(kinds), list(forms.items()), plain_parallel=True), name, "long_run", "named")[
                    1:3
                ]
            )
        return Flow(named(f"U_{name}", down), named(f"f_{name}", frequency))

    def _fixed(self, event: Event) -> Term:
        roles, node = self._logic.roles, event.node
        assert isinstance(node, Unit)
        is_started = roles.is_spare(node) or node in roles.started_together
        return self._translate((node.equipment.fixed if is_started else node.equipment.drawn_once).down)

    def _holds(self, cut: Sequence[Mode]) -> dict[Event, Term]:
        """How long each event must have lasted. The hold of a backup around another runs after the inner one's."""
        state, holds = frozenset(mode.event for mode in cut), dict[Event, Term]()
        needs: dict[Event, list[Event]] = {}
        for event in (mode.event for mode in cut if mode.how == "hold"):
            assert event.trigger
            assert isinstance(event.node, Backup)
            inside = [mode.event for mode in cut if mode.event in self._logic.support(event.trigger)]
            needs[event] = [each for each in inside if not self._logic.is_down(event.trigger, state - {each})] or inside
            inner = {each: holds[other] for other in needs[event] for each in needs.get(other, ())}
            holds[event] = self._translate(event.node.hold) + largest(inner.values())
            for each in needs[event]:
                own = self._translate(event.node.hold) + inner.get(each, ZERO)
                holds[each] = own if each in inner else largest([holds.get(each, ZERO), own])
        return holds

    def _of_group(
        self, group: list[Mode], cut: Sequence[Mode], holds: dict[Event, Term], waits: Counter[Stock]
    ) -> Flow:
        lasting = [Lasting(self._duration(mode, waits), holds.get(mode.event, ZERO)) for mode in group]
        classes = list(dict.fromkeys(lasting))
        orders = orders_of(group, cut, [classes.index(each) for each in lasting], self._logic)
        if not orders:
            return _NEVER
        scale = product(self._rate_or_chance(mode) for mode in group) * self._of_idle_tests(group)
        if () in orders:
            return Flow(scale, ZERO)
        if len(group) == 1:
            duration, hold = lasting[0]
            assert duration
            is_short = not math.isinf(self._slack) and not self._matters(hold * self._translate(duration.rate))
            flow = Flow(self._translate(duration.mean), ONE)
            if hold is not ZERO and duration.mean.value and not (is_short and duration.kind == "exponential"):
                flow = Flow(
                    flow.chance * excess(duration, hold, self._translate), survival(duration, hold, self._translate)[0]
                )
            elif hold is not ZERO and not duration.mean.value:
                return _NEVER
        else:
            flow = self._ages.flow(orders, classes)
            scale *= self._of_one_spare(group, lasting)
        is_new = any(_is_a_failure(mode, waits) for mode in group)
        return Flow(scale * flow.chance, scale * flow.frequency if is_new else ZERO)

    def _of_one_spare(self, group: list[Mode], lasting: list[Lasting]) -> Term:
        """A spare that has failed can't fail again, and its repair may last into the next outage of a lone member."""
        spares = [
            k for k, mode in enumerate(group) if mode.how == "running" and self._logic.roles.is_spare(mode.event.node)
        ]
        ends = [self._translate(d.rate) for d, _ in lasting if d and d.kind == "exponential"]
        if len(spares) != 1 or len(ends) < len(group) or any(mode.how != "running" for mode in group):
            return ONE
        (spare,) = spares
        again = self._rate_or_chance(group[spare]) / total(ends)
        carried = (
            self._rate_or_chance(group[1 - spare]) * ends[1 - spare] / (ends[spare] * total(ends))
            if len(group) == 2
            else ZERO
        )
        return (ONE + carried if self._matters(carried) else ONE) / (ONE + again if self._matters(again) else ONE)

    def _duration(self, mode: Mode, waits: Counter[Stock]) -> Distribution | None:
        """One record for like events, so that their orders are gathered."""
        node = mode.event.node
        if mode.how == "waiting" and (stock := mode.equipment.stock):
            # The first of the parts on order ends the wait of one of the units.
            speed = figure(Fraction(stock.spares + waits[stock], waits[stock]))
            return self._durations.setdefault(
                (stock, waits[stock]), Distribution.exponential(speed * stock.lead_time.rate)
            )
        key = (node.equipment if isinstance(node, Unit) else node, mode.how if mode.event.kind != "unit" else "")
        return self._durations.setdefault(key, duration_of(mode))

    def _rate_or_chance(self, mode: Mode) -> Term:
        node, translate = mode.event.node, self._translate
        if isinstance(node, Serviced):
            return ONE / translate(node.every)
        if not isinstance(node, Unit):
            return translate(node.switch.down) if isinstance(node, Standby) and mode.how == "switch" else ONE
        kind = node.equipment
        if mode.how == "start":
            return translate(kind.start.down)
        if mode.how in ("idle", "revealed"):
            interval = translate(kind.testing.interval) / number(2) if kind.testing and mode.how == "revealed" else ONE
            return translate(kind.idle_rate) * interval
        if kind.replacement:
            return self._renewals(kind)[mode.how != "job"]
        rate = translate(life_of(kind).rate)
        is_often_down = not self._logic.roles.is_spare(node) and self._matters(rate * translate(repair_of(kind).mean))
        return rate * self._working(kind) if is_often_down else rate

    def _renewals(self, kind: Equipment) -> tuple[Term, Term]:
        """Replacements and failures per hour. A cycle is a life that is cut short at an age, and a job or a repair."""
        assert kind.replacement
        age, takes, repair = map(self._translate, (*kind.replacement[:2], repair_of(kind).mean))
        survives, fails, life = ONE, ZERO, age
        if kind.life and life_of(kind).rate.value:
            survives, fails = survival(life_of(kind), age, self._translate)
            life = self._translate(life_of(kind).mean) * (ONE - excess(life_of(kind), age, self._translate))
        down = survives * takes + fails * repair
        cycle = named(f"cycle_{owner_of(kind)}", life + down if self._matters(down / life) else life)
        return survives / cycle, fails / cycle

    def _out_of_stock(self, stock: Stock, waiting: int) -> Term:
        """The parts on order are a Poisson number. This is what that adds to the rates and waits of the units."""
        drawing = [(unit.equipment, count) for unit, count in self._logic.roles.stocked[stock]]
        rate = weighted_sum((self._translate(life_of(kind).rate), count) for kind, count in drawing if kind.life)
        mean, spares = named(f"orders_{stock.name}", rate * self._translate(stock.lead_time.mean)), stock.spares
        share = Fraction(spares + waiting, waiting) ** waiting / math.perm(spares + waiting, spares)
        levels = weighted_sum((mean**k, Fraction(1, math.factorial(k))) for k in range(spares + 1))
        return number(share) * mean**spares / (levels if self._matters(mean) else ONE)

    def _calendar(self, modes: Sequence[Mode], demands: Sequence[Term] = ()) -> Term:
        """What the calendar adds to the product of these units' own chances.

        A hidden failure is less likely than its rate times its age says, the more so where `demands` reveal it.
        """
        tests = [(mode, testing) for mode in modes if (testing := mode.equipment.testing)]
        found = together(
            tuple(
                Tested(
                    Fraction(t.interval.value),
                    Fraction(t.offset.value),
                    float(repair_of(m.equipment).mean) * (m.how in ("found", "idle")),
                )
                for m, t in tests
            )
        )
        spent = []
        for (mode, testing), age, demand in zip(tests, found.ages, demands or [ZERO] * len(tests), strict=True):
            kind = mode.equipment
            if mode.how in ("hidden", "revealed"):
                rate = self._translate(life_of(kind).rate if kind.life and mode.how == "hidden" else kind.idle_rate)
                spent.append(
                    number(Fraction(age / 2).limit_denominator(12))
                    * (rate + demand)
                    * self._translate(testing.interval)
                )
        simple = Fraction(found.factor).limit_denominator(1000)
        is_simple = math.isclose(simple, found.factor, rel_tol=1e-12)
        is_simple &= len(modes) < 2 or all(mode.how in ("hidden", "revealed") for mode in modes)
        return (number(simple) if is_simple else constant(found.factor)) / (
            ONE + total(spent) if self._matters(total(spent)) else ONE
        )

    def _of_idle_tests(self, group: list[Mode]) -> Term:
        tested = [mode for mode in group if mode.how in ("idle", "revealed") and mode.equipment.testing]
        initiators = [
            mode for mode in group if mode.how == "running" and not self._logic.roles.is_spare(mode.event.node)
        ]

        def demands(node: Node) -> Term:
            calling = (mode for mode in initiators if self._logic.is_loaded(node, frozenset([mode.event])))
            return total(map(self._rate_or_chance, calling))

        return self._calendar(tested, [demands(mode.event.node) for mode in tested]) if tested else ONE

    def _of_tests(self, modes: list[Mode]) -> tuple[Flow, Mode]:
        """Of the units that always run, and whose failures are hidden or were found by a test."""
        rates, chances = [], []
        for mode in modes:
            kind = mode.equipment
            assert kind.testing
            rates.append(self._translate(life_of(kind).rate))
            is_hidden = mode.how == "hidden"
            time = (
                self._translate(kind.testing.interval) / number(2)
                if is_hidden
                else self._translate(repair_of(kind).mean)
            )
            chances.append(rates[-1] * time)

        def down(places: list[int]) -> Term:
            return product(chances[k] for k in places) * self._calendar([modes[k] for k in places])

        every = list(range(len(modes)))
        whole, failing = down(every), []
        for place in (k for k in every if modes[k].how == "hidden"):
            others = down([k for k in every if k != place])
            failing.append(rates[place] * (others - whole if self._matters(whole / others) else others))
        return Flow(whole, total(failing)), modes[0]


def _is_a_failure(mode: Mode, waits: Counter[Stock]) -> bool:
    """Planned work is none. A failure that waits for a part also leads to a repair, and counts with that.

    Only where others wait already is it the other way round.
    """
    if mode.how == "job" or mode.how not in AT_A_RATE:
        return False
    waiting = waits[mode.equipment.stock] if mode.equipment.stock else 0
    return waiting > 1 if mode.how == "waiting" else not waiting


def line_name(event: Event) -> str:
    """The title of the series where the line is all of it, and otherwise those of its members."""
    if event.node.title and len(event.parts) == len(event.node.members):
        return event.node.title
    return "_".join(unit.title for part in event.parts[:3] for unit in ([part] if part.title else units(part)[:1]))
