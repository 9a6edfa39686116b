"""The orders in which the events of a cut set can happen, by a search over its subsets.

A spare fails in service only once its turn has come, and fails to start only at that moment. A job starts only while
all else works. Events that no such rule ties together are independent, and are searched apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from rbd.model.structure import Node
from rbd.symbolic.sequences.logic import FaultLogic, State
from rbd.symbolic.sequences.modes import AT_A_RATE, ON_DEMAND, Mode

_MOST_ORDERS = 400


class Stage(NamedTuple):
    """One event at a rate, with the barriers that fail at that moment. Events go by their class of like ones."""

    begun: tuple[int, ...]
    ending: tuple[int, ...]
    """All that has happened so far, but for the units that wait for a crew."""


Order: TypeAlias = tuple[Stage, ...]


def tied_groups(modes: Sequence[Mode], logic: FaultLogic) -> list[list[Mode]]:
    """The events that happen at a rate or on demand, in groups that are independent of each other."""
    moving = [mode for mode in modes if mode.how in AT_A_RATE | ON_DEMAND]
    group = {mode: [mode] for mode in moving}
    for mode in moving:
        for other in _ties(mode, moving, logic):
            if group[other] is not group[mode]:
                joined = group[mode] + group[other]
                group |= dict.fromkeys(joined, joined)
    distinct = {id(members): members for members in group.values()}
    return [sorted(members, key=lambda mode: mode.event.number) for members in distinct.values()]


def _ties(mode: Mode, modes: Sequence[Mode], logic: FaultLogic) -> Iterator[Mode]:
    event, roles = mode.event, logic.roles
    if mode.how == "job":
        yield from (m for m in modes if (m.event.node in roles.in_stores) == (event.node in roles.in_stores))
        return
    gates = [event.trigger, event.already]
    if event.kind == "unit":
        gates += [gate for node in _started(mode, logic) for turns in logic.turns(node) for gate in turns]
        for crew in roles.crews.get(event.node, ()):
            sharing = [m for m in modes if m.event.kind == "unit" and crew in roles.crews.get(m.event.node, ())]
            yield from sharing if len(sharing) > crew[1] else ()
    yield from (other for gate in gates if gate for other in modes if other.event in logic.support(gate))


def _started(mode: Mode, logic: FaultLogic) -> Sequence[Node]:
    node = mode.event.node
    return logic.roles.started_together.get(node, [node]) if mode.how == "start" else [node]


def orders_of(
    group: Sequence[Mode], cut: Sequence[Mode], classes: Sequence[int], logic: FaultLogic
) -> Counter[Order] | None:
    """How many orders there are of each form, or None where they are too many. `classes` are those of the group."""
    class_of = {mode.event: each for mode, each in zip(group, classes, strict=True)}
    start = frozenset(mode.event for mode in cut if mode.how not in AT_A_RATE | ON_DEMAND)
    # A member that is out from the first is displaced at time 0, and a switch that fails then stays so.
    start = _with_demands(frozenset(), start, [mode for mode in group if mode.how == "switch"], logic)
    states: dict[State, Counter[Order]] = {start: Counter([()])}
    for _ in range(sum(mode.how in AT_A_RATE for mode in group)):
        later: dict[State, Counter[Order]] = {}
        for state, orders in states.items():
            for mode in group:
                if mode.how in AT_A_RATE and mode.event not in state and _can_happen(mode, state, group, logic):
                    # A standby changes over before a job, with no gap and no draw.
                    demands = [
                        m
                        for m in group
                        if m.how in ON_DEMAND and (mode.how != "job" or m.how in ("isolation", "taken"))
                    ]
                    after = _with_demands(state, state | {mode.event}, demands, logic)
                    begun = sorted(class_of[event] for event in after - state)
                    stage = Stage(tuple(begun), tuple(sorted(class_of[m.event] for m in _ending(group, after, logic))))
                    later.setdefault(after, Counter()).update({(*order, stage): n for order, n in orders.items()})
        states = later
        if sum(map(len, states.values())) > _MOST_ORDERS:
            return None
    return states.get(start | frozenset(class_of), Counter())


def _can_happen(mode: Mode, state: State, group: Sequence[Mode], logic: FaultLogic) -> bool:
    if mode.how == "job":
        return not any(other.event in state for other in group)
    return logic.is_loaded(mode.event.node, state) == (mode.how != "idle")


def _with_demands(before: State, state: State, demands: Sequence[Mode], logic: FaultLogic) -> State:
    while found := {m.event for m in demands if m.event not in state and _is_called_on(m, before, state, logic)}:
        state |= found
    return state


def _is_called_on(mode: Mode, before: State, now: State, logic: FaultLogic) -> bool:
    event = mode.event
    if event.trigger is None:
        nodes = _started(mode, logic)
        return any(logic.is_loaded(node, now) and not logic.is_loaded(node, before) for node in nodes)
    if logic.is_down(event.trigger, before) or not logic.is_down(event.trigger, now):
        return False
    if event.already is None or logic.is_down(event.already, before):
        return True
    return event.at_once is not None and logic.is_down(event.at_once, now)


def _ending(group: Sequence[Mode], state: State, logic: FaultLogic) -> Iterator[Mode]:
    """Crews go to the units in written order."""
    busy: Counter[tuple[Node, int]] = Counter()
    for mode in group:
        crews = (
            logic.roles.crews.get(mode.event.node, []) if mode.event.kind == "unit" and mode.how != "waiting" else []
        )
        if mode.event in state and all(busy[crew] < crew[1] for crew in crews):
            busy.update(crews)
            yield mode
