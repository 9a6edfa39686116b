"""A `supply` with a constant load and no storage, as threshold gates.

Equal ratings make a k-of-n group. Unequal ones make a decision diagram over partial sums, whose size is at most the
number of parts times the number of distinct capacities below the load.
"""

from __future__ import annotations

import functools
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

import numpy as np
import numpy.typing as npt

from rbd.engines.bdd.decision_diagram import DOWN, UP, DecisionDiagram, Level
from rbd.engines.core.gates import Gate, once, series, vote
from rbd.model.capacity import Flow, Ratings, flows_under, supply_flow
from rbd.model.errors import MetricError
from rbd.model.expressions import Expression
from rbd.model.limits import Limit, LimitError
from rbd.model.structure import Node, Standby, Supply, Vote, size_of, units
from rbd.model.supplies import is_stepped
from rbd.model.walk import Recursion

CAPACITY_SUMS = Limit("RBD_MAX_CAPACITY_SUMS", 2_000_000, "partial sums of unlike capacities")

Power: TypeAlias = Fraction | int
"""Exact kW."""


class Lowers(Protocol):
    def gate(self, node: Node) -> Recursion[Gate]: ...

    def vote(self, group: Vote, members: Sequence[Node]) -> Recursion[Gate]: ...

    def flow(self, supply: Supply) -> Flow: ...


def is_static(supply: Supply) -> bool:
    """Whether the supply's state is a function of the states of parts that are solved on their own.

    It isn't where time moves in steps, or where the capacity depends on the state inside a standby or crew group.
    Nor does it count as that where its sums of capacities are too many for gates.
    """
    return not needs_a_table(supply) and not _holds_dependence(supply)


def needs_a_table(node: Node) -> bool:
    """Whether it is a supply that is solved by the distribution of its capacity."""
    return isinstance(node, Supply) and (is_stepped(node) or _has_too_many_sums(node))


@functools.lru_cache(maxsize=64)
def _has_too_many_sums(supply: Supply) -> bool:
    assert isinstance(supply.load, Expression)
    if 2 ** min(sum(unit.multiplicity for unit in units(supply)), 64) < CAPACITY_SUMS.value or one_rating(supply):
        return False
    try:
        capacity_levels(supply_flow(supply), Fraction(supply.load.value), supply)
    except MetricError as error:
        return isinstance(error, LimitError) and not _holds_dependence(supply)
    return False


def _holds_dependence(supply: Supply) -> bool:
    ratings = Ratings(supply)
    return any(
        isinstance(node, Standby) or (isinstance(node, Vote) and node.crews is not None)
        for node in ratings.rated - ratings.single.keys()
    )


def one_rating(supply: Supply) -> Fraction | None:
    """The capacity of each member, where that is all that sets them apart from a k-of-n group."""
    ratings = Ratings(supply).of_members(supply)
    return ratings[0] if ratings and len(set(ratings)) == 1 and ratings[0] else None


def lower_supply(supply: Supply, lowering: Lowers) -> Recursion[Gate]:
    assert isinstance(supply.load, Expression)
    load = Fraction(supply.load.value)
    if rating := one_rating(supply):
        need, size = -(-load // rating), size_of(supply)
        if not 0 < need <= size:
            return vote(min(need, 1), [], supply)
        group = Vote(kind="series" if need == size else "parallel" if need == 1 else "kofn", need=need)
        gate = yield from lowering.vote(group, supply.members)
        gate.node = supply
        return gate
    flow = lowering.flow(supply)
    return series(once([(yield Thresholds(flow, load, supply, lowering.gate).at_least(flow, load))]), supply)


def _plain(power: Power) -> Power:
    """Whole numbers add and hash many times faster than fractions."""
    return power.numerator if power.denominator == 1 else power


def capacity_levels(root: Flow, most: Power, supply: Supply) -> dict[Flow, list[Power]]:
    """For each part, the capacities that it may have, rising from 0. All from `most` up count as `most`."""
    flows = flows_under(root)
    scale = math.lcm(most.denominator, *(flow.rating.denominator for flow in flows))
    cap, work = int(most * scale), 0
    if cap >= 2**62:
        cap = min(cap, int(scale * sum(flow.rating for flow in flows if flow.is_rated and flow.node)) + 1)
    zero = np.zeros(1, dtype=np.int64 if cap < 2**62 else object)
    levels: dict[Flow, npt.NDArray[Any]] = {}
    for flow in flows:
        found = zero
        if flow.kind == "sum":
            for part in flow.parts:
                work += len(found) * (len(levels[part]) - 1)
                CAPACITY_SUMS.check(work, f"the supply in `{supply.name}`", supply.span)
                found = _distinct(np.minimum(levels[part][:, None] + found, cap).ravel())
        elif flow.kind == "least":
            found = _distinct(np.concatenate([levels[part] for part in flow.parts]))
            found = found[found <= min(levels[part][-1] for part in flow.parts)]
        elif power := min(int(flow.rating * scale), cap):
            found = np.array([0, power], dtype=zero.dtype)
        levels[flow] = found
    top = _plain(most)
    return {
        flow: [top if each == cap else each if scale == 1 else _plain(Fraction(each, scale)) for each in found.tolist()]
        for flow, found in levels.items()
    }


def _distinct(runs: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """In order. A merging sort is the quickest for rising runs."""
    ordered = np.sort(runs, kind="stable")
    return ordered.compress(np.append(True, ordered[1:] != ordered[:-1]))


class Thresholds:
    """Gates that are true while a flow passes at least so much."""

    def __init__(self, root: Flow, load: Power, supply: Supply, gate_of: Callable[[Node], Recursion[Gate]]) -> None:
        self._levels = capacity_levels(root, load, supply)
        self._gate_of = gate_of
        self._gates: dict[tuple[Flow, int], Gate] = {}

    def at_least(self, flow: Flow, power: Power) -> Recursion[Gate]:
        levels = self._levels[flow]
        place = bisect_left(levels, power)
        if place in (0, len(levels)):
            return vote(min(place, 1), [])
        if (flow, place) not in self._gates:
            self._gates[flow, place] = yield from self._gate(flow, levels[place])
        return self._gates[flow, place]

    def _gate(self, flow: Flow, power: Power) -> Recursion[Gate]:
        if flow.node:
            return (yield from self._gate_of(flow.node))
        gates = []
        if flow.kind == "least":
            for part in flow.parts:
                gates.append((yield self.at_least(part, power)))
            return series(once(gates))
        steps = {part: sorted({min(level, power) for level in self._levels[part]})[:0:-1] for part in flow.parts}
        parts = sorted(filter(steps.__getitem__, steps), key=steps.__getitem__, reverse=True)
        for part in parts:
            for level in steps[part]:
                gates.append((yield self.at_least(part, level)))
        if len(sizes := {level for part in parts for level in steps[part]}) == 1:
            return vote(-(-power // sizes.pop()), once(gates))
        return Gate("diagram", gates, [1] * len(gates), diagram=_sum_diagram([steps[part] for part in parts], power))


def _sum_diagram(parts: list[list[Power]], power: Power) -> DecisionDiagram:
    """That the parts add up to `power`. Each has a variable for each of its levels, highest first: it reaches that."""
    wanted = [{power}]
    for levels in parts[:-1]:
        wanted.append(wanted[-1] | {rest - level for rest in wanted[-1] for level in levels if level < rest})
    high, low, layers = [DOWN, UP], [DOWN, UP], []
    variable = sum(map(len, parts))
    later: dict[Power, int] = {}
    for levels, rests in zip(reversed(parts), reversed(wanted), strict=True):
        nodes = {rest: later.get(rest, DOWN) for rest in sorted(rests)}
        for level in reversed(levels):
            variable -= 1
            made: dict[tuple[int, int], int] = {}
            for rest, otherwise in nodes.items():
                reached = UP if level >= rest else later.get(rest - level, DOWN)
                if reached != otherwise:
                    nodes[rest] = made.setdefault((reached, otherwise), len(high) + len(made))
            if made:
                layers.append(Level(variable, slice(len(high), len(high) + len(made))))
                high += [branches[0] for branches in made]
                low += [branches[1] for branches in made]
        later = nodes
    return DecisionDiagram(np.array(high), np.array(low), tuple(layers), later[power])
