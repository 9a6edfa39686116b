"""The clock of one run, and how a change spreads from a part to the groups that hold it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush

import numpy as np

from rbd.engines.simulation.streams import Keys, Purpose, uniforms
from rbd.model.values import Array


class Draws:
    """The numbers of one stream in each run of a batch, made as they are needed."""

    def __init__(self, streams: Keys, purpose: Purpose, convert: Callable[[Array], Array] = np.asarray) -> None:
        self._streams, self._purpose, self._convert = streams, purpose, convert
        self._table = np.empty((len(streams), 0))
        self._run = self._taken = 0

    def take(self, run: int) -> float:
        """The next in this run. The runs come in order."""
        if run != self._run:
            self._run, self._taken = run, 0
        if self._taken == self._table.shape[1]:
            more = uniforms(self._streams, self._purpose, self._taken, self._taken + 1)
            self._table = np.concatenate([self._table, self._convert(more)], axis=1)
        self._taken += 1
        number: float = self._table.item(run, self._taken - 1)
        return number


Log = list[tuple[complex, bool]]
"""Moments, each with the value from then on."""


class Part:
    """A unit or a group during a run. Each starts up, and is set right at time 0."""

    def __init__(self, loop: Loop, members: Sequence[Part]) -> None:
        self.loop, self.members = loop, members
        self.order = len(loop.parts)
        loop.parts.append(self)
        self.parents: list[Part] = []
        self.watchers: list[Part] = []
        """Groups further out that depend on it too."""
        for member in members:
            member.parents.append(self)
        self.log: Log | None = None
        self.up, self.stale = True, False
        self.members_up = len(members)
        self.load = 0
        """How many of its mentions are under load."""
        self.ticket = 0

    @property
    def carried(self) -> Sequence[Part]:
        """The members that are under load while it is."""
        return self.members

    def reset(self) -> None:
        """Make it as it is while all is well."""
        self.up, self.members_up = True, len(self.members)

    def start(self) -> None:
        """Time 0 has come, and each part knows its load."""
        self.loop.touch(self)

    def wake(self) -> None:
        """The time that it asked for has come."""

    def on_load(self) -> None:
        """It has been put under load, or relieved of it."""

    def on_demand(self) -> None:
        """A change-over calls on it."""

    @abstractmethod
    def works(self) -> bool:
        """Act on whatever has changed, which its members have done already, and say whether it is up."""


class Loop:
    def __init__(self, until: float) -> None:
        self.until = until
        self.parts: list[Part] = []
        """Members before their groups."""
        self.run, self.now = 0, 0.0
        self.after_events: Callable[[], None] | None = None
        self._timers: list[tuple[float, int, int]] = []
        self._stale: list[int] = []

    def schedule(self, part: Part, time: float) -> None:
        """Wake a part then, in place of any time that it asked for before."""
        part.ticket += 1
        if time <= self.until:
            heappush(self._timers, (time, part.order, part.ticket))

    def touch(self, part: Part) -> None:
        if not part.stale:
            part.stale = True
            heappush(self._stale, part.order)

    def carry(self, members: Iterable[Part], change: int) -> None:
        """Put one mention of each under load (`change` is 1), or relieve it (-1)."""
        pending = list(members)
        for part in pending:
            part.load += change
            if part.load == (change > 0):
                part.on_load()
                pending += part.carried

    def simulate(self, run: int, loads: Sequence[int]) -> None:
        """`loads` are the parts' while all is well."""
        self.run, self.now = run, 0.0
        parts, timers = self.parts, self._timers
        for part, load in zip(parts, loads, strict=True):
            part.load = load
            part.reset()
        for part in parts:
            part.start()
        while True:
            # All that happens at one instant happens before any group acts on it.
            while timers and timers[0][0] <= self.now:
                _, order, ticket = heappop(timers)
                if ticket == parts[order].ticket:
                    parts[order].wake()
            self._settle()
            if self.after_events:
                self.after_events()
            if not timers:
                return
            self.now = timers[0][0]

    def _settle(self) -> None:
        parts, stale = self.parts, self._stale
        while stale:
            part = parts[heappop(stale)]
            part.stale = False
            if (up := part.works()) == part.up:
                continue
            part.up = up
            if part.log is not None:
                part.log.append((complex(self.run, self.now), up))
            for parent in part.parents:
                parent.members_up += 1 if up else -1
                self.touch(parent)
            for watcher in part.watchers:
                self.touch(watcher)
