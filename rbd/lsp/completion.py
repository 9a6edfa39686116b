"""What may be typed at a place. It goes by the tokens before it, as the statement is seldom whole yet."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Kind

from rbd.language.evaluator import MATHEMATICS
from rbd.language.functions import FUNCTIONS
from rbd.language.groups import GROUPS
from rbd.language.loading import library_paths
from rbd.language.parsing.syntax_errors import STATEMENTS
from rbd.language.scopes import BUILT_IN_VALUES, Symbol
from rbd.language.syntax import Part, Unreadable
from rbd.lsp.analysis import Analysis
from rbd.lsp.hover import field_help, measure_help, open_bracket, signature
from rbd.model.dimensions import MEASURES
from rbd.model.errors import Span
from rbd.model.fields import FIELDS
from rbd.model.metrics import METRICS

_KINDS = {"type": Kind.Class, "block": Kind.Struct, "system": Kind.Module, "param": Kind.Constant}
_LOCALS = ("param", "type", "block")
_IMPORTED = (".rbd", ".csv", ".tsv", ".xlsx", ".xml")


class Choice(NamedTuple):
    label: str
    kind: Kind
    detail: str = ""
    suffix: str = ""


def completions(analysis: Analysis, offset: int) -> tuple[Span, list[Choice]]:
    """What the choice would replace, and the choices, the likeliest first."""
    source = analysis.source
    line = source.text[source.line_starts[Span(source, offset, offset).line - 1] : offset]
    if path := re.fullmatch(r'\s*import\s*"([^"]*)', line):
        return Span(source, offset - len(path[1]), offset), list(_files(analysis.path, path[1]))
    if re.search('["#]', re.sub('"[^"]*"', "", line)):
        return Span(source, offset, offset), []
    tokens = [token for token in analysis.tokens_around(offset) if token[2] < offset and token[0] != "COMMENT"]
    start = offset
    if tokens and tokens[-1][2] + len(tokens[-1][1]) >= offset:
        if tokens[-1][0] == "NUMBER":  # A unit is offered once there is a space or a letter.
            return Span(source, offset, offset), []
        start = tokens.pop()[2] if tokens[-1][1].isidentifier() else offset
    choices: dict[str, Choice] = {}
    for choice in _choices(analysis, start, [word for _, word, _ in tokens], tokens[-1][0] if tokens else "_NEWLINE"):
        choices.setdefault(choice.label + choice.suffix, choice)
    return Span(source, start, offset), list(choices.values())


def _choices(analysis: Analysis, start: int, words: list[str], previous: str) -> Iterator[Choice]:
    owner, bracket = open_bracket(analysis, start)
    last = next((word for word in reversed(words) if word != "\n"), "")
    continues = last in ("=", "+", "-", "*", "/", "^", "->", "--", "..")
    starts_an_item = previous in ("_NEWLINE", "_COMMA", "LBRACE", "LPAR") and not continues
    if previous == "NUMBER":
        yield from _measures()
    elif previous == "DOT":
        yield from (Choice(name, Kind.Property, metric.words) for name, metric in METRICS.items())
    elif starts_an_item and not bracket:
        yield from _keywords(STATEMENTS if previous == "_NEWLINE" else ())
    elif starts_an_item and bracket == "{" and owner == "with" and "import" not in words:
        yield from _keywords(_LOCALS)
    elif starts_an_item and bracket == "{" and owner != "network":
        given = words[len(words) - words[::-1].index("{") :]
        stated = {word for before, word in zip(["", *given], given, strict=False) if before in ("", ",", "\n")}
        for name, field in FIELDS.items():
            if name not in stated:
                yield Choice(name, Kind.Field, field_help(field), "" if owner == "with" else " = ")
    elif last not in (*_LOCALS, "system", "result", "model", "import", "for"):
        if last == "/":
            yield from _measures()
        if starts_an_item and bracket == "(":
            yield from (Choice(name, Kind.Field, f"of {owner}", " = ") for name in _parameters(analysis, owner, start))
        yield from _names(analysis, start, ("type",) if last == ":" else None)
        if last != ":":
            yield from _keywords(("in", "out", "junction") if (owner, bracket) == ("network", "{") else ())
            yield from (Choice(name, Kind.Function, signature(name)) for name in (*GROUPS, *FUNCTIONS))
            yield from (Choice(name, Kind.Function) for name in ("fed", *MATHEMATICS))
            yield from _keywords(("network", "with", "for", *BUILT_IN_VALUES))
            yield from _measures() if last == "*" else ()


def _keywords(words: Iterable[str]) -> list[Choice]:
    return [Choice(word, Kind.Keyword) for word in words]


def _measures() -> list[Choice]:
    return [Choice(name, Kind.Unit, measure_help(name)) for name in MEASURES]


def _names(analysis: Analysis, offset: int, kinds: tuple[str, ...] | None) -> Iterator[Choice]:
    statement = analysis.statement_at(offset)
    junctions = [
        symbol
        for symbol in analysis.references.names
        if symbol.kind == "junction" and (span := symbol.declaration.name.span).source is statement.source
        if statement.start <= span.start < statement.end or open_bracket(analysis, offset)[0] == "fed"
    ]
    for symbol in (*analysis.references.visible_at(offset), *junctions):
        if kinds is None or symbol.kind in (*kinds, "parameter"):
            yield Choice(symbol.name, _KINDS.get(symbol.kind, Kind.Variable), _detail(symbol))
    if analysis.is_unreadable(offset) and kinds is None:  # Its own parameters and locals are in no scope.
        tokens = analysis.tokens_around(offset)
        for kind, word, start in tokens:
            is_built_in = any(word in table for table in (FIELDS, MEASURES, GROUPS, FUNCTIONS, MATHEMATICS))
            if kind == "NAME" and start != offset and not is_built_in:
                yield Choice(word, Kind.Text)


def _detail(symbol: Symbol) -> str:
    return "" if isinstance(symbol.declaration, Unreadable) else f"{symbol.kind} {symbol.label}".rstrip()


def _parameters(analysis: Analysis, function: str, offset: int) -> Iterable[str]:
    for symbol in analysis.references.visible_at(offset):
        if symbol.name == function and symbol.is_callable and isinstance(symbol.declaration, Part):
            return [parameter.name.text for parameter in symbol.declaration.parameters]
    known = GROUPS.get(function) or FUNCTIONS.get(function)
    return known.parameters if known else ()


def _files(own: Path, typed: str) -> Iterator[Choice]:
    folder = typed[: typed.rfind("/") + 1]
    yield from (Choice(name, Kind.Module) for name in library_paths() if not folder)
    with suppress(OSError, ValueError):
        for path in sorted((own.parent / folder).iterdir()):
            if path.is_dir() and not path.name.startswith("."):
                yield Choice(f"{folder}{path.name}/", Kind.Folder)
            elif path.suffix.lower() in _IMPORTED and path != own:
                yield Choice(folder + path.name, Kind.File)
