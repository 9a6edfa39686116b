"""The jobs that may take long: a name's figures, the verdicts and the diagram. Each yields its answers as they come."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from rbd.api.model import Model
from rbd.engines.core.evaluation import CompiledSystem
from rbd.language.builder import Built
from rbd.language.design import Design
from rbd.language.scopes import Symbol
from rbd.lsp.analysis import Analysis
from rbd.lsp.hover import MOST_MEMBERS, members_at
from rbd.lsp.pruning import whole_span
from rbd.model.definition import Definition, Requirement
from rbd.model.errors import MetricError, ModelError
from rbd.model.estimation import Estimation
from rbd.model.reserves import check_reserves, with_rivals_named
from rbd.model.structure import Node, Reserve, descendants
from rbd.model.walk import run
from rbd.render.text.metric_tables import metric_rows, requirement_cells, result_cell
from rbd.studies.checking import check_requirements

_RIVALS_UNKNOWN = "a statement with an error may compete for the `reserve`"


def figures(analysis: Analysis, offset: int) -> Iterator[list[str]]:
    """Lines for each block, type, system or result that the name at `offset` stands for."""
    built, found = analysis.built, analysis.named_at(offset)
    if not (built and found):
        return
    span, named = found
    if named.symbol.kind == "result":
        names = [name for name in built.definition.results if name.partition("[")[0] == named.symbol.key]
        for name in names[:MOST_MEMBERS]:
            yield _result_lines(analysis, built, name)
        return
    for symbol in members_at(built, span, named)[:MOST_MEMBERS]:
        try:
            lines = _part_lines(analysis, built, symbol)
        except ModelError as error:
            lines = [f"no figures: {error.reason}"]
        yield [f"{symbol.name}:", *(f"  {line}" for line in lines)] if named.symbol.pattern else lines


def _model(built: Built, definition: Definition) -> Model:
    return Model(Design(built.parts.context.program, definition, definition))


def _has_reserve(*roots: Node) -> bool:
    return any(isinstance(node, Reserve) for root in roots for node in descendants(root))


def _result_lines(analysis: Analysis, built: Built, name: str) -> list[str]:
    definition = built.definition
    if analysis.has_errors and _has_reserve(*map(definition.system, definition.result(name).systems)):
        return [f"no figures: {_RIVALS_UNKNOWN}"]
    try:
        found = _model(built, definition).evaluate_results(name)
    except ModelError as error:
        return [f"no figures: {error.reason}"]
    return [f"{name} = {result_cell(found, name)}", *found["notes"]]


def _part_lines(analysis: Analysis, built: Built, symbol: Symbol) -> list[str]:
    node = built.definition.systems.get(symbol.key) if symbol.kind == "system" else None
    node = node or _as_a_system(built, symbol)
    if analysis.has_errors and _has_reserve(node):
        raise ModelError(_RIVALS_UNKNOWN)
    model = _model(built, replace(built.definition, systems={symbol.key: node}, requirements=(), results={}))
    system, notes = model[symbol.key], []
    try:
        summary = system.evaluate(["availability", "unavailability", "downtime"])
    except MetricError as error:
        notes = [error.reason]
        summary = system.evaluate("reliability")
    rows = list(metric_rows({"": summary}, hidden=["unavailability"]))
    width = max(len(row.heading) for row in rows)
    return [*(f"{row.heading:{width}}  {row.cells[0]}" for row in rows), *notes, *summary["notes"]]


def _as_a_system(built: Built, symbol: Symbol) -> Node:
    node = _node(built, symbol)
    if isinstance(node, Reserve):
        (node,) = node.members
    if symbol.kind == "type" and _has_reserve(node):
        raise ModelError("they depend on what competes for the `reserve`", mend="see a block of this type")
    built.parts.networks.check_outs([node])
    check_reserves([node])
    return with_rivals_named({**built.definition.systems, symbol.key: node})[symbol.key]


def _node(built: Built, symbol: Symbol) -> Node:
    """A local part is taken from inside its owner."""
    titles = []
    while symbol.scope.owner:
        titles.append(symbol.name)
        symbol = symbol.scope.owner
    node = run(built.instances.block(symbol))
    for title in reversed(titles):
        inside = [each for each in descendants(node) if each.title == title and each is not node]
        if len({each.span for each in inside}) != 1:
            raise ModelError(f"`{title}` is not one part of `{node.title}`")
        node = inside[0]
    return node


def verdicts(analysis: Analysis) -> Iterator[Mapping[str, Any]]:
    """For each `require`: its `start` and `end`, whether it is `met`, the verdict's `text`, and `details`."""
    if not (built := analysis.built):
        return
    definition = built.definition
    compiled = {name: CompiledSystem(root) for name, root in definition.systems.items()}
    turns: dict[int, list[Requirement]] = defaultdict(list)
    for each in definition.requirements:
        turns[each.span.start].append(each)
    pending = list(built.parts.context.main.file.requirements)
    for estimation in (Estimation(exact=True), Estimation()):  # No exact verdict waits behind an estimate.
        statements, pending = pending, []
        for written in statements:
            _, start, end = whole_span(written)
            systems = (definition.systems[name] for each in turns[start] for name in each.systems)
            if analysis.has_errors and _has_reserve(*systems):
                continue
            records = check_requirements(turns[start], compiled, estimation)
            if estimation.exact and any(record["value"] is None for record in records):
                pending.append(written)
            elif records:
                yield {"start": start, "end": end, **_verdict(records)}


def _verdict(records: list[Any]) -> dict[str, Any]:
    """A loop shows its worst turn."""
    worst = min(records, key=lambda each: ([False, None, True].index(each["met"]), each["margin"] or 0))
    word, requirement, value, margin = requirement_cells(worst)
    if len(records) > 1:
        alike = sum(each["met"] == worst["met"] for each in records)
        word, value = f"{word} in {alike} of {len(records)}", f"{value} for {requirement.split()[0]}"
    if worst["value"] is None:
        return {"met": worst["met"], "text": word, "details": worst["notes"]}
    return {"met": worst["met"], "text": f"{word}: {value}", "details": [f"margin {margin}", *worst["notes"]]}


def diagram(analysis: Analysis, system: str | None) -> Iterator[Mapping[str, Any]]:
    """The `svg` of a `system`, or of all, the `systems` that there are, and a `note`."""
    built = analysis.built
    systems = list(built.definition.systems) if built else []
    system = system if system in systems else None
    svg, note = None, ""
    if analysis.has_errors:
        first = analysis.diagnostics[0]
        here = first.span and first.span.source is analysis.source
        note = f"Line {first.line}: {first.message}" if here else first.message
    else:
        assert built
        try:
            svg = _model(built, built.definition).diagram(system, headline=False).svg()
        except ModelError as error:
            note = error.reason
    yield {"svg": svg, "system": system, "systems": systems, "note": note}


JOBS: dict[str, Callable[..., Iterator[Any]]] = {"figures": figures, "verdicts": verdicts, "diagram": diagram}
