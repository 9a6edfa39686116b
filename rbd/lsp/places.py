"""The protocol's positions, which count code units, and the language's spans, which count characters."""

from __future__ import annotations

from dataclasses import dataclass

from lsprotocol import types

from rbd.formats.text import plain_lines
from rbd.model.errors import Source, Span

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


def buffer_text(text: str) -> str:
    """With plain line feeds. A byte-order mark becomes a space of its size, so that no column moves."""
    return plain_lines("\u2060" + text[1:] if text.startswith("\ufeff") else text)


@dataclass(frozen=True)
class Places:
    """pygls has such conversions too, but also ends a line at a form feed or U+2028, which editors don't."""

    encoding: str = "utf-16"

    def offset(self, source: Source, position: types.Position) -> int:
        starts = source.line_starts
        if position.line >= len(starts) - 1:
            return len(source.text)
        offset, left = starts[position.line], position.character
        while offset < starts[position.line + 1] - 1 and (left := left - self._size(source.text[offset])) >= 0:
            offset += 1
        return offset

    def span(self, source: Source, place: types.Range) -> Span:
        return Span(source, self.offset(source, place.start), self.offset(source, place.end))

    def position(self, source: Source, offset: int) -> types.Position:
        offset = min(offset, len(source.text))
        line = Span(source, offset, offset).line - 1
        return types.Position(line, self._size(source.text[source.line_starts[line] : offset]))

    def range(self, span: Span) -> types.Range:
        return types.Range(self.position(span.source, span.start), self.position(span.source, span.end))

    def _size(self, text: str) -> int:
        codec, unit = _CODECS[self.encoding]
        return len(text.encode(codec, "surrogatepass")) // unit
