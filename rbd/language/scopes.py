"""Which declaration a name means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import PurePath

from rbd.language.program import Program
from rbd.language.syntax import Declaration, File, Name, Param, Part, Unreadable
from rbd.model.dimensions import MEASURES
from rbd.model.errors import Diagnostic, ModelError
from rbd.model.walk import post_order

BUILT_IN_VALUES = ("t", "pi")


@dataclass(eq=False, slots=True)
class Symbol:
    """A declaration in its place. `key` is unique in the model: its name, with its owner's or file's where needed."""

    declaration: Declaration
    scope: Scope
    key: str
    inner: Scope
    """Where its own text is resolved: among its local declarations, if it has any."""
    used: bool = False

    @property
    def name(self) -> str:
        return self.declaration.name.text

    @property
    def kind(self) -> str:
        return self.declaration.kind if isinstance(self.declaration, Part) else "param"


@dataclass(eq=False)
class Scope:
    """A file, or the `with { ... }` of its `owner`."""

    file: File
    parent: Scope | None = None
    owner: Symbol | None = None
    own: dict[str, Symbol] = field(default_factory=dict)
    imported: dict[str, list[Symbol]] = field(default_factory=dict)

    def find(self, name: Name) -> Symbol | None:
        scope = self
        while name.text not in scope.own and scope.parent:
            scope = scope.parent
        found = [scope.own[name.text]] if name.text in scope.own else scope.imported.get(name.text, [])
        if len(found) > 1:
            first, second = (symbol.scope.file.source.name for symbol in found[:2])
            raise ModelError(
                f"`{name.text}` comes from both {first} and {second}",
                name.span,
                "rename one of them, or declare it in this file",
            )
        for symbol in found:
            symbol.used = True
        return found[0] if found else None

    def visible(self) -> Iterator[Symbol]:
        scope: Scope | None = self
        while scope:
            yield from scope.own.values()
            yield from (symbols[0] for symbols in scope.imported.values())
            scope = scope.parent


def build_scopes(program: Program, diagnostics: list[Diagnostic]) -> tuple[Scope, list[Symbol]]:
    """The main file's scope, and every symbol of every file."""
    scopes = {file: Scope(file) for file in program.files}
    symbols: list[Symbol] = []
    keys: set[str] = set()
    pending: list[tuple[Scope, Iterable[Declaration]]] = [(scopes[file], file.declarations) for file in program.files]
    for scope, declarations in pending:
        for declaration in declarations:
            if problem := _clash(declaration, scope):
                diagnostics.append(problem)
                continue
            key = f"{scope.owner.key}.{declaration.name.text}" if scope.owner else declaration.name.text
            while key in keys:
                key = f"{PurePath(scope.file.source.name.removeprefix('std:')).stem}.{key}"
            keys.add(key)
            symbol = scope.own[declaration.name.text] = Symbol(declaration, scope, key, scope)
            symbols.append(symbol)
            if isinstance(declaration, Part) and declaration.locals:
                symbol.inner = Scope(scope.file, scope, symbol)
                pending.append((symbol.inner, declaration.locals))
    for file in post_order(program.files, program.imports.__getitem__):
        for imported in program.imports[file]:
            offered = scopes[imported].imported | {name: [symbol] for name, symbol in scopes[imported].own.items()}
            for name, meanings in offered.items():
                known = scopes[file].imported.get(name, [])
                scopes[file].imported[name] = known + [symbol for symbol in meanings if symbol not in known]
    return scopes[program.files[0]], symbols


def _clash(declaration: Declaration, scope: Scope) -> Diagnostic | None:
    name = declaration.name
    if earlier := scope.own.get(name.text):
        if isinstance(declaration, Unreadable) or isinstance(earlier.declaration, Unreadable):
            return None
        line = earlier.declaration.name.span.line
        return Diagnostic(f"`{name.text}` is already declared on line {line}", name.span, "rename one of them")
    if isinstance(declaration, Param) and (name.text in MEASURES or name.text in BUILT_IN_VALUES):
        meaning = "a unit of measure" if name.text in MEASURES else "built in"
        return Diagnostic(f"a param can't be named `{name.text}`, which is {meaning}", name.span, "choose another name")
    if isinstance(declaration, Part) and declaration.kind == "system" and scope.owner:
        return Diagnostic("a system can't be local", name.span, "write `block`, or move it out of `with`")
    return None
