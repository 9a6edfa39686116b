"""What a workbook's number formats add to the meaning of a cell (ECMA-376 part 1, 18.8.30 and 18.8.31)."""

from __future__ import annotations

import datetime
import re
from decimal import Decimal
from typing import NamedTuple
from xml.etree.ElementTree import Element

from rbd.formats.tables.table import Formatted, Stored

_BUILT_IN = {"9": "0%", "10": "0%", **dict.fromkeys(("18", "19", "20", "21"), "h:mm"), "45": "mm:ss"}
_TOKEN = re.compile(r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|[_*].|\[(?P<bracketed>[^\]]*)\]|(?P<code>(?i:general)|.)')
_MONEY = re.compile(r"[$€£¥₹()+-]|\b(?:EUR|USD|GBP|CHF|kr|zł)\b\.?")
_ABBREVIATIONS = {"k": 3, "K": 3, "M": 6}


class NumberFormat(NamedTuple):
    exponent: int = 0
    """The cell shows its value times this power of ten."""
    suffix: str = ""
    is_clock: bool = False

    def show(self, value: object, text: str) -> str:
        """`text` is the value as it would be without the format."""
        if self.is_clock and isinstance(value, datetime.date) and value.year < 1910:
            return duration_text(_since_day_zero(value))  # 24:00 is held as 1, which is a date too.
        if not isinstance(text, Stored):
            return text
        digits = f"{Decimal(text).scaleb(self.exponent):f}" if self.exponent else text
        if self.suffix in ("", "%"):
            return Stored(digits + self.suffix)
        shown = Formatted(digits)
        shown.suffix = self.suffix
        return shown


def number_formats(styles: Element) -> dict[str, NumberFormat]:
    """By a cell's style, where that has such a meaning."""
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = {number: _parse(code[:255]) for number, code in {**_BUILT_IN, **own}.items()}
    used = (formats.get(style.get("numFmtId", "")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): each for style, each in enumerate(used) if each and any(each)}


def _parse(code: str) -> NumberFormat:
    sections, has_condition = [["", ""]], False
    for token in _TOKEN.finditer(code):
        has_condition = has_condition or (token["bracketed"] or " ")[0] in "<>="
        if token["code"] == ";":
            sections.append(["", ""])
        elif token["code"]:
            sections[-1][0] += token["code"].lower().replace("general", "0")
        else:
            sections[-1][1] += token["quoted"] or token["escaped"] or ""
    formats = [_section(*section) for section in sections]
    if has_condition and len(set(formats)) > 1:
        return NumberFormat(suffix=" or ".join(dict.fromkeys(each.suffix for each in formats if each.suffix)))
    return formats[0]


def _section(codes: str, literal: str) -> NumberFormat:
    if re.search("[hs]", codes) and not re.search("[0#?]", codes.replace(".0", "").rstrip("0")):
        return NumberFormat(is_clock=not re.search("[dy]", codes))
    if not re.search("[0#?]", codes):
        return NumberFormat()
    unquoted = "".join(re.findall(r"[^\W\d_]", re.sub("e[-+]", "", codes)))
    suffix = " ".join(_MONEY.sub("", literal + unquoted).split())
    if "%" in codes:
        return NumberFormat(2, "%") if not suffix else NumberFormat(2, f"% {suffix}")
    thousands = re.search(r"[0#?](,+)(?![,0#?])", codes)
    exponent = -3 * len(thousands[1]) if thousands else 0
    return NumberFormat() if _ABBREVIATIONS.get(suffix) == -exponent else NumberFormat(exponent, suffix)


def _since_day_zero(day: datetime.date) -> datetime.timedelta:
    """A workbook counts from 1904, or from 1900, which it takes for a leap year."""
    moment = day if isinstance(day, datetime.datetime) else datetime.datetime.combine(day, datetime.time())
    if moment.year >= 1904:
        return moment - datetime.datetime(1904, 1, 1)
    return moment - datetime.datetime(1899, 12, 31 if moment < datetime.datetime(1900, 3, 1) else 30)


def duration_text(duration: datetime.timedelta) -> str:
    minutes, seconds = divmod(round(duration.total_seconds()), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
