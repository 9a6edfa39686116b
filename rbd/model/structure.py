"""The structure of a system, as a graph of nodes.

Identity is Python's: each mention of a type is a new node, and each mention of a block is the same node.
`Copies` alone stands for more than it holds, so that `100_000 * part` stays small.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias, TypeGuard

from rbd.model.equipment import CERTAIN, Chance, Distribution, Equipment
from rbd.model.errors import Span
from rbd.model.expressions import ZERO, Expression
from rbd.model.loads import Process, Profile
from rbd.model.walk import post_order


@dataclass(frozen=True, eq=False, slots=True)
class Repeat:
    """One `n * member` in one place."""

    count: int


class Index(NamedTuple):
    """The number in `train[2]`: `first`, plus a stride for each later copy of each repeat around it."""

    first: int
    strides: tuple[tuple[Repeat, int], ...]


Path: TypeAlias = tuple[str | Index, ...]


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class NodeBase:
    """What all the kinds of `Node` have."""

    members: tuple[Node, ...] = ()
    title: str = ""
    """The name of the type or block that it is. Empty for a group written inside another."""
    label: str = ""
    is_block: bool = False
    path: Path = ()
    """Its name in results. A group with no title has that of the nearest one around it."""
    repeats: tuple[Repeat, ...] = ()
    """The repeats that make a new one of it, outermost first. A shared block inside `Copies` lacks that repeat."""
    span: Span | None = None
    rivals: tuple[Node, ...] = ()
    """On a system: the parts of other systems that compete with it for a `reserve`."""
    intact: Node | None = None
    """On a system with parts forced out or made perfect: the system as it was."""

    @property
    def multiplicity(self) -> int:
        """How many physical things it stands for."""
        return math.prod(repeat.count for repeat in self.repeats)

    @property
    def name(self) -> str:
        """`ups.train[2].inverter`, or `ups.train[1..3].inverter` where it stands for several."""
        return self.name_in({})

    def name_in(self, copies: Mapping[Repeat, int]) -> str:
        """Its name in one copy, counted from 0, of each of some repeats. The other repeats show as a range."""
        return "".join(part if isinstance(part, str) else _index_text(part, copies) for part in self.path)

    def names(self) -> Iterator[str]:
        """The name of each thing that it stands for, the innermost repeat counting fastest."""
        for numbers in itertools.product(*(range(repeat.count) for repeat in self.repeats)):
            yield self.name_in(dict(zip(self.repeats, numbers, strict=True)))

    def expressions(self) -> Iterator[Expression]:
        """Its own figures, without its members'."""
        yield from ()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"


def _index_text(index: Index, copies: Mapping[Repeat, int]) -> str:
    first = last = index.first
    for repeat, stride in index.strides:
        first += stride * copies.get(repeat, 0)
        last += stride * copies.get(repeat, repeat.count - 1)
    return f"[{first}]" if last == first else f"[{first}..{last}]"


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Unit(NodeBase):
    equipment: Equipment
    common_cause: Unit | None = None
    """The event of its type's `beta`: one node for all the type's units. A unit works only while this does too."""
    is_common_cause: bool = False

    def expressions(self) -> Iterator[Expression]:
        return self.equipment.expressions()


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Copies(NodeBase):
    """`repeat.count` (two or more) of its one member. It is only ever a member of a group, never of `Copies`."""

    repeat: Repeat


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Vote(NodeBase):
    """`series`, `parallel` or `kofn`: works while `need` members do, each copy counted."""

    kind: Literal["series", "parallel", "kofn"]
    need: int
    crews: int | None = None


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Standby(NodeBase):
    need: int = 1
    switch: Chance = CERTAIN
    crews: int | None = None
    delay: Distribution | None = None
    """How long a change-over takes."""

    def expressions(self) -> Iterator[Expression]:
        yield from (*self.switch, *(self.delay.expressions() if self.delay else ()))


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Reserve(NodeBase):
    """Its one member, as a spare that can carry only `loads` standbys at once. It is only ever a standby's member."""

    loads: int = 1


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Isolated(NodeBase):
    """Works while its one member does, or has been down for longer than `after`."""

    after: Distribution

    def expressions(self) -> Iterator[Expression]:
        yield from self.after.expressions()


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Serviced(NodeBase):
    """Its one member, which planned work takes out of service."""

    every: Expression
    takes: Expression
    cost: Expression = ZERO

    def expressions(self) -> Iterator[Expression]:
        yield from (self.every, self.takes, self.cost)


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Supply(NodeBase):
    load: Expression | Profile
    fuel: Expression | None = None

    def expressions(self) -> Iterator[Expression]:
        yield from self.load.expressions() if isinstance(self.load, Profile) else (self.load,)
        yield from filter(None, [self.fuel])


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Backup(NodeBase):
    """Its members are the source and, where there is one, the store."""

    hold: Expression

    def expressions(self) -> Iterator[Expression]:
        yield self.hold


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Balance(NodeBase):
    load: Process
    supply: Process
    correlation: Expression | None = None
    """None where the model doesn't state it."""
    price: Expression = ZERO

    def expressions(self) -> Iterator[Expression]:
        yield from (*self.load.expressions(), *self.supply.expressions(), self.price)
        yield from filter(None, [self.correlation])


class Link(NamedTuple):
    """From one vertex of a network to another, and back too where it is a tie."""

    tail: int
    head: int
    two_way: bool


class LoadPoint(NamedTuple):
    """The network as written, and its vertex that `fed` has linked to `out`."""

    network: Network
    vertex: int


IN, OUT, FIRST_MEMBER = 0, 1, 2


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Network(NodeBase):
    """Its vertices are numbered `IN`, `OUT`, the members from `FIRST_MEMBER`, and then the junctions."""

    links: tuple[Link, ...]
    junctions: tuple[str, ...] = ()
    load_point: LoadPoint | None = None
    """Set by `fed`. It is for names and drawings only: the links say all that bears on the figures."""

    def arcs(self) -> Iterator[tuple[int, int]]:
        """Each way that power can pass from one vertex to another."""
        for tail, head, two_way in self.links:
            for arc in [(tail, head), (head, tail)] if two_way else [(tail, head)]:
                if arc[0] not in (OUT, arc[1]) and arc[1] != IN:
                    yield arc


@dataclass(frozen=True, eq=False, slots=True, kw_only=True, repr=False)
class Logic(NodeBase):
    """A fault tree's gate that no block diagram has.

    `not` works while its member is down. `xor` is down while exactly one of its two members is.
    """

    kind: Literal["not", "xor"]


Node: TypeAlias = (
    Unit | Copies | Vote | Standby | Reserve | Isolated | Serviced | Supply | Backup | Balance | Network | Logic
)
"""The union is closed: a `match` that must be complete ends in `assert_never`, and so fails mypy on a new kind."""


def kind_of(node: Node) -> str:
    """Its name in the language: `series`, `standby`, `backup`."""
    return node.kind if isinstance(node, Vote | Logic) else type(node).__name__.lower()


def is_series(node: Node) -> TypeGuard[Vote]:
    return isinstance(node, Vote) and node.kind == "series"


def in_series(members: Iterable[Node], place: Node) -> Vote:
    """A new series of these nodes, which messages know by the name and the span of `place`."""
    group = bundle(members)
    return replace(group, kind="series", need=size_of(group), path=place.path, span=place.span)


def bundle(members: Iterable[Node] = ()) -> Vote:
    """A group that holds these nodes and always works."""
    return Vote(kind="kofn", need=0, members=tuple(members))


def parts(node: Node) -> tuple[Node, ...]:
    """What a node's state depends on: its members, or a unit's common cause."""
    if isinstance(node, Unit) and node.common_cause:
        return (node.common_cause,)
    return node.members


def with_parts(node: Node, new: tuple[Node, ...]) -> Node:
    """The very node, where its parts stay the same."""
    if new == parts(node):
        return node
    if isinstance(node, Unit):
        return replace(node, common_cause=next((cause for cause in new if isinstance(cause, Unit)), None))
    return replace(node, members=new)


def descendants(root: Node) -> Iterator[Node]:
    """Each node once, parts first, the root last."""
    return post_order([root], parts)


def rewritten(root: Node, change: Callable[[Node], Node]) -> Node:
    """The same structure with `change` applied to each node, parts first. Shared nodes stay shared."""
    made: dict[Node, Node] = {}
    for node in descendants(root):
        made[node] = change(with_parts(node, tuple(made[part] for part in parts(node))))
    return made[root]


def units(root: Node) -> list[Unit]:
    """Each unit once, in written order, common-cause events among them."""
    return [node for node in descendants(root) if isinstance(node, Unit)]


def counted_members(group: Node) -> list[tuple[Node, int]]:
    """A group's members, with how many there are of each."""
    return [(m.members[0], m.repeat.count) if isinstance(m, Copies) else (m, 1) for m in group.members]


def size_of(group: Node) -> int:
    """How many members it has, each copy counted."""
    return sum(count for _, count in counted_members(group))


def expressions_under(root: Node) -> list[Expression]:
    """Every figure that a node, its rivals or anything in them has."""
    nodes = post_order([*root.rivals, root], parts)
    owners = {node.equipment if isinstance(node, Unit) else node: node for node in nodes}
    return [expression for node in owners.values() for expression in node.expressions()]
