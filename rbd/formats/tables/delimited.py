"""Tables in text, with cells between commas, semicolons, tabs or bars."""

import csv
import re
from collections import Counter
from itertools import pairwise

from rbd.formats.tables.numerals import is_numeral
from rbd.formats.tables.table import CELLS, Table
from rbd.model.errors import ModelError, Source, Span

_SAMPLE_LINES = 200
_NO_SEPARATOR = "\0"
_LAST_LINE = "end"
_QUOTED_CELL = re.compile(r'((?:^|[,;|\t]) *)"(?:[^"]|"")*+"', re.MULTILINE)


def read_delimited(source: Source, code_page: str, decimal_comma: bool) -> Table:
    lines = source.text.split("\n")
    stated = re.fullmatch(r'"?sep=([,;|\t])"?[,; ]*', lines[0], re.IGNORECASE)
    if stated:
        lines[0] = ""
    separator = stated[1] if stated else _separator(lines, decimal_comma)
    CELLS.check(len(lines) + source.text.count(separator or _NO_SEPARATOR), f"`{source.name}`", Span(source, 0, 0))
    # An open quote swallows the rest of the file without a word, and with it this extra line.
    reader = csv.reader(
        (f"{line}\n" for line in [*lines, _LAST_LINE]), delimiter=separator or _NO_SEPARATOR, skipinitialspace=True
    )
    rows, starts, line = [], [], 1
    try:
        for cells in reader:
            trimmed = list(map(str.strip, cells))
            if any(trimmed):
                rows.append(trimmed)
                starts.append(line)
            line = reader.line_num + 1
    except csv.Error:
        starts.append(line)
    if starts[-1] <= len(lines):
        start = source.line_starts[starts[-1] - 1]
        raise ModelError(
            "a cell in this row has no end", Span(source, start, start + 1), 'close its quote, or remove the stray `"`'
        )
    return Table(source, rows[:-1], starts[:-1], separator, code_page=code_page)


def _separator(lines: list[str], decimal_comma: bool) -> str:
    """The mark that splits most lines alike. A comma comes last, since it also stands inside numbers."""
    text = _QUOTED_CELL.sub(r"\g<1>0", "\n".join(line[:2000] for line in lines[:_SAMPLE_LINES]))
    sample = [re.sub(r'"[^"]*"', "0", line) for line in text.split("\n") if line.strip()]
    agreeing = {mark: _lines_alike(sample, mark) for mark in "\t;|,"}
    best = max("\t;|", key=agreeing.__getitem__)
    before_numbers = sum(bool(re.search(rf"{re.escape(best)}-?\d", line)) for line in sample)
    if agreeing[best] and (agreeing[best] >= agreeing[","] or 2 * before_numbers >= len(sample)):
        return best
    body = [line.strip() for line in sample if line.lstrip()[:1].isdigit()]
    if decimal_comma and all(map(is_numeral, body)):
        return ""
    for mark in ", ":
        if _counts_up([line.partition(mark)[0] for line in body if mark in line]):
            return mark
    has_quoted_cells = 2 * sum('",' in line or ',"' in line for line in lines[:_SAMPLE_LINES]) > len(sample)
    return "" if not has_quoted_cells and _is_one_column(sample, body) else ","


def _is_one_column(lines: list[str], body: list[str]) -> bool:
    """Whether the commas in lines such as `12,5` are inside numbers: the header, or some other row, has none."""
    if not body or not all(map(is_numeral, body)):
        return False
    above = lines[: [line.strip() for line in lines].index(body[0])]
    if above:
        return "," not in re.sub(r"\([^()]*\)", "", above[-1])
    return not all("," in line for line in body)


def _lines_alike(lines: list[str], mark: str) -> int:
    return max(Counter(count for line in lines if (count := line.count(mark))).values(), default=0)


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    return all(int(later) - int(earlier) == 1 for earlier, later in pairwise(cells))
