"""What can still be built of a model with errors.

A figure must not rest on a statement with an error, so those are taken out, with all that mentions them, and the rest
goes through every check again.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from rbd.language.builder import Built, build_with_parts
from rbd.language.program import Program
from rbd.language.references import References
from rbd.language.syntax import Declaration, File, Require, Unreadable
from rbd.language.traces import Traced
from rbd.model.errors import Diagnostic, ModelError, Span

_ROUNDS = 6
"""Some errors show only once others are gone."""


def without_errors(program: Program, error: ModelError) -> Built | None:
    for _ in range(_ROUNDS):
        program = _pruned(program, error.diagnostics)
        try:
            return build_with_parts(program)
        except ModelError as further:
            error = further
    return None


def places_of(diagnostic: Diagnostic) -> list[Span]:
    """Its own, and then those of the calls that led to it."""
    notes = diagnostic.notes if isinstance(diagnostic, Traced) else ()
    return [span for span in (diagnostic.span, *(note.span for note in notes)) if span]


def whole_span(requirement: Require) -> Span:
    return requirement.span.through(requirement.loops[-1].last.span) if requirement.loops else requirement.span


class _Statements:
    """The declarations and requirements of a file, by their place."""

    def __init__(self, file: File) -> None:
        self._at: dict[tuple[int, int], list[Declaration | Require]] = defaultdict(list)
        self._by_name: dict[str, list[Declaration | Require]] = defaultdict(list)
        self._placeless: list[Declaration | Require] = []
        for declaration in file.declarations:
            self._by_name[declaration.name.text].append(declaration)
            (self._at[declaration.span[1:]] if declaration.span else self._placeless).append(declaration)
        for requirement in file.requirements:
            self._at[whole_span(requirement)[1:]].append(requirement)
        self._places = sorted(self._at)

    def at(self, offset: int) -> list[Declaration | Require]:
        """With all others of their names. Of a table or a fault tree, everything."""
        after = bisect_right(self._places, offset, key=lambda place: place[0])
        if not after or offset > self._places[after - 1][1]:
            return self._placeless
        found = self._at[self._places[after - 1]]
        names = (each.name.text for each in found if isinstance(each, Declaration))
        return [*found, *(other for name in names for other in self._by_name[name])]


def _pruned(program: Program, errors: Iterable[Diagnostic]) -> Program:
    statements = {file.source: _Statements(file) for file in program.files}

    def at(span: Span) -> list[Declaration | Require]:
        return statements[span.source].at(span.start) if span.source in statements else []

    faulty: list[Declaration | Require] = []
    for error in errors:
        if error not in program.diagnostics:  # A data file's error has no statement, and ends the search.
            faulty += next(filter(None, map(at, reversed(places_of(error)))), [])
    for file in program.files:
        faulty += [other for each in file.declarations if isinstance(each, Unreadable) for other in at(each.name.span)]
    # By the name's place, since a symbol with an error holds a stand-in for its declaration.
    uses = {name: named.references for named in References(program).names.values() for name in named.definitions}

    def users(statement: Declaration | Require) -> list[Declaration | Require]:
        mentions = uses.get(statement.name, ()) if isinstance(statement, Declaration) else ()
        return [user for name in mentions for user in at(name.span)]

    dropped = dict.fromkeys(faulty)
    for statement in (pending := list(dropped)):
        new = dict.fromkeys(user for user in users(statement) if user not in dropped)
        dropped |= new
        pending += new
    files = {
        file: replace(
            file,
            declarations=[each for each in file.declarations if each not in dropped],
            requirements=[each for each in file.requirements if each not in dropped],
            titles=file.titles[:1],
        )
        for file in program.files
    }
    imports = {files[file]: [files[each] for each in imported] for file, imported in program.imports.items()}
    return replace(program, files=list(files.values()), imports=imports, diagnostics=[], incomplete=False)
