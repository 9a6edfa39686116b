"""Which parts of an acyclic graph share nothing with the rest."""

from collections.abc import Callable, Hashable, Iterable
from itertools import count
from typing import TypeVar

from rbd.model.walk import post_order

_Item = TypeVar("_Item", bound=Hashable)


def find_modules(root: _Item, children: Callable[[_Item], Iterable[_Item]]) -> set[_Item]:
    """The items whose descendants are reached only through them. Leaves are among them.

    Dutuit and Rauzy's method, linear in the graph: an item is a module if every visit to a descendant falls
    between entering and leaving it in one depth-first walk.
    """
    clock = count()
    entered, last_seen = {root: next(clock)}, {}
    left: dict[_Item, int] = {}
    stack = [(root, iter(children(root)))]
    while stack:
        item, remaining = stack[-1]
        for child in remaining:
            last_seen[child] = next(clock)
            if child not in entered:
                entered[child] = last_seen[child]
                stack.append((child, iter(children(child))))
                break
        else:
            left[item] = last_seen[item] = next(clock)
            stack.pop()

    modules = set()
    earliest, latest = entered, last_seen
    for item, leaving in left.items():
        first, last = entered[item], leaving
        for child in children(item):
            first, last = min(first, earliest[child]), max(last, latest[child])
        if first == entered[item] and last == leaving:
            modules.add(item)
        earliest[item], latest[item] = first, max(last, last_seen[item])
    return modules


def clusters(items: Iterable[_Item], children: Callable[[_Item], Iterable[_Item]]) -> list[list[_Item]]:
    """The items in groups, in written order, such that no two groups have a descendant in common."""
    listed = list(items)
    leader: dict[_Item, _Item] = {}

    def find(item: _Item) -> _Item:
        while leader[item] is not item:
            leader[item] = leader[leader[item]]
            item = leader[item]
        return item

    for item in post_order(listed, children):
        leader[item] = item
        for child in children(item):
            leader[find(child)] = item
    groups: dict[_Item, list[_Item]] = {}
    for item in listed:
        groups.setdefault(find(item), []).append(item)
    return list(groups.values())
