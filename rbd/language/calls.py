"""A call of a type with parameters, to a type of its own. Calls with the same arguments give the same one."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import NamedTuple

from rbd.language import syntax
from rbd.language.arguments import match_keywords
from rbd.language.context import Site
from rbd.language.evaluator import Evaluator
from rbd.language.groups import GROUPS
from rbd.language.quantities import Items, Quantity, Value
from rbd.language.scopes import BUILT_IN_VALUES, Scope, Symbol, declare, meant
from rbd.language.syntax import Call, Indexed, Name, Part, Term
from rbd.language.templates import PART_KINDS, Composite, Mention, Repeated, Template
from rbd.model.dimensions import MEASURES, NUMBER
from rbd.model.errors import ModelError, count_of
from rbd.model.expressions import Expression, input_names
from rbd.model.limits import Limit
from rbd.model.walk import Recursion, post_order

CALLS = Limit("RBD_MAX_CALLS", 10_000, "calls of types with different arguments")

_LONGEST_ARGUMENT = 40


class _Argument(NamedTuple):
    meaning: Value | Symbol | Template
    text: str


class Calls:
    def __init__(self, evaluator: Evaluator, structure: Callable[[Term, Site], Recursion[Template | None]]) -> None:
        self._evaluator, self._context, self._structure = evaluator, evaluator.context, structure
        self._made: dict[Hashable, Symbol] = {}
        self._keys: Counter[str] = Counter()
        self._forms: dict[Expression | Hashable, Hashable] = {}
        self._texts: dict[Symbol, str] = {}
        self.called: set[syntax.Declaration] = set()

    def symbol(self, generic: Symbol, call: Call, site: Site) -> Recursion[Symbol | None]:
        """None means that an error is on record."""
        context, part = self._context, generic.declaration
        assert isinstance(part, Part)
        self.called.add(part)
        given = yield from self._arguments(part, call, site)
        if given is None or self._is_recursive(generic, call):
            return None
        identity = (generic, *((name, self._form(argument.meaning)) for name, argument in given.items()))
        if identity not in self._made:
            if not context.is_within(CALLS, len(self._made) + 1, "this call", call.span):
                return None
            symbol = yield from self._new(generic, given, call, site.scope)
            if symbol is None:
                return None
            self._made[identity] = symbol
        return None if context.is_circular(self._made[identity], call.span) else self._made[identity]

    def _arguments(self, part: Part, call: Call, site: Site) -> Recursion[dict[str, _Argument] | None]:
        context, title = self._context, part.name.text
        names = [parameter.name.text for parameter in part.parameters]
        if len(call.arguments) > len(names):
            message = f"`{title}` takes {count_of(len(names), 'argument')}"
            context.error(message, call.arguments[len(names)].span, f"it is `{title}({', '.join(names)})`")
            return None
        if (terms := match_keywords(call, names, len(names), context)) is None:
            return None
        for name, default in part.parameters:
            if default is None and name.text not in terms:
                context.error(f"`{title}` needs `{name.text}`", call.span, f"it is `{title}({', '.join(names)})`")
                return None
        given = {}
        for place, each in enumerate(names):
            if each in terms:
                value = self._evaluator.place if place < len(call.arguments) else self._named_value(each)
                given[each] = yield from self._argument(terms[each], site, value)
        return None if None in given.values() else {name: argument for name, argument in given.items() if argument}

    def _named_value(self, name: str) -> Callable[[Term, Site], Recursion[object]]:
        return lambda term, site: self._evaluator.argument(term, site, name)

    def _argument(
        self, term: Term, site: Site, value: Callable[[Term, Site], Recursion[object]]
    ) -> Recursion[_Argument | None]:
        if not is_structure(term, site.scope):
            if (placed := (yield value(term, site))) is None:
                return None
            return _Argument(placed.value, self._text(placed.span.text, site.scope, placed.value))
        if isinstance(term, Name) and any(meant(each).pattern for each in site.scope.meanings(term.text)):
            pattern = self._context.find(term, site.scope, PART_KINDS)  # To be indexed or called in the body.
            return _Argument(pattern, pattern.name) if pattern else None
        if (template := (yield self._structure(term, site))) is None:
            return None
        if isinstance(template, Mention):
            return _Argument(template.symbol, _shortened(template.symbol.name))
        return _Argument(template, self._text(term.span.text, site.scope))

    def _new(self, generic: Symbol, given: dict[str, _Argument], call: Call, caller: Scope) -> Recursion[Symbol | None]:
        context, part = self._context, generic.declaration
        assert isinstance(part, Part)
        in_order = [parameter.name.text for parameter in part.parameters[: len(given)]]
        texts = (each.text if name in in_order else f"{name}: {each.text}" for name, each in given.items())
        listed = ", ".join(texts)
        self._keys[key := f"{generic.key}({listed})"] += 1
        key = key if self._keys[key] == 1 else f"{key[:-1]} #{self._keys[key]})"
        name = f"{generic.name}({listed})" if listed else generic.name
        symbol = Symbol(part, generic.scope, key, generic.scope, name, "type", is_call=True, used=True)
        scope = symbol.inner = generic.scope.inside(symbol, is_repeated=True)
        scope.call = call.span, caller
        outside = context.enter(symbol)
        for parameter, default in part.parameters:
            argument, site = given.get(parameter.text), Site(scope, f"{key}.{parameter.text}")
            context.bound.add(site.input)
            if argument is None:
                assert default
                is_field = parameter.text not in part.settable_parameters
                argument = yield from self._argument(
                    default, site, self._evaluator.place if is_field else self._evaluator.bind
                )
                if argument is None:
                    break
            meaning = argument.meaning
            kind = "group" if isinstance(meaning, Composite | Repeated) else "param"
            scope.bind(parameter, meaning.kind if isinstance(meaning, Symbol) else kind, meaning)
            self._texts[scope.own[parameter.text]] = argument.text
        context.leave(outside)
        if len(scope.own) < len(part.parameters):
            return None
        context.symbols += declare([(scope, part.locals)], context.diagnostics)
        return symbol

    def _is_recursive(self, generic: Symbol, call: Call) -> bool:
        """A declaration that is no call ends the search: there are only so many, and none may lead to itself."""
        chain = [generic.name]
        for symbol in reversed(self._context.resolving):
            if "(" not in symbol.key:
                break
            chain.append(symbol.declaration.name.text)
            if symbol.declaration is generic.declaration:
                self._context.report(self_call(chain[::-1], call))
                return True
        return False

    def _form(self, meaning: object) -> Hashable:
        """Equal for arguments that stay equal whatever is set."""
        forms = self._forms
        if isinstance(meaning, Items):
            return tuple(
                self._form(item.value) if not isinstance(item.value, Items) else id(item.value)
                for item in meaning.values
            )
        if not isinstance(meaning, Quantity):
            return meaning.text if isinstance(meaning, syntax.Text) else meaning
        for node in post_order([meaning.expression], lambda node: () if node.name or node in forms else node.operands):
            if node not in forms:
                operands = [] if node.name else [forms[operand] for operand in node.operands]
                is_constant = not (node.name or node.timed) and all(isinstance(each, Fraction) for each in operands)
                form = node.name or (node.operator, *operands)
                forms[node] = node.value if is_constant else forms.setdefault(form, str(len(forms)))
        return forms[meaning.expression], meaning.dimension

    def _text(self, written: str, scope: Scope, value: Value | None = None) -> str:
        """An argument as it shows in the call's name: as written, with parameters and loops' variables filled in."""

        def filled(word: re.Match[str]) -> str:
            for symbol in scope.meanings(word[0]):
                if symbol.scope.turn:
                    return str(symbol.scope.turn[1])
                text = self._texts.get(symbol, word[0])
                return f"({text})" if re.search(r"[-+*/^]", text) and word[0] != written else text
            return word[0]

        text = " ".join(re.sub(r"(?<![\w.])[^\W\d]\w*", filled, re.sub(r"#.*", "", written)).split())
        is_literal = re.fullmatch(r"[\d_.]+([eE][-+]?\d+)? ?%?", written)
        if isinstance(value, Quantity) and value.dimension == NUMBER and not is_literal:
            is_constant = not (input_names([value.expression]) or value.expression.timed)
            text = f"{float(value.expression):.12g}" if is_constant else text
        return _shortened(text).replace(" =", ":").replace("=", ":")  # `--set` takes the first `=` for its own.


def _shortened(text: str) -> str:
    """Calls in calls would make names of any length. Brackets in a name must pair up."""
    if len(text) <= _LONGEST_ARGUMENT and '"' not in text and text.count("(") == text.count(")"):
        return text
    return re.sub(r"[\W_]+", " ", text[:_LONGEST_ARGUMENT]).strip() + "..." * (len(text) > _LONGEST_ARGUMENT)


def is_structure(term: Term, scope: Scope) -> bool:
    """Whether an argument is a part, and not a value."""
    copies = False
    while isinstance(term, syntax.Operation) and term.operator == "*":
        term, copies = term.operands[1], True
    if isinstance(term, Call):
        name = term.function.text
        return name in GROUPS or name == "fed" or bool(scope.calling(name))
    term = term.base if isinstance(term, Indexed) else term
    if not isinstance(term, Name):
        return isinstance(term, syntax.NetworkTerm)
    kinds = ("type",) if copies and (term.text in MEASURES or term.text in BUILT_IN_VALUES) else (*PART_KINDS, "group")
    return any(symbol.kind in kinds for symbol in scope.meanings(term.text))


def self_call(chain: list[str], call: Term) -> ModelError:
    return ModelError(f"`{chain[0]}` calls itself: {' -> '.join(chain)}", call.span, "repeat things with `for`")
