"""Splitting a grid's axes into groups that bear on separate stages of a series, and solving each stage on its own.

A member of the series that uses only one group's axes, in every option of that group, can't depend on another's. So
the cost is the sum of the groups' sizes, where the grid is their product. The groups are tried side by side.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rbd.engines.core.capacity_gates import is_static
from rbd.engines.core.evaluation import CompiledSystem, Evaluation
from rbd.engines.measures.metrics import compute
from rbd.engines.methods import new_context
from rbd.language.design import Design
from rbd.model.errors import MetricError, ModelError
from rbd.model.expressions import Expression, subexpressions
from rbd.model.forcing import forced_out
from rbd.model.metrics import METRICS, Metric
from rbd.model.structure import (
    Node,
    Serviced,
    Supply,
    Unit,
    bundle,
    descendants,
    is_series,
    size_of,
)
from rbd.model.values import Array
from rbd.studies.designs.axes import Axis
from rbd.studies.designs.batches import BUILDS
from rbd.studies.designs.questions import complement_of

Point: TypeAlias = Mapping[Axis, int]
"""Which of its values each axis has."""

_FEW_STAGES = 2
NO_CHANCE = 800.0
"""A hazard that leaves no chance of working, and unlike infinity can be subtracted."""


class InseparableError(Exception):
    """The structure allows no short cut, and every design must be evaluated."""


class Tally(NamedTuple):
    """A figure of a system that is the sum, or the least, of those of its stages."""

    system: str
    metric: Metric
    time: float | None = None
    kind: Literal["sum", "least", "hazard", "rate"] = "sum"
    """`hazard` is -log of the chance of working, where `metric` is that of failing. `rate` is 1 / mtbf."""

    def of(self, stage: Evaluation) -> float:
        def figure(metric: Metric | None) -> float:
            assert metric
            return float(compute(stage, metric, () if self.time is None else self.time).item())

        value = figure(self.metric)
        if self.kind == "hazard" and value > 0.5:
            up = figure(complement_of(self.metric))
            return -math.log(up) if up else NO_CHANCE
        if self.kind == "rate":
            return value and value / figure(METRICS["availability"])
        return -math.log1p(-value) if self.kind == "hazard" else value


class Group(NamedTuple):
    """Axes that must be chosen together."""

    options: list[Point]
    """The valid ones."""
    tallies: dict[Tally, Array]
    """Of its stages, in each option."""


class Layout:
    """One built design: the members of its systems' series, and what each of them uses."""

    def __init__(self, base: Design, point: Point, systems: Iterable[str]) -> None:
        self.point = point
        self.design = base.with_terms({axis.name: axis.term(position) for axis, position in point.items()})
        self._named = {axis.name: frozenset([axis]) for axis in point}
        self._reach: dict[Expression, frozenset[Axis]] = {}
        self.members = {
            (system, place): member
            for system in systems
            for place, member in enumerate(self._in_series(self.design.definition.system(system)))
        }

    def axes_in(self, expressions: Iterable[Expression | None]) -> frozenset[Axis]:
        reach, roots = self._reach, list(filter(None, expressions))
        for node in subexpressions(each for each in roots if each not in reach):
            reach[node] = self._named.get(node.name, frozenset()).union(*map(reach.__getitem__, node.operands))
        return frozenset().union(*map(reach.__getitem__, roots))

    def _shaping(self, node: Node) -> frozenset[Axis]:
        return self.axes_in(self.design.definition.shaping.get(node.span, ()) if node.span else ())

    def _in_series(self, system: Node) -> Iterator[Node]:
        """With nothing forced out: that is done to each stage."""
        if system.rivals:
            raise InseparableError
        pending = [system := system.intact or system]
        while pending:
            node = pending.pop()
            if is_series(node) and (node is system or not self._shaping(node)):
                if self.design.down and forced_out(replace(node, members=()), self.design.down).intact:
                    raise InseparableError
                pending += reversed(node.members)
            else:
                yield node

    def uses(self, member: Node) -> set[Hashable]:
        """Its axes, and what it may share with another member: by name, as that may show only in two designs."""
        found: set[Hashable] = set()
        for node in descendants(member):
            found |= self._shaping(node) | self.axes_in(node.expressions())
            if node.is_block or (isinstance(node, Unit) and node.is_common_cause):
                found.add(("block", node.name))
            kind = node.equipment if isinstance(node, Unit) else None
            if kind and kind.stock:
                found.add(("stock", kind.stock.name))
            if isinstance(node, Serviced) or (kind and (kind.testing or kind.replacement)):
                found.add("calendar")
            if isinstance(node, Supply) and not is_static(node):
                found.add("steps")
        return found

    def overall(self) -> set[Axis]:
        """The axes that shape the model as a whole, or that many stages use."""
        definition = self.design.intact
        roots = [definition.systems[system] for system, _ in self.members]
        counts = Counter(
            (system, each)
            for (system, _), member in self.members.items()
            for each in self.uses(member)
            if isinstance(each, Axis)
        )
        return {
            *(axis for axis in self.point if axis.name in definition.beyond_counts),
            *self.axes_in(definition.shaping.get(None, ())),
            *(axis for root in roots if is_series(root) for axis in self._shaping(root)),
            *(axis for (_, axis), count in counts.items() if count > _FEW_STAGES),
        }

    def ties(self, free: Collection[Axis], users: dict[Hashable, Hashable]) -> Iterator[list[Hashable]]:
        """Sets of members and of free axes that belong together: they share something, or are checked together.

        `users` keeps the first member that used each thing, in any design.
        """
        nodes: dict[Hashable, Hashable] = {}
        for key, member in self.members.items():
            for each in self.uses(member):
                if not isinstance(each, Axis):
                    yield [key, users.setdefault((key[0], each), key)]
                elif each in free:
                    yield [key, each]
            yield from ([key, nodes.setdefault((key[0], node), key)] for node in descendants(member))
        definition = self.design.definition
        for checked in (*definition.shaping.values(), *([each.expression] for each in definition.constraints)):
            yield [axis for axis in self.axes_in(checked) if axis in free]


def some_valid_layout(base: Design, fixed: Point, free: Collection[Axis], systems: Collection[str]) -> Layout:
    def own(axis: Axis) -> int:
        given = base.definition.inputs.get(axis.name)
        return axis.values.index(given.expression.value) if given and given.expression.value in axis.values else -1

    choices = ({axis: place(axis) % len(axis) for axis in free} for place in (own, lambda _: -1, lambda _: 0))
    for choice in choices:
        try:
            return Layout(base, {**fixed, **choice}, systems)
        except ModelError:
            continue
    raise InseparableError


class Stages:
    """The groups of the free axes. The first group has no axis, and holds the members that none bears on."""

    def __init__(self, base: Design, reference: Layout, free: Sequence[Axis], tallies: Collection[Tally]) -> None:
        self._base, self._reference, self._free, self._tallies = base, reference, free, tallies
        self._leaders: dict[Hashable, Hashable] = {}
        self._users: dict[Hashable, Hashable] = {}
        self.fault: str | None = None
        """Why the first invalid option is so."""
        self.is_approximate = False
        self._join(reference)
        while (groups := self._tabulate()) is None:
            pass
        self.groups = groups

    def _leader(self, item: Hashable) -> Hashable:
        while item in self._leaders:
            item = self._leaders[item]
        return item

    def _join(self, layout: Layout) -> bool:
        """Whether it shows a tie that wasn't known."""
        if layout.members.keys() != self._reference.members.keys() or layout.overall().intersection(self._free):
            raise InseparableError
        before = len(self._leaders)
        for tie in layout.ties(self._free, self._users):
            leaders = list(dict.fromkeys(map(self._leader, tie)))
            self._leaders |= dict.fromkeys(leaders[1:], *leaders[:1]) if leaders[1:] else {}
        return len(self._leaders) > before

    def _tabulate(self) -> list[Group] | None:
        """None where the groups proved to be too small."""
        axes: dict[Hashable, list[Axis]] = {None: []}
        for axis in self._free:
            axes.setdefault(self._leader(axis), []).append(axis)
        sizes = [math.prod(map(len, each)) for each in axes.values()]
        if sum(size > 1 for size in sizes) < 2 or max(sizes) > BUILDS.value:
            raise InseparableError
        choices = {
            leader: [dict(zip(own, places, strict=True)) for places in np.ndindex(*map(len, own))]
            for leader, own in axes.items()
        }
        rows: dict[Hashable, list[tuple[Point, list[float]]]] = {leader: [] for leader in axes}
        for turn in itertools.zip_longest(*choices.values()):
            options = {leader: option for leader, option in zip(axes, turn, strict=True) if option is not None}
            for layout, tried in self._layouts(options):
                if self._join(layout):
                    return None
                members: dict[tuple[Hashable, str], list[Node]] = defaultdict(list)
                for key, member in layout.members.items():
                    members[self._leader(key) if self._leader(key) in axes else None, key[0]].append(member)
                for leader in tried:
                    stages = {
                        system: _stage(nodes, self._base.down)
                        for (own, system), nodes in members.items()
                        if own == leader
                    }
                    rows[leader].append((options[leader], [_figure(each, stages) for each in self._tallies]))
                    self.is_approximate |= any(each.context.approximations for each in stages.values())
        if not all(rows.values()) or (self.fault and self.is_checked_across()):
            raise InseparableError
        return [
            Group([option for option, _ in own], dict(zip(self._tallies, np.array([r for _, r in own]).T, strict=True)))
            for own in rows.values()
        ]

    def _layouts(self, options: Mapping[Hashable, Point]) -> Iterator[tuple[Layout, Collection[Hashable]]]:
        """One design with an option of each group; or, where that is invalid, several with fewer."""
        point = {**self._reference.point, **{axis: n for option in options.values() for axis, n in option.items()}}
        try:
            yield Layout(self._base, point, dict.fromkeys(system for system, _ in self._reference.members)), options
        except ModelError as error:
            if len(options) == 1:
                self.fault = self.fault or error.reason
                return
            for leader, option in options.items():
                yield from self._layouts({leader: option})

    def is_checked_across(self) -> bool:
        """An option may be invalid only beside another group's, as for `1 / (a - b)`."""
        inputs = self._reference.design.definition.inputs.values()
        used = (self._reference.axes_in([each.expression]).intersection(self._free) for each in inputs)
        return any(len(set(map(self._leader, each))) > 1 for each in used)


def _stage(members: Sequence[Node], down: Sequence[str]) -> Evaluation:
    distinct = bundle(dict.fromkeys(members))
    stage = replace(distinct, kind="series", need=size_of(distinct))
    return Evaluation(CompiledSystem(forced_out(stage, down) if down else stage), new_context())


def _figure(tally: Tally, stages: Mapping[str, Evaluation]) -> float:
    if tally.system not in stages:
        return math.inf if tally.kind == "least" else 0.0
    try:
        return tally.of(stages[tally.system])
    except (MetricError, ZeroDivisionError):
        raise InseparableError from None
