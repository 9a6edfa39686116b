"""What a part did over time in many runs at once, and how such histories combine.

A lane is one copy of a part in one run. A moment is `lane + 1j * time`: numpy orders complex numbers by their real
part first, so one sort or search serves all the lanes, and a time keeps every digit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.model.values import Array, Indices

Moments: TypeAlias = npt.NDArray[np.complex128]
Levels: TypeAlias = npt.NDArray[Any]


def moments_of(lanes: npt.ArrayLike, times: npt.ArrayLike) -> Moments:
    moments = np.empty(np.broadcast_shapes(np.shape(lanes), np.shape(times)), dtype=complex)
    moments.real, moments.imag = lanes, times
    return moments


class History(NamedTuple):
    """A value in each lane at time 0, and the value from each later moment on. Up is True."""

    initial: Levels
    moments: Moments
    """In order."""
    values: Levels

    @staticmethod
    def of(initial: Levels, moments: Moments, values: Levels) -> History:
        """From moments in order, which may be at time 0, may coincide (the last counts) and may change nothing."""
        last = np.append(moments[1:] != moments[:-1], True)[: len(moments)]
        if not last.all():
            moments, values = moments[last], values[last]
        if (at_start := moments.imag == 0).any():
            initial = initial.copy()
            initial[moments.real[at_start].astype(np.intp)] = values[at_start]
            moments, values = moments[~at_start], values[~at_start]
        changes = History(initial, moments, values).previous != values
        return History(initial, moments[changes], values[changes])

    @staticmethod
    def changes_in(values: Levels, times: Array) -> tuple[Moments, Levels]:
        """A piece for `merged`, from a row for each lane and a column for each time."""
        changes = np.ones(values.shape, dtype=bool)
        changes[:, 1:] = values[:, 1:] != values[:, :-1]
        lanes, columns = np.nonzero(changes)
        return moments_of(lanes, times[columns]), values[lanes, columns]

    @staticmethod
    def merged(initial: Levels, pieces: Sequence[tuple[Moments, Levels]]) -> History:
        """From pieces that are each in order."""
        moments = np.concatenate([np.empty(0, dtype=complex), *(piece[0] for piece in pieces)])
        values = np.concatenate([initial[:0], *(piece[1] for piece in pieces)])
        order = np.argsort(moments, kind="stable") if len(pieces) > 1 else slice(None)
        return History.of(initial, moments[order], values[order])

    @property
    def lanes(self) -> Indices:
        return self.moments.real.astype(np.intp)

    @property
    def times(self) -> Array:
        return self.moments.imag

    @property
    def previous(self) -> Levels:
        """The value just before each moment."""
        previous = np.roll(self.values, 1)
        firsts = _firsts(self.moments)
        previous[firsts] = self.initial[self.moments.real[firsts].astype(np.intp)]
        return previous

    def at(self, moments: Moments) -> Levels:
        """The value at each of some moments, after any change there."""
        initial: Levels = self.initial[moments.real.astype(np.intp)]
        if not len(self.moments):
            return initial
        latest = np.searchsorted(self.moments, moments, side="right") - 1
        return np.where((latest >= 0) & (self.moments.real[latest] == moments.real), self.values[latest], initial)

    def next_changes(self, moments: Moments) -> Array:
        """The time of the first change after each moment in its lane; infinite where there is none."""
        following = np.append(self.moments, -1)[np.searchsorted(self.moments, moments, side="right")]
        return np.where(following.real == moments.real, following.imag, np.inf)

    def at_times(self, times: Array) -> Levels:
        """A row for each lane, and a column for each of some times in order."""
        # Each value fills the columns from its own moment to the next, which is far less work than a search for each.
        whole = self.with_starts()
        firsts = whole.lanes * len(times) + np.searchsorted(times, whole.times)
        size = len(self.initial) * len(times)
        return np.repeat(whole.values, np.diff(firsts, append=size)).reshape(len(self.initial), len(times))

    def with_starts(self) -> History:
        """With a moment at time 0 in each lane."""
        starts = np.arange(len(self.initial), dtype=complex)
        places = np.searchsorted(self.moments, starts)
        return History(
            self.initial, np.insert(self.moments, places, starts), np.insert(self.values, places, self.initial)
        )

    def before(self, time: float) -> History:
        kept = self.times < time
        return History(self.initial, self.moments[kept], self.values[kept])

    def spells(self, until: float) -> tuple[History, Array]:
        """The start of each stretch of one value before `until`, and its end."""
        whole = self.before(until).with_starts()
        ends = np.roll(whole.times, -1)
        ends[ends == 0] = until
        return whole, ends

    def first_down(self) -> Array:
        """In each lane; infinite where it never is."""
        times = np.where(self.initial, np.inf, 0.0)
        firsts = _firsts(self.moments)
        lanes = self.moments.real[firsts].astype(np.intp)
        times[lanes] = np.minimum(times[lanes], self.times[firsts])
        return times

    def latched(self) -> History:
        """Down for good from its first failure."""
        times = self.first_down()
        lanes = np.flatnonzero(self.initial & (times < np.inf))
        return History(self.initial, moments_of(lanes, times[lanes]), np.zeros(len(lanes), dtype=bool))

    def spread(self, lanes: int) -> History:
        """As each of the copies that share it sees it."""
        copies = lanes // len(self.initial)
        if copies == 1:
            return self
        moments = moments_of(self.moments.real * copies + np.arange(copies)[:, None], self.times).ravel()
        order = np.argsort(moments, kind="stable")
        return History(np.repeat(self.initial, copies), moments[order], np.tile(self.values, copies)[order])


def _firsts(moments: Moments) -> Indices:
    """Where each lane's moments begin."""
    lanes = moments.real
    return np.flatnonzero(np.append(True, lanes[1:] != lanes[:-1])[: len(lanes)])


def count_up(members: Sequence[History], lanes: int) -> History:
    """How many are up. A member with more lanes is several copies, and one with fewer is shared."""
    initial = np.zeros(lanes, dtype=np.intp)
    times, values = [], []
    for member in members:
        member = member.spread(lanes) if len(member.initial) < lanes else member
        copies = len(member.initial) // lanes
        initial += member.initial.reshape(lanes, copies).sum(axis=1) if copies > 1 else member.initial
        times.append(moments_of(member.lanes // copies, member.times) if copies > 1 else member.moments)
        values.append(member.values)
    moments = np.concatenate([np.empty(0, dtype=complex), *times])
    if not len(moments):
        return History(initial, moments, initial[:0])
    order = np.argsort(moments, kind="stable")
    moments, changes = moments[order], np.where(np.concatenate(values)[order], 1, -1)
    counts, firsts = np.cumsum(changes), _firsts(moments)
    offsets = initial[moments.real[firsts].astype(np.intp)] - (counts[firsts] - changes[firsts])
    return History(initial, moments, counts + np.repeat(offsets, np.diff(firsts, append=len(moments))))


def all_moments(members: Sequence[History], lanes: int) -> Moments:
    """Time 0 in each lane, and each moment at which some member changes."""
    return np.sort(
        np.concatenate([np.arange(lanes, dtype=complex), *(member.moments for member in members)]), kind="stable"
    )


def sampled(moments: Moments, values: Levels, lanes: int) -> History:
    """From the values at `all_moments`."""
    return History.of(np.zeros(lanes, dtype=values.dtype), moments, values)


def sum_by_lane(lanes: Indices, amounts: Array, count: int) -> Array:
    return np.bincount(lanes, amounts, count).astype(float)
