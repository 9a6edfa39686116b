"""The failures and repairs of many states at once. Only a change-over with draws in it is followed state by state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.states.events import Events
from rbd.engines.markov.states.parts import Counts, Flags, State, Term
from rbd.engines.markov.states.state_arrays import StateArrays
from rbd.model.values import Indices

_NO_TERM = -1


class Moves(NamedTuple):
    """A column for each. Its rate is `ways` times its term."""

    sources: Indices
    targets: Counts
    terms: Indices
    ways: Indices


class BulkEvents:
    def __init__(self, events: Events, terms: dict[Term, int]) -> None:
        """`terms` numbers the terms, and gains those that it lacks."""
        self._events, self._terms = events, terms
        self.arrays = StateArrays(space := events.space)
        self._running, self._idle, self._repair = (
            np.array([self._rate(getattr(pool, name)) for pool in space.pools.values()], dtype=np.intp)
            for name in ("rate", "idle_rate", "repair_rate")
        )
        inside = [space.pools[number] for number in space.in_standby if number in space.pools]
        involved = space.in_standby | {pool.cause for pool in inside}
        self._involved = np.array([number in involved for number in space.pools])
        """By pool: whether its failure may set off a change-over."""
        slots = [s for n, p in space.pools.items() if n in involved for s in (p.failed, p.dead, p.kept, p.kept_dead)]
        self._slots = np.unique([*slots, *(slot for group in space.standbys.values() for slot in group.stuck)])
        """All that a change-over depends on or alters."""
        self._change_overs: dict[tuple[State, int], list[tuple[State, int]]] = {}

    def _rate(self, figure: int | None) -> int:
        return _NO_TERM if figure is None else self._number((1, ((figure, 1),)))

    def _number(self, term: Term) -> int:
        return self._terms.setdefault(term, len(self._terms))

    def leaving(self, states: Counts, working: Counts, budget: Budget) -> Moves:
        arrays, space = self.arrays, self._events.space
        sound, places = arrays.sound(states), arrays.places(states, working)
        running, shares = arrays.running(sound, places), arrays.standing_for(states, places)
        drawn = np.zeros(sound.shape, dtype=bool)
        if not self._events.change_overs.are_certain:
            waits = [(working[space.groups[number].members] > held).any(axis=0) for number, held in places.items()]
            drawn = self._involved[:, None] & np.any(waits, axis=0) & (sound * shares > 0)
        plain = shares * ~drawn
        kinds = [
            self._moves(states, plain * running, self._running, 1),
            self._moves(states, plain * (sound - running), self._idle, 1),
            *self._with_draws(states, drawn, shares, budget),
        ]
        # Of two like copies only one may have a crew, and then neither can stand for the other.
        repairing, shares = arrays.in_repair(states), np.ones_like(shares[:1]) if space.has_crews else shares
        kept = states[arrays.kept] * (repairing > 0)
        for counts, slots in (kept, arrays.kept), ((repairing - kept).clip(0), None):
            kinds.append(self._moves(states, shares * counts, self._repair, -1, slots))
            arrays.release(kinds[-1].targets)
        moves = Moves(*(np.concatenate(each, axis=-1) for each in zip(*kinds, strict=True)))
        moves = moves._replace(targets=np.ascontiguousarray(moves.targets))
        arrays.lump(moves.targets)
        return moves

    def _moves(self, states: Counts, ways: Counts, terms: Indices, change: int, also: Indices | None = None) -> Moves:
        """In which one unit of a pool fails or is repaired. `also` has another slot of each pool that changes so."""
        pools, sources = np.nonzero((ways > 0) & (terms != _NO_TERM)[:, None])
        targets, each = states.take(sources, axis=1), np.arange(len(sources))
        targets[self.arrays.failed[pools], each] += change
        if also is not None:
            targets[also[pools], each] += change
        return Moves(sources, targets, terms[pools], ways[pools, sources].astype(np.intp, copy=False))

    def _with_draws(self, states: Counts, drawn: Flags, shares: Indices, budget: Budget) -> Iterator[Moves]:
        """States that agree inside the standbys have the same change-overs, which are worked out once."""
        space, outcomes = self._events.space, []
        inside = np.zeros_like(states)
        for source in np.flatnonzero(drawn.any(axis=0)).tolist():
            inside[self._slots, source] = states[self._slots, source]
            state = tuple(inside[:, source].tolist())
            rows = np.flatnonzero(drawn[:, source]).tolist()
            budget.spend(8 + len(rows))
            if new := [row for row in rows if (state, row) not in self._change_overs]:
                budget.spend(4 + space.size / 3)
                working = space.working(state)
                places = space.places(state, working)
                loaded = space.loaded(space.root, places)
                for row in new:
                    failures = self._events.failures(int(self.arrays.pools[row]), state, places, loaded, budget)
                    self._change_overs[state, row] = [(after, self._number(term)) for after, term in failures]
            outcomes += [(source, row, *outcome) for row in rows for outcome in self._change_overs[state, row]]
        if outcomes:
            budget.spend(len(outcomes) * len(states) / 25)
            sources, pools, afters, terms = map(np.array, zip(*outcomes, strict=True))
            targets = (states - inside).take(sources, axis=1) + afters.T.astype(states.dtype)
            yield Moves(sources, targets, terms, shares[pools, sources])
