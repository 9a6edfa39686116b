"""The report's diagrams. Subsystems that differ only in their names are drawn once."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

from markupsafe import Markup

from rbd.model.errors import ModelError
from rbd.model.isomorphism import CanonicalForms
from rbd.model.structure import Node, descendants, units
from rbd.model.walk import post_order
from rbd.render.diagram.diagram import Diagram, Request, Subject, box_ids
from rbd.render.diagram.figures import Figures
from rbd.render.diagram.outage import Outage
from rbd.render.diagram.outline import Item, Sharing
from rbd.render.diagram.shading import Shading

_MOST_SUBSYSTEMS = 24
_LEAST_UNITS_TO_FOLD = 5
_WIDEST_UPRIGHT_POINTS = 1400


@dataclass
class Drawing:
    diagram: Diagram
    prefix: str
    svg: Markup
    names: list[str] = field(default_factory=list)
    """Of all the subsystems that it stands for."""

    @property
    def is_wide(self) -> bool:
        """Whether it needs a page of its own on its side to stay legible."""
        size = re.search(r'viewBox="\S+ \S+ (\S+) (\S+)"', self.svg)
        return bool(size and float(size[1]) > max(_WIDEST_UPRIGHT_POINTS, float(size[2])))


class _FiguresOnce(Figures):
    """Like subsystems have like figures."""

    def __init__(self, time: float, *, asked: bool) -> None:
        super().__init__(time, asked=asked)
        self._forms, self._alike = CanonicalForms(), dict[Hashable, list[str]]()

    def __call__(self, node: Node) -> list[str]:
        if (form := (self._forms.of(node), node.multiplicity)) not in self._alike:
            self._alike[form] = super().__call__(node)
        return self._alike[form]


class Drawings:
    def __init__(self, systems: Sequence[str], down: Sequence[str], usual_time: float) -> None:
        self._systems, self._down, self._usual_time = systems, down, usual_time
        self._forms, self._figures = CanonicalForms(), dict[float | None, Figures]()
        self.subsystems: dict[Hashable, Drawing] = {}
        self.is_cut_short = False

    def of_system(self, root: Node, shading: Shading | None, time: float | None, prefix: str) -> Drawing:
        """Adds its folded subsystems to `subsystems`. Those are not shaded, since several systems may have them."""
        asked = time is not None
        figures = self._figures.setdefault(time, _FiguresOnce(self._usual_time if time is None else time, asked=asked))
        request, subject = Request("", None, 0, False, figures=figures), _subject(root, self._down)
        pending = [self._drawn(replace(subject, shading=shading), request, prefix)]
        for drawing in pending:
            for box in box_ids(drawing.diagram, ""):
                if box.is_folded and not box.is_echo and box.name not in self._systems:
                    pending += self._subsystem(replace(subject, top=replace(box, count=1)), request)
        return pending[0]

    def _subsystem(self, subject: Subject, request: Request) -> list[Drawing]:
        node, outage = subject.top.node, subject.outage
        is_touched = bool(outage and not outage.named.isdisjoint(descendants(node)))
        key = self._kind(node), subject.top.name * is_touched
        added = []
        if key not in self.subsystems:
            self.is_cut_short |= len(self.subsystems) >= _MOST_SUBSYSTEMS
            try:
                added = [] if self.is_cut_short else [self._drawn(subject, request, f"part{len(self.subsystems)}")]
            except ModelError:
                self.is_cut_short = True
            if not added:
                return []
            self.subsystems[key] = added[0]
        if subject.top.name not in self.subsystems[key].names:
            self.subsystems[key].names.append(subject.top.name)
        return added

    def _kind(self, node: Node) -> Hashable:
        labels = Counter(unit.label or unit.title for unit in units(node) if not unit.is_block)
        return self._forms.of(node), frozenset(labels.items())

    def _drawn(self, subject: Subject, request: Request, prefix: str) -> Drawing:
        """Folded until no two large groups that are alike stand open, nor a system that has its own drawing."""
        diagram, top = Diagram([subject], request), subject.top.node
        groups = [node for node in descendants(top) if node.title and node is not top and not node.repeats]
        large = {node: self._kind(node) for node in groups if len(units(node)) >= _LEAST_UNITS_TO_FOLD}
        for depth in (3, 2, 1):
            opened = [node for node in _open_groups(top, diagram) if node in large]
            if len({large[node] for node in opened if node.name not in self._systems}) == len(opened):
                break
            with contextlib.suppress(ModelError):
                shallow = Diagram([subject], replace(request, depth=depth))
                diagram = shallow if 1 < len(box_ids(shallow, "")) < len(box_ids(diagram, "")) else diagram
        return Drawing(diagram, prefix, Markup(diagram.svg(prefix=prefix)))


def _open_groups(top: Node, diagram: Diagram) -> set[Node]:
    boxes = {box.node for box in box_ids(diagram, "") if not box.is_echo}
    return set(post_order([top], lambda node: () if node in boxes else node.members)) - boxes


def live_diagram(root: Node, down: Sequence[str]) -> Diagram:
    """With names only, since the sliders change the figures."""
    request = Request("", None, 0, False, figures=Figures(0, asked=False), names_only=True)
    return Diagram([_subject(root, down)], request)


def _subject(root: Node, down: Sequence[str]) -> Subject:
    outage = Outage(root, down) if root.intact else None
    whole = outage.root if outage else root
    return Subject(whole, Item(whole), Sharing(whole), outage=outage)
