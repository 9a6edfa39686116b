"""`Diagram`."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from rbd.engines.core.evaluation import CompiledSystem
from rbd.formats.extensions import format_of
from rbd.formats.text import write_file
from rbd.model.errors import ModelError, did_you_mean, listing
from rbd.model.estimation import Estimation
from rbd.model.limits import Limit
from rbd.model.structure import Node, descendants
from rbd.render.diagram import engine
from rbd.render.diagram.captions import name_of
from rbd.render.diagram.dot import POINTS_PER_INCH, dot_source
from rbd.render.diagram.figures import Figures
from rbd.render.diagram.folding import MOST_BOXES_ON_A_PAGE, folded_to_fit
from rbd.render.diagram.layout import Key, Layout
from rbd.render.diagram.load_points import NO_OVERVIEWS, Overviews, overviews_of
from rbd.render.diagram.outage import Outage
from rbd.render.diagram.outline import Folding, Item, Outliner, Sharing
from rbd.render.diagram.places import Places, copy_named
from rbd.render.diagram.shading import Shading
from rbd.render.diagram.shapes import Piece
from rbd.render.diagram.sheet import sheet
from rbd.render.diagram.svg import element_id, tidy_svg

BOXES = Limit("RBD_MAX_DRAWN_BOXES", 5_000, "boxes in a diagram")

_DPI = 144
_MOST_PIXELS = 40_000_000
_LONGEST_SIDE_IN_PIXELS = 30_000
_LONGEST_PDF_SIDE = 14_400
_PDF_DATE = re.compile(rb"/CreationDate \([^)]*\)")


@dataclass(frozen=True)
class Subject:
    """A system to draw, or a subsystem of it."""

    system: Node
    top: Item
    sharing: Sharing
    shading: Shading | None = None
    overviews: Overviews = NO_OVERVIEWS
    outage: Outage | None = None
    compiled: CompiledSystem | None = None
    """Where its headline is to be shown."""

    def part(self, name: str) -> Subject:
        """The subsystem of that name. Of copies, a range names them all."""
        groups = {node.name: node for node in descendants(self.top.node) if node.title and node.members}
        for node in groups.values():
            if (copy := copy_named(node, name)) is not None:
                return replace(self, top=Item(node, copy), compiled=None)
        others = [each for each in groups if each != self.top.name]
        known = f"it has {listing(others, 12)}" if others else "it has no named groups"
        raise ModelError(f"there is no subsystem `{name}` in `{self.top.name}`", mend=did_you_mean(name, others, known))


def with_overviews(subjects: Sequence[Subject]) -> list[Subject]:
    """A network with several load points comes first, and once. A system that is just one of them needs no more."""
    overviews = overviews_of([subject.system for subject in subjects])
    if not overviews.networks:
        return list(subjects)
    replaced = {network.name for network in overviews.networks if network.title}
    others = [
        each.system for each in subjects if each.system not in overviews.views and each.system.name not in replaced
    ]
    roots: list[Node] = [*overviews.networks, *others]
    closed = overviews.views.union(overviews.tags.values())
    sharing = Sharing(*roots, closed=overviews.views)
    compiled = {each.system: each.compiled for each in subjects}
    return [
        Subject(root, Item(root), sharing, None, overviews._replace(views=closed - {root}), None, compiled.get(root))
        for root in roots
    ]


@dataclass(frozen=True)
class Request:
    """What a diagram and those of its subsystems have in common."""

    model_title: str
    depth: int | None
    time: float
    time_was_asked: bool
    notes: tuple[str, ...] = ()
    estimation: Estimation | None = None
    figures: Figures | None = None
    """Of a page, whose diagrams share them. It has headings and notes of its own, so the sheets have none."""
    names_only: bool = False


class Diagram:
    """A block diagram. Get it from `System.diagram` or `Model.diagram`. It shows itself in a notebook."""

    def __init__(self, subjects: Sequence[Subject], request: Request) -> None:
        self._request = request
        self._outlines = [(subject, _outline(subject, request.depth)) for subject in subjects]
        boxes = [box for _, outline in self._outlines for box in outline.boxes()]
        BOXES.check(len(boxes), f"`{subjects[0].top.name}`" if len(subjects) == 1 else "this model")
        self._boxes = {box: f"block{number}" for number, box in enumerate(boxes, 1)}
        self._figures = request.figures or Figures(
            request.time, asked=request.time_was_asked, estimation=request.estimation
        )

    @property
    def title(self) -> str:
        """The label or name of what is drawn, or for several systems the model's title.

        >>> system.diagram().title
        'Bridge'
        """
        names = [name_of(outline) for _, outline in self._outlines]
        return names[0] if len(names) == 1 else self._request.model_title or listing(names)

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the figures and colours. They are printed under the legend too.

        >>> system.diagram().notes
        []
        """
        self._drawings  # noqa: B018 - the figures bring their notes
        crowded = any(self._is_crowded(outline) for _, outline in self._outlines)
        left_off = ["The units' figures are left off, to fit the page."] if crowded else []
        return list(
            dict.fromkeys(note.replace("`", "") for note in (*self._request.notes, *self._figures.notes, *left_off))
        )

    @property
    def folded(self) -> list[str]:
        """The names of the folded subsystems.

        >>> hall.diagram(depth=1).folded
        ['generators', 'side_a', 'side_b']
        """
        return list(self._folded)

    @cached_property
    def subsystems(self) -> dict[str, Diagram]:
        """A diagram of each folded subsystem, by name.

        >>> hall.diagram(depth=1).subsystems["generators"]
        <rbd.Diagram Generator plant>
        """
        request = replace(self._request, depth=self._request.depth or None)
        return {name: Diagram([subject], request) for name, subject in self._folded.items()}

    def elements(self, unit: str, *, prefix: str = "rbd") -> list[str]:
        """The ids in `svg(prefix=prefix)` of the boxes that show a unit, group or common cause of a cut set.

        These are each place of a shared block, and the stack or the folded box that a unit is in.

        >>> system.diagram().elements("a")
        ['rbd-block1']
        """
        return [element_id(prefix, self._boxes[box]) for box in self._places.boxes(unit)]

    def svg(self, *, prefix: str = "rbd") -> str:
        """One `<svg>` element. Its ids start with `prefix`, so that several can stand in one page.

        >>> system.diagram().svg()[:4]
        '<svg'
        """
        tooltips = {key: "\n".join(filter(None, [box.node.label, box.name])) for box, key in self._boxes.items()}
        return tidy_svg(engine.render(self.dot(), "svg"), self.title, tooltips, prefix)

    def png(self) -> bytes:
        """At two pixels to the point, or fewer for a very large diagram.

        >>> system.diagram().png()[1:4]
        b'PNG'
        """
        width, height = self._page.width, self._page.height
        most = min(math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE_IN_PIXELS / max(width, height))
        return self._rendered_here("png", min(_DPI, most * POINTS_PER_INCH))

    def pdf(self) -> bytes:
        """One page, of the diagram's own size.

        >>> system.diagram().pdf()[:4]
        b'%PDF'
        """
        scale = min(1, _LONGEST_PDF_SIDE / max(self._page.width, self._page.height))
        pdf = self._rendered_here("pdf", scale * POINTS_PER_INCH)
        return _PDF_DATE.sub(lambda date: b" " * len(date[0]), pdf)  # Its index counts bytes.

    def dot(self) -> str:
        """Graphviz's source, with everything placed.

        >>> "Feeder A" in system.diagram().dot()
        True
        """
        return dot_source(self._page, self.title, self._boxes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.svg`, `.png`, `.pdf` or `.dot` file.

        >>> system.diagram().save("bridge.svg")
        """
        writers: dict[str, Callable[[], str | bytes]] = {
            "svg": self.svg,
            "png": self.png,
            "pdf": self.pdf,
            "dot": self.dot,
        }
        write_file(path, writers[format_of(path, list(writers), "a diagram")]())

    def _repr_svg_(self) -> str:
        return self.svg()

    def __repr__(self) -> str:
        return f"<rbd.Diagram {self.title}>"

    def _rendered_here(self, file_format: str, dpi: float) -> bytes:
        source = dot_source(self._page, self.title, self._boxes, text_scale=engine.text_scale(), dpi=dpi)
        return engine.render(source, file_format)

    @cached_property
    def _folded(self) -> dict[str, Subject]:
        return {
            box.name: replace(subject, top=replace(box, count=1), compiled=None)
            for subject, outline in self._outlines
            for box in outline.boxes()
            if box.is_folded and not box.is_echo
        }

    @cached_property
    def _places(self) -> Places:
        return Places([subject.system for subject, _ in self._outlines], list(self._boxes))

    @cached_property
    def _drawings(self) -> tuple[list[tuple[str, str, Piece]], Key]:
        key, drawings = Key(), []
        for subject, outline in self._outlines:
            tags = {tag: partial(self._figures.of_load_point, node) for tag, node in subject.overviews.tags.items()}
            names_only = self._request.names_only or self._is_crowded(outline)
            figures: Callable[[Node], list[str]] = (lambda _: []) if self._request.names_only else self._figures
            layout = Layout(subject.sharing, figures, key, subject.shading, names_only, tags, subject.outage)
            headline = "  ·  ".join(self._figures.of_system(subject.compiled)) if subject.compiled else ""
            drawings.append((name_of(outline), headline, layout.on_a_page(outline)))
        return drawings, key

    def _is_crowded(self, outline: Item) -> bool:
        """Where folding didn't help, and no depth was asked for, the units' figures give way."""
        units = sum(not box.is_folded for box in outline.boxes())
        return self._request.depth is None and units > MOST_BOXES_ON_A_PAGE

    @cached_property
    def _page(self) -> Piece:
        drawings, key = self._drawings
        first = self._outlines[0][0]
        within = "" if first.top.node is first.system else f"Part of {name_of(Item(first.system))}"
        subtitle = ". ".join(words for words in (within, self._request.model_title) if words not in ("", self.title))
        scales = [subject.shading.words for subject, _ in self._outlines if subject.shading]
        if self._request.figures:
            return sheet(("", ""), drawings, key.marks, scales, ())
        return sheet((self.title, subtitle), drawings, key.marks, scales, self.notes)


def box_ids(diagram: Diagram, prefix: str) -> dict[Item, str]:
    """Each box, and its id in the SVG."""
    return {box: element_id(prefix, key) for box, key in diagram._boxes.items()}


def _outline(subject: Subject, depth: int | None) -> Item:
    outliner = Outliner(subject.top, subject.overviews.views)
    return folded_to_fit(outliner, subject.sharing) if depth is None else outliner.outline(Folding(depth))
