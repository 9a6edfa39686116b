"""Units that wait, start on demand and queue for a repair crew."""

from __future__ import annotations

import math
from collections import Counter
from functools import partial

from rbd.engines.simulation.durations import Duration
from rbd.engines.simulation.events.loop import Draws, Loop, Part
from rbd.engines.simulation.laws import Law
from rbd.engines.simulation.streams import Keys, Purpose


class UnitPart(Part):
    """Its one member, if any, is its common cause. Its life runs only under load, and its idle life only off it."""

    def __init__(self, loop: Loop, cause: UnitPart | None, law: Law, streams: Keys, workshop: Workshop) -> None:
        super().__init__(loop, [cause] if cause else [])
        self._cause, self._law, self._workshop = cause, law, workshop

        def draws(duration: Duration | None, purpose: Purpose) -> Draws | None:
            return Draws(streams, purpose, partial(duration.outlasted_by, until=loop.until)) if duration else None

        self._lives = draws(law.idle_life, Purpose.IDLE), draws(law.life, Purpose.LIFE)
        self._repairs = draws(law.repair, Purpose.REPAIR)
        self._chances, self._demands = Draws(streams, Purpose.CHANCE), Draws(streams, Purpose.DEMAND)
        self.crews: list[Crew] = []
        self.priority = 0
        self._intact = True
        self._left = [math.inf, math.inf]
        """Of its idle life and of its life, when each last began to run."""
        self._repair_left = self._due = math.inf
        self._last_demand = -1.0
        """It draws at most once at an instant, and not at all if it was running just before."""

    @property
    def carried(self) -> list[Part]:
        return []

    def start(self) -> None:
        self._last_demand = -1.0
        self._renew()
        if not self._left[1] or (self._law.dead and self._chances.take(self.loop.run) < self._law.dead):
            self._intact = False
            self._wake_in(math.inf)
            self.loop.touch(self)

    def wake(self) -> None:
        if self._intact:
            self._fail()
            return
        if self.crews:
            self._workshop.release(self)
        self._renew()
        self.loop.touch(self)

    def on_load(self) -> None:
        if not self.load:
            self._last_demand = self.loop.now
        if self._intact:
            loaded = self.load > 0
            self._left[not loaded] = self._due - self.loop.now
            self._wake_in(self._left[loaded])

    def on_demand(self) -> None:
        if self._intact and not self.load and self._last_demand != self.loop.now:
            self._try_to_start()
            if self._cause:
                self._cause._try_to_start()

    def works(self) -> bool:
        return self._intact and self.members_up == len(self.members)

    def resume_repair(self) -> None:
        self._wake_in(self._repair_left)

    def interrupt_repair(self) -> None:
        self._repair_left = self._due - self.loop.now
        self._wake_in(math.inf)

    def _try_to_start(self) -> None:
        """A common cause is drawn once for a demand, however many of its units that tries."""
        if self._law.fails_to_start and self._intact and self._last_demand != self.loop.now:
            self._last_demand = self.loop.now
            if self._demands.take(self.loop.run) < self._law.fails_to_start:
                self._fail()

    def _renew(self) -> None:
        self._intact = True
        run, (idle_lives, lives) = self.loop.run, self._lives
        self._left = [idle_lives.take(run) if idle_lives else math.inf, lives.take(run) if lives else math.inf]
        self._wake_in(self._left[self.load > 0])

    def _fail(self) -> None:
        self._intact = False
        self.loop.touch(self)
        self._repair_left = self._repairs.take(self.loop.run) if self._repairs else math.inf
        if self._law.repair_cost:
            self._workshop.charge(self._law.repair_cost)
        if self.crews and self._repairs:
            self._wake_in(math.inf)
            self._workshop.admit(self)
        else:
            self.resume_repair()

    def _wake_in(self, hours: float) -> None:
        self._due = self.loop.now + hours
        self.loop.schedule(self, self._due)


class Crew:
    """The `crews` of one group."""

    def __init__(self, size: int) -> None:
        self.size = size


class Workshop:
    """Shares out the crews, and adds up what repairs cost before the horizon."""

    def __init__(self, loop: Loop, horizon: float) -> None:
        self._loop, self._horizon = loop, horizon
        self.cost = 0.0
        self._in_hand: dict[UnitPart, bool] = {}

    def reset(self) -> None:
        self.cost = 0.0
        self._in_hand.clear()

    def charge(self, cost: float) -> None:
        if self._loop.now < self._horizon:
            self.cost += cost

    def admit(self, unit: UnitPart) -> None:
        self._in_hand[unit] = False
        self._loop.after_events = self._assign

    def release(self, unit: UnitPart) -> None:
        del self._in_hand[unit]
        self._loop.after_events = self._assign

    def _assign(self) -> None:
        """In written order, each unit is worked on if every group around it has a crew left."""
        self._loop.after_events = None
        busy: Counter[Crew] = Counter()
        for unit in sorted(self._in_hand, key=lambda unit: unit.priority):
            served = all(busy[crew] < crew.size for crew in unit.crews)
            for crew in unit.crews if served else ():
                busy[crew] += 1
            if served != self._in_hand[unit]:
                self._in_hand[unit] = served
                (unit.resume_repair if served else unit.interrupt_repair)()
