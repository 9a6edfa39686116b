"""NEM12, the interval data of Australia's market (AEMO, Meter Data File Format Specification).

A 200 record opens a data stream of one connection point (NMI), and each 300 record is a day of it, in standard time.
400 records give the quality of runs of intervals. A stream whose suffix begins with E is what the site took.
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from rbd.formats.tables.table import Table, quote
from rbd.formats.tables.timestamps import is_timestamp
from rbd.model.errors import Span, count_of

_MINUTES_IN_A_DAY = 1440
_MOST_TITLES = 10
_NMI, _SUFFIX, _UNIT, _LENGTH = 1, 4, 7, 8
_QUALITY = re.compile(r"[AEFNSV][0-9]{0,2}")


@dataclass
class _Day:
    row: int
    opening: int
    """The row of its 200 record."""
    qualities: list[str] = field(default_factory=list)


def nem_start(table: Table) -> int | None:
    """The row of the first record, if this is such a file. Retailers often leave the 100 record out."""
    for row, cells in enumerate(table.rows[:_MOST_TITLES]):
        if cells[0] == "100" and table.cell(row, 1).upper() in ("NEM12", "NEM13"):
            return row
        below = table.rows[row + 1] if row + 1 < len(table.rows) else [""]
        if cells[0] == "200" and below[0] == "300" and len(below) > 24 and table.cell(row, _UNIT).isalpha():
            return row
    return None


def read_nem12(table: Table) -> dict[tuple[str, str], Table]:
    """A table of times and readings for each NMI and suffix."""
    if table.cell(0, 1).upper() == "NEM13":
        raise table.error("NEM13 holds a meter's totals, not its intervals", 0, 1, "ask for the NEM12 file")
    streams: dict[tuple[str, str], list[_Day]] = defaultdict(list)
    opening, day = None, None
    for row, cells in enumerate(table.rows):
        if cells[0] == "200":
            opening, day = row, None
        elif cells[0] == "300" and opening is not None:
            day = _day(table, row, opening)
            streams[table.cell(opening, _NMI), table.cell(opening, _SUFFIX).upper()].append(day)
        elif cells[0] == "400" and day:
            first, last = (int(cell) if re.fullmatch("[0-9]{1,4}", cell) else 0 for cell in [*cells, "", ""][1:3])
            if not 1 <= first <= last <= len(day.qualities):
                raise table.error("these intervals are not in the day above", row, 1, "export the file again")
            day.qualities[first - 1 : last] = [table.cell(row, 3)[:1].upper()] * (last - first + 1)
        elif cells[0] not in ("100", "500", "900"):
            raise table.error(
                f"{quote(cells[0])} is no NEM12 record that can stand here", row, 0, "export the file again"
            )
    if not streams:
        raise table.error("this NEM12 file has no readings", 0, 0, "export it again")
    return {key: _stream(table, days, key[1]) for key, days in streams.items()}


def _day(table: Table, row: int, opening: int) -> _Day:
    length = table.cell(opening, _LENGTH)
    if not re.fullmatch("[1-9][0-9]{0,2}", length) or _MINUTES_IN_A_DAY % int(length):
        raise table.error(f"{quote(length)} is no interval length", opening, _LENGTH, "write 5, 15 or 30")
    if not (re.fullmatch("[0-9]{8}", table.cell(row, 1)) and is_timestamp(table.cell(row, 1))):
        raise table.error(f"{quote(table.cell(row, 1))} is no date", row, 1, "write it like 20240115")
    due, cells = _MINUTES_IN_A_DAY // int(length), [cell.upper() for cell in table.rows[row][2:]]
    found = next((place for place, cell in enumerate(cells) if _QUALITY.fullmatch(cell)), None)
    if (len(cells) if found is None else found) != due:
        message = f"this day has {len(cells) if found is None else found} readings, but {due} are due at {length} min"
        raise table.error(message, row, 1, "export the file again")
    return _Day(row, opening, ["A" if found is None else cells[found][0]] * due)


def _stream(table: Table, days: list[_Day], suffix: str) -> Table:
    rows, origins = [["Start", "Duration (min)", suffix, "Unit"]], [(days[0].opening, _SUFFIX)]
    for day in sorted(days, key=lambda each: table.cell(each.row, 1)):
        cells, minutes = table.rows[day.row], _MINUTES_IN_A_DAY // len(day.qualities)
        date, length, unit = (
            re.sub(r"^(....)(..)(..)$", r"\1-\2-\3", cells[1]),
            str(minutes),
            table.cell(day.opening, _UNIT),
        )
        for place, quality in enumerate(day.qualities):
            # The offset rules out daylight saving. A null reading is written as 0.
            start = f"{date} {place * minutes // 60}:{place * minutes % 60:02}Z"
            rows.append([start, length, "" if quality == "N" else cells[2 + place], unit])
            origins.append((day.row, 2 + place))

    def locate(row: int, column: int) -> Span:
        return table.span(origins[row][0], 1 if row and not column else origins[row][1])

    guessed = sum(quality in ("E", "F", "S") for day in days for quality in day.qualities)
    remark = f", with {count_of(guessed, 'reading')} estimated or substituted by the utility" if guessed else ""
    return replace(table.rearranged(rows, locate), remark=f"NEM12{remark}", load=2)
