"""An Open-PSA fault tree as a model file: each event and gate is a block, and each top gate a system."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from rbd.formats.elements import read_xml
from rbd.formats.open_psa.definitions import EVENTS, Defined, Definitions
from rbd.language.fault_trees.events import event_block
from rbd.language.fault_trees.expressions import Expressions
from rbd.language.fault_trees.gates import Gates
from rbd.language.fault_trees.names import heading, model_names
from rbd.language.syntax import Chain, Declaration, File, Keyword, Name, NetworkTerm, Number, Part, Term, Text
from rbd.model.errors import Diagnostic, ModelError, Span
from rbd.model.walk import post_order, run

if TYPE_CHECKING:
    from rbd.language.program import Program

_MOST_ERRORS = 200


def read_fault_tree_file(program: Program, path: Path, span: Span | None) -> File:
    """`span` is the `import` that asks for it; its names are then spelt so that the importing file can use them."""
    root = read_xml(path, span)
    diagnostics: list[Diagnostic] = []
    definitions = Definitions(root, diagnostics)
    names = model_names(definitions.of_kind(*EVENTS, "parameter"), spelt=span is not None)
    gates, expressions = Gates(definitions, names, diagnostics), Expressions(definitions, names, diagnostics)
    formulas = {gate: run(gates.formula_of(gate)) for gate in definitions.of_kind("gate")}
    tops = [gate for gate in formulas if gate not in gates.mentioned]
    # House events may have cut some off, and a file may hold the data of other trees too.
    needed = set(post_order(tops, gates.needs)) if tops else set(definitions.of_kind("basic-event"))
    parts: list[Declaration] = []
    for defined in definitions.of_kind("basic-event"):
        if defined in needed:
            parts.append(event_block(defined, *heading(defined, names), expressions))
    for gate, formula in formulas.items():
        if gate not in gates.mentioned:
            parts.append(_system(gate, formula, names, diagnostics))
        elif gate in needed and isinstance(formula, Term):
            parts.append(Part(*heading(gate, names), "block", structure=formula))
    if errors := [each for each in dict.fromkeys(diagnostics) if each.severity == "error"]:
        raise ModelError(sorted(errors, key=lambda each: each.span.start if each.span else 0)[:_MOST_ERRORS])
    program.diagnostics += diagnostics
    title = root.label or root.attributes.get("name", "").strip()
    return File(root.span.source, [*expressions.params, *parts], [Text(root.span, title)] if title else [], [], [])


def _system(gate: Defined, formula: Term | bool, names: dict[Defined, str], diagnostics: list[Diagnostic]) -> Part:
    if isinstance(formula, Term):
        return Part(*heading(gate, names), "system", structure=formula)
    span = gate.element.span
    message = f"`{gate.name}` {'always' if formula else 'never'} occurs, whatever its basic events do"
    diagnostics.append(Diagnostic(message, span, "check its house events and constants", "warning"))
    if formula:
        return Part(*heading(gate, names), "system", fields=(Keyword(Name(span, "unavailability"), Number(span, "1")),))
    wire = NetworkTerm(span, (), (Chain((Name(span, "in"), Name(span, "out")), ("->",)),))
    return Part(*heading(gate, names), "system", structure=wire)
