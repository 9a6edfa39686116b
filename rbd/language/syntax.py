"""A model file as written, before any name is resolved."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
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


@dataclass(eq=False, slots=True)
class Indexed(Term):
    """`bus[i]`; `rack[i][j]` and `rack[i, j]` are the same."""

    base: Name | Sequence
    indices: tuple[Term, ...]


@dataclass(eq=False, slots=True)
class MetricOf(Term):
    """`hall.downtime`, `load[i].outage_risk(5 yr)`."""

    system: Name | Indexed
    metric: Name | Call


class Loop(NamedTuple):
    """`for variable in first..last`."""

    variable: Name
    first: Term
    last: Term


@dataclass(eq=False, slots=True)
class Each(Term):
    """An argument or a list's item with loops after it, the outermost first."""

    body: Term
    loops: tuple[Loop, ...]


class Chain(NamedTuple):
    """`a -> b -- c`: vertices, and the arrows between them."""

    vertices: tuple[Term, ...]
    arrows: tuple[str, ...]
    loops: tuple[Loop, ...] = ()


@dataclass(eq=False, slots=True)
class NetworkTerm(Term):
    """Its span is the word `network` alone, and `end` is the place after its `}`."""

    junctions: tuple[Chain, ...]
    """Each has one vertex."""
    chains: tuple[Chain, ...]
    end: int = 0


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
    indices: tuple[Term, ...] = field(default=(), kw_only=True)
    loops: tuple[Loop, ...] = field(default=(), kw_only=True)
    span: Span | None = field(default=None, kw_only=True)
    """The whole statement, where it is written in a model file."""


@dataclass(eq=False, slots=True)
class Unreadable(Declaration):
    """A declaration with a syntax error. Its name is kept, so that its uses raise no further errors."""


@dataclass(eq=False, slots=True)
class Param(Declaration):
    label: str
    value: Term


@dataclass(eq=False, slots=True)
class Result(Declaration):
    label: str
    value: Term


class Parameter(NamedTuple):
    name: Name
    default: Term | None


@dataclass(eq=False, slots=True)
class Part(Declaration):
    """A type, block or system: `fields`, on top of a `base` or not, or else a `structure`."""

    label: str
    kind: Literal["type", "block", "system"]
    base: Name | Indexed | Call | None = None
    fields: tuple[Keyword, ...] = ()
    structure: Term | None = None
    locals: tuple[Declaration, ...] = ()
    parameters: tuple[Parameter, ...] = ()

    @property
    def settable_parameters(self) -> set[str]:
        """Those whose default `--set` takes as `type.name`. A field that is written has first claim to its name."""
        return {name.text for name, default in self.parameters if default} - {name.text for name, _ in self.fields}


class Require(NamedTuple):
    subject: Term
    comparison: Name
    target: Term
    span: Span
    """From the subject to the target."""
    loops: tuple[Loop, ...] = ()

    @property
    def text(self) -> str:
        """On one line, with its loops."""
        whole = self.span.through(self.loops[-1].last.span) if self.loops else self.span
        return " ".join(re.sub(r"#.*", "", whole.text).split())


@dataclass(eq=False, slots=True)
class Import(Text):
    fields: tuple[Name, ...] = ()
    """Those that `with { ... }` asks of a parts table."""


@dataclass(eq=False)
class File:
    source: Source
    declarations: list[Declaration]
    titles: list[Text]
    imports: list[Import]
    requirements: list[Require]


def inside(term: Term) -> Iterable[Term]:
    """The terms directly in a term, with the names of functions."""
    match term:
        case Operation():
            return term.operands
        case Call():
            return [term.function, *term.arguments, *(keyword.value for keyword in term.keywords)]
        case Sequence():
            return term.items
        case Gate():
            return term.members
        case Indexed():
            return [term.base, *term.indices]
        case MetricOf():
            return [term.system, term.metric]
        case Each():
            return [term.body, *ends_of(term.loops)]
        case NetworkTerm():
            chains = (*term.junctions, *term.chains)
            return [each for chain in chains for each in (*chain.vertices, *ends_of(chain.loops))]
    return ()


def ends_of(loops: Iterable[Loop]) -> list[Term]:
    return [end for loop in loops for end in (loop.first, loop.last)]
