"""A name's uses in all the files of a folder, and renaming it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from rbd.formats.text import decode, read_bytes
from rbd.language.loading import key_of
from rbd.language.parsing.syntax_errors import KEYWORDS
from rbd.language.parsing.tokens import scan
from rbd.language.references import Named
from rbd.language.scopes import build_scopes, misnamed
from rbd.language.syntax import Declaration, Name, Part
from rbd.lsp.analysis import Analysis, file_of, name_span
from rbd.model.errors import Diagnostic, ModelError, Span

_MOST_FOLDERS = 2000


def _place(name: Name) -> tuple[str, int]:
    return file_of(name.span.source), name.span.start


def _model_files(folders: Iterable[Path]) -> Iterator[Path]:
    for top in folders:
        for _, (folder, inner, names) in zip(range(_MOST_FOLDERS), os.walk(top), strict=False):
            inner[:] = sorted(name for name in inner if not name.startswith(".") and name != "node_modules")
            yield from (Path(folder, name) for name in sorted(names) if name.lower().endswith(".rbd"))


class Uses:
    """Of one name: in its file, in those that are open, and in the model files under `folders`."""

    def __init__(self, analysis: Analysis, named: Named, folders: Iterable[Path]) -> None:
        self._named = named
        self._analyses = [analysis]
        home = _place(named.definitions[0])
        if named.symbol.kind != "variable":
            self._analyses += self._others(analysis, folders, home[0])
        self.definitions: dict[tuple[str, int], Span] = {}
        self.references: dict[tuple[str, int], Span] = {}
        for each in self._analyses:
            for other in each.references.names.values():
                if other.symbol.name == named.symbol.name and home in map(_place, other.definitions):
                    self.definitions |= {_place(name): name_span(name) for name in other.definitions}
                    self.references |= {_place(name): name_span(name) for name in other.references}

    def _others(self, analysis: Analysis, folders: Iterable[Path], home: str) -> Iterator[Analysis]:
        """Those that hold the word, and are or import the file that declares it."""
        paths = [*map(Path, analysis.buffers), *_model_files([analysis.path.parent, *folders])]
        for key, path in {key_of(path): path for path in paths}.items():
            with suppress(ModelError):
                text = analysis.buffers[key] if key in analysis.buffers else decode(read_bytes(path), str(path))
                if key != key_of(analysis.path) and self._named.symbol.name in text:
                    other = Analysis(path, analysis.buffers)
                    if any(file_of(file.source) == home for file in other.program.files):
                        yield other

    def renamed(self, new: str) -> list[Span]:
        """The places to write it. Raises where a model would then mean something else."""
        symbol, old = self._named.symbol, self._named.symbol.name
        spans = [*(self.definitions | self.references).values(), *self._in_labels()]
        if not new.isidentifier() or new in KEYWORDS:
            why = "a keyword" if new in KEYWORDS else "not a name"
            raise ModelError(f"`{new}` is {why}", mend="use letters, digits and `_`, and start with a letter")
        if symbol.kind in ("param", "result", "parameter", "variable") and (
            problem := misnamed(Name(spans[0], new), f"a {symbol.kind}")
        ):
            raise ModelError([problem])
        for span in spans:
            check_editable(span, old)
        for analysis in self._analyses:
            for error in analysis.program.diagnostics:
                is_here = error.span and error.span.source is analysis.source
                if is_here and error.span and old in (word for _, word, _ in analysis.tokens_around(error.span.start)):
                    where = f"line {error.line} of {analysis.path.name}"
                    raise ModelError(f"`{old}` is in a statement that can't be read", mend=f"mend {where} first")
        texts = {file_of(span.source): span.source.text for span in spans}
        for span in sorted(spans, key=lambda span: -span.start):
            text = texts[key := file_of(span.source)]
            texts[key] = text[: span.start] + new + text[span.end :]
        for analysis in self._analyses:
            if _bindings(analysis.with_buffers(texts)) != _bindings(analysis):
                raise ModelError(f"`{new}` already means something in {analysis.path.name}", mend="choose another name")
        return spans

    def _in_labels(self) -> Iterator[Span]:
        """A loop's variable is filled in there as `{i}`."""
        variable = self._named.definitions[0]
        pending: list[Declaration] = list(self._named.symbol.scope.file.declarations)
        for declaration in pending:
            pending += declaration.locals if isinstance(declaration, Part) else ()
        spans = {each.span for each in pending if each.span and any(loop.variable is variable for loop in each.loops)}
        for source, start, end in spans:
            tokens = scan(source.text, start, end)
            for before, (kind, word, at) in pairwise(tokens):
                if kind == "STRING" and before[0] in ("NAME", "RSQB", "RPAR"):
                    for match in re.finditer(re.escape(f"{{{variable.text}}}"), word):
                        yield Span(source, at + match.start() + 1, at + match.end() - 1)


def check_editable(span: Span, name: str) -> None:
    source = span.source
    if source.name.startswith("std:") or Path(source.name).suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xml"):
        raise ModelError(f"`{name}` comes from {source.name}", mend="only a name from your own .rbd files is renamed")


def _bindings(analysis: Analysis) -> object:
    """Which use means which declaration, and how many clash, apart from the names' spelling."""
    references = analysis.references
    clashes: list[Diagnostic] = []
    build_scopes(analysis.program, clashes)
    lines = [[name.span.line for name in (*each.definitions, *each.references)] for each in references.names.values()]
    return lines, len(references.undeclared), len(clashes), len(analysis.program.diagnostics)
