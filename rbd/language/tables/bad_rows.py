"""A bad row of a parts table is an error only where the model uses it."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePath

from rbd.language.context import Context
from rbd.language.scopes import Symbol
from rbd.model.errors import Diagnostic, Source, Span, listing

_MOST_MESSAGES = 200


def settle_rows(context: Context, symbols: Iterable[Symbol]) -> None:
    """Keep the messages about rows that are used, and say which others couldn't be. Call it once all is resolved."""
    rows = context.program.rows
    if not rows:
        return
    names: dict[Span, str] = {}
    used: set[Span] = set()
    found: dict[Span, list[Diagnostic]] = defaultdict(list)
    has_systems = False
    for symbol in symbols:
        has_systems = has_systems or symbol.kind == "system"
        if row := rows.get(symbol.declaration):
            names.setdefault(row.span, symbol.name)
            found[row.span] += row.diagnostics
            is_set = any(setting.startswith(f"{symbol.key}.") for setting in context.settings)
            used.update([row.span] if symbol.used or is_set else [])
    by_file: dict[Source, list[Span]] = defaultdict(list)
    for span in sorted(names, key=lambda each: each.start):
        by_file[span.source].append(span)
    others: list[Diagnostic] = []
    of_files = set(context.program.diagnostics)
    for each in context.diagnostics:
        spans = by_file.get(each.span.source, []) if each.span else []
        place = bisect_right(spans, each.span.start, key=lambda span: span.start) if each.span else 0
        is_in_a_row = each.span and place and each.span.start <= spans[place - 1].end
        # A doubt about the decimal mark is put at one cell, but is about them all.
        (found[spans[place - 1]] if is_in_a_row and each not in of_files else others).append(each)
    for source, spans in by_file.items():
        errors = {span: [each for each in found[span] if each.severity == "error"] for span in spans}
        bad = [span for span in spans if errors[span] and span not in used]
        if len(bad) == len(spans) and not has_systems:
            used.update(spans)
        elif bad:
            context.findings.append(
                f"{PurePath(source.name).name}: {listing(names[span] for span in bad)} can't be used; "
                f"on line {bad[0].line}, {errors[bad[0]][0].message}."
            )
        shown = (span for span in spans if span in used or not (has_systems or errors[span]))
        messages = [each for span in shown for each in found[span]]
        others += sorted(dict.fromkeys(messages), key=lambda each: each.severity)[:_MOST_MESSAGES]
    context.diagnostics[:] = others
