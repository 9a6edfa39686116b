"""The calls and the turns of loops that led to an error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from rbd.language.scopes import Scope
from rbd.model.errors import Diagnostic, Span

_MOST_NOTES = 8


class Note(NamedTuple):
    message: str
    span: Span | None = None

    def __str__(self) -> str:
        if (span := self.span) is None:
            return f"  {self.message}"
        return f"{span.source.name}:{span.line}:{span.column}: note: {self.message}\n{span.excerpt()}"


@dataclass(frozen=True)
class Traced(Diagnostic):
    notes: tuple[Note, ...] = ()
    """The innermost first."""

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *map(str, self.notes)])


def traced(diagnostic: Diagnostic, scope: Scope | None) -> Diagnostic:
    notes = tuple(islice(_notes(scope), _MOST_NOTES))
    return (
        Traced(diagnostic.message, diagnostic.span, diagnostic.mend, diagnostic.severity, notes)
        if notes
        else diagnostic
    )


def _notes(scope: Scope | None) -> Iterator[Note]:
    turns: list[str] = []
    while scope:
        if scope.turn:
            turns.insert(0, f"{scope.turn[0]} = {scope.turn[1]}")
        if turns and (scope.call or not scope.parent):
            yield Note(f"where {', '.join(turns)}")
            turns = []
        if scope.call and scope.owner:
            yield Note(f"in the call `{scope.owner.name}`", scope.call[0])
        scope = scope.call[1] if scope.call else scope.parent
