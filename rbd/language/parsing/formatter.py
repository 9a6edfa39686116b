"""The one layout of a model file. Works on tokens and changes only white space, in about linear time."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from rbd.language.parsing.parser import parse_file
from rbd.language.parsing.tokens import scan, significant
from rbd.model.errors import Diagnostic, ModelError, Source, display_width

WIDTH = 120
_INDENT = "  "
_BEFORE_A_COMMENT = "   "

_OPENERS = ("(", "[", "{")
_CLOSERS = (")", "]", "}")
_VALUE_ENDS = {"NAME", "NUMBER", "STRING", "PERCENT", "RPAR", "RSQB", "RBRACE"}
_TIGHT = (".", "..", "^")


@dataclass(eq=False, slots=True)
class _Word:
    """A token or a comment, and the white space before it."""

    kind: str
    text: str
    breaks: int = 0
    """1 where it starts a line, and 2 after a blank line."""
    gap: str = ""
    continues: bool = False
    """At the start of a line, it goes on with the statement or the item of the line above."""
    partner: int = 0
    """Of a bracket: the place of the other one."""
    is_index: bool = False


class _Line(NamedTuple):
    code: str
    comment: str = ""
    """One that follows code."""


def formatted(source: Source) -> str:
    """The text in the layout. A syntax error raises `ModelError`."""
    errors: list[Diagnostic] = []
    parse_file(source, errors)
    if errors:
        raise ModelError(errors)
    words = _words(source.text)
    _set_gaps(words)
    _set_breaks(words)
    text = "".join(f"{line}\n" for line in _with_comments(_lines(words)))
    if _meaning(text) != _meaning(source.text):
        raise ModelError(f"the layout would change what `{source.name}` means", mend="this is a fault in rbd")
    return text


def _meaning(text: str) -> tuple[list[tuple[str, str]], list[str]]:
    """What the parser sees, and the comments."""
    tokens = scan(text, 0, len(text))
    seen = [(kind, "" if kind in ("_COMMA", "_NEWLINE") else word) for kind, word, _ in significant(tokens)]
    return seen, [word.rstrip() for kind, word, _ in tokens if kind == "COMMENT"]


def _words(text: str) -> list[_Word]:
    tokens = scan(text, 0, len(text))
    seen = list(significant(tokens))
    keywords = {start: kind for kind, _, start in seen if kind in ("FOR", "RESULT")}
    firsts = {0, *(token[2] for before, token in pairwise(seen) if before[0] in ("_COMMA", "_NEWLINE"))}
    words: list[_Word] = []
    opened: list[int] = []
    breaks, previous = 0, ""
    for kind, spelling, start in tokens:
        if kind == "_NEWLINE":
            breaks += 1
            continue
        word = _Word(keywords.get(start, kind), spelling.rstrip(), min(breaks, 2))
        if kind != "COMMENT":
            starts_an_item = previous in ("", *_OPENERS) or (start in firsts and (opened or previous != ","))
            word.continues, previous = not starts_an_item, spelling
        if spelling in _OPENERS:
            opened.append(len(words))
        elif spelling in _CLOSERS:
            word.partner = opened.pop()
            words[word.partner].partner = len(words)
        words.append(word)
        breaks = 0
    return words


def _set_gaps(words: list[_Word]) -> None:
    is_sign = False
    for before, word in pairwise(word for word in words if word.kind != "COMMENT"):
        word.is_index = word.text == "[" and before.kind in ("NAME", "RSQB")
        is_tight = (
            is_sign
            or word.is_index
            or before.text in ("(", "[", *_TIGHT)
            or word.text in (")", "]", ",", *_TIGHT)
            or (before.kind, word.text) in (("NAME", "("), ("LBRACE", "}"))
        )
        word.gap = "" if is_tight and _stay_apart(before.text, word.text) else " "
        is_sign = word.kind in ("PLUS", "MINUS") and before.kind not in _VALUE_ENDS


@functools.lru_cache(maxsize=1024)
def _stay_apart(first: str, second: str) -> bool:
    """Not so for `1.` and `..`, or for two minus signs."""
    return [word for _, word, _ in scan(first + second, 0, len(first + second))] == [first, second]


def _set_breaks(words: list[_Word]) -> None:
    """The writer's line breaks stay, but for those that the layout has no place for."""
    for place, (before, word) in enumerate(pairwise(words), 1):
        if word.text == "," and word.breaks:
            word.breaks = int(before.kind == "COMMENT")
            _break_after(words, place)
        elif before.kind == "COMMENT":
            continue
        elif word.text in ("{", "with") or (before.text in _OPENERS and word.text in _CLOSERS):
            word.breaks = 0
    last_break = 0
    for place, word in enumerate(words):
        last_break = place if word.breaks else last_break
        if word.text in _CLOSERS and last_break > word.partner:
            _spread(words, word.partner)
    spread = {place for place, word in enumerate(words) if word.text in _CLOSERS and word.breaks}
    for closer in spread:  # An item of several lines shares none with another.
        commas = _commas(words, words[closer].partner + 1, closer)
        for first, last in pairwise([words[closer].partner, *commas, closer]):
            if any(words[place].partner in spread for place in _outermost(words, first + 1, last)):
                _break_after(words, first)
                _break_after(words, last if last != closer else first)
        if not commas and words[closer].text != "}":  # One expression in brackets needs no deeper indent.
            for place in _outermost(words, words[closer].partner + 1, closer):
                words[place].continues = False


def _spread(words: list[_Word], opener: int) -> None:
    """Put what is in a bracket on lines of its own."""
    first = opener + 1 + (words[opener + 1].kind == "COMMENT" and not words[opener + 1].breaks)
    words[first].breaks = words[words[opener].partner].breaks = 1


def _break_after(words: list[_Word], place: int) -> None:
    if words[place + 1].kind != "COMMENT":
        words[place + 1].breaks = words[place + 1].breaks or 1


def _outermost(words: list[_Word], start: int, end: int) -> Iterator[int]:
    """The places in a stretch, but for the contents and the closer of each bracket that opens in it."""
    while start < end:
        yield start
        start = max(start, words[start].partner) + 1


def _commas(words: list[_Word], start: int, end: int) -> list[int]:
    return [place for place in _outermost(words, start, end) if words[place].text == ","]


def _lines(words: list[_Word]) -> Iterator[_Line]:
    margins: list[str] = []
    """The indent of the line on which each bracket opened that is still open."""
    start = 0
    while start < len(words):
        first, end = words[start], start + 1
        while end < len(words) and not words[end].breaks:
            end += 1
        has_comment = words[end - 1].kind == "COMMENT" and end - start > 1
        indent = margins[-1] + _INDENT if margins else ""
        if first.text in _CLOSERS:
            indent = margins[-1]
        elif first.continues:
            indent += _INDENT
        code = indent + _joined(words[start : end - has_comment])
        is_inside = len(margins) > (first.text in _CLOSERS)
        if display_width(code) > WIDTH and _wrap(words, start, end - has_comment, WIDTH - len(indent), is_inside):
            continue
        if first.text in _CLOSERS:
            margins.pop()
        if words[end - has_comment - 1].text in _OPENERS:
            margins.append(indent)
        if first.breaks > 1 and start:
            yield _Line("")
        yield _Line(code, words[end - 1].text if has_comment else "")
        start = end


def _joined(words: list[_Word]) -> str:
    return "".join([words[0].text, *(word.gap + word.text for word in words[1:])])


def _wrap(words: list[_Word], start: int, end: int, room: int, is_inside: bool) -> bool:
    """Break a long line at its commas, or else spread its longest bracket. Whether either could be done."""
    places = list(_outermost(words, start, end - 1))
    brackets = [each for each in places if each + 1 < words[each].partner < end and not words[each].is_index]
    commas = _commas(words, start, end - 1) if is_inside else []
    if commas and (brackets or any(words[each].kind in ("EQUAL", "ARROW", "TIE") for each in places)):
        for comma in commas:
            _break_after(words, comma)
    elif commas:  # Plain names and numbers fill their lines.
        used = -1
        for first, last in pairwise([start - 1, *commas, end - 1]):
            size = 1 + display_width(_joined(words[first + 1 : last + 1]))
            if first >= start and used + size > room:
                _break_after(words, first)
                used = -1
            used += size
    else:
        longest_first = sorted(brackets, key=lambda each: each - words[each].partner)
        opener = next((each for each in longest_first if _fits(words, start, each + 1, room)), None)
        if opener is None:
            return False
        _spread(words, opener)
    return True


def _fits(words: list[_Word], start: int, end: int, room: int) -> bool:
    return end - start <= room and display_width(_joined(words[start:end])) <= room


def _with_comments(lines: Iterator[_Line]) -> Iterator[str]:
    """The comments after code on neighbouring lines start in one column."""
    for has_comments, group in groupby(lines, key=lambda line: bool(line.comment)):
        run = list(group)
        column = max(display_width(code) for code, _ in run) if has_comments else 0
        for code, comment in run:
            yield f"{code}{' ' * (column - display_width(code))}{_BEFORE_A_COMMENT}{comment}" if comment else code
