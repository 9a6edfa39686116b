"""The distribution of a supply's capacity at one moment, by convolution up its tree of minima and sums.

Parts that share a block or a common cause are independent once its state is known, so their table is a mixture over
that (Shannon's expansion). A group whose members depend on each other gets its table from its own solver.
"""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from rbd.engines.core.compiler import compile_plan
from rbd.engines.core.dependence import closed_nodes, is_dependent
from rbd.engines.core.evaluation import CompiledSystem
from rbd.engines.core.independence import clusters, find_modules
from rbd.engines.supply.capacity_tables import Capacity, Convolver, Levels, Table, merged, mixture, weighted
from rbd.engines.supply.dispatch import on_steps_of
from rbd.engines.supply.fixed_loads import FixedLoads
from rbd.engines.supply.moments import Moment, States, certain, through
from rbd.model.capacity import UNLIMITED, Flow, Ratings, flows_under, supply_flow
from rbd.model.copies import shared_parts
from rbd.model.expressions import number
from rbd.model.structure import Copies, Node, Standby, Supply, Unit, Vote, bundle, descendants, is_series, parts
from rbd.model.supplies import is_stepped, output_of
from rbd.model.values import Array
from rbd.model.walk import Recursion, post_order, run

_MOST_CASES = 400
_FINEST = 2**50

Known: TypeAlias = frozenset[tuple[Node, bool]]
"""Whether each of some shared units or groups works."""


class Entangled(Exception):
    """The parts share too much for a convolution."""


class NeedsWritingOut(Exception):
    """Some copies must be told apart."""


@dataclass(frozen=True, eq=False, slots=True)
class _Step:
    """One table, from those of `parts`. With `split`, they are those with that unit or group up, and down."""

    flow: Flow
    parts: tuple[_Step, ...] = ()
    known: Known = frozenset()
    split: Node | None = None


class Distribution:
    """What doesn't depend on the values. `root` is all that shares anything with the supply, and `crossing` the units
    that the rest of it mentions too. Capacities above `most` kW aren't told apart."""

    def __init__(
        self, supply: Supply, root: Node, crossing: Collection[Unit], most: float, *, whole: bool = False
    ) -> None:
        """With `whole`, each member gets its table from its own solver."""
        self.supply = supply
        groups, counted = (set(supply.members), []) if whole else _kept_whole(supply, root)
        self._flow = supply_flow(supply, _never, {*groups, *counted})
        flows = flows_under(self._flow)
        self._groups = {flow.node: _at_each_level(flow.node) for flow in flows if flow.kind == "group" and flow.node}
        leaves = [flow.node for flow in flows if flow.kind == "works" and flow.node]
        self._modules = _modules(leaves, [*crossing, *(part for each in counted for part in shared_parts(each))])
        self._plans = {
            node: compile_plan(node, self._modules) for node in leaves if parts(node) and node not in self._modules
        }
        self._needs: dict[Flow, dict[Node, None]] = {}
        for flow in flows:
            own = [flow.node] if flow.kind == "works" and flow.node else []
            if flow.node in self._plans:
                own = [leaf.node for leaf in self._plans[flow.node].leaves if leaf.node]
            self._needs[flow] = dict.fromkeys([*own, *(node for part in flow.parts for node in self._needs[part])])
        self._choose_unit(flows, most)
        self._steps: dict[tuple[Flow, Known], _Step] = {}
        self._cases = 0

    def _choose_unit(self, flows: list[Flow], most: float) -> None:
        """One that divides every capacity if it can, and is as small as whole numbers allow."""
        top: dict[Flow, Fraction] = {}
        sizes = {Fraction(0)}
        for flow in flows:
            own = self._levels_of(flow.node) if flow.kind == "group" and flow.node else [flow.rating]
            sizes.update(own if output_of(flow.node) is None else ())
            tops = [top[part] for part in flow.parts] or [own[-1]]
            top[flow] = min(tops) if flow.kind == "least" else sum(tops, Fraction(0)) * flow.count
        highest = min(top[self._flow], Fraction(min(most, float(UNLIMITED)))) or Fraction(1)
        ratios = [size.as_integer_ratio() for size in sizes if 0 < size <= highest] or [highest.as_integer_ratio()]
        common = Fraction(math.gcd(*(each[0] for each in ratios)), math.lcm(*(each[1] for each in ratios)))
        self._unit = common / (common * _FINEST // highest) if common * _FINEST >= highest else highest / _FINEST
        self.unit, self.most = float(self._unit), math.ceil(highest / self._unit)
        """The kW of one level, and the highest level."""

    def power_of(self, levels: Levels) -> Array:
        """In kW, as the decimals that the capacities add up to."""
        return np.array([float(f"{power:.13g}") for power in (levels * self.unit).tolist()])

    def plan_for(self, known: Known) -> _Step:
        """The steps that give the table where these crossing units are known to work or not."""
        return run(self._step(self._flow, known))

    def _step(self, flow: Flow, known: Known) -> Recursion[_Step]:
        known = frozenset(each for each in known if each[0] in self._needs[flow])
        if (flow, known) not in self._steps:
            self._steps[flow, known] = yield from self._new_step(flow, known)
        return self._steps[flow, known]

    def _new_step(self, flow: Flow, known: Known) -> Recursion[_Step]:
        given = dict(known)
        uses = Counter(node for part in flow.parts for node in self._needs[part] if node not in given)
        shared = {
            node for node, count in uses.items() if count > 1 or (flow.repeat and flow.repeat not in node.repeats)
        }
        steps = []
        if not shared:
            for part in flow.parts:
                steps.append((yield self._step(part, known)))
            return _Step(flow, tuple(steps), known)

        def ties(each: Flow | Node) -> Iterable[Node]:
            return filter(shared.__contains__, self._needs[each]) if isinstance(each, Flow) else ()

        if len(groups := clusters(flow.parts, ties)) > 1:  # type: ignore[arg-type]
            for group in groups:
                joined = group[0] if len(group) == 1 else Flow(flow.kind, tuple(group))
                self._needs[joined] = {node: None for part in group for node in self._needs[part]}
                steps.append((yield self._step(joined, known)))
            return _Step(flow, tuple(steps), known)
        self._cases += 1
        if self._cases > _MOST_CASES + len(self._needs[self._flow]):
            raise Entangled
        split = max(filter(shared.__contains__, uses), key=uses.__getitem__)
        for works in (True, False):
            steps.append((yield self._step(flow, known | {(split, works)})))
        return _Step(flow, tuple(steps), split=split)

    def states(self, moment: Moment) -> dict[Node, Array]:
        """Of all that `capacity` needs. A group has a row for each of its levels, before the sides."""
        needed = self._needs[self._flow]
        states = moment.of_units([node for node in needed if isinstance(node, Unit)])
        states.update((node, moment.of_system(self._modules[node])) for node in needed if node in self._modules)
        for group, loads in self._groups.items():
            states[group] = np.array([moment.of_system(loads.at([level])) for level in range(len(loads.levels[0]) - 1)])
        return states

    def capacity(self, plan: _Step, states: States, convolver: Convolver, done: dict[_Step, Capacity]) -> Capacity:
        """`done` keeps the tables that serve again with the same states."""

        def needed(step: _Step) -> tuple[_Step, ...]:
            return () if step in done or _is_binomial(step) else step.parts

        for step in post_order([plan], needed):
            if step not in done:
                done[step] = self._table(step, [done[part] for part in needed(step)], states, convolver)
        return done[plan]

    def _table(self, step: _Step, tables: list[Capacity], states: States, convolver: Convolver) -> Capacity:
        flow = step.flow
        if step.split:
            return mixture(
                each for table, side in zip(tables, states[step.split], strict=True) for each in weighted(table, side)
            )
        if flow.kind == "group":
            assert flow.node
            return {b"": self._of_group(flow.node, states[flow.node])}
        if not tables:
            leaf = step.parts[0] if step.parts else step
            return convolver.part(self._power(leaf.flow), *self._chances(leaf, states), flow.count)
        if flow.kind == "least":
            return functools.reduce(convolver.least, tables)
        return convolver.copies(tables[0], flow.count) if flow.repeat else convolver.total(tables)

    def _chances(self, step: _Step, states: States) -> tuple[Array, Array]:
        node = step.flow.node
        assert node
        own = {each: states[each] for each in self._needs[step.flow]}
        own.update((each, certain(works, states[each])) for each, works in step.known)
        up, down = through(self._plans[node], own or states) if node in self._plans else own[node]
        return up, down

    def _power(self, flow: Flow) -> Levels:
        if output := output_of(flow.node):
            return np.ceil(np.minimum(on_steps_of(self.supply, output) / self.unit, self.most)).astype(np.int64)
        return np.array([self._level(flow.rating)])

    def _level(self, power: Fraction) -> int:
        return min(math.ceil(power / self._unit), self.most)

    def _of_group(self, group: Node, reaching: Array) -> Table:
        """From the chances of reaching each level and of falling short of it, by whichever are the smaller."""
        up, down = np.moveaxis(np.concatenate([reaching, certain(False, reaching[0])[None]]), 0, -1)
        chances = np.where(down[:1, :, 1:] < 0.5, np.diff(down), -np.diff(up))
        chances[0] = chances[0].clip(0)
        return merged([Table(np.array([self._level(level) for level in self._levels_of(group)]), chances)])

    def _levels_of(self, group: Node) -> list[Fraction]:
        return self._groups[group].levels[0][:-1]


def _is_binomial(step: _Step) -> bool:
    return bool(step.flow.repeat) and not step.split and step.parts[0].flow.kind == "works"


def _never(copies: Copies) -> list[Node]:
    raise NeedsWritingOut


def _kept_whole(supply: Supply, root: Node) -> tuple[set[Node], list[Copies]]:
    """The groups that get their table from their own solver, and the copies that stay counted."""
    ratings = Ratings(supply)
    several = ratings.rated - ratings.single.keys() - {supply}
    special = {node for node in several if is_dependent(node) or _needs_several(node)}
    closed = closed_nodes(root) if special else set()
    whole = {
        node for node in special & closed if not any(output_of(each) or is_stepped(each) for each in descendants(node))
    }
    roots: list[Node] = [supply]
    opened = list(post_order(roots, lambda node: () if node in whole or node in ratings.single else node.members))
    if any(is_dependent(node) for node in special.intersection(opened) - whole):
        raise Entangled
    adding = (node for node in opened if not is_series(node) and node not in whole)
    copies = (
        each for node in adding if node not in ratings.single for each in node.members if isinstance(each, Copies)
    )
    return whole.intersection(opened), [each for each in copies if ratings.rated.isdisjoint(shared_parts(each))]


def _needs_several(node: Node) -> bool:
    """Whether it can be down while a member works."""
    return isinstance(node, Supply | Standby) or (isinstance(node, Vote) and node.kind == "kofn" and node.need > 1)


def _at_each_level(group: Node) -> FixedLoads:
    alone = Supply(members=(group,), load=number(UNLIMITED), path=group.path, span=group.span)
    # The last of its levels is that load, which it never reaches.
    return FixedLoads(alone, [alone])


def _modules(leaves: list[Node], shared: list[Node]) -> dict[Node, CompiledSystem]:
    """The largest groups under these nodes that share nothing with the others, or with `shared`."""
    top: Node = bundle()

    def inside(node: Node) -> Sequence[Node]:
        if node is top:
            return [*leaves, *shared]
        return (*node.members, *shared_parts(node)) if isinstance(node, Copies) else parts(node)

    closed = {node for node in find_modules(top, inside) if node.members and not isinstance(node, Copies)}
    reached = list(post_order(leaves, lambda node: () if node in closed else node.members))
    if any(isinstance(node, Copies) for node in reached):
        raise NeedsWritingOut
    if any(is_dependent(node) and node not in closed for node in reached):
        raise Entangled
    return {node: CompiledSystem(node) for node in reached if node in closed}
