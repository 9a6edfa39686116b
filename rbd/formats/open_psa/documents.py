"""An Open-PSA file with what it includes, by XInclude or `<include file>`, from in or below its own folder."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from rbd.formats.elements import Element, read_xml
from rbd.formats.text import FILE_SIZE
from rbd.model.errors import ModelError, Source, Span
from rbd.model.limits import Limit
from rbd.model.walk import Recursion, post_order, run

INCLUDES = Limit("RBD_MAX_INCLUDES", 1000, "inclusions in an Open-PSA file")

ROOTS = ("opsa-mef", "open-psa")

_BASE = "{http://www.w3.org/XML/1998/namespace}base"
_STEP = re.compile(
    r"""(?P<axis>//?)(?P<tag>\*|node\(\)|[\w.-]+)"""
    r"""(?:\[(?:(?P<place>[0-9]{1,9})|@(?P<key>[\w-]+)\s*=\s*(?P<value>'[^']*'|"[^"]*"))\])?"""
)


@dataclass(eq=False)
class Document:
    root: Element
    included: list[tuple[Path, Source]] = field(default_factory=list)


def read_document(path: Path, mention: Span | None) -> Document:
    """`mention` is where a model asks for the file."""
    document = Document(read_xml(path, mention))
    if document.root.tag not in ROOTS:
        message = f"this is no Open-PSA file: it begins with `<{document.root.tag}>`"
        raise ModelError(message, document.root.span, "expected `<opsa-mef>`")
    run(_Includer(document, path).expand(document.root, path))
    return document


class _Includer:
    def __init__(self, document: Document, path: Path) -> None:
        self._document = document
        self._folder = Path(os.path.realpath(path.parent))
        self._open = [os.path.realpath(path)]
        self._size = 0

    def expand(self, root: Element, path: Path) -> Recursion[None]:
        pending = [root] if "include" in root.span.source.text else []
        while pending:
            parent = pending.pop()
            children, waiting = [], parent.children[::-1]
            while waiting:
                child = waiting.pop()
                if _BASE in child.attributes or _BASE in parent.attributes:
                    raise ModelError("`xml:base` is not supported", child.span, "put the folder in each `href`")
                if child.tag != "include":
                    children.append(child)
                    pending.append(child)
                    continue
                target = self._target(child, path)
                fallback = next((each for each in child.children if each.tag == "fallback"), None)
                if fallback and not os.path.exists(target):
                    waiting += fallback.children[::-1]
                else:
                    children += yield self._included(child, target)
            parent.children = children

    def _target(self, include: Element, path: Path) -> Path:
        if include.attributes.get("parse", "xml").strip() != "xml":
            raise ModelError("only XML can be included", include.span, "write the text in its place")
        name = include.required("file") if "file" in include.attributes else unquote(include.required("href"))
        target = path.parent / name.replace("\\", "/")
        # A network path is refused by its spelling, as merely resolving it would reach out.
        is_remote = re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", name) or "\0" in name
        if is_remote or not Path(os.path.realpath(target)).is_relative_to(self._folder):
            message = f"`{name}` is not in or below the model's folder, so it can't be included"
            raise ModelError(message, include.span, "move it there, or name it on the command line after the model")
        return target

    def _included(self, include: Element, target: Path) -> Recursion[list[Element]]:
        if os.path.realpath(target) in self._open:
            raise ModelError(f"`{target}` includes itself", include.span, "break the loop")
        INCLUDES.check(len(self._document.included) + 1, "this", include.span)
        root = read_xml(target, include.span)
        self._size += len(root.span.source.text)
        FILE_SIZE.check(self._size, "all that is included", include.span)
        self._document.included.append((target, root.span.source))
        top = Element("", {}, root.span, [root])
        self._open.append(os.path.realpath(target))
        yield self.expand(top, target)
        self._open.pop()
        chosen = _pointed_to(include, top) if "xpointer" in include.attributes else top.children
        return [part for each in chosen for part in (each.content if each.tag in ROOTS else [each])]


def _pointed_to(include: Element, top: Element) -> list[Element]:
    """XPointer's `element(/1/2)`, and `xpointer(...)` with a path of names, each with a number or one attribute."""
    pointer = include.required("xpointer")
    if numbers := re.fullmatch(r"element\(((?:/[0-9]+)+)\)", pointer):
        path = re.sub("[0-9]+", r"*[\g<0>]", numbers[1])
    else:
        path = pointer[9:-1].strip() if pointer.startswith("xpointer(") and pointer.endswith(")") else ""
    if not path or _STEP.sub("", path):
        mend = "write it like `xpointer(/opsa-mef/*)`"
        raise ModelError(f"the pointer `{pointer}` is not supported", include.span, mend)
    chosen = [top]
    for step in _STEP.finditer(path):
        parents = post_order(chosen, lambda each: each.children) if step["axis"] == "//" else chosen
        chosen = [child for parent in parents for child in _matching(parent, step)]
    if not chosen:
        raise ModelError(f"`{pointer}` points to nothing in that file", include.span, "check the path")
    return chosen


def _matching(parent: Element, step: re.Match[str]) -> Iterator[Element]:
    named = (child for child in parent.children if step["tag"] in ("*", "node()", child.tag))
    for place, child in enumerate(named, 1):
        if int(step["place"] or place) == place and (
            not step["key"] or child.attributes.get(step["key"]) == step["value"][1:-1]
        ):
            yield child
