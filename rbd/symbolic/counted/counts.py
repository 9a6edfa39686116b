"""Which numbers of copies, and which `k` of a `kofn`, follow an input, and by what expression.

A structure holds its counts as plain numbers. So the model is built again with the inputs moved, and each number that
moves is matched with the count in the text that moves as it does.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from rbd.engines.core.capacity_gates import one_rating
from rbd.language.design import Design
from rbd.model.errors import MetricError, ModelError
from rbd.model.expressions import Expression
from rbd.model.structure import Copies, Network, Node, Supply, Vote, descendants
from rbd.model.supplies import is_stepped

# One copy, or none, is another structure than several are.
_ROOM_FOR_COPIES = (0, 1, 2, 4)


class Counts(NamedTuple):
    design: Design
    """The model's, or else one with more copies."""
    expressions: Mapping[Node, Expression]
    """For `Copies`, how many there are, and for a `kofn` how many must work."""
    other: Design
    """With other counts, to check a formula by."""


def find_counts(design: Design, system: str, names: Sequence[str]) -> Counts:
    """Raises `MetricError` where the inputs change more than such numbers."""
    if design.down:
        raise MetricError("parts are forced out")
    own = {name: Fraction(design.definition.inputs[name].expression.value) for name in names}
    for room in _ROOM_FOR_COPIES:
        start = {name: value + room for name, value in own.items()}
        with suppress(ModelError):
            base = design.with_numbers(start) if room else design
            shape = _shape(base, system)
            above = list(_moved(base, start, (1, 2, 3, 7)))
            # A `k` that is already the whole group can only fall.
            others = above + [each for each in _moved(base, start, (-1, -2)) if _shape(each, system) == shape]
            moved = {n for other in others for n in names if other.definition.inputs[n].expression.value != start[n]}
            if len(moved) == len(names) and all(_shape(other, system) == shape for other in others):
                return Counts(base, _matched([base, *others], system), others[0])
    raise MetricError("it changes more of the structure than the copies in a series, parallel or k-of-n group")


def need_of(group: Node) -> int | None:
    """Of a `kofn`, or a `supply` that is one."""
    if isinstance(group, Supply) and not is_stepped(group) and (rating := one_rating(group)):
        assert isinstance(group.load, Expression)
        return -(-Fraction(group.load.value) // rating)
    return group.need if isinstance(group, Vote) and group.kind == "kofn" else None


def _moved(base: Design, start: Mapping[str, Fraction], steps: Sequence[int]) -> Iterator[Design]:
    changes = [{name: value + step} for step in steps for name, value in start.items()]
    changes += [{name: value + step for name, value in start.items()} for step in steps if len(start) > 1]
    for change in changes:
        with suppress(ModelError):
            yield base.with_numbers(change)


def _shape(design: Design, system: str) -> list[object]:
    """All but the numbers that a formula can follow."""

    def own(node: Node) -> object:
        fixed = getattr(node, "need", 0) if not isinstance(node, Vote) else node.kind
        fixed = need_of(node) if isinstance(node, Supply) else node.links if isinstance(node, Network) else fixed
        return type(node), node.title, len(node.members), getattr(node, "crews", 0), fixed

    return [len(design.definition.counts), *map(own, descendants(design.definition.system(system)))]


def _matched(designs: list[Design], system: str) -> dict[Node, Expression]:
    written = zip(*(design.definition.counts for design in designs), strict=True)
    by_values = {tuple(each.value for each in count): count[0] for count in written}
    found = {}
    for twins in zip(*(descendants(design.definition.system(system)) for design in designs), strict=True):
        values = tuple(node.repeat.count if isinstance(node, Copies) else need_of(node) or 0 for node in twins)
        if len(set(values)) > 1:
            if values not in by_values:
                raise MetricError("no count in the text gives the number of copies")
            found[twins[0]] = by_values[values]
    return found
