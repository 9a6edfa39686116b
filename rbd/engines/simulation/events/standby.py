"""Standby groups: which members carry the load, and what a change-over draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rbd.engines.simulation.events.gates import UNDRAWN, Delays, at_least
from rbd.engines.simulation.events.state import Flags, Instant, Rows, State, places
from rbd.engines.simulation.fleets import Signal
from rbd.engines.simulation.streams import Keys, Purpose
from rbd.model.structure import Node, Reserve, Standby
from rbd.model.values import Indices
from rbd.model.walk import post_order


class Slots:
    """A slot is one member's place in one standby. These say which parts are under load through them."""

    def __init__(self, root: Node, batches: Sequence[Sequence[Standby]], rows: Rows) -> None:
        """In each batch of like groups, the slots of the first members come first."""
        self.pairs = [(group, m) for batch in batches for m in range(len(batch[0].members)) for group in batch]
        self.number = {pair: number for number, pair in enumerate(self.pairs)}
        self.count = len(self.pairs)
        self.loaded, self.waiting, self.stuck = (rows("flags", self.count) for _ in range(3))
        """A stuck member is down and keeps its place, since the change-over from it failed."""
        self.carrying, self.sites = rows("up", self.count), rows("sites", self.count)
        self._at_first = np.array([place < group.need for group, place in self.pairs], dtype=bool)
        self._always = set(_down_to_standbys(root))
        self._nearest: dict[Node, list[int]] = {}
        for slot, (group, place) in enumerate(self.pairs):
            for node in _down_to_standbys(group.members[place]):
                self._nearest.setdefault(node, []).append(slot)
        self._owners = self.reach([group for group, _ in self.pairs])
        self._is_nested = any(group in self._nearest for group, _ in self.pairs)
        queues: dict[Node, list[int]] = {}
        for slot, (group, place) in enumerate(self.pairs):
            if isinstance(group.members[place], Reserve):
                queues.setdefault(group.members[place], []).append(slot)
        self.claims: dict[int, tuple[slice, int]] = {}
        """For a reserve's slot: the rows of the tickets of its queue, and which of them is its own."""
        for slots in queues.values():
            tickets = rows("reals", len(slots))
            self.claims.update((slot, (tickets, place)) for place, slot in enumerate(slots))

    def reach(self, nodes: Sequence[Node]) -> Reach:
        by_count: dict[int, list[int]] = {}
        for number, node in enumerate(nodes):
            if node in self._nearest:
                by_count.setdefault(len(self._nearest[node]), []).append(number)
        return Reach(
            np.array([node in self._always or getattr(node, "is_common_cause", False) for node in nodes], dtype=bool),
            [(np.array(each), np.array([self._nearest[nodes[n]] for n in each]).T) for each in by_count.values()],
        )

    def start(self, state: State) -> None:
        state.flags[self.loaded], state.flags[self.waiting] = self._at_first[:, None], ~self._at_first[:, None]
        for tickets, _ in self.claims.values():
            state.reals[tickets] = np.inf

    def under_load(self, state: State) -> Flags:
        return self.passed_down(state, state.flags[self.loaded] & self._owners.always[:, None])

    def passed_down(self, state: State, slots: Flags) -> Flags:
        """These slots, and the loaded ones of the standbys inside them."""
        while self._is_nested and (more := state.flags[self.loaded] & self._owners.through(slots) & ~slots).any():
            slots = slots | more
        return slots


def _down_to_standbys(root: Node) -> list[Node]:
    return list(post_order([root], lambda node: () if isinstance(node, Standby) else node.members))


class Reach(NamedTuple):
    """For some parts: whether each is always under load, and the slots that it is directly in."""

    always: Flags
    slots: list[tuple[Indices, Indices]]

    def through(self, active: Flags) -> Flags:
        reached = np.zeros((len(self.always), active.shape[1]), dtype=bool)
        for parts, slots in self.slots:
            reached[parts] = active[slots].any(axis=0)
        return reached


class Standbys:
    """Groups of one size and need. Their tables are indexed by member, group and run."""

    def __init__(
        self,
        groups: Sequence[Standby],
        row: Mapping[Signal, int],
        keys: Keys,
        slots: Slots,
        delays: Delays | None,
        rows: Rows,
        start_members: Callable[[Instant, Flags], bool],
    ) -> None:
        first = groups[0]
        self.groups, self._need, self._slots, self.delays, self._keys = groups, first.need, slots, delays, keys
        self._rows = np.array([row[group] for group in groups])
        self._members = np.array([[row[member] for member in group.members] for group in groups]).T
        self._own = slice(slots.number[first, 0], slots.number[first, 0] + self._members.size)
        self._switch_fails = np.array([float(group.switch.down) for group in groups])
        self._switches, self._on_trial = rows("counts", len(groups)), rows("flags", self._members.size)
        self._start_members = start_members
        self._reserves = [
            (place, member.loads, *slots.claims[slots.number[first, place]])
            for place, member in enumerate(first.members)
            if isinstance(member, Reserve)
        ]
        """A group with a reserve is alone in its batch, so that it is served in its turn."""

    def _table(self, flags: Flags) -> Flags:
        return flags.reshape(*self._members.shape, -1)

    def act(self, instant: Instant) -> bool:
        state, slots = instant.state, self._slots
        loaded, waiting, stuck = (
            self._table(state.flags[rows][self._own]) for rows in (slots.loaded, slots.waiting, slots.stuck)
        )
        on_trial, working = self._table(state.flags[self._on_trial]), state.up[self._members]
        for place, loads, tickets, own in self._reserves:
            working[place, 0] &= (state.reals[tickets] < state.reals[tickets][own]).sum(axis=0) < loads
        groups, columns = places(((working != (loaded | waiting)) | on_trial).any(axis=0))
        again = False
        if len(groups):
            here = slice(None), groups, columns
            works, was_waiting, keeps = working[here], waiting[here], stuck[here] & ~working[here]
            if self._switch_fails.any():
                keeps |= self._failed_switches(instant, groups, columns, loaded[here] & ~works, works & was_waiting)
            ranks = np.cumsum(works | keeps, axis=0)
            loaded[here] = carries = works & (ranks <= self._need)
            on_trial[here] = tried = carries & was_waiting & ~state.is_planned[columns]
            waiting[here], stuck[here] = works & ~carries, keeps
            if self.delays:
                gaps = state.due[self.delays.timers].reshape(loaded.shape)
                gaps[here] = np.where(tried, UNDRAWN, np.where(carries, gaps[here], np.inf))
            again = self._queue(state, columns, ranks - (works | keeps) < self._need)
            if tried.any():
                called = np.zeros((slots.count, len(state)), dtype=bool)
                called[self._own] = state.flags[self._on_trial]
                if self._start_members(instant, called):
                    return True  # What failed to start settles first, and the groups outside see only the outcome.
                on_trial[:] = False
        carrying = self._table(state.up[slots.carrying][self._own])
        carrying[:] = (
            loaded & (state.due[self.delays.timers] == np.inf).reshape(loaded.shape) if self.delays else loaded
        )
        state.up[self._rows] = at_least(self._need, carrying) & ~stuck.any(axis=0)
        return again

    def _failed_switches(
        self, instant: Instant, groups: Indices, columns: Indices, lost: Flags, spares: Flags
    ) -> Flags:
        """One draw for each member that goes down under load while another waits to take its place."""
        state, failed = instant.state, np.zeros_like(lost)
        on_trial = self._table(state.flags[self._on_trial])[:, groups, columns]
        left, drawn = spares.sum(axis=0) - (lost & on_trial).sum(axis=0), state.counts[self._switches]
        lost = lost & ~on_trial & ~state.is_planned[columns] & (self._switch_fails[groups] > 0)
        while len(cases := np.flatnonzero(lost.any(axis=0) & (left > 0))):
            member, group, column = lost[:, cases].argmax(axis=0), groups[cases], columns[cases]
            uniforms = state.uniforms(column, self._keys[group], Purpose.DEMAND, drawn[group, column])
            drawn[group, column] += 1
            sites = self._slots.sites.start + self._own.start + member * len(self.groups) + group
            failed[member, cases] = outcome = instant.fails(sites, column, self._switch_fails[group], uniforms)
            left[cases] -= ~outcome
            lost[member, cases] = False
        return failed

    def _queue(self, state: State, columns: Indices, has_room: Flags) -> bool:
        """Claim each reserve for which the earlier members leave a place, and no other. Whether that is a change."""
        changed = False
        for place, _, rows, own in self._reserves:
            tickets = state.reals[rows][:, columns]
            queued, last = tickets[own] < np.inf, np.where(tickets < np.inf, tickets, 0).max(axis=0)
            state.reals[rows][own, columns] = np.where(
                has_room[place], np.where(queued, tickets[own], last + 1), np.inf
            )
            changed |= bool((queued != has_room[place]).any())
        return changed

    def steady(self, up: Flags) -> None:
        up[self._rows] = at_least(self._need, up[self._members])
        self._table(up[self._slots.carrying][self._own])[:] = up[self._members] & (
            np.cumsum(up[self._members], axis=0) <= self._need
        )
