"""Text to syntax. After a syntax error the other statements are still read, so that all errors show at once."""

from __future__ import annotations

import functools
import re
import threading
import unicodedata
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from rbd.formats.bundled import bundled_folder
from rbd.language import syntax
from rbd.language.syntax import Call, Chain, Keyword, Name, Term, Text
from rbd.language.syntax_errors import explain
from rbd.language.tokens import LineBreaks
from rbd.model.errors import Diagnostic, ModelError, Source, Span

_STATEMENT_START = re.compile(r"[^\S\n]*(model|import|param|type|block|system|require)\b(?![^\S\n]*[=,)}])")
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|“[^”\n]*”|#.*')
_DECLARED_NAMES = re.compile(r"^\s*\w+\s+(\w+(?:\s*,\s*\w+)*)")
_MOST_ERRORS = 200


class _Place(threading.local):
    """The text being parsed. The parser is built once and shared, so this can't be the builder's own state."""

    source: Source
    offset: int


_PLACE = _Place()


def _span(token: Token) -> Span:
    start = _PLACE.offset + (token.start_pos or 0)
    return Span(_PLACE.source, start, start + len(token))


def _name(token: Token) -> Name:
    return Name(_span(token), str(token) if token.isascii() else unicodedata.normalize("NFC", token))


def _text(token: Token) -> Text:
    return Text(_span(token), token[1:-1].replace('""', '"'))


@v_args(inline=True)
class _SyntaxBuilder(Transformer[Token, Any]):
    """One method for each rule of the grammar."""

    def file(self, *statements: Any) -> tuple[Any, ...]:
        return statements

    def setting(self, term: Term) -> Term:
        return term

    def title(self, keyword: Token, text: Token) -> tuple[str, list[Text]]:
        return "titles", [_text(text)]

    def import_(self, keyword: Token, text: Token) -> tuple[str, list[Text]]:
        return "imports", [_text(text)]

    def require(
        self, keyword: Token, system: Token, metric: Name | Call, comparison: Token, target: Term
    ) -> tuple[str, list[syntax.Require]]:
        span = _span(system).through(target.span)
        return "requirements", [syntax.Require(_name(system), metric, _name(comparison), target, span)]

    def param(self, labelled: tuple[Name, str], value: Term) -> tuple[str, list[syntax.Param]]:
        return "declarations", [syntax.Param(*labelled, value)]

    def part(self, kind: Any, names: Any, body: Any, local: Any) -> tuple[str, list[syntax.Part]]:
        return "declarations", [
            syntax.Part(name, label, kind.value, locals=local or (), **body) for name, label in names
        ]

    def names(self, *labelled: tuple[Name, str]) -> tuple[tuple[Name, str], ...]:
        return labelled

    def labelled(self, name: Token, label: Token | None) -> tuple[Name, str]:
        return _name(name), _text(label).text if label else ""

    def unit_body(self, fields: tuple[Keyword, ...]) -> dict[str, Any]:
        return {"fields": fields}

    def derived_body(self, base: Name, fields: tuple[Keyword, ...] | None) -> dict[str, Any]:
        return {"base": base, "fields": fields or ()}

    def structure_body(self, structure: Term) -> dict[str, Any]:
        return {"structure": structure}

    def fields(self, *fields: Keyword) -> tuple[Keyword, ...]:
        return fields

    def locals(self, *statements: tuple[str, list[syntax.Declaration]]) -> tuple[syntax.Declaration, ...]:
        return tuple(declaration for _, declarations in statements for declaration in declarations)

    def binary(self, left: Term, operator: Token, right: Term) -> Term:
        return syntax.Operation(left.span.through(right.span), str(operator), (left, right))

    def sign(self, sign: Token, operand: Term) -> Term:
        return operand if sign == "+" else syntax.Operation(_span(sign).through(operand.span), "negate", (operand,))

    def number(self, digits: Token, measure: Token | None) -> Term:
        if measure is None:
            return syntax.Number(_span(digits), str(digits))
        return syntax.Number(_span(digits).through(_span(measure)), str(digits), _name(measure))

    def text(self, token: Token) -> Text:
        return _text(token)

    def name(self, token: Token) -> Name:
        return _name(token)

    def grouped(self, opening: Token, term: Term, closing: Token) -> Term:
        term.span = _span(opening).through(_span(closing))
        return term

    def sequence(self, opening: Token, *rest: Any) -> Term:
        return syntax.Sequence(_span(opening).through(_span(rest[-1])), rest[:-1])

    def call(self, function: Token, opening: Token, *rest: Any) -> Call:
        arguments = tuple(item for item in rest if isinstance(item, Term))
        keywords = tuple(item for item in rest if isinstance(item, Keyword))
        return Call(_span(function).through(_span(rest[-1])), _name(function), arguments, keywords)

    def keyword(self, name: Token, value: Term) -> Keyword:
        return Keyword(_name(name), value)

    def network(self, keyword: Token, *items: Name | Chain) -> Term:
        junctions: list[Name] = []
        chains: list[Chain] = []
        listing_junctions = False
        for item in items:
            if isinstance(item, Name):
                junctions.append(item)
                listing_junctions = True
            elif listing_junctions and not item.arrows and isinstance(item.vertices[0], Name):
                junctions.append(item.vertices[0])
            else:
                chains.append(item)
                listing_junctions = False
        return syntax.NetworkTerm(_span(keyword), tuple(junctions), tuple(chains))

    def junction(self, name: Name) -> Name:
        return name

    def chain(self, *items: Any) -> Chain:
        return Chain(items[::2], tuple(map(str, items[1::2])))


@functools.cache
def _parser() -> Lark:
    grammar = (bundled_folder("grammars") / "rbd.lark").read_text(encoding="utf-8")
    return Lark(
        grammar,
        parser="lalr",
        lexer="basic",
        start=["file", "setting"],
        postlex=LineBreaks(),
        transformer=_SyntaxBuilder(),
    )


def _parse(span: Span, rule: str) -> Any:
    _PLACE.source, _PLACE.offset = span.source, span.start
    try:
        return _parser().parse(span.text, start=rule)
    except UnexpectedInput as error:
        raise ModelError([explain(error, span)]) from None


def parse_value(span: Span) -> Term:
    """One expression, such as the right side of `--set`."""
    term: Term = _parse(span, "setting")
    return term


def parse_file(source: Source, diagnostics: list[Diagnostic]) -> syntax.File:
    """The statements that can be read. An error for each of the others is added to `diagnostics`."""
    file = syntax.File(source, [], [], [], [])
    try:
        statements = _parse(Span(source, 0, len(source.text)), "file")
    except ModelError as first_error:
        statements, errors = _parse_statement_by_statement(source)
        diagnostics += errors or first_error.diagnostics
    for attribute, items in statements:
        getattr(file, attribute).extend(items)
    return file


def _parse_statement_by_statement(source: Source) -> tuple[list[Any], list[Diagnostic]]:
    statements: list[Any] = []
    errors: list[Diagnostic] = []
    starts = _statement_starts(source)
    for start, end in zip(starts, [*starts[1:], len(source.text)], strict=True):
        span = Span(source, start, end)
        try:
            statements += _parse(span, "file")
        except ModelError as error:
            errors += error.diagnostics
            if len(errors) >= _MOST_ERRORS:
                raise ModelError(errors) from None
            declared = _DECLARED_NAMES.match(_STRING_OR_COMMENT.sub("", span.text))
            names = re.findall(r"\w+", declared[1]) if declared else []
            statements.append(("declarations", [syntax.Unreadable(Name(span, name)) for name in names]))
    return statements, errors


def _statement_starts(source: Source) -> list[int]:
    """Lines that begin with a keyword or look like a statement, but for local declarations."""
    starts = [0]
    depth = 0
    among_locals = False
    for start, line in zip(source.line_starts, source.text.split("\n"), strict=False):
        code = _STRING_OR_COMMENT.sub("", line)
        keyword = _STATEMENT_START.match(code)
        local = among_locals and depth > 0 and keyword and keyword[1] in ("block", "type", "param")
        if (keyword and not local) or (depth <= 0 and re.match(r"(?!with\b)\w+\s+\w+\s*[={:]", code)):
            starts.append(start)
            depth, among_locals = 0, False
        among_locals = among_locals or bool(re.search(r"\bwith\b", code))
        depth += sum(map(code.count, "([{")) - sum(map(code.count, ")]}"))
    return starts
