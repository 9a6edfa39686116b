"""A system's structure function as a graph of gates: the form that is split into modules."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from rbd.model.structure import Node

if TYPE_CHECKING:
    from rbd.engines.bdd.decision_diagram import DecisionDiagram


@dataclass(eq=False, slots=True)
class Gate:
    """A Boolean function that is true while its part of the system works.

    A `leaf` is a unit, without its common cause, or a dependent group. A `vote` needs `need` of its members, and
    is constant where that is none or more than all. A `diagram` is a function of its members, in their order.
    """

    kind: Literal["leaf", "vote", "not", "xor", "diagram"]
    members: list[Gate] = field(default_factory=list)
    counts: list[int] = field(default_factory=list)
    """Independent copies of each member. A member with more than one shares nothing with any other gate."""
    need: int = 0
    node: Node | None = None
    """The node that it stands for, if it is exactly one."""
    diagram: DecisionDiagram | None = None

    @property
    def is_series(self) -> bool:
        return self.kind == "vote" and 0 < self.need == sum(self.counts)

    @property
    def is_parallel(self) -> bool:
        return self.kind == "vote" and self.need == 1 and bool(self.members)


def vote(need: int, counted: Iterable[tuple[Gate, int]], node: Node | None = None) -> Gate:
    pairs = list(counted)
    return Gate("vote", [member for member, _ in pairs], [count for _, count in pairs], need, node)


def series(counted: Iterable[tuple[Gate, int]], node: Node | None = None) -> Gate:
    distinct = dict(counted)
    return vote(sum(distinct.values()), distinct.items(), node)


def parallel(counted: Iterable[tuple[Gate, int]], node: Node | None = None) -> Gate:
    return vote(1, dict(counted).items(), node)


def once(gates: Iterable[Gate]) -> list[tuple[Gate, int]]:
    return [(gate, 1) for gate in gates]


def members_of(gate: Gate) -> list[Gate]:
    return gate.members
