"""Groups that only follow their members. Like groups at one height of the structure are one array operation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from rbd.engines.simulation.durations import Duration, Durations
from rbd.engines.simulation.events.state import Flags, Instant, Rows, places
from rbd.engines.simulation.gates import Paths, logic_works
from rbd.engines.simulation.histories import History, moments_of
from rbd.engines.simulation.streams import Keys, Purpose
from rbd.model.structure import Logic, Network
from rbd.model.values import Array, Indices

UNDRAWN = float(np.finfo(float).max)
"""On a timer that has been started, until `Delays` gives it its length."""


class Stage(Protocol):
    def act(self, instant: Instant) -> bool:
        """Follow the members, which have acted already. Whether something changed that they must act on in turn."""

    def steady(self, up: Flags) -> None:
        """Set its rows as they would be for good, with change-overs complete and no ride-through."""


class Gate(ABC):
    """A stage with no state of its own."""

    def act(self, instant: Instant) -> bool:
        self.steady(instant.state.up)
        return False

    @abstractmethod
    def steady(self, up: Flags) -> None: ...


class Votes(Gate):
    def __init__(self, rows: Indices, members: Indices, need: int) -> None:
        """`members` has a column for each group."""
        self._rows, self._members, self._need = rows, members, need

    def steady(self, up: Flags) -> None:
        up[self._rows] = at_least(self._need, up[self._members])


def at_least(need: int, flags: Flags) -> Flags:
    if need in (1, len(flags)) and len(flags):
        return flags.any(axis=0) if need == 1 else flags.all(axis=0)  # type: ignore[return-value]
    return flags.sum(axis=0, dtype=np.int32) >= need  # type: ignore[no-any-return]


class Function(Gate):
    def __init__(self, row: int, members: Indices, node: Network | Logic) -> None:
        self._row, self._members = row, members
        self._rule = Paths(node) if isinstance(node, Network) else node

    def steady(self, up: Flags) -> None:
        rule, members = self._rule, up[self._members]
        up[self._row] = rule.connect(members) if isinstance(rule, Paths) else logic_works(rule, members.sum(axis=0))


class Delays:
    """Timers whose lengths are drawn: change-overs, and the switching out of faults.

    To last longer than `long` counts as a failed demand, so that the estimator can seek that outcome.
    """

    def __init__(self, rows: Rows, durations: Sequence[Duration], keys: Keys, long: Sequence[float]) -> None:
        self.timers, self.sites = rows("due", len(durations)), rows("sites", len(durations))
        self._drawn, self._keys, self._durations = rows("counts", len(durations)), keys, Durations(durations)
        self.long_chances = np.array(
            [
                float(each.survival_at(time)) if time and each.kind != "fixed" else 0.0
                for each, time in zip(durations, long, strict=True)
            ]
        )
        self.long = np.array(long)

    def longest(self) -> float:
        """A time that hardly any of them passes."""
        numbers = np.arange(len(self.long))
        return float(self._durations.after_hazard(numbers, np.full(len(numbers), 10.0)).max())

    def draw(self, instant: Instant) -> None:
        state = instant.state
        rows, columns = places(state.due[self.timers] == UNDRAWN)
        if not len(rows):
            return
        drawn = state.counts[self._drawn]
        chances = state.uniforms(columns, self._keys[rows], Purpose.DELAY, drawn[rows, columns])
        drawn[rows, columns] += 1
        if len(cut := np.flatnonzero(self.long_chances[rows])):
            sites, limit = self.sites.start + rows[cut], self.long_chances[rows[cut]]
            long = instant.fails(sites, columns[cut], limit, chances[cut])
            within = state.uniforms(columns[cut], self._keys[rows[cut]], Purpose.CHANCE, drawn[rows, columns][cut])
            chances[cut] = np.where(long, within * limit, limit + within * (1 - limit))
        state.due[self.timers][rows, columns] = state.now[columns] + self._durations.outlasted_by(rows, chances)


class Backups:
    def __init__(self, own: Indices, members: Indices, holds: Array, rows: Rows) -> None:
        """`members` has a row for the sources, and one for the stores where there are any."""
        self._rows, self._members, self._holds = own, members, holds
        self.timers, self._source_was_down = rows("due", len(own)), rows("flags", len(own))

    def act(self, instant: Instant) -> bool:
        state = instant.state
        down, was_down, due = ~state.up[self._members[0]], state.flags[self._source_was_down], state.due[self.timers]
        groups, columns = places(down != was_down)
        was_down[:] = down
        holds = down[groups, columns] & state.up[self._members[1:, groups], columns].all(axis=0)
        ends = state.now[columns] + self._holds[groups]
        due[groups, columns] = np.where(holds & (ends > state.now[columns]), ends, np.inf)
        state.up[self._rows] = ~down | (due < np.inf)
        return False

    def steady(self, up: Flags) -> None:
        up[self._rows] = up[self._members[0]]


class Isolations:
    def __init__(self, own: Indices, members: Indices, delays: Delays, rows: Rows) -> None:
        self._rows, self._members, self.delays = own, members, delays
        self._was_down = rows("flags", len(own))

    def act(self, instant: Instant) -> bool:
        state = instant.state
        down, was_down, due = ~state.up[self._members], state.flags[self._was_down], state.due[self.delays.timers]
        groups, columns = places(down != was_down)
        was_down[:] = down
        # Planned work is switched out beforehand.
        due[groups, columns] = np.where(down[groups, columns] & ~state.is_planned[columns], UNDRAWN, np.inf)
        state.up[self._rows] = due == np.inf
        return False

    def steady(self, up: Flags) -> None:
        up[self._rows] = True


class Script:
    """A part that nothing acts on, whose history in each run is known beforehand."""

    def __init__(self, row: int, rows: Rows) -> None:
        self._row, self._timer = row, rows("due", 1).start
        self._until = rows("reals", 1).start
        self.history: History | None = None

    def act(self, instant: Instant) -> bool:
        state, history = instant.state, self.history
        assert history
        if len(columns := np.flatnonzero(state.reals[self._until] <= state.now)):
            moments = moments_of(state.run[columns], state.now[columns])
            state.up[self._row, columns] = history.at(moments)
            state.due[self._timer, columns] = state.reals[self._until, columns] = history.next_changes(moments)
        return False

    def steady(self, up: Flags) -> None:
        up[self._row] = True
