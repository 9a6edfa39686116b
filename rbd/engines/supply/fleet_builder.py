"""A supply as a `Fleet`: which of its members are alike, and the power in each state."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from rbd.engines.core.chances import EvaluationContext
from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.core.independence import find_modules
from rbd.engines.supply.dispatch import loads_of, on_steps_of, surplus_of
from rbd.engines.supply.fleet import Axis, Fleet
from rbd.model.capacity import Flow, flows_under, supply_flow
from rbd.model.copies import write_out
from rbd.model.equipment import CERTAIN
from rbd.model.errors import MetricError
from rbd.model.limits import Limit
from rbd.model.loads import Profile
from rbd.model.power import generation_in_steps, store_powers
from rbd.model.structure import Backup, Node, Standby, Supply, Unit, Vote, bundle, descendants, in_series
from rbd.model.supplies import is_store, output_of
from rbd.model.values import Values
from rbd.model.walk import post_order

STATES = Limit("RBD_MAX_SUPPLY_STATES", 300_000, "states of a supply's members")

VARYING_STATES = Limit("RBD_MAX_VARYING_STATES", 12_000_000, "states times steps of a supply with varying output")

_MOST_ALIKE = 1000
"""Past this, binomial coefficients overflow."""


def build_fleet(supply: Supply, shared: Collection[Unit], context: EvaluationContext) -> Fleet:
    """`shared` are the units that the rest of the system mentions too. Each gets an axis of its own."""
    flow = supply_flow(_written_out(supply))
    for part in flows_under(flow):
        if part.standby:
            raise _refusal(
                f"the standby in `{part.standby.name}` has members of unlike or shared capacities", part.standby
            )
    like = _LikeSets(flow, shared, context)
    shape = [len(things) + 1 for things in like.sets]
    STATES.check(math.prod(shape), f"the supply in `{supply.name}`", supply.span)
    if max(shape, default=0) > _MOST_ALIKE + 1:
        raise _refusal(f"the supply in `{supply.name}` has more than {_MOST_ALIKE:,} like members", supply)
    states = math.prod(shape)
    working = dict.fromkeys(like.perfect, np.ones(states, dtype=bool))
    for things, counts in zip(like.sets, np.indices(shape, dtype=np.int16).reshape(len(shape), states), strict=True):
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
    surplus = surplus_of(supply) if like.stores and surplus_of(supply).any() else np.zeros(1)
    if surplus.any() or any(output_of(part.node) for part in flows_under(flow)):
        VARYING_STATES.check(states * len(loads), f"the supply in `{supply.name}`", supply.span)
    given = generation_in_steps(flow, lambda node: works(node)[:, None], None, functools.partial(on_steps_of, supply))
    total, free = (np.ascontiguousarray(each) for each in np.broadcast_arrays(*(side + surplus for side in given)))
    each = [np.array([powers[store] for store in stores]) for stores in like.stores]
    return Fleet(
        tuple(_axis(things, like.common, context) for things in like.sets),
        total,
        free,
        tuple(stores[0] for stores in like.stores),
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


class _LikeSets:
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
