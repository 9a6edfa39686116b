"""The terms of a system's unavailability and failure frequency as plain data, for a program to evaluate."""

from __future__ import annotations

import math
from typing import NotRequired, TypedDict

from rbd.language.design import Design
from rbd.model.reserves import with_rivals
from rbd.symbolic.sequences.expansion import Expansion
from rbd.symbolic.symbols import Symbols
from rbd.symbolic.terms import Term, subterms, workspace

_MARGIN = 1e-7
_SLACK = 1e-6


class Operation(TypedDict):
    """`kind` is that of a `Term`: `number`, `symbol`, `sum`, `product`, `call` or `if`. Operands are earlier places."""

    kind: str
    value: NotRequired[float]
    name: NotRequired[str]
    """A symbol's input as `--set` names it, a function, or a comparison."""
    operands: NotRequired[list[int]]
    weights: NotRequired[list[float]]
    """A sum's coefficients, or a product's exponents."""


class TermTree(TypedDict):
    unavailability: int
    failure_frequency: int
    """Both are places among the operations."""
    meaning: str
    units: list[str]
    """All that take part in it."""


class TermTrees(TypedDict):
    operations: list[Operation]
    inputs: dict[str, float]
    terms: list[TermTree]


def term_trees(design: Design, system: str, most: int = 200) -> TermTrees:
    """The largest `most`, in hours, with small factors too, so that they hold over a range of the inputs.

    Nothing here measures their error. What has no cut sequences raises `MetricError`.
    """
    with workspace("it"):
        symbols = Symbols(design.definition.inputs)
        expansion = Expansion(with_rivals(design.definition.system(system)), symbols, _MARGIN)
        chance = sum(term.chance for term in expansion.terms) or math.inf
        frequency = sum(term.frequency for term in expansion.terms) or math.inf
        chosen = sorted(expansion.terms, key=lambda term: -max(term.chance / chance, term.frequency / frequency))[:most]
        flows = [expansion.flow(term, symbols, _SLACK) for term in chosen]
        operations, places = as_data([side for flow in flows for side in flow])
        return {
            "operations": operations,
            "inputs": {each.name: float(value) for each, value in symbols.values.items() if each in places},
            "terms": [
                {
                    "unavailability": places[flow.chance],
                    "failure_frequency": places[flow.frequency],
                    "meaning": expansion.meaning(term),
                    "units": expansion.units(term),
                }
                for term, flow in zip(chosen, flows, strict=True)
            ],
        }


def as_data(roots: list[Term]) -> tuple[list[Operation], dict[Term, int]]:
    """Any formulas as a list of operations, and the place of each subterm in that."""
    operations: list[Operation] = []
    places: dict[Term, int] = {}
    for term in subterms(*roots):
        if term.is_definition:
            places[term] = places[term.operands[0]]
            continue
        operation: Operation = {"kind": term.kind}
        if term.kind == "number":
            operation["value"] = float(term.value)
        elif term.name:
            operation["name"] = term.name
        if term.kind not in ("number", "symbol"):
            operation["operands"] = [places[each] for each in term.operands]
        if term.weights:
            operation["weights"] = [float(weight) for weight in term.weights]
        places[term] = len(operations)
        operations.append(operation)
    return operations, places
