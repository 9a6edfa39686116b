"""Between lexer and parser: gives each line break its meaning, and checks names and nesting."""

from collections.abc import Iterator

from lark import Token, UnexpectedToken
from lark.lark import PostLex

from rbd.model.limits import Limit

NESTING = Limit("RBD_MAX_NESTING", 2_000, "levels of nesting")

TOO_DEEP = "TOO_DEEP"
"""The type of the bracket that passes the nesting limit."""

_OPENERS = {"LPAR", "LSQB", "LBRACE"}
_CLOSERS = {"RPAR", "RSQB", "RBRACE"}
_NEVER_LAST = {"EQUAL", "PLUS", "MINUS", "STAR", "SLASH", "CARET", "ARROW", "TIE", "_COMMA", "LBRACE", "WITH", ""}
_NEVER_FIRST = {"WITH", "LBRACE", "RBRACE", "ARROW", "TIE", "_COMMA"}


class LineBreaks(PostLex):
    always_accept = ("_NEWLINE",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        brackets: list[str] = []
        deepest = NESTING.value
        previous = ""
        # A separator waits for the next token, which may show that it separates nothing.
        separator: Token | None = None
        token = None
        for token in stream:
            kind = token.type
            in_braces = bool(brackets) and brackets[-1] in ("LBRACE", "NETWORK")
            if kind == "_NEWLINE":
                if separator is None and previous not in _NEVER_LAST and (in_braces or not brackets):
                    separator = token.update(type="_COMMA") if in_braces else token
                continue
            if separator is not None:
                if kind not in _NEVER_FIRST or (separator != "\n" and kind != "RBRACE"):
                    yield separator
                separator = None
            if kind == "_COMMA" and in_braces:
                separator = token
            elif kind == "TIE" and brackets[-1:] != ["NETWORK"]:
                yield from [token.update(type="MINUS", value="-")] * 2
            elif kind == "NAME" and not token.isidentifier():
                raise UnexpectedToken(token, set())
            else:
                if kind in _OPENERS:
                    brackets.append("NETWORK" if (previous, kind) == ("NETWORK", "LBRACE") else kind)
                    if len(brackets) > deepest:
                        raise UnexpectedToken(token.update(type=TOO_DEEP), set())
                elif kind in _CLOSERS and brackets:
                    brackets.pop()
                yield token
            previous = kind
        if token is not None and previous:
            yield separator.update(type="_NEWLINE") if separator else Token("_NEWLINE", "", token.end_pos)
