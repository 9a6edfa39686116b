"""Dates and clock times as meters and spreadsheets write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from rbd.formats.tables.numerals import normalized

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
HOUR, DAY = 3600, 86_400
UNKNOWN_YEAR = 4
"""Dates with no year are put in this leap year, or the one after."""

_CLOCK_START = re.compile(
    r"(?<=^[0-9]{8}:)[0-9]{4}$|(?<=[0-9]{8}[T ])[0-9]{4}|(?<=^[0-9]{8})[0-9]{4}|^[0-9]{3,5}:[0-9]|"
    r"(?<![0-9:])[0-9]{1,2}(?::[0-9]|(?:\.[0-9]{2})? ?[aApP]\.? ?[mM]\b)|"
    r"(?<=[0-9]{4}:)[0-9]{2}:[0-9]{2}"
)
_CLOCK = re.compile(
    r"(?P<hour>[0-9]{3,5}(?=:)|[0-9]{1,2})(?:[:.]?(?P<minute>[0-9]{2}|(?<=:)[0-9])"
    r"(?:[:.]?(?P<second>[0-9]{2}(?:[.,][0-9]{1,9})?))?)? ?"
    r"(?:(?P<half>[ap])\.? ?m\.?)? ?(?:[a-z]{1,4})? ?"
    r"(?:(?P<sign>[-+])(?P<hours>[01][0-9]|[0-9]):?(?P<minutes>[0-9]{2})?|(?:[-–~] |to |bis |à |–|~|[-/](?=[0-9])).*)?"
    r"(?: ?[(\[]?(?:[a-z]{1,4}|[a-z]+/[a-z_]+)[)\]]?)?\*?",
    re.IGNORECASE,
)
_FULL_DATE = r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}\.?"
_OTHER_CLOCKS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (
            r"(?<![0-9:.,])([0-9]{1,2}) ?[hHu時时시] ?([0-9]{2}|[0-9](?=[分분]))(?![0-9])(?: ?(?:min|mn|m|分|분))?",
            r"\1:\2",
        ),
        (rf"^({_FULL_DATE}[ ,T]+(?:kl\.? |klo )?[0-9]{{1,2}})\.([0-9]{{2}})(?![0-9])", r"\1:\2"),
        (rf"^({_FULL_DATE}[ ,T]+[0-9]{{1,2}})(?: ?(?:h|H|Uhr))?$", r"\1:00"),
        (rf"^({_FULL_DATE} [0-9]{{2}})([0-9]{{2}})$", r"\1:\2"),
        (r"(?<![0-9])([0-9]{1,2})[時时시]$", r"\1:00"),
        (r" (?:at|um|à|a las|alle|om|kl\.?|klo) (?=[0-9])", " "),
        (r"(?:午前|上午|오전) ?([0-9:]+)", r"\1 am"),
        (r"(?:午後|下午|오후) ?([0-9:]+)", r"\1 pm"),
    )
]
"""`13h30`, `15.01.2024 13.30`, `2024-01-15 13` and the like, with how to spell each as `13:30`."""
_USUAL = re.compile(r"[-0-9/.]*[ T]*[0-9]{1,2}:[-+0-9:.Z]+(?: (?:to|-) [-0-9/.: T]+)?")
_DAYS_ELAPSED = re.compile(r"([0-9]{1,4}) days?,? ([0-9]{1,2})(:[0-9:.]+)")
_RANGE = re.compile(r"(.*?[0-9]:[0-9]{2}.*?) ?(?:[-–~]| to | bis | à ) ?((?:\S+ )?[0-9]{1,2}:[0-9]{2}(?![-+0-9]).*)")
_DATE = re.compile(
    r"([0-9]{1,4}) ?[-/. 年년] ?([0-9]{1,2})(?: ?[-/. 月월] ?([0-9]{1,4}))?[.日일]?|([0-9]{4})([0-9]{2})([0-9]{2})"
)
_WEEKDAY = re.compile(
    r"\b(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\w+(?:tag|dag|di|dì)|mittwoch|dimanche|mo|di|mi|do|fr|sa|so|lun|mer|"
    r"jeu|ven|sam|dim|lunes|martes|miércoles|jueves|viernes|sábado|sabato|domingo|domenica|de|of)\b\.?,?|\(\w\)"
)
_MONTH_NAMES = (
    "jan ene gen jän|feb fév fev|mar mär mrz maa mrt|apr avr abr|may mai mag mei maj|jun juin giu|"
    "jul juil lug|aug aoû aou ago|sep set|oct okt ott out|nov|dec dez déc dic des"
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}


class Clock(NamedTuple):
    seconds: int
    """From midnight."""
    offset: int | None = None
    """Seconds ahead of UTC, where that is written."""


def split_timestamps(cells: Sequence[str]) -> list[tuple[str, str]]:
    """A column of dates or of clock times has few distinct cells."""
    distinct = {cell: _split(cell) for cell in set(cells)}
    return list(map(distinct.__getitem__, cells))


def _split(cell: str) -> tuple[str, str]:
    """The date and the clock time of a cell, either of which may be empty."""
    text = _respelt(cell)
    found = _CLOCK_START.search(text)
    if not found:
        return text, ""
    return text[: found.start()].rstrip(" ,T_-:"), text[found.start() :].partition(" to ")[0].partition(" - ")[0]


def _respelt(cell: str) -> str:
    text = normalized(cell)
    if _USUAL.fullmatch(text):
        return text
    if elapsed := _DAYS_ELAPSED.fullmatch(text):
        return f"{24 * int(elapsed[1]) + int(elapsed[2])}{elapsed[3]}"
    for pattern, usual in _OTHER_CLOCKS:
        text = pattern.sub(usual, text)
    return text


def range_end(cell: str) -> str:
    """The second time of `13:00 - 13:15`, or else nothing."""
    start = read_clock(_split(cell[:100])[1])
    found = _RANGE.fullmatch(_respelt(cell[:100])) if start and start.offset is None else None
    return found[2] if found else ""


def is_timestamp(cell: str) -> bool:
    date, clock = _split(cell[:100])
    if clock and not read_clock(clock):
        return False
    return any(_calendar_date(date, order) for order in ORDERS) if date else bool(clock)


@lru_cache(maxsize=4096)
def read_clock(text: str) -> Clock | None:
    """`13:30`, `1:30 PM`, `24:00`, `13:30:00+01:00`, `71:45` from the start, or the start of `13:30 - 13:45`."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = round(float((found["second"] or "0").replace(",", ".")))
    if (hour > 12 and found["half"]) or minute > 59 or second > 60:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "pP")
    offset = None
    # `13:30-13:45` is an interval. An offset from UTC with a minus comes after seconds.
    if found["sign"] == "+" or (found["sign"] and (found["second"] or not found["minutes"])):
        offset = int(f"{found['sign']}1") * (int(found["hours"]) * HOUR + int(found["minutes"] or 0) * 60)
    elif re.search(r"(z|utc)$", text, re.IGNORECASE):
        offset = 0
    return Clock(hour * HOUR + minute * 60 + second, offset)


def day_numbers(dates: Sequence[str], order: str) -> list[int | None]:
    """Each date's place in the calendar, as `date.toordinal` counts; None for one that is no date in this order."""
    days = [_calendar_date(date, order) for date in dates]
    turned = False
    for place, (earlier, later) in enumerate(pairwise(days.copy()), 1):
        if earlier and later and later.year == UNKNOWN_YEAR:
            turned = turned or (earlier.month, later.month) == (12, 1)
            days[place] = later + datetime.timedelta(366 * turned)
    if _is_typical_year(days):
        days = [day and day.replace(year=UNKNOWN_YEAR) for day in days]
    return [day.toordinal() if day else None for day in days]


def _is_typical_year(days: list[datetime.date | None]) -> bool:
    """Whether the months follow each other but come from different years, as in a weather file."""
    known = list(filter(None, days))
    turns = [(earlier, later) for earlier, later in pairwise(known) if earlier.month != later.month]
    in_order = all(later.month == earlier.month + 1 and later.day == 1 and earlier.day > 27 for earlier, later in turns)
    return in_order and any(earlier.year != later.year for earlier, later in turns)


def _calendar_date(text: str, order: str) -> datetime.date | None:
    fields = _date_fields(_WEEKDAY.sub("", text.lower()).strip(), order)
    if not fields or len(fields.get("y", "00")) not in (2, 4) or len(fields["d"]) > 2:
        return None
    year = int(fields["y"]) + 2000 * (len(fields["y"]) == 2) if "y" in fields else UNKNOWN_YEAR
    try:
        return datetime.date(year, int(fields["m"]), int(fields["d"]))
    except ValueError:
        return None


def _date_fields(text: str, order: str) -> dict[str, str] | None:
    """The digits of `y`, `m` and `d`. `order` counts only where the text leaves it open."""
    if found := _DATE.fullmatch(text):
        numbers = list(filter(None, found.groups()))
        if len(numbers) == 2:
            return dict(zip(order.replace("y", ""), numbers, strict=True))
        return dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text))
    numbers = re.findall(r"[0-9]+", text)
    month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3]) if len(words) == 1 else None
    if not month or len(numbers) not in (1, 2):
        return None
    return {"m": str(month), **dict(zip("yd" if len(numbers[0]) == 4 and numbers[1:] else "dy", numbers, strict=False))}
