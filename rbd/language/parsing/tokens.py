"""Text to tokens. Gives each line break its meaning, finds the words that are keywords only in their place, and checks
names and nesting."""

import functools
import re
from collections.abc import Iterator, Sequence

from rbd.language.parsing.grammar import grammar
from rbd.language.parsing.lalr import END, Token, Unexpected
from rbd.model.limits import Limit

NESTING = Limit("RBD_MAX_NESTING", 2_000, "levels of nesting")

TOO_DEEP = "TOO_DEEP"
"""The type of the bracket that passes the nesting limit."""
STRAY = "STRAY"
"""The type of a character that starts no token."""

_OPENERS = {"LPAR", "LSQB", "LBRACE"}
_CLOSERS = {"RPAR", "RSQB", "RBRACE"}
_BRACES = ("LBRACE", "NETWORK")
_OPERATORS = {"EQUAL", "PLUS", "MINUS", "STAR", "SLASH", "CARET", "ARROW", "TIE", "_RANGE"}
_NEVER_LAST = {*_OPERATORS, "_COMMA", "LBRACE", "WITH", ""}
_NEVER_FIRST = {"WITH", "LBRACE", "RBRACE", "ARROW", "TIE", "_COMMA", "FOR"}


@functools.cache
def _terminals() -> tuple[re.Pattern[str], dict[str, str]]:
    """One pattern for all the grammar's terminals, and the type of each keyword and sign."""
    patterns, spelt = dict(grammar()["patterns"]), grammar()["words"]
    signs = sorted((text for text in spelt if not text.isalpha()), key=len, reverse=True)
    space = patterns.pop("SPACE")
    groups = [f"(?P<{name}>{pattern})" for name, pattern in patterns.items()]
    groups += [f"(?P<SIGN>{'|'.join(map(re.escape, signs))})", f"(?P<{STRAY}>.)", r"\Z"]
    return re.compile(f"(?:{space})?(?:{'|'.join(groups)})"), spelt


def scan(text: str, start: int, end: int) -> list[Token]:
    """All but the spaces, as written: comments and line breaks too. `for` and `result` are still names."""
    pattern, spelt = _terminals()
    return [
        (spelt.get(word := match[kind], kind), word, match.start(kind))
        for match in pattern.finditer(text, start, end)
        if (kind := match.lastgroup)
    ]


def significant(tokens: Sequence[Token]) -> Iterator[Token]:
    """What the parser sees of scanned tokens."""
    brackets = [""]
    deepest = NESTING.value
    previous = ""
    # A separator waits for the next token, which may show that it separates nothing.
    separator: Token | None = None
    for place, token in enumerate(tokens):
        kind, word, start = token
        if kind == "NAME":
            if word == "for" and _opens_loop(tokens, place, brackets[-1]):
                kind = "FOR"
                token = (kind, word, start)
            elif word == "result" and not brackets[-1] and (separator or not previous):
                token = ("RESULT", word, start)
            elif not word.isidentifier():
                raise Unexpected(token)
        elif kind == "_NEWLINE":
            if separator is None and previous not in _NEVER_LAST and brackets[-1] in ("", *_BRACES):
                separator = ("_COMMA", word, start) if brackets[-1] else token
            continue
        elif kind == "COMMENT":
            continue
        if separator is not None:
            if kind not in _NEVER_FIRST or (separator[1] != "\n" and kind != "RBRACE"):
                yield separator
            separator = None
        if kind == "_COMMA" and brackets[-1] in _BRACES:
            separator = token
        elif kind == "TIE" and brackets[-1] != "NETWORK":
            yield from [("MINUS", "-", start)] * 2
        else:
            if kind in _OPENERS:
                if len(brackets) > deepest:
                    raise Unexpected((TOO_DEEP, word, start))
                brackets.append("NETWORK" if (previous, kind) == ("NETWORK", "LBRACE") else kind)
            elif kind in _CLOSERS and brackets[-1]:
                brackets.pop()
            yield token
        previous = kind
    end = tokens[-1][2] + len(tokens[-1][1]) if tokens else 0
    if previous:
        yield ("_NEWLINE", *separator[1:]) if separator else ("_NEWLINE", "", end)
    yield END, "", end


def _opens_loop(tokens: Sequence[Token], place: int, bracket: str) -> bool:
    """Whether `NAME in` follows. Where a line break separates, they must be on the same line."""
    skipped = ("COMMENT", "_NEWLINE") if bracket in ("LPAR", "LSQB") else ()
    kinds = (tokens[later][0] for later in range(place + 1, len(tokens)) if tokens[later][0] not in skipped)
    return next(kinds, "") == "NAME" and next(kinds, "") == "IN"


def quoted(text: str) -> str:
    """As a text token that reads back the same, but for control characters and curly quotes."""
    plain = "".join(each if each.isprintable() else " " for each in text)
    return '"' + re.sub('["“”„]', '""', plain) + '"'
