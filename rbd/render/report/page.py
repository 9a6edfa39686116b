"""The report as one HTML page that needs nothing from anywhere else."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, cast

import jinja2
import numpy as np
import pygments
from markupsafe import Markup, escape
from pygments.formatters import HtmlFormatter

from rbd.model.cautions import cautions
from rbd.model.errors import MetricError, ModelError, Source
from rbd.model.metrics import METRICS
from rbd.model.reserves import with_rivals
from rbd.render.diagram.shading import SCALE, Shading
from rbd.render.lexer import RbdLexer
from rbd.render.report import inputs, summary
from rbd.render.report.content import Content, Record, SystemDetails
from rbd.render.report.drawings import Drawing, Drawings
from rbd.render.report.equations import wrapping_equations
from rbd.render.report.live import LivePanel
from rbd.render.report.tables import Table, tables_of
from rbd.render.report.words import Labels, capitalized, joined, requirement_words, titled
from rbd.render.text import metric_tables, numbers
from rbd.results import Importance
from rbd.version import VERSION

_SYSTEMS_IN_A_TABLE = 4
_SLIGHT = 0.001
_LONGEST_HIGHLIGHTED = 200_000
_SAID_BY_THE_FIGURES = re.compile(r"^No |may be (off|too \w+) by at most|are estimated")


def report_html(content: Content) -> str:
    definition = content.design.intact
    labels, roots = Labels(definition), [definition.systems[name] for name in content.summaries]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        prose=lambda text: _prose(labels.reworded(text)),
        capitalized=capitalized,
        titled=titled,
        unbroken=_unbroken,
        label=labels.of,
        listed=lambda names: joined(map(labels.of, names), 8),
        plot=_inline_plot,
        listing=_listing,
        number=numbers.number,
        file_name=lambda name: PurePath(name).name,
    )
    left_out = {key: list(names) for key, names in content.left_out.items()}
    drawings = Drawings([each.name for each in content.details], content.design.down, content.usual_time)
    systems = [
        _system(each, f"system{n}", content, labels, drawings, left_out) for n, each in enumerate(content.details, 1)
    ]
    _fold_tables(systems)
    live = LivePanel(content.panel) if content.panel.designs[0].systems else None
    return environment.get_template("page.html").render(
        content=content,
        definition=definition,
        title=content.title_block.get("title") or definition.title or PurePath(definition.sources[0].name).name,
        version=VERSION,
        changes=list(inputs.changes(content.design, labels)),
        performance=summary.performance(content, labels),
        chief_results=summary.results(content),
        verdicts=summary.verdicts(content, labels),
        drivers=summary.drivers(content, labels),
        maintenance=summary.maintenance(content, labels),
        live=live and live.data,
        live_figures=live and live.figures,
        scale=SCALE,
        requirements=[
            (requirement_words(each, labels), record, metric_tables.requirement_cells(record))
            for each, record in content.requirements.items()
        ],
        results=metric_tables.result_rows(content.results),
        tables=list(_metric_tables(content)),
        methods=_methods(content),
        metric_notes=_notes(content, labels),
        systems=systems,
        drawings=drawings,
        params=inputs.param_rows(definition),
        arguments=inputs.argument_rows(definition, labels),
        equipment=inputs.equipment_rows(definition),
        assumptions=inputs.assumptions(roots),
        warnings=[*definition.warnings, *cautions(roots)],
        left_out=left_out,
        hashes=inputs.file_hashes(definition),
    )


def _metric_tables(content: Content) -> Iterator[tuple[Sequence[str], list[metric_tables.MetricRow]]]:
    names = list(content.summaries)
    count = -(-len(names) // _SYSTEMS_IN_A_TABLE)
    for number in range(count):
        part = names[len(names) * number // count : len(names) * (number + 1) // count]
        summaries = {name: _without_slight_bounds(content.summaries[name]) for name in part}
        yield part, list(metric_tables.metric_rows(summaries, content.hidden_metrics))


def _without_slight_bounds(found: Record) -> Record:
    def is_slight(name: str) -> bool:
        value, low, high = (np.array(each, float) for each in (found[name], *found["intervals"][name].values()))
        size = np.minimum(value, 1 - value) if METRICS[name].is_chance else value
        return found["methods"][name] == "bounded" and bool(np.all(high - low <= 2 * _SLIGHT * size))

    intervals = {name: ends for name, ends in found["intervals"].items() if not is_slight(name)}
    outlook = {"outlook": _without_slight_bounds(found["outlook"])} if "outlook" in found else {}
    return {**found, "intervals": intervals, **outlook}


def _methods(content: Content) -> set[str]:
    records: list[Any] = [*content.summaries.values(), content.results]
    return {
        method for each in records for part in (each, each.get("outlook", each)) for method in part["methods"].values()
    }


def _notes(content: Content, labels: Labels) -> list[str]:
    """Without those on errors, which stand beside the figures, or on figures that the model doesn't define."""
    own = {
        labels.of(name): {"notes": [note for note in each["notes"] if not _SAID_BY_THE_FIGURES.search(note)]}
        for name, each in content.summaries.items()
    }
    return [note for note in metric_tables.system_notes(own) if labels.reworded(note)]


def _system(
    details: SystemDetails,
    anchor: str,
    content: Content,
    labels: Labels,
    drawings: Drawings,
    left_out: dict[tuple[str, str], list[str]],
) -> dict[str, Any]:
    root, shading = content.design.definition.systems[details.name], None
    if details.importance and len(details.importance["units"]) > 1:
        with contextlib.suppress(MetricError):
            shading = Shading(cast(Importance, details.importance), with_rivals(root))
    drawing: Drawing | None = None
    try:
        drawing = drawings.of_system(root, shading, details.time, anchor)
    except ModelError as error:
        left_out.setdefault(("diagram", error.diagnostics[0].message), []).append(details.name)

    def blocks(units: Sequence[str]) -> str:
        found = (drawing.diagram.elements(unit, prefix=drawing.prefix) for unit in units if drawing)
        return " ".join(dict.fromkeys(element for elements in found for element in elements))

    tables = [table for table in tables_of(details, labels, content.hidden_metrics) if table.rows]
    equations = wrapping_equations(details.formula) if details.formula else []
    return {
        "details": details,
        "anchor": anchor,
        "drawing": drawing,
        "blocks": blocks,
        "tables": tables,
        "equations": equations,
    }


def _fold_tables(systems: Sequence[dict[str, Any]]) -> None:
    """A table that reads as an earlier one does only points to it."""
    first: dict[object, str] = {}
    for system in systems:
        tables: list[Table] = system["tables"]
        system["formula_as"] = first.get(equations := tuple(system["equations"]), "")
        first.setdefault(equations, system["details"].name)
        for table in tables:
            text = table.title, table.lead, *(tuple(row.cells) for row in table.rows)
            table.same_as = first.get(text, "")
            first.setdefault(text, system["details"].name)


def _unbroken(text: str) -> Markup:
    """No line ends between a number and its unit."""
    figure = r"(?<![\w#])[±(]?\d[\d.,e-]* (%|min|ms|s|h|yr|/ yr|points|nines\))( / yr)?(?!\w)"
    return Markup(re.sub(figure, r'<span class="whole">\g<0></span>', str(escape(text))))


def _prose(text: str) -> Markup:
    """A message, with what stands in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _inline_plot(svg: bytes, prefix: str) -> Markup:
    """Without its prolog and its page-wide style, and with ids of its own."""
    text = svg.decode()
    text = re.sub(r"<style.*?</style>", "", text[text.index("<svg") :], count=1, flags=re.DOTALL)
    return Markup(re.sub(r"<[^>]*>", lambda tag: re.sub(r'( id="|url\(#|href="#)', rf"\1{prefix}-", tag[0]), text))


def _listing(source: Source) -> Markup:
    if len(source.text) > _LONGEST_HIGHLIGHTED or source.name.lower().endswith(".xml"):
        return escape(source.text)
    return Markup(pygments.highlight(source.text, RbdLexer(stripnl=False), HtmlFormatter(nowrap=True)))
