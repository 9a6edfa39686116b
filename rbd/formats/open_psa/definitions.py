"""The gates, events, parameters and common-cause groups that files define, and which of them a reference means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rbd.formats.elements import Element
from rbd.model.errors import Diagnostic, ModelError, did_you_mean
from rbd.model.limits import Limit
from rbd.model.walk import Recursion, post_order, run

COMPONENT_DEPTH = Limit("RBD_MAX_COMPONENT_DEPTH", 100, "Open-PSA components inside each other")

EVENTS = ("gate", "basic-event", "house-event")
UNSUPPORTED = "is not supported here"

_KINDS = {f"define-{kind}": kind for kind in (*EVENTS, "parameter", "CCF-group")}
_CONTAINERS = ("define-fault-tree", "define-component")
_MOST_SUGGESTIONS = 20

Scope = tuple[str, ...]
"""The names of the containers around something."""


@dataclass(frozen=True, eq=False, slots=True)
class Defined:
    kind: str
    """One of `EVENTS`, `parameter` or `CCF-group`."""
    name: str
    """Its own name if it is public, and else its full path: `tree.component.name`."""
    scope: Scope
    element: Element
    group: Defined | None = None
    """The common-cause group that defines this basic event."""


def unsupported(element: Element, mend: str) -> ModelError:
    return ModelError(f"`<{element.tag}>` {UNSUPPORTED}", element.span, mend)


class Definitions:
    """Those of one model, in one file or several. Errors go to `diagnostics`."""

    def __init__(self, roots: Iterable[Element], diagnostics: list[Diagnostic]) -> None:
        self._diagnostics = diagnostics
        # Each key begins with its name space.
        self._by_name: dict[tuple[str, str], Defined] = {}
        self._by_path: dict[tuple[str, str], Defined] = {}
        for root in roots:
            run(self._gather(root, (), private=False))

    def of_kind(self, *kinds: str) -> list[Defined]:
        return [defined for defined in self._by_name.values() if defined.kind in kinds]

    def get(self, tag: str, name: str, scope: Scope) -> Defined | None:
        """By a path from the container of the reference, by a public name, or by a path from further out."""
        space = _name_space(tag)
        paths = ((space, ".".join((*scope[:depth], name))) for depth in range(len(scope), -1, -1))
        found = self._by_path.get(next(paths)) or self._by_name.get((space, name))
        return found or next(filter(None, map(self._by_path.get, paths)), None)

    def find(self, reference: Element, scope: Scope) -> Defined:
        name = reference.required("name")
        kind = reference.attributes.get("type", "event").strip() if reference.tag == "event" else reference.tag
        found = self.get(reference.tag, name, scope)
        if found is None:
            tag = f"define-{kind if kind in _KINDS.values() else 'basic-event'}"
            mend = f"define it with `<{tag}>`, or name the file that does after this one, or import both"
            if len(self._diagnostics) < _MOST_SUGGESTIONS:
                known = (each for space, each in self._by_name if space == _name_space(reference.tag))
                mend = did_you_mean(name, known, mend)
            raise ModelError(f"the {_words(kind)} `{name}` is not defined", reference.span, mend)
        if kind not in ("event", found.kind):
            message = f"`{name}` is a {_words(found.kind)}, not a {_words(kind)}"
            raise ModelError(message, reference.span, f"refer to it with `<{found.kind}>`")
        return found

    def undefined(self) -> Iterator[tuple[str, str, Scope]]:
        """The references that mean nothing here, as the arguments of `get`."""
        for defined in self._by_name.values():
            for each in post_order(defined.element.children, lambda element: element.children):
                reference = each.tag, each.attributes.get("name", "").strip(), defined.scope
                if each.tag in (*EVENTS, "event", "parameter") and not self.get(*reference):
                    yield reference

    def _gather(self, container: Element, scope: Scope, private: bool) -> Recursion[None]:
        for element in container.content:
            try:
                if element.tag in _KINDS:
                    self._define(element, scope, _is_private(element, private))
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

    def _define(self, element: Element, scope: Scope, private: bool) -> None:
        defined = self._add(_KINDS[element.tag], element, scope, private)
        lists = (each for each in element.children if each.tag == "members" and defined.kind == "CCF-group")
        for member in (member for each in lists for member in each.content):
            try:
                if member.tag != "basic-event":
                    raise unsupported(member, "the members of a group are basic events")
                self._add(member.tag, member, scope, private, defined)
            except ModelError as error:
                self._diagnostics += error.diagnostics

    def _add(self, kind: str, element: Element, scope: Scope, private: bool, group: Defined | None = None) -> Defined:
        name = element.required("name")
        if not name.isprintable():
            raise ModelError("this name has a control character in it", element.span, "remove it")
        path = ".".join((*scope, name))
        defined = Defined(kind, path if private else name, scope, element, group)
        key = _name_space(kind), defined.name
        if earlier := self._by_name.get(key):
            place = earlier.element.span
            file = "" if place.source is element.span.source else f" of {place.source.name}"
            mend = 'keep one of them, or give them `role="private"`'
            if group or earlier.group:
                mend = "a common-cause group defines its members, and an event can be in only one"
            raise ModelError(f"`{defined.name}` is already defined on line {place.line}{file}", element.span, mend)
        self._by_name[key] = defined
        if scope:
            self._by_path[key[0], path] = defined
        return defined


def models_among(roots: Sequence[Element]) -> list[list[int]]:
    """The places of files that belong together, as one defines what another lacks. The others stand alone."""
    definitions = [Definitions([root], []) for root in roots] if len(roots) > 1 else []
    models = [{place} for place in range(len(roots))]
    for place, own in enumerate(definitions):
        lacking = set(own.undefined())
        for other, offered in enumerate(definitions):
            if other not in models[place] and any(offered.get(*reference) for reference in lacking):
                joined = models[place] | models[other]
                models = [joined if each in joined else model for each, model in enumerate(models)]
    return [sorted(model) for place, model in enumerate(models) if place == min(model)]


def _name_space(tag: str) -> str:
    return tag if tag in ("parameter", "CCF-group") else "event"


def _is_private(element: Element, inherited: bool) -> bool:
    role = element.attributes.get("role", "private" if inherited else "public").strip()
    if role not in ("private", "public"):
        raise ModelError(f"`{role}` is no role", element.span, "write `private` or `public`")
    return role == "private"


def _words(kind: str) -> str:
    return kind.replace("-", " ")
