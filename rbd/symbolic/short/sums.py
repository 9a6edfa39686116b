"""Each metric as a function of sums of cut sequences: a system's unavailability, and its failure frequency."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from rbd.model.dimensions import HOURS_PER_YEAR
from rbd.model.equipment import CERTAIN, Chance, Equipment
from rbd.model.forcing import loaded_nodes
from rbd.model.structure import Node, Unit, rewritten, units
from rbd.symbolic.algebra.terms import ONE, TIME, Term, exp, number, powers, symbol
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.question import Question
from rbd.symbolic.sequences.expansion import Expansion, Gathered

Side = Literal["U", "f", "planned", "unplanned"]

_LEADING = 0.2


@dataclass(frozen=True, eq=False)
class Sum:
    system: str
    side: Side
    expansion: Expansion
    value: Term
    slope: Term
    """Both are symbols that stand in for it."""

    @property
    def terms(self) -> Iterator[Gathered]:
        return (term for term in self.expansion.terms if self.side != ("unplanned" if term.is_planned else "planned"))

    def of(self, sides: tuple[Term, Term]) -> Term:
        return sides[self.side == "f"]


class Sums:
    """A factor that is within `slack` of one is left out. `margin` is as for `Expansion`."""

    def __init__(self, symbols: Symbols, margin: float, slack: float) -> None:
        self._symbols, self._margin, self._slack = symbols, margin, slack
        self._expansions: dict[tuple[str, bool], Expansion] = {}
        self._sums: dict[tuple[Expansion, Side], Sum] = {}

    def __iter__(self) -> Iterator[Sum]:
        return iter(self._sums.values())

    def metric(self, question: Question, symbols: Symbols) -> Term | None:
        """None where no sequences give it."""

        def part(side: Side) -> Term:
            expansion = self._expansion(question)
            stand_ins = (symbol(f" {letter}{len(self._sums)} sum") for letter in ("", "d"))
            return self._sums.setdefault((expansion, side), Sum(question.name, side, expansion, *stand_ins)).value

        def mean_up_time() -> Term:
            is_often_down = sum(term.chance for term in self._expansion(question).terms) > self._slack
            return (ONE - part("U") if is_often_down else ONE) / part("f")

        match question.metric.name:
            case "availability":
                return ONE - part("U")
            case "unavailability":
                return part("U")
            case "downtime" | "planned_downtime" as name:
                return number(HOURS_PER_YEAR) * part("U" if name == "downtime" else "planned")
            case "failure_frequency":
                return part("f")
            case "mttr":
                has_jobs = any(term.is_planned for term in self._expansion(question).terms)
                return part("unplanned" if has_jobs else "U") / part("f")
            case "mtbf":
                return mean_up_time()
            case "mttff":
                return self._good_draws(question, symbols) * mean_up_time()
            case "outage_risk":
                return ONE - exp(-part("f") * TIME)
            case "outage_free":
                return exp(-part("f") * TIME)
        return None

    def _expansion(self, question: Question) -> Expansion:
        key = question.name, question.metric.name == "mttff"
        if key not in self._expansions:
            system = _with_good_draws(question.system) if key[1] else question.system
            self._expansions[key] = Expansion(system, self._symbols, self._margin)
        return self._expansions[key]

    def _good_draws(self, question: Question, symbols: Symbols) -> Term:
        """A plant that starts without a unit of a leading term fails so much sooner that it adds little to the mean."""
        terms = self._expansion(question).terms
        least = _LEADING * sum(term.frequency for term in terms)
        events = (mode.event for term in terms if term.frequency > least for cut in term.cuts for mode in cut)
        nodes = (node for event in events if event.kind in ("unit", "line") for node in event.parts or [event.node])
        leading = {unit.equipment.name for node in nodes for unit in units(node)}
        draws: Counter[Chance] = Counter()
        loaded = _loaded(question.system)
        for unit in units(question.system):
            for chance in (unit.equipment.fixed, *[unit.equipment.start] * (unit in loaded)):
                draws[chance] += unit.multiplicity * (unit.equipment.name in leading)
        matter = {chance: n for chance, n in draws.items() if n * float(chance.down) > self._slack}
        return powers((symbols(chance.up), n) for chance, n in matter.items())


def _loaded(system: Node) -> set[Node]:
    """The units that draw `fts` once, and their common causes."""
    found = {node for node in loaded_nodes(system) if isinstance(node, Unit)}
    return {*found, *(unit.common_cause for unit in found if unit.common_cause)}


def _with_good_draws(system: Node) -> Node:
    """Fixed chances are drawn once, so the mean time to the first failure is mostly that of a plant that has all."""

    @functools.cache
    def sound(kind: Equipment, is_loaded: bool) -> Equipment:
        return replace(kind, fixed=CERTAIN, start=CERTAIN if is_loaded else kind.start)

    loaded = {(unit.path, unit.span) for unit in _loaded(system)}

    def change(node: Node) -> Node:
        if not isinstance(node, Unit) or node.equipment.drawn_once is CERTAIN:
            return node
        return replace(node, equipment=sound(node.equipment, (node.path, node.span) in loaded))

    return rewritten(system, change)
