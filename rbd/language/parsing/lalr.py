"""The shift-reduce loop that runs the grammar's LALR(1) tables, in linear time.

lark's own loop and lexer take three times as long: they count lines, and call back for each level of precedence.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias, cast

from rbd.language.parsing.grammar import Rule, grammar

Token: TypeAlias = tuple[str, str, int]
"""The name of a terminal, its text, and where that starts in the source."""

END = "$END"


class Unexpected(Exception):
    def __init__(self, token: Token, expected: Iterable[str] = ()) -> None:
        self.token, self.expected = token, set(expected)


class _Reduction(NamedTuple):
    origin: str
    size: int
    build: Callable[..., Any] | None
    """None where the one value stays as it is."""


_Table: TypeAlias = list[dict[str, int | _Reduction]]
"""For each state and symbol: the state to go to, or the reduction to make."""


class _Shortcuts(dict[tuple[int, str, str], int]):
    """From a state, a rule just reduced and the next terminal: the state after all reductions that change no value."""

    def __init__(self, table: _Table) -> None:
        self.table = table

    def __missing__(self, key: tuple[int, str, str]) -> int:
        below, origin, kind = key
        state = cast(int, self.table[below][origin])
        while isinstance(action := self.table[state].get(kind), _Reduction) and action.build is None:
            state = cast(int, self.table[below][action.origin])
        self[key] = state
        return state


@functools.cache
def _tables(start: str, builder: type) -> tuple[_Shortcuts, int, int]:
    reductions = [_reduction(rule, builder) for rule in grammar()["rules"]]
    states: _Table = [
        {symbol: action if action >= 0 else reductions[~action] for symbol, action in actions.items()}
        for actions in grammar()["states"]
    ]
    first, last = grammar()["ends"][start]
    return _Shortcuts(states), first, last


def _reduction(rule: Rule, builder: type) -> _Reduction:
    origin, size, kept, spliced = rule["origin"], rule["size"], rule["kept"], rule["spliced"]
    if not rule["builder"]:
        return _Reduction(origin, 1, None)
    build = None if origin.startswith("_") else getattr(builder, rule["builder"])
    if build and not spliced and kept == list(range(size)):
        return _Reduction(origin, size, build)

    if build and not spliced and len(kept) > 1:
        pick = operator.itemgetter(*(-1 if slot is None else slot for slot in kept))
        return _Reduction(origin, size, lambda *values: build(*pick((*values, None))))

    def gather(*values: Any) -> Any:
        children: list[Any] = []
        for slot in kept:
            if slot is None:
                children.append(None)
            elif slot not in spliced:
                children.append(values[slot])
            elif children:
                children += values[slot]
            else:
                children = values[slot]  # Not copied, or a long list would take quadratic time.
        return build(*children) if build else children

    return _Reduction(origin, size, gather)


def parse(tokens: Iterable[Token], start: str, builder: type) -> Any:
    """`builder` has a function for each rule. The tokens end with `END`."""
    shortcuts, state, last = _tables(start, builder)
    table = shortcuts.table
    states: list[int] = []
    values: list[Any] = []
    for token in tokens:
        kind = token[0]
        while True:
            action: Any = table[state].get(kind)
            if type(action) is int:
                states.append(state)
                values.append(token)
                state = action
                break
            if action is None:
                raise Unexpected(token, (each for each in table[state] if _fits(each, [*states, state], table)))
            origin, size, build = action
            if size > 1:
                values[-size:] = (build(*values[-size:]),)
                del states[1 - size :]
            elif not size:
                values.append(build())
                states.append(state)
            elif build:
                values[-1] = build(values[-1])
            state = shortcuts[states[-1], origin, kind]
            if state == last and kind == END:
                return values[-1]
    raise AssertionError("the tokens have no end")


def _fits(symbol: str, states: list[Any], table: _Table) -> bool:
    """Whether a terminal could come next. A state lists more, as LALR merges the places where a rule is used."""
    while isinstance(action := table[states[-1]].get(symbol), _Reduction):
        del states[len(states) - action.size :]
        states.append(table[states[-1]][action.origin])
    return action is not None and symbol.isupper()
