"""All that is known of one version of a file, each part worked out on first use."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from rbd.language.builder import Built, build_with_parts
from rbd.language.loading import key_of, library_paths, read_program
from rbd.language.parsing.lalr import Token
from rbd.language.parsing.parser import statement_starts
from rbd.language.parsing.tokens import scan
from rbd.language.program import Program
from rbd.language.references import Named, References
from rbd.language.syntax import File, Name
from rbd.lsp.pruning import without_errors
from rbd.model.errors import Diagnostic, ModelError, Source, Span


def file_of(source: Source) -> str:
    return key_of(library_paths().get(source.name, source.name) if source.name.startswith("std:") else source.name)


def name_span(name: Name) -> Span:
    """The name alone. Its own span takes in any brackets around it, or all of a statement that can't be read."""
    source, start, end = name.span
    if source.text[start:end] == name.text:
        return name.span
    found = (at for kind, word, at in scan(source.text, start, end) if word == name.text)
    at = next(found, None)
    return name.span if at is None else Span(source, at, at + len(name.text))


class Analysis:
    def __init__(self, path: Path, buffers: Mapping[str, str]) -> None:
        """`buffers` has the text of each file that is open in the editor, by `key_of`."""
        self.path, self.buffers = path, buffers

    def with_buffers(self, changed: Mapping[str, str]) -> Analysis:
        return Analysis(self.path, {**self.buffers, **changed})

    @cached_property
    def program(self) -> Program:
        try:
            return read_program(self.path, buffers=self.buffers)
        except ModelError as error:
            file = File(Source(str(self.path), self.buffers.get(key_of(self.path), "")), [], [], [], [])
            return Program([file], {file: []}, {file.source: self.path.parent}, diagnostics=list(error.diagnostics))

    @property
    def source(self) -> Source:
        return self.program.files[0].source

    @cached_property
    def references(self) -> References:
        return References(self.program)

    @cached_property
    def _outcome(self) -> Built | ModelError:
        try:
            return build_with_parts(self.program)
        except ModelError as error:
            return error

    @property
    def has_errors(self) -> bool:
        return isinstance(self._outcome, ModelError)

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        outcome = self._outcome
        return outcome.diagnostics if isinstance(outcome, ModelError) else outcome.definition.warnings

    @cached_property
    def built(self) -> Built | None:
        """The model, less the statements that have errors and all that depends on them."""
        outcome = self._outcome
        return without_errors(self.program, outcome) if isinstance(outcome, ModelError) else outcome

    @cached_property
    def _starts(self) -> list[int]:
        return [*statement_starts(self.source), len(self.source.text) + 1]

    def statement_at(self, offset: int) -> Span:
        """Up to the next statement, found from the lines alone: it need not be readable."""
        after = bisect_right(self._starts, offset)
        return Span(self.source, self._starts[after - 1], min(self._starts[after], len(self.source.text)))

    def tokens_around(self, offset: int) -> list[Token]:
        """Those of the statement there."""
        return scan(self.source.text, *self.statement_at(offset)[1:])

    def named_at(self, offset: int) -> tuple[Span, Named] | None:
        """The name at a place of the file, and what it means."""
        references = self.references
        for named in references.names.values():
            for name in (*named.definitions, *named.references):
                if name.span.source is self.source and name.span.start <= offset <= name.span.end:
                    span = name_span(name)
                    if span.start <= offset <= span.end:
                        return span, named
        if not self.is_unreadable(offset):
            return None
        tokens = self.tokens_around(offset)
        for (kind, word, start), after in zip(tokens, [*tokens[1:], ("", "", 0)], strict=False):
            if kind == "NAME" and start <= offset <= start + len(word) and after[0] != "EQUAL":
                meanings = (references.names.get(symbol) for symbol in references.main.meanings(word))
                return next(((Span(self.source, start, start + len(word)), each) for each in meanings if each), None)
        return None

    def is_unreadable(self, offset: int) -> bool:
        _, start, end = self.statement_at(offset)
        spans = (error.span for error in self.program.diagnostics if error.span and error.span.source is self.source)
        return any(start <= span.start < end or span.start == end == len(self.source.text) for span in spans)
