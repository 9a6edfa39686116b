"""The width of text, and line breaks. Arial's measures are built in, so that no layout depends on the machine."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from rbd.render.plots.style import INK

FONTS = "Arial,Liberation Sans,Helvetica,sans-serif"
"""The first three have the same measures."""
GREY = "#52606d"

# In hundredths of the font's size.
_REGULAR = {
    22: "'ijl", 28: " |!,./:;I[\\]ft", 33: "()-`r{}", 39: '"*', 50: "^Jcksvxyz", 56: "#$0123456789?L_abdeghnopqu",
    58: "+<=>~×", 61: "FTZ", 67: "&ABEKPSVXY", 72: "CDHNRUw", 78: "GOQ", 83: "Mm", 89: "%", 94: "W", 102: "@",
}  # fmt: skip
_BOLD = {
    28: "' ,./I\\ijl|", 33: "!()-:;[]`ft", 39: "*r{}", 50: '"z', 56: "#$0123456789J_aceksvxy", 58: "+<=>^~×",
    61: "?FLTZbdghnopqu", 67: "EPSVXY", 72: "&ABCDHKNRU", 78: "GOQw", 83: "M", 89: "%m", 94: "W", 98: "@",
}  # fmt: skip
_BROAD = {88: "жмфшщыюæœω", 104: "ЖМФШЩЪЫЮÆŒ—…‰"}
_WIDTHS = {
    bold: {letter: width for width, letters in [*table.items(), *_BROAD.items()] for letter in letters}
    for bold, table in ((False, _REGULAR), (True, _BOLD))
}
_LONGEST = 1000
_INVISIBLE = ("Mn", "Me", "Cf")
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")
_AFTER_A_BREAK = re.compile(r"(?<=[ _/-])(?=[^ _/-])")


class Font(NamedTuple):
    size: float
    bold: bool = False
    colour: str = INK

    @property
    def line_height(self) -> int:
        return round(1.28 * self.size)


TITLE = Font(19, bold=True)
SUBTITLE = Font(15, bold=True)
NAME = Font(13, bold=True)
HEADING = Font(12, bold=True)
REMARK = Font(12)
DETAIL = Font(11, colour=GREY)


def plain(text: str) -> str:
    """Without the control characters, which XML can't hold."""
    return _NOT_TEXT.sub(" ", text)


def shortened(text: str) -> str:
    """No reader wants more in a picture, and Graphviz takes no string of over 16,384 bytes."""
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def text_width(text: str, font: Font) -> float:
    return font.size * sum(_letter_width(letter, font.bold) for letter in shortened(text)) / 100


@lru_cache(maxsize=4096)
def _letter_width(letter: str, bold: bool) -> int:
    """Other scripts come from whichever font has them, so theirs errs on the wide side."""
    if width := _WIDTHS[bold].get(unicodedata.normalize("NFD", letter)[0]):
        return width
    category = unicodedata.category(letter)
    if category in _INVISIBLE:
        return 0
    if category == "So":
        return 125
    if unicodedata.east_asian_width(letter) in "WF":
        return 102
    return {"Ll": 63, "Lu": 78}.get(category, 72 if letter < "\u0900" else 95)


def wrap(text: str, font: Font, width: float) -> list[str]:
    """Lines of at most `width`. A word is cut only where it wouldn't fit on a line of its own."""
    lines, used = [""], 0.0
    for word in _AFTER_A_BREAK.split(shortened(plain(text).strip())):
        for part in [word] if text_width(word.rstrip(), font) <= width else word:
            needed = text_width(part.rstrip(), font)
            if needed and used + needed > width:
                lines.append("")
                used = 0
            lines[-1] += part
            used += text_width(part, font)
    return [line.strip() for line in lines if line.strip()]


def longest_word(text: str, font: Font) -> float:
    return max(text_width(word.rstrip(), font) for word in _AFTER_A_BREAK.split(text))
