"""The open files, and the work that follows each edit: errors at once, and then the verdicts."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method
from pygls.uris import from_fs_path, to_fs_path

from rbd.formats.text import line_end
from rbd.language.loading import key_of
from rbd.language.traces import Traced
from rbd.lsp.analysis import Analysis, file_of
from rbd.lsp.places import Places, buffer_text
from rbd.lsp.pruning import places_of
from rbd.lsp.workers import Worker
from rbd.model.errors import Diagnostic, Source, Span
from rbd.model.walk import post_order
from rbd.version import VERSION

_TYPING_PAUSE = 0.2
"""Seconds without an edit before requirements are checked."""


@dataclass(eq=False)
class Version:
    """A file as it is until the next edit, of itself or of what it reads."""

    analysis: Analysis
    verdicts: list[Mapping[str, Any]] = field(default_factory=list)
    checking: asyncio.Task[None] | None = None
    reads: set[str] | None = None
    """The files that it depends on. None while they aren't known, as after an error."""
    errors: list[types.Diagnostic] = field(default_factory=list)


@dataclass(eq=False)
class Document:
    uri: str
    path: Path
    text: str
    line_end: str
    number: int
    current: Version = field(init=False)


def path_of(uri: str) -> Path:
    """A file that was never saved imports from the current folder."""
    return Path(to_fs_path(uri) or Path.cwd() / "".join(letter if letter.isalnum() else "_" for letter in uri))


class _Protocol(LanguageServerProtocol):
    @lsp_method(types.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: types.DidChangeTextDocumentParams) -> None:
        """In place of pygls's own, which moves the positions to fit its lines: see `Places`."""
        cast(Server, self._server).edit(params)


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("rbd", VERSION, protocol_cls=_Protocol)
        self.documents: dict[str, Document] = {}
        self.workers = {job: Worker() for job in ("figures", "verdicts", "diagram")}
        self.is_shut_down = False
        self.has_preview = False
        """The client has asked for a diagram, and so is told when one may have changed."""
        self._builder = ThreadPoolExecutor(1)

    @property
    def places(self) -> Places:
        encoding = self.workspace.position_encoding or "utf-16"
        return Places(getattr(encoding, "value", encoding))

    def can(self, *capability: str) -> Any:
        found: Any = self.client_capabilities
        for name in capability:
            found = getattr(found, name, None)
        return found

    def uri_of(self, source: Source) -> str:
        key = file_of(source)
        opened = (document.uri for document in self.documents.values() if key_of(document.path) == key)
        return next(opened, None) or from_fs_path(key) or key

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri_of(span.source), self.places.range(span))

    def open(self, item: types.TextDocumentItem) -> None:
        self.close(item.uri)
        document = Document(item.uri, path_of(item.uri), buffer_text(item.text), line_end(item.text), item.version)
        self.documents[item.uri] = document
        self._renew(document)
        self.changed(document.path, but=document)
        self.workers["figures"].start()

    def edit(self, params: types.DidChangeTextDocumentParams) -> None:
        if (document := self.documents.get(params.text_document.uri)) is None:
            return
        for change in params.content_changes:
            if isinstance(change, types.TextDocumentContentChangePartial):
                _, start, end = self.places.span(Source("", document.text), change.range)
                document.text = document.text[:start] + buffer_text(change.text) + document.text[end:]
            else:
                document.text = buffer_text(change.text)
            if "\n" in change.text:
                document.line_end = line_end(change.text)
        document.number = params.text_document.version
        self._renew(document)
        self.changed(document.path, but=document)

    def close(self, uri: str) -> None:
        if document := self.documents.pop(uri, None):
            if document.current.checking:
                document.current.checking.cancel()
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))
            self.changed(document.path)

    def changed(self, path: Path, but: Document | None = None) -> None:
        """Check anew the files that may read this one."""
        key = key_of(path)
        for document in self.documents.values():
            reads = document.current.reads
            if document is not but and key != key_of(document.path) and (reads is None or key in reads):
                self._renew(document)

    def _renew(self, document: Document) -> None:
        if hasattr(document, "current") and document.current.checking:
            document.current.checking.cancel()
        buffers = {key_of(each.path): each.text for each in (*self.documents.values(), document)}
        document.current = Version(Analysis(document.path, buffers))
        document.current.checking = asyncio.create_task(self._check(document, document.current))
        document.current.checking.add_done_callback(self._report_failure)

    def _report_failure(self, task: asyncio.Task[None]) -> None:
        """Or the last errors and verdicts would pass for current."""
        if not task.cancelled() and (error := task.exception()):
            message = f"rbd could not check this file ({error!r}); try `rbd check`"
            self.window_show_message(types.ShowMessageParams(types.MessageType.Error, message))

    async def _check(self, document: Document, version: Version) -> None:
        analysis = version.analysis
        found = await asyncio.get_running_loop().run_in_executor(self._builder, lambda: analysis.diagnostics)
        version.errors = [self.diagnostic(analysis, each) for each in found]
        version.reads = None if analysis.has_errors else set(map(key_of, analysis.program.paths))
        self._publish(document, version)
        if self.has_preview:
            self.protocol.notify("rbd/changed", {"uri": document.uri})
        if not analysis.program.files[0].requirements:
            return

        def take(verdict: Mapping[str, Any]) -> None:
            version.verdicts.append(verdict)
            if not verdict["met"]:
                self._publish(document, version)
            if self.can("workspace", "inlay_hint", "refresh_support"):
                self.workspace_inlay_hint_refresh(None)

        self.workers["verdicts"].start()
        await asyncio.sleep(_TYPING_PAUSE)
        await self.workers["verdicts"].run("verdicts", analysis, take=take)

    def _publish(self, document: Document, version: Version) -> None:
        source = version.analysis.source
        unmet = [
            types.Diagnostic(
                self.places.range(Span(source, verdict["start"], verdict["end"])),
                "\n".join([verdict["text"], *verdict["details"]]),
                types.DiagnosticSeverity.Warning,
                source="rbd",
            )
            for verdict in version.verdicts
            if not verdict["met"]
        ]
        params = types.PublishDiagnosticsParams(document.uri, version.errors + unmet, document.number)
        self.text_document_publish_diagnostics(params)

    def diagnostic(self, analysis: Analysis, found: Diagnostic) -> types.Diagnostic:
        """One in another file is shown at the call that led to it, or else at the import."""
        here = next((span for span in places_of(found) if span.source is analysis.source), None)
        notes = [(note.message, note.span) for note in found.notes] if isinstance(found, Traced) else []
        message = found.message
        if found.span and found.span is not here:
            message = f"{Path(found.span.source.name).name}, line {found.line}: {message}"
            notes.insert(0, (found.message, found.span))
        lines = [message, found.mend, *(text for text, span in notes if not span)]
        return types.Diagnostic(
            self.places.range(here or _mention(analysis, found)),
            "\n".join(filter(None, lines)),
            types.DiagnosticSeverity.Error if found.severity == "error" else types.DiagnosticSeverity.Warning,
            source="rbd",
            related_information=[
                types.DiagnosticRelatedInformation(self.location(span), text) for text, span in notes if span
            ]
            or None,
        )


def _mention(analysis: Analysis, found: Diagnostic) -> Span:
    """Where the main file names the file with the error, or the one that leads to it."""
    program, source = analysis.program, analysis.source
    if found.span:
        wanted = file_of(found.span.source)
        leading = {
            file_of(file.source)
            for file in program.imports[program.files[0]]
            if any(each.source is found.span.source for each in post_order([file], program.imports.__getitem__))
        }
        for match in re.finditer(r'"([^"\n]+)"|#.*', source.text):
            name = (match[1] or "").replace("\\", "/")
            path = name if name.startswith("std:") else str(analysis.path.parent / name)
            if name and file_of(Source(path, "")) in {wanted, *leading}:
                return Span(source, *match.span())
    return Span(source, 0, 0)
