"""First come, first served: standbys that need a `reserve`, and failed units that need a spare part.

Each that can wait has a slot for its turn: 1 at the head of the queue, and 0 when it isn't in it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from rbd.engines.markov.states.parts import Counts, Flags, Pool, State, Working


def joined(state: State, turns: Sequence[int], slot: int) -> State:
    """`turns` are the slots of all that use the queue."""
    changed = list(state)
    changed[slot] = state[slot] or 1 + max(state[each] for each in turns)
    return tuple(changed)


def left(state: State, turns: Sequence[int], slot: int) -> State:
    changed = list(state)
    for each in turns:
        changed[each] -= state[each] > state[slot]
    changed[slot] = 0
    return tuple(changed)


@dataclass(eq=False, slots=True)
class Claim:
    """The rule of a reserve as one standby sees it: it works for those at the head of its queue, or with room there."""

    reserve: int
    loads: int
    turns: list[int]
    slot: int

    def __call__(self, state: State, working: Working) -> bool:
        turn = state[self.slot] or 1 + max([state[each] for each in self.turns])
        return bool(working[self.reserve]) and turn <= self.loads

    def in_bulk(self, states: Counts, working: Counts) -> Flags:
        turns = states[self.slot] + (states[self.slot] == 0) * (1 + states[self.turns].max(axis=0))
        return (working[self.reserve] > 0) & (turns <= self.loads)  # type: ignore[no-any-return]


@dataclass(eq=False, slots=True)
class Spares:
    """A type's spare parts. The parts on order, beyond the `spares`, are each awaited by a failed unit."""

    spares: int
    lead_rate: int
    on_order: int
    """A slot."""
    units: int
    pools: list[Pool] = field(default_factory=list)
    """One pool of all its units, which needs no turns; or one for each unit."""

    def waiting(self, state: State, pool: Pool) -> int:
        return min(state[pool.turn], 1) if pool.turn else max(0, state[self.on_order] - self.spares)

    def ordered(self, before: State, state: State) -> State:
        """Once each unit that has failed since `before` has ordered a part, and taken one or joined the queue."""
        for pool in self.pools:
            if count := state[pool.failed] - before[pool.failed]:
                changed = list(state)
                changed[self.on_order] += count
                if pool.turn:
                    changed[pool.turn] = max(0, changed[self.on_order] - self.spares)
                state = tuple(changed)
        return state

    def delivered(self, state: State) -> State:
        changed = list(state)
        for slot in self.on_order, *(pool.turn for pool in self.pools):
            changed[slot] = max(0, state[slot] - 1)
        return tuple(changed)
