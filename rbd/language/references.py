"""Where each name is declared and where it is used, from the syntax alone.

Nothing is evaluated, so this covers a file with errors, a type that is never called and a loop that is empty.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from rbd.language import syntax
from rbd.language.calls import is_structure
from rbd.language.groups import GROUPS
from rbd.language.program import Program
from rbd.language.scopes import BUILT_IN_VALUES, FIXED_FUNCTIONS, Scope, Symbol, build_scopes, declare
from rbd.language.syntax import Call, Declaration, Indexed, Loop, Name, Part, Term
from rbd.model.dimensions import MEASURES
from rbd.model.errors import Span
from rbd.model.walk import Recursion, run


@dataclass(eq=False)
class Named:
    """A name, with all that refers to it."""

    symbol: Symbol
    """Its `kind` is `param`, `type`, `block`, `system`, `result`, `parameter`, `variable` or `junction`."""
    definitions: list[Name]
    """An indexed name may be declared in several places."""
    references: list[Name] = field(default_factory=list)


class References:
    def __init__(self, program: Program) -> None:
        self.main, symbols = build_scopes(program, [])
        self.names: dict[Symbol, Named] = {}
        self.undeclared: list[tuple[Name, Scope, Declaration | None]] = []
        """Each with the outermost declaration around it."""
        self.calls: dict[Declaration | None, list[tuple[Name, Symbol]]] = {}
        """The types with parameters that each outermost declaration mentions."""
        self._scopes: list[tuple[Span, Scope]] = []
        self._nodes: dict[Declaration | None, dict[str, Symbol]] = {}
        self._load_points: list[tuple[Declaration | None, Name, Scope]] = []
        self._parameters: dict[Declaration, dict[str, Symbol]] = {}
        self._keywords: list[tuple[Declaration, Name]] = []
        self._outermost: Declaration | None = None
        for symbol in symbols:
            if symbol.scope.parent is None:
                run(self._symbol(symbol))
        self._outermost = None
        for requirement in self.main.file.requirements:
            run(
                self._repeated(
                    requirement.loops, requirement.span, [requirement.subject, requirement.target], self.main
                )
            )
        self._refer_ahead()

    def at(self, source_name: str, offset: int) -> Named | None:
        """The name that is declared or used at this place."""
        for named in self.names.values():
            for name in (*named.definitions, *named.references):
                if name.span.source.name == source_name and name.span.start <= offset <= name.span.end:
                    return named
        return None

    def visible_at(self, offset: int) -> list[Symbol]:
        """What a name at this place of the main file can mean."""
        source = self.main.file.source
        around = [scope for span, scope in self._scopes if span.source is source and span.start <= offset <= span.end]
        return list({each.name: each for each in reversed(list([self.main, *around][-1].visible()))}.values())

    def _named(self, symbol: Symbol) -> Named:
        if symbol not in self.names:
            self.names[symbol] = Named(symbol, [each.name for each in symbol.pattern or [symbol.declaration]])
        return self.names[symbol]

    def _bind(self, scope: Scope, name: Name, kind: str) -> None:
        if name.text in scope.own:
            self._named(scope.own[name.text]).definitions.append(name)
        else:
            scope.bind(name, kind, None)
            self._named(scope.own[name.text])

    def _inside(self, scope: Scope, span: Span | None, owner: Symbol | None = None) -> Scope:
        inner = scope.inside(owner or scope.owner)
        self._scopes += [(span, inner)] if span else []
        return inner

    def _symbol(self, symbol: Symbol) -> Recursion[None]:
        self._named(symbol)
        for declaration in symbol.pattern or [symbol.declaration]:
            if symbol.scope.parent is None:
                self._outermost = declaration
            scope = yield from self._loops(declaration.loops, declaration.span, symbol.scope)
            yield from self._terms(declaration.indices, scope)
            if isinstance(declaration, syntax.Param | syntax.Result):
                yield self._term(declaration.value, scope)
            elif isinstance(declaration, Part):
                yield from self._part(symbol, declaration, scope)

    def _part(self, symbol: Symbol, part: Part, scope: Scope) -> Recursion[None]:
        if part.parameters or part.locals:
            scope = self._inside(scope, part.span, symbol)
            for name, default in part.parameters:
                yield from self._terms([default] if default else [], scope, None)
                self._bind(scope, name, "parameter")
            self._parameters[part] = dict(scope.own)
            declare([(scope, part.locals)], [])
            self._nodes.setdefault(self._outermost, {}).update(scope.own)
            for local in list(scope.own.values())[len(self._parameters[part]) :]:
                yield self._symbol(local)
        yield from self._terms(filter(None, [part.base, part.structure]), scope, True)
        yield from self._terms((keyword.value for keyword in part.fields), scope)

    def _loops(self, loops: Iterable[Loop], span: Span | None, scope: Scope) -> Recursion[Scope]:
        for variable, first, last in loops:
            yield from self._terms((first, last), scope)
            scope = self._inside(scope, span)
            self._bind(scope, variable, "variable")
        return scope

    def _repeated(
        self, loops: tuple[Loop, ...], span: Span, terms: Iterable[Term], scope: Scope, is_part: bool | None = False
    ) -> Recursion[None]:
        scope = yield from self._loops(loops, span.through(loops[-1].last.span) if loops else span, scope)
        yield from self._terms(terms, scope, is_part)

    def _terms(self, terms: Iterable[Term], scope: Scope, is_part: bool | None = False) -> Recursion[None]:
        """`is_part` is None for an argument, which may be a part or a value."""
        for term in terms:
            yield self._term(term, scope, is_structure(term, scope) if is_part is None else is_part)

    def _term(self, term: Term, scope: Scope, is_part: bool = False) -> Recursion[None]:
        match term:
            case Name() if is_part or not (term.text in MEASURES or term.text in BUILT_IN_VALUES):
                self._refer(term, scope)
            case Indexed():
                yield self._term(term.base, scope, is_part)
                yield from self._terms(term.indices, scope)
            case syntax.Operation():
                yield from self._terms(term.operands[:-1], scope)
                yield self._term(term.operands[-1], scope, is_part)
            case syntax.Sequence():
                yield from self._terms(term.items, scope)
            case syntax.Gate():
                yield from self._terms(term.members, scope, True)
            case syntax.Each():
                yield from self._repeated(term.loops, term.span, [term.body], scope, is_part)
            case syntax.MetricOf():
                yield self._term(term.system, scope, True)
                yield from self._terms(term.metric.arguments if isinstance(term.metric, Call) else (), scope)
            case syntax.NetworkTerm():
                yield from self._network(term, scope)
            case Call():
                yield from self._call(term, scope)

    def _call(self, call: Call, scope: Scope) -> Recursion[None]:
        name, arguments = call.function.text, call.arguments
        if declaring := scope.calling(name):
            self._refer(call.function, declaring)
            self._keywords += [(declaring.meanings(name)[0].declaration, keyword.name) for keyword in call.keywords]
            yield from self._terms([*arguments, *(keyword.value for keyword in call.keywords)], scope, None)
            return
        if name == "fed" and len(arguments) == 2:
            yield self._term(arguments[0], scope, True)
            network, node = (next(_names_in(term), None) for term in arguments)
            meanings = scope.meanings(network.text) if network else []
            if node:
                self._load_points.append((meanings[0].declaration if meanings else None, node, scope))
            yield from self._terms(arguments[1].indices if isinstance(arguments[1], Indexed) else (), scope)
            return
        if any(symbol.kind == "parameter" for symbol in scope.meanings(name)) and name not in FIXED_FUNCTIONS:
            self._refer(call.function, scope)
        values = len(arguments) if name not in GROUPS else 0 if _has_k(call) else GROUPS[name].positional
        yield from self._terms([*arguments[:values], *(keyword.value for keyword in call.keywords)], scope)
        yield from self._terms(arguments[values:], scope, True)

    def _network(self, term: syntax.NetworkTerm, outside: Scope) -> Recursion[None]:
        """A junction hides no param, so junctions have a scope that only vertices look in."""
        junctions = outside.inside(outside.owner)
        for chain in term.junctions:
            for name in _names_in(chain.vertices[0]):
                self._bind(junctions, name, "junction")
        self._nodes.setdefault(self._outermost, {}).update(junctions.own)
        for chain in (*term.junctions, *term.chains):
            span = chain.vertices[0].span.through(chain.loops[-1].last.span) if chain.loops else None
            scope = yield from self._loops(chain.loops, span, outside)
            for vertex in chain.vertices:
                base = next(_names_in(vertex), None)
                if isinstance(vertex, Call) or base is None or base.text not in {"in", "out", *junctions.own}:
                    yield self._term(vertex, scope, True)
                    continue
                if chain.arrows and base.text in junctions.own:
                    self._refer(base, junctions)
                yield from self._terms(vertex.indices if isinstance(vertex, Indexed) else (), scope)

    def _refer(self, name: Name, scope: Scope) -> None:
        meanings = scope.meanings(name.text)
        if not meanings:
            self.undeclared.append((name, scope, self._outermost))
        for symbol in meanings:
            self._named(symbol).references.append(name)
            if symbol.is_callable:
                self.calls.setdefault(self._outermost, []).append((name, symbol))

    def _refer_ahead(self) -> None:
        """To what is inside a declaration that may come later: the node of a `fed`, and a named argument."""
        for network, name, scope in self._load_points:
            own = self._nodes.get(network, {}).get(name.text)
            others = (nodes[name.text] for nodes in self._nodes.values() if name.text in nodes)
            for symbol in filter(None, [own or next(iter(scope.meanings(name.text)), None) or next(others, None)]):
                self._named(symbol).references.append(name)
        for part, name in self._keywords:
            if parameter := self._parameters.get(part, {}).get(name.text):
                self._named(parameter).references.append(name)


def _names_in(term: Term) -> Iterator[Name]:
    """The name that a term starts with, if it does."""
    name = term.base if isinstance(term, Indexed) else term.function if isinstance(term, Call) else term
    if isinstance(name, Name):
        yield name


def _has_k(call: Call) -> bool:
    return any(keyword.name.text == "k" for keyword in call.keywords)
