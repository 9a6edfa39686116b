"""Random plants with standbys, crews and common causes, and their chains with every unit apart. Nothing uses rbd."""

import random
from collections import Counter
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm


@dataclass(eq=False)
class Unit:
    rate: float = 0
    idle_rate: float = 0
    repair_rate: float = 0
    fts: float = 0
    fixed: float = 0
    cause: "Unit | None" = None
    members = ()


@dataclass(eq=False)
class Group:
    need: int
    members: list
    is_standby: bool = False
    switch: float = 1
    crews: int | None = None


class State(NamedTuple):
    failed: frozenset = frozenset()
    dead: frozenset = frozenset()
    stuck: frozenset = frozenset()
    """Pairs of a standby and a member that keeps its place."""


def nodes_under(node, members=lambda node: node.members):
    return list(dict.fromkeys([*(each for member in members(node) for each in nodes_under(member, members)), node]))


def units_under(node, members=lambda node: node.members):
    return [each for each in nodes_under(node, members) if isinstance(each, Unit)]


def works(node, state):
    if isinstance(node, Unit):
        return not {node, node.cause} & (state.failed | state.dead)
    is_stuck = any((node, member) in state.stuck and not works(member, state) for member in node.members)
    return not is_stuck and sum(works(member, state) for member in node.members) >= node.need


def failing(units, chances):
    """Each set of the units that may fail independent draws, with its chance."""
    drawing = [(unit, chance) for unit, chance in zip(units, chances, strict=True) if chance]
    for outcome in product([False, True], repeat=len(drawing)):
        pairs = list(zip(drawing, outcome, strict=True))
        chance = np.prod([chance if bad else 1 - chance for (_, chance), bad in pairs])
        yield frozenset(unit for (unit, _), bad in pairs if bad), chance


class Rules:
    def __init__(self, root, repairs):
        self.root, self.repairs = root, repairs
        self.groups = [node for node in nodes_under(root) if isinstance(node, Group)]
        self.standbys = [group for group in self.groups if group.is_standby]
        self.causes = list(dict.fromkeys(unit.cause for unit in units_under(root) if unit.cause))
        self.units = units_under(root) + self.causes
        self.no_spares = self.loaded(root, self.carrying(State()), State())
        self.no_spares |= {cause for cause in self.causes if not any(self.spares_of(g, cause) for g in self.standbys)}

    def spares_of(self, standby, cause):
        others = units_under(self.root, lambda node: node.members[: node.need if node is standby else None])
        return all(unit.cause is not cause for unit in others)

    def carrying(self, state):
        free = {g: g.need - sum(group is g for group, _ in state.stuck) for g in self.standbys}
        return {g: [m for m in g.members if works(m, state)][: free[g]] for g in self.standbys}

    def loaded(self, top, carrying, state):
        def members(node):
            return [m for m in carrying[node] if works(m, state)] if node in carrying else node.members

        return set(units_under(top, members))

    def settle(self, state, carrying, running, trying=frozenset()):
        """`running` are the units that need no start; `trying`, the standbys whose switch has just worked."""
        for group in self.standbys:
            waiting = [m for m in group.members if works(m, state) and m not in carrying[group]]
            down = [m for m in carrying[group] if not works(m, state)]
            again = [m for m in down if (group, m) in trying]
            if not (down and waiting):
                continue
            displaced = (again or down)[0]
            rest = [m for m in carrying[group] if m is not displaced]
            switch = 1 if again else group.switch
            if switch < 1:
                stuck = state._replace(stuck=state.stuck | {(group, displaced)})
                for end, chance in self.settle(stuck, carrying | {group: rest}, running, trying):
                    yield end, (1 - switch) * chance
            moved = carrying | {group: [*rest, waiting[0]]}
            starting = self.loaded(waiting[0], moved, state) - running - state.failed - state.dead
            starting |= {unit.cause for unit in starting if unit.cause} - running - state.failed - state.dead
            for failed, draw in failing(starting, [0 if unit in self.no_spares else unit.fts for unit in starting]):
                started = state._replace(failed=state.failed | failed)
                for end, chance in self.settle(started, moved, running | starting, trying | {(group, waiting[0])}):
                    yield end, switch * draw * chance
            return
        yield state, 1

    def starts(self):
        chances = [1 - (1 - unit.fixed) * (1 - unit.fts * (unit in self.no_spares)) for unit in self.units]
        for dead, draw in failing(self.units, chances):
            for state, chance in self.settle(State(dead=dead), self.carrying(State()), self.no_spares):
                yield state, draw * chance

    def moves(self, state):
        carrying = self.carrying(state)
        running = self.loaded(self.root, carrying, state)
        for unit in self.units:
            rate = unit.rate if unit in running or unit in self.causes else unit.idle_rate
            if rate and unit not in state.failed | state.dead:
                for end, chance in self.settle(state._replace(failed=state.failed | {unit}), carrying, running):
                    yield end, rate * chance
        limited = [group for group in self.groups if group.crews]
        outermost = [g for g in limited if not any(g in nodes_under(other)[:-1] for other in limited)]
        busy = Counter()
        for unit in dict.fromkeys([*(unit for group in outermost for unit in units_under(group)), *self.units]):
            around = [group for group in limited if unit in units_under(group)]
            if self.repairs and unit.repair_rate and unit in state.failed and all(busy[g] < g.crews for g in around):
                busy.update(around)
                mended = state._replace(failed=state.failed - {unit})
                stuck = frozenset(pair for pair in state.stuck if not works(pair[1], mended))
                yield mended._replace(stuck=stuck), unit.repair_rate


class Chain:
    def __init__(self, root, repairs):
        rules = Rules(root, repairs)
        starts = [pair for pair in rules.starts() if pair[1]]
        states = list(dict.fromkeys(state for state, _ in starts))
        number, moves = {state: place for place, state in enumerate(states)}, []
        for state in states:
            for end, rate in rules.moves(state):
                if number.setdefault(end, len(states)) == len(states):
                    states.append(end)
                moves.append((number[state], number[end], rate))
        self.states = states
        self.up = np.array([works(root, state) for state in states])
        self.start, self.generator = np.zeros(len(states)), np.zeros((len(states), len(states)))
        for state, chance in starts:
            self.start[number[state]] += chance
        for source, target, rate in moves:
            self.generator[source, target] += rate
        self.generator -= np.diag(self.generator.sum(axis=1))

    def up_at(self, time):
        return (self.start @ expm(self.generator * time))[self.up].sum()

    def long_run(self):
        """Availability and failure frequency, from a time by which the start is forgotten."""
        chances = self.start @ expm(self.generator * 3000)
        return chances[self.up].sum(), (chances @ (self.generator * np.outer(self.up, ~self.up))).sum()

    def mean_time_to_failure(self):
        """Infinite where a state that is up leads to none that is down."""
        inside = self.generator[np.ix_(self.up, self.up)]
        reached, fails = self.start[self.up] > 0, self.generator[np.ix_(self.up, ~self.up)].any(axis=1)
        for _ in inside:
            reached, fails = reached | (reached @ (inside > 0)), fails | ((inside > 0) @ fails)
        if (reached & ~fails).any():
            return np.inf
        return self.start[self.up][reached] @ np.linalg.solve(-inside[np.ix_(reached, reached)], np.ones(reached.sum()))


@dataclass
class Plant:
    text: str
    root: Group = field(repr=False)


class _Builder:
    """A shape is its text, and a function that makes the members that it stands for."""

    def __init__(self, chooser):
        self.pick = lambda *choices: chooser.choice(choices)
        self.lines, self.shared = [], []
        self.types = [self.unit_type(f"t{number}") for number in range(3)]

    def unit_type(self, name):
        beta = self.pick(0, 0, 0, 0.2)
        if self.pick(*[False] * 6, True):
            fields, figures = "unavailability = 0.1", (0, 0, 0, 0, 0.1)
        else:
            rate, idle, repair, fts = self.pick(0.1, 0.3), self.pick(0, 0, 0.05), self.pick(1, 2), self.pick(0, 0, 0.25)
            fields = f"rate = {rate} / h, idle_rate = {idle} / h, mttr = {1 / repair} h, fts = {fts}"
            figures = rate, idle, repair, fts, 0
        self.lines.append(f"type {name} {{ {fields}, beta = {beta} }}")
        rate, idle, repair, fts, fixed = figures
        cause = Unit(beta * rate, 0, repair, beta * fts, beta * fixed) if beta else None
        return name, lambda: [Unit((1 - beta) * rate, idle, repair, (1 - beta) * fts, (1 - beta) * fixed, cause)]

    def share(self, shape):
        name, node = f"b{len(self.shared)}", shape[1]()[0]
        is_type = shape in self.types
        self.lines.append(f"block {name} {':' if is_type else '='} {shape[0]}")
        self.shared.append((name, lambda: [node]))

    def group(self, depth, room):
        """A shape with at most `room` units of its own, and how many it has."""
        shapes, used, size = [], 0, 0
        for _ in range(self.pick(1, 2, 2, 3)):
            count = self.pick(1, 1, 2, 3) if shapes else self.pick(1, 2, 3)
            each, kind = (room - used) // count, self.pick("type", "type", "block", "group", "group")
            if kind == "block" and self.shared:
                shape, own = self.pick(*self.shared), 0
            elif each:
                shape, own = self.group(depth - 1, each) if kind == "group" and depth else (self.pick(*self.types), 1)
            else:
                continue
            count = count if own else 1
            if own or shape not in shapes:
                shapes.append(shape if count == 1 else _copies(count, shape))
                used, size = used + count * own, size + count
        if not shapes:
            shapes, used, size = [self.pick(*self.types)], 1, 1
        kind = self.pick("standby", "standby", "kofn", "series")
        need = size if kind == "series" else self.pick(1, *range(1, size + 1))
        switch = self.pick(1, 0.8) if kind == "standby" else 1
        crews = None if kind == "series" else self.pick(None, None, 1, 2)
        members = ", ".join(text for text, _ in shapes) + (f", crews = {crews}" if crews else "")
        text = {
            "series": f"series({members})",
            "kofn": f"kofn({need}, {members})",
            "standby": f"standby({members}, need = {need}, switch = {switch})",
        }[kind]

        def make():
            return [Group(need, [node for _, each in shapes for node in each()], kind == "standby", switch, crews)]

        return (text, make), used


def _copies(count, shape):
    return f"{count} * {shape[0]}", lambda: [node for _ in range(count) for node in shape[1]()]


def dependent_plant(seed, most_units=4):
    """Nested standbys and votes with copies, crews, failures to start, common causes and shared blocks."""
    builder = _Builder(random.Random(seed))
    for _ in range(builder.pick(0, 1, 1, 2)):
        shape, used = builder.group(0, 2) if builder.pick(False, False, True) else (builder.pick(*builder.types), 1)
        builder.share(shape)
        most_units -= used // 2
    (text, make), _ = builder.group(2, most_units)
    return Plant("\n".join([*builder.lines, f"system s = {text}"]), make()[0])
