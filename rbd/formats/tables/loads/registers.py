"""The series of readings in a file, and which of them is the load.

A meter's register is one such series: what was delivered, what was exported, a tariff. A file may stack them in blocks,
mix their rows, or hold them in a format of its own.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, pairwise
from typing import Literal, TypeAlias

from rbd.formats.tables import words
from rbd.formats.tables.headings import load_measure
from rbd.formats.tables.layout import TableLayout, find_layout, is_summary, kind_of
from rbd.formats.tables.loads.day_rows import day_headers, unfold, with_days_in_rows
from rbd.formats.tables.loads.nem12 import nem_start, read_nem12
from rbd.formats.tables.loads.times import TimeColumns
from rbd.formats.tables.table import Table, quote
from rbd.model.errors import ModelError, Span, did_you_mean, listing

Role: TypeAlias = Literal["delivered", "other", "unknown"]

_DATES = re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}|[0-9]{1,2}:[0-9:]+|\bfor [0-9]+ \w+")
_OBIS = re.compile(r"(?<![0-9.])([1-8])\.(?:8|29|5)\.[0-9]")
_STARTS_AS_A_NUMBER = re.compile(r"[-+.,]?[0-9]")
_MOST_REGISTERS = 200
_NEM12_ROLES: dict[str, Role] = {"E": "delivered", "B": "other", "K": "other", "Q": "other"}


@dataclass(frozen=True, eq=False)
class Register:
    name: str
    """Empty where the file has just the one."""
    layout: TableLayout
    role: Role = "unknown"
    site: str = ""
    """Where the format says that delivered registers add up to one site's load: that site."""


def role_of(name: str) -> Role:
    """`other` is anything but active energy that the site took."""
    if obis := _OBIS.search(name):
        return "delivered" if obis[1] == "1" else "other"
    others = (words.EXPORTED, words.GENERATED, words.REACTIVE, words.NOT_ELECTRIC)
    if any(each.found_in(name) for each in others) or re.search(r"\bA-(?!\w)|\b[RQ][-+]|(?i:feed[ -]in|summary)", name):
        return "other"
    return "delivered" if words.DELIVERED.found_in(name) or re.search(r"\bA\+", name) else "unknown"


def find_registers(table: Table, columns: Sequence[str | int]) -> list[Register]:
    """Empty where the table has no readings. `columns` are those that the model names."""
    if table.load is not None:
        layout = find_layout(table)
        name = table.rows[0][table.load]
        return [Register(name, layout, role_of(name) if load_measure(name) else "other")] if layout else []
    if (start := nem_start(table)) is not None:
        return _nem12_registers(table.take(range(start, len(table.rows))))
    table = with_days_in_rows(table)
    headers = day_headers(table)
    if headers and not _names_totals(table, headers[0], columns):
        found = [
            (f"{name} {days.rows[header][-1]}" if len(runs) > 1 else name, find_layout(days))
            for name, block, header in _blocks(table, headers)
            for runs in [unfold(block, header)]
            for days in runs
        ]
    else:
        whole = find_layout(table)
        later = _later_headers(whole) if whole else []
        found = [("", whole)]
        if whole and whole.header is not None and later:
            found = [(name, find_layout(block)) for name, block, _ in _blocks(table, [whole.header, *later])]
    layouts = [(name.strip(), layout) for name, layout in found if layout]
    layouts = [(name, layout) for name, layout in layouts if len(layout.body) > 1] or layouts
    return [register for name, layout in layouts for register in _mixed_registers(name, layout)]


def _names_totals(table: Table, header: int, columns: Sequence[str | int]) -> bool:
    """Whether the model asks for a figure of each whole day, beside the day's steps."""
    totals = [cell.casefold() for cell in table.rows[header] if load_measure(cell) and not re.search("[0-9]", cell)]
    return bool(columns) and all(str(name).casefold() in totals for name in columns)


def _nem12_registers(table: Table) -> list[Register]:
    streams = read_nem12(table)
    has_sites = len({site for site, _ in streams}) > 1
    return [
        Register(f"{site} {suffix}" if has_sites else suffix, layout, _NEM12_ROLES.get(suffix[:1], "unknown"), site)
        for (site, suffix), stream in streams.items()
        if (layout := find_layout(stream))
    ]


def _later_headers(layout: TableLayout) -> list[int]:
    """Rows of headings among the readings, unless they only repeat the first."""
    table, numbers = layout.table, layout.columns("number")
    if layout.header is None or not numbers:
        return []
    header, rows = table.rows[layout.header], range(layout.body[0] + 1, len(table.rows) - 1)
    wordy = [row for row in rows if not any(map(_STARTS_AS_A_NUMBER.match, table.rows[row]))]
    headers = [row for row in wordy if _is_header(table.rows[row], header) and _is_reading(table.rows[row + 1], header)]
    units = layout.headings != layout.names
    headers = [row - 1 if units else row for row in headers]
    has_titles = any(not _is_reading(table.rows[row - 1], header) for row in headers)
    return headers if has_titles or any(table.rows[row] != header for row in headers) else []


def _is_header(cells: list[str], first: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in cells if cell]
    names_a_unit = any(load_measure(cell) and not re.search("[0-9]", cell) for cell in cells)
    return cells == first or (set(kinds) == {"text"} and (len(kinds) > 1 or names_a_unit))


def _is_reading(cells: list[str], header: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in cells[:50] if cell]
    figures = sum(kind in ("number", "time") for kind in kinds)
    is_wide = 2 * len(kinds) > sum(map(bool, header))
    return (kinds[0] in ("number", "time") if kinds else False) or (figures > 1 and is_wide and not is_summary(cells))


def _blocks(table: Table, headers: list[int]) -> Iterator[tuple[str, Table, int]]:
    """Each block's name, its rows and its header among them. Blocks that differ only in their dates are joined."""
    starts = [0]
    for earlier, header in pairwise(headers):
        readings = (row for row in range(header - 1, earlier, -1) if _is_reading(table.rows[row], table.rows[earlier]))
        starts.append(next(readings, earlier) + 1)
    titles = [
        [row for row in range(*ends) if not is_summary(table.rows[row])] for ends in zip(starts, headers, strict=True)
    ]
    reach = max(map(len, titles[1:]), default=0)  # Above that, the first block's titles are the file's.
    groups: dict[tuple[str, ...], list[int]] = {}
    heads: dict[tuple[str, ...], int] = {}
    for above, header, end in zip(titles, headers, [*starts[1:], len(table.rows)], strict=True):
        said = [cell for row in above[max(0, len(above) - reach) :] for cell in table.rows[row]]
        has_units = header + 1 < end and _is_header(table.rows[header + 1], [])
        cells = [*said, *table.rows[header], *(table.rows[header + 1] if has_units else [])]
        key = tuple(text for cell in cells if (text := " ".join(_DATES.sub("", cell).split())))
        if key in groups:
            groups[key] += range(header + 1 + has_units, end)
        else:
            groups[key], heads[key] = [*above, *range(header, end)], len(above)
    shared = set.intersection(*map(set, groups))
    names = [[cell for cell in key if cell not in shared] for key in groups]
    is_first_enough = len({tuple(name[:1]) for name in names}) == len(names) and all(
        role_of("".join(name[:1])) == role_of(" ".join(name)) for name in names
    )
    for name, (key, rows) in zip(names, groups.items(), strict=True):
        yield ", ".join(name[:1] if is_first_enough else name), table.take(rows), heads[key]


def _mixed_registers(name: str, layout: TableLayout) -> list[Register]:
    """Part the rows by the columns that tell apart those of one time."""
    times = TimeColumns(layout, layout.table.load)
    cells = _labels(layout, times)
    keys = times.keys() if cells else []
    parting = _parting_columns(layout, cells, keys) if keys and _repeats(keys) else ()
    if not parting:
        runs = _repeated_runs(layout, times)
        named = (f"{name} block {number}".strip() if len(runs) > 1 else name for number in range(1, len(runs) + 1))
        return [
            Register(each, replace(layout, body=rows), role_of(name)) for each, rows in zip(named, runs, strict=True)
        ]
    groups: dict[str, list[int]] = defaultdict(list)
    for row, *values in zip(layout.body, *(cells[column] for column in parting), strict=True):
        groups[" ".join(filter(None, [name, *values]))].append(row)
    units = [column for column in cells if words.UNIT.found_in(layout.headings[column])]
    return [
        Register(
            each, replace(layout, body=rows), role_of(" ".join([each, *(layout.table.cell(rows[0], c) for c in units)]))
        )
        for each, rows in groups.items()
    ]


def _repeated_runs(layout: TableLayout, times: TimeColumns) -> list[list[int]]:
    """The rows under each copy of the header, if their dates start over there."""
    body = layout.body
    starts = [place for place in range(1, len(body)) if body[place] > body[place - 1] + 1]
    if not (starts and times.has_dates and times.has_clock) or len({*map(times.keys().__getitem__, [0, *starts])}) > 1:
        return [body]
    return [body[start:end] for start, end in pairwise([0, *starts, len(body)])]


def _labels(layout: TableLayout, times: TimeColumns) -> dict[int, list[str]]:
    """The columns that could name registers, with their cells."""
    labels = {}
    for column, (kind, heading) in enumerate(zip(layout.kinds[:50], layout.headings, strict=False)):
        is_id = words.IDENTITY.found_in(heading) and not load_measure(heading)
        if column in times.columns or words.PERIOD.found_in(heading) or not (kind == "text" or is_id):
            continue
        cells = layout.cells(column)
        # Beside an incomplete time, a label such as `Monday` or `00-01` may be the rest of it.
        is_apart = times.has_dates and (times.has_clock or not re.search("[0-9]", cells[0]))
        if 1 < len(set(cells)) <= _MOST_REGISTERS and (is_id or is_apart or _has_directions(cells)):
            labels[column] = cells
    return labels


def _has_directions(cells: list[str]) -> bool:
    return {"delivered", "other"} <= set(map(role_of, set(cells)))


def _parting_columns(layout: TableLayout, cells: dict[int, list[str]], keys: list[tuple[str, ...]]) -> Sequence[int]:
    directions = [column for column in cells if _has_directions(cells[column])]
    if _repeats(keys) > 0.3:
        likely = sorted(cells, key=lambda c: (c not in directions, not words.IDENTITY.found_in(layout.headings[c])))
        for chosen in (each for size in (1, 2, 3) for each in combinations(likely[:6], size)):
            if _parts_evenly(keys, [cells[column] for column in chosen]):
                return chosen
    for column in directions:  # Exports may have rows only where there are any.
        rows = list(zip(keys, map(cache(role_of), cells[column]), strict=True))
        if {key for key, role in rows if role == "other"} <= {key for key, role in rows if role != "other"}:
            return [column]
    return ()


def _repeats(keys: Sequence[object]) -> float:
    return 1 - len(set(keys)) / len(keys)


def _parts_evenly(keys: list[tuple[str, ...]], columns: list[list[str]]) -> bool:
    """Whether no register is left with more repeated times than daylight saving gives."""
    return _repeats(list(zip(keys, *columns, strict=True))) < min(0.2, _repeats(keys) / 3)


def choose_registers(registers: list[Register], wanted: tuple[str | int, ...], span: Span) -> list[Register]:
    """Those whose sum is the load. `wanted` are the model's names or numbers, at `span`."""
    if wanted:
        chosen = [each for name in wanted for each in _named(registers, name, span)]
        if len(set(chosen)) < len(chosen):
            raise ModelError("a register is named twice", span, "name each once")
        return _joined(chosen)
    if len(registers) == 1:
        return registers
    possible = [each for each in registers if each.role != "other"]
    delivered = [each for each in possible if each.role == "delivered"]
    if delivered and all(each.site or "net" in words.plain_words(each.name) for each in set(possible) - set(delivered)):
        possible = delivered
    joined = _joined(possible)
    if len(joined) == 1 or (possible == delivered and len({each.site for each in joined} - {""}) == 1):
        return joined
    # Australian meters call what was delivered `E1`, also outside NEM12.
    offered = delivered or [each for each in possible if re.fullmatch("E[1-9]", each.name)] or possible or registers
    names = [_spelling(registers, each) for each in offered]
    mend = f"choose one, as in `register = {names[0]}`"
    if len(names) > 1:
        total = f"add them up with `register = [{', '.join(names[:12])}{', ...' * (len(names) > 12)}]`"
        mend = total if all(words.TARIFF.found_in(each.name) for each in offered) else f"{mend}, or {total}"
    raise ModelError(f"the load may be any of the registers {register_names(registers)}", span, mend)


def register_names(registers: Sequence[Register]) -> str:
    return listing((quote(each.name) for each in registers), 8)


def _spelling(registers: list[Register], register: Register) -> str:
    is_usable = register.name and len(register.name) <= 60 and not re.search(r'["`\\]', register.name)
    is_unique = sum(each.name.casefold() == register.name.casefold() for each in registers) == 1
    return f'"{register.name}"' if is_usable and is_unique else str(registers.index(register) + 1)


def matching(registers: list[Register], wanted: str) -> list[Register]:
    """Those with this name, or else with all its words in theirs."""
    tokens = set(re.findall(r"[^\W_]+", wanted.casefold()))
    exact = [each for each in registers if each.name.casefold() == wanted.casefold()]
    return exact or [
        each for each in registers if tokens and tokens <= set(re.findall(r"[^\W_]+", each.name.casefold()))
    ]


def _named(registers: list[Register], wanted: str | int, span: Span) -> list[Register]:
    if not any(each.name for each in registers):
        raise ModelError("this file has no registers to choose from", span, "remove `register`, or use `column`")
    found = matching(registers, str(wanted)) if isinstance(wanted, str) else registers[wanted - 1 : wanted]
    if not found:
        known = f"the registers are {register_names(registers)}"
        mend = did_you_mean(str(wanted), [each.name for each in registers], known)
        raise ModelError(f"there is no register {quote(str(wanted))}", span, mend)
    is_one_site = len({each.site for each in found} - {""}) == 1 and found[0].site == wanted
    if is_one_site:
        return [each for each in found if each.role == "delivered"] or found[:1]
    if len(_joined(found)) > 1:
        mend = f"give its whole name or its number, as in `register = {_spelling(registers, found[0])}`"
        raise ModelError(f"{quote(str(wanted))} may be {register_names(found)}", span, mend)
    return found


def _joined(registers: list[Register]) -> list[Register]:
    """As one register, if they take turns as day and night tariffs do."""
    layouts = [each.layout for each in registers]
    if len(layouts) < 2 or len({tuple(layout.headings) for layout in layouts}) > 1:
        return registers
    keys = [set(TimeColumns(layout, layout.table.load).keys()) for layout in layouts]
    if not all(keys) or max(Counter(key for each in keys for key in each).values()) > 1:
        return registers
    first = layouts[0]
    if any(layout.table.places != first.table.places for layout in layouts):
        return registers
    body = sorted((layout.table.lines[row], layout.table.rows[row]) for layout in layouts for row in layout.body)
    head = range(0 if first.header is None else first.header + 1)
    rows = [*(first.table.rows[row] for row in head), *(cells for _, cells in body)]
    table = replace(first.table, rows=rows, lines=[*first.table.lines[: len(head)], *(line for line, _ in body)])
    layout = replace(first, table=table, body=list(range(len(head), len(rows))), footer=range(0))
    return [Register(" + ".join(each.name for each in registers), layout, registers[0].role)]
