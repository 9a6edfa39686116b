"""The turns of `for`, and the members of indexed names. A result of None means that an error is on record."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from rbd.language.context import Context, Site
from rbd.language.quantities import Placed, Quantity
from rbd.language.scopes import Symbol, already_declared, declare, misnamed
from rbd.language.syntax import Declaration, Each, Indexed, Loop, Name, Part, Term
from rbd.model.errors import ModelError, listing
from rbd.model.expressions import number
from rbd.model.limits import Limit
from rbd.model.walk import Recursion

TURNS = Limit("RBD_MAX_TURNS", 100_000, "turns of a model's loops")

_Made = TypeVar("_Made")
_Members = dict[tuple[int, ...], Symbol]


class Loops:
    def __init__(self, context: Context, place: Callable[[Term, Site], Recursion[Placed | None]]) -> None:
        self._context, self._place = context, place
        self._members: dict[Symbol, _Members | None] = {}
        self._turns = 0

    def over(
        self, loops: Sequence[Loop], site: Site, make: Callable[[Site], Recursion[_Made | None]]
    ) -> Recursion[list[_Made] | None]:
        """What `make` gives in each turn. The first error ends the loop."""
        context, outside = self._context, self._context.where
        sites: list[Site] | None = [site]
        for loop in loops:
            sites = None if sites is None else (yield from self._turns_of(loop, sites))
        made: list[_Made] = []
        for turn in sites or ():
            context.where = turn.scope
            if (result := (yield make(turn))) is None:
                sites = None
                break
            made.append(result)
        context.where = outside
        return None if sites is None else made

    def spread(
        self, terms: Iterable[Term], site: Site, make: Callable[[Term, Site], Recursion[_Made | None]]
    ) -> Recursion[list[_Made] | None]:
        """What `make` gives for each term, and for each turn of one with a loop."""
        made: list[_Made] = []
        sound = True
        for term in terms:
            if type(term) is Each:
                results = yield from self.over(term.loops, site, partial(make, term.body))
            else:
                results = None if (result := (yield make(term, site))) is None else [result]
            made += results or ()
            sound = sound and results is not None
        return made if sound else None

    def _turns_of(self, loop: Loop, sites: list[Site]) -> Recursion[list[Site] | None]:
        context, variable = self._context, loop.variable
        context.has_loops = True
        if problem := misnamed(variable, "a loop's variable"):
            context.report(ModelError([problem]))
            return None
        ranges = []
        for site in sites:
            context.where = site.scope
            ends = yield from self.whole_numbers((loop.first, loop.last), site, "an end of a loop", None)
            if ends is None:
                return None
            self._turns += max(0, ends[1] - ends[0] + 1)
            if not context.is_within(TURNS, self._turns, "this loop", variable.span.through(loop.last.span)):
                return None
            ranges.append(range(ends[0], ends[1] + 1))
        turns = []
        for site, values in zip(sites, ranges, strict=True):
            for value in values:
                scope = site.scope.inside(site.scope.owner, is_repeated=True)
                scope.turn = variable.text, value
                scope.bind(variable, "param", Quantity(number(value)))
                turns.append(Site(scope, site.input))
        return turns

    def whole_numbers(
        self, terms: Iterable[Term], site: Site, subject: str = "an index", least: int | None = 0
    ) -> Recursion[tuple[int, ...] | None]:
        numbers = []
        for term in terms:
            if (placed := (yield self._place(term, site))) is None:
                return None
            try:
                numbers.append(self._context.count(placed, subject, least))
            except ModelError as error:
                self._context.report(error)
                return None
        return tuple(numbers)

    def members(self, family: Symbol) -> Recursion[_Members | None]:
        """The symbols that an indexed name stands for, by their indices."""
        if family not in self._members:
            outside = self._context.enter(family)
            members: _Members = {}
            sound = True
            for declaration in family.pattern:
                made = yield from self.over(
                    declaration.loops,
                    Site(family.scope, family.key),
                    partial(self._member, family, declaration, members=members),
                )
                sound = sound and made is not None
            self._members[family] = members if sound else None
            self._context.leave(outside)
        return self._members[family]

    def _member(
        self, family: Symbol, declaration: Declaration, site: Site, members: _Members
    ) -> Recursion[Symbol | None]:
        context = self._context
        if (indices := (yield from self.whole_numbers(declaration.indices, site))) is None:
            return None
        name, key = indexed_name(family.name, indices), indexed_name(family.key, indices)
        if indices in members:
            clash = already_declared(name, declaration.name.span, members[indices].declaration.name.span)
            context.error(clash.message, clash.span, "give each its own index")
            return None
        member = members[indices] = Symbol(declaration, family.scope, key, site.scope, name, family.kind, used=True)
        if isinstance(declaration, Part) and declaration.locals:
            member.inner = site.scope.inside(member)
            context.symbols += declare([(member.inner, declaration.locals)], context.diagnostics)
        return member

    def find(self, term: Name | Indexed, site: Site, kinds: tuple[str, ...]) -> Recursion[Symbol | None]:
        """The declaration of one of these kinds that a name means, with or without indices."""
        context = self._context
        name = term.base if isinstance(term, Indexed) else term
        if not isinstance(name, Name):
            context.error(f"a {kinds[0]} is due here, not an item of a list", term.span, "name it")
            return None
        family = context.find(name, site.scope, kinds)
        if family and family.is_indexed != isinstance(term, Indexed):
            if isinstance(term, Indexed):
                context.error(f"`{name.text}` has no index", term.span, f"write just `{name.text}`")
            else:
                mend = f"write `{name.text}[1]`, or `{name.text}[i] for i in 1..n` for several"
                context.error(f"`{name.text}` needs an index", term.span, mend)
            return None
        if family is None or isinstance(term, Name):
            return family
        indices = yield from self.whole_numbers(term.indices, site, least=None)
        return None if indices is None else (yield from self.member(family, indices, term))

    def member(self, family: Symbol, indices: tuple[int, ...], term: Term) -> Recursion[Symbol | None]:
        if (members := (yield from self.members(family))) is None:
            return None
        if indices not in members:
            names = [member.name for _, member in sorted(members.items())]
            known = f"{names[0]} to {names[-1]}" if len(names) > 4 else listing(names)
            mend = f"those declared are {known}" if names else "its loop is empty"
            self._context.error(f"there is no `{indexed_name(family.name, indices)}`", term.span, mend)
            return None
        return None if self._context.is_circular(members[indices], term.span) else members[indices]


def indexed_name(name: str, indices: Iterable[int]) -> str:
    return name + "".join(f"[{index}]" for index in indices)
