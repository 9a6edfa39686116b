"""The gates, events and parameters that a file defines, and which of them a reference means."""

from __future__ import annotations

from dataclasses import dataclass

from rbd.formats.elements import Element
from rbd.model.errors import Diagnostic, ModelError, did_you_mean
from rbd.model.limits import Limit
from rbd.model.walk import Recursion, run

COMPONENT_DEPTH = Limit("RBD_MAX_COMPONENT_DEPTH", 100, "Open-PSA components inside each other")

EVENTS = ("gate", "basic-event", "house-event")

_ROOTS = ("opsa-mef", "open-psa")
_KINDS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter")}
_CONTAINERS = ("define-fault-tree", "define-component")
_MOST_SUGGESTIONS = 20
_MENDS = {
    "define-CCF-group": "write the common cause as a basic event of its own, under an `or` with each member",
    "include": "put all the definitions in one file",
}


@dataclass(frozen=True, eq=False, slots=True)
class Defined:
    kind: str
    """One of `EVENTS`, or `parameter`."""
    name: str
    """Its own name if it is public, and else its full path: `tree.component.name`."""
    scope: tuple[str, ...]
    """The containers around it."""
    element: Element


def unsupported(element: Element, otherwise: str) -> ModelError:
    return ModelError(f"`<{element.tag}>` is not supported here", element.span, _MENDS.get(element.tag, otherwise))


class Definitions:
    """Errors go to `diagnostics`."""

    def __init__(self, root: Element, diagnostics: list[Diagnostic]) -> None:
        if root.tag not in _ROOTS:
            raise ModelError(
                f"this is no Open-PSA file: it begins with `<{root.tag}>`", root.span, "expected `<opsa-mef>`"
            )
        self._diagnostics = diagnostics
        # Parameters have a name space of their own, so each key begins with whether it is one.
        self._by_name: dict[tuple[bool, str], Defined] = {}
        self._by_path: dict[tuple[bool, str], Defined] = {}
        run(self._gather(root, (), private=False))

    def of_kind(self, *kinds: str) -> list[Defined]:
        return [defined for defined in self._by_name.values() if defined.kind in kinds]

    def find(self, reference: Element, scope: tuple[str, ...]) -> Defined:
        """By a path from the container of the reference, by a public name, or by a path from further out."""
        name, is_parameter = reference.required("name"), reference.tag == "parameter"
        kind = reference.attributes.get("type", "event") if reference.tag == "event" else reference.tag
        paths = ((is_parameter, ".".join((*scope[:depth], name))) for depth in range(len(scope), -1, -1))
        found = self._by_path.get(next(paths)) or self._by_name.get((is_parameter, name))
        found = found or next(filter(None, map(self._by_path.get, paths)), None)
        if found is None:
            mend = f"define it in this file, with `<define-{kind if kind in _KINDS.values() else 'basic-event'}>`"
            if len(self._diagnostics) < _MOST_SUGGESTIONS:
                mend = did_you_mean(name, (each for space, each in self._by_name if space == is_parameter), mend)
            raise ModelError(f"the {_words(kind)} `{name}` is not defined", reference.span, mend)
        if kind not in ("event", found.kind):
            message = f"`{name}` is a {_words(found.kind)}, not a {_words(kind)}"
            raise ModelError(message, reference.span, f"refer to it with `<{found.kind}>`")
        return found

    def _gather(self, container: Element, scope: tuple[str, ...], private: bool) -> Recursion[None]:
        for element in container.content:
            try:
                if element.tag in _KINDS:
                    self._add(element, scope, _is_private(element, private))
                elif element.tag in _CONTAINERS:
                    COMPONENT_DEPTH.check(len(scope), "this component", element.span)
                    yield self._gather(element, (*scope, element.required("name")), _is_private(element, private))
                elif element.tag == "model-data":
                    yield self._gather(element, scope, private)
                else:
                    raise unsupported(
                        element, "only fault trees and their data are read; remove it if they stand alone"
                    )
            except ModelError as error:
                self._diagnostics += error.diagnostics

    def _add(self, element: Element, scope: tuple[str, ...], private: bool) -> None:
        kind, name = _KINDS[element.tag], element.required("name")
        if not name.isprintable():
            raise ModelError("this name has a control character in it", element.span, "remove it")
        path = ".".join((*scope, name))
        defined = Defined(kind, path if private else name, scope, element)
        key = kind == "parameter", defined.name
        if earlier := self._by_name.get(key):
            message = f"`{defined.name}` is already defined on line {earlier.element.span.line}"
            raise ModelError(message, element.span, 'keep one of them, or give them `role="private"`')
        self._by_name[key] = defined
        if scope:
            self._by_path[kind == "parameter", path] = defined


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.attributes.get("role", "private" if inherited else "public").strip()
    if role not in ("private", "public"):
        raise ModelError(f"`{role}` is no role", element.span, "write `private` or `public`")
    return role == "private"


def _words(kind: str) -> str:
    return kind.replace("-", " ")
