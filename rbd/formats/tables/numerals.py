"""Numbers as people write them: with a decimal point or comma, and with thousands marked off."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

from rbd.formats.tables.table import Formatted, Stored, Table, quote
from rbd.model.errors import Diagnostic

_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_UNGROUPED = re.compile(r"[0-9]{1,100}(?:[.,][0-9]{1,100})?")


def _numeral(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<gap>[{other} '_])(?:[0-9]{{3}}(?P=gap)){{0,9}}[0-9]{{3}}"
    in_lakhs = r"|[1-9][0-9]?(?:,[0-9]{2}){1,9},[0-9]{3}" if mark == "." else ""
    return re.compile(
        rf"[-+]?(?:(?:[0-9]{{1,100}}|{grouped}{in_lakhs})(?:[{mark}][0-9]{{0,100}})?|[{mark}][0-9]{{1,100}}){_EXPONENT}"
    )


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_PLAIN = {
    ".": str.maketrans("", "", ", '_"),
    ",": str.maketrans(",", ".", ". '_"),
}
_ALL_ONES = str.maketrans("23456789", "11111111")
_AMOUNT = re.compile(rf"([$€£¥]?) ?([-+]?[.,]?[0-9](?:[0-9.,'_]| (?=[0-9]{{3}}))*+{_EXPONENT}) ?(.*)")
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴-⁹]+")
_MISSING = re.compile(
    r"|nan|n/?a|n\.a\.|n/e|nat|<na>|null|none|missing|no data|[-–—?]+|#\S*[!?]|#n/a|#nv|#error", re.IGNORECASE
)

# What each separator makes likely where nothing else tells whether `1.234` and `1,234` have three decimals.
_USUAL_MARK = {(",", "."): ".", (",", ","): ".", (";", ","): ",", ("\t", "."): ".", ("|", "."): ".", ("", "."): "."}


def normalized(cell: str) -> str:
    """Full-width forms, unusual spaces, minus signs and superscripts, as ASCII spells them."""
    if cell.isascii():
        return cell
    plain = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", cell))
    return plain.replace("−", "-").replace("’", "'").strip()


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or says that it has no value."""
    return bool(_MISSING.fullmatch(cell))


def is_numeral(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in _NUMERALS.values())


def shown_amount(cell: str) -> tuple[str, str]:
    """As `split_amount`, with the unit that a workbook's format shows."""
    return (cell, cell.suffix) if isinstance(cell, Formatted) else split_amount(cell)


def split_amount(cell: str) -> tuple[str, str]:
    """The numeral in `1,200 kW` or `$5`, and its unit. The numeral is empty where the cell begins with none."""
    if _UNGROUPED.fullmatch(cell):
        return cell, ""
    found = _AMOUNT.fullmatch(normalized(cell))
    return (found[2], f"{found[3]}{found[1]}") if found and is_numeral(found[2]) else ("", "")


class Numerals:
    """Reads a table's numerals. One that could be read two ways goes by the decimal mark that the others show."""

    def __init__(self, table: Table, cells: Callable[[], Iterable[str]], mark: str, mend: str) -> None:
        """`cells` gives those that may show the mark, unless `mark` states it. `mend` says how to settle a doubt."""
        self._table, self._cells, self._stated, self._mend = table, cells, mark, mend
        self.warnings: list[Diagnostic] = []

    def read(self, numeral: str, row: int, column: int) -> str:
        """A numeral from this cell as Python spells it."""
        if isinstance(self._table.rows[row][column], Stored):
            return numeral
        marks = _possible_marks(numeral.translate(_ALL_ONES))
        if self._stated and self._stated not in marks:
            message = f"{quote(numeral)} is no number with `{self._stated}` as its decimal mark"
            raise self._table.error(message, row, column, "correct it, or change `decimal`")
        if len(marks) > 1 and ("." in numeral or "," in numeral):
            marks = self._stated or self._shown or self._usual(numeral, row, column)
        return numeral.translate(_PLAIN[marks[0]])

    @cached_property
    def _marks_seen(self) -> set[str]:
        # The value of a digit shows nothing, so a long column comes down to a few shapes.
        texts = (cell for cell in self._cells() if not isinstance(cell, Stored))
        shapes = set("\n".join(texts).translate(_ALL_ONES).split("\n"))
        return {_possible_marks(split_amount(shape)[0]) for shape in shapes} & {".", ","}

    @cached_property
    def _shown(self) -> str:
        return next(iter(self._marks_seen)) if len(self._marks_seen) == 1 else ""

    def _usual(self, numeral: str, row: int, column: int) -> str:
        written = "." if "." in numeral else ","
        mark = None if self._marks_seen else _USUAL_MARK.get((self._table.separator, written))
        readings = {each: numeral.translate(_PLAIN[each]) for each in _PLAIN}
        if mark is None:
            message = f"{quote(numeral)} may mean {readings['.']} or {readings[',']}"
            raise self._table.error(message, row, column, self._mend)
        if not self.warnings and (self._table.separator, written) != (",", "."):
            message = f"{quote(numeral)} is read as {readings[mark]}, though nothing in the file shows its decimal mark"
            self.warnings.append(Diagnostic(message, self._table.span(row, column), self._mend, "warning"))
        return mark


@lru_cache(maxsize=1024)
def _possible_marks(numeral: str) -> str:
    return "".join(mark for mark, pattern in _NUMERALS.items() if pattern.fullmatch(numeral))
