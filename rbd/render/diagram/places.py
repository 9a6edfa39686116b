"""From a unit's name in a result to the boxes that show it."""

import re
from collections.abc import Sequence

from rbd.model.structure import Index, Node, Repeat, Unit, units
from rbd.render.diagram.outline import Copy, Item

_INDEX = re.compile(r"\[(\d{1,18})(?:\.\.(\d{1,18}))?\]")


class Places:
    """Names are taken apart rather than listed, since a stack may stand for a billion units."""

    def __init__(self, boxes: Sequence[Item]) -> None:
        self._holders: dict[Unit, list[Item]] = {}
        for box in boxes:
            for unit in units(box.node):
                self._holders.setdefault(unit, []).append(box)
        self._alike: dict[str, list[Unit]] = {}
        for unit in self._holders:
            self._alike.setdefault(_INDEX.sub("[]", unit.name), []).append(unit)

    def boxes(self, name: str) -> list[Item]:
        """`name` is one unit's, or that of all its copies: `ups.train[1..3].inverter`."""
        for unit in self._alike.get(_INDEX.sub("[]", name), ()):
            if (copy := copy_named(unit, name)) is not None:
                return [box for box in self._holders[unit] if all(copy.get(r, n) == n for r, n in box.copy.items())]
        return []


def copy_named(node: Node, name: str) -> Copy | None:
    """Which copy of a node has this name, if any has. A range in the name leaves its repeats open."""
    if name == node.name:
        return {}
    indices, numbers = [part for part in node.path if isinstance(part, Index)], _INDEX.findall(name)
    if not indices or len(indices) != len(numbers) or _INDEX.sub("[]", name) != _INDEX.sub("[]", node.name):
        return None
    copy: dict[Repeat, int] = {}
    for index, (first, last) in zip(indices, numbers, strict=True):
        low, high = (_copy_numbered(index, int(number)) for number in (first, last or first))
        if low is None or high is None:
            return None
        copy.update(low.items() & high.items())
    return copy


def _copy_numbered(index: Index, number: int) -> Copy | None:
    copy, rest = {}, number - index.first
    for repeat, stride in index.strides:
        copy[repeat], rest = divmod(rest, stride)
    return None if rest or not all(0 <= copy[repeat] < repeat.count for repeat in copy) else copy
