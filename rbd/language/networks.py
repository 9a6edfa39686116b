"""`network { ... }` and `fed(...)`: numbering the vertices, and checking the paths."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

from rbd.language.context import Site
from rbd.language.evaluator import Evaluator
from rbd.language.fields import UnitKind
from rbd.language.loops import indexed_name
from rbd.language.scopes import Scope, Symbol, meant, occurrence
from rbd.language.syntax import Call, Chain, Indexed, Name, NetworkTerm, Term
from rbd.language.templates import PART_KINDS, Composite, Mention, Repeated, Template
from rbd.model.errors import ModelError, Span, did_you_mean
from rbd.model.paths import reached_from_in, vertices_on_paths
from rbd.model.structure import FIRST_MEMBER, IN, OUT, Link, LoadPoint, Network, Node, Vote, parts
from rbd.model.walk import Recursion, post_order

_ENDS = {"in": IN, "out": OUT}

_Vertex = Template | str
"""A junction or an end is its name."""


@dataclass(eq=False)
class _Written:
    network: Network
    scope: Scope
    members: tuple[Template, ...]
    numbers: dict[Symbol | str, int]
    """Of the blocks, the junctions and the ends."""
    mentions: list[tuple[str, Span]]
    """The name and the first place of each member and junction."""
    is_fed_from: bool = field(default=False, init=False)


class Networks:
    """A result of None means that an error is on record."""

    def __init__(
        self,
        evaluator: Evaluator,
        structure: Callable[[Term, Site], Recursion[Template | None]],
        content: Callable[[Symbol], UnitKind | Composite],
    ) -> None:
        self._context, self._loops = evaluator.context, evaluator.loops
        self._structure, self._content = structure, content
        self._written: dict[Node, _Written] = {}

    def build(self, term: NetworkTerm, site: Site) -> Recursion[Composite | None]:
        if (junctions := (yield from self._junctions(term, site))) is None:
            return None
        perfect = {*_ENDS, *(_base(chain.vertices[0]) for chain in term.junctions)}
        chains: list[tuple[Chain, list[_Vertex]]] = []
        sound = True
        for chain in term.chains:
            turns = yield from self._loops.over(
                chain.loops,
                site,
                partial(self._vertices, chain, perfect=perfect, junctions=junctions),
            )
            chains += [(chain, vertices) for vertices in turns or ()]
            sound = sound and turns is not None
        return self._numbered(term, site.scope, chains, junctions) if sound else None

    def _junctions(self, term: NetworkTerm, site: Site) -> Recursion[dict[str, Span] | None]:
        junctions: dict[str, Span] = {}
        for (vertex,), _, loops in term.junctions:
            names = yield from self._loops.over(loops, site, partial(self._name, vertex))
            if names is None:
                return None
            scopes = (site.scope, _file_scope(site.scope))
            taken = next((scope.own[_base(vertex)] for scope in scopes if _base(vertex) in scope.own), None)
            for name in names:
                if name in junctions or (taken and taken.kind in (*PART_KINDS, "group")):
                    self._context.error(f"`{name}` is already declared", vertex.span, "give the junction another name")
                    return None
                junctions[name] = vertex.span
        return junctions

    def _name(self, term: Term, site: Site) -> Recursion[str | None]:
        indices = (yield from self._loops.whole_numbers(term.indices, site)) if isinstance(term, Indexed) else ()
        return None if indices is None else indexed_name(_base(term), indices)

    def _vertices(
        self, chain: Chain, site: Site, perfect: set[str], junctions: dict[str, Span]
    ) -> Recursion[list[_Vertex] | None]:
        vertices = []
        for term in chain.vertices:
            vertex = yield self._name(term, site) if _base(term) in perfect else self._structure(term, site)
            if isinstance(vertex, str) and vertex not in junctions and vertex not in _ENDS:
                mend = did_you_mean(vertex, junctions, "declare it with `junction`") if "[" not in vertex else ""
                self._context.error(f"there is no junction `{vertex}`", term.span, mend or "check the `junction` line")
                vertex = None
            elif isinstance(vertex, Repeated):
                self._context.error("copies belong inside a group", term.span, "pass a group such as `parallel(...)`")
                vertex = None
            vertices.append(vertex)
        return None if None in vertices else vertices

    def _numbered(
        self, term: NetworkTerm, scope: Scope, chains: list[tuple[Chain, list[_Vertex]]], junctions: dict[str, Span]
    ) -> Composite:
        members: list[Template] = []
        mentions: list[tuple[str, Span]] = []
        numbers: dict[Symbol | str, int] = dict(_ENDS.items())
        places: list[list[int | str]] = []
        for chain, vertices in chains:
            places.append([])
            for written, vertex in zip(chain.vertices, vertices, strict=True):
                if isinstance(vertex, str):
                    places[-1].append(vertex)
                    continue
                new = FIRST_MEMBER + len(members)
                is_block = isinstance(vertex, Mention) and vertex.symbol.kind != "type"
                places[-1].append(numbers.setdefault(vertex.symbol, new) if is_block else new)  # type: ignore[union-attr]
                if places[-1][-1] == new:
                    members.append(vertex)
                    mentions.append(
                        (vertex.symbol.name if isinstance(vertex, Mention) else written.span.text, written.span)
                    )
        numbers.update({name: number for number, name in enumerate(junctions, FIRST_MEMBER + len(members))})
        links = []
        for (chain, _), listed in zip(chains, places, strict=True):
            ends = [numbers[place] if isinstance(place, str) else place for place in listed]
            links += [Link(ends[place], ends[place + 1], arrow == "--") for place, arrow in enumerate(chain.arrows)]
        network = Network(links=tuple(links), junctions=tuple(junctions), span=occurrence(term.span, scope))
        if _has_out(network) and not vertices_on_paths(network.arcs()):
            raise _no_path(network)
        self._written[network] = _Written(network, scope, tuple(members), numbers, [*mentions, *junctions.items()])
        return Composite(network, tuple(members))

    def fed(self, call: Call, site: Site) -> Recursion[Composite | None]:
        """The network with its `out` at a node. The composite's one member is the network that it is a view of."""
        if len(call.arguments) != 2 or call.keywords:
            raise ModelError("`fed` takes a network and one of its nodes", call.span, "write it like `fed(site, bus)`")
        if (template := (yield self._structure(call.arguments[0], site))) is None:
            return None
        written = self._network_in(template, call.arguments[0].span)
        written.is_fed_from = True
        if (vertex := (yield from self._load_point(written, call, site))) is None:
            return None
        network, name = written.network, written.mentions[vertex - FIRST_MEMBER][0]
        links = (*(link for link in network.links if OUT not in link[:2]), Link(vertex, OUT, two_way=False))
        span = occurrence(call.span, site.scope)
        view = replace(network, links=links, span=span, load_point=LoadPoint(network, vertex))
        if vertex not in reached_from_in(view.arcs()):
            mend = "check the links and their directions"
            raise ModelError(f"no path leads from `in` to `{name}`", call.arguments[1].span, mend)
        self._warn_if_perfect(view, len(written.members), f"`{name}` is always fed")
        return Composite(view, (template,))

    def _network_in(self, template: Template | UnitKind, span: Span) -> _Written:
        while True:
            if isinstance(template, Mention):
                template = self._content(template.symbol)
            elif isinstance(template, Composite) and template.pattern in self._written:
                return self._written[template.pattern]
            elif isinstance(template, Composite) and isinstance(template.pattern, Vote) and len(template.members) == 1:
                template = template.members[0]
            else:
                raise ModelError(f"`{span.text}` is no network", span, "name a block that is a `network { ... }`")

    def _load_point(self, written: _Written, call: Call, site: Site) -> Recursion[int | None]:
        """A block in sight comes first. The network's junctions, local blocks and types are known by their names."""
        term = call.arguments[1]
        if not _base(term):
            raise ModelError("a node's name is due here", term.span, "name a block or a junction of the network")
        known = [meant(symbol) for symbol in site.scope.meanings(_base(term))]
        if (name := (yield from self._name(term, site))) is None:
            return None
        for symbol in known:
            if symbol.kind in PART_KINDS:
                name = symbol.name + name.removeprefix(_base(term))
        found = [number for number, (own, _) in enumerate(written.mentions, FIRST_MEMBER) if own == name]
        if len(found) > 1:
            mend = "a type is a new unit at each mention: declare a block for the load point"
            raise ModelError(f"the network has {len(found):,} nodes `{name}`", term.span, mend)
        if not found:
            names = [own for own, _ in written.mentions]
            mend = did_you_mean(name, names[:1000] if "[" not in name else (), "name one of its blocks or junctions")
            raise ModelError(f"`{name}` is no node of `{call.arguments[0].span.text}`", term.span, mend)
        return found[0]

    def check(self) -> None:
        """What can be told only when all load points are known."""
        context = self._context
        has_errors = context.has_errors
        for network, written in self._written.items():
            assert isinstance(network, Network)
            context.where = written.scope
            if written.is_fed_from:
                fed, words = reached_from_in(network.arcs()), "`in`"
            elif _has_out(network):
                fed, words = vertices_on_paths(network.arcs()), "`in` to `out`"
            else:
                if not has_errors:  # An error may have hidden a `fed`.
                    context.report(_no_path(network))
                continue
            for number, (name, span) in enumerate(written.mentions, FIRST_MEMBER):
                if number not in fed:
                    member = written.members[number - FIRST_MEMBER : number - FIRST_MEMBER + 1]
                    is_type = any(isinstance(each, Mention) and each.symbol.kind == "type" for each in member)
                    mend = "a type is a new unit at each mention: declare a block to link one thing twice"
                    mend = mend if is_type else "check its links and their directions"
                    context.warn(f"`{name}` is on no path from {words}", span, mend)
            self._warn_if_perfect(network, len(written.members), "this network never fails")
        context.where = context.main

    def check_outs(self, systems: Iterable[Node]) -> None:
        """A network with no `out` may be used only through `fed`."""
        if any(written.is_fed_from and not _has_out(written.network) for written in self._written.values()):
            for node in post_order(systems, parts):
                if isinstance(node, Network) and not _has_out(node):
                    mend = f"link a node to `out`, or use it only as in `fed({node.title or 'site'}, bus)`"
                    raise ModelError("this network is used as a whole, but has no `out`", node.span, mend)

    def _warn_if_perfect(self, network: Network, members: int, outcome: str) -> None:
        arcs = (arc for arc in network.arcs() if not any(0 <= vertex - FIRST_MEMBER < members for vertex in arc))
        if OUT in reached_from_in(arcs):
            self._context.warn(f"a path has only junctions on it, so {outcome}", network.span, "check its links")


def _base(term: Term) -> str:
    """The name without its indices. Empty for any other term."""
    name = term.base if isinstance(term, Indexed) else term
    return name.text if isinstance(name, Name) else ""


def _has_out(network: Network) -> bool:
    return any(OUT in link[:2] for link in network.links)


def _no_path(network: Network) -> ModelError:
    mend = "link them, as in `in -> a -> out`; a type is a new unit at each mention, and a block is one thing"
    return ModelError("no path leads from `in` to `out`", network.span, mend)


def _file_scope(scope: Scope) -> Scope:
    while scope.parent:
        scope = scope.parent
    return scope
