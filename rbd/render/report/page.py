"""The report as one HTML page that needs nothing from anywhere else."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import jinja2
import pygments
from markupsafe import Markup, escape
from pygments.formatters import HtmlFormatter

from rbd.model.cautions import cautions
from rbd.model.errors import ModelError, Source
from rbd.render.diagram.diagram import Diagram
from rbd.render.lexer import RbdLexer
from rbd.render.report import inputs
from rbd.render.report.content import Content, LeftOut, Record, SystemDetails
from rbd.render.report.equations import wrapping_equations
from rbd.render.text import driver_tables, metric_tables, numbers
from rbd.version import VERSION

_SYSTEMS_IN_A_TABLE = 4
_SYSTEMS_WITH_HEADLINES = 4
_MOST_SUBSYSTEMS = 24
_MOST_ROWS = 15
_WIDEST_UPRIGHT_POINTS = 1000
_LONGEST_HIGHLIGHTED = 200_000


class _Drawing(NamedTuple):
    diagram: Diagram
    prefix: str
    svg: Markup

    @property
    def is_wide(self) -> bool:
        """Whether it needs a page of its own on its side to stay legible."""
        size = re.search(r'viewBox="\S+ \S+ (\S+) (\S+)"', self.svg)
        return bool(size and float(size[1]) > max(_WIDEST_UPRIGHT_POINTS, float(size[2])))


def report_html(content: Content) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(
        prose=_prose,
        sentence=lambda text: f"{text[0].upper()}{text[1:]}.",
        plot=_inline_plot,
        listing=_listing,
        mathml=wrapping_equations,
        number=numbers.number,
    )
    environment.tests["left_out"] = lambda section: isinstance(section, LeftOut)
    definition = content.definition
    roots = {name: definition.systems[name] for name in content.summaries}
    return environment.get_template("page.html").render(
        content=content,
        title=definition.title or PurePath(definition.sources[0].name).name,
        version=VERSION,
        labels={name: root.label or name for name, root in roots.items()},
        requirements=[(record, metric_tables.requirement_cells(record)) for record in content.requirements],
        headlines=_headlines(content) if len(roots) <= _SYSTEMS_WITH_HEADLINES else {},
        tables=list(_metric_tables(content)),
        results=metric_tables.result_rows(content.results),
        metric_notes=metric_tables.system_notes(content.summaries),
        systems=[_system(details, f"system{n}", content) for n, details in enumerate(content.details, 1)],
        params=inputs.param_rows(definition),
        arguments=inputs.argument_rows(definition),
        equipment=inputs.equipment_rows(definition),
        structures=inputs.structure_rows(definition),
        warnings=[*definition.warnings, *cautions(definition.systems.values())],
        assumptions=inputs.assumptions(list(roots.values())),
        hashes=inputs.file_hashes(definition),
        file_name=lambda name: PurePath(name).name,
        drivers=driver_tables,
        most_rows=_MOST_ROWS,
    )


def _headlines(content: Content) -> dict[str, list[metric_tables.MetricRow]]:
    """For each system, the first four of its headline. Of a timed metric the longest time; of the outlook, both."""
    found = {}
    for name, summary in content.summaries.items():
        rows = list(metric_tables.metric_rows({name: summary}))
        leading = dict.fromkeys([*summary["headline"], "availability", "downtime"])
        cards = []
        for metric in (each for each in leading if each not in ("unreliability", "unavailability")):
            count = 2 if metric in summary.get("outlook", ()) else 1
            cards += [row for row in rows if row.metric.name == metric][-count:]
        found[name] = cards[:4]
    return found


def _metric_tables(content: Content) -> Iterator[tuple[Sequence[str], list[metric_tables.MetricRow]]]:
    names = list(content.summaries)
    count = -(-len(names) // _SYSTEMS_IN_A_TABLE)
    for number in range(count):
        part = names[len(names) * number // count : len(names) * (number + 1) // count]
        yield part, list(metric_tables.metric_rows({n: content.summaries[n] for n in part}, content.hidden_metrics))


def _system(details: SystemDetails, anchor: str, content: Content) -> dict[str, Any]:
    drawings, undrawn = _drawings(details.diagram, anchor)

    def blocks(units: Sequence[str]) -> str:
        found = (each.diagram.elements(unit, prefix=each.prefix) for unit in units for each in drawings)
        return " ".join(dict.fromkeys(element for elements in found for element in elements))

    said = set(content.summaries[details.name]["notes"])

    def unsaid(notes: Sequence[str]) -> list[str]:
        new = [note for note in notes if note not in said]
        said.update(new)
        return new

    return {
        "details": details,
        "anchor": anchor,
        "drawings": drawings,
        "undrawn": undrawn,
        "blocks": blocks,
        "unsaid": unsaid,
        "ranges": _range_table(details.ranges, content),
    }


def _range_table(ranges: Record | LeftOut | None, content: Content) -> tuple[list[str], list[list[str]]] | None:
    if ranges is None or isinstance(ranges, LeftOut):
        return None
    return metric_tables.range_table(ranges, content.hidden_metrics)


def _drawings(top: Diagram | LeftOut, anchor: str) -> tuple[list[_Drawing], str]:
    """The system's diagram and those of its folded subsystems, and a line on any that are left out."""
    if isinstance(top, LeftOut):
        return [], top.reason
    drawings: list[_Drawing] = []
    pending = [top]
    try:
        for diagram in pending:
            if len(drawings) > _MOST_SUBSYSTEMS:
                return drawings, f"only {_MOST_SUBSYSTEMS} folded subsystems are drawn; `rbd draw` draws the others"
            prefix = f"{anchor}-{len(drawings)}"
            drawings.append(_Drawing(diagram, prefix, Markup(diagram.svg(prefix=prefix))))
            pending += diagram.subsystems.values()
    except ModelError as error:
        return drawings, error.reason
    return drawings, ""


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
