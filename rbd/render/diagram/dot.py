"""A sheet as DOT in which everything has its place, for Graphviz's `nop2` engine."""

from __future__ import annotations

import html
from collections.abc import Mapping
from itertools import pairwise

import graphviz

from rbd.render.diagram.lettering import FONTS, Font, plain, shortened, text_width
from rbd.render.diagram.marks import ARROW_LENGTH
from rbd.render.diagram.outline import Item
from rbd.render.diagram.shapes import PEN, WHITE, Box, Line, Piece, Point, Text

POINTS_PER_INCH = 72

_SLACK = 20
"""Graphviz holds text to the left only in a node that is wider than the text turns out."""


def dot_source(
    page: Piece, title: str, boxes: Mapping[Item, str], *, text_scale: float = 1, dpi: float | None = None
) -> str:
    """Each part of a box has the box's name from `boxes` among its classes."""
    writer = _Writer(page.below, text_scale)
    writer.graph.comment = shortened(plain(title))
    writer.graph.graph_attr.update({"dpi": _number(dpi)} if dpi else {})
    writer.box(Box(0, 0, page.width, page.below, "frame", colour=WHITE, pen=0), {})
    for shape, item in page.shapes():
        attributes = {"class": boxes[item]} if item else {}
        if item and isinstance(shape, Box) and shape.role == "block":
            attributes = {"class": f"{boxes[item]} outline", "comment": _literal(plain(item.name))}
        if isinstance(shape, Box):
            writer.box(shape, attributes)
        elif isinstance(shape, Line):
            writer.line(shape, attributes)
        else:
            writer.text(shape, attributes)
    return str(writer.graph.source)


def font_name(font: Font) -> str:
    return f"{FONTS} Bold" if font.bold else FONTS


class _Writer:
    def __init__(self, height: float, text_scale: float) -> None:
        self._height, self._text_scale = height, text_scale
        self._ends: dict[str, str] = {}
        self.graph = graphviz.Digraph(
            "diagram",
            graph_attr={"layout": "nop2", "outputorder": "nodesfirst", "pad": "0", "margin": "0"},
            node_attr={"shape": "plaintext", "label": "", "margin": "0", "width": "0", "height": "0"},
            edge_attr={"dir": "none", "penwidth": _number(PEN), "arrowsize": _number(ARROW_LENGTH / 10)},
        )

    def box(self, box: Box, attributes: dict[str, str]) -> None:
        styles = {"rounded": box.form == "rounded", "filled": box.fill != "none", "dashed": box.dashed}
        attributes |= {"style": ",".join(style for style, applies in styles.items() if applies) or "solid"}
        attributes |= {"color": box.colour, "fillcolor": box.fill, "penwidth": _number(box.pen)}
        if box.role == "frame":
            corners = self._point((box.x, box.y + box.height)), self._point((box.x + box.width, box.y))
            self.graph.subgraph(
                graphviz.Digraph(self._name("cluster"), graph_attr={"bb": ",".join(corners), **attributes})
            )
            return
        self.graph.node(
            self._name("box"),
            shape="circle" if box.form == "circle" else "box",
            pos=self._point((box.x + box.width / 2, box.y + box.height / 2)),
            width=_inches(box.width),
            height=_inches(box.height),
            fixedsize="true",
            **attributes,
        )

    def text(self, text: Text, attributes: dict[str, str]) -> None:
        label, x = _literal(text.text), text.x
        if text.left:
            width = text_width(text.text, text.font) + _SLACK
            label, x, attributes["width"] = f"{label}\\l", x + width / 2, _inches(width)
        self.graph.node(
            self._name("text"),
            label,
            pos=self._point((x, text.y)),
            fontname=font_name(text.font),
            fontsize=_number(text.font.size * self._text_scale),
            fontcolor=text.font.colour,
            **attributes,
        )

    def line(self, line: Line, attributes: dict[str, str]) -> None:
        points = [self._point(point) for point in line.points]
        if line.role == "arrow":
            route, attributes["dir"] = [f"e,{points[1]}", *4 * points[:1]], "forward"
            attributes["penwidth"] = "0.5"
        elif line.role == "curve":
            route = points
        else:
            route = [points[0], *(control for start, end in pairwise(points) for control in (start, end, end))]
        attributes |= {"style": "dashed"} if line.dashed else {}
        self.graph.edge(
            self._end(points[0]), self._end(points[-1]), pos=" ".join(route), color=line.colour, **attributes
        )

    def _end(self, point: str) -> str:
        if point not in self._ends:
            self._ends[point] = self._name("end")
            self.graph.node(self._ends[point], pos=point, shape="point", style="invis")
        return self._ends[point]

    def _name(self, kind: str) -> str:
        return f"{kind}{len(self.graph.body)}"

    def _point(self, point: Point) -> str:
        return f"{_number(point[0])},{_number(self._height - point[1])}"


def _literal(text: str) -> str:
    """Graphviz reads backslashes and character entities, and `graphviz` takes `<...>` for HTML."""
    return html.escape(shortened(text), quote=False).replace('"', "&quot;").replace("\\", "\\\\")


def _number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def _inches(points: float) -> str:
    return f"{points / POINTS_PER_INCH:.5f}"
