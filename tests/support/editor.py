"""A user at an editor, which talks to `rbd lsp` over standard input and output."""

import asyncio
import os
import re
import sys

from lsprotocol import types
from pytest_lsp import ClientServerConfig

from tests.support import ROOT

SERVER = ClientServerConfig([sys.executable, "-m", "rbd", "lsp"], server_env={**os.environ, "PYTHONPATH": str(ROOT)})
CAPABILITIES = types.ClientCapabilities(
    text_document=types.TextDocumentClientCapabilities(
        hover=types.HoverClientCapabilities(content_format=[types.MarkupKind.Markdown])
    )
)
EVERYTHING = types.Range(types.Position(0, 0), types.Position(10_000, 0))


async def until(found):
    """The first true result of a coroutine function. The time limit only ends a test that would hang."""
    async with asyncio.timeout(60):
        while not (result := await found()):
            await asyncio.sleep(0.02)
    return result


def offset_of(text, position):
    """Counts in UTF-16, by a method of its own."""
    lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n|$)", text)
    before = lines[position.line].encode("utf-16-le")[: 2 * position.character].decode("utf-16-le")
    return len("".join(lines[: position.line]) + before)


def edited(text, edits):
    for edit in sorted(edits, key=lambda edit: -offset_of(text, edit.range.start)):
        text = text[: offset_of(text, edit.range.start)] + edit.new_text + text[offset_of(text, edit.range.end) :]
    return text


class File:
    """An open file. A place in it is given as some of its text, with `|` for the cursor."""

    def __init__(self, client, path, text):
        self.client, self.uri, self.text, self.version = client, path.as_uri(), text, 1
        self.id = types.TextDocumentIdentifier(self.uri)
        client.diagnostics.pop(self.uri, None)
        client.text_document_did_open(types.DidOpenTextDocumentParams(types.TextDocumentItem(self.uri, "rbd", 1, text)))

    def close(self):
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.id))

    def position(self, marked):
        offset = self.text.index(marked.replace("|", "")) + marked.index("|")
        lines = re.split(r"\r\n|\r|\n", self.text[:offset])
        return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)

    def under(self, place):
        return self.text[offset_of(self.text, place.start) : offset_of(self.text, place.end)]

    def replace(self, old, new):
        place = types.Range(self.position(f"|{old}"), self.position(f"{old}|"))
        self.text, self.version = self.text.replace(old, new, 1), self.version + 1
        self.client.diagnostics.pop(self.uri, None)
        self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(
                types.VersionedTextDocumentIdentifier(self.version, self.uri),
                [types.TextDocumentContentChangePartial(place, new)],
            )
        )

    async def diagnostics(self, count=None):
        """Once there are so many."""

        async def published():
            found = self.client.diagnostics.get(self.uri)
            return found is not None and count in (None, len(found))

        await until(published)
        return list(self.client.diagnostics[self.uri])

    async def fixes(self):
        """The text after each."""
        params = types.CodeActionParams(self.id, EVERYTHING, types.CodeActionContext([]))
        actions = await self.client.text_document_code_action_async(params)
        return [edited(self.text, action.edit.changes[self.uri]) for action in actions]

    async def hover(self, marked, wait=True):
        async def whole():
            found = await self.client.text_document_hover_async(types.HoverParams(self.id, self.position(marked)))
            return None if wait and "still working" in found.contents.value else found.contents.value

        return await until(whole)

    async def verdicts(self, wait=True):
        """By line."""

        async def whole():
            hints = await self.client.text_document_inlay_hint_async(types.InlayHintParams(self.id, EVERYTHING))
            labels = {hint.position.line: hint.label for hint in hints}
            return None if wait and "checking ..." in labels.values() else [labels]

        return (await until(whole))[0]

    async def completions(self, marked):
        params = types.CompletionParams(self.id, self.position(marked))
        return {item.label: item for item in (await self.client.text_document_completion_async(params)).items}

    async def definition(self, marked):
        return await self.client.text_document_definition_async(types.DefinitionParams(self.id, self.position(marked)))

    async def references(self, marked):
        params = types.ReferenceParams(types.ReferenceContext(False), self.id, self.position(marked))
        return await self.client.text_document_references_async(params)

    async def rename(self, marked, name):
        params = types.RenameParams(self.id, self.position(marked), name)
        return (await self.client.text_document_rename_async(params)).changes

    async def formatted(self):
        params = types.DocumentFormattingParams(self.id, types.FormattingOptions(4, True))
        return edited(self.text, await self.client.text_document_formatting_async(params) or [])

    async def diagram(self, system=None):
        return await self.client.protocol.send_request_async("rbd/diagram", {"uri": self.uri, "system": system})
