"""A file's statements as the editor's outline."""

from __future__ import annotations

from lsprotocol import types

from rbd.language.syntax import Declaration, File, Param, Part, Result, Unreadable
from rbd.lsp.analysis import name_span
from rbd.lsp.places import Places
from rbd.lsp.pruning import whole_span

_SYMBOLS = {"type": types.SymbolKind.Class, "block": types.SymbolKind.Object, "system": types.SymbolKind.Module}
_DEEPEST = 20


def outline(file: File, places: Places) -> list[types.DocumentSymbol]:
    symbols = [_symbol(each, places) for each in file.declarations]
    for requirement in file.requirements:
        place = places.range(whole_span(requirement))
        symbols.append(types.DocumentSymbol(requirement.text, types.SymbolKind.Boolean, place, place, "require"))
    return sorted(symbols, key=lambda symbol: (symbol.range.start.line, symbol.range.start.character))


def _symbol(declaration: Declaration, places: Places, depth: int = 0) -> types.DocumentSymbol:
    name = name_span(declaration.name)
    kind, detail, inside = types.SymbolKind.Variable, "", []
    if isinstance(declaration, Part):
        kind, detail = _SYMBOLS[declaration.kind], f"{declaration.kind} {declaration.label}"
        inside = [_symbol(each, places, depth + 1) for each in declaration.locals if depth < _DEEPEST]
    elif isinstance(declaration, Param):
        kind, detail = types.SymbolKind.Constant, f"param {declaration.label}"
    elif isinstance(declaration, Result):
        kind, detail = types.SymbolKind.Number, f"result {declaration.label}"
    whole = name if isinstance(declaration, Unreadable) else declaration.span or name
    ranges = places.range(whole), places.range(name)
    return types.DocumentSymbol(declaration.name.text, kind, *ranges, detail.rstrip(), children=inside)
