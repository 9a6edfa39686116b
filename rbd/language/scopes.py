"""Which declaration a name means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from rbd.language.program import Program
from rbd.language.syntax import Declaration, File, Name, Param, Part, Result, Unreadable
from rbd.model.dimensions import MEASURES
from rbd.model.errors import Diagnostic, ModelError, Span
from rbd.model.walk import post_order

BUILT_IN_VALUES = ("t", "pi")

FIXED_FUNCTIONS = frozenset(
    {"series", "parallel", "kofn", "standby", "supply", "backup", "balance"}
    | {"if", "min", "max", "ceil", "floor", "exp", "log", "sqrt", "sin", "cos"}
    | {"exponential", "weibull", "lognormal", "fixed", "estimate", "observed", "profile", "process", "learn"}
)
"""Those of release 0.1. A type with parameters hides any later one, so that a new function breaks no file."""


@dataclass(eq=False, slots=True)
class Symbol:
    """A declaration in its place. `key` is unique in the model: its name, with its owner's or file's where needed.

    One with indices or parameters is a pattern: each of its members (`bus[2]`) or calls (`cable(40)`) is a symbol too.
    """

    declaration: Declaration
    scope: Scope
    key: str
    inner: Scope
    """Where its own text is resolved: among its local declarations, if it has any."""
    name: str
    kind: str
    pattern: tuple[Declaration, ...] = ()
    """Of a pattern: its declarations. An indexed name may have several."""
    is_call: bool = False
    bound: Any = None
    """Of a parameter or a loop's variable: the value, symbol or template that it stands for."""
    used: bool = False

    @property
    def is_indexed(self) -> bool:
        return bool(self.pattern and self.declaration.indices)

    @property
    def is_callable(self) -> bool:
        return bool(self.pattern) and not self.declaration.indices

    @property
    def label(self) -> str:
        """With the loops' variables filled in."""
        label: str = getattr(self.declaration, "label", "")
        scope: Scope | None = self.inner
        while scope and "{" in label:
            if scope.turn:
                label = label.replace(f"{{{scope.turn[0]}}}", str(scope.turn[1]))
            scope = scope.parent
        return label


@dataclass(eq=False, slots=True)
class Scope:
    """A file, one turn of a loop, or the parameters and the `with { ... }` of its `owner`."""

    file: File
    parent: Scope | None = None
    owner: Symbol | None = None
    own: dict[str, Symbol] = field(default_factory=dict)
    imported: dict[str, list[Symbol]] = field(default_factory=dict)
    is_repeated: bool = False
    """Its text is read more than once: it lies in a loop, or in a type with parameters."""
    turn: tuple[str, int] | None = None
    """A loop's variable and its value."""
    call: tuple[Span, Scope] | None = None
    """The first call with these arguments, and where that stands."""

    def inside(self, owner: Symbol | None, *, is_repeated: bool = False) -> Scope:
        return Scope(self.file, self, owner, is_repeated=is_repeated or self.is_repeated)

    def meanings(self, name: str) -> list[Symbol]:
        """More than one where imports clash."""
        scope = self
        while name not in scope.own and scope.parent:
            scope = scope.parent
        return [scope.own[name]] if name in scope.own else scope.imported.get(name, [])

    def find(self, name: Name) -> Symbol | None:
        """For a parameter that was given a type or a block, that."""
        found = self.meanings(name.text)
        if len(found) > 1:
            first, second = (symbol.scope.file.source.name for symbol in found[:2])
            raise ModelError(
                f"`{name.text}` comes from both {first} and {second}",
                name.span,
                "rename one of them, or declare it in this file",
            )
        for symbol in found:
            symbol.used = True
            return meant(symbol)
        return None

    def calling(self, name: str) -> Scope | None:
        """The nearest scope in which `name(...)` calls a type."""
        scope: Scope | None = None if name in FIXED_FUNCTIONS else self
        while scope and not any(meant(symbol).is_callable for symbol in scope.meanings(name)):
            scope = scope.parent
        return scope

    def visible(self) -> Iterator[Symbol]:
        scope: Scope | None = self
        while scope:
            yield from scope.own.values()
            yield from (symbols[0] for symbols in scope.imported.values())
            scope = scope.parent

    def bind(self, name: Name, kind: str, bound: Any) -> None:
        """Declare a parameter or a loop's variable."""
        self.own[name.text] = Symbol(Declaration(name), self, name.text, self, name.text, kind, bound=bound)


def meant(symbol: Symbol) -> Symbol:
    return symbol.bound if isinstance(symbol.bound, Symbol) else symbol


class Occurrence(Span):
    """A place in one turn of a loop or in one call. It equals only itself, so that nodes with equal spans are alike."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other


def occurrence(span: Span, scope: Scope) -> Span:
    return Occurrence(*span) if scope.is_repeated else span


def build_scopes(program: Program, diagnostics: list[Diagnostic]) -> tuple[Scope, list[Symbol]]:
    """The main file's scope, and every symbol of every file, but for those inside patterns."""
    scopes = {file: Scope(file) for file in program.files}
    symbols = declare([(scopes[file], file.declarations) for file in program.files], diagnostics)
    for file in post_order(program.files, program.imports.__getitem__):
        for imported in program.imports[file]:
            offered = scopes[imported].imported | {name: [symbol] for name, symbol in scopes[imported].own.items()}
            for name, meanings in offered.items():
                known = scopes[file].imported.get(name, [])
                scopes[file].imported[name] = known + [symbol for symbol in meanings if symbol not in known]
    return scopes[program.files[0]], symbols


def declare(pending: list[tuple[Scope, Iterable[Declaration]]], diagnostics: list[Diagnostic]) -> list[Symbol]:
    """Enter declarations, and their local ones, in their scopes."""
    symbols: list[Symbol] = []
    keys: set[str] = set()
    for scope, declarations in pending:
        for declaration in declarations:
            name, kind = declaration.name.text, _kind(declaration)
            if earlier := scope.own.get(name):
                if isinstance(declaration, Unreadable) or isinstance(earlier.declaration, Unreadable):
                    if earlier.pattern:  # It would lack members.
                        earlier.declaration, earlier.pattern = Unreadable(earlier.declaration.name), ()
                        earlier.kind = _kind(earlier.declaration)
                elif declaration.indices and earlier.declaration.indices and kind == earlier.kind:
                    earlier.pattern += (declaration,)
                else:
                    diagnostics.append(already_declared(name, declaration.name.span, earlier.declaration.name.span))
                continue
            if problem := _problem(declaration, scope):
                diagnostics.append(problem)
                declaration = Unreadable(declaration.name)
            key = f"{scope.owner.key}.{name}" if scope.owner else name
            while key in keys:
                key = f"{PurePath(scope.file.source.name.removeprefix('std:')).stem}.{key}"
            keys.add(key)
            symbol = scope.own[name] = Symbol(declaration, scope, key, scope, name, _kind(declaration))
            symbols.append(symbol)
            if declaration.indices or (isinstance(declaration, Part) and declaration.parameters):
                symbol.pattern = (declaration,)
            elif isinstance(declaration, Part) and declaration.locals:
                symbol.inner = scope.inside(symbol)
                pending.append((symbol.inner, declaration.locals))
    return symbols


def _kind(declaration: Declaration) -> str:
    return declaration.kind if isinstance(declaration, Part) else "result" if type(declaration) is Result else "param"


def already_declared(name: str, span: Span, earlier: Span) -> Diagnostic:
    return Diagnostic(f"`{name}` is already declared on line {earlier.line}", span, "rename one of them")


def misnamed(name: Name, what: str) -> Diagnostic | None:
    """What holds a value can't be named as a built-in one."""
    if name.text not in MEASURES and name.text not in BUILT_IN_VALUES:
        return None
    meaning = "a unit of measure" if name.text in MEASURES else "built in"
    return Diagnostic(f"{what} can't be named `{name.text}`, which is {meaning}", name.span, "choose another name")


def _problem(declaration: Declaration, scope: Scope) -> Diagnostic | None:
    name = declaration.name
    if declaration.loops and not declaration.indices:
        indexed = name.text + "".join(f"[{loop.variable.text}]" for loop in declaration.loops)
        return Diagnostic(f"the loop would declare `{name.text}` again and again", name.span, f"write `{indexed}`")
    if isinstance(declaration, Param | Result):
        return misnamed(name, f"a {_kind(declaration)}")
    if not isinstance(declaration, Part):
        return None
    if declaration.kind == "system" and scope.owner:
        return Diagnostic("a system can't be local", name.span, "write `block`, or move it out of `with`")
    if declaration.parameters and name.text in FIXED_FUNCTIONS:
        message = f"a type with parameters can't be named `{name.text}`, which is built in"
        return Diagnostic(message, name.span, "choose another name")
    named: dict[str, Name] = {}
    for parameter, _ in declaration.parameters:
        if named.setdefault(parameter.text, parameter) is not parameter:
            return Diagnostic(f"`{name.text}` has two parameters `{parameter.text}`", parameter.span, "rename one")
        if problem := misnamed(parameter, "a parameter"):
            return problem
    return None
