"""Cut sets that are one outage, counted once.

A hold runs out, and a change-over takes its time, with no failure of their own. So where shared units feed several
loads, each load has a cut set of the same failures, and they happen together. Such cut sets are compared in pairs, by
the cut set that has the events of both.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from rbd.symbolic.algebra.points import Point
from rbd.symbolic.sequences.ages import Flow
from rbd.symbolic.sequences.chances import CutChances
from rbd.symbolic.sequences.logic import Event, FaultLogic
from rbd.symbolic.sequences.modes import Mode

_CONSEQUENCES = frozenset({"hold", "gap", "isolation", "taken"})
# Where another has about half of a cut set or more, the sum is nearer without it.
_COVERED = 0.49


class Counted(NamedTuple):
    cut: Sequence[Mode]
    flow: Flow
    ways: Fraction
    chance: float
    frequency: float
    """Both are of one of the `ways` that it stands for."""


def count_of(events: Iterable[Event], logic: FaultLogic) -> Fraction:
    """How many different sets of failures these stand for, among all copies."""
    return logic.sampled.multiplicity(event.node for event in events if event.kind not in _CONSEQUENCES)


class DistinctCuts:
    def __init__(self, logic: FaultLogic, chances: CutChances, point: Point) -> None:
        self._logic, self._chances, self._point = logic, chances, point
        self._by_failures: dict[frozenset[Mode], list[Counted]] = defaultdict(list)

    def __iter__(self) -> Iterator[Counted]:
        return (each for kept in self._by_failures.values() for each in kept)

    def add(self, cut: Sequence[Mode], flow: Flow) -> Counted | None:
        """None where it is part of an earlier one. Those that are part of it are dropped."""
        new = Counted(cut, flow, count_of((mode.event for mode in cut), self._logic), *self._sizes(flow))
        kept = self._by_failures[frozenset(mode for mode in cut if mode.event.kind not in _CONSEQUENCES)]
        apart = []
        for old in kept:
            both = self._sizes(self._chances.of(sorted({*old.cut, *cut}, key=lambda mode: mode.event.number)))
            if new.chance <= old.chance and _is_covered(new, *both):
                return None
            if not _is_covered(old, *both):
                apart.append(old)
        kept[:] = [*apart, new]
        return new

    def _sizes(self, flow: Flow) -> tuple[float, float]:
        return float(self._point.value(flow.chance)), float(self._point.value(flow.frequency))


def _is_covered(cut: Counted, chance: float, frequency: float) -> bool:
    return chance >= _COVERED * cut.chance and frequency >= _COVERED * cut.frequency
