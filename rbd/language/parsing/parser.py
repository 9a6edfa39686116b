"""Text to syntax. After a syntax error the other statements are still read, so that all errors show at once."""

from __future__ import annotations

import re
from typing import Any

from rbd.language import syntax
from rbd.language.memory import paused_collection
from rbd.language.parsing import lalr
from rbd.language.parsing.rules import PLACE, Rules
from rbd.language.parsing.syntax_errors import explain
from rbd.language.parsing.tokens import scan, significant
from rbd.language.syntax import Name, Term
from rbd.model.errors import Diagnostic, ModelError, Source, Span

_STATEMENT_START = re.compile(
    r"[^\S\n]*(?:(model|import|param|type|block|system|require)\b(?![^\S\n]*[=,)}])|result\s+\w+\s*(\[.*\]\s*)?=)"
)
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|“[^”\n]*”|#.*')
_DECLARED_NAMES = re.compile(r"^\s*(?!require\b)\w+\s+(\w+(?:\s*,\s*\w+)*)")
_MOST_ERRORS = 200


def _parse(span: Span, rule: str) -> Any:
    PLACE.source = span.source
    try:
        return lalr.parse(significant(scan(span.source.text, span.start, span.end)), rule, Rules)
    except lalr.Unexpected as error:
        raise ModelError([explain(error.token, error.expected, span)]) from None


def parse_value(span: Span) -> Term:
    """One expression, such as the right side of `--set`."""
    term: Term = _parse(span, "setting")
    return term


@paused_collection()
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
    starts = statement_starts(source)
    for start, end in zip(starts, [*starts[1:], len(source.text)], strict=True):
        span = Span(source, start, end)
        try:
            statements += _parse(span, "file")
        except ModelError as error:
            errors += error.diagnostics
            if len(errors) >= _MOST_ERRORS:
                raise ModelError(errors) from None
            declared = _DECLARED_NAMES.match(re.sub(r"\[[^][\n]*\]", "", _STRING_OR_COMMENT.sub("", span.text)))
            names = re.findall(r"\w+", declared[1]) if declared else []
            statements.append(("declarations", [syntax.Unreadable(Name(span, name), span=span) for name in names]))
    return statements, errors


def statement_starts(source: Source) -> list[int]:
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
