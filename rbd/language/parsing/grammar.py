"""The grammar's terminals and LALR(1) tables. lark computes them, which would be a quarter of a small run, so they are
stored beside the grammar. After a change to it, `python -m rbd.language.parsing.grammar` stores them anew."""

from __future__ import annotations

import functools
import json
import zlib
from typing import TYPE_CHECKING, TypedDict

from rbd.formats.bundled import bundled_folder

if TYPE_CHECKING:
    import lark.grammar

_SOURCE = bundled_folder("grammars") / "rbd.lark"
_STORED = _SOURCE.with_name("rbd.tables.json")
_STARTS = ["file", "setting"]


class Rule(TypedDict):
    origin: str
    builder: str
    """The name of the function that builds its value. With a leading `_` its values are spliced in, and with no name
    its one value is passed on."""
    size: int
    kept: list[int | None]
    """The places of the symbols whose values the builder gets; None for an option that is missing."""
    spliced: list[int]


class Grammar(TypedDict):
    checksum: int
    """Of the text that this was computed from."""
    words: dict[str, str]
    """The terminal of each keyword and sign."""
    patterns: dict[str, str]
    """The regular expression of each other terminal."""
    rules: list[Rule]
    ends: dict[str, list[int]]
    """The first and last state of each start symbol."""
    states: list[dict[str, int]]
    """For each symbol: the state to go to, or `~n` to reduce by rule n."""


@functools.cache
def grammar() -> Grammar:
    return stored if (stored := stored_grammar())["checksum"] == _checksum() else computed_grammar()


def stored_grammar() -> Grammar:
    stored: Grammar = json.loads(_STORED.read_bytes())
    return stored


def computed_grammar() -> Grammar:
    from lark import Lark

    parser = Lark(_SOURCE.read_text(encoding="utf-8"), parser="lalr", lexer="basic", start=_STARTS)
    table = parser.parse_interactive("", start=_STARTS[0]).parser_state.parse_conf.parse_table
    rules = {id(rule): ~number for number, rule in enumerate(parser.rules)}
    # lark numbers its states differently in each run. Breadth first, they always come in one order.
    order = [table.start_states[start] for start in _STARTS]
    states = []
    for state in order:
        actions = {str(symbol): target for symbol, (_, target) in sorted(table.states[state].items())}
        order += [target for target in actions.values() if isinstance(target, int) and target not in order]
        states.append({symbol: rules.get(id(target)) or order.index(target) for symbol, target in actions.items()})
    return {
        "checksum": _checksum(),
        "words": {each.pattern.value: each.name for each in parser.terminals if each.pattern.type == "str"},
        "patterns": {each.name: each.pattern.value for each in parser.terminals if each.pattern.type == "re"},
        "rules": [_rule(rule) for rule in parser.rules],
        "ends": {
            each: [order.index(table.start_states[each]), order.index(table.end_states[each])] for each in _STARTS
        },
        "states": states,
    }


def _checksum() -> int:
    return zlib.crc32(_SOURCE.read_text(encoding="utf-8").encode())


def _rule(rule: lark.grammar.Rule) -> Rule:
    """By lark's conventions: see the head of the grammar."""
    origin, symbols = str(rule.origin.name), rule.expansion
    places = iter(range(len(symbols)))
    slots = [None if missing else next(places) for missing in rule.options.empty_indices] or list(places)
    kept = [slot for slot in slots if slot is None or not getattr(symbols[slot], "filter_out", False)]
    return {
        "origin": origin,
        "builder": str(rule.alias or ("" if rule.options.expand1 else origin)),
        "size": len(symbols),
        "kept": list(kept),
        "spliced": [slot for slot in kept if slot is not None and symbols[slot].name.startswith("_")],
    }


if __name__ == "__main__":
    _STORED.write_text(json.dumps(computed_grammar(), separators=(",", ":")) + "\n", encoding="utf-8")
