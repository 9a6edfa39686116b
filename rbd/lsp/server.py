"""The protocol's requests, each answered from the current version of its file."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from rbd.language.parsing.formatter import formatted
from rbd.lsp import hover
from rbd.lsp.analysis import Analysis, file_of, name_span
from rbd.lsp.completion import completions
from rbd.lsp.documents import Document, Server, path_of
from rbd.lsp.fixes import fixes
from rbd.lsp.navigation import Uses, check_editable
from rbd.lsp.outline import outline
from rbd.lsp.pruning import whole_span
from rbd.lsp.workers import private_streams
from rbd.model.errors import ModelError, Source, Span

_PATIENCE = 2.0
"""Seconds for which a request waits for figures. Those that come later are there at the next."""
_MOST_FIXED = 10

server = Server()


def serve() -> int:
    """On standard input and output, until the client says `exit`. Gives the exit status."""
    try:
        server.start_io(*private_streams())
    finally:
        for worker in server.workers.values():
            worker.stop()
    return 0 if server.is_shut_down else 1


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise JsonRpcException(error.reason, types.LSPErrorCodes.RequestFailed) from None


def _document(params: Any) -> Document:
    if params.text_document.uri not in server.documents:
        raise JsonRpcException("this file is not open", types.LSPErrorCodes.RequestFailed)
    return server.documents[params.text_document.uri]


def _place(params: Any) -> tuple[Analysis, int]:
    analysis = _document(params).current.analysis
    return analysis, server.places.offset(analysis.source, params.position)


@server.feature(types.INITIALIZED)
def initialized(params: types.InitializedParams) -> None:
    if server.can("workspace", "did_change_watched_files", "dynamic_registration"):
        watched = [types.FileSystemWatcher("**/*.{rbd,csv,tsv,txt,xlsx,xml}")]
        options = types.DidChangeWatchedFilesRegistrationOptions(watched)
        registration = types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, options)
        server.client_register_capability(types.RegistrationParams([registration]))


@server.feature(types.SHUTDOWN)
def shutdown(params: None) -> None:
    server.is_shut_down = True
    for document in server.documents.values():
        if document.current.checking:
            document.current.checking.cancel()


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def did_open(params: types.DidOpenTextDocumentParams) -> None:
    server.open(params.text_document)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def did_close(params: types.DidCloseTextDocumentParams) -> None:
    server.close(params.text_document.uri)


@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def files_changed(params: types.DidChangeWatchedFilesParams) -> None:
    for change in params.changes:
        server.changed(path_of(change.uri))


@server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
async def code_actions(params: types.CodeActionParams) -> list[types.CodeAction]:
    document = _document(params)
    analysis, lines = document.current.analysis, range(params.range.start.line, params.range.end.line + 1)

    def actions() -> Iterator[types.CodeAction]:
        near = [each for each in analysis.diagnostics if each.line and each.line - 1 in lines]
        for diagnostic in near[:_MOST_FIXED]:
            for title, span, text in fixes(analysis, diagnostic):
                edit = types.TextEdit(server.places.range(span), text.replace("\n", document.line_end))
                yield types.CodeAction(
                    title,
                    types.CodeActionKind.QuickFix,
                    [server.diagnostic(analysis, diagnostic)],
                    edit=types.WorkspaceEdit({document.uri: [edit]}),
                )

    return await asyncio.to_thread(lambda: list(actions()))


@server.feature(types.TEXT_DOCUMENT_HOVER)
async def hover_text(params: types.HoverParams) -> types.Hover | None:
    analysis, offset = _place(params)
    verdicts = _document(params).current.verdicts
    sections: list[tuple[str, list[str]]] = []
    if found := analysis.named_at(offset):
        span, named = found
        values = await asyncio.to_thread(hover.value_lines, analysis, span, named)
        sections += [("rbd", hover.declaration_lines(named)), ("rbd", values or [])]
        if values is None:
            sections.append(("text", ["no figures until the errors that it depends on are mended"]))
        elif named.symbol.kind in ("type", "block", "system", "result"):
            sections.append(("text", await _figures(analysis, span)))
    elif explained := hover.built_in_help(analysis, offset):
        span = explained[0]
        sections.append(("text", [explained[1]]))
    else:
        span = Span(analysis.source, offset, offset)
    statement = analysis.statement_at(offset)
    for verdict in verdicts:
        if statement.start <= verdict["start"] < statement.end and offset <= verdict["end"]:
            sections.append(("text", [verdict["text"], *verdict["details"]]))
    return types.Hover(_markup(sections), server.places.range(span)) if sections else None


async def _figures(analysis: Analysis, span: Span) -> list[str]:
    job = server.workers["figures"].latest("figures", analysis, span.start)
    await job.started.wait()
    await asyncio.wait([job.task], timeout=_PATIENCE)
    lines = [line for answer in job.answers for line in answer]
    if not job.task.done() or job.task.cancelled():
        return [*lines, "still working on the figures; hover again"]
    return [*lines, "no figures: the work on them failed; try `rbd eval`"] if job.has_failed else lines


def _markup(sections: list[tuple[str, list[str]]]) -> types.MarkupContent:
    """All of it is in code blocks, so that a model's text stays text."""
    texts = [(language, "\n".join(lines)) for language, lines in sections if lines]
    if types.MarkupKind.Markdown not in (server.can("text_document", "hover", "content_format") or ()):
        return types.MarkupContent(types.MarkupKind.PlainText, "\n\n".join(text for _, text in texts))
    fence = "`" + max(["``", *re.findall("`+", "".join(text for _, text in texts))], key=len)
    blocks = (f"{fence}{language}\n{text}\n{fence}" for language, text in texts)
    return types.MarkupContent(types.MarkupKind.Markdown, "\n\n".join(blocks))


@server.feature(types.TEXT_DOCUMENT_INLAY_HINT)
async def inlay_hints(params: types.InlayHintParams) -> list[types.InlayHint]:
    version = _document(params).current
    if version.checking:
        await asyncio.wait([version.checking], timeout=_PATIENCE)
    source = version.analysis.source
    is_working = version.checking and not version.checking.done()
    written = version.analysis.program.files[0].requirements if is_working else []
    labels = {whole_span(each).end: "checking ..." for each in written}
    labels |= {verdict["end"]: verdict["text"] for verdict in version.verdicts}
    hints = (
        types.InlayHint(server.places.position(source, end), text, padding_left=True) for end, text in labels.items()
    )
    return [hint for hint in hints if params.range.start.line <= hint.position.line <= params.range.end.line]


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=[".", '"', "/"]))
def completion(params: types.CompletionParams) -> types.CompletionList:
    span, choices = completions(*_place(params))
    place = server.places.range(span)
    items = [
        types.CompletionItem(
            label,
            kind=kind,
            detail=detail or None,
            sort_text=f"{rank:06}",
            text_edit=types.TextEdit(place, label + suffix),
        )
        for rank, (label, kind, detail, suffix) in enumerate(choices)
    ]
    return types.CompletionList(False, items)


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def definition(params: types.DefinitionParams) -> list[types.Location] | None:
    analysis, offset = _place(params)
    if found := analysis.named_at(offset):
        return [server.location(name_span(name)) for name in found[1].definitions]
    program = analysis.program
    for mention in program.files[0].imports:
        if mention.span.start <= offset <= mention.span.end:
            path = file_of(
                Source(mention.text if mention.text.startswith("std:") else str(program.path_of(mention)), "")
            )
            return [server.location(Span(file.source, 0, 0)) for file in program.files if file_of(file.source) == path]
    return None


def _uses(analysis: Analysis, offset: int) -> Uses | None:
    workspace = server.workspace
    folders = [path_of(uri) for uri in {*workspace.folders, workspace.root_uri} if uri]
    return Uses(analysis, found[1], folders) if (found := analysis.named_at(offset)) else None


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
async def references(params: types.ReferenceParams) -> list[types.Location] | None:
    if (uses := await asyncio.to_thread(_uses, *_place(params))) is None:
        return None
    spans = uses.references | (uses.definitions if params.context.include_declaration else {})
    return [server.location(spans[place]) for place in sorted(spans)]


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
def prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
    analysis, offset = _place(params)
    if (found := analysis.named_at(offset)) is None:
        return None
    with _refusing():
        check_editable(found[1].definitions[0].span, found[1].symbol.name)
    return server.places.range(found[0])


@server.feature(types.TEXT_DOCUMENT_RENAME)
async def rename(params: types.RenameParams) -> types.WorkspaceEdit | None:
    if (uses := await asyncio.to_thread(_uses, *_place(params))) is None:
        return None
    with _refusing():
        spans = await asyncio.to_thread(uses.renamed, params.new_name)
    changes: dict[str, list[types.TextEdit]] = {}
    for location in map(server.location, spans):
        changes.setdefault(location.uri, []).append(types.TextEdit(location.range, params.new_name))
    return types.WorkspaceEdit(dict(changes))


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def document_symbols(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    return outline(_document(params).current.analysis.program.files[0], server.places)


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    document = _document(params)
    source = Source(document.path.name, document.text)
    with suppress(ModelError):  # The syntax error is on show already.
        text = formatted(source)
        whole = Span(source, int(source.text.startswith("\u2060")), len(source.text))
        edit = types.TextEdit(server.places.range(whole), text.replace("\n", document.line_end))
        return [] if text == whole.text else [edit]
    return None


@server.feature("rbd/diagram")
async def diagram(params: Any) -> Any:
    """`{uri, system}` to `{svg, system, systems, note}`, or to null where a later request takes its place."""
    server.has_preview = True
    if params.uri not in server.documents:
        return None
    analysis = server.documents[params.uri].current.analysis
    job = server.workers["diagram"].latest("diagram", analysis, getattr(params, "system", None))
    await asyncio.wait([job.task])
    if job.has_failed:
        return {"svg": None, "system": None, "systems": [], "note": "The drawing failed; try `rbd draw`."}
    return job.answers[0] if job.answers else None
