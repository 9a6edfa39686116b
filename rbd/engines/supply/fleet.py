"""The states of a supply's members while nothing is repaired. Like members are counted, not told apart."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import Chances
from rbd.engines.core.evaluation import Evaluation
from rbd.model.structure import Node, Unit
from rbd.model.values import Array, Indices

_MERGED_STATES = 16


@dataclass(frozen=True, eq=False)
class Axis:
    """`count` independent things like `sample`, each of which works until it fails. Its state is how many work."""

    count: int
    sample: Evaluation
    rate: float | None
    """Failures per hour, where that is the same at every age."""
    unit: Node | None = None
    """What it is, where it is one thing that is mentioned in several places."""

    def working(self, times: Array) -> Chances:
        distinct, places = np.unique(times, return_inverse=True)
        return Chances(*(side[places, 0] for side in self.sample.over_time("mission", distinct)))

    def lasting(self, since: Array, until: Array) -> Chances:
        """That one which works at `since` still does at `until`."""
        if self.rate is not None:
            hazard = self.rate * (until - since)
            return Chances(np.exp(-hazard), -np.expm1(-hazard))
        before, after = self.working(since), self.working(until)
        lost = np.where(after.down < 0.5, after.down - before.down, before.up - after.up).clip(0)
        total = after.up + lost
        return Chances(
            after.up / np.where(total > 0, total, 1), np.divide(lost, total, np.ones_like(lost), where=total > 0)
        )

    def thin(self, chances: Array, each: Chances) -> Array:
        """Chances indexed by earlier axes, this one, later axes and case, after each working thing has its draw."""
        size = self.count + 1
        result = chances.copy()
        for lost in range(1, size):
            result[:, :-lost] += chances[:, lost:] * (_ways(size)[lost, lost:, None] * each.down**lost)[:, None]
        result *= (each.up ** np.arange(size)[:, None])[:, None]
        return result

    def matrices(self, each: Chances) -> Array:
        """Indexed by case, count after and count before."""
        size = self.count + 1
        after, before = np.indices((size, size))
        lost = (before - after).clip(0)
        return _ways(size) * each.down[:, None, None] ** lost * each.up[:, None, None] ** after  # type: ignore[no-any-return]


@functools.cache
def _ways(size: int) -> Array:
    """At [k, n], the ways to choose k of n."""
    ways = np.zeros((size, size))
    ways[0] = 1
    for count in range(1, size):
        ways[1:, count] = ways[1:, count - 1] + ways[:-1, count - 1]
    return ways


@dataclass(frozen=True, eq=False)
class Fleet:
    """A state is a count on each axis, numbered so that a failure always leads to a lower number."""

    axes: tuple[Axis, ...]
    generation: Array
    """kW from all but the stores, by state and step. Where nothing varies, one column serves all steps."""
    free: Array
    """The part of that which serves first and burns no fuel."""
    stores: tuple[Unit, ...]
    """One of each set of like stores. Those of a set that work have the same charge."""
    store_power: Array
    """For each set of stores, its kW in each state."""
    store_count: Array
    """For each set of stores, how many work in each state."""

    def __len__(self) -> int:
        return len(self.generation)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.count + 1 for axis in self.axes)

    @property
    def capacity(self) -> Array:
        return self.generation + self.store_power.sum(axis=0)[:, None]  # type: ignore[no-any-return]

    @property
    def varies(self) -> bool:
        return self.generation.shape[1] > 1 or bool(self.free.any())

    @functools.cached_property
    def follows(self) -> npt.NDArray[np.bool_]:
        """By state before and after, whether failures can lead from the one to the other."""
        possible = np.ones((len(self), len(self)), dtype=bool)
        for axis, counts in zip(self.axes, self.counts, strict=True):
            possible &= counts == counts[:, None] if axis.rate == 0 else counts <= counts[:, None]
        return possible

    @property
    def is_ageless(self) -> bool:
        return all(axis.rate is not None for axis in self.axes)

    @functools.cached_property
    def counts(self) -> Indices:
        """Indexed by axis and state."""
        return np.indices(self.shape, dtype=np.intp).reshape(len(self.axes), len(self))

    def given(self, states: Iterable[tuple[Node, bool]]) -> Fleet:
        """The fleet in which each of these shared units works, or doesn't, throughout."""
        fixed = dict(states)
        kept = np.ones(len(self), dtype=bool)
        for axis, counts in zip(self.axes, self.counts, strict=True):
            if axis.unit in fixed:
                kept &= counts == fixed[axis.unit]
        axes = tuple(axis for axis in self.axes if axis.unit not in fixed)
        return Fleet(
            axes,
            self.generation[kept],
            self.free[kept],
            self.stores,
            self.store_power[:, kept],
            self.store_count[:, kept],
        )

    def at(self, times: Array) -> Array:
        """The chance of each state, with a column for each time."""
        chances = np.ones((1, len(times)))
        for axis in self.axes:
            up, down = axis.working(times)
            counts = np.arange(axis.count + 1)[:, None]
            own = _ways(axis.count + 1)[:, -1:] * down ** (axis.count - counts) * up**counts
            chances = (chances[:, None] * own).reshape(-1, len(times))
        return chances

    def advance(self, chances: Array, since: Array, until: Array) -> Array:
        """Each column of the states' chances, from a time of its own to a later one."""
        earlier = 1
        for axis in self.axes:
            chances = axis.thin(chances.reshape(earlier, axis.count + 1, -1, len(since)), axis.lasting(since, until))
            earlier *= axis.count + 1
        return chances.reshape(len(self), len(since))

    def matrix(self, since: float, until: float) -> Array:
        """The chances of the states at a later time, with a column for each at an earlier one."""
        return self.advance(np.eye(len(self)), np.full(len(self), since), np.full(len(self), until))

    def steps(self, hours: float, merged: int = _MERGED_STATES) -> Iterator[list[Array]]:
        """For each step in turn, the matrices whose Kronecker product takes the states through it.

        Small ones are multiplied out, up to `merged` states.
        """
        first = 0
        while True:
            batch = 1 if self.is_ageless else max(1, min(8 + first, 200_000 // max(merged, *self.shape) ** 2))
            edges = np.arange(first, first + batch + 1, dtype=np.float64) * hours
            factors = [np.ones((batch, 1, 1))]
            for axis in self.axes:
                own = axis.matrices(axis.lasting(edges[:-1], edges[1:]))
                size = factors[-1].shape[1] * own.shape[1]
                if size <= max(merged, own.shape[1]):
                    own = np.einsum("sab,scd->sacbd", factors.pop(), own).reshape(batch, size, size)
                factors.append(own)
            matrices = [list(step) for step in zip(*factors, strict=True)]
            while self.is_ageless:
                yield matrices[0]
            yield from matrices
            first += batch

    def hazards(self, hours: float) -> Array:
        """For an ageless fleet, minus the logarithm of the chance that each state lasts a step."""
        return np.asarray(hours * np.array([axis.rate for axis in self.axes], dtype=float) @ self.counts)
