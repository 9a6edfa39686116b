"""Pieces of the language given outside a file: settings, single values and requirements."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from rbd.language.context import Context, Site
from rbd.language.evaluator import Evaluator
from rbd.language.loading import parse_program
from rbd.language.parsing.parser import parse_file, parse_value
from rbd.language.program import Program
from rbd.language.quantities import Placed, Value
from rbd.language.results import Results
from rbd.language.scopes import build_scopes
from rbd.language.syntax import Given, Term
from rbd.model.definition import Requirement
from rbd.model.dimensions import Dimension
from rbd.model.errors import Diagnostic, ModelError, Source, Span
from rbd.model.inputs import ANY, Range
from rbd.model.walk import run

_Result = TypeVar("_Result")


def setting_from_text(name: str, text: str, origin: str = "--set") -> Term:
    """A value as a user writes it, for the input `name`."""
    source = Source(origin, f"{name}={text}")
    return parse_value(Span(source, len(name) + 1, len(source.text)))


def setting_from_number(name: str, value: Fraction | float, dimension: Dimension) -> Term:
    """A value in base units. A float is read as the decimal that it prints as."""
    source = Source("value", f"{name}={float(value):.12g} {dimension.base_unit}".rstrip())
    exact = Fraction(repr(float(value))) if isinstance(value, float) else Fraction(value)
    return Given(Span(source, len(name) + 1, len(source.text)), exact, dimension)


class Fragments:
    """Reads text from a command line or a Python call, in which a model's params may be used."""

    def __init__(
        self,
        program: Program | None = None,
        settings: Mapping[str, Term] | None = None,
    ) -> None:
        self._program = program or parse_program("", "<none>", Path())
        self._settings = settings or {}

    def value(self, text: str, origin: str) -> Value:
        """Any value. `origin` stands for the file's name in an error: `--outage`, say."""
        return self._read(lambda evaluator: self._place(text, origin, evaluator)).value

    def figure(self, text: str, origin: str, dimension: Dimension, allowed: Range = ANY) -> Fraction:
        """A checked number in base units."""

        def read(evaluator: Evaluator) -> Fraction | None:
            placed = self._place(text, origin, evaluator)
            return placed and Fraction(evaluator.context.figure(placed, origin, dimension, allowed).value)

        return self._read(read)

    def requirements(self, text: str, origin: str) -> list[Requirement]:
        """`hall.availability >= 99.999 %`. With a loop there are several."""
        errors: list[Diagnostic] = []
        file = parse_file(Source(origin, "require " + text.strip().removeprefix("require ")), errors)
        if errors or len(file.requirements) != 1:
            raise ModelError(errors or f"{origin} takes one requirement")
        return self._read(lambda evaluator: Results(evaluator).requirements(file.requirements[0]))

    def _place(self, text: str, origin: str, evaluator: Evaluator) -> Placed | None:
        term = parse_value(Span(Source(origin, text), 0, len(text)))
        return run(evaluator.place(term, Site(evaluator.context.main, origin)))

    def _read(self, read: Callable[[Evaluator], _Result | None]) -> _Result:
        diagnostics: list[Diagnostic] = []
        main, _ = build_scopes(self._program, diagnostics)
        result = read(Evaluator(Context(self._program, main, diagnostics, self._settings, {})))
        if result is None:
            raise ModelError(diagnostics)
        return result


def split_list(text: str) -> list[str]:
    """The items of `24h, max(1h, x)`: commas inside brackets or quotes don't separate."""
    items, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == '"'
        depth += 0 if quoted else (character in "([") - (character in ")]")
        if character == "," and not depth and not quoted:
            items.append("")
        else:
            items[-1] += character
    return [item.strip() for item in items]
