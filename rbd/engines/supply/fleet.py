"""The states of a supply's members while nothing is repaired. Like members are counted, not told apart."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import numpy.typing as npt

from rbd.engines.core.chances import Chances, EvaluationContext
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.independence import find_modules
from rbd.engines.supply.dispatch import loads_of, on_steps_of, surplus_of
from rbd.model.capacity import Flow, flows_under, generation_in_steps, is_store, output_of, store_powers, supply_flow
from rbd.model.copies import write_out
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.loads import Profile
from rbd.model.structure import Backup, Node, Standby, Supply, Unit, Vote, bundle, descendants, in_series
from rbd.model.values import Array, Indices, Values
from rbd.model.walk import post_order

STATES = Limit("RBD_MAX_SUPPLY_STATES", 300_000, "states of a supply's members")

VARYING_STATES = Limit("RBD_MAX_VARYING_STATES", 12_000_000, "states times steps of a supply with varying output")

_MOST_ALIKE = 1000
"""Past this, binomial coefficients overflow."""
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


def build_fleet(supply: Supply, shared: Collection[Unit], context: EvaluationContext) -> Fleet:
    """`shared` are the units that the rest of the system mentions too. Each gets an axis of its own."""
    flow = supply_flow(_written_out(supply))
    for part in flows_under(flow):
        if part.standby:
            raise _refusal(
                f"the standby in `{part.standby.name}` has members of unlike or shared capacities", part.standby
            )
    layout = _Layout(flow, shared, context)
    shape = [len(things) + 1 for things in layout.sets]
    STATES.check(math.prod(shape), f"the supply in `{supply.name}`", supply.span)
    if max(shape, default=0) > _MOST_ALIKE + 1:
        raise _refusal(f"the supply in `{supply.name}` has more than {_MOST_ALIKE:,} like members", supply)
    states = math.prod(shape)
    working = dict.fromkeys(layout.perfect, np.ones(states, dtype=bool))
    for things, counts in zip(layout.sets, np.indices(shape, dtype=np.int16).reshape(len(shape), states), strict=True):
        for number, pieces in enumerate(things):
            working.update(dict.fromkeys(pieces, counts > number))

    @functools.cache
    def works(node: Node) -> Any:
        if all(piece in working for piece in _pieces(node)):
            return np.all([working[piece] for piece in _pieces(node)], axis=0)
        plan = compile_plan(node, [group for group in working if not isinstance(group, Unit)])
        up = np.array([working[leaf.node] for leaf in plan.leaves if leaf.node], dtype=float).reshape(-1, states)
        return plan.forward(up, 1 - up).up[-1] > 0.5

    loads, powers = loads_of(supply), store_powers(flow, works)
    surplus = surplus_of(supply) if layout.stores and surplus_of(supply).any() else np.zeros(1)
    if surplus.any() or any(output_of(part.node) for part in flows_under(flow)):
        VARYING_STATES.check(states * len(loads), f"the supply in `{supply.name}`", supply.span)
    given = generation_in_steps(flow, lambda node: works(node)[:, None], None, functools.partial(on_steps_of, supply))
    total, free = (np.ascontiguousarray(each) for each in np.broadcast_arrays(*(side + surplus for side in given)))
    each = [np.array([powers[store] for store in stores]) for stores in layout.stores]
    return Fleet(
        tuple(_axis(things, layout.common, context) for things in layout.sets),
        total,
        free,
        tuple(stores[0] for stores in layout.stores),
        np.array([power.sum(axis=0) for power in each]).reshape(-1, states),
        np.array([(power > 0).sum(axis=0) for power in each], dtype=float).reshape(-1, states),
    )


def _written_out(supply: Supply) -> Supply:
    written = write_out(supply)
    assert isinstance(written, Supply)
    return written


def _refusal(fault: str, node: Node) -> MetricError:
    return MetricError(f"{fault}, which no exact method covers where time moves in steps", node.span)


def _needs_all(node: Node) -> bool:
    return isinstance(node, Vote) and node.need == len(node.members)


def _with_causes(nodes: Iterable[Node]) -> list[Node]:
    return [part for node in nodes for part in (node, getattr(node, "common_cause", None)) if part]


def _pieces(node: Node) -> list[Node]:
    """What must all work for a node to. Here and below, a unit stands for itself without its common cause."""
    inside = post_order([node], lambda node: node.members if _needs_all(node) else ())
    return list(dict.fromkeys(_with_causes(each for each in inside if not _needs_all(each))))


class _Layout:
    """Sorts the pieces of a flow into independent things, and those into sets that can stand in for each other."""

    def __init__(self, flow: Flow, shared: Collection[Unit], context: EvaluationContext) -> None:
        self._values = context.values
        terms = _terms(flow)
        pieces = {
            term: list(dict.fromkeys(piece for leaf in leaves if leaf.node for piece in _pieces(leaf.node)))
            for term, (_, leaves) in terms.items()
        }
        top: Node = bundle()
        mentioned = [*shared, *(piece for listed in pieces.values() for piece in listed)]

        def inside(node: Node) -> list[Node]:
            return mentioned if node is top else _with_causes(node.members)

        closed = find_modules(top, inside) - {top}
        reached = list(post_order([top], lambda node: () if node in closed else inside(node)))
        uses = Counter(piece for node in reached if node not in closed for piece in inside(node))
        for node in reached:
            if node not in closed and isinstance(node, Standby | Backup):
                raise _refusal(
                    f"the `{type(node).__name__.lower()}` in `{node.name}` shares a block with the outside", node
                )
        self.perfect = {node for node in reached if node in closed and node not in shared and _never_fails(node)}
        private = {piece for piece in mentioned if piece in closed and uses[piece] == 1} - self.perfect
        self.common = [node for node in reached if node in closed and node not in private and node not in self.perfect]
        sets: dict[Hashable, list[list[Node]]] = {}
        stores: dict[Hashable, list[Unit]] = {}
        for term, (place, leaves) in terms.items():
            own = [piece for piece in pieces[term] if piece in private]
            store = next((leaf.node for leaf in leaves if isinstance(leaf.node, Unit) and is_store(leaf.node)), None)
            others = frozenset(pieces[term]) - private - self.perfect
            rating = min(leaf.rating for leaf in leaves)
            outputs = frozenset(_shape_of(output_of(leaf.node)) for leaf in leaves)
            likeness = (place, rating, outputs, others, store and self._likeness(store), *map(self._likeness, own))
            if own:
                sets.setdefault(likeness, []).append(own)
            if store:
                stores.setdefault(likeness, []).append(store)
        self.sets = [*([[node]] for node in self.common), *sets.values()]
        self.stores = list(stores.values())

    def _likeness(self, root: Node) -> Hashable:
        """Equal for things with the same figures, whatever they are called."""
        found: list[Hashable] = []
        for node in [root] if isinstance(root, Unit) else descendants(root):
            figures = tuple(each if each.timed else self._values.scalar(each) for each in node.expressions())
            if isinstance(node, Unit):
                found.append(
                    (
                        node.equipment.life and node.equipment.life.kind,
                        figures,
                        _shape_of(node.equipment.charge_profile),
                    )
                )
            else:
                found.append((node.span, figures))
        return tuple(found)


def _shape_of(profile: Profile | None) -> Hashable:
    return profile and (profile.step, profile.values.tobytes())


def _terms(root: Flow) -> dict[Flow, tuple[Flow, list[Flow]]]:
    """Each run of parts in series: where it can stand in for another (a sum, or else only itself), and its leaves."""
    terms = {}
    sums = [flow for flow in flows_under(root) if flow.kind == "sum"]
    for place, term in [(root, root), *((total, part) for total in sums for part in total.parts)]:
        factors = term.parts if term.kind == "least" else (term,)
        if leaves := [factor for factor in factors if factor.node]:
            terms[term] = (place if len(leaves) == len(factors) and term not in terms else term, leaves)
    return terms


def _never_fails(node: Node) -> bool:
    if not isinstance(node, Unit):
        return False
    equipment = node.equipment
    return not equipment.life and not equipment.mission_reliability and equipment.drawn_once is CERTAIN


def _axis(things: list[list[Node]], common: Collection[Node], context: EvaluationContext) -> Axis:
    pieces = things[0]
    members = tuple(replace(piece, common_cause=None) if isinstance(piece, Unit) else piece for piece in pieces)
    sample = in_series(members, pieces[0])
    rates = [constant_rate(piece, context.values) for piece in pieces]
    rate = None if None in rates else sum(filter(None, rates))
    return Axis(
        len(things), Evaluation(CompiledSystem(sample), context), rate, pieces[0] if pieces[0] in common else None
    )


def constant_rate(node: Node, values: Values) -> float | None:
    """A unit's failure rate, if it doesn't age."""
    if not isinstance(node, Unit) or node.equipment.mission_reliability:
        return None
    life = node.equipment.life
    return 0.0 if life is None else values.scalar(life.rate) if life.kind == "exponential" else None
