"""A checked structure whose types are not yet made into units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from rbd.language.scopes import Symbol
from rbd.model.errors import Span
from rbd.model.structure import Node

PART_KINDS = ("type", "block", "system")


@dataclass(frozen=True, eq=False, slots=True)
class Mention:
    symbol: Symbol
    span: Span


@dataclass(frozen=True, eq=False, slots=True)
class Repeated:
    count: int
    member: Mention | Composite
    span: Span


@dataclass(frozen=True, eq=False, slots=True)
class Composite:
    """A group: `pattern` is its node, but for the members and the name."""

    pattern: Node
    members: tuple[Template, ...]


Template: TypeAlias = Mention | Repeated | Composite


def size(members: tuple[Template, ...]) -> int:
    """How many members there are, each copy counted."""
    return sum(member.count if isinstance(member, Repeated) else 1 for member in members)
