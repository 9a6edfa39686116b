"""Open-PSA fault trees as model files: each event and gate is a block, and each top gate a system."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rbd.formats.elements import Element
from rbd.formats.open_psa.definitions import UNSUPPORTED, Defined, Definitions, models_among
from rbd.formats.open_psa.documents import Document
from rbd.language.fault_trees.common_causes import group_blocks
from rbd.language.fault_trees.events import event_block
from rbd.language.fault_trees.expressions import Expressions
from rbd.language.fault_trees.gates import Gates
from rbd.language.fault_trees.names import Names
from rbd.language.program import Program
from rbd.language.syntax import Chain, Declaration, File, Keyword, Name, NetworkTerm, Number, Part, Term, Text
from rbd.model.errors import Diagnostic, ModelError, listing
from rbd.model.walk import post_order, run

_MOST_ERRORS = 200


def declare_fault_trees(program: Program, documents: Mapping[File, Document]) -> None:
    """Fill in these files of a program. Of several that make one model, the first gets all the declarations.

    They are one model if the main file is among them. Else they were imported: those that need each other are
    joined, and names are spelt so that the importing file can use them.
    """
    files, roots = list(documents), [document.root for document in documents.values()]
    imported = program.files[0] not in documents
    for places in models_among(roots) if imported else [list(range(len(files)))]:
        first, *others = (files[place] for place in places)
        for other in others:
            program.imports[other].append(first)
        try:
            _declare(first, [roots[place] for place in places], imported, program.diagnostics)
        except ModelError as error:
            if not imported:
                raise
            program.diagnostics += error.diagnostics
            program.incomplete = True


def _declare(file: File, roots: Sequence[Element], imported: bool, warnings: list[Diagnostic]) -> None:
    diagnostics: list[Diagnostic] = []
    definitions = Definitions(roots, diagnostics)
    names = Names(definitions, spelt=imported)
    gates, expressions = Gates(definitions, names, diagnostics), Expressions(definitions, names, diagnostics)
    formulas = {gate: run(gates.formula_of(gate)) for gate in definitions.of_kind("gate")}
    tops = [gate for gate in formulas if gate not in gates.mentioned]
    events = definitions.of_kind("basic-event")
    # House events may have cut some off, and a file may hold the data of other trees too.
    needed = set(post_order(tops, gates.needs)) if tops else set(events)
    if imported:
        data = {root.span.source for root in roots} - {gate.element.span.source for gate in formulas}
        needed.update(event for event in events if event.element.span.source in data)
    single = [event for event in events if event in needed and not event.group]
    parts: list[Declaration] = [event_block(event, names, expressions) for event in single]
    for group in definitions.of_kind("CCF-group"):
        parts += group_blocks(group, [event for event in events if event.group is group], needed, names, expressions)
    for gate, formula in formulas.items():
        if gate not in gates.mentioned:
            parts.append(_system(gate, formula, names, diagnostics))
        elif gate in needed and isinstance(formula, Term):
            parts.append(Part(*names.heading(gate), "block", structure=formula))
    _raise_errors(diagnostics, roots)
    if bare := [event for event in single if not event.element.content]:
        message = f"{listing(f'`{event.name}`' for event in bare)} {'has' if len(bare) == 1 else 'have'} no probability"
        mend = 'cut sets and diagrams need none; for figures give one, as in `<float value="0.01"/>`'
        diagnostics.append(Diagnostic(message, bare[0].element.span, mend, "warning"))
    warnings += diagnostics
    file.declarations += [*expressions.params.used_by(parts), *parts]
    titles = (Text(root.span, root.label or root.attributes.get("name", "").strip()) for root in roots)
    file.titles += [title for title in titles if title.text][:1]


def _raise_errors(diagnostics: list[Diagnostic], roots: Sequence[Element]) -> None:
    """What is not supported stands alone, since it may be the cause of the others."""
    errors = [each for each in dict.fromkeys(diagnostics) if each.severity == "error"]
    errors = [each for each in errors if each.message.endswith(UNSUPPORTED)] or errors
    rank = {root.span.source: number for number, root in enumerate(roots)}
    errors.sort(key=lambda each: (rank.get(each.span.source, len(rank)), each.span.start) if each.span else (0, 0))
    if errors:
        raise ModelError(errors[:_MOST_ERRORS])


def _system(gate: Defined, formula: Term | bool, names: Names, diagnostics: list[Diagnostic]) -> Part:
    if isinstance(formula, Term):
        return Part(*names.heading(gate), "system", structure=formula)
    span = gate.element.span
    message = f"`{gate.name}` {'always' if formula else 'never'} occurs, whatever its basic events do"
    diagnostics.append(Diagnostic(message, span, "check its house events and constants", "warning"))
    if formula:
        return Part(*names.heading(gate), "system", fields=(Keyword(Name(span, "unavailability"), Number(span, "1")),))
    wire = NetworkTerm(span, (), (Chain((Name(span, "in"), Name(span, "out")), ("->",)),))
    return Part(*names.heading(gate), "system", structure=wire)
