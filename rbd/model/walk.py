"""Walks that use no Python recursion, so that depth is no limit."""

from collections.abc import Callable, Generator, Hashable, Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

_Item = TypeVar("_Item", bound=Hashable)
_Result = TypeVar("_Result")

Recursion: TypeAlias = Generator[Any, Any, _Result]
"""A recursive function written as a generator: `result = yield other_call(...)` stands for a call."""


def run(call: Recursion[_Result]) -> _Result:
    """Run a `Recursion` on a stack of its own. An exception ends the whole run; callers inside don't see it."""
    stack = [call]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return result  # type: ignore[no-any-return]


def post_order(roots: Iterable[_Item], children: Callable[[_Item], Iterable[_Item]]) -> Iterator[_Item]:
    """Each item that the roots reach once, in written order, and after all its children unless they form a cycle."""
    seen: set[_Item] = set()
    parents: list[_Item] = []
    pending = [iter(roots)]
    while pending:
        for item in pending[-1]:
            if item not in seen:
                seen.add(item)
                parents.append(item)
                pending.append(iter(children(item)))
                break
        else:
            pending.pop()
            if parents:
                yield parents.pop()
