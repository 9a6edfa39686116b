"""Places in a file, what is wrong there, and the exceptions that carry it."""

from __future__ import annotations

import difflib
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple

_EXCERPT_REACH = 100


@dataclass(frozen=True, eq=False)
class Source:
    """A file's name and its text, with lines ending in a line feed."""

    name: str
    text: str

    @cached_property
    def line_starts(self) -> list[int]:
        return list(accumulate((len(line) + 1 for line in self.text.split("\n")), initial=0))

    def __repr__(self) -> str:
        return f"Source({self.name!r})"


class Span(NamedTuple):
    """The characters from `start` up to `end` of a source."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def through(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

    def excerpt(self) -> str:
        """The line, and a caret under the span."""
        starts = self.source.line_starts
        first = max(starts[self.line - 1], self.start - _EXCERPT_REACH)
        last = min(starts[self.line] - 1, self.start + _EXCERPT_REACH)
        shown = "".join(letter if letter.isprintable() else " " for letter in self.source.text[first:last])
        before, marked = shown[: self.start - first], shown[self.start - first : self.end - first]
        return f"  {shown}\n  {' ' * display_width(before)}{'^' * max(1, display_width(marked))}"


def display_width(text: str) -> int:
    """Columns that the text takes in a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text if not unicodedata.combining(letter)
    )


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning, with its place where it has one, and how to mend it."""

    message: str
    span: Span | None = None
    mend: str = ""
    severity: Literal["error", "warning"] = "error"

    @property
    def file(self) -> str | None:
        """The name of the file, or None where there is no place.

        >>> error.diagnostics[0].file
        '<text>'
        """
        return self.span.source.name if self.span else None

    @property
    def line(self) -> int | None:
        """Counted from 1.

        >>> error.diagnostics[0].line
        1
        """
        return self.span.line if self.span else None

    @property
    def column(self) -> int | None:
        """Counted from 1.

        >>> error.diagnostics[0].column
        19
        """
        return self.span.column if self.span else None

    def __str__(self) -> str:
        lines = [f"{self.severity}: {self.message}"]
        if self.span:
            lines = [f"{self.file}:{self.line}:{self.column}: {lines[0]}", self.span.excerpt()]
        if self.mend:
            lines.append(f"  {self.mend}")
        return "\n".join(lines)


class ModelError(ValueError):
    """Bad input. `diagnostics` holds every error that was found."""

    def __init__(self, problem: str | Iterable[Diagnostic], span: Span | None = None, mend: str = "") -> None:
        self.diagnostics = (Diagnostic(problem, span, mend),) if isinstance(problem, str) else tuple(problem)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    @property
    def reason(self) -> str:
        """The first error and its mend on one line, for a note or a table row.

        >>> error.reason
        '...; add its unit, as in `1000 h`'
        """
        first = self.diagnostics[0]
        return f"{first.message}; {first.mend}" if first.mend else first.message


class MetricError(ModelError):
    """The model is sound, but doesn't define this result, or no exact method within the limits covers it."""


class UndefinedError(MetricError):
    """The model doesn't define this result, so no other method may be tried for it."""


class ApproximationWarning(UserWarning):
    """A result that comes as a bare number is not exact. The message says by how much."""


def prefixed(error: ModelError, lead: str, span: Span | None = None) -> ModelError:
    """An error of the same type whose message follows `lead`, placed at `span` unless it has a place."""
    first = error.diagnostics[0]
    return type(error)([replace(first, message=f"{lead}: {first.message}", span=first.span or span)])


def did_you_mean(word: str, choices: Iterable[str], otherwise: str = "") -> str:
    """A mend that names the nearest choice, or `otherwise` where none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    typed = word.lower()[:100]
    nearest = difflib.get_close_matches(typed, by_lower_case, n=5)
    nearest.sort(key=lambda choice: sorted(choice) != sorted(typed))  # Swapped letters are the likeliest slip.
    return f"did you mean `{by_lower_case[nearest[0]]}`?" if nearest else otherwise


def count_of(number: int, thing: str) -> str:
    """`1 row`, `8,760 rows`."""
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def listing(names: Iterable[str], most: int = 4) -> str:
    """Names as a phrase: `a, b and 7 more`."""
    words = list(names)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
