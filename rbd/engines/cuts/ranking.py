"""The likeliest minimal cut sets, by a best-first (A*) search with an exact heuristic.

Each set found costs one descent, however many sets there are and however many of them tie.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from rbd.engines.core.plan import Module
from rbd.engines.core.votes import VoteRule
from rbd.engines.cuts.families import CUT_SET_NODES, EMPTY_SET, Families, Family, combinations
from rbd.engines.cuts.items import shares_of_tests

BasicEvent: TypeAlias = tuple[Module, int]
"""A module, and which of its copies."""

_Best: TypeAlias = Sequence[tuple[int, float]]
"""For rising sizes, the rising logarithm of the best chance that a set of that size has. Empty for no set."""

_NOTHING: _Best = ((0, 0.0),)
_IMPOSSIBLE = -1e5


class _Choices(NamedTuple):
    family: Family
    members: list[tuple[Module, int, int]]
    """For each variable, its module, how many copies that has here, and which of them it is."""
    best: list[_Best]


class _Task(NamedTuple):
    """A node of a module's family that is still to be descended, and the tasks after it."""

    module: Module
    copy: int
    node: int
    rest: _Task | None
    best: _Best
    """Of this task and the rest together."""


class _Found(NamedTuple):
    thing: BasicEvent
    earlier: _Found | None


class _State(NamedTuple):
    tasks: _Task | None
    found: _Found | None = None
    size: int = 0
    weight: float = 0.0


class Ranking:
    """The first `top` cut sets with at most `order` leaves, by the product of the leaves' `chances`."""

    def __init__(self, families: Families, chances: Mapping[Module, float], top: int, order: int | None) -> None:
        self._families, self._top = families, top
        # With no limit on the order, sizes count as zero, and each `_Best` has one entry.
        self._room = order or 0
        self._best: dict[Module, _Best] = {
            leaf: ((int(bool(order)), math.log(chance) if chance else _IMPOSSIBLE),) for leaf, chance in chances.items()
        }
        shares = shares_of_tests(families.plan.system)
        for leaf in chances:
            if leaf in families.never_up:
                self._best[leaf] = _NOTHING
            elif shares and leaf.node and leaf.node.name in shares:
                self._best[leaf] = ((0, self._best[leaf][0][1]),)
        self._choices: dict[Module, _Choices] = {}
        self._nodes = 0
        plan = families.plan
        for module in plan.modules[len(plan.leaves) :]:
            self._choices[module] = choices = self._choices_of(module)
            self._best[module] = choices.best[choices.family.root]

    def __iter__(self) -> Iterator[list[BasicEvent]]:
        start = _State(self._entering(self._families.plan.root, 0, None))
        arrivals = itertools.count()
        waiting = [(0.0, next(arrivals), start)] if self._prospect(start) > -math.inf else []
        for _ in range(self._top):
            if not waiting:
                return
            state = heapq.heappop(waiting)[-1]
            while state.tasks:
                state, *others = self._steps(state, state.tasks)
                for other in others:
                    if (prospect := self._prospect(other)) > -math.inf:
                        heapq.heappush(waiting, (-prospect, -next(arrivals), other))
            things, found = [], state.found
            while found:
                things.append(found.thing)
                found = found.earlier
            yield things

    def _steps(self, state: _State, task: _Task) -> list[_State]:
        """The successors of a state, the better first."""
        module, copy, node, rest, _ = task
        if module.rule is None and module not in self._families.never_up:
            size, weight = self._best[module][0]
            return [_State(rest, _Found((module, copy), state.found), state.size + size, state.weight + weight)]
        if node == EMPTY_SET:
            return [state._replace(tasks=rest)]
        family, members, _ = self._choices[module]
        member, copies, which = members[family.variable[node]]
        taking = self._entering(member, copy * copies + which, self._task(module, copy, family.taken[node], rest))
        passing = self._task(module, copy, family.passed[node], rest)
        return sorted([state._replace(tasks=taking), state._replace(tasks=passing)], key=self._prospect, reverse=True)

    def _entering(self, module: Module, copy: int, rest: _Task | None) -> _Task:
        return self._task(module, copy, self._choices[module].family.root if module.rule else EMPTY_SET, rest)

    def _task(self, module: Module, copy: int, node: int, rest: _Task | None) -> _Task:
        own = self._best[module] if module.rule is None else self._choices[module].best[node]
        return _Task(module, copy, node, rest, self._joined(own, rest.best) if rest else own)

    def _prospect(self, state: _State) -> float:
        return state.weight + _within(state.tasks.best if state.tasks else _NOTHING, self._room - state.size)

    def _joined(self, first: _Best, second: _Best, otherwise: _Best = ()) -> _Best:
        """The best of a set from each of two families, or of one from `otherwise`."""
        if not self._room:
            joined = ((0, first[0][1] + second[0][1]),) if first and second else ()
            return max(joined, tuple(otherwise))
        pairs = [(a + b, x + y) for a, x in first for b, y in second if a + b <= self._room]
        return _undominated([*pairs, *otherwise]) if pairs else otherwise

    def _choices_of(self, module: Module) -> _Choices:
        if isinstance(module.rule, VoteRule):
            size, copies = self._families.of_vote(module)
            members = self._contenders(size, copies)
            family = combinations(size, len(members))
        else:
            copies, seen = module.counted_members(), {member: itertools.count() for member in module.members}
            members = [(member, copies[member], next(seen[member])) for member in module.members]
            family = self._families.of_diagram(module)
        of_members = [self._best[member] for member, _, _ in members]
        best: list[_Best] = [(), _NOTHING]
        for variable, taken, passed in family.inner_nodes():
            best.append(self._joined(of_members[variable], best[taken], best[passed]))
        return _Choices(family, members, best)

    def _contenders(self, size: int, copies: Mapping[Module, int]) -> list[tuple[Module, int, int]]:
        """The members of a vote that can be in its first sets: with `size + top - 1` better ones, one can't."""
        uncounted = sum(count for member, count in copies.items() if _within(self._best[member], 0) > -math.inf)
        if self._room and size - uncounted > self._room:
            return []
        kept: Counter[Module] = Counter()
        for room in sorted({each for member in copies for each, _ in self._best[member]}, reverse=True):
            wanted = size + self._top - 1
            prospects = {member: _within(self._best[member], room) for member in copies}
            for member in sorted(copies, key=prospects.__getitem__, reverse=True):
                if wanted > 0 and prospects[member] > -math.inf:
                    kept[member] = max(kept[member], min(copies[member], wanted))
                    wanted -= copies[member]
        self._nodes += size * max(0, kept.total() - size + 1)
        system = self._families.plan.system
        CUT_SET_NODES.check(self._nodes, f"ranking the cut sets of `{system.name}`", system.span)
        return [(member, copies[member], which) for member, count in kept.items() for which in range(count)]


def _within(best: _Best, room: int) -> float:
    return next((weight for size, weight in reversed(best) if size <= room), -math.inf)


def _undominated(entries: Iterable[tuple[int, float]]) -> _Best:
    best: list[tuple[int, float]] = []
    for size, weight in sorted(entries):
        if best and weight <= best[-1][1]:
            continue
        if best and size == best[-1][0]:
            best.pop()
        best.append((size, weight))
    return best
