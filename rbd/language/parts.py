"""Types, blocks and systems, to checked templates. A result of None means that an error is on record."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from rbd.language import syntax
from rbd.language.arguments import match_keywords
from rbd.language.evaluator import Evaluator, Site
from rbd.language.fields import UnitKind, build_unit
from rbd.language.groups import GROUPS
from rbd.language.networks import build_network, member_terms
from rbd.language.scopes import Symbol
from rbd.language.supplies import check_capacities
from rbd.language.syntax import Call, Name, Part, Term
from rbd.language.templates import Composite, Mention, Repeated, Template, size
from rbd.model.errors import ModelError, did_you_mean
from rbd.model.limits import Limit
from rbd.model.structure import Logic, Vote
from rbd.model.walk import Recursion, post_order

COPIES = Limit("RBD_MAX_COPIES", 1_000_000_000, "copies")

PART_KINDS = ("type", "block", "system")


@dataclass(frozen=True, eq=False, slots=True)
class Resolved:
    """What a part is: a unit or a group, with the label that it has or inherits."""

    content: UnitKind | Composite
    label: str
    origin: Symbol
    """The declaration in whose text the content stands: itself, or the type that it comes from."""


class Parts:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.context = evaluator.context
        self.resolved: dict[Symbol, Resolved | None] = {}

    def resolve(self, symbol: Symbol) -> Recursion[Resolved | None]:
        if symbol not in self.resolved:
            self.context.resolving[symbol] = None
            self.resolved[symbol] = yield from self._resolve(symbol)
            del self.context.resolving[symbol]
        return self.resolved[symbol]

    def _resolve(self, symbol: Symbol) -> Recursion[Resolved | None]:
        part = symbol.declaration
        assert isinstance(part, Part)
        if part.structure:
            template = yield self._structure(part.structure, Site(symbol.inner, symbol.key))
            if isinstance(template, Repeated):
                mend = f"say how they combine, as in `parallel({template.span.text})`"
                self.context.error("copies belong inside a group", template.span, mend)
                return None
            if isinstance(template, Mention):
                template = Composite(Vote(kind="series", need=1, span=template.span), (template,))
            return Resolved(template, part.label, symbol) if template else None
        base: Resolved | None = None
        if isinstance(part.base, Name):
            base_symbol = self.context.find(part.base, symbol.inner, ("type",))
            base = (yield self.resolve(base_symbol)) if base_symbol else None
            if base is None:
                return None
            if isinstance(base.content, Composite):
                if not part.fields:
                    return Resolved(base.content, part.label, base.origin)
                mend = "change the fields of the types inside it, or use params"
                self.context.error(f"`{part.base.text}` is a structure, so it has no fields", part.base.span, mend)
                return None
        inherited = base.content if base and isinstance(base.content, UnitKind) else None
        unit = yield build_unit(symbol, inherited, self.evaluator)
        return Resolved(unit, part.label, symbol) if unit else None

    def _structure(self, term: Term, site: Site) -> Recursion[Template | None]:
        try:
            match term:
                case Name():
                    symbol = self.context.find(term, site.scope, PART_KINDS)
                    resolved = symbol and (self.resolved.get(symbol) or (yield self.resolve(symbol)))
                    return Mention(symbol, term.span) if symbol and resolved else None
                case Call():
                    return (yield from self._group(term, site))
                case syntax.Operation(operator="*"):
                    return (yield from self._copies(term, site))
                case syntax.NetworkTerm():
                    terms = member_terms(term)
                    members = yield from self._structures(terms, site)
                    if members is None:
                        return None
                    return build_network(term, dict(zip(terms, members, strict=True)), site.scope, self.context)
                case syntax.Gate():
                    members = yield from self._structures(term.members, site)
                    return Composite(Logic(kind=term.kind, span=term.span), members) if members else None
            raise ModelError("a structure is due here, not a value", term.span, _structure_mend(term))
        except ModelError as error:
            self.context.report(error)
            return None

    def _structures(self, terms: Iterable[Term], site: Site) -> Recursion[tuple[Template, ...] | None]:
        members = []
        for term in terms:
            members.append((yield self._structure(term, site)))
        return None if None in members else tuple(members)

    def _copies(self, term: syntax.Operation, site: Site) -> Recursion[Repeated | None]:
        left, right = term.operands
        if isinstance(right, syntax.Number):
            raise ModelError("the count comes first", term.span, f"write `{right.span.text} * {left.span.text}`")
        placed = yield self.evaluator.place(left, site)
        member = yield self._structure(right, site)
        if placed is None or member is None:
            return None
        count = self.context.count(placed, "a count of copies", least=0)
        if isinstance(member, Repeated):
            count, member = count * member.count, member.member
        COPIES.check(count, "this count", left.span)
        if isinstance(member, Mention) and member.symbol.kind != "type":
            raise ModelError(
                f"`{member.symbol.name}` is a {member.symbol.kind}: one physical thing, which can't be copied",
                term.span,
                f"declare it as a `type` to get {count:,} separate units",
            )
        if not self._has_own_units(member):
            mend = "declare a `type` for what each copy has of its own"
            raise ModelError("these copies would all be the same blocks", term.span, mend)
        return Repeated(count, member, term.span)

    def _has_own_units(self, member: Template) -> bool:
        ends = (template for template in post_order([member], self.inside) if not self.inside(template))
        return any(not isinstance(end, Mention) or end.symbol.kind == "type" or end.symbol.scope.owner for end in ends)

    def content(self, symbol: Symbol) -> UnitKind | Composite:
        """Of a part that is resolved and sound."""
        resolved = self.resolved[symbol]
        assert resolved
        return resolved.content

    def inside(self, template: Template) -> tuple[Template, ...]:
        """What each instance of a template makes anew: its members, or a type's structure but not a block's."""
        if isinstance(template, Mention):
            content = self.content(template.symbol) if template.symbol.kind == "type" else None
            return (content,) if isinstance(content, Composite) else ()
        return (template.member,) if isinstance(template, Repeated) else template.members

    def _group(self, call: Call, site: Site) -> Recursion[Composite | None]:
        name = call.function.text
        if name not in GROUPS:
            mend = did_you_mean(name, GROUPS, f"the structures are {', '.join(GROUPS)} and network")
            self.context.error(f"`{name}` is not a structure", call.function.span, mend)
            return None
        kind = GROUPS[name]
        positional = 0 if any(keyword.name.text == "k" for keyword in call.keywords) else kind.positional
        if not kind.has_members and call.arguments:
            raise ModelError(f"`{name}` takes named values only", call.arguments[0].span, "write `load = ...`")
        terms = match_keywords(call, kind.parameters, positional, self.context)
        settable = [parameter for parameter in kind.parameters if parameter != "k"]
        arguments = None if terms is None else (yield self.evaluator.arguments(call, terms, settable, site))
        members = yield from self._structures(call.arguments[positional:], site)
        if arguments is None:
            return None
        if members is None:
            if not any(isinstance(term, syntax.Operation) for term in call.arguments[positional:]):
                kind.build(arguments, len(call.arguments) - positional)  # Its own errors, if it has any.
            return None
        members = tuple(member for member in members if not isinstance(member, Repeated) or member.count)
        if name != "backup":
            members = self._without_repeated_blocks(members)
        if kind.has_members and not members:
            raise ModelError(f"`{name}` has no members", call.span, "give it at least one")
        group = Composite(replace(kind.build(arguments, size(members)), span=call.span), members)
        if name == "supply":
            check_capacities(group, self.content, self.context)
        return group

    def _without_repeated_blocks(self, members: tuple[Template, ...]) -> tuple[Template, ...]:
        kept: dict[Template | Symbol, Template] = {}
        for member in members:
            if not isinstance(member, Mention) or member.symbol.kind == "type":
                kept[member] = member
            elif kept.setdefault(member.symbol, member) is not member:
                message = f"`{member.symbol.name}` is in this group twice; it is one thing, and counts once"
                self.context.warn(message, member.span, "remove it, or declare it as a `type` for two separate units")
        return tuple(kept.values())


def _structure_mend(term: Term) -> str:
    if isinstance(term, syntax.Operation) and term.operator in ("+", "-"):
        last = term.operands[1]
        if isinstance(last, syntax.Operation) and last.operator == "*":
            count = f"{term.operands[0].span.text} {term.operator} {last.operands[0].span.text}"
            return f"put the count in parentheses: `({count}) * {last.operands[1].span.text}`"
    if isinstance(term, syntax.Number) and term.measure:
        return f"write copies as `{term.digits} * {term.measure.text}`"
    return "name a type or block, or write a group such as `series(a, b)` or `parallel(2 * a)`"
