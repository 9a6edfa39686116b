"""A system with supplies at one moment, from the distribution of each one's capacity: one table serves every load.

Given the step of the profiles and the state of the units that cross a supply's boundary, the supplies and the other
blocks are independent, and the plan combines them as it does any leaves. Nothing here is stored from step to step.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rbd.engines.core.capacity_gates import needs_a_table
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.plan import Plan
from rbd.engines.coverage import CONVOLUTION
from rbd.engines.supply.capacity_tables import Capacity, Convolver, output_of, product, tails
from rbd.engines.supply.composition import Composition, stepped_supplies
from rbd.engines.supply.dispatch import ROUNDING, loads_of
from rbd.engines.supply.distribution import Distribution, Entangled, NeedsWritingOut
from rbd.engines.supply.effort import OUTAGE_WORK, allow
from rbd.engines.supply.fixed_loads import FixedLoads
from rbd.engines.supply.moments import Bounded, Moment, States, certain, through
from rbd.engines.supply.timeline import common_places, finest_step
from rbd.model.copies import write_out
from rbd.model.equipment import Equipment
from rbd.model.errors import MetricError
from rbd.model.metrics import Regime
from rbd.model.structure import Logic, Node, Supply, Unit, Vote, descendants, in_series, rewritten, units
from rbd.model.values import Array, Indices

_CELLS_AT_A_TIME = 2_000_000
_FEW_CASES, _SHARE_FOR_MANY = 8, 1 / 64
_NOISE = 1e-14


class _Table(NamedTuple):
    """A supply's table for one way in which its varying output adds to the steps."""

    power: Array
    at_least: Array
    below: Array
    wanted: Array
    """In each step, the load less that output."""
    needed: Indices
    """In each step, the least level that is enough."""


_Case: TypeAlias = tuple[dict[Node, Array], dict[Supply, list[_Table]]]
"""The other leaves' chances, with a last axis for the steps, and the supplies' tables."""


def adequacy(root: Node, regime: Regime, supply: Supply | None = None) -> Adequacy | FixedLoads:
    """For a system's one supply, or for all that need a table."""
    return _adequacy(root, regime, None if supply is None or needs_a_table(supply) else supply)


@functools.lru_cache(maxsize=8)
def _adequacy(root: Node, regime: Regime, supply: Supply | None) -> Adequacy | FixedLoads:
    """Kept for a while, since several metrics need the same plans."""

    def chosen(node: Node) -> bool:
        if supply is None:
            return needs_a_table(node)
        return isinstance(node, Supply) and node.load is supply.load and node.span == supply.span

    try:
        CONVOLUTION.require(descendants(root), regime)
        try:
            return Adequacy(root, chosen)
        except NeedsWritingOut:
            return Adequacy(write_out(root), chosen)
    except (Entangled, MetricError):
        return FixedLoads(root, [supply] if supply else stepped_supplies(root, chosen))


class Adequacy:
    def __init__(self, root: Node, chosen: Callable[[Node], bool]) -> None:
        self._composition = composition = Composition(root, chosen)
        if not composition.is_single and any(node.repeats for node in descendants(composition.root)):
            raise NeedsWritingOut
        self._loads = {supply: loads_of(supply) for supply in composition.supplies}
        self._distributions = {
            supply: Distribution(supply, composition.root, composition.crossing, loads.max())
            for supply, loads in self._loads.items()
        }
        self._needed: tuple[object, Indices] = None, np.empty(0, dtype=np.intp)
        """The latest search for the levels that the steps need, which the next metric is likely to repeat."""
        crossing = composition.crossing
        cases = (
            frozenset(zip(crossing, works, strict=True))
            for works in itertools.product([True, False], repeat=len(crossing))
        )
        self._plans = {known: [each.plan_for(known) for each in self._distributions.values()] for known in cases}

    def chances(self, moment: Moment, *, by_step: bool = False) -> Bounded:
        """By bound, side, order, case and step; without `by_step`, the mean over the steps is the only one.

        A failure is a unit's, under the load of the moment, or a change of load or output that the units can't follow.
        """
        averaged = self._composition.is_single and not by_step
        places: dict[Supply, Any] = dict(
            zip(self._loads, [slice(None)] if averaged else common_places(list(self._loads)), strict=True)
        )

        def figure(leaves: dict[Node, Array], tables: dict[Supply, list[_Table]]) -> Array:
            leaves |= {supply: _meeting(own, averaged)[..., places[supply]] for supply, own in tables.items()}
            chances = through(self._composition.plan, leaves)
            if moment.with_frequency:
                chances[:, 1] += np.multiply.outer([-1, 1], self._overtaken(leaves, tables, places))
            return chances if by_step else chances.mean(axis=-1, keepdims=True)

        found = self._bounded(moment, figure, not averaged)
        up, down = found.figures.swapaxes(0, 1)
        # The larger chance is a sum of many terms, whose rounding must not show beside the smaller.
        up[:, 0], down[:, 0] = (
            np.where(other[:, 0] < 0.5, 1 - other[:, 0], own[:, 0]) for own, other in [(up, down), (down, up)]
        )
        if moment.with_frequency:
            down[:, 1] = np.where(down[:, 0] < 0.5, down[:, 1], -up[:, 1]).clip(0)
            # A failure that rounding adds or hides starts or ends in a state that the two bounds judge differently.
            doubt = self._most_changes(moment) * np.minimum(down[0, 0] - down[1, 0], 1).clip(0) if found.bins else 0
            down[0, 1], down[1, 1] = down[0, 1] + doubt, (down[1, 1] - doubt).clip(0)
        return found

    def unserved(self, moment: Moment, weights: Array, *, by_step: bool = False) -> Bounded:
        """For one supply, the kW not served times each step's weight: by bound, case and step, as for `chances`."""
        ((supply, loads),) = self._loads.items()
        called = weights * loads if by_step else (weights * loads).mean(keepdims=True)

        def figure(leaves: dict[Node, Array], tables: dict[Supply, list[_Table]]) -> Array:
            # The system is linear in the supply, so the share served can stand in for its chance of working.
            share = sum(_shortfall(table, weights, not by_step) for table in tables[supply]) / np.where(
                called, called, 1
            )
            return through(self._composition.plan, {**leaves, supply: np.array([1 - share, share]).clip(0, 1)}) * called

        found = self._bounded(moment, figure, by_step)
        return found._replace(figures=found.figures[:, 1, 0])

    def _bounded(self, moment: Moment, figure: Callable[..., Array], by_step: bool) -> Bounded:
        """The mean of a figure over the crossing units' states, in batches of cases."""
        composition = self._composition
        states = moment.of_units([*composition.plan.units.values(), *composition.crossing])
        states.update((node, moment.of_system(compiled)) for node, compiled in composition.others.items())
        others = list(states)
        for distribution in self._distributions.values():
            states |= distribution.states(moment)
        count = len(moment.times) * moment.context.values.designs

        def run(chosen: States, upward: bool, share: float) -> tuple[Array, list[Convolver]]:
            convolvers = [
                Convolver(each.supply, each.most, upward=upward, share_of_bins=share)
                for each in self._distributions.values()
            ]
            cases = self._cases(chosen, others, convolvers)
            terms = (product(weight, figure(*case).swapaxes(0, 1)).swapaxes(0, 1) for weight, case in cases)
            return sum(terms), convolvers  # type: ignore[return-value]

        # The mean of the cases can be in every state that any can, and so shows what each takes at most.
        mean = {node: chances.mean(axis=-1, keepdims=True) for node, chances in states.items()}
        first, convolvers = run(mean, False, share := 0.0)
        if count > _FEW_CASES and any(each.bins for each in convolvers):
            first, convolvers = run(mean, False, share := _SHARE_FOR_MANY)
        allow(OUTAGE_WORK, count * sum(each.work for each in convolvers), composition.supplies[0], moment.context)
        steps = len(common_places(composition.supplies)[0]) * composition.plan.work if by_step else 1
        batch = max(1, _CELLS_AT_A_TIME // max(steps, *(each.widest for each in convolvers)))
        bins = min((each.bins for each in convolvers if each.bins), default=0)

        def bound(upward: bool) -> Array:
            if count == 1 and not upward:
                return first
            parts = (
                {node: each[..., at : at + batch] for node, each in states.items()} for at in range(0, count, batch)
            )
            return np.concatenate([run(part, upward, share)[0] for part in parts], axis=2)

        return Bounded(np.array([worst := bound(False), bound(True) if bins else worst]), bins)

    def _cases(self, states: States, others: list[Node], convolvers: list[Convolver]) -> Iterator[tuple[Array, _Case]]:
        """For each state of the crossing units, its chance by order, side, case and step, and what holds given it."""
        done: dict[Any, Capacity] = {}
        like = next(iter(states.values()))
        for known, plans in self._plans.items():
            leaves = {node: states[node][..., None] for node in others}
            weight = certain(True, like.reshape(-1, *like.shape[-3:])[0])[0]
            for unit, works in known:
                weight, leaves[unit] = product(weight, states[unit][int(not works)]), certain(works, leaves[unit])
            tables = {
                supply: self._tables(each, each.capacity(plan, states, convolver, done))
                for (supply, each), plan, convolver in zip(self._distributions.items(), plans, convolvers, strict=True)
            }
            yield weight[:, None, :, None], (leaves, tables)

    def _tables(self, distribution: Distribution, capacity: Capacity) -> list[_Table]:
        tables, loads = [], self._loads[distribution.supply]
        for key, (levels, chances) in capacity.items():
            power, wanted = levels.astype(float) * distribution.unit, loads - output_of(key) * distribution.unit
            at_least, below = tails(chances)
            # What is left of opposite terms that cancel is only their rounding.
            for side, terms in zip((at_least[1:], below[1:]), tails(abs(chances[1:])), strict=True):
                side[abs(side) < _NOISE * terms] = 0
            if (found := (distribution, key, levels.tobytes())) != self._needed[0]:
                self._needed = found, power.searchsorted(wanted - ROUNDING * loads)
            tables.append(_Table(power, at_least, below, wanted, self._needed[1]))
        return tables

    def _overtaken(self, leaves: States, tables: dict[Supply, list[_Table]], places: dict[Supply, Any]) -> Array:
        """The frequency at which the system is up before a change of step, and down after it."""
        case, hours = {node: chances[:, :1] for node, chances in leaves.items()}, float(finest_step(list(tables)))
        for supply, own in tables.items():
            place = places[supply]
            changes = sum(_changes(table, isinstance(place, slice)) for table in own)[..., place]  # type: ignore[index]
            if supply is self._composition.root:
                return changes[0] / hours  # type: ignore[no-any-return]
            changes *= isinstance(place, slice) or place != np.roll(place, -1)
            flips = (changes[:, None] / np.where(case[supply] > 0, case[supply], 1)).clip(0, 1)
            stays_up, comes_up = self._after[1][supply]
            case[stays_up], case[comes_up] = np.array([1 - flips[0], flips[0]]), np.array([flips[1], 1 - flips[1]])
        return through(self._after[0], case)[0, 0] / hours  # type: ignore[no-any-return]

    @functools.cached_property
    def _after(self) -> tuple[Plan, dict[Node, tuple[Node, Node]]]:
        """The plan of that event, and for each supply two more leaves: that it stays up, and that it comes up."""
        composition = self._composition
        flips: dict[Node, tuple[Node, Node]] = {
            supply: (Unit(equipment=Equipment("stays up")), Unit(equipment=Equipment("comes up")))
            for supply in composition.supplies
        }

        def afterwards(node: Node) -> Node:
            if node not in flips:
                return node
            ways = _both(node, flips[node][0]), _both(Logic(kind="not", members=(node,)), flips[node][1])
            return Vote(kind="parallel", need=1, members=ways)

        event = _both(composition.root, Logic(kind="not", members=(rewritten(composition.root, afterwards),)))
        return compile_plan(event, [*composition.supplies, *composition.others]), flips

    def _most_changes(self, moment: Moment) -> Array:
        """The failures and changes of load in an hour, at most, by design and step."""
        values, lives = (
            moment.context.values,
            [(u.equipment.life, u.multiplicity) for u in units(self._composition.root)],
        )
        rate = sum((count * values.of(life.rate) for life, count in lives if life), np.zeros(1))
        varies = any(len(loads) > 1 for loads in self._loads.values())
        return rate[:, None] + varies / float(finest_step(list(self._loads)))


def _both(first: Node, second: Node) -> Node:
    return in_series((first, second), first)


def _in_steps(by_level: Array, levels: Indices, averaged: bool, weights: Array | None = None) -> Array:
    """A figure at each step's level, times its weight; or the mean of those."""
    if averaged:
        return (by_level @ np.bincount(levels, weights, by_level.shape[-1]))[..., None] / len(levels)
    return by_level[..., levels] * (1 if weights is None else weights)


def _meeting(tables: list[_Table], averaged: bool) -> Array:
    """That the load is met, and that it isn't."""
    up, down = sum(_in_steps(np.array([each.at_least, each.below]), each.needed, averaged) for each in tables)  # type: ignore[misc]
    down[1:] = np.where(down[:1] < 0.5, down[1:], -up[1:])
    up[1:] = -down[1:]
    return np.array([up, down])


def _shortfall(table: _Table, weights: Array, averaged: bool) -> Array:
    """The expected kW, as the area under the chance of less than each power."""
    edges = np.append(0, table.power)
    area = np.zeros_like(table.below)
    np.cumsum(table.below[..., :-1] * np.diff(edges), axis=-1, out=area[..., 1:])
    beyond = weights * (table.wanted - edges[table.needed])
    return _in_steps(area, table.needed, averaged, weights) + _in_steps(table.below, table.needed, averaged, beyond)


def _changes(table: _Table, averaged: bool) -> Array:
    """That the capacity is enough for a step but not for the next, and the reverse."""
    below, at_least = (side[0].take(table.needed, axis=-1) for side in (table.below, table.at_least))
    rise, fall = np.roll(below, -1, axis=-1) - below, at_least - np.roll(at_least, -1, axis=-1)
    lost = np.where(below + rise / 2 < at_least - fall / 2, rise, fall)
    changes = np.array([lost, -lost]).clip(0)
    return changes.mean(axis=-1, keepdims=True) if averaged else changes
