"""Templates to nodes: a new unit for each mention of a type, one for each block, and a stable name for each."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from rbd.language.fields import UnitKind, check_complete
from rbd.language.parsing.tokens import NESTING
from rbd.language.parts import Parts
from rbd.language.scopes import Symbol, occurrence
from rbd.language.sharing import Sharing
from rbd.language.templates import Composite, Mention, Repeated, Template
from rbd.model.copies import WRITTEN_OUT
from rbd.model.errors import Span
from rbd.model.structure import Copies, Index, LoadPoint, Network, Node, Path, Repeat, Unit
from rbd.model.walk import Recursion, post_order


@dataclass(eq=False, slots=True)
class _Owner:
    """One instance of a named group, or the model itself: it holds blocks, and numbers the types inside it."""

    symbol: Symbol | None = None
    enclosing: _Owner | None = None
    path: Path = ()
    repeats: tuple[Repeat, ...] = ()
    depth: int = 0
    blocks: dict[Symbol, Node] = field(default_factory=dict)
    numbered: frozenset[str] = frozenset()
    counted: Counter[str] = field(default_factory=Counter)


_Strides = tuple[tuple[Repeat, Counter[str]], ...]
"""The repeats between an owner and a template, each with how often one copy mentions each type."""


class Instances:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._model = _Owner()
        self._spans: dict[Symbol, Span] = {}
        self._sharing = Sharing(_kinds_in_use(parts) if parts.calls.called else (), parts.context)
        self._numbered: dict[Composite, frozenset[str]] = {}
        self._sizes: dict[Template, int] = {}
        self._made = 0
        self._most, self._deepest = WRITTEN_OUT.value, NESTING.value

    def block(self, symbol: Symbol, within: _Owner | None = None) -> Recursion[Node]:
        holder = self._holder(symbol, within)
        if symbol not in holder.blocks:
            self._made += self._size(symbol)
            if self._made > self._most:
                raise WRITTEN_OUT.refusal(f"`{symbol.name}`", symbol.declaration.name.span)
            path = _joined(holder.path, symbol.name if holder.symbol else symbol.key)
            holder.blocks[symbol] = yield self._named(symbol, holder, path, holder.repeats)
        return holder.blocks[symbol]

    def _size(self, symbol: Symbol) -> int:
        """How many nodes a part makes, without the blocks in it. Types in types can make a vast number."""
        content, sizes = self._parts.content(symbol), self._sizes
        if isinstance(content, UnitKind):
            return 1
        roots: list[Template] = [content]
        for template in post_order(roots, lambda each: () if each in sizes else self._parts.inside(each)):
            if template not in sizes:
                sizes[template] = sum(map(sizes.__getitem__, self._parts.inside(template))) + 1
        return sizes[content]

    def _holder(self, symbol: Symbol, within: _Owner | None) -> _Owner:
        """The instance whose `with` declares the symbol."""
        if symbol.scope.owner is None:
            return self._model
        while within and within.symbol is not symbol.scope.owner:
            within = within.enclosing
        assert within
        return within

    def _named(self, symbol: Symbol, within: _Owner, path: Path, repeats: tuple[Repeat, ...]) -> Recursion[Node]:
        resolved = self._parts.resolved[symbol]
        assert resolved
        content, span = resolved.content, symbol.declaration.name.span
        title, label, is_block = symbol.name, resolved.label, symbol.kind != "type"
        if within.depth > self._deepest:
            raise NESTING.refusal(f"`{title}`", span)
        if isinstance(content, UnitKind):
            if symbol not in self._spans:
                self._spans[symbol] = occurrence(span, symbol.inner)
                self._parts.context.where = symbol.inner
                check_complete(symbol, content, self._parts.context)
                self._parts.context.where = None
            return Unit(
                equipment=self._sharing.equipment(content),
                common_cause=self._sharing.common_cause(content),
                title=title,
                label=label,
                is_block=is_block,
                path=path,
                repeats=repeats,
                span=self._spans[symbol],
            )
        if resolved.origin is not symbol:  # Its base may be one of its own local types.
            within = _Owner(symbol, within, path, repeats, within.depth)
        if content not in self._numbered:
            self._numbered[content] = _numbered_types(content)
        owner = _Owner(resolved.origin, within, path, repeats, within.depth + 1, numbered=self._numbered[content])
        members = yield from self._members(content, owner, ())
        return _group(content, members, title=title, label=label, is_block=is_block, path=path, repeats=repeats)

    def _members(self, group: Composite, owner: _Owner, strides: _Strides) -> Recursion[tuple[Node, ...]]:
        members = []
        for member in group.members:
            members.append((yield self._node(member, owner, strides)))
        return tuple(members)

    def _node(self, template: Template, owner: _Owner, strides: _Strides) -> Recursion[Node]:
        repeats = (*owner.repeats, *(repeat for repeat, _ in strides))
        if isinstance(template, Composite):
            members = yield from self._members(template, owner, strides)
            return _group(template, members, path=owner.path, repeats=repeats)
        if isinstance(template, Repeated):
            if template.count == 1:
                return (yield from self._node(template.member, owner, strides))
            repeat, each = Repeat(template.count), _type_mentions(template.member)
            member = yield self._node(template.member, owner, (*strides, (repeat, each)))
            owner.counted.update({name: (repeat.count - 1) * times for name, times in each.items()})
            return Copies(members=(member,), repeat=repeat, path=owner.path, repeats=repeats, span=template.span)
        symbol = template.symbol
        if symbol.kind != "type":
            return (yield from self.block(symbol, owner))
        name = _type_name(symbol)
        owner.counted[name] += 1
        path = _joined(owner.path, name)
        if name in owner.numbered:
            path += (Index(owner.counted[name], tuple((repeat, each[name]) for repeat, each in strides)),)
        return (yield from self._named(symbol, owner, path, repeats))


def _kinds_in_use(parts: Parts) -> list[UnitKind]:
    """Those of blocks, and of the types that a structure mentions. A type that is only derived from has no units."""
    contents = {symbol: each.content for symbol, each in parts.resolved.items() if each}
    groups: list[Template] = [content for content in contents.values() if isinstance(content, Composite)]
    mentioned = {each.symbol for each in post_order(groups, parts.inside) if isinstance(each, Mention)}
    return [
        content
        for symbol, content in contents.items()
        if isinstance(content, UnitKind) and (symbol.kind != "type" or symbol in mentioned)
    ]


def _group(template: Composite, members: tuple[Node, ...], **naming: Any) -> Node:
    """A `fed` has the very members of its network."""
    pattern = template.pattern
    if isinstance(pattern, Network) and pattern.load_point:
        (network,) = members
        while not isinstance(network, Network):
            (network,) = network.members
        pattern, members = replace(pattern, load_point=LoadPoint(network, pattern.load_point.vertex)), network.members
    return replace(pattern, members=members, **naming)


def _type_name(symbol: Symbol) -> str:
    """The units of a type are numbered together, whatever their arguments."""
    return symbol.declaration.name.text if symbol.is_call else symbol.name


def _joined(path: Path, name: str) -> Path:
    if path and isinstance(path[-1], str):
        return (*path[:-1], f"{path[-1]}.{name}")
    return (*path, f".{name}" if path else name)


def _type_mentions(root: Template, least_copies: int = 1) -> Counter[str]:
    """How many units or groups of each type a template makes directly."""
    mentions: Counter[str] = Counter()
    pending = [(root, 1)]
    for template, times in pending:
        if isinstance(template, Mention):
            mentions[_type_name(template.symbol)] += times if template.symbol.kind == "type" else 0
        elif isinstance(template, Repeated):
            pending.append((template.member, times * max(template.count, least_copies)))
        else:
            pending += [(member, times) for member in template.members]
    return mentions


def _numbered_types(group: Composite) -> frozenset[str]:
    """Types that get an index. `1 * train` does too, so that a name holds when the count changes."""
    return frozenset(name for name, times in _type_mentions(group, least_copies=2).items() if times > 1)
