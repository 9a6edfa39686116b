"""Mends as edits. A mend is prose, so the edits that it may mean are tried, and one is offered only if it works."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from rbd.language.loading import key_of
from rbd.lsp.analysis import Analysis
from rbd.model.errors import Diagnostic, Span

# Not "write it like `...`", whose figures are only an example.
_REPLACEMENT = re.compile(r"(?:did you mean|(?:for a percentage )?write(?: just| copies as)?|compare with|use) `")
_FIELD_BEFORE = re.compile(r"\w+\s*=\s*$")
_SLIPS = {"a comment starts with `#`": (r"/+", "#"), "write a power with `^`": (r"\*\*", "^")}


class Fix(NamedTuple):
    title: str
    span: Span
    text: str


def fixes(analysis: Analysis, diagnostic: Diagnostic) -> list[Fix]:
    span = diagnostic.span
    if span is None or span.source is not analysis.source:
        return []
    found: dict[str, Fix] = {}
    for fix in _candidates(analysis, span, diagnostic.mend):
        if fix.title not in found and _mends(analysis, diagnostic, fix):
            found[fix.title] = fix
    return list(found.values())


def _candidates(analysis: Analysis, span: Span, mend: str) -> Iterator[Fix]:
    source, start, end = span
    line_start = source.line_starts[span.line - 1]
    quoted = [each for each in re.findall(r"`([^`]+)`", mend) if "..." not in each]
    if _REPLACEMENT.match(mend):
        for text in quoted:
            title = f"Change to `{text}`"
            field = _FIELD_BEFORE.search(source.text, line_start, start)
            if field and re.match(r"\w+ = ", text):
                yield Fix(title, Span(source, field.start(), end), text)
            elif re.fullmatch('".*"', span.text) and '"' not in text:  # A file's name, or a column's.
                folder = span.text[1 : span.text.rfind("/") + 1]
                yield Fix(title, span, f'"{folder}{text}"')
            elif text == '"' and (
                closing := re.compile("['‘’]").search(source.text, end, source.line_starts[span.line])
            ):
                yield Fix(title, Span(source, start, closing.end()), f'"{source.text[end : closing.start()]}"')
            else:
                yield Fix(title, span, text)
    elif mend.startswith("add its unit"):
        for text in quoted:
            yield Fix(f"Change to `{text}`", span, text)
            if text.endswith("/ h"):  # As likely, and 8,760 times less.
                yield Fix(f"Change to `{text[:-1]}yr`", span, f"{text[:-1]}yr")
    elif mend in ("add `)`", "add `]`", "add `}`"):
        last = [token for token in analysis.tokens_around(start) if token[0] not in ("COMMENT", "_NEWLINE")][-1]
        place = last[2] + len(last[1])
        gap = "\n" if "\n" in source.text[start:place] else " " * (quoted[0] == "}")
        yield Fix(f"Add `{quoted[0]}`", Span(source, place, place), gap + quoted[0])
    elif mend in _SLIPS:
        pattern, text = _SLIPS[mend]
        for match in re.compile(pattern).finditer(source.text, max(line_start, start - 1), end + 2):
            yield Fix(f"Change to `{text}`", Span(source, *match.span()), text)
    elif mend == "a name can't hold `-`; write `_`":
        yield Fix("Change to `_`", span, "_")
    elif mend in ("remove it", "money is a plain number; remove the sign"):
        yield Fix(f"Remove `{span.text}`", span, "")
    elif mend == "use it or remove it":
        yield from _removal(analysis, span)


def _removal(analysis: Analysis, name: Span) -> Iterator[Fix]:
    """Of a statement that declares only this name."""
    declared = analysis.program.files[0].declarations
    around = [each for each in declared if each.span and each.span.start <= name.start < each.span.end]
    if len(around) == 1 and around[0].name.span == name and (span := around[0].span):
        rest = re.compile(r"[^\n]*\n?").match(span.source.text, span.end)
        assert rest
        yield Fix(f"Remove `{name.text}`", span._replace(end=rest.end()), "")


def _mends(analysis: Analysis, diagnostic: Diagnostic, fix: Fix) -> bool:
    """Whether that error is gone, with no other in the new text."""
    source, start, end = fix.span
    after = analysis.with_buffers({key_of(analysis.path): source.text[:start] + fix.text + source.text[end:]})
    if diagnostic.severity == "warning" and after.has_errors:
        return False
    assert diagnostic.span
    is_syntax = diagnostic in analysis.program.diagnostics
    for each in after.program.diagnostics if is_syntax else after.diagnostics:
        if each.span and each.span.source is after.source and each.severity == "error":
            is_the_same = (each.message, each.span.start) == (diagnostic.message, diagnostic.span.start)
            if is_the_same or start <= each.span.start < start + len(fix.text):
                return False
    return is_syntax or len(after.program.diagnostics) <= len(analysis.program.diagnostics)
