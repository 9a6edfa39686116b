"""A system's leading cut sequences, with like ones gathered into terms.

Cut sets come likeliest first from the search that `cuts` uses, until the rest can't matter. Their sum counts twice the
time in which two are down at once, so a term may also have factors which say that no larger one is.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from rbd.model.equipment import Distribution
from rbd.model.limits import Limit
from rbd.model.structure import Node, Standby, Unit, units
from rbd.symbolic.algebra.points import Point
from rbd.symbolic.algebra.terms import (
    ONE,
    ZERO,
    Term,
    call,
    factors,
    number,
    powers,
    product,
    split,
    total,
    weighted_sum,
)
from rbd.symbolic.exact.symbols import Symbols
from rbd.symbolic.sequences.ages import Flow
from rbd.symbolic.sequences.chances import CutChances
from rbd.symbolic.sequences.distinct import DistinctCuts, count_of
from rbd.symbolic.sequences.logic import Event, FaultLogic, State
from rbd.symbolic.sequences.modes import Mode, duration_of, modes_of, repair_of
from rbd.symbolic.sequences.words import meaning, pattern

CUT_SEQUENCES = Limit("RBD_MAX_CUT_SEQUENCES", 3_000, "cut sets, each with its modes, in a search for terms")

_MOST_FACTORS = 12
# A cut set that mirrors an earlier one is about so many times less work.
_MOST_ALIKE = 10


@dataclass(eq=False)
class _Alike:
    """Cut sets, each with a mode for each event, that have one formula."""

    rough: Flow
    """Of one of them, with no small factors."""
    cuts: list[Sequence[Mode]] = field(default_factory=list)
    count: Fraction = Fraction(0)
    chance: float = 0
    frequency: float = 0
    """Both are of all of them, roughly."""


class Gathered:
    """A term: cut sets that have one formula, or else the same types of unit failing in the same ways."""

    def __init__(self, parts: list[_Alike]) -> None:
        self.parts = parts
        self.cuts = [cut for part in parts for cut in part.cuts]
        self.chance, self.frequency = sum(part.chance for part in parts), sum(part.frequency for part in parts)
        self.rough = Flow(*(weighted_sum((part.rough[side], part.count) for part in parts) for side in (0, 1)))
        self.is_planned = not self.frequency and any(mode.how == "job" for mode in self.cuts[0])


class Expansion:
    """The search ends where a cut set is less than `margin` of the sum so far. It needs a `workspace`."""

    def __init__(self, system: Node, symbols: Symbols, margin: float) -> None:
        self.logic = logic = FaultLogic(system)
        self._point = Point(symbols.values)
        self._rough = CutChances(logic, symbols, self._point, math.inf)
        self._chances: dict[tuple[Symbols, float], tuple[CutChances, Point]] = {}
        self._modes = {event: modes_of(event, logic) for event in logic.events.values()}
        self._sizes: dict[State, float] = defaultdict(float)
        self._overlaps: dict[State, list[tuple[State, Fraction, Fraction]]] = {}
        distinct = DistinctCuts(logic, self._rough, self._point)
        durations = (duration_of(mode) or _repair(mode) for modes in self._modes.values() for mode in modes)
        shortest = max(1e-3, min((float(each.mean) for each in durations if each), default=1))
        chance = frequency = 0.0
        self.is_cut_short = False
        self._floor = 0.0
        known: dict[Hashable, Flow] = {}
        for done, cut in enumerate(self._cuts()):
            if max(len(known), done // _MOST_ALIKE) >= CUT_SEQUENCES.value:
                self.is_cut_short = True
                break
            key = logic.sampled.symmetric([(m.event.node, m.how if isinstance(m.event.node, Unit) else m) for m in cut])
            flow = known[key] = known.get(key) or self._rough.of(cut)
            if flow == (ZERO, ZERO) or not (found := distinct.add(cut, flow)):
                continue
            chance, frequency = (
                chance + _times(found.ways, found.chance),
                frequency + _times(found.ways, found.frequency),
            )
            self._floor = (
                margin * min(chance or math.inf, frequency * shortest or math.inf) if chance or frequency else 0
            )
        gathered: dict[Flow, _Alike] = {}
        for each in distinct:
            self._sizes[frozenset(mode.event for mode in each.cut)] += each.chance
            like = gathered.setdefault(each.flow, _Alike(each.flow))
            like.cuts.append(each.cut)
            like.count += each.ways
            like.chance += _times(each.ways, each.chance)
            like.frequency += _times(each.ways, each.frequency)
        kinds: dict[object, list[_Alike]] = defaultdict(list)
        for like in gathered.values():
            kinds[pattern(like.cuts[0], logic)].append(like)
        self.terms = [Gathered(parts) for parts in kinds.values()]

    def meaning(self, term: Gathered) -> str:
        return meaning(term.cuts, self.logic)

    def units(self, term: Gathered) -> list[str]:
        """The names of those in any of its cut sets. Copies go by their range."""
        events = (mode.event for cut in term.cuts for mode in cut if mode.event.kind in ("unit", "line", "job"))
        nodes = (node for event in events for part in event.parts or [event.node] for node in units(part))
        return list(dict.fromkeys(self.logic.sampled.original.get(node, node).name for node in nodes))

    def flow(self, term: Gathered, translate: Symbols, slack: float) -> Flow:
        """In any symbols, and with the factors that differ from one by more than `slack`."""
        sides: tuple[list[Term], list[Term]] = [], []
        for part in term.parts:
            sizes = [(part.chance, term.chance), (part.frequency, term.frequency)]
            for side, (size, whole), own in zip(sides, sizes, self._flow(part, translate, slack), strict=True):
                side += [own] if size >= slack * whole / len(term.parts) else []
        return Flow(*map(_factored, sides))

    def _flow(self, term: _Alike, translate: Symbols, slack: float) -> Flow:
        if (translate, slack) not in self._chances:
            point = Point(translate.values)
            self._chances[translate, slack] = CutChances(self.logic, translate, point, slack), point
        chances, point = self._chances[translate, slack]
        cut = term.cuts[0]
        flow, count = chances.of(cut), number(term.count)
        overlaps = self._overlaps_of(cut)
        sides = []
        for side, own in enumerate(flow):
            counts: dict[Term, Fraction] = defaultdict(Fraction)
            for rest, *weights in overlaps if own is not ZERO else ():
                chance = product(self._chance_of(event, chances, translate) for event in _in_order(rest))
                counts[chance] += weights[side]
            sides.append(count * own * _none_of(counts, point, slack))
        return Flow(*sides)

    def _cuts(self) -> Iterator[list[Mode]]:
        multiplicity = self.logic.sampled.multiplicity
        bounds = {
            event: _times(multiplicity([event.node]), sum(modes.values())) for event, modes in self._modes.items()
        }
        for state in self.logic.cut_sets(bounds, CUT_SEQUENCES.value + 1):
            events = _in_order(state)
            bound = math.prod(bounds[event] for event in events)
            if bound <= self._floor:
                return
            pending: list[tuple[list[Mode], float]] = [([], bound)]
            while pending:
                cut, bound = pending.pop()
                if bound > self._floor and len(cut) == len(events):
                    yield cut
                elif bound > self._floor:
                    modes = self._modes[events[len(cut)]]
                    likeliest_last = sorted(modes, key=modes.__getitem__)
                    pending += [([*cut, mode], bound * modes[mode] / sum(modes.values())) for mode in likeliest_last]

    def _overlaps_of(self, cut: Sequence[Mode]) -> list[tuple[State, Fraction, Fraction]]:
        """The least sets of further events that complete another cut set, and how far each counts against this one.

        The time goes to the larger cut set, and equal ones share it. A failure counts only if it completes both.
        """
        state = frozenset(mode.event for mode in cut)
        if state in self._overlaps:
            return self._overlaps[state]
        others: dict[State, list[State]] = defaultdict(list)
        for other, size in self._sizes.items():
            rest = other - state
            if size and rest and all(event.kind in ("unit", "line", "switch") for event in rest):
                others[rest].append(other)
        singles = {event for rest in others if len(rest) == 1 for event in rest}
        speeds = {
            mode.event: 1 / max(1e-9, float(each.mean)) for mode in cut if (each := duration_of(mode) or _repair(mode))
        }
        own = self._sizes[state]
        found = self._overlaps[state] = []
        for rest, cuts in others.items():
            if len(rest) > 2 or (len(rest) == 2 and not singles.isdisjoint(rest)):
                continue
            ways = count_of(state | rest, self.logic) / count_of(state, self.logic)
            equal = sum(math.isclose(self._sizes[other], own) for other in cuts)
            is_smaller = any(self._sizes[other] > own and not math.isclose(self._sizes[other], own) for other in cuts)
            share = 1 if is_smaller else Fraction(equal, equal + 1)
            common = sum(speeds.get(event, 0) for event in state.intersection(*cuts))
            found.append((rest, ways * share, ways * (share if 2 * common > sum(speeds.values()) else 1)))
        return found

    def _chance_of(self, event: Event, chances: CutChances, translate: Symbols) -> Term:
        node = event.node
        if isinstance(node, Standby):
            return translate(node.switch.down)
        if isinstance(node, Unit) and self.logic.roles.is_spare(node):
            return translate(node.equipment.drawn_once.down)
        modes = [mode for mode in self._modes[event] if mode.how in ("hidden", "running")]
        is_plain = not isinstance(node, Unit) or not (node.equipment.testing or node.equipment.replacement)
        return chances.steady(event).chance if is_plain else chances.of(modes[:1]).chance if modes else ZERO


def _factored(terms: list[Term]) -> Term:
    """Their sum, with the factors that they all have in front."""
    first, *others = [dict(factors(split(term)[1])) for term in terms if term is not ZERO] or [{}]
    common = powers((base, n) for base, n in first.items() if all(other.get(base) == n for other in others))
    return common * total(term / common for term in terms)


def _repair(mode: Mode) -> Distribution | None:
    if mode.how != "down":
        return None
    kinds = (unit.equipment for part in mode.event.parts or [mode.event.node] for unit in units(part))
    return next((repair_of(kind) for kind in kinds if kind.repair), None)


def _in_order(state: State) -> list[Event]:
    return sorted(state, key=lambda event: event.number)


def _times(count: Fraction, value: float) -> float:
    """The count may be too large for a float."""
    return float(min(count * Fraction(value), Fraction(10**300))) if math.isfinite(value) else value


def _none_of(counts: dict[Term, Fraction], point: Point, slack: float) -> Term:
    """The chance that none of so many events of each chance has happened, without the least of them."""
    sizes = {chance: _times(power, float(point.value(chance))) for chance, power in counts.items()}
    left, kept = sum(sizes.values()), []
    for chance in sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_FACTORS]:
        if left <= slack or sizes[chance] <= slack / 8:
            break
        power, left = number(counts[chance]), left - sizes[chance]
        is_linear = counts[chance].denominator > 1 and sizes[chance] ** 2 < slack
        kept.append(ONE - power * chance if is_linear else call("^", ONE - chance, power))
    return product(kept)
