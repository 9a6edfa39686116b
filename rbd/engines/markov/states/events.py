"""Where a chain starts, and what can happen in each state."""

from __future__ import annotations

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeAlias

import numpy as np

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.states.change_over import ChangeOvers, changed, outcomes, product
from rbd.engines.markov.states.parts import Draw, Powers, State, Term, Working
from rbd.engines.markov.states.state_space import StateSpace
from rbd.model.structure import Unit
from rbd.model.values import Array, Values

HOPELESS: State = ()
"""Stands for all the states in which the root is down for good."""
LEFT_OUT: State = (-1,)
"""Stands for the starting states that are too many to follow."""

_MOST_STARTS = 3000
_FAIR_TRY = 0.05
"""The share of the budget after which starts are left out, if all of them would take most of it."""

_Start: TypeAlias = tuple[State, tuple[tuple[int, int], ...], Powers]
"""A state, how many spares each pool in a standby has lost in it, and its chance but for a whole number."""


class TermValues(dict[Term, float]):
    """Terms as numbers, worked out on first use."""

    def __init__(self, space: StateSpace, values: Values) -> None:
        self.figures = [values.scalar(expression) for expression in space.lumping.figures.expressions]

    def __missing__(self, term: Term) -> float:
        ways, powers = term
        if ways < 1e15:
            value = ways * math.prod([self.figures[figure] ** power for figure, power in powers])
        elif all(self.figures[figure] for figure, _ in powers):
            value = math.exp(math.log(ways) + sum(power * math.log(self.figures[figure]) for figure, power in powers))
        else:
            value = 0.0
        self[term] = value
        return value

    def of_all(self, terms: Iterable[Term]) -> Array:
        return np.array([self[term] for term in terms])


class Events:
    def __init__(self, space: StateSpace) -> None:
        self.space = space
        self.change_overs = change_overs = ChangeOvers(space)
        self.fixed_draws: list[tuple[int, Draw, int, bool]] = []
        """Each pool, a chance drawn once for some of its units, how many, and whether they wait in a standby."""
        for number, pool in space.pools.items():
            equipment, figures = pool.unit.equipment, space.lumping.figures
            chance = equipment.drawn_once if change_overs.first_loaded[number] else equipment.fixed
            seat = change_overs.seats.get(number)
            held = list(change_overs.first_places.values())[seat[0]][seat[1]] if seat else 0
            rest = equipment.fixed if seat else chance
            for draw, trials, are_spares in (
                (figures.draw(chance), held, False),
                (figures.draw(rest), pool.count - held, bool(seat)),
            ):
                if draw and trials:
                    self.fixed_draws.append((number, draw, trials, are_spares))

    def drawn_once(self) -> list[Unit]:
        """The units in standbys that have fixed chances."""
        return [self.space.pools[number].unit for number, *_ in self.fixed_draws if number in self.space.in_standby]

    def starts(self, value: TermValues, budget: Budget) -> Iterator[tuple[State, Term]]:
        """Each way to start, after the fixed chances have been drawn and the standbys have acted on them."""
        space = self.space
        starts: Mapping[_Start, int] = {(space.new, (), ()): 1}
        # The spares that a pool has lost are kept by its number, which sorting would leave behind.
        seated = [number for number, _, _, are_spares in self.fixed_draws if are_spares]
        symmetries = [s for s in space.lumping.symmetries if all(s.copy_of(number) is None for number in seated)]
        for step, (number, draw, trials, are_spares) in enumerate(self.fixed_draws):
            pool = space.pools[number]
            upcoming = self.fixed_draws[step + 1][0] if step + 1 < len(self.fixed_draws) else space.root
            # Only copies that have had all their draws may be sorted.
            sortable = [s for s in symmetries if s.copy_of(number) not in (None, s.copy_of(upcoming))]
            later: Counter[_Start] = Counter()
            for (state, lost, powers), ways in starts.items():
                for bad, (count, chance) in outcomes(draw, trials):
                    budget.spend(10 + space.size / 2 + count.bit_length() / 50)
                    drawn, term = changed(state, pool.lost, bad), (ways * count, product(powers, chance))
                    if count > 1e300 and not value[term]:
                        if bad > trials * value.figures[draw.bad]:
                            break  # The rest are too unlikely for a float to hold.
                    elif bad and space.lumping.is_monotone and not space.working(drawn)[space.root]:
                        yield HOPELESS, term
                    else:
                        for symmetry in sortable:
                            drawn = symmetry.sort(drawn)
                        later[drawn, (*lost, (number, bad)) if are_spares else lost, term[1]] += term[0]
            starts = later
            if len(later) > _MOST_STARTS:
                starts = dict(heapq.nlargest(_MOST_STARTS, later.items(), key=lambda item: value[item[1], item[0][2]]))
                yield from ((LEFT_OUT, (ways, start[2])) for start, ways in later.items() if start not in starts)
        yield from self._settled(starts, value, budget)

    def _settled(self, starts: Mapping[_Start, int], value: TermValues, budget: Budget) -> Iterator[tuple[State, Term]]:
        """Once the standbys have acted. The likeliest go first, since each may branch into very many."""
        space, change_overs = self.space, self.change_overs
        if change_overs.are_certain:
            yield from ((space.lumped(state), (ways, powers)) for (state, _, powers), ways in starts.items())
            return
        at_first = budget.left
        likeliest = sorted(starts.items(), key=lambda item: -value[item[1], item[0][2]])
        for done, ((state, lost, powers), ways) in enumerate(likeliest):
            spent = at_first - budget.left
            if spent > _FAIR_TRY * at_first and spent / done * len(likeliest) > at_first / 2:
                yield from ((LEFT_OUT, (count, start[2])) for start, count in likeliest[done:])
                return
            places, loaded = change_overs.first_places, change_overs.first_loaded
            down = {number: state[space.pools[number].lost] for number in change_overs.seats}
            displaced = Counter(down) - Counter(dict(lost))
            for settled, (count, chance) in change_overs.after(state, places, loaded, displaced, budget):
                yield space.lumped(space.ordered(state, settled)), (ways * count, product(powers, chance))

    def leaving(self, state: State, working: Working, budget: Budget) -> Iterator[tuple[State, Term]]:
        """Each failure and repair that can come next: where it leads, and its rate."""
        space = self.space
        places = space.places(state, working)
        loaded = space.loaded(space.root, places)
        shares = space.standing_for(state, places)
        for number in space.pools:
            if share := shares[number] if shares else 1:
                for after, (ways, powers) in self.failures(number, state, places, loaded, budget):
                    yield space.lumped(space.ordered(state, after)), (share * ways, powers)
        for stock in space.lumping.stocks:
            if on_order := state[stock.on_order]:
                yield space.lumped(stock.delivered(state)), (on_order, ((stock.lead_rate, 1),))
        # Of two like copies only one may have a crew, and then neither can stand for the other.
        for number, count in space.in_repair(state):
            pool = space.pools[number]
            share = shares[number] if shares and not space.has_crews else 1
            assert pool.repair_rate is not None
            repair = ((pool.repair_rate, 1),)
            repaired, kept = changed(state, pool.failed, -1), state[pool.kept]
            if share and kept:
                yield space.lumped(space.released(changed(repaired, pool.kept, -1))), (share * kept, repair)
            if share and count > kept:
                yield space.lumped(space.released(repaired)), (share * (count - kept), repair)

    def failures(
        self, number: int, state: State, places: Mapping[int, list[int]], loaded: list[int], budget: Budget
    ) -> Iterator[tuple[State, Term]]:
        """Of one pool's units: where each leads once the standbys have acted, and its rate."""
        pool, change_overs = self.space.pools[number], self.change_overs
        sound = pool.count - state[pool.failed] - state[pool.dead]
        running = sound if pool.unit.is_common_cause else min(sound, loaded[number])
        for rate, count, is_running in (pool.rate, running, True), (pool.idle_rate, sound - running, False):
            if rate is None or not count:
                continue
            failed = changed(state, pool.failed, 1)
            if change_overs.are_certain:
                yield failed, (count, ((rate, 1),))
                continue
            for held, each in self._by_place(number, count, is_running, places):
                for settled, (ways, chance) in change_overs.after(failed, places, loaded, {number: held}, budget):
                    yield settled, (each * ways, ((rate, 1), *chance))

    def _by_place(
        self, pool: int, count: int, is_running: bool, places: Mapping[int, list[int]]
    ) -> list[tuple[int, int]]:
        """Some units of a pool, split into those that hold a place in its standby (1) and those that don't (0)."""
        if pool not in self.change_overs.seats or is_running:
            return [(1, count)]
        turn, place = self.change_overs.seats[pool]
        standby, held = list(places.items())[turn]
        # A standby that itself waits has members that hold places, and yet aren't running.
        idle = 0 if self.space.loaded(self.space.root, places)[standby] else held[place]
        return [(holds, each) for holds, each in [(1, idle), (0, count - idle)] if each]
