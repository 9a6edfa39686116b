"""What a state means: which parts work, which are under load, and which are being repaired."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from rbd.engines.markov.states.lumping import Lumping
from rbd.engines.markov.states.parts import Group, Pool, State, Working
from rbd.engines.markov.states.queues import Claim, joined, left
from rbd.model.walk import post_order

Places: TypeAlias = Mapping[int, Sequence[int]]
"""For each standby, how many of each member carry its load."""

ALL = 1 << 60


class StateSpace:
    def __init__(self, lumping: Lumping) -> None:
        self.lumping = lumping
        self.root = len(lumping.parts) - 1
        self.pools = {number: part for number, part in enumerate(lumping.parts) if isinstance(part, Pool)}
        self.groups = {number: part for number, part in enumerate(lumping.parts) if isinstance(part, Group)}
        self.standbys = {number: group for number, group in self.groups.items() if group.spares is not None}
        self.claims = {number: group.rule for number, group in self.groups.items() if isinstance(group.rule, Claim)}
        if self.claims:
            self.standbys = {number: self.groups[number] for number in self._by_precedence()}
        self.has_queues = bool(self.claims or lumping.stocks)
        self.in_standby = set(self.under(self.standbys))
        self.has_crews = any(group.crews for group in self.groups.values())
        self.is_static = not self.standbys and not self.has_crews and not self.has_queues
        self.new: State = (0,) * lumping.slots
        self.size = len(lumping.parts) + sum(len(group.members) for group in self.groups.values() if group.rule)
        """About how many parts' worth of work it is to look at a state."""
        self._switched = [group for group in self.standbys.values() if group.switch]

    def _by_precedence(self) -> Iterable[int]:
        """The standbys in the order in which they act: still each after those inside it."""

        def ordered(parts: Iterable[int]) -> list[int]:
            return sorted((part for part in parts if part in self.standbys), key=lambda n: self.groups[n].precedence)

        return post_order(ordered(self.standbys), lambda number: ordered(self.under(self.groups[number].members)))

    @cached_property
    def count_type(self) -> np.dtype[Any]:
        """The smallest kind of integer that holds any count, and any group's sum of them."""
        counts = [self.pools[part].count if part in self.pools else 1 for part in range(self.root + 1)]
        sums = (max(g.need, g.crews or 0, sum(counts[member] for member in g.members)) for g in self.groups.values())
        queued = (stock.spares + stock.units for stock in self.lumping.stocks)
        return np.min_scalar_type(-2 - max(*counts, *sums, *queued, len(self.claims)))

    def under(self, parts: Iterable[int]) -> list[int]:
        """These parts and all in them, without common causes, in written order."""
        return list(post_order(parts, lambda part: self.groups[part].members if part in self.groups else ()))

    def working(self, state: State) -> Working:
        working = [0] * (self.root + 1)
        for number, pool in self.pools.items():
            if pool.cause is None or working[pool.cause]:
                working[number] = pool.count - state[pool.failed] - state[pool.dead]
        for number, group in self.groups.items():
            if group.rule:
                working[number] = group.rule(state, working)
            elif sum([working[member] for member in group.members]) >= group.need:
                working[number] = not (group.switch and group.is_stuck(state, working))
        return working

    def places(self, state: State, working: Working) -> dict[int, list[int]]:
        return {number: group.places(state, working) for number, group in self.standbys.items()}

    def loaded(self, top: int, places: Places) -> list[int]:
        """For each part, at most how many of it are under load when `top` is."""
        if not places and top == self.root:
            return [ALL] * (top + 1)
        loaded = [0] * (self.root + 1)
        loaded[top] = ALL
        for number in reversed(self.groups):
            if loaded[number]:
                members = self.groups[number].members
                for member, count in zip(members, places.get(number) or [ALL] * len(members), strict=True):
                    loaded[member] = max(loaded[member], count)
        return loaded

    def in_repair(self, state: State) -> Iterable[tuple[int, int]]:
        """Each pool with units being repaired, and how many. One written earlier takes a crew from a later one."""
        free: dict[int, int] = {}
        waiting = {pool: stock.waiting(state, pool) for stock in self.lumping.stocks for pool in stock.pools}
        for number, crews in self.repair_order.items():
            if count := state[self.pools[number].failed]:
                count -= waiting.get(self.pools[number], 0)
                for group, size in crews:
                    count = min(count, free.setdefault(group, size))
                for group, _ in crews:
                    free[group] -= count
                if count:
                    yield number, count

    @cached_property
    def repair_order(self) -> dict[int, list[tuple[int, int]]]:
        """The pools that are repaired, in their order of priority, each with the crews that limit it."""
        limits = {number: group.crews for number, group in self.groups.items() if group.crews}
        inner = set(self.under(member for number in limits for member in self.groups[number].members))
        order = [*self.under(number for number in limits if number not in inner), *self.pools]
        queue: dict[int, list[tuple[int, int]]] = {
            part: [] for part in order if part in self.pools and self.pools[part].repair_rate is not None
        }
        for number, crews in limits.items():
            for part in queue.keys() & self.under([number]):
                queue[part].append((number, crews))
        return queue

    def released(self, state: State) -> State:
        """The state once each member that kept its place, and now works again, has it back."""
        if not any(state[slot] for group in self._switched for slot in group.stuck):
            return state
        working, changed = self.working(state), list(state)
        for group in self._switched:
            for member, slot in zip(group.members, group.stuck, strict=True):
                changed[slot] = 0 if working[member] else state[slot]
        return tuple(changed)

    def repaired(self, state: State) -> State:
        """The state once all that can be repaired has been."""
        changed = list(state)
        for number in self.repair_order:
            changed[self.pools[number].failed] = changed[self.pools[number].kept] = 0
            changed[self.pools[number].turn] = 0
        for stock in self.lumping.stocks:
            changed[stock.on_order] = 0
        return self.lumped(self.released(tuple(changed)))

    def ordered(self, before: State, state: State) -> State:
        """The state once the units that have failed since `before` have ordered their spare parts."""
        for stock in self.lumping.stocks:
            state = stock.ordered(before, state)
        return state

    def _queued(self, state: State) -> State:
        """The state once just those standbys that need each reserve are in its queue. Leaving comes first."""
        for _ in range(1 + 4 * len(self.claims) ** 2):
            working, needs = self.working(state), {}
            for group in self.standbys.values():
                free = group.need - sum([state[slot] for slot in group.stuck + group.kept])
                for place, member in enumerate(group.members):
                    if claim := self.claims.get(member):
                        needs[claim] = free > 0 or bool(group.stuck and state[group.stuck[place]])
                    free -= working[member]
            changes = [claim for claim, is_needed in needs.items() if is_needed != (state[claim.slot] > 0)]
            if not changes:
                return state
            claim = min(changes, key=needs.__getitem__)
            state = self.released((joined if needs[claim] else left)(state, claim.turns, claim.slot))
        raise self.lumping.budget.refusal()

    def lumped(self, state: State) -> State:
        """The one state that stands for all those with the same future."""
        if self.claims:
            state = self._queued(state)
        if self.lost_for_good:
            working, changed = self.working(state), list(state)
            for number, wrecked in self.lost_for_good.items():
                if not working[number]:
                    for slot, count in wrecked:
                        changed[slot] = count
            state = tuple(changed)
        for symmetry in self.lumping.symmetries:
            state = symmetry.sort(state)
        return state

    @cached_property
    def lost_for_good(self) -> dict[int, list[tuple[int, int]]]:
        """Groups in which nothing is repaired or shared, so that it doesn't matter how they went down.

        With each, the counts that it has when every unit in it has failed.
        """
        mentions = Counter(member for group in self.groups.values() for member in group.members)
        wrecked: dict[int, list[tuple[int, int]]] = {}
        for number, pool in self.pools.items():
            cause = None if pool.cause is None else self.pools[pool.cause]
            is_final = cause is None or (cause.repair_rate is None and not cause.unit.equipment.start.down.value)
            if pool.repair_rate is None and is_final:
                wrecked[number] = [(pool.failed, pool.count)]
        for number, group in self.groups.items():
            if number not in self.claims and all(
                member in wrecked and mentions[member] == 1 for member in group.members
            ):
                inside = [pair for member in group.members for pair in wrecked[member]]
                wrecked[number] = [*inside, *((slot, 0) for slot in group.stuck + group.kept)]
        if not self.lumping.is_monotone:
            return {}
        return {number: wrecked[number] for number in self.groups if number in wrecked and number != self.root}

    def standing_for(self, state: State, places: Places) -> list[int] | None:
        """For each part, for how many it stands: the first of several like copies for all, and the others for none."""
        if not self.lumping.symmetries:
            return None
        held = {self.groups[g].members[place]: count for g in places for place, count in enumerate(places[g])}
        shares = [1] * (self.root + 1)
        for symmetry in self.lumping.symmetries:
            size = symmetry.parts
            firsts = range(symmetry.first_part, symmetry.first_part + size * symmetry.copies, size)
            keys = list(zip(symmetry.states(state), [held.get(first + size - 1) for first in firsts], strict=True))
            counts = Counter(keys)
            for first, key in zip(firsts, keys, strict=True):
                if (count := counts.pop(key, 0)) != 1:
                    shares[first : first + size] = [share * count for share in shares[first : first + size]]
        return shares
