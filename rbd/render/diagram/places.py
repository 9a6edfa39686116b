"""From a name in a cut set to the boxes that show it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, product

from rbd.engines.cuts.items import item_name
from rbd.model.structure import Copies, Index, Node, Repeat, descendants, parts
from rbd.model.walk import post_order
from rbd.render.diagram.outline import Copy, Item

_INDEX = re.compile(r"\[(\d{1,18})(?:\.\.(\d{1,18}))?\]")
_MOST_COPIES_TRIED = 1000


class Places:
    """Names are taken apart rather than listed, since a stack may stand for a billion units."""

    def __init__(self, systems: Iterable[Node], boxes: Sequence[Item]) -> None:
        self._holders: dict[Node, list[Item]] = {}
        for box in boxes:
            for node in descendants(box.node):
                self._holders.setdefault(node, []).append(box)
        self._alike: dict[str, list[Node]] = {}
        for node in post_order(systems, parts):
            if not isinstance(node, Copies):
                self._alike.setdefault(_INDEX.sub("[]", item_name(node)), []).append(node)

    def boxes(self, name: str) -> list[Item]:
        """`name` is that of a unit or a group, or of all its copies: `ups.train[1..3].inverter`."""
        for node in self._alike.get(_INDEX.sub("[]", name), ()):
            if (copy := copy_named(node, name) if node.title else _copy_described(node, name)) is not None:
                leaves = (leaf for leaf in post_order([node], lambda group: group.members) if not leaf.members)
                return list(dict.fromkeys(box for leaf in leaves for box in self._holding(leaf, copy)))
        return []

    def _holding(self, leaf: Node, copy: Copy) -> Iterator[Item]:
        for box in self._holders.get(leaf, ()):
            if all(box.copy[r] == copy[r] for r in leaf.repeats if r in box.copy and r in copy):
                yield box


def _copy_described(group: Node, name: str) -> Copy | None:
    """For a group with no name of its own, which results call by what it holds."""
    if name == item_name(group):
        return {}
    copies = product(*(range(min(repeat.count, _MOST_COPIES_TRIED)) for repeat in group.repeats))
    for number, copy in enumerate(islice(copies, _MOST_COPIES_TRIED)):
        if name == item_name(group, number):
            return dict(zip(group.repeats, copy, strict=True))
    return None


def copy_named(node: Node, name: str) -> Copy | None:
    """Which copy of a node has this name, if any has. A range in the name leaves its repeats open."""
    if name == node.name:
        return {}
    indices = [part for part in node.path if isinstance(part, Index)]
    form = "".join(re.escape(part) if isinstance(part, str) else _INDEX.pattern for part in node.path)
    if not indices or not (found := re.fullmatch(form, name)):
        return None
    numbers = zip(found.groups()[::2], found.groups()[1::2], strict=True)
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
