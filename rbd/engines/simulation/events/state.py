"""The state of many runs, with a column for each, and what holds for one instant only."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.simulation.streams import Keys, Purpose, branch, uniform_at
from rbd.model.values import Array, Indices

Flags: TypeAlias = npt.NDArray[np.bool_]

SUCCEEDS, FAILS = 1, 2


@dataclass(slots=True)
class State:
    """Each part of the simulator owns some rows of each table: see `Rows`."""

    now: Array
    run: Indices
    """Which run it is, or is a branch of."""
    keys: Keys
    due: Array
    """When each timer runs out; infinite where it isn't set."""
    reals: Array
    flags: Flags
    counts: npt.NDArray[np.int32]
    up: Flags
    """Whether each part works."""
    phase: npt.NDArray[np.int8]
    """Of each unit."""
    is_planned: Flags
    """For this instant only: change-overs are made beforehand, with no gap and no draw."""
    script: npt.NDArray[np.int8]
    """For this instant only, by site: an outcome that is given and not drawn, `SUCCEEDS` or `FAILS`; or else 0."""

    def __len__(self) -> int:
        return len(self.now)

    def _tables(self) -> list[Any]:
        return [getattr(self, name) for name in self.__slots__]

    def take(self, columns: Indices) -> State:
        return State(*(table.take(columns, axis=-1) for table in self._tables()))

    def copy(self) -> State:
        return State(*(table.copy() for table in self._tables()))

    @staticmethod
    def joined(states: Sequence[State]) -> State:
        return State(*(np.concatenate(same, axis=-1) for same in zip(*map(State._tables, states), strict=True)))

    def uniforms(self, columns: Indices, owners: Keys, purpose: Purpose, numbers: npt.ArrayLike) -> Array:
        """For each column, the draw of that number in an owner's stream."""
        return uniform_at(branch(self.keys[columns], owners), purpose, numbers)


class Rows:
    """Hands out the rows of a state's tables."""

    def __init__(self) -> None:
        self._taken: Counter[str] = Counter()

    def __call__(self, table: Literal["due", "reals", "flags", "counts", "up", "phase", "sites"], count: int) -> slice:
        self._taken[table] += count
        return slice(self._taken[table] - count, self._taken[table])

    def blank(self, keys: Keys, runs: Indices, now: Array) -> State:
        """All is up, and no timer is set."""

        def table(name: str, value: object, kind: type) -> Any:
            return np.full((self._taken[name], len(keys)), value, dtype=kind)

        return State(
            now.copy(),
            runs,
            keys,
            table("due", np.inf, float),
            table("reals", 0, float),
            table("flags", False, bool),
            table("counts", 0, np.int32),
            table("up", True, bool),
            table("phase", 0, np.int8),
            np.zeros(len(keys), dtype=bool),
            table("sites", 0, np.int8),
        )


class Demands(NamedTuple):
    """Draws with two outcomes. A site is where one is made: a unit that is started, or a switch."""

    sites: Indices
    columns: Indices
    chances: Array
    failed: Flags
    is_given: Flags
    """By the script, and not drawn."""


@dataclass
class Instant:
    """All that happens at one time happens before any group acts on it. This lasts until they all have."""

    state: State
    demands: list[Demands] = field(default_factory=list)
    """In order."""

    def fails(self, sites: Indices, columns: Indices, chances: Array, uniforms: Array) -> Flags:
        given = self.state.script[sites, columns]
        failed = np.where(given == 0, uniforms < chances, given == FAILS)
        self.demands.append(Demands(sites, columns, chances, failed, given != 0))
        return failed


def places(flags: Flags) -> tuple[Indices, Indices]:
    """The rows and the columns that are set; several times as fast as `nonzero`."""
    flat = np.flatnonzero(flags)
    rows = flat // flags.shape[1]
    return rows, flat - rows * flags.shape[1]


def in_turns(columns: Indices) -> Iterator[Indices]:
    """The positions in `columns`, in rounds that have each column at most once, in their order."""
    left = np.arange(len(columns))
    while len(left):
        first = np.unique(columns[left], return_index=True)[1]
        yield left[first]
        left = np.delete(left, first)
