"""A model file as written, before any name is resolved."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from rbd.model.dimensions import Dimension
from rbd.model.errors import Source, Span


@dataclass(eq=False, slots=True)
class Term:
    """An expression: a value or a structure."""

    span: Span


@dataclass(eq=False, slots=True)
class Name(Term):
    text: str


@dataclass(eq=False, slots=True)
class Number(Term):
    digits: str
    measure: Name | None = None


@dataclass(eq=False, slots=True)
class Text(Term):
    text: str


@dataclass(eq=False, slots=True)
class Operation(Term):
    """A binary operator, or `negate`."""

    operator: str
    operands: tuple[Term, ...]


class Keyword(NamedTuple):
    """A field or a named argument."""

    name: Name
    value: Term


@dataclass(eq=False, slots=True)
class Call(Term):
    function: Name
    arguments: tuple[Term, ...]
    keywords: tuple[Keyword, ...] = ()


@dataclass(eq=False, slots=True)
class Sequence(Term):
    items: tuple[Term, ...]


class Chain(NamedTuple):
    """`a -> b -- c`: vertices, and the arrows between them."""

    vertices: tuple[Term, ...]
    arrows: tuple[str, ...]


@dataclass(eq=False, slots=True)
class NetworkTerm(Term):
    junctions: tuple[Name, ...]
    chains: tuple[Chain, ...]


@dataclass(eq=False, slots=True)
class Gate(Term):
    """A fault tree's `not` or `xor`, which the language has no spelling for."""

    kind: Literal["not", "xor"]
    members: tuple[Term, ...]


@dataclass(eq=False, slots=True)
class Given(Term):
    """A value that a study sets, in base units."""

    value: Fraction
    dimension: Dimension


@dataclass(eq=False, slots=True)
class Declaration:
    name: Name


@dataclass(eq=False, slots=True)
class Unreadable(Declaration):
    """A declaration with a syntax error. Its name is kept, so that its uses raise no further errors."""


@dataclass(eq=False, slots=True)
class Param(Declaration):
    label: str
    value: Term


@dataclass(eq=False, slots=True)
class Part(Declaration):
    """A type, block or system: `fields`, on top of a `base` or not, or else a `structure`."""

    label: str
    kind: Literal["type", "block", "system"]
    base: Name | None = None
    fields: tuple[Keyword, ...] = ()
    structure: Term | None = None
    locals: tuple[Declaration, ...] = ()


class Require(NamedTuple):
    system: Name
    metric: Name | Call
    comparison: Name
    target: Term
    span: Span


@dataclass(eq=False)
class File:
    source: Source
    declarations: list[Declaration]
    titles: list[Text]
    imports: list[Text]
    requirements: list[Require]
