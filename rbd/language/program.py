"""A model's main file and all that it imports, parsed. Values are worked out later, and again for each `--set`."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rbd.formats.text import protect, read_bytes
from rbd.language.syntax import Declaration, File, Text
from rbd.model.errors import Diagnostic, Source, Span


class Row(NamedTuple):
    """A row of a parts table, and what is wrong in it."""

    span: Span
    diagnostics: list[Diagnostic]


@dataclass(eq=False)
class Program:
    files: list[File] = field(default_factory=list)
    """The main file first."""
    imports: dict[File, list[File]] = field(default_factory=dict)
    folders: dict[Source, Path] = field(default_factory=dict)
    """Where each file's relative paths start."""
    paths: list[Path] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    rows: dict[Declaration, Row] = field(default_factory=dict)
    fallbacks: set[Span] = field(default_factory=set)
    """The cells of parts tables whose figures give way to any other for the same thing."""
    incomplete: bool = False
    """An import failed, so an unknown name may be no mistake."""
    cache: dict[Hashable, Any] = field(default_factory=dict)
    """What was read from data files, so that building anew reads nothing twice."""
    buffers: Mapping[str, str] = field(default_factory=dict)
    """An editor's text of files, which is read in their place."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy in another process reads nothing again, but its files are inputs there too."""
        self.__dict__.update(state)
        for path in self.paths:
            protect(path)

    def digest(self, path: Path, content: bytes | None = None) -> str:
        """The SHA-256 of a file that was read, as it was when the model was first built."""
        key = ("digest", path)
        if key not in self.cache:
            self.cache[key] = hashlib.sha256(read_bytes(path) if content is None else content).hexdigest()
        return str(self.cache[key])

    def path_of(self, file_name: Text) -> Path:
        """Where a file that a model names is. A path written on Windows works everywhere."""
        folder = self.folders.get(file_name.span.source, self.folders[self.files[0].source])
        return folder / file_name.text.replace("\\", "/")
