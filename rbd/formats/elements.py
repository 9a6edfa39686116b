"""XML as elements that know their place in the file. Entities are refused, and nothing outside the file is read."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from rbd.formats.text import decode, plain_lines, read_bytes
from rbd.model.errors import ModelError, Source, Span

_DECLARED_ENCODING = re.compile(
    rb"""<\?xml[^>\0]*\bencoding\s*=\s*["']((?!utf|unicode)[\w.-]{1,40})["']""", re.IGNORECASE
)
# An `&` is plain text in a comment, a CDATA section and a processing instruction.
_ENTITY = re.compile(
    r"<!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:]]>|\Z)|<\?.*?(?:\?>|\Z)|(?P<entity>&(?!(?:amp|lt|gt|quot|apos);)[\w.:-]+;)",
    re.DOTALL,
)
_NO_ENTITIES = "write out what they stand for"


@dataclass(eq=False, slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    span: Span
    """Its start tag."""
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def required(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            raise ModelError(f"`<{self.tag}>` has no `{attribute}`", self.span, f'add `{attribute}="..."`')
        return value

    @property
    def label(self) -> str:
        labels = (child for child in self.children if child.tag == "label")
        return " ".join(word for label in labels for word in "".join(label.text).split())

    @property
    def content(self) -> list[Element]:
        """Its children, but for those that only describe it."""
        return [child for child in self.children if child.tag not in ("label", "attributes")]

    def operands(self, least: int, most: int | None = None) -> list[Element]:
        """Its content, checked for number."""
        content = self.content
        if len(content) < least or (most is not None and len(content) > most):
            wanted = f"{least}" if least == most else f"at least {least}" if most is None else f"{least} to {most}"
            raise ModelError(
                f"`<{self.tag}>` holds {len(content)} element{'' if len(content) == 1 else 's'}, but takes {wanted}",
                self.span,
            )
        return content

    def truth(self) -> bool:
        value = self.required("value")
        if value not in ("true", "false", "1", "0"):
            raise ModelError(f"`{value}` is no truth value", self.span, "write `true` or `false`")
        return value in ("true", "1")


def read_xml(path: Path, mention: Span | None) -> Element:
    """The root element. `mention` is where a model asks for the file."""
    source = Source(str(path), _decoded(read_bytes(path, mention), str(path), mention))
    # Behind an external DTD, which is never read, expat drops an unknown entity from an attribute without a word.
    for found in _ENTITY.finditer(source.text) if "<!DOCTYPE" in source.text else ():
        if found["entity"]:
            raise ModelError("XML entities are refused", Span(source, *found.span()), _NO_ENTITIES)
    builder = _Builder(source)
    try:
        builder.parser.feed(source.text)
        builder.parser.close()
    except DefusedXmlException:
        declaration = max(0, source.text.find("<!ENTITY"))
        raise ModelError("XML entities are refused", Span(source, declaration, declaration + 8), _NO_ENTITIES) from None
    except ParseError as error:
        place = _offset(source, *error.position)
        raise ModelError(
            f"this is not well-formed XML: {ErrorString(error.code)}", Span(source, place, place)
        ) from None
    return builder.root


def _decoded(content: bytes, name: str, mention: Span | None) -> str:
    """A legacy code page is known only by its declaration. One that a file has outgrown, saved as UTF-8, is not."""
    declared = _DECLARED_ENCODING.match(content)
    if declared and content.decode(errors="replace").encode() != content:
        with suppress(LookupError, ValueError):
            return plain_lines(content.decode(declared[1].decode()).encode().decode())
    return decode(content, name, mention)


def _offset(source: Source, line: int, column: int) -> int:
    return min(source.line_starts[min(line, len(source.line_starts)) - 1] + column, len(source.text))


class _Builder:
    """The target of an ElementTree parser."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._open = [Element("", {}, Span(source, 0, 0))]
        self.parser = DefusedXMLParser(target=self)
        self._expat = self.parser.parser

    @property
    def root(self) -> Element:
        return self._open[0].children[0]

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        start = _offset(self._source, self._expat.CurrentLineNumber, self._expat.CurrentColumnNumber)
        span = Span(self._source, start, self._source.text.find(">", start) + 1)
        element = Element(tag.rpartition("}")[2], attributes, span)
        self._open[-1].children.append(element)
        self._open.append(element)

    def end(self, tag: str) -> None:
        self._open.pop()

    def data(self, text: str) -> None:
        if not text.isspace() or self._open[-1].text:
            self._open[-1].text.append(text)
