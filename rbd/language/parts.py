"""Types, blocks and systems, to checked templates. A result of None means that an error is on record."""

from __future__ import annotations

from dataclasses import dataclass, replace

from rbd.language import syntax
from rbd.language.arguments import match_keywords
from rbd.language.calls import Calls
from rbd.language.context import Site
from rbd.language.evaluator import Evaluator
from rbd.language.fields import UnitKind, build_unit
from rbd.language.groups import GROUPS
from rbd.language.networks import Networks
from rbd.language.scopes import Symbol, occurrence
from rbd.language.supplies import check_capacities
from rbd.language.syntax import Call, Indexed, Name, Part, Term
from rbd.language.templates import PART_KINDS, Composite, Mention, Repeated, Template, size
from rbd.model.errors import ModelError, Span, did_you_mean
from rbd.model.limits import Limit
from rbd.model.structure import Logic, Vote
from rbd.model.walk import Recursion, post_order

COPIES = Limit("RBD_MAX_COPIES", 1_000_000_000, "copies")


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
        self.calls = Calls(evaluator, self._structure)
        self.networks = Networks(evaluator, self._structure, self.content)

    def resolve(self, symbol: Symbol) -> Recursion[Resolved | None]:
        if symbol not in self.resolved:
            outside = self.context.enter(symbol)
            self.resolved[symbol] = yield from self._resolve(symbol)
            self.context.leave(outside)
        return self.resolved[symbol]

    def _resolve(self, symbol: Symbol) -> Recursion[Resolved | None]:
        part = symbol.declaration
        assert isinstance(part, Part)
        site, label = Site(symbol.inner, symbol.key), symbol.label
        if part.structure:
            template = yield self._structure(part.structure, site)
            if isinstance(template, Repeated):
                mend = f"say how they combine, as in `parallel({template.span.text})`"
                self.context.error("copies belong inside a group", template.span, mend)
                return None
            if isinstance(template, Mention):
                template = Composite(
                    Vote(kind="series", need=1, span=occurrence(template.span, site.scope)), (template,)
                )
            return Resolved(template, label, symbol) if template else None
        base: Resolved | None = None
        if part.base:
            base_symbol = yield from self._symbol(part.base, site, ("type",))
            base = (self.resolved.get(base_symbol) or (yield self.resolve(base_symbol))) if base_symbol else None
            if base is None:
                return None
            if isinstance(base.content, Composite):
                if not part.fields:
                    return Resolved(base.content, label, base.origin)
                mend = "change the fields of the types inside it, or use params"
                span = part.base.span
                self.context.error(f"`{span.text}` is a structure, so it has no fields", span, mend)
                return None
        inherited = base.content if base and isinstance(base.content, UnitKind) else None
        unit = yield build_unit(symbol, inherited, self.evaluator)
        return Resolved(unit, label, symbol) if unit else None

    def _symbol(self, term: Name | Indexed | Call, site: Site, kinds: tuple[str, ...]) -> Recursion[Symbol | None]:
        """The part that a name or a call means. A type whose parameters all have defaults needs no brackets."""
        if not isinstance(term, Call):
            symbol = yield from self.evaluator.loops.find(term, site, kinds)
            if symbol is None or not symbol.pattern:
                return symbol
            term = Call(term.span, symbol.declaration.name, ())
        elif scope := site.scope.calling(term.function.text):
            symbol = self.context.find(term.function, scope, ("type",))
        else:
            if self.context.find(term.function, site.scope, ("type",)):
                self._report_unknown(term.function, site)
            return None
        return (yield from self.calls.symbol(symbol, term, site)) if symbol else None

    def _mention(self, term: Name | Indexed | Call, site: Site) -> Recursion[Template | None]:
        symbol = yield from self._symbol(term, site, (*PART_KINDS, "group"))
        if symbol and symbol.kind == "group":
            group: Template = replace(symbol.bound)  # A copy, as each mention is a member of its own.
            return group
        resolved = symbol and (self.resolved.get(symbol) or (yield self.resolve(symbol)))
        return Mention(symbol, term.span) if symbol and resolved else None

    def _structure(self, term: Term, site: Site) -> Recursion[Template | None]:
        try:
            match term:
                case Name() | Indexed():
                    return (yield from self._mention(term, site))
                case Call() if site.scope.calling(term.function.text):
                    return (yield from self._mention(term, site))
                case Call() if term.function.text == "fed":
                    return (yield from self.networks.fed(term, site))
                case Call():
                    self.context.groups.append(span := occurrence(term.span, site.scope))
                    try:
                        return (yield from self._group(term, site, span))
                    finally:
                        self.context.groups.pop()
                case syntax.Operation(operator="*"):
                    return (yield from self._copies(term, site))
                case syntax.NetworkTerm():
                    return (yield from self.networks.build(term, site))
                case syntax.Gate():
                    members = yield from self._structures(term.members, site)
                    return Composite(Logic(kind=term.kind, span=term.span), members) if members else None
            raise ModelError("a structure is due here, not a value", term.span, _structure_mend(term))
        except ModelError as error:
            self.context.report(error)
            return None

    def _structures(self, terms: tuple[Term, ...], site: Site) -> Recursion[tuple[Template, ...] | None]:
        members = yield from self.evaluator.loops.spread(terms, site, self._structure)
        return None if members is None else tuple(members)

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
        return Repeated(count, member, occurrence(term.span, site.scope))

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

    def _group(self, call: Call, site: Site, span: Span) -> Recursion[Composite | None]:
        name = call.function.text
        if name not in GROUPS:
            self._report_unknown(call.function, site)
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
            if (
                not any(isinstance(term, syntax.Operation | syntax.Each) for term in call.arguments[positional:])
                and not site.scope.is_repeated
            ):
                kind.build(arguments, len(call.arguments) - positional)  # Its own errors, if it has any.
            return None
        members = tuple(member for member in members if not isinstance(member, Repeated) or member.count)
        if name != "backup":
            members = self._without_repeated_blocks(members)
        if kind.has_members and not members:
            raise ModelError(f"`{name}` has no members", call.span, "give it at least one")
        group = Composite(replace(kind.build(arguments, size(members)), span=span), members)
        if name == "supply":
            check_capacities(group, self.content, self.context)
        return group

    def _report_unknown(self, name: Name, site: Site) -> None:
        known = [symbol.declaration for symbol in site.scope.meanings(name.text)]
        if any(isinstance(each, Part) for each in known):
            self.context.error(f"`{name.text}` has no parameters", name.span, f"write just `{name.text}`")
        elif not any(isinstance(each, syntax.Unreadable) for each in known) and not self.context.program.incomplete:
            choices = [*GROUPS, "fed", *(symbol.name for symbol in site.scope.visible() if symbol.is_callable)]
            mend = did_you_mean(name.text, choices, f"the structures are {', '.join(GROUPS)}, fed and network")
            self.context.error(f"`{name.text}` is not a structure", name.span, mend)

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
    if isinstance(term, syntax.Each):
        return "put the loop in a group, as in `parallel(a[i] for i in 1..4)`"
    if isinstance(term, syntax.Operation) and term.operator in ("+", "-"):
        last = term.operands[1]
        if isinstance(last, syntax.Operation) and last.operator == "*":
            count = f"{term.operands[0].span.text} {term.operator} {last.operands[0].span.text}"
            return f"put the count in parentheses: `({count}) * {last.operands[1].span.text}`"
    if isinstance(term, syntax.Number) and term.measure:
        return f"write copies as `{term.digits} * {term.measure.text}`"
    return "name a type or block, or write a group such as `series(a, b)` or `parallel(2 * a)`"
