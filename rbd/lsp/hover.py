"""What can be said at once of the word under the pointer."""

from __future__ import annotations

import re
from collections.abc import Iterator

from rbd.language.builder import Built
from rbd.language.fields import UnitKind
from rbd.language.functions import FUNCTIONS
from rbd.language.groups import GROUPS
from rbd.language.references import Named
from rbd.language.scopes import Symbol
from rbd.language.syntax import Unreadable
from rbd.lsp.analysis import Analysis
from rbd.model.definition import Definition
from rbd.model.dimensions import MEASURES, NUMBER
from rbd.model.equipment import Distribution
from rbd.model.errors import Span
from rbd.model.expressions import Expression
from rbd.model.fields import FIELDS, Field
from rbd.model.metrics import METRICS
from rbd.render.text import numbers
from rbd.render.text.descriptions import figure_text

MOST_MEMBERS = 6
"""How many members of an indexed name, or calls of a type, are shown."""
_MOST_LINES = 12
_LONGEST_LINE = 200


def field_help(field: Field) -> str:
    return field.help if field.dimension == NUMBER else f"{field.help} ({field.dimension.words})"


def measure_help(name: str) -> str:
    size, dimension = MEASURES[name]
    return f"1 {name} = {numbers.number(float(size), 6)} {dimension.base_unit}".rstrip()


def signature(name: str) -> str:
    if name in FUNCTIONS:
        return f"{name}({', '.join(FUNCTIONS[name].parameters)})"
    group = GROUPS[name]
    first, named = group.parameters[: group.positional], group.parameters[group.positional :]
    return f"{name}({', '.join([*first, *['members'] * group.has_members, *(f'{each} =' for each in named)])})"


def built_in_help(analysis: Analysis, offset: int) -> tuple[Span, str] | None:
    """For a field, a metric, a unit of measure or a function."""
    tokens = [("", "", 0), *analysis.tokens_around(offset), ("", "", 0)]
    for (before, _, _), (kind, word, start), (after, _, _) in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if kind in ("NAME", "PERCENT") and start <= offset <= start + len(word):
            span = Span(analysis.source, start, start + len(word))
            if before == "DOT" and word in METRICS:
                return span, f"{word}: {METRICS[word].words}"
            if after == "EQUAL":
                is_field = word in FIELDS and open_bracket(analysis, start)[1] == "{"
                return (span, f"{word}: {field_help(FIELDS[word])}") if is_field else None
            if after == "LPAR" and (word in FUNCTIONS or word in GROUPS):
                return span, signature(word)
            if word in MEASURES:
                return span, measure_help(word)
    return None


def open_bracket(analysis: Analysis, offset: int) -> tuple[str, str]:
    """The innermost bracket that is open at a place, after the word before it."""
    opened, previous = [("", "")], ""
    for kind, word, start in analysis.tokens_around(offset):
        if start >= offset:
            break
        if word in ("(", "[", "{"):
            opened.append((previous, word))
        elif word in (")", "]", "}") and len(opened) > 1:
            opened.pop()
        previous = previous if kind in ("COMMENT", "_NEWLINE") else word
    return opened[-1]


def declaration_lines(named: Named) -> list[str]:
    """As it is written."""
    symbol = named.symbol
    span = symbol.declaration.span
    if span is None or isinstance(symbol.declaration, Unreadable):
        kind = {"variable": "loop variable"}.get(symbol.kind, symbol.kind)
        return [symbol.name if isinstance(symbol.declaration, Unreadable) else f"{kind} {symbol.name}"]
    lines = [line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]} ..." for line in span.text.split("\n")]
    return lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 2], "  ...", lines[-1]]


def members_at(built: Built, mention: Span, named: Named) -> list[Symbol]:
    """The parts that a name stands for: the one that is written there, as in `bus[2]`, or else all."""
    names = set(named.definitions)
    members = [
        symbol for symbol, resolved in built.parts.resolved.items() if resolved and symbol.declaration.name in names
    ]
    written = re.sub(r"\s", "", mention.source.text[mention.start : mention.start + _LONGEST_LINE])
    meant = [each for each in members if each.name[-1] in ")]" and written.startswith(each.name.replace(" ", ""))]
    return meant or members


def value_lines(analysis: Analysis, mention: Span, named: Named) -> list[str] | None:
    """A param's value, or a unit's fields, where its declaration doesn't show them. None where it can't be built."""
    built, symbol = analysis.built, named.symbol
    if symbol.kind in ("parameter", "variable", "junction"):
        return []
    if built is None or not any(each.declaration.name in named.definitions for each in built.parts.context.symbols):
        return None if analysis.has_errors and not symbol.scope.is_repeated and not symbol.scope.parent else []
    if symbol.kind == "param":
        lines = list(_param_lines(built.definition, symbol))
        return [*lines[:MOST_MEMBERS], *_more(len(lines))]
    members = members_at(built, mention, named)
    fields = {each.name: ", ".join(_field_texts(built, each)) for each in members[:MOST_MEMBERS]}
    written = symbol.declaration.span.text if symbol.declaration.span else ""
    if len(members) == 1:
        texts = list(_field_texts(built, members[0]))
        return [] if all(text in written for text in texts) else texts
    return [*(f"{name}: {text}" for name, text in fields.items() if text and text not in written), *_more(len(members))]


def _more(count: int) -> list[str]:
    return [f"(the first {MOST_MEMBERS} of {count:,})"] if count > MOST_MEMBERS else []


def _param_lines(definition: Definition, symbol: Symbol) -> Iterator[str]:
    spans = [each.span for each in symbol.pattern or [symbol.declaration] if each.span]
    for each in definition.inputs.values():
        is_inside = any(span.source is each.span.source and span.start <= each.span.start < span.end for span in spans)
        if each.is_param and is_inside and not each.expression.timed:
            yield f"{each.name} = {numbers.quantity(float(each.expression), each.dimension, 6)}"


def _field_texts(built: Built, symbol: Symbol) -> Iterator[str]:
    resolved = built.parts.resolved[symbol]
    fields = resolved.content.fields if resolved and isinstance(resolved.content, UnitKind) else {}
    for name, (value, _) in fields.items():
        if isinstance(value, str):
            yield f'{name} = "{value}"'
        elif isinstance(value, Distribution) or (
            isinstance(value, Expression) and value.name in built.definition.inputs
        ):
            yield f"{name} = {figure_text(value, built.definition)}"
