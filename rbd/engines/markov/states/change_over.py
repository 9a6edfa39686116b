"""What a standby does, in no time, when a member that carries its load goes down: the switch and the starts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rbd.engines.markov.budget import Budget
from rbd.engines.markov.states.parts import Draw, Group, Powers, State, Term, Working
from rbd.engines.markov.states.queues import joined
from rbd.engines.markov.states.state_space import ALL, Places, StateSpace
from rbd.model.equipment import CERTAIN
from rbd.model.walk import post_order

CERTAINLY: Term = (1, ())


def changed(counts: tuple[int, ...], place: int, change: int) -> tuple[int, ...]:
    return (*counts[:place], counts[place] + change, *counts[place + 1 :])


def product(first: Powers, second: Powers) -> Powers:
    if not first or not second:
        return first or second
    powers = dict(first)
    for figure, power in second:
        powers[figure] = powers.get(figure, 0) + power
    return tuple(sorted(powers.items()))


def outcomes(draw: Draw, trials: int) -> Iterator[tuple[int, Term]]:
    """Each number of bad outcomes, with its chance."""
    if draw.good is None:
        yield trials, (1, ((draw.bad, trials),) if trials else ())
        return
    ways = 1
    for bad in range(trials + 1):
        yield bad, (ways, tuple(sorted(pair for pair in [(draw.good, trials - bad), (draw.bad, bad)] if pair[1])))
        ways = ways * (trials - bad) // (bad + 1)


class _Turn(NamedTuple):
    """One standby in the middle of a change-over."""

    held: tuple[int, ...]
    vacancies: int = 0
    """Places for which waiting members are to be tried, with no further draw of the switch."""
    tried: int | None = None
    displaced: tuple[tuple[int, int], ...] = ()
    """For each loaded unit that a pool has lost: the pool's place, and the slot that counts it if the switch fails."""


class _Moment(NamedTuple):
    state: State
    turns: tuple[_Turn, ...]
    due: tuple[tuple[int, int], ...] = ()
    """Pools that have been put under load and are yet to draw, with how many of their units."""
    started: frozenset[int] = frozenset()


class ChangeOvers:
    def __init__(self, space: StateSpace) -> None:
        self._space = space
        self._standbys = list(space.standbys.values())
        self.first_places = space.places(space.new, space.working(space.new))
        self.seats = {
            member: (turn, place)
            for turn, group in enumerate(self._standbys)
            for place, member in enumerate(group.members)
            if member in space.pools and space.pools[member].count > 1
        }
        """For each pool of several units directly in a standby: which standby, and which member of it."""
        self.first_loaded = space.loaded(space.root, self.first_places)
        """How many of each part are no spares."""
        for cause in {pool.cause for pool in space.pools.values() if pool.cause is not None}:
            self.first_loaded[cause] = 0 if self._strikes_only_spares(cause) else ALL
        self.on_demand = {
            number: draw
            for number, pool in space.pools.items()
            if self.first_loaded[number] < pool.count
            and (draw := space.lumping.figures.draw(pool.unit.equipment.start))
        }
        self.are_certain = not self.on_demand and not any(group.switch for group in self._standbys)

    def _strikes_only_spares(self, cause: int) -> bool:
        space = self._space
        struck = {number for number, pool in space.pools.items() if pool.cause == cause}
        # A spare that carries the load, as others are out, draws nothing.
        struck = {number for number in struck if space.pools[number].unit.equipment.start is not CERTAIN} or struck
        if any(self.first_loaded[number] for number in (cause, *struck)):
            return False

        def reached_without_spares_of(standby: Group) -> Iterator[int]:
            def members(part: int) -> list[int]:
                group = space.groups.get(part)
                return [] if group is None else group.members[: group.spares if group is standby else None]

            return post_order([space.root], members)

        return any(struck.isdisjoint(reached_without_spares_of(standby)) for standby in self._standbys)

    def after(
        self, state: State, places: Places, loaded: list[int], lost: Mapping[int, int], budget: Budget
    ) -> Iterator[tuple[State, Term]]:
        """Where a state leads, and with what chance, given the places and the load just before it came about.

        `lost` says how many loaded units each pool has lost.
        """
        moment = _Moment(state, tuple(_Turn(tuple(held)) for held in places.values()))
        for pool, count in lost.items():
            moment = self._vacate(moment, pool, count, self._kept_slot(pool, at_start=places is self.first_places))
        moments: Mapping[tuple[_Moment, Powers], int] = {(moment, ()): 1}
        while moments:
            later: Counter[tuple[_Moment, Powers]] = Counter()
            for (moment, powers), ways in moments.items():
                budget.spend(8 + self._space.size / 3)
                steps = self._draw(moment) if moment.due else self._act(moment, loaded)
                if steps is None:
                    yield moment.state, (ways, powers)
                for following, (count, chance) in steps or ():
                    budget.spend(2 + count.bit_length() / 50)
                    later[following, product(powers, chance)] += ways * count
            moments = later

    def _kept_slot(self, number: int, *, at_start: bool) -> int:
        pool = self._space.pools[number]
        return pool.kept_dead if at_start and pool.dead else pool.kept

    def _vacate(self, moment: _Moment, pool: int, count: int, kept: int = 0) -> _Moment:
        """A pool's count of working units doesn't show that loaded ones have gone, as one member's does.

        With a `kept` slot, each takes a draw of the switch.
        """
        if pool not in self.seats or not count:
            return moment
        turn, place = self.seats[pool]
        moment = _give_up(moment, turn, place, count, 0 if kept else count)
        displaced = moment.turns[turn].displaced + ((place, kept),) * (count if kept else 0)
        return _with_turn(moment, turn, moment.turns[turn]._replace(displaced=displaced))

    def _draw(self, moment: _Moment) -> Iterator[tuple[_Moment, Term]]:
        pool, trials = moment.due[0]
        for bad, chance in outcomes(self.on_demand[pool], trials):
            state = changed(moment.state, self._space.pools[pool].failed, bad)
            yield self._vacate(moment._replace(state=state, due=moment.due[1:]), pool, bad), chance

    def _act(self, moment: _Moment, loaded: list[int]) -> list[tuple[_Moment, Term]] | None:
        """The next thing that the innermost standby with something to do does. None if all are settled."""
        working = self._space.working(moment.state)
        for turn, (group, (held, vacancies, tried, displaced)) in enumerate(
            zip(self._standbys, moment.turns, strict=True)
        ):
            surplus = [working[member] - count for member, count in zip(group.members, held, strict=True)]
            waiting = next((place for place, count in enumerate(surplus) if count > 0), None)
            if tried is not None and surplus[tried] < 0:
                return [(_give_up(moment, turn, tried, -surplus[tried], -surplus[tried]), CERTAINLY)]
            if vacancies and waiting is not None:
                return [(self._try(moment, turn, waiting, working, loaded), CERTAINLY)]
            down = next((place for place, count in enumerate(surplus) if count < 0), len(surplus))
            if waiting is None or (down == len(surplus) and not displaced):
                continue
            if not group.switch:
                return [(_give_up(moment, turn, down, -surplus[down], -surplus[down]), CERTAINLY)]
            if displaced and displaced[0][0] < down:
                slot = displaced[0][1]
                moment = _with_turn(moment, turn, moment.turns[turn]._replace(displaced=displaced[1:]))
            else:
                slot, moment = group.stuck[down], _give_up(moment, turn, down, 1, 0)
            stuck, switched = moment._replace(state=changed(moment.state, slot, 1)), _give_up(moment, turn, 0, 0, 1)
            return [(stuck if bad else switched, chance) for bad, chance in outcomes(group.switch, 1)]
        return None

    def _try(self, moment: _Moment, turn: int, place: int, working: Working, loaded: list[int]) -> _Moment:
        """Put a waiting member under load."""
        space, member = self._space, self._standbys[turn].members[place]
        held, vacancies, _, displaced = moment.turns[turn]
        moment = _with_turn(moment, turn, _Turn(changed(held, place, 1), vacancies - 1, place, displaced))
        if claim := space.claims.get(member):
            moment = moment._replace(state=joined(moment.state, claim.turns, claim.slot))
        if member in self.seats:
            counts = {member: 1}
        else:
            places = {
                number: [min(count, working[part]) for part, count in zip(group.members, each.held, strict=True)]
                for (number, group), each in zip(space.standbys.items(), moment.turns, strict=True)
            }
            now = space.loaded(member, places)
            counts = {
                number: min(now[number], pool.count - moment.state[pool.failed] - moment.state[pool.dead])
                for number, pool in space.pools.items()
                if now[number] and not loaded[number] and number not in moment.started
            }
        # However many units start, their common cause draws once.
        causes = (space.pools[number].cause for number, count in counts.items() if count)
        shared = {cause: 1 for cause in causes if cause is not None and cause not in moment.started and working[cause]}
        due = {number: count for number, count in (counts | shared).items() if count and number in self.on_demand}
        return moment._replace(due=tuple(due.items()), started=moment.started.union(due))


def _with_turn(moment: _Moment, turn: int, new: _Turn) -> _Moment:
    return moment._replace(turns=(*moment.turns[:turn], new, *moment.turns[turn + 1 :]))


def _give_up(moment: _Moment, turn: int, place: int, count: int, to_fill: int) -> _Moment:
    held, vacancies, tried, displaced = moment.turns[turn]
    return _with_turn(moment, turn, _Turn(changed(held, place, -count), vacancies + to_fill, tried, displaced))
