"""Formulas as plain data, for another program to evaluate: one list of operations, operands first."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from rbd.symbolic.algebra.terms import Term, subterms

Operation: TypeAlias = tuple[str, str, tuple[int, ...], tuple[float, ...]]
"""The kind of a `Term`, its name, its operands' places and its weights. A number's value is its one weight."""


class Operations:
    """Equal operations are listed once, whichever workspace they come from."""

    def __init__(self) -> None:
        self._places: dict[Operation, int] = {}

    def add(self, roots: Iterable[Term]) -> dict[Term, int]:
        """The place of each subterm."""
        places: dict[Term, int] = {}
        for term in subterms(*roots):
            operands = tuple(places[each] for each in term.operands)
            if term.is_definition:
                places[term] = operands[0]
                continue
            weights = tuple(map(float, [term.value] if term.kind == "number" else term.weights))
            places[term] = self._places.setdefault((term.kind, term.name, operands, weights), len(self._places))
        return places

    def listed(self) -> list[Operation]:
        return list(self._places)
