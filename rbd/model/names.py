"""Finding the parts of a system by their names in results: `side_a`, `generators.genset[2]`, `genset[1..3]`."""

import bisect
import functools
import itertools
import math
import re
from collections.abc import Iterable, Sequence

from rbd.model.copies import WRITTEN_OUT, with_one_apart
from rbd.model.errors import ModelError, did_you_mean, listing
from rbd.model.structure import Node, Repeat, descendants

_INDEX = re.compile(r"\[(\d{1,18})(?:\.\.(\d{1,18}))?\]")
_MOST_SUGGESTED = 2_000


def singled_out(root: Node, names: Sequence[str]) -> tuple[Node, set[Node]]:
    """The same structure with a node of its own for each named copy, and the named nodes. Other names are ignored."""
    titled = _titled([root])
    wanted = [each for name in names for each in _spelt_out(name, titled, alone=len(names) == 1)]
    for name in wanted:
        if (found := _locate(titled, name)) and found[1]:
            node, copies = found
            for number in copies.values():
                root, node = with_one_apart(root, node, number)
            titled = _titled([root])
    return root, {found[0] for name in wanted if (found := _locate(titled, name))}


def check_names(roots: Iterable[Node], names: Iterable[str]) -> None:
    """Each must name a part of some system."""
    titled = _titled(roots)
    for name in names:
        if not all(_locate(titled, each) for each in _spelt_out(name, titled, alone=True)):
            raise ModelError(f"no unit or block of a system is called `{name}`", mend=_suggestion(name, titled))


def _titled(roots: Iterable[Node]) -> dict[str, list[Node]]:
    """The nodes that have names, by the name without its indices."""
    titled: dict[str, list[Node]] = {}
    for node in dict.fromkeys(node for root in roots for node in descendants(root) if node.title):
        titled.setdefault(_INDEX.sub("[]", _plain(node.name)), []).append(node)
    return titled


def _plain(name: str) -> str:
    return "".join(name.split())


def _first(name: str) -> str:
    return _INDEX.sub(r"[\1]", name)


def _spelt_out(name: str, titled: dict[str, list[Node]], *, alone: bool) -> list[str]:
    """A name for each index in its ranges. A node's own range stays, unless another name may split it."""
    name = _plain(name)
    if ".." not in name:
        return [name]
    if found := _locate(titled, name):
        WRITTEN_OUT.check(1 if alone else found[0].multiplicity, f"`{name}`")
        return [name] if alone else list(map(_plain, found[0].names()))
    texts = _INDEX.split(name)[::3]
    ranges = [range(int(first), int(last or first) + 1) for first, last in _INDEX.findall(name)]
    if not 0 < math.prod(map(len, ranges)) <= WRITTEN_OUT.value:
        return [name]
    return [
        texts[0] + "".join(f"[{number}]{text}" for number, text in zip(numbers, texts[1:], strict=True))
        for numbers in itertools.product(*ranges)
    ]


def _locate(titled: dict[str, list[Node]], name: str) -> tuple[Node, dict[Repeat, int]] | None:
    """The node, and which of its copies. With no copies, the name is that of all of them."""
    nodes = titled.get(_INDEX.sub("[]", name), [])
    if whole := next((node for node in nodes if _plain(node.name) == name), None):
        return whole, {}
    for node in nodes:
        copies = dict.fromkeys(node.repeats, 0)
        for repeat in node.repeats:  # Indices rise with the copy, and the outermost repeat counts slowest.
            at = functools.partial(_indices_in, node, copies, repeat)
            copies[repeat] = max(0, bisect.bisect(range(repeat.count), _indices(name), key=at) - 1)
        if _plain(node.name_in(copies)) == name:
            return node, copies
    return None


def _indices(name: str) -> list[int]:
    return [int(first) for first, _ in _INDEX.findall(name)]


def _indices_in(node: Node, copies: dict[Repeat, int], repeat: Repeat, number: int) -> list[int]:
    return _indices(node.name_in({**copies, repeat: number}))


def _suggestion(name: str, titled: dict[str, list[Node]]) -> str:
    nodes = [node for alike in titled.values() for node in alike]
    if alike := titled.get(_INDEX.sub("[]", _plain(name))):
        return f"did you mean one of {listing(dict.fromkeys(f'`{node.name}`' for node in alike))}?"
    last = _INDEX.sub("", name).rpartition(".")[2]
    if of_that_type := [node for node in nodes if node.title == last]:
        firsts = dict.fromkeys(f"`{_first(node.name)}`" for node in of_that_type)
        return f"did you mean {'one of ' * (len(firsts) > 1)}{listing(firsts)}?"
    known = list(itertools.islice(dict.fromkeys(_first(node.name) for node in nodes), _MOST_SUGGESTED))
    return did_you_mean(name, known, f"name it as results do, such as {listing((f'`{each}`' for each in known), 3)}")
