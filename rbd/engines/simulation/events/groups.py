"""Groups during a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from rbd.engines.simulation.events.loop import Draws, Log, Loop, Part
from rbd.engines.simulation.histories import History
from rbd.model.walk import post_order


class GatePart(Part):
    """A group whose state is a function of its members' states."""

    def __init__(self, loop: Loop, members: Sequence[Part], rule: Callable[[Part], bool]) -> None:
        super().__init__(loop, members)
        self._rule = rule

    def works(self) -> bool:
        return self._rule(self)


class ScriptedPart(Part):
    """A part that nothing acts on, whose history is known beforehand."""

    def __init__(self, loop: Loop, history: History) -> None:
        super().__init__(loop, [])
        self._history = history
        self._state = True
        self._changes: list[float] = []

    def start(self) -> None:
        run = self.loop.run
        first, last = np.searchsorted(self._history.moments, [run, run + 1])
        self._changes = [math.inf, *self._history.times[first:last][::-1].tolist()]
        self._state = not self._history.initial[run]
        self.wake()

    def wake(self) -> None:
        self._state = not self._state
        self.loop.schedule(self, self._changes.pop())
        self.loop.touch(self)

    def works(self) -> bool:
        return self._state


class BackupPart(Part):
    def __init__(self, loop: Loop, members: Sequence[Part], hold: float) -> None:
        super().__init__(loop, members)
        self._hold = hold
        self._holds_until: float | None = None
        """None while the source is up."""

    def reset(self) -> None:
        super().reset()
        self._holds_until = None

    def wake(self) -> None:
        self.loop.touch(self)

    def works(self) -> bool:
        source, *stores = self.members
        if source.up:
            self._holds_until = None
            return True
        if self._holds_until is None:
            self._holds_until = self.loop.now + self._hold * all(store.up for store in stores)
            self.loop.schedule(self, self._holds_until)
        return self.loop.now < self._holds_until


class StandbyPart(Part):
    def __init__(self, loop: Loop, members: Sequence[Part], need: int, switch_fails: float, switches: Draws) -> None:
        super().__init__(loop, members)
        self._need, self._switch_fails, self._switches = need, switch_fails, switches
        self.loaded = list(members[:need])
        self.load_logs: dict[Part, Log] = {}
        self._waiting: set[Part] = set()
        self._stuck: set[Part] = set()
        """Down members that keep their places, since the change-over from them failed."""
        self._on_trial: list[Part] = []

    @property
    def carried(self) -> Sequence[Part]:
        return self.loaded

    def reset(self) -> None:
        super().reset()
        self.loaded, self._waiting = list(self.members[: self._need]), set(self.members[self._need :])
        self._stuck, self._on_trial = set(), []
        for member, log in self.load_logs.items():
            log.append((complex(self.loop.run, 0), member in self.loaded))

    def works(self) -> bool:
        working = [member for member in self.members if member.up]
        if self._switch_fails:
            self._try_switch()
        places = [member for member in self.members if member.up or member in self._stuck] if self._stuck else working
        loaded = [member for member in places[: self._need] if member.up]
        self._on_trial = [member for member in loaded if member in self._waiting]
        self._waiting = set(working[len(loaded) :])
        if loaded != self.loaded:
            self._change_over(loaded)
        if self._on_trial:
            # What failed to start settles first, and the groups outside see only the outcome.
            self.loop.touch(self)
            return self.up
        return len(loaded) == self._need and not self._stuck

    def _try_switch(self) -> None:
        """One draw for each member that goes down under load while another waits to take its place."""
        self._stuck = {member for member in self._stuck if not member.up}
        lost = [member for member in self.loaded if not member.up]
        spares = sum(member.up for member in self._waiting) - sum(member in self._on_trial for member in lost)
        for member in lost:
            if spares > 0 and member not in self._on_trial:
                if self._switches.take(self.loop.run) < self._switch_fails:
                    self._stuck.add(member)
                else:
                    spares -= 1

    def _change_over(self, loaded: list[Part]) -> None:
        before, after = set(self.loaded), set(loaded)
        leaving = [member for member in self.loaded if member not in after]
        joining = [member for member in loaded if member not in before]
        self.loaded = loaded
        for part in post_order(self._on_trial, lambda part: part.carried):
            part.on_demand()
        if self.load:
            self.loop.carry(joining, 1)
            self.loop.carry(leaving, -1)
        for member in (*leaving, *joining) if self.load_logs else ():
            if member in self.load_logs:
                self.load_logs[member].append((complex(self.loop.run, self.loop.now), member in after))
        for watcher in self.watchers:
            self.loop.touch(watcher)
