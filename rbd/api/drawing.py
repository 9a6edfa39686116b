"""Diagrams."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rbd.api.base import ModelBase, SystemBase, Time
from rbd.model.errors import MetricError, ModelError, did_you_mean
from rbd.model.inputs import whole_number

if TYPE_CHECKING:
    from rbd.render.diagram.diagram import Diagram
    from rbd.render.diagram.shading import Shading
    from rbd.studies.drivers.conditions import Condition


class Drawing(SystemBase):
    """Diagrams."""

    def diagram(
        self,
        *,
        depth: int | None = None,
        color: str | None = None,
        at: Time | None = None,
        subsystem: str | None = None,
        headline: bool = True,
    ) -> Diagram:
        """The block diagram of the system, or of one named `subsystem` in it.

        Named groups `depth` levels down are folded into boxes with their own figures; by default, only as far as is
        needed to fit a page. `color="importance"` shades the boxes by criticality and marks single points of failure.
        Figures and colours are for the long run, or for a mission that ends `at` a time. The system's `headline`
        stands above it, estimated where need be.

        >>> system.diagram(color="importance")
        <rbd.Diagram Bridge>
        """
        return draw(self._model, [self._name], depth=depth, color=color, at=at, subsystem=subsystem, headline=headline)

    def _repr_svg_(self) -> str | None:
        """In a notebook, a system that can't be drawn shows as text."""
        try:
            return self.diagram().svg()
        except ModelError:
            return None


class ModelDrawing(ModelBase):
    """A diagram of several systems."""

    def diagram(
        self,
        systems: str | Iterable[str] | None = None,
        *,
        depth: int | None = None,
        color: str | None = None,
        at: Time | None = None,
        headline: bool = True,
    ) -> Diagram:
        """The named systems, or all of them, on one sheet. The options are those of `System.diagram`.

        >>> model.diagram().save("all.svg")
        """
        return draw(self, self._system_names(systems), depth=depth, color=color, at=at, headline=headline)


def draw(
    model: ModelBase,
    systems: Sequence[str],
    *,
    depth: int | None,
    color: str | None,
    at: Time | None,
    subsystem: str | None = None,
    headline: bool = True,
) -> Diagram:
    """Of several systems, one that has no importance measures is left white, with a note."""
    from rbd.render.diagram.diagram import Diagram, Request, Subject, with_overviews
    from rbd.render.diagram.outage import Outage
    from rbd.render.diagram.outline import Item, Sharing
    from rbd.studies.drivers.conditions import Condition

    if depth is not None:
        whole_number("depth", depth, 0)
    if color not in (None, "importance"):
        mend = did_you_mean(str(color), ["importance"], "the one colouring is `importance`")
        raise ModelError(f"there is no colouring `{color}`", mend=mend)
    time = model._one_time(at)
    condition = Condition.choose(None, None if at is None else time, time)

    subjects, notes = [], []
    for name in systems:
        root = model._definition.system(name)
        try:
            shading = _shading(model, name, condition) if color else None
            own_notes = shading.notes if shading else []
        except MetricError as error:
            if len(systems) == 1:
                raise
            shading, own_notes = None, [f"Not coloured: {error.reason}."]
        outage = Outage(root, model._design.down) if root.intact else None
        if outage:
            root, own_notes = outage.root, [outage.note, *own_notes]
        notes += [f"{root.label or name}: {note}" if len(systems) > 1 else note for note in own_notes]
        subject = Subject(
            root,
            Item(root),
            Sharing(root),
            shading,
            outage=outage,
            compiled=model._compiled[name] if headline else None,
        )
        subjects.append(subject if subsystem is None else subject.part(subsystem))
    if not color and not model._design.down and subsystem is None and depth != 0:  # Each load point has its own marks.
        subjects = with_overviews(subjects)
    request = Request(model._definition.title, depth, time, at is not None, tuple(notes), model._design.estimation)
    return Diagram(subjects, request)


def _shading(model: ModelBase, name: str, condition: Condition) -> Shading:
    from rbd.render.diagram.shading import Shading
    from rbd.studies.drivers.importance import importance_record

    evaluation = model._evaluation(name)
    return Shading(importance_record(evaluation, condition, quick=True), evaluation.compiled.system)
