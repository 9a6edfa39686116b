"""What `StateSpace` says of one state, for many at once. Each array has a column for each state."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rbd.engines.markov.states.parts import Counts, Symmetry
from rbd.engines.markov.states.state_space import StateSpace
from rbd.model.values import Indices


class StateArrays:
    def __init__(self, space: StateSpace) -> None:
        self.space = space
        pools = space.pools.values()
        self.pools = np.array(list(space.pools), dtype=np.intp)
        """The number of the part in each row of an array that is by pool."""
        self.failed = np.array([pool.failed for pool in pools], dtype=np.intp)
        self.kept = np.array([pool.kept for pool in pools], dtype=np.intp)
        self._dead = np.array([pool.dead for pool in pools], dtype=np.intp)
        self._counts = np.array([pool.count for pool in pools], dtype=space.count_type)[:, None]
        self._struck = [(number, pool.cause) for number, pool in space.pools.items() if pool.cause is not None]
        self._row = {number: row for row, number in enumerate(space.pools)}

    def sound(self, states: Counts) -> Counts:
        """By pool: how many have nothing wrong with themselves."""
        sound: Counts = self._counts - states[self.failed]
        return sound - states[self._dead] if self._dead.any() else sound

    def working(self, states: Counts) -> Counts:
        working = np.empty((self.space.root + 1, states.shape[1]), dtype=states.dtype)
        working[self.pools] = self.sound(states)
        for number, cause in self._struck:
            working[number] *= working[cause]
        for number, group in self.space.groups.items():
            if group.rule:
                working[number] = group.rule.in_bulk(states, working)
                continue
            members = working[group.members]
            works = members.sum(axis=0, dtype=states.dtype) >= group.need
            if group.switch:
                works &= ~(states[group.kept].any(axis=0) | ((states[group.stuck] > 0) & (members == 0)).any(axis=0))
            working[number] = works
        return working

    def places(self, states: Counts, working: Counts) -> dict[int, Counts]:
        """For each standby, by member: how many carry the load."""
        places = {}
        for number, group in self.space.standbys.items():
            members = working[group.members]
            free = group.need - states[group.stuck + group.kept].sum(axis=0, dtype=states.dtype)
            places[number] = (free - members.cumsum(axis=0, dtype=states.dtype) + members).clip(0, members)
        return places

    def running(self, sound: Counts, places: Mapping[int, Counts]) -> Counts:
        """By pool: how many of the sound fail at their full rate."""
        if not places:
            return sound
        space, everything = self.space, np.iinfo(sound.dtype).max
        loaded = np.zeros((space.root + 1, sound.shape[1]), dtype=sound.dtype)
        loaded[[space.root, *(number for number, pool in space.pools.items() if pool.unit.is_common_cause)]] = (
            everything
        )
        for number, group in reversed(space.groups.items()):
            is_loaded = (loaded[number] > 0).astype(sound.dtype)
            for place, member in enumerate(group.members):
                held = places[number][place] if number in places else everything
                np.maximum(loaded[member], is_loaded * held, out=loaded[member])
        return np.minimum(sound, loaded[self.pools])

    def in_repair(self, states: Counts) -> Counts:
        """By pool."""
        repairing = np.zeros((len(self.pools), states.shape[1]), dtype=states.dtype)
        free: dict[int, Counts] = {}
        for number, crews in self.space.repair_order.items():
            count = states[self.space.pools[number].failed]
            for group, size in crews:
                count = np.minimum(count, free.get(group, size))
            for group, size in crews:
                free[group] = free.get(group, size) - count
            repairing[self._row[number]] = count
        return repairing

    def release(self, states: Counts) -> None:
        """Give each member that kept its place, and now works again, its place back."""
        if switched := [group for group in self.space.standbys.values() if group.switch]:
            working = self.working(states)
            for group in switched:
                states[group.stuck] *= working[group.members] == 0

    def lump(self, states: Counts) -> None:
        """Put in place of each state the one that stands for all those with the same future."""
        if self.space.lost_for_good:
            working = self.working(states)
            for number, wrecked in self.space.lost_for_good.items():
                slots, counts = np.array(wrecked, dtype=np.intp).reshape(-1, 2).T
                states[np.ix_(slots, np.flatnonzero(working[number] == 0))] = counts[:, None]
        for symmetry in self.space.lumping.symmetries:
            copies = _copies(states, symmetry)
            order = np.lexsort(-copies.transpose(1, 0, 2)[::-1], axis=0)
            copies[:] = np.take_along_axis(copies, order[:, None], axis=0)

    def standing_for(self, states: Counts, places: Mapping[int, Counts]) -> Indices:
        """By pool, for how many it stands: the first of a run of like copies for all, and the others for none."""
        space, width = self.space, states.shape[1]
        if not space.lumping.symmetries:
            return np.ones((len(self.pools), width), dtype=np.intp)
        held = {space.groups[g].members[place]: row for g in places for place, row in enumerate(places[g])}
        shares = np.ones((space.root + 1, width), dtype=np.intp)
        for symmetry in space.lumping.symmetries:
            copies, size, run = _copies(states, symmetry), symmetry.parts, np.ones(width, dtype=np.intp)
            for copy in range(symmetry.copies - 1, -1, -1):
                first = symmetry.first_part + size * copy
                follows = (copies[copy] == copies[copy - 1]).all(axis=0) & (copy > 0)
                follows &= held.get(first + size - 1, 0) == held.get(first - 1, 0)
                shares[first : first + size] *= np.where(follows, 0, run)
                run = np.where(follows, run + 1, 1)
        return shares[self.pools]


def _copies(states: Counts, symmetry: Symmetry) -> Counts:
    """A view by copy, slot and state."""
    first, slots, _, _, copies = symmetry
    return states[first : first + slots * copies].reshape(copies, slots, states.shape[1])
